package reconcile

import (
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

// sightingsToKeep returns the first, which shows a later split that never happened, those that a doubt rests on, and today's.
func (c *check) sightingsToKeep() []Sighting {
	today := Sighting{Date: c.Date, Spot: c.Spot, Until: c.source.Until}
	for i := max(0, len(c.closes)-sightedCloses); i < len(c.closes) && c.scale == 1; i++ {
		today.Closes = append(today.Closes, SightedClose{c.closes[i].Date, c.level(i)})
		today.Adjusted = today.Adjusted || c.closes[i].Traded == 0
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
