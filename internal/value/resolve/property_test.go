package resolve

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
)

// Random dates put starts, fixings, maturities and valuations on weekends, on holidays and on each other.
func TestRandomTermsResolveAndRestate(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(options ...string) string { return options[random.IntN(len(options))] }
	for range 1500 {
		start := day("2026-03-25").AddDays(random.IntN(14))
		term := random.IntN(25)
		within := start.AddDays(random.IntN(term + 1))
		today := start.AddDays(random.IntN(30) - 2)
		keys := fmt.Sprintf("option: %s, strike: 148, start: %s, maturity: %s, ", pick("call", "put"), start, start.AddDays(term))
		watched := "units: {A: 1, B: 0.5}, fixings: " + pick("1", "3", "40", "daily", "weekly", "monthly", fmt.Sprintf("[%s]", within))
		fund := keys + "product: rebalanced, value: 148, weights: {A: 0.3, B: 0.7}, fee: 0.01, dividends: " + pick("paid-out", "reinvested") +
			", rebalance: " + pick("daily", "weekly", "0.01", "1") + ", value_date: " + within.String() + pick("", ", current_weights: {A: 0, B: 1}")
		terms := trade(pick(
			keys+"units: {A: 1, B: -0.5}, product: "+pick("basket", "best-of", "worst-of"),
			keys+watched+", product: "+pick("asian", "lookback"),
			keys+watched+", product: barrier, barrier: {level: 147.5, type: "+pick("up", "down")+pick("-and-in}", "-and-out}"),
			fund,
		))
		m := shockedA(marketOn(today.String()), 1+float64(random.IntN(2))/10).Later(random.IntN(2) * random.IntN(5))
		if terms.ValueDate > today {
			continue
		}
		r := resolved(t, terms, m)
		if matured := terms.Maturity.Date <= m.Model.Date; r.State != KnockedOut && matured != (r.State == Expired) || !slices.IsSorted(r.Schedule) {
			t.Fatalf("%+v on %s stands as %+v", terms, m.Model.Date, r)
		}
		checkRequest(t, terms, r, m)
	}
}
