package reconcile

import (
	"testing"

	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
)

// Each day's file holds that day's rate alone, so only the last run's sighting can show a slip.
func TestExchangeRateMoves(t *testing.T) {
	day := market.NewDate(2026, 8, 20)
	on := func(date market.Date, rate float64) Evidence {
		return Evidence{Date: date, History: market.History{Symbol: "USD", Closes: []market.Close{{Date: date, Adjusted: rate, Traded: rate}}}}
	}
	first, _ := ExchangeRates(on(day, 0.85), false)
	for _, c := range []struct {
		name                     string
		days                     int
		rate                     float64
		allow, correct, accept   bool
		wantWarning, wantRefusal bool
	}{
		{name: "an ordinary day", days: 1, rate: 0.86},
		{name: "a large move", days: 1, rate: 0.91, wantWarning: true},
		{name: "the same over a quarter", days: 91, rate: 0.91},
		{name: "an inverted rate", days: 1, rate: 1 / 0.85, wantWarning: true, wantRefusal: true},
		{name: "one that is allowed", days: 1, rate: 1 / 0.85, allow: true, wantWarning: true},
		{name: "one that is acknowledged", days: 1, rate: 1 / 0.85, accept: true, wantWarning: true},
		{name: "one that is corrected", days: 1, rate: 1 / 0.85, correct: true},
	} {
		e := on(day.AddDays(c.days), c.rate)
		e.Sightings = first.Sightings
		if c.correct {
			e.Corrections = []record.Correction{{Symbol: "USD", Date: e.Date, Price: 0.851}}
		}
		v, refused := ExchangeRates(e, c.allow)
		if c.accept {
			e.Acknowledged = []string{refused.Doubt}
			v, refused = ExchangeRates(e, c.allow)
		}
		warned := len(v.Findings) == 1 && v.Findings[0].Code == "fx-move"
		keptOld := v.Sightings[0].Date == day
		if warned != c.wantWarning || (refused.Doubt != "") != c.wantRefusal || keptOld != c.wantRefusal {
			t.Errorf("%s: findings %v, refused %v, sightings %v", c.name, v.Findings, refused, v.Sightings)
		}
	}
}
