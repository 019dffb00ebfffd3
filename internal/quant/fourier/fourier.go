// Package fourier prices options on a rebalanced fund by a Fourier-cosine
// series (Fang and Oosterlee 2008).
//
// The fund's periods are independent, so the characteristic function of its log
// is a product with one factor a period. Each factor is a small quadrature, and
// periods with the same law share one. It is a sparse grid for a few assets. For
// many it is a Gauss rule with the period's exact cumulants, or else Sobol' points.
//
// Every factor is taken by two rules or more, and their difference, the last terms
// of the series and the mass at the ends of its range make up the measured error.
// A plan is refined in stages until that error is small enough. It may never be:
// a few periods with no variance common to all the assets have a density with a
// spike, which no short series follows.
//
// [Price] serves one option. A [Surface] serves every strike and day at once.
package fourier

import (
	"context"
	"errors"
	"math"

	"github.com/pannier-go/pannier/internal/quant/growth"
	"github.com/pannier-go/pannier/market"
)

// A Goal says when to stop refining.
type Goal struct {
	// The error is small enough when it is under Tolerance × the price, or under Floor.
	Tolerance, Floor float64
	// Work is about how many nanoseconds one stage may take. It is compared with
	// a count of operations, not with a clock.
	Work float64
	// Seed scrambles the points of the sampled stages.
	Seed uint64
}

// Effort returns how many times the usual work a tolerance deserves. The
// simulation that would stand in for the series grows dearer as it tightens.
func Effort(tolerance float64) float64 { return min(max(1e-4/tolerance, 1), 30) }

// judge marks v as converged if its error is within slack times the goal.
func (g Goal) judge(v Value, slack float64) Value {
	v.Converged = v.Error <= slack*max(g.Tolerance*v.Price, g.Floor)
	return v
}

// scenarioSlack is how far a scenario may miss the goal and keep its base case's
// plan. A small bump always keeps it; a large shock gets a plan of its own.
const scenarioSlack = 4

// ErrOutOfReach says that not even the first stage could be tried.
var ErrOutOfReach = errors.New("the fund has too much variance, or too many assets and periods, for the Fourier engine")

// Price refines until the goal is met or its work is spent, and returns the best
// value found with its plan. The periods are those up to the option's maturity.
// base is zero, or the plan of the case that this one is a scenario of.
func Price(ctx context.Context, periods []*growth.Period, o Option, goal Goal, base Plan) (Value, Plan, error) {
	var t transformer
	s, runs := variancesOf(periods), distinct(periods)
	if s.most < minVariance {
		return goal.judge(certain(o, s.most), 1), base, nil
	}
	best, bestPlan := Value{Error: math.Inf(1)}, Plan{}
	try := func(plan Plan, slack float64) error {
		v, err := t.price(ctx, runs, o, plan)
		if v = goal.judge(v, slack); err == nil && (v.Converged || v.Error < best.Error) {
			best, bestPlan = v, plan
		}
		return err
	}
	if base.Terms > 0 && s.inReach(base.Stage) {
		if err := try(base, scenarioSlack); err != nil {
			return Value{}, Plan{}, err
		}
	}
	for _, stage := range ladder(s.assets, goal.Tolerance) {
		if best.Converged {
			break
		}
		plan, ok := s.plan(stage, goal.Seed)
		if !ok || plan.work(s.assets)*float64(len(runs)) > goal.Work {
			continue
		}
		if err := try(plan, 1); err != nil {
			return Value{}, Plan{}, err
		}
	}
	if math.IsInf(best.Error, 1) {
		return Value{}, Plan{}, ErrOutOfReach
	}
	return best, bestPlan, nil
}

// A run is a period and the number of times that it occurs.
type run struct {
	period *growth.Period
	count  int
}

func distinct(periods []*growth.Period) []run {
	var runs []run
	index, at := map[*growth.Period]int{}, 0
	for i, p := range periods {
		if i == 0 || p != periods[i-1] {
			var seen bool
			if at, seen = index[p]; !seen {
				at, index[p] = len(runs), len(runs)
				runs = append(runs, run{period: p})
			}
		}
		runs[at].count++
	}
	return runs
}

func (t *transformer) price(ctx context.Context, runs []run, o Option, plan Plan) (Value, error) {
	product := ones(plan)
	var last []complex128
	for _, r := range runs {
		if err := ctx.Err(); err != nil {
			return Value{}, err
		}
		if last != nil {
			multiply(product, last)
		}
		var err error
		if last, err = t.transforms(r.period, plan); err != nil {
			return Value{}, err
		}
		for k, z := range last {
			last[k] = power(z, r.count)
		}
	}
	g, s := newGrid(plan), newSeries(plan)
	return g.value(o, s, g.expand(s, product, last)), nil
}

// certain prices an option on a fund that has next to no variance.
func certain(o Option, variance float64) Value {
	pays := o.Fund - o.Strike
	if o.Right == market.Put {
		pays = -pays
	}
	return Value{Price: max(pays, 0), Error: o.Fund * math.Sqrt(variance)}
}

func ones(p Plan) []complex128 {
	out := make([]complex128, p.rules()*p.Terms)
	for k := range out {
		out[k] = 1
	}
	return out
}

// multiply sets dst to dst·x. It drops what is too small to count, since subnormal numbers are slow.
func multiply(dst, x []complex128) {
	for k, z := range x {
		if z *= dst[k]; math.Abs(real(z))+math.Abs(imag(z)) < 1e-100 {
			z = 0
		}
		dst[k] = z
	}
}

func power(z complex128, n int) complex128 {
	out := complex(1, 0)
	for ; n > 1; n /= 2 {
		if n%2 == 1 {
			out *= z
		}
		z *= z
	}
	return out * z
}
