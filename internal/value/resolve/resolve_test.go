package resolve

import (
	"context"
	"errors"
	"math"
	"reflect"
	"testing"

	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// The sum of onUnits is 140 + 0.075 a day, and its monthly fixings are on days 35, 63, 95, 124, 155 and 186.

func TestPastFixings(t *testing.T) {
	r := resolved(t, trade(asian+", past_fixings: [{date: 2026-04-05, value: 7}, {date: 2026-06-05, value: 9}]"), marketOn("2026-05-05"))
	if len(r.Contract.Past) != 4 || len(r.Contract.Fixings) != 2 || r.Fixings[2].Source != Stated || r.Fixings[3].Source != TradedClose {
		t.Fatalf("got %+v", r)
	}
	for i, want := range []float64{142.625, 144.725, 7, 149.3} {
		near(t, "a fixing", r.Contract.Past[i], want)
	}
	near(t, "the next fixing", r.Contract.Fixings[0], 31.0/365)
	near(t, "the underlying", r.Underlying, 149.3)
	testkit.Found(t, r.Findings, "fixing-not-yet-made", "fixing-far-from-closes")

	_, err := Trade(trade(asian+", past_fixings: [{date: 2026-03-09, value: 7}]"), marketOn("2026-05-05"))
	testkit.Refused(t, err, "2026-03-09 is not a fixing day", "2026-03-05")

	r = resolved(t, trade(onUnits+"product: asian, option: put, strike: 1, fixings: 6, past_fixings: [{date: 2026-02-05, value: 7}]"), marketOn("2026-02-09"))
	near(t, "a count's fixing of the 4th", r.Contract.Past[0], 7)
	testkit.Found(t, r.Findings, "out-of-scale", "fixing-matched", "fixing-far-from-closes")
}

func TestMissingFixingsAreNamed(t *testing.T) {
	m := without(marketOn("2026-05-06"), "B", "2026-03-01", "2026-04-10")
	_, err := Trade(trade(asian), m)
	testkit.Refused(t, err, "2026-03-05, 2026-04-06", "B has no close on 2026-03-05", "past_fixings")

	m = edited(marketOn("2026-05-06"), "A", func(c *market.Close) { c.Traded = 0 })
	_, err = Trade(trade(asian), m)
	testkit.Refused(t, err, "allow_adjusted_fixings")
	m.AllowAdjustedFixings = true
	r := resolved(t, trade(asian), m)
	near(t, "the first fixing", r.Contract.Past[0], 103.5*math.Exp(-0.03*90/365)+39.125)
	testkit.Found(t, r.Findings, "adjusted-fixings")

	_, err = Trade(trade(asian), edited(m, "A", func(c *market.Close) { c.Adjusted /= 4 }))
	testkit.Refused(t, err, "later split")
}

func TestAsianWithEveryFixingPast(t *testing.T) {
	for _, last := range []string{"2026-03-02", "2026-03-03"} {
		terms, m := stated("date: 2026-03-03,", "product: asian, units: {A: 1}, maturity: 0.25, fixings: [2026-02-02, "+last+"], "+
			"past_fixings: [{date: 2026-02-02, value: 105}, {date: "+last+", value: 115}]")
		got := must(price.Pricer{}.Price(context.Background(), resolved(t, terms, m).Contract, m.Model, price.Method{}))
		near(t, "the price", got.Price.Value, 10*math.Exp(-0.05*0.25))
	}
}

func TestFixingsAreKeptAsFirstSeen(t *testing.T) {
	terms := trade(asian)
	seenAfter := func(m Market) Seen {
		k := NewKeeper(m)
		k.Add(terms, resolved(t, terms, m))
		return viaJSON(k.Seen())
	}
	// On the day, the history does not yet hold A's close, and the spot is a little off it.
	first := without(marketOn("2026-03-05"), "A", "2026-03-05", "2026-03-05")
	first.Spots["A"] = 106
	r := resolved(t, terms, first)
	near(t, "the day's fixing", r.Contract.Past[1], 106+38.425)
	testkit.Found(t, r.Findings, "fixing-at-spot")

	second := marketOn("2026-03-06")
	second.Seen = seenAfter(first)
	r = resolved(t, terms, second)
	near(t, "the fixing at its close", r.Contract.Past[1], 144.725)
	testkit.Found(t, r.Findings, "fixing-confirmed")

	third := edited(without(marketOn("2026-03-09"), "B", "2026-01-01", "2026-02-28"), "A", func(c *market.Close) {
		if c.Date == day("2026-03-05") {
			c.Traded = 105
		}
	})
	third.Seen = seenAfter(second)
	later := resolved(t, terms, third)
	testkit.Found(t, later.Findings, "fixing-restated")
	if !reflect.DeepEqual(later.Contract.Past, r.Contract.Past) || !reflect.DeepEqual(seenAfter(third), third.Seen) {
		t.Errorf("the fixings became %v, from %v", later.Contract.Past, r.Contract.Past)
	}
}

func TestScenariosLeaveFixingsAlreadyMade(t *testing.T) {
	for _, m := range []Market{marketOn("2026-03-05"), without(marketOn("2026-03-05"), "A", "2026-03-05", "2026-03-05")} {
		r := resolved(t, trade(asian), shockedA(m, 1.1))
		near(t, "today's fixing", r.Contract.Past[1], 144.725)
		near(t, "the underlying", r.Underlying, 106.3*1.1+38.425)
	}
	// A day's step holds the spots, even where the history already has the next close.
	m := marketOn("2026-03-04")
	m.Histories = marketOn("2026-03-20").Histories
	r := resolved(t, trade(asian), m.Later(1))
	near(t, "the fixing passed", r.Contract.Past[1], 144.65)
	if r.Fixings[1].Source != HeldSpot || len(r.Closes) != 2 {
		t.Errorf("got %+v and %+v", r.Fixings, r.Closes)
	}
}

func TestWhatEachProductPaid(t *testing.T) {
	const barrier = "product: barrier, option: call, strike: 140, fixings: monthly, barrier: "
	geometric := math.Pow(142.625*144.725*147.125*149.3*151.625*153.95, 1.0/6)
	for keys, want := range map[string]float64{
		"product: basket, option: call, strike: 140":                                                13.95,
		"product: basket, option: put, strike: 140":                                                 0,
		"product: basket, option: put, strike: 140, past_fixings: [{date: 2026-07-06, value: 131}]": 9,
		"product: best-of, option: call, strike: 100":                                               18.6,
		"product: worst-of, option: put, strike: 40":                                                4.65,
		"product: asian, option: call, strike: 140, fixings: monthly":                               0.075 * 658 / 6,
		"product: asian, option: call, strike: 140, fixings: monthly, average: geometric":           geometric - 140,
		"product: lookback, option: call, strike: 140, fixings: monthly":                            13.95,
		"product: lookback, option: put, strike: 150, fixings: monthly":                             7.375,
		barrier + "{type: up-and-in, level: 149.3}":                                                 13.95,
		barrier + "{type: up-and-in, level: 154}":                                                   0,
		barrier + "{type: down-and-out, level: 142.6}":                                              13.95,
		barrier + "{type: down-and-in, level: 142.625}":                                             13.95,
	} {
		terms := trade(onUnits + keys)
		onTheDay := resolved(t, terms, shockedA(marketOn("2026-07-06"), 2))
		noChains := marketOn("2026-07-07")
		noChains.Model.Assets, noChains.Spots = nil, nil
		after := resolved(t, terms, noChains)
		if onTheDay.State != Expired || after.State != Expired || after.EndedOn != day("2026-07-06") {
			t.Fatalf("%s: %+v, then %+v", keys, onTheDay, after)
		}
		near(t, keys+": the price on the day", onTheDay.Due, want)
		near(t, keys+": paid", *after.Paid, want)
		near(t, keys+": the price after", after.Due, 0)
	}
}

func TestExpiryOnAHolidayPaysOnTheLastClose(t *testing.T) {
	r := resolved(t, trade("product: basket, option: call, strike: 100, units: {A: 1}, maturity: 2026-07-04"), marketOn("2026-07-06"))
	near(t, "paid", *r.Paid, 18.2) // on Thursday the 2nd
}

func TestBarrierStates(t *testing.T) {
	const barrier = onUnits + "product: barrier, option: call, strike: 140, fixings: monthly, barrier: {level: 144.725, type: "
	m := without(marketOn("2026-05-06"), "A", "2026-03-06", "2026-05-06") // later fixings no longer matter
	if r := resolved(t, trade(barrier+"up-and-in}"), m); r.State != KnockedIn || r.Ended() {
		t.Errorf("got %+v", r)
	}
	m.Model.Assets = nil
	if r := resolved(t, trade(barrier+"up-and-out}"), m); r.State != KnockedOut || *r.Paid != 0 || r.EndedOn != day("2026-03-05") {
		t.Errorf("got %+v", r)
	}
	_, err := Trade(trade(barrier+"up-and-in}"), m)
	if lacking, ok := errors.AsType[*NoAssetError](err); !ok || lacking.Symbol != "A" {
		t.Errorf("got %v", err)
	}
	if r := resolved(t, trade(barrier+"up-and-out}"), shockedA(marketOn("2026-03-04"), 2)); r.State != "" {
		t.Errorf("a move between fixings made it %s", r.State)
	}
}

func TestNotYetStarted(t *testing.T) {
	m := marketOn("2026-01-02")
	if r := resolved(t, trade(asian), m); r.State != ForwardStarting || len(r.Contract.Fixings) != 6 {
		t.Errorf("got %+v", r)
	}
	_, err := Trade(trade(onFund), m)
	testkit.Refused(t, err, "forward-starting", "2026-01-05")
}

func TestCurrenciesThatTheMarketDoesNotKnowOfAreRefused(t *testing.T) {
	m := marketOn("2026-02-02")
	_, err := Trade(trade(asian+", currency: EUR"), m)
	testkit.Refused(t, err, "EUR", "market.currencies")
	m.Model.Currency, m.Currencies = "GBP", map[string]string{"A": "GBP", "B": "GBp"}
	_, err = Trade(trade(asian), m)
	testkit.Refused(t, err, "B is quoted in GBp")
}

func TestEveryStateCanBeRestatedAsARequest(t *testing.T) {
	states := map[State]bool{}
	for d := day("2026-01-20"); d <= day("2026-07-08"); d++ {
		if d < day("2026-07-01") && d%5 != 0 {
			continue
		}
		base := marketOn(d.String())
		for _, m := range []Market{base, shockedA(base, 1.07), base.Later(1), splitA(base, "2026-03-10", 3, false)} {
			for _, keys := range everyProduct {
				terms := trade(keys)
				r := resolved(t, terms, m)
				states[r.State] = true
				checkRequest(t, terms, r, m)
			}
		}
	}
	if len(states) != 7 {
		t.Errorf("only %v were reached", states)
	}
}

func TestACutDownMarketSurvivesJSON(t *testing.T) {
	m := splitA(marketOn("2026-05-05"), "2026-03-10", 3, true).Later(1)
	for _, keys := range everyProduct {
		terms := trade(keys)
		want := resolved(t, terms, m)
		if got := viaJSON(resolved(t, viaJSON(terms), viaJSON(must(m.Select(terms.Symbols()))))); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, want %+v", keys, got, want)
		}
	}
}

func TestNeedsAreEnough(t *testing.T) {
	for _, date := range []string{"2026-03-31", "2026-07-07"} {
		for _, keys := range append([]string{onFund + "value_date: 2026-03-31"}, everyProduct...) {
			terms, m := trade(keys), marketOn(date)
			want := resolved(t, terms, m)
			needs := book.Book{Trades: []book.Trade{terms}}.Needs(day(date))
			if (len(needs.Model) == 0) != (date == "2026-07-07" || want.State == Exercised) {
				t.Errorf("%s on %s needs a model of %v", keys, date, needs.Model)
			}
			m.Model = must(m.Model.Select(needs.Model))
			for symbol := range m.Histories {
				from, ok := needs.History[symbol]
				if !ok {
					from = day(date) + 1
				}
				m = without(m, symbol, "2026-01-01", (from - 1).String())
			}
			if got := resolved(t, terms, m); !reflect.DeepEqual(got, want) {
				t.Errorf("%s on %s: got %+v, want %+v", keys, date, got, want)
			}
		}
	}
}
