package resolve

import (
	"fmt"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/value/book"
)

func TestFixingDays(t *testing.T) {
	for terms, want := range map[string]string{
		// The 28th of February and the 31st of May are at weekends; March still counts from the 31st.
		"start: 2025-12-31, maturity: 2026-06-30, fixings: monthly": "02-02 03-02 03-31 04-30 06-01 06-30",
		// Good Friday moves on; the last would pass the maturity, a Saturday, and falls on it.
		"start: 2026-03-27, maturity: 2026-04-18, fixings: weekly":                   "04-06 04-10 04-17 04-18",
		"start: 2026-01-05, maturity: 2026-09-01, fixings: quarterly":                "04-06 07-06 09-01",
		"start: 2026-04-01, maturity: 2026-04-07, fixings: daily":                    "04-02 04-06 04-07",
		"start: 2026-04-07, maturity: 2026-04-11, fixings: daily":                    "04-08 04-09 04-10",
		"start: 2026-01-05, maturity: 2026-02-14, fixings: 4":                        "01-15 01-26 02-04 02-14",
		"maturity: 2026-07-04, fixings: [2026-07-03, 2026-02-08, 2026-02-07]":        "02-09 02-09 07-04",
		"start: 2026-01-05, maturity: 2026-01-20, fixings: annually":                 "01-20",
		"start: 2026-01-05, maturity: 2026-01-05, fixings: monthly, currency: 'usd'": "01-05",
	} {
		r := resolved(t, trade("product: asian, option: call, strike: 1, units: {A: 1}, "+terms), marketOn("2026-01-05"))
		if got := strings.ReplaceAll(strings.Trim(fmt.Sprint(r.Schedule), "[]"), "2026-", ""); got != want {
			t.Errorf("%s: got %s, want %s", terms, got, want)
		}
	}
}

func TestTheCalendarIsTheMarkets(t *testing.T) {
	m := marketOn("2026-01-05")
	m.Calendar = calendar.Settings{Name: "london"}
	terms := trade(asian)
	r := resolved(t, terms, m)
	if r.Schedule[2] != day("2026-04-07") { // after Easter Monday
		t.Errorf("the schedule is %v", r.Schedule)
	}
	checkRequest(t, terms, r, m)
}

func stated(date, keys string) (book.Trade, Market) {
	r := must(book.ParseRequest("r.yaml", []byte("market: {"+date+" rate: 0.05, correlation: 0, assets: [{symbol: A, spot: 100, vol: 0.2}, {symbol: B, spot: 50, vol: 0.2}]}\n"+
		"trades: [{id: t, option: call, strike: 100, "+keys+"}]")))
	return r.Trades[0], MarketOf(r)
}

const statedFund = "product: rebalanced, value: 100, weights: {A: 0.5, B: 0.5}, "

func TestTimesInYears(t *testing.T) {
	for _, c := range []struct {
		date, keys  string
		count       int
		first, last float64
	}{
		{"", statedFund + "maturity: 10, rebalance: 0.1", 99, 0.1, 9.9},
		{"", statedFund + "maturity: 0.9, rebalance: 0.3", 2, 0.3, 0.6}, // 3 × 0.3 is under 0.9
		{"", statedFund + "maturity: 10, rebalance: 0.08333333333", 119, 0.08333333333, 119 * 0.08333333333},
		{"", statedFund + "maturity: 2.6, rebalance: annually", 2, 1, 2},
		{"", statedFund + "maturity: 4.3, rebalance: 1, next_rebalance: 0.3", 4, 0.3, 3.3},
		{"", statedFund + "maturity: 3, rebalance: 1, next_rebalance: 0", 2, 1, 2},
		{"date: 2026-01-05,", statedFund + "maturity: 2027-01-05, rebalance: 0.25", 3, 0.25, 0.75},
		{"date: 2026-01-05,", statedFund + "maturity: 2027-01-05, rebalance: quarterly", 3, 91.0 / 365, 273.0 / 365},
		{"date: 2026-01-05,", statedFund + "maturity: 1, rebalance: 0.25, start: 2026-01-05", 3, 91.0 / 365, 273.0 / 365},
		{"", "product: asian, units: {A: 1}, maturity: 0.7, fixings: 7", 7, 0.1, 0.7},
		{"", "product: asian, units: {A: 1}, maturity: 1, fixings: monthly", 12, 1.0 / 12, 1},
		{"date: 2026-01-05,", "product: asian, units: {A: 1}, maturity: 2027-01-05, fixings: 12", 12, 1.0 / 12, 1},
	} {
		terms, m := stated(c.date, c.keys)
		r := resolved(t, terms, m)
		times := r.Contract.Fixings
		if r.Contract.Fund != nil {
			times = r.Contract.Fund.Rebalances
		}
		if len(times) != c.count {
			t.Fatalf("%s: %d times, want %d", c.keys, len(times), c.count)
		}
		near(t, c.keys+": the first", times[0], c.first)
		near(t, c.keys+": the last", times[len(times)-1], c.last)
		checkRequest(t, terms, r, m)
	}
}

func TestLaterShortensTermsInYears(t *testing.T) {
	terms, m := stated("", "product: asian, units: {A: 2}, maturity: 0.1, fixings: 10")
	r := resolved(t, terms, shockedA(m, 1.1).Later(4))
	near(t, "the maturity", r.Contract.Maturity, 0.1-4.0/365)
	if len(r.Contract.Past) != 1 || len(r.Contract.Fixings) != 9 {
		t.Fatalf("got %+v", r.Contract)
	}
	near(t, "the fixing passed", r.Contract.Past[0], 220)
	near(t, "the next", r.Contract.Fixings[0], 0.02-4.0/365)
	near(t, "the payment", resolved(t, terms, m.Later(37)).Due, 100)

	terms, m = stated("", statedFund+"maturity: 2, rebalance: 1, next_rebalance: 0.002, current_weights: {A: 0.7, B: 0.3}, fee: 0.01")
	fund := resolved(t, terms, shockedA(m, 1.1).Later(1)).Contract.Fund
	near(t, "the fund", fund.Value, 107*0.9999726031150299) // exp(-0.01/365)
	near(t, "the weight", fund.Weights[0].Current, 0.5)
	near(t, "the next rebalancing", fund.Rebalances[0], 1.002-1.0/365)
}
