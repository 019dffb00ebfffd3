package exotic

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// A Watched option is a lookback or a barrier option on a sum of holdings, with at least one fixing to come.
type Watched struct {
	// Model holds the assets in the order of Units. No unit is 0, and at least one is positive.
	Model market.Model
	Units []float64
	// Sign is 1 for a call and −1 for a put. A lookback call is on the largest fixing, and a put on the smallest.
	Sign, Strike float64
	// Fixings rise, and the sum is uncertain at the first.
	Fixings  []float64
	Maturity float64
	// Barrier is nil for a lookback.
	Barrier *Barrier
	// Banked is what a lookback pays besides, for its past fixings.
	Banked float64
}

// A Barrier is touched when the sum is not on Side of Level at a fixing. If all units are positive, so is Level.
type Barrier struct {
	Level float64
	Side  float64 // 1 for above, and −1 for below
	In    bool
}

func (w Watched) option() vanilla   { return vanilla{w.Sign, w.Strike} }
func (w Watched) discount() float64 { return w.Model.Rate.Discount(w.Maturity) }
func (w Watched) long() bool        { return slices.Min(w.Units) > 0 }

// times are those at which the sum matters.
func (w Watched) times() []float64 {
	if w.Barrier == nil || w.Fixings[len(w.Fixings)-1] == w.Maturity {
		return w.Fixings
	}
	return append(slices.Clip(w.Fixings), w.Maturity)
}

// rows describes each holding at each time.
func (w Watched) rows(times []float64) (l lognormals) {
	size := len(times) * len(w.Units)
	l = lognormals{make([]float64, 0, size), make([]float64, 0, size), make([]float64, 0, size)}
	for _, t := range times {
		for i, a := range w.Model.Assets {
			v := a.Vol.Variance(t)
			l.signs, l.variance = append(l.signs, math.Copysign(1, w.Units[i])), append(l.variance, v)
			l.logs = append(l.logs, math.Log(math.Abs(w.Units[i])*w.Model.Forward(a, t))-v/2)
		}
	}
	return l
}

// Design returns a way to price w.
func (w Watched) Design(ctx context.Context, c Choices) (Design, error) {
	times, banked := w.times(), w.discount()*w.Banked
	if w.worthless() {
		return Design{Name: "exact", Value: banked}, nil
	}
	plan, rows := c.base(), w.rows(times)
	if c.Reduce == Auto && w.outOfReach(rows) {
		size := math.Abs(w.Strike) + float64(len(w.Units))*math.Exp(slices.Max(rows.logs))
		return Design{Name: "bound", Value: banked, Residual: unreached * size}, nil
	}
	if len(w.Units) == 1 && !c.Simulate && (c.Base == nil || plan.nodes > 0) {
		if d, ok := w.integrate(ctx, rows, c.Tolerance, plan); ok {
			return d, nil
		}
	}
	if d, ok := plan.carriage.follow(ctx, w, rows); ok {
		return d, nil
	}
	how, wasCarried := cmp.Or(c.Construction, paths.Bridge), plan.carriage != nil
	p, err := paths.New(ctx, w.Model, times, how, plan.basis)
	if err = cmp.Or(ctx.Err(), err); err != nil {
		return Design{}, err
	}
	plan.nodes, plan.carriage, plan.basis = 0, nil, p.Basis
	if c.Reduce != Auto {
		return Design{Name: c.Reduce.name(), Construction: how, Estimator: w.classical(p, c.Reduce), Plan: plan}, nil
	}
	settled := c.Construction != "" || plan.rows.near(rows)
	afresh := plan.follow(rows, func() shifts { return w.findShifts(rows, p.Law) })
	s := simulation{Watched: w, paths: p, rows: rows, proxy: w.proxy(ctx, p), scale: w.discount()}
	d := s.lookback
	if w.Barrier != nil {
		d = s.barrier
	}
	design := d(plan.shifts)
	design.Construction, design.Plan, design.Afresh = how, plan, afresh || wasCarried
	if !settled {
		if carried, ok := w.carriedAfresh(ctx, rows, c.Tolerance, design); ok {
			design = carried
		}
	}
	return design, ctx.Err()
}

// findShifts aims at the paths that pay, if they are rare. If instead it is rare
// for a barrier to take a payment away, a few such paths would decide the error, so it aims at those.
func (w Watched) findShifts(rows lognormals, law *paths.Law) shifts {
	times := func(first int, weights []float64) []float64 {
		v := make([]float64, law.Dim())
		copy(v[first:], weights)
		return law.CovarianceTimes(v)
	}
	s := rows.shiftsFor(w.events(rows), times)
	if len(s.duals) == 0 && w.Barrier != nil {
		s = rows.shiftsFor(w.opposite().events(rows), times)
		s.opposite = len(s.duals) > 0
	}
	return s
}

// opposite swaps a knock-in and a knock-out. The two together are the vanilla.
func (w Watched) opposite() Watched {
	w.Barrier = &Barrier{w.Barrier.Level, w.Barrier.Side, !w.Barrier.In}
	return w
}

