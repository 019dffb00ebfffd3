package policy

import (
	"cmp"
	"context"
	"errors"
	"math"
	"reflect"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/dynamics"
	"github.com/pannier-go/pannier/internal/quant/fourier"
	"github.com/pannier-go/pannier/internal/quant/growth"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// transforms is the set-up that this process keeps from one task to the next.
var transforms = fourier.NewCache(cacheBytes)

const cacheBytes = 320 << 20

// periodWork is about the nanoseconds that one period's transform may take, since many policies share it.
const periodWork = 5e7

// Perform values a task's policies. A policy that fails does not fail the task.
func Perform(ctx context.Context, t Task, memory sim.Memory) (Outcome, error) {
	n := t.Policies.Len()
	if b := t.Policies; n == 0 || len(t.Markets) == 0 || len(b.ValueDays) != n || len(b.Guarantees) != n || len(b.Maturities) != n {
		return Outcome{}, errors.New("the task is incomplete: use the same build on every machine")
	}
	w := work{Task: t, order: byMaturity(t.Policies.Maturities), stages: slices.Repeat([]int8{-1}, n), plans: map[int]price.Plan{}}
	w.pricer = price.Pricer{Workers: 1, Memory: memory}
	w.Method = price.DefaultMethod().With(t.Method)
	for _, m := range t.Markets {
		w.horizon = max(w.horizon, fourier.Horizon(min(int(t.Policies.Maturities[w.order[n-1]])-int(m.Model.Date), 1<<20)))
	}
	out := Outcome{Prices: make([]Prices, len(t.Markets)), Underlyings: make([]float64, n)}
	var base *setting
	for k, m := range t.Markets {
		if m.SameHistories {
			m.Histories = t.Markets[0].Histories
		}
		s := w.newSetting(m.Market, base)
		var err error
		if out.Prices[k], err = w.value(ctx, s, out); err != nil {
			return Outcome{}, err
		}
		if k == 0 {
			base = s
			if s.fund != nil {
				out.Findings = s.fund.Findings()
			}
		}
	}
	return out, nil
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

// A setting is the fund in one market.
type setting struct {
	market resolve.Market
	isBase bool
	// fund is nil if no policy can be valued, and err says why. Otherwise err holds only for policies in force.
	fund    *resolve.Fund
	err     error
	unit    price.Fund
	surface *fourier.Surface
}

func (w *work) newSetting(m resolve.Market, base *setting) *setting {
	s := &setting{market: m, isBase: base == nil}
	if base != nil && base.fund != nil && reflect.DeepEqual(observed(m), observed(base.market)) {
		s.fund = base.fund
	} else if s.fund, s.err = resolve.NewFund(w.Fund, m); s.err != nil {
		return s
	}
	s.unit, s.err = s.fund.Unit(m.Model.Date.AddDays(w.horizon + 1))
	if s.err != nil || w.Method.Simulates() {
		return s
	}
	model, err := m.Model.Select(w.Fund.Weights.Symbols())
	if err == nil {
		err = cmp.Or(w.Method.Validate(), riskfactor.Check(model, riskfactor.Shocked))
	}
	// The series would ignore any other factor, so each policy is then priced as a trade.
	s.err = err
	if err != nil || riskfactor.Beyond(dynamics.LognormalFactors, model) != "" {
		return s
	}
	fund := growth.Fund{Rebalances: s.unit.Rebalances, Fee: s.unit.Fee, Reinvested: s.unit.Reinvested}
	for _, weight := range s.unit.Weights {
		fund.Targets, fund.Currents = append(fund.Targets, weight.Target), append(fund.Currents, weight.Current)
	}
	var plans *fourier.Surface
	if base != nil {
		plans = base.surface
	}
	tolerance := w.Method.Tolerance
	goal := fourier.Goal{Tolerance: tolerance, Floor: tolerance * sim.Worthless, Work: periodWork * fourier.Effort(tolerance), Seed: w.Method.Seed}
	s.surface = fourier.NewSurface(growth.New(model, fund), goal, transforms, plans)
	return s
}

// observed returns m with only what rolling a fund forward uses.
func observed(m resolve.Market) resolve.Market {
	m.Model = riskfactor.Observed(m.Model)
	return m
}

// contract returns a policy in force as the pricer takes it.
func (s *setting) contract(p book.Policy, value float64) price.Contract {
	fund := s.unit
	fund.Value, fund.Rebalances = value, fund.Rebalances[:len(s.fund.Rebalances(p.Maturity))]
	return price.Contract{Product: price.Rebalanced, Option: market.Put, Strike: p.Guarantee, Maturity: s.market.Model.Date.YearsTo(p.Maturity), Fund: &fund}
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
