package calibrate

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/calibrate/internal/svi"
	"github.com/pannier-go/pannier/market"
)

// removeArbitrage leaves no smile with a negative density, and no pillar with
// less variance than the one before: at the forward, and wherever both are quoted.
func (c *fitter) removeArbitrage(pillars []*expiry) {
	for _, e := range c.live() {
		if svi.Smile(e.Smile).HasButterfly() {
			c.refit(e, svi.Floor{}, "butterfly-arbitrage", "the best smile for "+e.name()+" implies a negative density")
		}
	}
	sound := risingVariance(pillars)
	var before, smileBefore *expiry
	for _, e := range sound {
		if e.Method == SVI && smileBefore != nil {
			if floor := overlap(smileBefore, e); floor.Shortfall(svi.Smile(e.Smile)) > 0 {
				c.refit(e, floor, "calendar-arbitrage", "the smile of "+e.name()+" passes under that of "+smileBefore.name())
			}
		}
		if before != nil && e.variance() < before.variance() { // a refit has moved one of them
			was := e.atmVol()
			e.Smile.A += before.variance() - e.variance() + 1e-12*before.variance()
			c.reportFall(before, e, e, was)
		}
		if before = e; e.Method == SVI {
			smileBefore = e
		}
	}

	// The others take the variance of the neighbour that they contradict, which is the least change that removes the arbitrage.
	next := 0
	for i, e := range pillars {
		if next < len(sound) && e == sound[next] {
			next++
			continue
		}
		was := e.atmVol()
		if next < len(sound) && (i == 0 || e.variance() > sound[next].variance()) {
			e.Smile = sound[next].Smile
			c.reportFall(e, sound[next], e, was)
		} else {
			e.Smile = pillars[i-1].Smile
			c.reportFall(pillars[i-1], e, e, was)
		}
	}
}

// refit repairs a smile. That is routine where it barely moves the vol that prices are made on.
func (c *fitter) refit(e *expiry, floor svi.Floor, code, fault string) {
	was := e.atmVol()
	smile, converged := e.problem.Repair(svi.Smile(e.Smile), floor)
	e.Smile, e.Evidence.Converged, e.Evidence.Repaired = Smile(smile), converged, true
	severity := market.Note
	if math.Abs(e.atmVol()-was) > 0.0025 {
		severity = market.Warning
	}
	c.find(severity, code, e.Expiry, "%s; refitted without that arbitrage, its at-the-forward vol goes from %.2f%% to %.2f%%", fault, 100*was, 100*e.atmVol())
}

func (c *fitter) reportFall(earlier, later, moved *expiry, was float64) {
	moved.Evidence.Repaired = true
	c.find(market.Warning, "calendar-arbitrage", moved.Expiry, "total variance falls from %s to %s, a calendar arbitrage; the vol of %s goes from %.2f%% to %.2f%%, which holds it level",
		earlier.name(), later.name(), moved.name(), 100*was, 100*moved.atmVol())
}

// overlap returns the earlier smile as a floor over the strikes on which both were fitted.
func overlap(earlier, later *expiry) svi.Floor {
	a, b := earlier.used(), later.used()
	return svi.Floor{Smile: svi.Smile(earlier.Smile), Low: max(a[0].k, b[0].k), High: min(a[len(a)-1].k, b[len(b)-1].k)}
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
		if worth[i]++; e.Method == SVI {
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
