package reconcile

import (
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/returns"
	"github.com/pannier-go/pannier/market"
)

// moveAtSplit is the day's own move that is allowed for on top of a split. Any more would take in EPAM's fall of 46% on 2022-02-28.
const moveAtSplit = 0.075

// checkJumps suspects a split wherever the price moves as if by one. Spots stand in on the days that have no close.
func (c *check) checkJumps() {
	type point struct {
		day   market.Date
		level float64
	}
	var path []point
	first, _ := c.find(c.since)
	for i := max(first-1, 0); i < len(c.closes); i++ {
		path = append(path, point{c.closes[i].Date, c.level(i)})
	}
	for _, s := range append(slices.Clip(c.Sightings), Sighting{Date: c.Date, Spot: c.Spot}) {
		if i, _ := c.find(s.Date); i == len(c.closes) && s.Spot > 0 {
			path = append(path, point{s.Date, s.Spot / c.shares(s.Date)})
		}
	}
	for k := 1; k < len(path); k++ {
		before, after := path[k-1], path[k]
		r := math.Log(after.level / before.level)
		if i, found := c.find(after.day); found && r < 0 {
			r = min(r+c.listed(i), 0)
		}
		// Over weeks a price may truly halve.
		if after.day-before.day > recentDays || slices.Contains(c.accepted, after.day) {
			continue
		}
		if likeness, ok := returns.ResemblesSplit(r, moveAtSplit); ok {
			c.cited = append(c.cited, before.day, after.day)
			c.suspect(Suspect{Date: after.day, InCloses: true}, fmt.Sprintf("its price is multiplied by %.4g on %s, %s",
				math.Exp(r), after.day, likeness), math.Exp(-r))
		}
	}
}

// suspect raises the doubt of a split that nobody lists. Ratio is what it seems to be, or 0.
func (c *check) suspect(s Suspect, evidence string, ratio float64) {
	entry := "the split"
	if ratio > 0 {
		entry = fmt.Sprintf("{symbol: %s, date: %s, ratio: %g}, with its true date and ratio,", c.History.Symbol, s.Date, roundRatio(ratio))
	}
	f := c.finding("suspected-split", "%s, so no contract is valued across that day: "+
		"list %s under splits in the settings, or correct the data; acknowledge this only if there was no split", evidence, entry)
	c.refuseAcross(s, f)
}

// refuseAcross raises f, and keeps contracts from being valued across s while it is open.
func (c *check) refuseAcross(s Suspect, f market.Finding) {
	if c.raise(f, s.Date) {
		s.Cause = f.Message
		c.out.Caveats.Suspects = append(c.out.Caveats.Suspects, s)
	}
}

// roundRatio returns the ratio of whole numbers of shares, or of halves, that a move of the price suggests.
func roundRatio(ratio float64) float64 {
	const digits = 1e4
	size := max(ratio, 1/ratio)
	switch {
	case size > 2.75:
		size = math.Round(size)
	case size > 1.75:
		size = math.Round(2*size) / 2
	}
	if ratio < 1 {
		size = 1 / size
	}
	return math.Round(size*digits) / digits
}
