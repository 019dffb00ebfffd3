package reconcile

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/returns"
	"github.com/pannier-go/pannier/market"
)

const (
	// closingSlack is how far a chain's spot may be from the close and still count as the closing one.
	closingSlack = 0.0025
	// A spot and a close contradict each other past both spotMoves usual moves and leastContradiction.
	// Nearer than that, the chain may just be from earlier in the day.
	spotMoves          = 3
	leastContradiction = 0.02
)

// checkSpots compares each chain's spot with that day's close: today's, and those of earlier days that were kept.
func (c *check) checkSpots() {
	for _, s := range c.Sightings {
		i, found := c.find(s.Date)
		if !found || s.Spot == 0 {
			continue
		}
		if c.contradicts(i, s.Spot) && c.closeIsOdd(i, s.Spot) || s.Closing && c.missesClosingSpot(i, s.Spot) {
			c.preferSpot(i, s.Spot)
		}
	}
	i, found := c.find(c.Date)
	if !found || c.Spot == 0 {
		return
	}
	switch {
	case c.chainsAreClosing() && c.missesClosingSpot(i, c.Spot):
		c.preferSpot(i, c.Spot)
	case !c.contradicts(i, c.Spot):
		if c.gap(i, c.Spot) > closingSlack {
			c.report(market.Warning, "chain-not-at-close",
				"the chain's spot, %.6g, is %+.2f%% from the day's close, %.6g, as if the chain were taken at another time of day; "+
					"options start from the spot, and fixings and funds from the close: supply the closing one, or override the spot",
				c.Spot, 100*(c.Spot/c.price(i)-1), c.price(i))
		}
	case c.closeIsOdd(i, c.Spot):
		c.preferSpot(i, c.Spot)
	case c.closesInOtherShares(i):
		f := c.finding("closes-far-from-chain",
			"its closes are %.3g times the chain's spot, as if they were in other units, or restated for a split that is listed "+
				"wrongly or not at all: "+
				"correct the closes, or splits in the settings", c.price(i)/c.Spot)
		c.scale = c.Spot / c.price(i)
		// The day is left out of the id, since the cause lasts.
		if c.raiseLasting(f, math.Round(10*math.Log(c.price(i)/c.Spot))) {
			c.out.Caveats.OtherShares = f.Message
		}
	default:
		f := c.finding("chain-contradicted",
			"the chain's spot, %.6g, is far from the day's close, %.6g, which the earlier closes bear out, so the chain is not used: "+
				"supply the day's own",
			c.Spot, c.price(i))
		if c.raise(f, c.Date, c.Spot) {
			c.out.ChainRefused, c.Spot = f.Message, 0
		}
	}
}

// gap returns how far close i is from a spot, beyond what later dividends explain.
func (c *check) gap(i int, spot float64) float64 {
	gap := math.Log(spot / c.price(i))
	if c.closes[i].Traded == 0 && gap > 0 {
		return gap - dividendsOver(c.closes[i].Date, c.restatedTo())
	}
	return math.Abs(gap)
}

func (c *check) contradicts(i int, spot float64) bool {
	gap := c.gap(i, spot)
	return gap > leastContradiction && gap > spotMoves*c.usualMove(i, i)
}

// missesClosingSpot reports whether close i alone is too far from a spot that should be that very close, though a day's trading might
// span the gap.
func (c *check) missesClosingSpot(i int, spot float64) bool {
	if c.gap(i, spot) <= leastContradiction || c.contradicts(i, spot) || c.corrected(c.closes[i].Date) {
		return false
	}
	// If the closes were all restated, it is no slip in this one.
	k := slices.IndexFunc(c.Sightings, func(s Sighting) bool { return s.Date == c.closes[i].Date })
	if k < 0 {
		return true
	}
	scale, _ := c.scaleOf(c.Sightings[k])
	return scale == 0 || distance(scale, 1) < leastRestated
}

// closeIsOdd reports whether the nearest other close sides with the spot against close i. The next is the
// better witness, as a chain from the morning of a crash is near the day before.
func (c *check) closeIsOdd(i int, spot float64) bool {
	witness := i + 1
	if witness == len(c.closes) {
		witness = i - 1
	}
	if witness < 0 || c.corrected(c.closes[i].Date) {
		return false
	}
	return distance(c.level(witness), spot/c.shares(c.closes[i].Date)) < distance(c.level(witness), c.level(i))
}

// preferSpot puts a chain's spot in the place of close i, while the doubt is open.
func (c *check) preferSpot(i int, spot float64) {
	day := c.closes[i].Date
	c.cited = append(c.cited, day)
	f := c.finding("close-contradicted", "its close of %s, %.6g, is far from the spot of that day's chain, %.6g, which stands in for it: %s",
		day, c.price(i), spot, mend)
	if c.raise(f, day, spot, c.closes[i].Traded) {
		c.withhold(i, true, f.Message)
		c.replace(i, spot)
	}
}

// closesInOtherShares reports whether it is the whole history, and not the day's chain, that is out of line.
func (c *check) closesInOtherShares(i int) bool {
	if n := len(c.Sightings); n > 0 && c.Sightings[n-1].Spot > 0 {
		before := c.Sightings[n-1].Spot / c.shares(c.Sightings[n-1].Date)
		return distance(before, c.Spot) < distance(before, c.level(i))
	}
	_, splitLike := returns.ResemblesSplit(math.Log(c.Spot/c.price(i)), moveAtSplit)
	return splitLike && c.Date < c.restatedTo()
}
