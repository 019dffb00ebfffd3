package exotic

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/vec"
)

// lognormals are the rows of a path: row i is worth signs[i]·exp(logs[i] + x[i]), where x is normal with mean zero.
type lognormals struct{ signs, logs, variance []float64 }

// near reports whether shifts that suit l still suit o.
func (l lognormals) near(o lognormals) bool {
	if len(l.logs) != len(o.logs) {
		return false
	}
	was, is := slices.Max(l.variance), slices.Max(o.variance)
	for i := range l.logs {
		if math.Abs(l.logs[i]-o.logs[i]) > mostRowMove*math.Sqrt(was) {
			return false
		}
	}
	return is <= mostVarianceRatio*was && was <= mostVarianceRatio*is
}

// A constraint is that the sum of some consecutive rows be above (side 1) or below (−1) a level.
type constraint struct {
	first, count int
	side, level  float64
}

// slack returns how well d is met, as the logarithm of a ratio, when its rows'
// returns are x. It overwrites x with the gradient.
func (l lognormals) slack(d constraint, x []float64) float64 {
	signs := l.signs[d.first:][:d.count]
	vec.Add(x, x, l.logs[d.first:])
	vec.Exp(x, x)
	above, below := max(-d.level, 0), max(d.level, 0)
	for i, s := range signs {
		if s > 0 {
			above += x[i]
		} else {
			below += x[i]
		}
	}
	for i, s := range signs {
		if s > 0 {
			x[i] *= d.side / above
		} else {
			x[i] *= -d.side / below
		}
	}
	return d.side * math.Log(above/below)
}

const (
	// A constraint is out of reach if it fails with every row this many standard deviations in its favour.
	reach = 12
	// unreached then bounds the price, as a share of the amounts: Φ(−12) is 2e-33, and there may be a million rows.
	unreached = 1e-26
)

func (l lognormals) outOfReach(d constraint) bool {
	x := make([]float64, d.count)
	for i := range x {
		// Weighting by a price, as a call does, moves the mean by up to the variance.
		v := l.variance[d.first+i]
		x[i] = d.side * l.signs[d.first+i] * (reach*math.Sqrt(v) + v)
	}
	return l.slack(d, x) < 0
}

// An event is one way for an option to pay: all of its constraints are met.
type event struct {
	constraints []constraint
	// tilt is −1, or a row whose price the payoff grows with. A price with much
	// variance owes its mean to rare paths, which are the usual ones under its own measure.
	tilt int
}

// highVariance is the variance above which a call's events are tilted.
const highVariance = 1.5

// A covariance multiplies the rows' covariance matrix by a vector that is w from row first, and zero elsewhere.
type covariance func(first int, w []float64) []float64

const (
	// The search takes up at most mostConstraints, which aims the draws well enough, and goes round them constraintSweeps times.
	mostConstraints  = 8
	constraintSweeps = 3
	// A point that moves a log price by mostMove has run away.
	mostMove = 100
)

