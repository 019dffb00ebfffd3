package reconcile

import (
	"cmp"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/base/doubt"
	"github.com/pannier-go/pannier/market"
)

// These are logs of the ratio of two exchange rates.
const (
	// leastRevision is past what rounding, or taking a cross through another currency, changes.
	leastRevision = 5e-4
	// largestRevision is past what parts the fixings of one day in London, Frankfurt and New York.
	largestRevision = 0.03
	// A move of largeExchangeMove within a week earns a warning: the pound fell 8% on 24 June 2016.
	// One of doubtfulExchangeMove is held back: of the large currencies only the franc has made one, on 15 January 2015.
	largeExchangeMove    = 0.05
	doubtfulExchangeMove = 0.1
)

// ExchangeRates reconciles a currency's prices, which it leaves unchanged. The history must have a close, and its last is the spot.
// Refused is the open doubt that keeps them from being used, if there is one. With allowUnusual no move is doubted.
func ExchangeRates(e Evidence, allowUnusual bool) (v Verdict, refused market.Finding) {
	c := &check{Evidence: e, series: newSeries(e.History), scale: 1}
	c.Sightings = slices.DeleteFunc(slices.Clone(e.Sightings), func(s Sighting) bool { return s.Date >= e.Date || len(s.Closes) == 0 })
	c.since = min(e.Date.AddDays(-recentDays), cmp.Or(e.From, e.Date))
	c.applyCorrections()
	if !allowUnusual {
		c.checkSpikes()
	}
	if n := len(c.Sightings); n > 0 {
		f, doubted := c.againstSighting(c.Sightings[n-1], allowUnusual)
		if doubted && c.add(f) {
			refused = f
		}
	}
	c.out.History, c.out.Price, c.out.Sightings = c.history(), c.price(len(c.closes)-1), c.Sightings
	// Doubted rates are not handed on, or the next run would take them for the truth.
	if refused.Doubt == "" {
		today := Sighting{Date: c.Date}
		for i := max(0, len(c.closes)-sightedCloses); i < len(c.closes); i++ {
			today.Closes = append(today.Closes, SightedClose{c.closes[i].Date, c.price(i)})
		}
		c.out.Sightings = []Sighting{today}
	}
	return c.out, refused
}

// againstSighting holds the rates against those that the last run saw. It reports lesser changes, and returns a doubt of a grave one.
func (c *check) againstSighting(s Sighting, allowUnusual bool) (_ market.Finding, doubted bool) {
	var worst SightedClose
	revision, now := 0.0, 0.0
	for _, seen := range s.Closes {
		if i, found := c.find(seen.Date); found && !c.corrected(seen.Date) && distance(seen.Price, c.price(i)) > revision {
			worst, revision, now = seen, distance(seen.Price, c.price(i)), c.price(i)
		}
	}
	const remedy = "check market.fx, and which way round it quotes the pair"
	switch {
	case revision > 2*leastRevision && distance(worst.Price, 1/now) < leastRevision:
		f := c.finding("fx-inverted", "its exchange rate of %s was %.6g in the last run and is now %.6g, which is one over that: %s",
			worst.Date, worst.Price, now, remedy)
		return doubt.Raise(f, s.Date), true
	case revision > largestRevision:
		f := c.finding("fx-revised", "its exchange rate of %s was %.6g in the last run and is now %.6g: %s", worst.Date, worst.Price, now, remedy)
		return doubt.Raise(f, s.Date, roughly(math.Log(now/worst.Price))), true
	case revision > leastRevision:
		c.report(market.Warning, "fx-revised", "its exchange rate of %s was %.6g in the last run and is now %.6g: "+
			"fixings keep the rate that was first seen", worst.Date, worst.Price, now)
	}
	before, last := s.Closes[len(s.Closes)-1], len(c.closes)-1
	if i, found := c.find(before.Date); found && c.corrected(before.Date) {
		before.Price = c.price(i)
	}
	const week = 7
	move := math.Log(c.price(last) / before.Price)
	size := math.Abs(move) / math.Sqrt(max(1, float64(c.closes[last].Date-before.Date)/week))
	f := c.finding("fx-move", "its exchange rate has moved %+.1f%% since %s, from %.6g to %.6g: %s",
		100*math.Expm1(move), before.Date, before.Price, c.price(last), remedy)
	if size > doubtfulExchangeMove && !allowUnusual && !c.corrected(c.closes[last].Date) {
		return doubt.Raise(f, s.Date, math.Copysign(1, move)), true
	}
	if size > largeExchangeMove {
		c.out.Findings = append(c.out.Findings, f)
	}
	return market.Finding{}, false
}
