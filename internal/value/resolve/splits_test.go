package resolve

import (
	"maps"
	"testing"

	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
)

// splitA returns m as it would be had A split on date, which either the settings or the history then say.
func splitA(m Market, date string, ratio float64, inSettings bool) Market {
	s := market.Split{Symbol: "A", Date: day(date), Ratio: ratio}
	if s.Date > m.Model.Date {
		return m
	}
	m = edited(shockedA(m, 1/ratio), "A", func(c *market.Close) {
		if c.Adjusted /= ratio; c.Date >= s.Date {
			c.Traded /= ratio
		}
	})
	m.Spots = maps.Clone(m.Spots)
	m.Spots["A"] = m.Model.Assets[0].Spot
	if h := m.Histories["A"]; inSettings {
		m.Splits = []market.Split{s}
	} else {
		h.Splits = []market.Split{s}
		m.Histories["A"] = h
	}
	return m
}

// sameStanding checks all that a price rests on. With the units' worth and the past the same, so is the price.
func sameStanding(t *testing.T, what string, terms book.Trade, m, plain Market) {
	t.Helper()
	got, want := resolved(t, terms, m), resolved(t, terms, plain)
	if got.State != want.State || len(got.Contract.Past) != len(want.Contract.Past) {
		t.Fatalf("%s: got %+v, want %+v", what, got, want)
	}
	near(t, what+": the underlying", got.Underlying, want.Underlying)
	for i, x := range want.Contract.Past {
		near(t, what+": a fixing", got.Contract.Past[i], x)
	}
	for i, h := range want.Contract.Holdings {
		near(t, what+": a holding", got.Contract.Holdings[i].Units*m.Model.Assets[i].Spot, h.Units*plain.Model.Assets[i].Spot)
	}
	if f := want.Contract.Fund; f != nil {
		near(t, what+": a weight", got.Contract.Fund.Weights[0].Current, f.Weights[0].Current)
	}
}

func TestASplitChangesNoValue(t *testing.T) {
	for _, c := range [][2]string{{"2026-03-10", "2026-05-12"}, {"2026-03-05", "2026-03-05"}, {"2026-03-10", "2026-07-06"}, {"2026-07-08", "2026-07-09"}} {
		on, plain := c[0], marketOn(c[1])
		for _, ratio := range []float64{4, 0.1, 1.5} {
			stated, listed := splitA(plain, on, ratio, true), splitA(plain, on, ratio, false)
			both := listed
			both.Splits = []market.Split{{Symbol: "A", Date: day(on) - 3, Ratio: ratio}}
			before := func(edit func(*market.Close)) Market {
				return edited(stated, "A", func(c *market.Close) {
					if c.Date < day(on) {
						edit(c)
					}
				})
			}
			for name, m := range map[string]Market{
				"in the settings": stated, "in the history": listed, "in both": both,
				"with closes already restated":      before(func(c *market.Close) { c.Traded /= ratio }),
				"with adjusted closes not restated": before(func(c *market.Close) { c.Adjusted *= ratio }),
			} {
				for _, keys := range everyProduct {
					// Units of a trade that starts after the split are the new shares.
					if terms := trade(keys); terms.Start < day(on) {
						sameStanding(t, name+" on "+on+": "+keys, terms, m, plain)
					}
				}
			}
		}
	}
}

func TestASplitAfterTheLastClose(t *testing.T) {
	plain := without(marketOn("2026-05-12"), "A", "2026-05-12", "2026-05-12")
	restated := splitA(plain, "2026-05-12", 2, true)
	downloadedBefore := restated
	downloadedBefore.Histories = plain.Histories
	for _, keys := range everyProduct {
		sameStanding(t, keys, trade(keys), restated, plain)
		sameStanding(t, keys, trade(keys), downloadedBefore, plain)
	}
}

func TestWhichSplitsRestateUnits(t *testing.T) {
	const basket = "product: basket, option: call, strike: 100, maturity: 2027-01-05, units: {A: 3}"
	plain := marketOn("2026-03-11")
	listed := splitA(plain, "2026-03-10", 2, false)
	seenBefore := listed
	k := NewKeeper(marketOn("2026-03-09"))
	k.Add(trade(basket), Resolved{})
	seenBefore.Seen = viaJSON(k.Seen())
	future := plain
	future.Splits = []market.Split{{Symbol: "A", Date: day("2026-03-12"), Ratio: 2}}
	for _, c := range []struct {
		keys  string
		m     Market
		units float64
		codes []string
	}{
		{basket + ", start: 2026-03-09", listed, 6, []string{"split"}},
		{basket + ", start: 2026-03-10", splitA(plain, "2026-03-10", 2, true), 3, nil},
		{basket, splitA(plain, "2026-03-10", 2, true), 6, []string{"split-assumed"}},
		{basket, listed, 3, []string{"split-not-applied"}},
		{basket, must(seenBefore.Select([]string{"A"})), 6, []string{"split"}},
		{basket[:len(basket)-2] + "6}", seenBefore, 6, []string{"split-not-applied"}}, // restated by its owner
		{basket, future.Later(2), 3, nil},
	} {
		r := resolved(t, trade(c.keys), c.m)
		near(t, c.keys+": the units", r.Contract.Holdings[0].Units, c.units)
		testkit.Found(t, r.Findings, c.codes...)
	}
	near(t, "the ratio", listed.SplitRatio("A", day("2026-03-09"), day("2026-03-10")), 2)
}
