package resolve

import (
	"testing"

	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
)

func TestStrikesOutOfScale(t *testing.T) {
	m := marketOn("2026-03-11") // A is near 100
	crashed := edited(m, "A", func(c *market.Close) {
		if c.Date < day("2026-02-01") {
			c.Traded *= 20
		}
	})
	const basket = "product: basket, option: put, maturity: 2027-01-05, "
	for _, c := range []struct {
		keys    string
		m       Market
		doubted bool
	}{
		{basket + "units: {A: 1}, strike: 20", m, false},
		{basket + "units: {A: 1}, strike: 5", m, false},
		{basket + "units: {A: 20}, strike: 95", m, true},
		{basket + "units: {A: 1}, strike: 9000", m, true},
		{basket + "units: {A: 1}, strike: 9000, start: 2026-01-06", crashed, false},
		{basket + "units: {A: 0.06}, strike: 0.95", m, true},
		{basket + "units: {A: 1}, strike: 0.01", m, false},
		{basket + "units: {A: 1, B: -2}, strike: 1", m, false},
		{basket + "units: {A: 1, B: -2}, strike: 90000", m, true},
		{"product: rebalanced, option: put, maturity: 2027-01-05, rebalance: monthly, dividends: reinvested, weights: {A: 1}, value: 1e5, strike: 100, start: 2026-01-06", m, true},
	} {
		doubts := Doubts([]book.Trade{trade(c.keys)}, c.m)
		if len(doubts) > 0 != c.doubted {
			t.Errorf("%s: got %v", c.keys, doubts)
		} else if c.doubted {
			c.m.Doubted = []string{doubts[0].Doubt}
			_, err := Trade(trade(c.keys), c.m)
			testkit.Refused(t, err, "far from its underlying")
		}
	}
}

func TestARestatedCloseIsADoubtUnlessItIsOnlyRounded(t *testing.T) {
	terms, m := trade(asian), marketOn("2026-03-06")
	k := NewKeeper(m)
	k.Add(terms, resolved(t, terms, m))
	for change, isDoubt := range map[float64]bool{0.003: false, 0.05: true} {
		later := edited(m, "A", func(c *market.Close) {
			if c.Date == day("2026-03-05") {
				c.Traded += change
			}
		})
		later.Seen = k.Seen()
		if found := resolved(t, terms, later).Findings; len(found) != 1 || (found[0].Doubt != "") != isDoubt {
			t.Errorf("for a change of %v, got %+v", change, found)
		}
	}
}
