package resolve

import (
	"math"
	"slices"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// withRatios returns the market of a day on which A has closed at these ratios of 100 on these days, and at 100 otherwise.
func withRatios(date string, ratios map[string]float64) Market {
	m := edited(marketOn(date), "A", func(c *market.Close) {
		c.Traded = 100
		if x, ok := ratios[c.Date.String()]; ok {
			c.Traded = 100 * x
		}
		c.Adjusted = c.Traded
	})
	closes := m.Histories["A"].Closes
	m.Model.Assets[0].Spot, m.Spots["A"] = closes[len(closes)-1].Traded, closes[len(closes)-1].Traded
	return m
}

const phoenix = "product: autocall, notional: 1000, start: 2026-01-05, maturity: 2026-07-06, symbols: [A], fixings: monthly, " +
	"coupon: [1%, 2%, 3%, 4%, 5%, 6%], coupon_level: 80%, memory: true, call_level: 105%, first_call: 3, "

func sameFlows(t *testing.T, got []CashFlow, want ...CashFlow) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(a, b CashFlow) bool {
		return a.Date == b.Date && a.Kind == b.Kind && math.Abs(a.Amount-b.Amount) < 1e-9
	}) {
		t.Errorf("the cash flows are %v, want %v", got, want)
	}
}

func coupon(date string, amount float64) CashFlow {
	return CashFlow{Date: day(date), Amount: amount, Kind: product.Coupon}
}

func redemption(date string, amount float64) CashFlow {
	return CashFlow{Date: day(date), Amount: amount, Kind: product.Redemption}
}

func TestAPhoenixRemembersAndIsCalled(t *testing.T) {
	// It is above the call level too early, misses two coupons, and is called exactly at the level.
	path := map[string]float64{"2026-02-05": 1.2, "2026-03-05": 0.79, "2026-04-06": 0.7, "2026-05-05": 1.05}
	r := resolved(t, trade(phoenix), withRatios("2026-04-20", path))
	sameFlows(t, r.CashFlows, coupon("2026-02-05", 10))
	if want := []record.Carried{{Name: "coupons missed", Value: 0.05}}; !slices.Equal(r.Carried, want) || r.State != "" {
		t.Errorf("it carries %v in the state %q, want %v", r.Carried, r.State, want)
	}

	r = resolved(t, trade(phoenix), withRatios("2026-05-05", path))
	sameFlows(t, r.CashFlows, coupon("2026-02-05", 10), coupon("2026-05-05", 90), redemption("2026-05-05", 1000))
	if r.State != Called || r.EndedOn != day("2026-05-05") {
		t.Errorf("it is %q since %s", r.State, r.EndedOn)
	}
	near(t, "what is due", r.Due, 1090)

	// Once it is called, no later close is needed.
	r = resolved(t, trade(phoenix), without(withRatios("2026-08-03", path), "A", "2026-05-06", "2026-07-31"))
	near(t, "what it paid", *r.Paid, 1100)
	near(t, "what is due", r.Due, 0)
}

func TestEachWayToWatchAKnockIn(t *testing.T) {
	const convertible = "product: autocall, notional: 1000, start: 2026-01-05, maturity: 2026-07-06, symbols: [A], fixings: monthly, strike: 90%, "
	between, atFixing := map[string]float64{"2026-03-11": 0.6, "2026-07-06": 0.72}, map[string]float64{"2026-03-05": 0.6, "2026-07-06": 0.72}
	for _, c := range []struct {
		watched string
		path    map[string]float64
		pays    float64
	}{
		{"daily", between, 800}, {"fixings", between, 1000}, {"fixings", atFixing, 800}, {"maturity", atFixing, 1000},
		{"maturity", map[string]float64{"2026-07-06": 0.45}, 500}, {"daily", map[string]float64{"2026-03-11": 0.6}, 1000},
		{"daily", map[string]float64{"2026-03-11": 0.6001, "2026-07-06": 0.72}, 1000},
	} {
		r := resolved(t, trade(convertible+"knock_in: {level: 60%, watched: "+c.watched+"}"), withRatios("2026-07-07", c.path))
		sameFlows(t, r.CashFlows, redemption("2026-07-06", c.pays))
	}
	if r := resolved(t, trade(convertible+"knock_in: {level: 60%, watched: daily}"), withRatios("2026-03-11", between)); r.State != KnockedIn {
		t.Errorf("on the day of the touch it is %q", r.State)
	}
}

func TestAPaymentThatLagsIsOwedUntilItsDay(t *testing.T) {
	terms, path := trade(phoenix+"payment_lag: 3"), map[string]float64{"2026-04-06": 1.1}
	valueOn := func(m Market) (Resolved, float64) {
		r := resolved(t, terms, m)
		m.Model.Assets[0].Vol, m.Model.Assets[0].Dividend = market.FlatVol(0), market.FlatRate(0.05)
		return r, must(price.Pricer{}.Price(t.Context(), r.Contract, m.Model, price.Method{})).Price.Value
	}
	worth := func(m Market, flows ...CashFlow) (sum float64) {
		for _, f := range flows {
			sum += f.Amount * math.Exp(-0.05*m.Model.Date.YearsTo(f.Date))
		}
		return sum
	}
	m := withRatios("2026-03-06", path)
	r, value := valueOn(m)
	sameFlows(t, r.CashFlows, coupon("2026-02-10", 10))
	sameFlows(t, r.Owed, coupon("2026-03-10", 20))
	near(t, "its value", value, worth(m, r.Owed[0], coupon("2026-04-09", 30), coupon("2026-05-08", 40), coupon("2026-06-10", 50), coupon("2026-07-09", 1060)))

	m = withRatios("2026-04-07", path)
	r, value = valueOn(m)
	if r.State != Called || r.Ended() {
		t.Errorf("it is %q, and has ended: %v", r.State, r.Ended())
	}
	near(t, "its value once called", value, worth(m, coupon("2026-04-09", 1030)))
	near(t, "what is due on the day", resolved(t, terms, withRatios("2026-04-09", path)).Due, 1030)
	near(t, "what is due after it", resolved(t, terms, withRatios("2026-04-10", path)).Due, 0)
}

