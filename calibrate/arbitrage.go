package calibrate

import (
	"math"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/calibrate/internal/svi"
	"github.com/pannier-go/pannier/market"
)

// removeArbitrage leaves no smile with a negative density, and no pillar with
// less variance than the one before: at the forward, and wherever both are quoted.
func (c *fitter) removeArbitrage(pillars []*expiry) {
	c.removeButterflies()
	sound := risingVariance(pillars)
	c.lowerCrossings(sound)
	c.liftCrossings(sound)

	// The others take the variance of the neighbour that they contradict, which is the least change that removes the arbitrage.
	next := 0
	for i, e := range pillars {
		if next < len(sound) && e == sound[next] {
			next++
			continue
		}
		was := e.atmVol()
		if next < len(sound) && (i == 0 || e.variance() > sound[next].variance()) {
			e.Smile, e.Method = sound[next].Smile, sound[next].Method
			c.reportFall(e, sound[next], e, was)
		} else {
			e.Smile, e.Method = pillars[i-1].Smile, pillars[i-1].Method
			c.reportFall(pillars[i-1], e, e, was)
		}
	}
}

// lowerCrossings refits the earlier of two smiles that cross, where that costs less than refitting
// the later. Otherwise one loosely quoted wing would bend every smile after it.
func (c *fitter) lowerCrossings(pillars []*expiry) {
	smiles := slices.DeleteFunc(slices.Clone(pillars), func(e *expiry) bool { return e.Method != SVI })
	for i := len(smiles) - 1; i > 0; i-- {
		earlier, later := smiles[i-1], smiles[i]
		if crosses(earlier, later) && earlier.costOf(bound(earlier, later, svi.Below)) < later.costOf(bound(later, earlier, svi.Above)) {
			c.uncross(earlier, later, svi.Below)
		}
	}
}

// liftCrossings raises each smile clear of the one before.
func (c *fitter) liftCrossings(pillars []*expiry) {
	var smileBefore *expiry
	for i, e := range pillars {
		if e.Method == SVI && smileBefore != nil && crosses(smileBefore, e) {
			c.uncross(e, smileBefore, svi.Above)
		}
		if i > 0 && e.variance() < pillars[i-1].variance() { // one is flat, and a refit has moved the other
			was := e.atmVol()
			e.Smile.A += pillars[i-1].variance()*(1+1e-12) - e.variance()
			c.reportFall(pillars[i-1], e, e, was)
		}
		if e.Method == SVI {
			smileBefore = e
		}
	}
}

func crosses(earlier, later *expiry) bool {
	return bound(later, earlier, svi.Above).Breach(svi.Smile(later.Smile)) > 0
}

// bound returns the other's smile as a bound on e's, over the strikes on which both were fitted.
func bound(e, other *expiry, side float64) svi.Bound {
	a, b := e.used(), other.used()
	return svi.Bound{Smile: svi.Smile(other.Smile), Low: max(a[0].k, b[0].k), High: min(a[len(a)-1].k, b[len(b)-1].k), Side: side}
}

// costOf returns what keeping to a bound would add to e's squared error.
func (e *expiry) costOf(b svi.Bound) float64 {
	repaired, _ := e.problem.Repair(svi.Smile(e.Smile), b)
	return e.problem.Cost(repaired) - e.problem.Cost(svi.Smile(e.Smile))
}

func (c *fitter) uncross(e, other *expiry, side float64) {
	was := e.atmVol()
	severity := e.repair(bound(e, other, side))
	c.find(severity, "calendar-arbitrage", e.Expiry, "the smile of %s crosses that of %s, a calendar arbitrage; refitted clear of it, its vol goes from %.2f%% to %.2f%%",
		e.name(), other.name(), 100*was, 100*e.atmVol())
}

func (c *fitter) removeButterflies() {
	var routine []string
	for _, e := range c.live() {
		if !svi.Smile(e.Smile).HasButterfly() {
			continue
		}
		if was := e.atmVol(); e.repair(svi.Bound{}) == market.Note {
			routine = append(routine, e.name())
		} else {
			c.find(market.Warning, "butterfly-arbitrage", e.Expiry, "the best smile for %s implies a negative density; refitted without that, its vol goes from %.2f%% to %.2f%%",
				e.name(), 100*was, 100*e.atmVol())
		}
	}
	if len(routine) > 0 {
		c.find(market.Note, "butterfly-arbitrage", 0, "these smiles implied a negative density, and are refitted without it, which moves no vol by over %g points: %s",
			100*routineMove, strings.Join(routine, ", "))
	}
}

// routineMove is the most that a repair may move the at-the-forward vol without a warning.
const routineMove = 0.005

// repair refits e's smile without arbitrage, and returns how much attention that needs.
func (e *expiry) repair(b svi.Bound) market.Severity {
	was := e.atmVol()
	smile, converged := e.problem.Repair(svi.Smile(e.Smile), b)
	e.Smile, e.Evidence.Converged, e.Evidence.Repaired = Smile(smile), converged, true
	if math.Abs(e.atmVol()-was) > routineMove {
		return market.Warning
	}
	return market.Note
}

func (c *fitter) reportFall(earlier, later, moved *expiry, was float64) {
	moved.Evidence.Repaired = true
	c.find(market.Warning, "calendar-arbitrage", moved.Expiry, "total variance falls from %s to %s, a calendar arbitrage; the vol of %s goes from %.2f%% to %.2f%%, which holds it level",
		earlier.name(), later.name(), moved.name(), 100*was, 100*moved.atmVol())
}

// risingVariance returns the largest set of pillars whose variance never falls,
// so that one bad expiry does not move the rest. A thin slice counts for less,
// and of equal sets the earlier wins.
func risingVariance(pillars []*expiry) []*expiry {
	worth, from, best := make([]int, len(pillars)), make([]int, len(pillars)), 0
	for i, e := range pillars {
		from[i] = -1
		for j, earlier := range pillars[:i] {
			if earlier.variance() <= e.variance() && worth[j] > worth[i] {
				worth[i], from[i] = worth[j], j
			}
		}
		worth[i]++
		if e.Method == SVI {
			worth[i] += 2
		}
		if worth[i] > worth[best] {
			best = i
		}
	}
	var out []*expiry
	for i := best; i >= 0; i = from[i] {
		out = append(out, pillars[i])
	}
	slices.Reverse(out)
	return out
}
