package reconcile

import (
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/market"
)

// Sighting is what a run saw of a symbol's price, in the shares of its own day.
// No list of splits has touched it, so a later run can hold any list against it.
type Sighting struct {
	Date market.Date `json:"date"`
	// Spot is the chain's, or 0.
	Spot float64 `json:"spot,omitempty"`
	// Closes are the last few, unless they were in other shares than the chain. Adjusted is set if they are not as traded.
	Closes   []SightedClose `json:"closes,omitempty"`
	Adjusted bool           `json:"adjusted,omitempty"`
	// Until is the day to which the source had restated them, if that is after Date.
	Until market.Date `json:"until,omitzero"`
	// Closing is set if the chain of the run before had the close as its spot, so that this one should too.
	Closing bool `json:"closing,omitempty"`
	// Splits are all that were listed, and Stated those of them that were in the settings.
	Splits []market.Split `json:"splits,omitempty"`
	Stated []market.Split `json:"stated,omitempty"`
}

// SightedClose is one close of a sighting.
type SightedClose struct {
	Date  market.Date `json:"date"`
	Price float64     `json:"price"`
}

// sightedCloses is the fewest whose median one corrected close cannot sway.
const sightedCloses = 3

// spotOn returns the spot of a day's chain, or 0 if it is not known.
func (c *check) spotOn(day market.Date) float64 {
	if day == c.Date {
		return c.Spot
	}
	if i := slices.IndexFunc(c.Sightings, func(s Sighting) bool { return s.Date == day }); i >= 0 {
		return c.Sightings[i].Spot
	}
	return 0
}

// chainsAreClosing reports whether the last sighting's chain had that day's close as its spot.
func (c *check) chainsAreClosing() bool {
	if len(c.Sightings) == 0 {
		return false
	}
	s := c.Sightings[len(c.Sightings)-1]
	n := len(s.Closes)
	return s.Spot > 0 && n > 0 && s.Closes[n-1].Date == s.Date && distance(s.Spot, s.Closes[n-1].Price) < closingSlack
}

// checkReplaced keeps a day's first sighting if the day is run again on a later download whose closes have all been rescaled.
// Without a chain, nothing else would be left to show a split that the download is restated for.
func (c *check) checkReplaced() {
	if c.Spot > 0 || c.Replaced.Closes == nil || c.source.Until <= c.Date {
		return
	}
	scale, _ := c.scaleOf(c.Replaced)
	if scale == 0 || distance(scale, 1) <= largestDividend+dividendsOver(c.Date, c.source.Until) {
		return
	}
	before := len(c.out.Caveats.Suspects)
	c.suspect(Suspect{Date: c.Date + 1}, fmt.Sprintf("its closes up to %s have been divided by %.4g since that day was last run",
		c.Date, scale), scale)
	c.keepReplaced = len(c.out.Caveats.Suspects) > before
}

// sightingsToKeep returns the first, which shows a later split that never happened, those that a doubt rests on, and today's.
func (c *check) sightingsToKeep() []Sighting {
	today := Sighting{Date: c.Date, Spot: c.Spot, Until: c.source.Until, Closing: c.chainsAreClosing(), Splits: c.splits}
	today.Stated = slices.DeleteFunc(slices.Clone(c.splits), func(s market.Split) bool { return !slices.ContainsFunc(c.Stated, isNear(s)) })
	for i := max(0, len(c.closes)-sightedCloses); i < len(c.closes) && c.scale == 1; i++ {
		today.Closes = append(today.Closes, SightedClose{c.closes[i].Date, c.level(i)})
		today.Adjusted = today.Adjusted || c.closes[i].Traded == 0
	}
	if c.keepReplaced {
		today = c.Replaced
	}
	if today.Closes == nil && today.Spot == 0 {
		return c.Sightings
	}
	var kept []Sighting
	for i, s := range c.Sightings {
		// Without closes today, nothing could be held against them.
		unchecked := len(c.closes) == 0 && s.Closes != nil
		if i == 0 || unchecked || slices.Contains(c.cited, s.Date) {
			kept = append(kept, s)
		}
	}
	return append(kept, today)
}
