package resolve

import (
	"math"
	"slices"
	"sync"
	"testing"

	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
)

// byShares keeps a fund's books the plain way: it buys shares at the targets on
// each of the given days, and returns each holding's worth on the last.
func byShares(targets book.Amounts, priceOf func(string, market.Date) float64, days ...string) (worth book.Amounts) {
	worth = targets
	for i := 1; i < len(days); i++ {
		total := worth.Sum()
		worth = book.Amounts{}
		for s, w := range targets {
			worth[s] = total * w / priceOf(s, day(days[i-1])) * priceOf(s, day(days[i]))
		}
	}
	return worth
}

var sixtyForty = book.Amounts{"A": 0.6, "B": 0.4}

func TestRollForward(t *testing.T) {
	m := marketOn("2026-04-21")
	days := []string{"2026-01-05", "2026-02-05", "2026-03-05", "2026-04-06", "2026-04-21"}
	for dividends, priceOf := range map[string]func(string, market.Date) float64{
		"paid-out":   traded,
		"reinvested": func(s string, d market.Date) float64 { return adjusted(s, d, m.Model.Date) },
	} {
		keys := onFund + "dividends: " + dividends
		worth := byShares(sixtyForty, priceOf, days...)
		r := resolved(t, trade(keys), m)
		near(t, dividends, r.Contract.Fund.Value, 1000*worth.Sum()*math.Exp(-0.012*106/365))
		near(t, "A's weight", r.Contract.Fund.Weights[0].Current, worth["A"]/worth.Sum())
		testkit.Found(t, r.Findings)
		if want := []float64{14.0 / 365, 45.0 / 365}; !slices.Equal(r.Contract.Fund.Rebalances, want) {
			t.Errorf("rebalances at %v, want %v", r.Contract.Fund.Rebalances, want)
		}

		// A value on Saturday is that of Friday's close, with the weights as they had drifted.
		then := byShares(sixtyForty, priceOf, "2026-01-05", "2026-02-05", "2026-02-20").Sum()
		near(t, "from a value_date", resolved(t, trade(keys+", value_date: 2026-02-21"), m).Underlying, 1000*worth.Sum()/then*math.Exp(-0.012*59/365))

		first := byShares(book.Amounts{"A": 0.9, "B": 0.1}, priceOf, "2026-02-20", "2026-03-05").Sum()
		near(t, "from stated weights", resolved(t, trade(keys+", value_date: 2026-02-20, current_weights: {A: 0.9, B: 0.1}"), m).Underlying,
			1000*first*byShares(sixtyForty, priceOf, days[2:]...).Sum()*math.Exp(-0.012*60/365))

		fund := resolved(t, trade(keys), shockedA(m, 0.7)).Contract.Fund
		near(t, "the shocked value", fund.Value, r.Underlying*(0.7*worth["A"]+worth["B"])/worth.Sum())
		near(t, "the shocked weight", fund.Weights[0].Current, 0.7*worth["A"]/(0.7*worth["A"]+worth["B"]))
	}
}

func TestTheDaysRebalancingComesBeforeAShock(t *testing.T) {
	m := marketOn("2026-03-05")
	near(t, "the weight", resolved(t, trade(onFund), m).Contract.Fund.Weights[0].Current, 0.6)
	near(t, "the shocked weight", resolved(t, trade(onFund), shockedA(m, 2)).Contract.Fund.Weights[0].Current, 0.75)

	eve := marketOn("2026-03-04")
	fund := resolved(t, trade(onFund), eve.Later(1)).Contract.Fund
	near(t, "the value at held spots", fund.Value, resolved(t, trade(onFund), eve).Underlying*math.Exp(-0.012/365))
	near(t, "the weight at held spots", fund.Weights[0].Current, 0.6)
}

func TestOnlyTheLastStepRunsToTheSpot(t *testing.T) {
	terms := trade(onFund + "dividends: reinvested")
	m := marketOn("2026-01-21")
	want := resolved(t, terms, m).Underlying
	// Restating a whole download, or another spot beside today's close, changes no return.
	other := NewMarket(shockedA(m, 1.01).Model)
	other.Histories = edited(m, "A", func(c *market.Close) { c.Adjusted *= 0.9 }).Histories
	near(t, "the value", resolved(t, terms, other).Underlying, want)

	a := 101.9 / 100.4 * math.Exp(0.03*15/365) * (102 * 1.01 / 101.9)
	b := 79 / 79.8 * math.Exp(0.03*16/365)
	near(t, "the value without today's close", resolved(t, terms, without(other, "A", "2026-01-21", "2026-01-21")).Underlying,
		1000*(0.6*a+0.4*b)*math.Exp(-0.012*16/365))
}

