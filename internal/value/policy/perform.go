package policy

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/fourier"
	"github.com/pannier-go/pannier/internal/quant/putbank"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/value/projected"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/price"
)

// Perform values a task's policies. A policy that fails does not fail the task.
func Perform(ctx context.Context, t Task, memory sim.Memory, cache *projected.Cache) (Outcome, error) {
	return perform(ctx, t, memory, cache, 1)
}

// perform is Perform with so many goroutines for drawing the fund's paths.
func perform(ctx context.Context, t Task, memory sim.Memory, cache *projected.Cache, workers int) (Outcome, error) {
	if t.Projected != nil {
		out, err := projected.Perform(ctx, t.Projected, cache, memory)
		return Outcome{Projected: out}, err
	}
	n := t.Policies.Len()
	if b := t.Policies; n == 0 || len(t.Markets) == 0 || len(b.ValueDays) != n || len(b.Guarantees) != n || len(b.Maturities) != n {
		return Outcome{}, errors.New("the task is incomplete: use the same build on every machine")
	}
	w := work{Task: t, order: byMaturity(t.Policies.Maturities), stages: slices.Repeat([]int8{-1}, n), plans: map[int]price.Plan{}}
	w.pricer = price.Pricer{Workers: 1, Memory: memory}
	w.Method = price.DefaultMethod().With(t.Method)
	w.horizon = w.reach()
	settings := w.settings()
	w.share(settings, putbank.Resources{Cache: banks, Workers: workers, Memory: memory})
	out, base := Outcome{Prices: make([]Prices, len(t.Markets)), Underlyings: make([]float64, n)}, settings[0]
	for k, s := range settings {
		s.surface, settings[k] = w.newSurface(s, base.surface), nil // a scenario's is dropped once it has been used
		var err error
		if out.Prices[k], err = w.value(ctx, s, out); err != nil {
			return Outcome{}, err
		}
		if s.isBase && s.fund != nil {
			out.Findings = s.fund.Findings()
		}
		if s.isBase && out.Prices[k].Deviations != nil {
			out.Banks, out.NoSmile = s.shared.Accuracies(), !riskfactor.HasSmiles(s.law.Model)
			out.Findings = append(out.Findings, smile.RepairsIn(s.law.Model)...)
		}
	}
	return out, nil
}

// reach returns the number of days that the fund's schedule must reach, in any of the markets.
func (w *work) reach() (days int) {
	shares, last := sharesPaths(w.Fund, w.Markets, w.Method), int(w.Policies.Maturities[w.order[len(w.order)-1]])
	for _, m := range w.Markets {
		day := min(last-int(m.Model.Date), 1<<20)
		days = max(days, fourier.Horizon(day))
		if shares {
			days = max(days, putbank.Horizon(day))
		}
	}
	return days
}

// byMaturity returns the positions of the policies, soonest first.
func byMaturity(maturities []int32) []int {
	order := make([]int, len(maturities))
	keys := make([]int64, len(maturities))
	for i, m := range maturities {
		keys[i] = int64(m)<<32 | int64(i)
	}
	slices.Sort(keys)
	for i, key := range keys {
		order[i] = int(uint32(key))
	}
	return order
}

// work is a task under way.
type work struct {
	Task
	pricer price.Pricer
	order  []int
	// horizon is the number of days that the fund's schedule must reach.
	horizon int
	// stages and plans hold each policy's plan in the base case: the stage of its series, else -1 and a trade's.
	stages []int8
	plans  map[int]price.Plan
}

// value prices the block in one setting. so holds the base case's figures, unless this is the base case.
func (w *work) value(ctx context.Context, s *setting, so Outcome) (Prices, error) {
	n := w.Policies.Len()
	out := Prices{Values: make([]float64, n), Errors: make([]float64, n), Others: map[int]*Other{}}
	for _, i := range w.order {
		if other := so.Prices[0].Others[i]; other != nil && other.Fault != "" {
			continue
		}
		p, standing, err := w.Policies.policy(i), resolve.Standing{}, s.err
		if s.fund != nil {
			standing, err = s.fund.Standing(p)
		}
		switch {
		case err != nil:
		case !(standing.Value < math.MaxFloat64):
			err = errors.New("the holding's value overflows: check the closes of the fund's assets")
		case standing.Ended:
			out.Values[i], out.Others[i] = standing.Due, &Other{Paid: new(standing.Paid)}
		case s.err != nil:
			err = s.err
		case s.shared != nil:
			err = s.priceShared(ctx, p, standing.Value, i, &out)
		default:
			err = w.price(ctx, s, i, standing.Value, &out)
		}
		switch {
		case err != nil && ctx.Err() != nil:
			return Prices{}, ctx.Err()
		case err != nil:
			out.Others[i] = &Other{Fault: err.Error()}
		case s.isBase:
			so.Underlyings[i] = standing.Value
		}
	}
	return out, nil
}

// price values one policy in force: by the shared series if that meets the tolerance, else as a trade.
func (w *work) price(ctx context.Context, s *setting, i int, value float64, out *Prices) error {
	p := w.Policies.policy(i)
	plan, alone := w.plans[i]
	if s.surface != nil && !alone {
		put := fourier.Put{Day: int(p.Maturity - s.market.Model.Date), Value: value, Strike: p.Guarantee}
		v, used, err := s.surface.Price(ctx, put, int(w.stages[i]))
		if err != nil {
			return err
		}
		if v.Converged && v.Price+v.Error < math.MaxFloat64 {
			out.Values[i], out.Errors[i] = v.Price, v.Error
			if s.isBase {
				w.stages[i] = int8(used.Stage)
				out.mark(i, used)
			}
			return nil
		}
	}
	var (
		r   price.Result
		err error
	)
	if alone {
		r, err = w.pricer.Reprice(ctx, s.contract(p, value), s.market.Model, plan)
	} else {
		r, err = w.pricer.Price(ctx, s.contract(p, value), s.market.Model, w.Method)
	}
	if err != nil {
		return err
	}
	if s.isBase && len(w.Markets) > 1 {
		w.plans[i] = r.Plan
	}
	r.Plan, r.Convergence = price.Plan{}, nil
	out.Others[i] = &Other{Result: &r}
	return nil
}

func (p *Prices) mark(i int, plan fourier.Plan) {
	if plan.Points == 0 {
		return
	}
	if p.Sampled == nil {
		p.Sampled = make([]bool, len(p.Values))
	}
	p.Sampled[i] = true
}