// designPoint returns the point C·dual of highest density at which an event
// happens, and its squared distance in standard deviations. It is Hildreth's
// (1957) method, with each constraint linearised afresh, and only the worst unmet ones taken up.
func (l lognormals) designPoint(s event, times covariance) (dual []float64, distance float64) {
	type held struct {
		constraint
		size       float64 // its Lagrange multiplier
		dual, push []float64
	}
	var active []held
	dual, start := make([]float64, len(l.logs)), make([]float64, len(l.logs))
	if s.tilt >= 0 {
		start = times(s.tilt, []float64{1})
	}
	x := slices.Clone(start)
	for range mostConstraints {
		d, found := l.worstUnmet(s.constraints, x)
		if !found {
			break
		}
		if !slices.ContainsFunc(active, func(h held) bool { return h.constraint == d }) {
			active = append(active, held{d, 0, make([]float64, d.count), make([]float64, len(x))})
		}
		for turn := range constraintSweeps * len(active) {
			h := &active[(turn+len(active)-1)%len(active)]
			copy(h.dual, x[h.first:])
			short := -l.slack(h.constraint, h.dual)
			short += vec.Dot(h.dual, h.push[h.first:])
			direction := times(h.first, h.dual)
			h.size = max(short/vec.Dot(h.dual, direction[h.first:]), 0)
			vec.Sub(x, x, h.push)
			vec.Affine(h.push, h.size, direction, 0)
			vec.Add(x, x, h.push)
			vec.Affine(h.dual, h.size, h.dual, 0)
		}
	}
	var unmet float64
	for _, h := range active {
		vec.Add(dual[h.first:][:h.count], dual[h.first:], h.dual)
		// This term of the dual problem is 0 at the solution, and large for constraints that pull against each other.
		unmet -= 2 * h.size * l.slack(h.constraint, slices.Clone(x[h.first:][:h.count]))
	}
	vec.Sub(x, x, start)
	distance = vec.Dot(dual, x) + max(unmet, 0)
	// Linearising can run away where a volatile price is too small to be felt. The tilt alone still serves.
	sound := distance >= 0 && max(slices.Max(x), -slices.Min(x)) < mostMove
	if !sound {
		distance = math.Inf(1)
	}
	if s.tilt >= 0 {
		if !sound {
			clear(dual)
			distance = 0
		}
		dual[s.tilt]++
	}
	return dual, distance
}

// A constraint that fails by under metWithin standard deviations is met closely enough to aim the draws.
const metWithin = 0.1

// worstUnmet returns the constraint that x fails by the most standard deviations, if it is not met closely enough.
func (l lognormals) worstUnmet(constraints []constraint, x []float64) (worst constraint, found bool) {
	var gradient []float64
	most := metWithin
	for _, d := range constraints {
		gradient = append(gradient[:0], x[d.first:][:d.count]...)
		short, sd := -l.slack(d, gradient), 0.0
		for i, g := range gradient {
			sd += math.Abs(g) * math.Sqrt(l.variance[d.first+i])
		}
		if short > most*sd {
			worst, found, most = d, true, short/sd
		}
	}
	return worst, found
}

const (
	// rareDistance is the standard deviations from which shifting the draws repays its cost.
	rareDistance = 1.5
	// Events whose chances add up to commonChance are together common, however rare each is.
	commonChance = 0.5
	// Past farthestEvent deviations an event's chance is too small for floating point.
	farthestEvent = 36
	// A scenario keeps its base case's shifts while no row moves by mostRowMove deviations
	// and the variance changes by under mostVarianceRatio.
	mostRowMove       = 1
	mostVarianceRatio = 2
)

// shiftsFor returns shifts toward each event, or none if one of the events is common, or all together are.
func (l lognormals) shiftsFor(events []event, times covariance) shifts {
	var duals [][]float64
	var worth []float64
	var chances float64
	for _, s := range events {
		dual, distance := l.designPoint(s, times)
		chances += math.Erfc(math.Sqrt(distance/2)) / 2
		if s.tilt < 0 && (distance < rareDistance*rareDistance || chances > commonChance) {
			return shifts{}
		}
		if distance < farthestEvent*farthestEvent {
			log := -distance / 2
			if s.tilt >= 0 {
				log += l.logs[s.tilt] + l.variance[s.tilt]/2
			}
			duals, worth = append(duals, dual), append(worth, log)
		}
	}
	return allot(duals, worth)
}

// follow keeps the plan's shifts if they were made for rows like these, and else finds new ones.
// It reports whether the estimator is then unlike the plan's.
func (p *Plan) follow(l lognormals, find func() shifts) (afresh bool) {
	if p.rows.near(l) {
		return false
	}
	before := len(p.shifts.duals)
	p.rows, p.shifts = l, find()
	return (before == 0) != (len(p.shifts.duals) == 0)
}
