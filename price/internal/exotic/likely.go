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
		if math.Abs(l.logs[i]-o.logs[i]) > math.Sqrt(was) {
			return false
		}
	}
	return is <= 2*was && was <= 2*is
}

// A demand is that the sum of some consecutive rows be above (side 1) or below (−1) a level.
type demand struct {
	first, count int
	side, level  float64
}

// slack returns how well d is met, as the logarithm of a ratio, when its rows'
// returns are x. It overwrites x with the gradient.
func (l lognormals) slack(d demand, x []float64) float64 {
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
	// A demand is out of reach if it fails with every row this many standard deviations in its favour.
	reach = 12
	// unreached then bounds the price, as a share of the amounts: Φ(−12) is 2e-33, and there may be a million rows.
	unreached = 1e-26
)

func (l lognormals) outOfReach(d demand) bool {
	x := make([]float64, d.count)
	for i := range x {
		// Weighting by a price, as a call does, moves the mean by up to the variance.
		v := l.variance[d.first+i]
		x[i] = d.side * l.signs[d.first+i] * (reach*math.Sqrt(v) + v)
	}
	return l.slack(d, x) < 0
}

// A story is one way for an option to pay: all of its demands are met.
type story struct {
	demands []demand
	// tilt is −1, or a row whose price the payoff grows with. A price with much
	// variance owes its mean to rare paths, which are the usual ones under its own measure.
	tilt int
}

// wild is the variance above which a call's stories are tilted.
const wild = 1.5

// A covariance multiplies the rows' covariance matrix by a vector that is w from row first, and zero elsewhere.
type covariance func(first int, w []float64) []float64

// likeliest returns the point C·dual of highest density at which a story
// happens, and its squared distance in standard deviations. It is Hildreth's
// (1957) method, with each demand linearised afresh, and only the worst unmet ones taken up.
func (l lognormals) likeliest(s story, times covariance) (dual []float64, distance float64) {
	const mostDemands, sweeps, mostMove = 8, 3, 100
	type held struct {
		demand
		size       float64 // its Lagrange multiplier
		dual, push []float64
	}
	var active []held
	dual, start := make([]float64, len(l.logs)), make([]float64, len(l.logs))
	if s.tilt >= 0 {
		start = times(s.tilt, []float64{1})
	}
	x := slices.Clone(start)
	for range mostDemands {
		d, found := l.worstUnmet(s.demands, x)
		if !found {
			break
		}
		if !slices.ContainsFunc(active, func(h held) bool { return h.demand == d }) {
			active = append(active, held{d, 0, make([]float64, d.count), make([]float64, len(x))})
		}
		for turn := range sweeps * len(active) {
			h := &active[(turn+len(active)-1)%len(active)]
			copy(h.dual, x[h.first:])
			short := -l.slack(h.demand, h.dual)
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
		// This term of the dual problem is 0 at the solution, and large for demands that pull against each other.
		unmet -= 2 * h.size * l.slack(h.demand, slices.Clone(x[h.first:][:h.count]))
	}
	vec.Sub(x, x, start)
	distance = vec.Dot(dual, x) + max(unmet, 0)
	// Linearising can run away where a wild price is too small to be felt. The tilt alone still serves.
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

// worstUnmet returns the demand that x fails by the most standard deviations, if that is a tenth or more.
func (l lognormals) worstUnmet(demands []demand, x []float64) (worst demand, found bool) {
	var gradient []float64
	most := 0.1
	for _, d := range demands {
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

// rare is the distance, in standard deviations, from which shifting the draws repays its cost.
const rare = 1.5

// shiftsFor returns shifts toward each story, or none if one of the stories is common, or all together are.
func (l lognormals) shiftsFor(stories []story, times covariance) shifts {
	var duals [][]float64
	var worth []float64
	var chances float64
	for _, s := range stories {
		dual, distance := l.likeliest(s, times)
		if chances += math.Erfc(math.Sqrt(distance/2)) / 2; s.tilt < 0 && (distance < rare*rare || chances > 0.5) {
			return shifts{}
		}
		if distance < 36*36 {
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