func TestWhatANoteAndACliquetPaid(t *testing.T) {
	const terms = "notional: 1000, start: 2026-01-05, maturity: 2026-07-06, symbols: [A], fixings: [2026-03-05, 2026-05-05, 2026-07-06], "
	m := withRatios("2026-07-06", map[string]float64{"2026-03-05": 1.2, "2026-05-05": 0.9, "2026-07-06": 1.26})
	for keys, want := range map[string]float64{
		"product: note": 1120, "product: note, protection: 95%, participation: 2, cap: 1.1, strike: 1.02": 1110, "product: note, strike: 0": 2120,
		"product: cliquet": 350, "product: cliquet, local_floor: -3%, local_cap: 30%": 470, "product: cliquet, local_cap: 0, global_floor: -0.1": -100,
	} {
		near(t, keys, resolved(t, trade(terms+keys), m).Due, want)
	}
}

func TestInitialLevelsAreSetOnTheStart(t *testing.T) {
	terms := trade("product: worst-of, option: put, strike: 90%, notional: 100, symbols: [A, B], start: 2026-03-05, maturity: 2026-07-06")
	before := marketOn("2026-03-04")
	r := resolved(t, terms, shockedA(before, 2))
	if r.State != ForwardStarting || r.Underlying != 1 || r.Initial != nil {
		t.Errorf("before its start it stands as %+v", r)
	}
	near(t, "the level after a day's step", resolved(t, terms, shockedA(before, 2).Later(1)).Initial["A"], 2*106.2)

	// From that day on, a shock moves the spot and not the level.
	r = resolved(t, terms, shockedA(marketOn("2026-03-05"), 0.5))
	near(t, "the level", r.Initial["A"], 106.3)
	near(t, "the figure", r.Underlying, 0.5)

	_, err := Trade(terms, without(marketOn("2026-04-01"), "B", "2026-02-20", "2026-03-20"))
	testkit.Refused(t, err, "initial level", "2026-03-05", "state the levels in initial")
}

func TestSlipsInANoteAreReported(t *testing.T) {
	m := marketOn("2026-02-02")
	const note = "product: autocall, notional: 1000, start: 2026-01-05, maturity: 2026-07-13, fixings: [2026-07-06], "
	testkit.Found(t, resolved(t, trade(note+"initial: {A: 1}"), m).Findings, "out-of-scale")
	testkit.Found(t, resolved(t, trade(note+"symbols: [A], knock_in: {level: 0.6, watched: maturity}"), m).Findings, "final-figure-at-maturity")
	const sheet = "notional: 20000, start: 2026-01-05, maturity: 2026-07-06, symbols: [A], "
	for keys, doubts := range map[string]int{
		"product: autocall, fixings: monthly, coupon: 0.8":                                                1,
		"product: autocall, fixings: 6, coupon: 9%":                                                       1,
		"product: autocall, fixings: [2026-02-05, 2026-03-05], coupon: 9%":                                1,
		"product: autocall, fixings: monthly, coupon: 8%, quantity: 2000":                                 0,
		"product: autocall, fixings: 2, knock_in: {level: 110%, watched: daily}":                          1,
		"product: autocall, fixings: 2, knock_in: {level: 100%, watched: maturity}":                       0,
		"product: barrier, option: put, strike: 1, fixings: 2, barrier: {type: down-and-out, level: 1.2}": 1,
		"product: barrier, option: put, strike: 1, fixings: 2, barrier: {type: up-and-out, level: 1.2}":   0,
		"product: note, quantity: -20000":                                                                 1,
	} {
		if got := Doubts([]book.Trade{trade(sheet + keys)}, m); len(got) != doubts {
			t.Errorf("%s raises %v", keys, got)
		}
	}
	onHoliday := trade("product: note, notional: 1000, start: 2026-01-19, maturity: 2026-07-06, symbols: [A]")
	testkit.Found(t, resolved(t, onHoliday, m).Findings, "start-on-closed-day")
	fixed := trade("product: basket, option: put, strike: 100, units: {A: 1}, start: 2026-03-05, maturity: 2026-07-06")
	testkit.Found(t, resolved(t, fixed, m).Findings, "strike-already-set")
}

func TestStatedPricesBeatTheCloses(t *testing.T) {
	terms := trade(onRatios + "product: autocall, fixings: monthly, coupon: 1%, coupon_level: 90%, " +
		"past_fixings: [{date: 2026-02-05, prices: {A: 104, B: 70}}, {date: 2026-03-05, value: 89%}]")
	r := resolved(t, terms, splitA(marketOn("2026-04-06"), "2026-03-10", 2, false))
	near(t, "the first figure", r.Fixings[0].Value, 70/79.8)
	sameFlows(t, r.CashFlows, coupon("2026-04-06", 10))
}
