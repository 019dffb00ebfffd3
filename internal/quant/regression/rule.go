package regression

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A Rule holds the fitted value of waiting on each day but the last. It does not change, so goroutines may share it.
type Rule []dayRule

type dayRule struct {
	basis
	// slopes has a row for each grid of days.
	slopes []float64
}

// The holder goes from waiting to exercising over hesitation of the figure's deviation to the next day. To exercise by chance
// is a rule like any other, and so still gives a lower bound. It makes each path's value continuous in the market.
const hesitation = 0.02

// A decision is what a rule makes of one day on a block of paths.
type decision struct {
	*view
	// waiting, and stop, the chance of exercise, have a row for each grid. worth is the fitted value of the option on the first.
	waiting, stop, worth []float64
}

func (l *Law) newDecision(b *sim.Block) decision {
	return decision{l.newView(b), b.Rows(l.grids()), b.Rows(l.grids()), b.Rows(1)}
}

// at applies a rule where the paths stand.
func (d decision) at(r Rule, day int, logs, initial []float64) {
	d.look(day, logs, initial)
	if day < len(r) {
		d.expand(&r[day].basis, logs)
	}
	d.decide(r, day)
}

// decide applies a rule to the view as it is.
func (d decision) decide(r Rule, day int) {
	copy(d.worth, d.payoff)
	if day == len(r) {
		vec.Fill(d.stop, 1)
		clear(d.waiting)
		return
	}
	vec.MatMul(d.waiting, r[day].slopes, d.functions, d.grids(), len(d.functions)/d.width, d.width)
	// Where the payoff is no more than the floor, the holder surely waits.
	gain, width := d.work[0], d.work[1]
	vec.Sub(gain, d.floor, d.payoff)
	vec.Affine(width, hesitation, d.row(d.deviation, near), 0)
	vec.Affine(d.work[2], -1, gain, 0)
	vec.Min(width, width, d.work[2])
	vec.Clamp(width, width, 1e-300, math.Inf(1))
	clear(d.work[2])
	for g := range d.grids() {
		waiting, stop := d.row(d.waiting, g), d.row(d.stop, g)
		vec.Max(waiting, waiting, d.floor)
		if !d.Days[day].Open[g] {
			clear(stop)
			continue
		}
		vec.Sub(stop, d.payoff, waiting)
		vec.Div(stop, stop, width)
		vec.Affine(stop, 1, stop, 0.5)
		vec.Clamp(stop, stop, 0, 1)
		vec.Select(stop, gain, d.work[2], stop)
	}
	if d.Days[day].Open[everyDay] {
		vec.Max(d.worth, d.worth, d.waiting)
	} else {
		copy(d.worth, d.waiting)
	}
}

// A follower follows a rule along a block's paths.
type follower struct {
	decision
	position, mirror position
	// alive is the chance that the holder has not yet exercised, and taken that of doing so on the day. Each has a row for each grid.
	alive, taken, hedge []float64
}

func (l *Law) newFollower(b *sim.Block) follower {
	return follower{l.newDecision(b), l.newPosition(b), l.newPosition(b), b.Rows(l.grids()), b.Rows(l.grids()), b.Rows(1)}
}

// follow sets a row of out for each grid to what the rule pays. If hedged, it takes off half of how far each day's
// fitted value is above that after the opposite moves. That has a mean of zero, and holds all of a delta hedge's gains.
// daily, if set, is called after each day's decision.
func (f follower) follow(r Rule, w walk, moves, out []float64, hedged bool, daily func(day int)) {
	clear(out)
	clear(f.position.state)
	vec.Fill(f.alive, 1)
	for day := range f.Days {
		f.step(w, f.position, f.mirror, day, moves)
		if hedged {
			f.at(r, day, f.mirror.logs, f.mirror.initial)
			copy(f.hedge, f.worth)
		}
		f.at(r, day, f.position.logs, f.position.initial)
		vec.Mul(f.taken, f.alive, f.stop)
		if hedged {
			vec.Sub(f.hedge, f.worth, f.hedge)
			vec.Affine(f.hedge, 0.5, f.hedge, 0)
		}
		for g := range f.grids() {
			paid := f.row(out, g)
			vec.MulAdd(paid, f.row(f.taken, g), f.payoff, paid)
			if hedged {
				vec.SubMul(paid, paid, f.row(f.alive, g), f.hedge)
			}
		}
		vec.Sub(f.alive, f.alive, f.taken)
		if daily != nil {
			daily(day)
		}
	}
}

// rows returns about how many of a block's rows a path takes.
func (l *Law) rows() int {
	return 2*l.Dim() + l.viewRows() + 2*(l.count+l.logRows()+len(l.Holdings)) + 16
}

// Estimator returns that of the value of following a rule from tomorrow on. An American option's is
// extrapolated from its two grids (Geske and Johnson 1984).
func (l *Law) Estimator(r Rule, hedged bool) sim.Estimator {
	const drawNanoseconds, functionNanoseconds = 4, 3
	return sim.Estimator{
		Dim: l.Dim(), Rows: l.rows(), Tail: l.tail,
		Cost: float64(drawNanoseconds*l.Dim() + functionNanoseconds*len(l.Days)*l.countFunctions()),
		Sample: func(b *sim.Block, out []float64) {
			paid := b.Rows(l.grids())
			l.newFollower(b).follow(r, l.walk, l.moves(b), paid, hedged, nil)
			copy(out, paid)
			if l.grids() > 1 {
				vec.Sub(out, out, b.Row(paid, everyOtherDay))
				vec.Axpy(out, l.extrapolation(), out, paid)
			}
		},
	}
}
