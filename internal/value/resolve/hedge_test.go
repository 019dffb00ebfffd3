package resolve

import (
	"testing"

	"github.com/pannier-go/pannier/internal/base/occ"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/reconcile"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

func TestHedgesCanBeRestatedAsRequests(t *testing.T) {
	m := splitA(marketOn("2026-05-05"), "2026-03-10", 3, false)
	for _, keys := range []string{"product: share, symbol: A, start: 2026-01-05", "product: cash, notional: -7", "product: bond, maturity: 2027-01-04"} {
		terms := trade(keys)
		r := resolved(t, terms, m)
		request := viaJSON(must(RequestFor(terms, r, m, price.Method{})).Trades[0])
		if again := resolved(t, request, NewMarket(m.Model)); again.Underlying != r.Underlying || again.Contract.Notional != r.Contract.Notional {
			t.Errorf("%s: got %+v, want %+v", keys, again, r)
		}
	}
}

func TestAShareReceivesTheDividendsThatAdjustedClosesImply(t *testing.T) {
	exDate := day("2026-03-10")
	m := edited(marketOn("2026-05-05"), "A", func(c *market.Close) {
		c.Adjusted = c.Traded
		if c.Date < exDate {
			c.Adjusted *= 1 - 0.85/traded("A", exDate-1)
		}
	})
	m.Dividends = map[string][]market.Dividend{"A": reconcile.Dividends(m.Histories["A"])}
	near(t, "the cash since January", resolved(t, trade("product: share, units: {A: 10}, start: 2026-01-05"), m).CashPaid(), 8.5)
	near(t, "the cash of one bought on the ex-date", resolved(t, trade("product: share, symbol: A, start: 2026-03-10"), m).CashPaid(), 0)
}

func TestAMonthlyIndexOptionEndsAtTheOpen(t *testing.T) {
	on := func(date string) Market {
		m := marketOn(date)
		m.Model.Assets[0].Symbol, m.Histories["SPX"] = "SPX", m.Histories["A"]
		return m
	}
	monthly, weekly := trade("occ: SPX260320C00100000"), trade("occ: SPXW260320C00100000")
	gap := resolved(t, weekly, on("2026-03-18")).Contract.Maturity - resolved(t, monthly, on("2026-03-18")).Contract.Maturity
	near(t, "the time between them", gap, occ.Session)
	r := resolved(t, monthly, on("2026-03-23"))
	near(t, "what a contract paid", *r.Paid, 100*(traded("A", day("2026-03-20"))-100))
	testkit.Found(t, r.Findings, "per-contract", "settled-at-close")
	stated := trade("occ: SPX260320C00100000, past_fixings: [{date: 2026-03-20, value: 107}]")
	near(t, "what it paid on the stated value", *resolved(t, stated, on("2026-03-23")).Paid, 700)
}
