package resolve

import (
	"errors"
	"maps"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/reconcile"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// The synthetic past: the dollar rises from 0.9 euros, and the pound falls from 1.2.
func euros(code string, d market.Date) float64 {
	if code == "USD" {
		return 0.9 + 0.0003*float64(d-origin)
	}
	return 1.2 - 0.0002*float64(d-origin)
}

// The euro's short rate was 1% until March, and is 2%. The dollar's is 5%.
var rateRise = day("2026-03-01")

func euroInterest(from, to market.Date) float64 {
	return 0.01*from.YearsTo(min(max(rateRise, from), to)) + 0.02*min(max(rateRise, from), to).YearsTo(to)
}

func hedgeCarry(from, to market.Date) float64 {
	return math.Exp(euroInterest(from, to) - 0.05*from.YearsTo(to))
}

// euroMarketOn has A in dollars, B in euros, and cash in euros without closes.
func euroMarketOn(date string) Market {
	plain := marketOn(date)
	model, today := plain.Model, plain.Model.Date
	model.Currency, model.Rate, model.RateModel = "EUR", market.FlatRate(0.02), &market.RateModel{MeanReversion: 0.03, Vol: 0.008}
	model.Assets[0].Currency = "USD"
	model.Assets = append(model.Assets, market.Asset{Symbol: "CASH", Spot: 1, Dividend: market.FlatRate(0), Duration: new(0.0)})
	model.Correlation = market.Correlation{Symbols: []string{"A", "B", "GBP", "USD", market.ShortRate}, Matrix: [][]float64{
		{1, 0.4, 0, -0.2, 0.1}, {0.4, 1, 0.1, 0, 0}, {0, 0.1, 1, 0.3, 0}, {-0.2, 0, 0.3, 1, -0.1}, {0.1, 0, 0, -0.1, 1},
	}}
	for _, code := range []string{"GBP", "USD"} {
		c := market.Currency{Code: code, Spot: euros(code, today), Rate: market.FlatRate(0.05), Vol: market.FlatVol(0.09)}
		model.Currencies = append(model.Currencies, c)
		h := market.History{Symbol: code}
		for _, d := range must(calendar.New(calendar.Settings{Name: calendar.Target})).TradingDays(origin, today) {
			h.Closes = append(h.Closes, market.Close{Date: d, Traded: euros(code, d)})
		}
		plain.Histories[code] = h
	}
	m := NewMarket(model)
	m.Histories, m.Currencies, m.Accruing = plain.Histories, map[string]string{"A": "USD"}, []string{"CASH"}
	m.ShortRates = map[string][]ShortRate{"": {{origin, 0.01}, {rateRise, 0.02}}, "USD": {{origin, 0.05}}, "GBP": {{origin, 0.05}}}
	return m
}

func shockedDollar(m Market, factor float64) Market {
	m.Model = m.Model.Clone()
	m.Model.Currencies[1].Spot *= factor
	return m
}

// inPence returns m with A quoted in pence.
func inPence(m Market) Market {
	m.Model = m.Model.Clone()
	m.Model.Assets[0].Currency, m.Currencies = "GBp", map[string]string{"A": "GBX"}
	return m
}

func codes(findings []market.Finding) (all []string) {
	for _, f := range findings {
		all = append(all, f.Code)
	}
	slices.Sort(all)
	return slices.Compact(all)
}

func wantCodes(t *testing.T, r Resolved, want ...string) {
	t.Helper()
	if got := codes(r.Findings); !slices.Equal(got, want) {
		t.Errorf("the findings are %v, want %v", r.Findings, want)
	}
}

var start, firstFixing, secondFixing = day("2026-01-05"), day("2026-02-05"), day("2026-03-05")

func TestEachFixingCountsAsItsOwnDayHadIt(t *testing.T) {
	m := euroMarketOn("2026-03-20")
	for keys, worth := range map[string]func(a, b float64, d market.Date) float64{
		"fx: convert":                func(a, b float64, d market.Date) float64 { return a*euros("USD", d) + b },
		"fx: quanto":                 func(a, b float64, _ market.Date) float64 { return a + b },
		"fx: hedged":                 func(a, b float64, d market.Date) float64 { return a*hedgeCarry(start, d) + b },
		"fx: hedged, currency: USD":  func(a, b float64, d market.Date) float64 { return a + b/hedgeCarry(start, d) },
		"fx: convert, currency: usd": func(a, b float64, d market.Date) float64 { return a + b/euros("USD", d) },
		"fx: convert, currency: GBP": func(a, b float64, d market.Date) float64 { return (a*euros("USD", d) + b) / euros("GBP", d) },
	} {
		on := func(d market.Date) float64 { return worth(traded("A", d), 0.5*traded("B", d), d) }
		r := resolved(t, trade(asian+", "+keys), m)
		near(t, keys+": the first fixing", r.Contract.Past[0], on(firstFixing))
		near(t, keys+": the second", r.Contract.Past[1], on(secondFixing))
		near(t, keys+": the underlying", r.Underlying, on(m.Model.Date))
		wantCodes(t, r)

		if shocked := resolved(t, trade(asian+", "+keys), shockedDollar(m, 1.25)); !slices.Equal(shocked.Contract.Past, r.Contract.Past) {
			t.Errorf("%s: a shock of the dollar moves the past to %v", keys, shocked.Contract.Past)
		}
	}
}

func TestTodaysValueIsThePricers(t *testing.T) {
	for _, m := range []Market{shockedDollar(euroMarketOn("2026-03-20"), 1.1), inPence(euroMarketOn("2026-03-20"))} {
		for _, fx := range []string{"convert", "quanto", "hedged"} {
			for _, currency := range []string{"EUR", "USD", "GBP", "GBp"} {
				r := resolved(t, trade(asian+", fx: "+fx+", currency: "+currency), m)
				near(t, fx+" in "+currency, r.Underlying, r.Contract.Underlying(func(i int) float64 {
					return m.Model.Assets[i].Spot * must(hybrid.Unit(m.Model, r.Contract, m.Model.Assets[i]))
				}))
			}
		}
	}
}

func TestAFundRebalancesAtEachDaysRate(t *testing.T) {
	m := euroMarketOn("2026-03-20")
	days := []market.Date{start, firstFixing, secondFixing, m.Model.Date}
	fund := book.Fund{
		Name: "f", Weights: book.Amounts{"A": 0.5, "B": 0.3, "CASH": 0.2}, Start: start, Rebalance: book.Interval{Period: book.Monthly},
		Fee: 0.012, Dividends: book.PaidOut,
	}
	policy := book.Policy{ID: "p", Value: 1000, Guarantee: 900, Maturity: day("2027-01-05"), Count: 1}
	for fx, currency := range map[product.FX]func(from, to market.Date) float64{
		"convert": func(from, to market.Date) float64 { return euros("USD", to) / euros("USD", from) },
		"quanto":  func(_, _ market.Date) float64 { return 1 },
		"hedged":  hedgeCarry,
	} {
		value, inA := 1000.0, 0.0
		for i, to := range days[1:] {
			from := days[i]
			inA = value * 0.5 * traded("A", to) / traded("A", from) * currency(from, to)
			value = inA + value*(0.3*traded("B", to)/traded("B", from)+0.2*math.Exp(euroInterest(from, to)))
		}
		fee := math.Exp(-0.012 * start.YearsTo(m.Model.Date))
		fund.FX = fx
		r := resolved(t, fund.Trade(policy), m)
		near(t, string(fx), r.Contract.Fund.Value, value*fee)
		near(t, string(fx)+": the weight", r.Contract.Fund.Weights[0].Current, inA/value)
		wantCodes(t, r, "past-accrued")

		shared := must(NewFund(fund, m))
		if got := must(shared.Standing(policy)).Value; got != r.Contract.Fund.Value || shared.FX() != fx {
			t.Errorf("%s: the policy is worth %v under %q, and its trade %v", fx, got, shared.FX(), r.Contract.Fund.Value)
		}

		shock := shockedDollar(m, 1.25)
		if fx == "convert" {
			value, inA = value+0.25*inA, 1.25*inA
		}
		shock.Model.Rate = market.FlatRate(0.1) // which must leave the past alone
		r = resolved(t, fund.Trade(policy), shock)
		near(t, string(fx)+", shocked", r.Contract.Fund.Value, value*fee)
		near(t, string(fx)+", shocked: the weight", r.Contract.Fund.Weights[0].Current, inA/value)
	}
	fund.Currency = "USD"
	_, err := NewFund(fund, m)
	testkit.Refused(t, err, "the fund is in USD", "EUR")
}

func TestInitialLevelsAreConvertedAtTheStart(t *testing.T) {
	const note = "product: note, notional: 100, start: 2026-01-05, maturity: 2026-07-06, fx: convert, "
	m := euroMarketOn("2026-03-20")
	level, now := 100.4*euros("USD", start), traded("A", m.Model.Date)*euros("USD", m.Model.Date)
	for keys, want := range map[string][]string{
		"symbols: [A]":                            nil,
		"initial: {A: 100.4}":                     {"initial-converted"},
		"initial: {A: 90.48048}, converted: true": nil,
	} {
		r := resolved(t, trade(note+keys), m)
		near(t, keys, r.Initial["A"], level)
		near(t, keys+": the figure", r.Underlying, now/level)
		wantCodes(t, r, want...)
	}
	for keys, remedy := range map[string]string{
		"initial: {A: 90.5}": "add converted", "initial: {A: 100.4}, converted: true": "remove converted",
	} {
		doubted := m
		doubted.Doubted = []string{Doubts([]book.Trade{trade(note + keys)}, m)[0].Doubt}
		_, err := Trade(trade(note+keys), doubted)
		testkit.Refused(t, err, "initial level of A", remedy)
	}
	_, err := Trade(trade(strings.Replace(note, "01-05", "04-01", 1)+"initial: {A: 100}"), m)
	testkit.Refused(t, err, "still to come", "converted: true")
}

func TestStatedPricesAreConvertedAndStatedValuesAreNot(t *testing.T) {
	const stated = ", fx: convert, past_fixings: [{date: 2026-02-05, prices: {A: 104, B: 78}}, {date: 2026-03-05, value: 137}]"
	r := resolved(t, trade(asian+stated), euroMarketOn("2026-03-20"))
	near(t, "the prices", r.Contract.Past[0], 104*euros("USD", firstFixing)+39)
	near(t, "the value", r.Contract.Past[1], 137)
}

func TestADayWithoutARateTakesTheLastBefore(t *testing.T) {
	terms := trade(asian + ", fx: convert")
	r := resolved(t, terms, without(euroMarketOn("2026-03-20"), "USD", "2026-02-04", "2026-02-05"))
	near(t, "the fixing", r.Contract.Past[0], traded("A", firstFixing)*euros("USD", firstFixing-2)+0.5*traded("B", firstFixing))
	wantCodes(t, r, "exchange-rate-carried")
	if f := r.Findings[0]; f.Severity != market.Warning || f.Symbol != "USD" {
		t.Errorf("got %+v", f)
	}

	// The ECB sets no rate on Easter Monday, when New York trades.
	if r = resolved(t, terms, euroMarketOn("2026-04-20")); len(r.Findings) != 1 || r.Findings[0].Severity != market.Note {
		t.Errorf("got %+v", r.Findings)
	}
	_, err := Trade(terms, without(euroMarketOn("2026-03-20"), "USD", "2026-01-25", "2026-02-05"))
	testkit.Refused(t, err, "USD has no exchange rate", "2026-02-05")
}

func TestRatesAreKeptAsFirstSeenAndCanBeCorrected(t *testing.T) {
	for _, keys := range []string{asian, onFund + "dividends: paid-out"} {
		terms, m := trade(keys+", fx: convert"), euroMarketOn("2026-03-20")
		first := resolved(t, terms, m)
		want := Close{Symbol: "USD", Date: firstFixing, Price: euros("USD", firstFixing), Source: TradedClose, SeenOn: m.Model.Date}
		if !slices.Contains(first.Closes, want) {
			t.Fatalf("it rests on %v", first.Closes)
		}
		keeper := NewKeeper(m)
		keeper.Add(terms, first)
		m.Seen = viaJSON(keeper.Seen())

		restated := resolved(t, terms, edited(m, "USD", func(c *market.Close) {
			if c.Date == firstFixing {
				c.Traded = 1
			}
		}))
		wantCodes(t, restated, "fixing-restated")
		cutShort := resolved(t, terms, without(m, "USD", "2026-01-01", "2026-03-10"))
		if !reflect.DeepEqual(restated.Contract, first.Contract) || !reflect.DeepEqual(cutShort.Contract, first.Contract) {
			t.Errorf("the contract was %+v, and is %+v or %+v", first.Contract, restated.Contract, cutShort.Contract)
		}

		m.Caveats = map[string]reconcile.Caveats{"USD": {Corrections: []reconcile.Correction{{Date: firstFixing, Price: 1}}}}
		asIfFiled := edited(euroMarketOn("2026-03-20"), "USD", func(c *market.Close) {
			if c.Date == firstFixing {
				c.Traded = 1
			}
		})
		if got, want := resolved(t, terms, m).Contract, resolved(t, terms, asIfFiled).Contract; !reflect.DeepEqual(got, want) {
			t.Errorf("corrected, it is %+v, want %+v", got, want)
		}
	}
}

func TestAHeldCurrencyMovesWithItsFixings(t *testing.T) {
	m := shockedDollar(euroMarketOn("2026-03-05"), 1.25)
	m.Held = Held{After: secondFixing - 1, Symbols: []string{"USD"}}
	r := resolved(t, trade(asian+", fx: convert"), m)
	near(t, "the held fixing", r.Contract.Past[1], r.Underlying)
	near(t, "the one before", r.Contract.Past[0], traded("A", firstFixing)*euros("USD", firstFixing)+0.5*traded("B", firstFixing))
}

func TestWhatIsMissingFailsByName(t *testing.T) {
	m := euroMarketOn("2026-03-20")
	_, err := Trade(trade(asian), m)
	testkit.Refused(t, err, "A is quoted in USD", "EUR", "add the key fx")
	_, err = Trade(trade(asian+", fx: quanto, currency: CHF"), m)
	testkit.Refused(t, err, "CHF", "market.currencies")

	m.Model = m.Model.Clone()
	m.Model.Currencies[1].Vol = nil
	_, err = Trade(trade(asian+", fx: quanto"), m)
	testkit.Refused(t, err, "no vol for the currency USD")
	resolved(t, trade(asian+", fx: hedged"), m)

	m.Model.Currencies = m.Model.Currencies[:1]
	_, err = Trade(trade(asian+", fx: quanto"), m)
	if lack, _ := errors.AsType[*NoAssetError](err); lack == nil || *lack != (NoAssetError{"USD", true}) {
		t.Errorf("got %v", err)
	}
	// One that has ended needs only the past, and one that holds nothing foreign needs nothing.
	r := resolved(t, trade("product: basket, option: call, strike: 90, maturity: 2026-03-05, units: {A: 1}, fx: convert"), m)
	near(t, "the payment", *r.Paid, traded("A", secondFixing)*euros("USD", secondFixing)-90)
	r = resolved(t, trade("product: basket, option: call, strike: 90, maturity: 2027-03-05, units: {B: 1}, fx: convert, currency: eur"), m)
	if c := r.Contract; c.FX != "" || c.Currency != "" {
		t.Errorf("got %+v", c)
	}
}

func TestHedgesAndListedOptionsAreInTheirSymbolsCurrency(t *testing.T) {
	m := euroMarketOn("2026-03-20")
	m.Dividends = map[string][]market.Dividend{"A": {{Date: firstFixing, Amount: 2}}}
	spot := traded("A", m.Model.Date)
	for _, c := range []struct {
		keys, currency   string
		m                Market
		underlying, cash float64
	}{
		{"product: share, symbol: A, start: 2026-01-05", "USD", m, spot, 2},
		{"product: share, symbol: A, start: 2026-01-05", "GBP", inPence(m), spot / 100, 0.02},
		{
			"product: share, symbol: A, start: 2026-01-05, fx: convert", "", m,
			spot * euros("USD", m.Model.Date), 2 * euros("USD", firstFixing),
		},
		{"product: future, symbol: A, maturity: 2026-07-06, strike: 100", "USD", m, spot, 0},
		{"occ: A260706C00110000", "USD", m, 100 * spot, 0},
		{"product: cash, currency: USD", "USD", m, 0, 0},
		{"product: bond, currency: GBP, maturity: 2027-01-04", "GBP", m, 0, 0},
	} {
		r := resolved(t, trade(c.keys), c.m)
		if r.Contract.Currency != c.currency {
			t.Errorf("%s is in %q", c.keys, r.Contract.Currency)
		}
		near(t, c.keys, r.Underlying, c.underlying)
		near(t, c.keys+": its cash", r.CashPaid(), c.cash)
		again := must(RequestFor(trade(c.keys), r, c.m, price.Method{}))
		if got := resolved(t, again.Trades[0], MarketOf(again)).Contract; !reflect.DeepEqual(got, r.Contract) {
			t.Errorf("%s: its request gives %+v, want %+v", c.keys, got, r.Contract)
		}
	}
}

func TestPenceCountAsHundredths(t *testing.T) {
	const onA = "product: asian, option: call, start: 2026-01-05, maturity: 2026-07-06, fixings: monthly, units: {A: 1}, currency: GBP, "
	m := inPence(euroMarketOn("2026-03-20"))
	r := resolved(t, trade(onA+"strike: 1"), m)
	near(t, "the fixing", r.Contract.Past[0], traded("A", firstFixing)/100)
	wantCodes(t, r)
	wantCodes(t, resolved(t, trade(onA+"strike: 105"), m), "out-of-scale")
}

func TestAFundWithoutClosesAccrues(t *testing.T) {
	const cash = "product: rebalanced, option: put, strike: 100, start: 2026-01-05, maturity: 2027-01-05, value: 100, " +
		"weights: {CASH: 1}, rebalance: monthly"
	m := euroMarketOn("2026-03-19")
	m.ShortRates = nil
	first := resolved(t, trade(cash), m)
	near(t, "on today's curve", first.Underlying, 100*math.Exp(0.02*start.YearsTo(m.Model.Date)))
	wantCodes(t, first, "past-accrued", "short-rate-assumed")
	near(t, "a day later, with its spot held", resolved(t, trade(cash), m.Later(1)).Underlying, first.Underlying)

	// The next run's curve is higher, which changes nothing that has accrued.
	next := euroMarketOn("2026-03-20")
	next.ShortRates, next.OvernightRates[""], next.Seen = nil, 0.03, viaJSON(NewKeeper(m).Seen())
	near(t, "in the next run", resolved(t, trade(cash), next).Underlying, first.Underlying*math.Exp(0.02/365))

	m = euroMarketOn("2026-03-20")
	const option = "product: basket, option: call, strike: 1, start: 2026-01-05, maturity: 2027-01-05, "
	near(t, "a ratio", resolved(t, trade(option+"notional: 1, symbols: [CASH]"), m).Underlying, math.Exp(euroInterest(start, m.Model.Date)))
	for _, keys := range []string{option + "units: {CASH: 1}", option + "notional: 1, initial: {CASH: 1}", "product: share, symbol: CASH"} {
		_, err := Trade(trade(keys), m)
		testkit.Refused(t, err, "CASH has no closes", "notional")
	}
}

func TestAFixingOnASymbolsOwnHolidayTakesItsLastClose(t *testing.T) {
	holed := without(marketOn("2026-03-20"), "B", "2026-03-05", "2026-03-05")
	m := holed
	m.Calendar.Symbols = []calendar.Listing{{Symbols: []string{"B"}, Name: "nyse", Holidays: []market.Date{secondFixing}}}
	r := resolved(t, trade(asian), m)
	near(t, "the fixing", r.Contract.Past[1], traded("A", secondFixing)+0.5*traded("B", secondFixing-1))
	wantCodes(t, r, "exchange-shut")
	checkRequest(t, trade(asian), r, m)
	_, err := Trade(trade(asian), holed)
	testkit.Refused(t, err, "B has no close on 2026-03-05")

	fund := trade(onFund + "dividends: paid-out")
	r, carried := resolved(t, fund, m), resolved(t, fund, holed)
	near(t, "the fund", r.Underlying, carried.Underlying)
	wantCodes(t, r, "exchange-shut")
	wantCodes(t, carried, "close-carried")
}

// abroad lists ways in which the terms of everyProduct can meet the euro market.
var abroad = []string{", fx: convert", ", fx: quanto", ", fx: hedged", ", fx: convert, currency: GBP", ", fx: hedged, currency: USD"}

func TestEveryProductCanBeRestatedAcrossCurrencies(t *testing.T) {
	states := map[State]bool{}
	for _, date := range []string{"2026-03-05", "2026-05-16", "2026-07-06", "2026-07-08"} {
		base := euroMarketOn(date)
		for _, m := range []Market{base, shockedDollar(base, 1.07).Later(1), inPence(splitA(base, "2026-03-10", 3, false))} {
			for _, keys := range everyProduct {
				for _, how := range abroad {
					terms := trade(keys + how)
					r := resolved(t, terms, m)
					states[r.State] = true
					checkRequest(t, terms, r, m)
				}
			}
		}
	}
	if len(states) != 7 {
		t.Errorf("only %v were reached", states)
	}
}

// Converting is the same as holding a share whose closes were in euros all along.
func TestEveryConvertedProductIsOneOnConvertedCloses(t *testing.T) {
	for _, date := range []string{"2026-03-20", "2026-05-15", "2026-07-07"} {
		m := without(euroMarketOn(date), "USD", "2026-07-03", "2026-07-03") // New York is shut, so A has no close to convert
		dollar := m.moneyOf("USD", must(calendar.New(m.Calendar)))
		local := edited(m, "A", func(c *market.Close) {
			i := dollar.search(c.Date+1) - 1
			c.Traded, c.Adjusted = c.Traded*dollar.closes[i].Traded, c.Adjusted*dollar.closes[i].Traded
		})
		local.Model, local.Spots, local.Currencies = m.Model.Clone(), maps.Clone(m.Spots), nil
		local.Spots["A"] *= m.Spots["USD"]
		local.Model.Assets[0].Spot, local.Model.Assets[0].Currency = local.Spots["A"], ""
		for _, keys := range everyProduct {
			got, want := resolved(t, trade(keys+", fx: convert, converted: true"), m), resolved(t, trade(keys), local)
			if got.State != want.State || len(got.Contract.Past) != len(want.Contract.Past) {
				t.Fatalf("%s on %s stands as %+v, want %+v", keys, date, got, want)
			}
			near(t, keys, got.Underlying, want.Underlying)
			near(t, keys+": its cash", got.CashPaid(), want.CashPaid())
			for i, x := range want.Contract.Past {
				near(t, keys+": its past", got.Contract.Past[i], x)
			}
		}
	}
}

func TestAFormulaReadsAHedgedPriceWithItsCarry(t *testing.T) {
	const pays = "product: formula, formula: 'on fixings: pay price[A]', fixings: monthly, " +
		"start: 2026-01-05, maturity: 2026-07-06, fx: hedged, "
	for keys, size := range map[string]float64{"units: {A: 3}": 1, "notional: 2, symbols: [A]": 2, "notional: 2, initial: {A: 100}": 2} {
		r := resolved(t, trade(pays+keys), euroMarketOn("2026-03-20"))
		near(t, keys, r.CashFlows[0].Amount, size*traded("A", firstFixing)*hedgeCarry(start, firstFixing))
	}
}

func TestAMarketCutDownToItsNeedsResolvesTheSame(t *testing.T) {
	for _, date := range []string{"2026-03-31", "2026-07-07"} {
		for _, keys := range everyProduct {
			for _, how := range abroad {
				terms, m := trade(keys+how), euroMarketOn(date)
				want := resolved(t, terms, m)
				needs := book.Book{Trades: []book.Trade{terms}}.CurrencyNeeds(day(date), "EUR", m.Currencies)
				unneeded := func(c market.Currency) bool { return !slices.Contains(needs.Model, c.Code) }
				m.Model.Currencies = slices.DeleteFunc(m.Model.Currencies, unneeded)
				maps.DeleteFunc(m.ShortRates, func(code string, _ []ShortRate) bool { return needs.ShortRates[code].IsZero() })
				for _, code := range []string{"GBP", "USD"} {
					from, needed := needs.History[code]
					if !needed {
						from = day(date) + 1
					}
					m = without(m, code, "2026-01-01", (from - 1).String())
				}
				if got := resolved(t, viaJSON(terms), viaJSON(must(m.Select(terms.Symbols())))); !reflect.DeepEqual(got, want) {
					t.Errorf("%s on %s: got %+v, want %+v", keys+how, date, got, want)
				}
			}
		}
	}
}
