package pde

import (
	"context"
	"math"

	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A line is what a leg adds to one step of the solver, while its factors stand at one pair of values.
type line struct {
	// ratios are the share's local vols over its vol at the forward, at each node.
	ratios []float64
	// own and rest are the variances of the two parts of the move, and cross their covariance.
	own, cross, rest float64
	// The price grows by drift, and by tilt times the ratio, beyond the curves. Values lose the share decay to a random rate.
	drift, tilt, decay float64
}

// at returns the variance and the drift at a node.
func (l *line) at(node int) (variance, drift float64) {
	ratio := l.ratios[node]
	return max(ratio*(ratio*l.own+2*l.cross)+l.rest, 0), l.drift + ratio*l.tilt
}

// A bundle steps all of a leg's lines back together, by Strang's (1968) splitting. In each step the factors stand still at their
// stencil of mid-step, while the solver moves the price. Between two steps they take their exact move, and the price stands still.
// The term of their covariance with the price is applied by its Taylor series, half before the solver and half after.
type bundle struct {
	*solver
	points [2]int
	// stencil is that of values, which has two rows for each line: the option's, and the European one's.
	stencil stencil
	values  []float64
	// term is what the covariance last added to them.
	term []float64
	// width is that of a row, which has a value for each node. ratios has a row for each line,
	// and gaps one for each of a line's two: a price over its neighbours' gap.
	width        int
	ratios, gaps []float64
	// matrices hold the slopes along the factors' covariance with each part of the price's move.
	matrices [2][]float64
	spare    [2][]float64
}

func (s *solver) newBundle(points [2]int) *bundle {
	n, lines := len(s.prices), points[rateFactor]*points[otherFactor]
	b := &bundle{solver: s, points: points, width: n}
	for _, rows := range []*[]float64{&b.values, &b.term, &b.spare[0], &b.spare[1]} {
		*rows = make([]float64, 2*lines*b.width)
	}
	b.ratios, b.gaps = make([]float64, lines*b.width), make([]float64, 2*b.width)
	b.matrices = [2][]float64{make([]float64, lines*lines), make([]float64, lines*lines)}
	vec.Fill(b.ratios, 1)
	for i := 1; i < n-1; i++ {
		b.gaps[b.width+i] = s.prices[i] / (s.prices[i+1] - s.prices[i-1])
		if i > s.edge {
			b.gaps[i] = b.gaps[b.width+i]
		}
	}
	return b
}

// A station is the certain part of the leg at the end or in the middle of a step.
type station struct {
	stencil
	// level is how far the certain part of the price's logarithm has grown beyond the curves, and convexity the same for the discount.
	level, convexity float64
}

// stations returns today's, and then each step's middle and end. The first step is short, and has the factors at today's values.
func (b *bundle) stations() (all []station) {
	times := []float64{0}
	for i, end := range b.times[1:] {
		times = append(times, (b.times[i].time+end.time)/2, end.time)
	}
	l := b.leg
	var today float64
	for place, at := range l.frame.Along(times) {
		level := l.frame.Level(l.Leg, at)
		if place == 0 {
			today = level
		}
		deflator, _ := l.frame.Deflator(at, 0)
		all = append(all, station{l.newStencil(at, b.points), level - today - b.drift(at.Time), -deflator})
	}
	all[1].stencil = all[0].stencil
	return all
}

// solveLines returns the value at the spot of a leg's option, with so many points for the factors.
func (s *solver) solveLines(ctx context.Context, points [2]int) (float64, error) {
	b := s.newBundle(points)
	stations := b.stations()
	s.atMaturity()
	// On a smile no formula gives the European price. So that of the share alone, which is known, shows the grid's error.
	alone := append([]pair(nil), s.values...)
	b.stencil = stations[len(stations)-2].stencil
	for line := range b.stencil.lines() {
		b.store(line)
	}
	for i := len(s.times) - 1; i > 0; i-- {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		from, to := s.times[i-1].time, s.times[i].time
		if s.times[i].exercise && i < len(s.times)-1 {
			b.expect(stations[2*i].stencil)
			for line := range b.stencil.lines() {
				b.load(line)
				s.offerExercise(to)
				b.store(line)
			}
		}
		if s.local != nil {
			s.local.reach(s.variance(from), s.variance(to))
			s.values, alone, s.line = alone, s.values, nil
			s.step(from, to)
			s.values, alone = alone, s.values
		}
		b.expect(stations[2*i-1].stencil)
		b.stepLines(from, to, stations[2*i-2:])
	}
	value, european := s.atSpot(), s.european
	if s.local != nil {
		if s.isExercisedAtSpot() {
			return s.certain, nil
		}
		s.values = alone
		european += value.plain - s.cubic(max(s.pastSpot()-cubicNodes/2, s.edge)).plain
	}
	return s.controlled(value, european), nil
}

// load hands a line's values to the solver, and store takes them back.
func (b *bundle) load(line int) {
	own, plain := b.rowsOf(line)
	for i := range b.solver.values {
		b.solver.values[i] = pair{own[i], plain[i]}
	}
}

func (b *bundle) store(line int) {
	own, plain := b.rowsOf(line)
	for i, v := range b.solver.values {
		own[i], plain[i] = v.own, v.plain
	}
}

func (b *bundle) rowsOf(line int) (own, plain []float64) {
	return b.values[2*line*b.width:], b.values[(2*line+1)*b.width:]
}

// expect takes the values back to an earlier stencil.
func (b *bundle) expect(early stencil) {
	if late := b.stencil; late.lines() > 1 && early.time < late.time {
		b.leg.expectations(b.matrices[0], early, late)
		for _, rows := range [...]*[]float64{&b.values, &b.term} {
			vec.MatMul(b.spare[0], b.matrices[0], *rows, early.lines(), late.lines(), 2*b.width)
			*rows, b.spare[0] = b.spare[0], *rows
		}
	}
	b.stencil = early
}

// stepLines takes every line over a step, given its three stations.
func (b *bundle) stepLines(from, to float64, at []station) {
	l, c := b.leg, b.leg.frame.Instant(from, to)
	step := line{own: c.Of(l.own, l.own), cross: c.Of(l.own, l.rest), rest: c.Of(l.rest, l.rest)}
	step.tilt = l.Drift(c) + step.cross
	if b.local != nil && step.own > 0 {
		b.setRatios(b.nodeShift(from, to)+at[1].level, step.own)
	}
	b.setSlopes(c)
	b.correlate(true)
	for i := range b.stencil.lines() {
		rate, _ := b.stencil.at(i)
		step.ratios, step.drift, step.decay = b.ratios[i*b.width:], at[2].level-at[0].level+step.rest/2, at[2].convexity-at[0].convexity
		if l.Accrues {
			step.drift += rate * (to - from)
		}
		if l.frame.Deflates() {
			step.decay += rate * (to - from)
		}
		b.load(i)
		b.line = &step
		b.carryEdges()
		b.step(from, to)
		b.store(i)
	}
	b.correlate(false)
}

func (b *bundle) setRatios(shift, variance float64) {
	for i := range b.stencil.lines() {
		_, other := b.stencil.at(i)
		ratios := b.ratios[i*b.width:][:len(b.logs)]
		b.local.at(ratios, b.logs, shift+other)
		vec.Affine(ratios, 1/variance, ratios, 0)
		vec.Sqrt(ratios, ratios)
	}
}

// carryEdges grows and discounts the outer nodes of the solver's line, where the value is as good as linear in the price.
func (s *solver) carryEdges() {
	last := len(s.values) - 1
	for _, nodes := range [...][2]int{{0, 1}, {last, last - 1}} {
		edge, inner := &s.values[nodes[0]], s.values[nodes[1]]
		_, drift := s.line.at(nodes[1])
		share, kept := math.Expm1(drift)*s.prices[nodes[0]]/(s.prices[nodes[1]]-s.prices[nodes[0]]), math.Exp(-s.line.decay)
		share = min(max(share, -1), 1) // the slope is known for one cell
		*edge = pair{kept * (edge.own + share*(inner.own-edge.own)), kept * (edge.plain + share*(inner.plain-edge.plain))}
	}
}

// setSlopes sets the matrices for half of a step's covariance. Without a smile the first serves both parts.
func (b *bundle) setSlopes(c hybrid.Covariance) {
	parts := []hybrid.Loading{b.leg.own, b.leg.rest}
	if b.local == nil {
		parts = []hybrid.Loading{b.leg.Log()}
	}
	for i, part := range parts {
		b.stencil.slopes(b.matrices[i], c.Of(part, b.leg.factors[rateFactor])/2, c.Of(part, b.leg.factors[otherFactor])/2)
	}
}

// correlate applies the term C of half a step. Between two solves the first half adds C·V to the values V, and the second
// C·(V + 2C·V), which make e^(2C) to the second order. A higher power of C would grow faster on a ripple than the solver damps it.
func (b *bundle) correlate(second bool) {
	if b.stencil.lines() == 1 {
		return
	}
	size := 2 * b.stencil.lines() * b.width
	values, term := b.values[:size], b.term[:size]
	if second {
		vec.Add(term, term, values)
		b.crossTerm(term, term)
	} else {
		b.crossTerm(term, values)
	}
	vec.Add(values, values, term)
}

// crossTerm sets dst, which may be values, to their second derivative in the price and the factors, times half a step's covariance.
func (b *bundle) crossTerm(dst, values []float64) {
	lines, size := b.stencil.lines(), len(values)
	byPrice, byRest := b.spare[0][:size], b.spare[1][:size]
	byPrice[0], byPrice[size-1] = 0, 0
	vec.Sub(byPrice[1:size-1], values[2:], values)
	for i := range lines {
		rows := byPrice[2*i*b.width:][:2*b.width]
		vec.Mul(rows, rows, b.gaps)
	}
	vec.MatMul(dst, b.matrices[0], byPrice, lines, lines, 2*b.width)
	if b.local == nil {
		return
	}
	for i := range 2 * lines {
		row := dst[i*b.width:][:b.width]
		vec.Mul(row, row, b.ratios[i/2*b.width:])
	}
	if len(b.leg.rest) > 0 {
		vec.MatMul(byRest, b.matrices[1], byPrice, lines, lines, 2*b.width)
		vec.Add(dst, dst, byRest)
	}
}
