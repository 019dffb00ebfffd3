package resolve

import (
	"maps"
	"slices"

	"github.com/pannier-go/pannier/internal/value/reconcile"
	"github.com/pannier-go/pannier/market"
)

// Supersede returns s with all that was first seen on a day replaced by what another run of that day saw.
// It changes neither.
func (s Seen) Supersede(day market.Date, again Seen) Seen {
	out := Seen{Closes: map[string][]Close{}, Bookings: maps.Clone(s.Bookings), Sightings: maps.Clone(s.Sightings), ShortRates: s.ShortRates}
	for symbol, closes := range s.Closes {
		out.Closes[symbol] = slices.DeleteFunc(slices.Clone(closes), func(c Close) bool { return c.SeenOn == day })
	}
	for _, c := range again.FirstSeenOn(day) {
		closes := out.Closes[c.Symbol]
		i, found := findClose(closes, c.Date)
		switch {
		case !found:
			out.Closes[c.Symbol] = slices.Insert(closes, i, c)
		case c.Source != Spot && (closes[i].SeenOn.IsZero() || closes[i].SeenOn > day):
			closes[i] = c
		}
	}
	for symbol, all := range out.Sightings {
		isOfDay := func(s reconcile.Sighting) bool { return s.Date == day }
		i, k := slices.IndexFunc(all, isOfDay), slices.IndexFunc(again.Sightings[symbol], isOfDay)
		if i >= 0 && k >= 0 {
			out.Sightings[symbol] = slices.Concat(all[:i], again.Sightings[symbol][k:k+1], all[i+1:])
		}
	}
	return out
}

// FirstSeenOn returns the closes that a run of day was the first to see, by symbol and date.
func (s Seen) FirstSeenOn(day market.Date) (first []Close) {
	for _, symbol := range slices.Sorted(maps.Keys(s.Closes)) {
		for _, c := range s.Closes[symbol] {
			if c.SeenOn == day {
				first = append(first, c)
			}
		}
	}
	return first
}

// Superseded warns, for each symbol, of the closes that an earlier run of the same day saw otherwise than s has them.
func (s Seen) Superseded(before []Close) (findings []market.Finding) {
	changes := map[string][]string{}
	for _, was := range before {
		closes := s.Closes[was.Symbol]
		if i, found := findClose(closes, was.Date); found && was.Source != Spot && !sameClose(closes[i].Price, was.Price) {
			changes[was.Symbol] = append(changes[was.Symbol], change(was, closes[i]))
		}
	}
	for _, symbol := range slices.Sorted(maps.Keys(changes)) {
		findings = append(findings, finding(market.Warning, "fixing-superseded", symbol,
			"this run replaces what an earlier one of the same day saw, for %s", someOf(changes[symbol])))
	}
	return findings
}