func TestFundsOnPoorHistories(t *testing.T) {
	m := marketOn("2026-04-21")
	paidOut, reinvested := trade(onFund), trade(onFund+"dividends: reinvested")
	testkit.Found(t, resolved(t, paidOut, without(m, "A", "2026-03-05", "2026-03-05")).Findings, "close-carried")
	testkit.Found(t, resolved(t, reinvested, without(m, "A", "2026-04-08", "2026-04-21")).Findings, "history-stale")
	testkit.Found(t, resolved(t, reinvested, edited(m, "A", func(c *market.Close) { c.Adjusted = 0 })).Findings, "dividends-missing")
	testkit.Found(t, resolved(t, paidOut, edited(m, "A", func(c *market.Close) { c.Traded *= 100 })).Findings, "close-far-from-spot")

	_, err := Trade(paidOut, without(m, "B", "2026-01-01", "2026-02-01"))
	testkit.Refused(t, err, "B has no close on 2026-01-05", "starts on 2026-02-02", "value_date")
	_, err = Trade(paidOut, without(m, "B", "2026-02-20", "2026-03-10"))
	testkit.Refused(t, err, "B has no close on 2026-03-05")

	adjustedOnly := edited(m, "A", func(c *market.Close) { c.Traded = 0 })
	_, err = Trade(paidOut, adjustedOnly)
	testkit.Refused(t, err, "allow_adjusted_fixings")
	adjustedOnly.AllowAdjustedFixings = true
	testkit.Found(t, resolved(t, paidOut, adjustedOnly).Findings, "adjusted-fixings")
}

func TestAMaturedFundPaidOnItsValueThen(t *testing.T) {
	m := marketOn("2026-08-03")
	m.Model.Assets, m.Spots = nil, nil
	final := byShares(sixtyForty, traded, "2026-01-05", "2026-02-05", "2026-03-05", "2026-04-06", "2026-05-05", "2026-06-05", "2026-07-06")
	near(t, "paid", *resolved(t, trade(onFund), m).Paid, 1100-1000*final.Sum()*math.Exp(-0.012*182/365))
}

var growthFund = book.Fund{Name: "growth", Weights: sixtyForty, Start: day("2026-01-05"), Rebalance: book.Interval{Period: book.Monthly}, Fee: 0.015, Dividends: book.Reinvested}

func TestPoliciesStandAsTheirTrades(t *testing.T) {
	base := without(marketOn("2026-05-05"), "B", "2026-03-05", "2026-03-05")
	for _, m := range []Market{base, shockedA(base, 0.8), base.Later(40)} {
		fund := must(NewFund(viaJSON(growthFund), m))
		var wg sync.WaitGroup
		for _, maturity := range []string{"2026-04-06", "2026-05-02", "2026-05-05", "2026-06-05", "2056-02-29"} {
			wg.Go(func() {
				for from := growthFund.Start; from <= min(day(maturity), m.SpotDate); from++ {
					p := book.Policy{ID: "p", Value: 900, ValueDate: from, Guarantee: 1000, Maturity: day(maturity), Count: 1}
					got, want := must(fund.Standing(p)), must(Trade(growthFund.Trade(p), m))
					if got.Value != want.Underlying || got.Ended != want.Ended() || got.Due != want.Due || got.Ended && got.Paid != *want.Paid {
						t.Errorf("%+v stands as %+v, its trade as %+v", p, got, want)
					}
					if unit := must(fund.Unit(p.Maturity)); !got.Ended {
						near(t, "the weight", unit.Weights[0].Current, want.Contract.Fund.Weights[0].Current)
						if !slices.Equal(unit.Rebalances, want.Contract.Fund.Rebalances) {
							t.Errorf("%+v has other rebalancings than its trade", p)
						}
					}
				}
			})
		}
		wg.Wait()
		testkit.Found(t, fund.Findings(), "close-carried")
	}
}

func TestBadPolicies(t *testing.T) {
	fund := must(NewFund(growthFund, marketOn("2026-05-05")))
	for want, dates := range map[string][2]string{
		"before the fund's start":  {"2026-01-02", "2030-01-01"},
		"before value_date":        {"2026-03-02", "2026-03-01"},
		"after the valuation date": {"2026-05-06", "2030-01-01"},
		"years to maturity":        {"2026-03-02", "2230-01-01"},
	} {
		_, err := fund.Standing(book.Policy{Value: 1, ValueDate: day(dates[0]), Maturity: day(dates[1])})
		testkit.Refused(t, err, want)
	}
}

func BenchmarkStanding(b *testing.B) {
	fund := must(NewFund(growthFund, marketOn("2026-12-31")))
	p := book.Policy{Value: 1, Maturity: day("2040-01-01")}
	for i := 0; b.Loop(); i++ {
		p.ValueDate = growthFund.Start.AddDays(i % 360)
		must(fund.Standing(p))
	}
}