// IsVanilla reports whether a barrier option pays whenever it ends in the money.
func (w Watched) IsVanilla() bool { return w.opposite().worthless() }

// worthless reports whether the terms rule out any payment beyond what is banked.
func (w Watched) worthless() bool {
	if b := w.Barrier; b != nil && !b.In && w.Fixings[len(w.Fixings)-1] == w.Maturity && b.Side != w.Sign && w.Sign*(w.Strike-b.Level) >= 0 {
		return true // it would be knocked out at maturity
	}
	return w.long() && w.Sign < 0 && w.Strike <= 0
}

// inMoney is the constraint that the sum be past the strike at time t.
func (w Watched) inMoney(t int) constraint {
	return constraint{t * len(w.Units), len(w.Units), w.Sign, w.Strike}
}

// wanted is the constraint that fixing t go the holder's way.
func (w Watched) wanted(t int) constraint {
	d := w.inMoney(t)
	if b := w.Barrier; b != nil {
		d.side, d.level = b.Side, b.Level
		if b.In {
			d.side = -b.Side
		}
	}
	return d
}

// anyOne reports whether one fixing that goes the holder's way is enough, or all must.
func (w Watched) anyOne() bool { return w.Barrier == nil || w.Barrier.In }

func (w Watched) outOfReach(rows lognormals) bool {
	if w.Barrier != nil && rows.outOfReach(w.inMoney(len(rows.logs)/len(w.Units)-1)) {
		return true
	}
	for t := range slices.Backward(w.Fixings) {
		if rows.outOfReach(w.wanted(t)) != w.anyOne() {
			return !w.anyOne()
		}
	}
	return w.anyOne()
}

// Neighbouring fixings move together, so aimedFixings of them stand for all.
const aimedFixings = 12

// events lists ways to pay, latest first.
func (w Watched) events(rows lognormals) (events []event) {
	n, fixings := len(w.Units), len(w.Fixings)
	last := len(rows.logs)/n - 1
	room := min(256, 1<<23/len(rows.logs)) // each event keeps a few numbers for every row
	tilts := []int{-1}
	if growing := w.growing(rows.variance[last*n:]); growing != nil {
		tilts = growing[:min(len(growing), 4*room)]
	}
	list := func(paidAt int, constraints ...constraint) {
		for _, asset := range tilts {
			s := event{constraints, -1}
			if asset >= 0 {
				s.tilt = paidAt*n + asset
			}
			events = append(events, s)
		}
	}
	if !w.anyOne() {
		constraints := []constraint{w.inMoney(last)}
		for t := range fixings {
			constraints = append(constraints, w.wanted(t))
		}
		list(last, constraints...)
		return events
	}
	// A volatile price forgets its past within a few units of variance, so it needs more of the fixings.
	most := aimedFixings
	if tilts[0] >= 0 {
		most += int(slices.Max(rows.variance) / 2)
	}
	count := min(fixings, most, max(room/len(tilts), 1))
	for k := range count {
		if t := fixings - 1 - (fixings-1)*k/max(count-1, 1); w.Barrier == nil {
			list(t, w.wanted(t))
		} else {
			list(last, w.wanted(t), w.inMoney(last))
		}
	}
	return events
}

// growing lists the assets that the payoff grows with, the most volatile first, if any has a high variance.
func (w Watched) growing(variance []float64) (assets []int) {
	for i, units := range w.Units {
		if units*w.Sign > 0 {
			assets = append(assets, i)
		}
	}
	slices.SortStableFunc(assets, func(i, j int) int { return cmp.Compare(variance[j], variance[i]) })
	if len(assets) == 0 || variance[assets[0]] <= highVariance {
		return nil
	}
	return assets
}

// classical simulates the payoff as it is. Its vanilla controls are an option
// on each asset at the last time, as far in the money as the sum is.
func (w Watched) classical(p *paths.Builder, reduce Reduction) sim.Estimator {
	n, discount := p.Assets, w.discount()
	var controls []control
	if reduce == Vanilla {
		first, moneyness := p.Dim()-n, 1.0
		if w.long() {
			moneyness = max(w.Strike, 0) / vec.Dot(w.Units, p.Forward[first:])
		}
		for i, units := range w.Units {
			controls = append(controls, optionOn(first+i, vanilla{w.Sign * math.Copysign(1, units), moneyness * p.Forward[first+i]}))
		}
	}
	side := w.Sign
	if w.Barrier != nil {
		side = -w.Barrier.Side
	}
	return plain(p, controls, func(b *sim.Block, prices, out []float64) {
		record := b.Rows(1)
		vec.Fill(record, math.Inf(-int(side)))
		for t := range p.Times {
			vec.MatMul(out, w.Units, prices[t*n*b.N:], 1, n, b.N)
			if t < len(w.Fixings) {
				furthest(record, out, side)
			}
		}
		if w.Barrier == nil {
			w.option().pay(record, discount)
			vec.Affine(out, 1, record, discount*w.Banked)
			return
		}
		w.option().pay(out, discount)
		for path, sum := range record {
			if touched := side*(sum-w.Barrier.Level) >= 0; touched != w.Barrier.In {
				out[path] = 0
			}
		}
	})
}
