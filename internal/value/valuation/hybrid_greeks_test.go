package valuation_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/greeks"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/price"
)

func blackCall(forward, strike, variance, discount float64) float64 {
	d := math.Sqrt(variance)
	d1 := math.Log(forward/strike)/d + d/2
	return discount * (forward*distuv.UnitNormal.CDF(d1) - strike*distuv.UnitNormal.CDF(d1-d))
}

// slopeBy differentiates a formula by one of the figures that it reads.
func slopeBy(figure *float64, formula func() float64) float64 {
	const h = 1e-5
	was := *figure
	*figure = was + h
	up := formula()
	*figure = was - h
	down := formula()
	*figure = was
	return (up - down) / (2 * h)
}

func nearShare(t *testing.T, what string, got, want, share float64) {
	t.Helper()
	near(t, what, got, want, share*math.Abs(want)+1e-6)
}

// Reiner (1992), "Quanto mechanics".
func TestGreeksOfQuantoAndConvertedCalls(t *testing.T) {
	const strike, years = 95, 3
	s, x, r, rf, vol, fxVol, rho := 100.0, 0.9, 0.02, 0.04, 0.25, 0.1, -0.3
	for fx, formula := range map[string]func() float64{
		"quanto": func() float64 {
			return blackCall(s*math.Exp((rf-rho*vol*fxVol)*years), strike, vol*vol*years, math.Exp(-r*years))
		},
		"convert": func() float64 {
			return blackCall(s*x*math.Exp(r*years), strike, (vol*vol+fxVol*fxVol+2*rho*vol*fxVol)*years, math.Exp(-r*years))
		},
	} {
		g := value(t, `{market: {currency: EUR, rate: 0.02, currencies: [{code: USD, spot: 0.9, rate: 0.04, vol: 0.1}],
		  assets: [{symbol: A, spot: 100, vol: 0.25, currency: USD}], correlation_pairs: [{between: [A, USD], value: -0.3}]},
		 trades: [{id: t, product: basket, option: call, strike: 95, maturity: 3, units: {A: 1}, fx: `+fx+`}]}`,
			price.Method{}, &greeks.Options{Pairs: true}).Greeks
		for figure, got := range map[*float64]float64{
			&s: g.Delta["A"], &vol: g.Vega["A"], &x: g.FXDelta["USD"], &fxVol: g.FXVega["USD"],
			&r: g.Rho, &rf: g.ForeignRho["USD"], &rho: g.Pairs[0].Correlation,
		} {
			nearShare(t, fmt.Sprintf("%s: the derivative by the figure that is %v", fx, *figure), got, slopeBy(figure, formula), 1e-4)
		}
		nearShare(t, fx+": gamma", g.FXGamma["USD"], slopeBy(&x, func() float64 { return slopeBy(&x, formula) }), 1e-3)
		if g.KeyRates != nil || g.RateVega != nil || g.Correlation != 0 || g.Pairs[0].Symbols != [2]string{"A", "USD"} {
			t.Errorf("%s: the Greeks are %+v", fx, g)
		}
	}
}

// Merton (1973), with the bond's vol of Brigo and Mercurio (2006, appendix B).
func TestGreeksOfACallUnderHullWhite(t *testing.T) {
	const a, years = 0.05, 7.0
	r, vol, rateVol, rho := 0.03, 0.2, 0.01, 0.4
	formula := func() float64 {
		b := func(a float64) float64 { return (1 - math.Exp(-a*years)) / a }
		variance := vol*vol*years + 2*rho*vol*rateVol*(years-b(a))/a + rateVol*rateVol*(years-2*b(a)+b(2*a))/(a*a)
		return blackCall(100*math.Exp(r*years), 120, variance, math.Exp(-r*years))
	}
	g := value(t, `{market: {rate: 0.03, rate_model: {mean_reversion: 0.05, vol: 0.01}, assets: [{symbol: A, spot: 100, vol: 0.2}],
	  correlation_pairs: [{between: [A, rate], value: 0.4}]},
	 trades: [{id: t, product: basket, option: call, strike: 120, maturity: 7, units: {A: 1}}]}`,
		price.Method{}, &greeks.Options{Pairs: true, KeyRates: new(true)}).Greeks
	nearShare(t, "the rate's vega", *g.RateVega, slopeBy(&rateVol, formula), 1e-5)
	nearShare(t, "vega", g.Vega["A"], slopeBy(&vol, formula), 1e-5)
	nearShare(t, "correlation with the rate", g.Pairs[0].Correlation, slopeBy(&rho, formula), 1e-5)
	nearShare(t, "rho", g.Rho, slopeBy(&r, formula), 1e-5)
	// Only the 7-year rate counts, and that is three fifths of the 5-year key rate and two fifths of the 10-year one.
	if len(g.KeyRates) != 4 {
		t.Fatalf("the key rates are %v", g.KeyRates)
	}
	for i, share := range []float64{0, 0, 0.6, 0.4} {
		nearShare(t, g.KeyRates[i].Name(), g.KeyRates[i].Rho, share*g.Rho, 1e-5)
	}
}

// A call that is sure to be exercised is the fund, less a bond that pays the strike.
func TestABondFundHasRhoAndNoVega(t *testing.T) {
	g := value(t, `{market: {rate: 0.03, rate_model: {mean_reversion: 0.05, vol: 0.01}, assets: [{symbol: B, spot: 100, duration: 20}]},
	 trades: [{id: t, product: basket, option: call, strike: 10, maturity: 2, units: {B: 1}}]}`, price.Method{}, &greeks.Options{KeyRates: new(true)}).Greeks
	ofStrike := 2 * 10 * math.Exp(-0.06)
	nearShare(t, "delta", g.Delta["B"], 1, 1e-6)
	nearShare(t, "rho", g.Rho, -20*100+ofStrike, 1e-6)
	if len(g.Vega) > 0 || len(g.KeyRates) != 5 {
		t.Fatalf("the vegas are %v, and the key rates %v", g.Vega, g.KeyRates)
	}
	for i, want := range []float64{0, ofStrike, 0, 0, -2000} {
		nearShare(t, g.KeyRates[i].Name(), g.KeyRates[i].Rho, want, 1e-6)
	}
}

const mixedBook = `{market: {currency: EUR, rate: <rho>, rate_model: {mean_reversion: 0.03, vol: <rate vega>},
  currencies: [{code: USD, spot: <USD delta>, rate: <USD rho>, vol: <USD vega>}, {code: GBP, spot: <GBP delta>, rate: 0.035, vol: 0.07}],
  assets: [{symbol: E, spot: 50, vol: 0.2}, {symbol: U, spot: <U delta>, vol: <U vega>, currency: USD},
   {symbol: L, spot: <L delta>, vol: 0.2, currency: GBp}],
  correlation: 0.5,
  correlation_pairs: [{between: [U, USD], value: -0.2}, {between: [GBP, USD], value: 0.4}, {between: [E, rate], value: 0.2}]},
 trades: [
  {id: dollars, product: basket, option: put, strike: 100, maturity: 2, units: {U: 1}, currency: USD, quantity: 3},
  {id: reverse, product: basket, option: call, strike: 55, maturity: 3, units: {E: 1}, currency: USD, fx: convert, quantity: -2},
  {id: quanto, product: basket, option: call, strike: 100, maturity: 6, units: {U: 1}, fx: quanto},
  {id: hedged, product: basket, option: call, strike: 100, maturity: 4, units: {U: 1}, fx: hedged},
  {id: crossed, product: basket, option: call, strike: 100, maturity: 1, units: {U: 1}, currency: GBP, fx: convert},
  {id: pence, product: basket, option: call, strike: 4, maturity: 1, units: {L: 1}, currency: GBP, quantity: 20}%s]}`

// mixedTotal values mixedBook, with any further trades, on a market whose figures are named for their Greeks.
func mixedTotal(t *testing.T, figures map[string]*float64, more string, o *greeks.Options) record.Total {
	t.Helper()
	text := fmt.Sprintf(mixedBook, more)
	for name, x := range figures {
		text = strings.Replace(text, "<"+name+">", fmt.Sprint(*x), 1)
	}
	r := testkit.Must(book.ParseRequest("request", []byte(text)))(t)
	tally := valuation.NewTally(r.Trades, "EUR")
	task := valuation.Task{Trades: r.Trades, Market: resolve.MarketOf(r), Greeks: o}
	testkit.NoError(t, valuation.Each(t.Context(), valuation.Local{}, task, func(trade book.Trade, o valuation.Outcome) error {
		if o.Error != "" {
			t.Fatalf("%s: %s", trade.ID, o.Error)
		}
		tally.Add(o.Record(trade), o.Result.Price, o.Greeks)
		return nil
	}))
	return tally.Total()
}

func mixedFigures() map[string]*float64 {
	return map[string]*float64{
		"rho": new(0.02), "rate vega": new(0.008), "USD delta": new(0.9), "USD rho": new(0.04), "USD vega": new(0.1),
		"GBP delta": new(1.15), "U delta": new(100.0), "U vega": new(0.3), "L delta": new(400.0),
	}
}

func TestEachOfABooksGreeksIsTheChangeOfItsTotal(t *testing.T) {
	figures := mixedFigures()
	g := mixedTotal(t, figures, "", &greeks.Options{KeyRates: new(true)}).Greeks
	total := func() float64 { return mixedTotal(t, figures, "", nil).Price }
	for name, got := range map[string]float64{
		"rho": g.Rho, "rate vega": *g.RateVega, "USD delta": g.FXDelta["USD"], "USD rho": g.ForeignRho["USD"], "USD vega": g.FXVega["USD"],
		"GBP delta": g.FXDelta["GBP"], "U delta": g.Delta["U"], "U vega": g.Vega["U"], "L delta": g.Delta["L"],
	} {
		nearShare(t, name, got, slopeBy(figures[name], total), 2e-4)
	}
	dollar := figures["USD delta"]
	nearShare(t, "USD gamma", g.FXGamma["USD"], slopeBy(dollar, func() float64 { return slopeBy(dollar, total) }), 1e-3)
	sums := map[string]float64{}
	for _, k := range g.KeyRates {
		sums[k.Currency] += k.Rho
	}
	for code, rho := range map[string]float64{"": g.Rho, "USD": g.ForeignRho["USD"], "GBP": g.ForeignRho["GBP"]} {
		nearShare(t, "the sum of the key rates of "+code, sums[code], rho, 1e-6)
	}
}

func TestABookThatHoldsItsHedgeHasNoDelta(t *testing.T) {
	first := mixedTotal(t, mixedFigures(), "", &greeks.Options{})
	var hedges string
	for symbol, shares := range first.Hedge {
		hedges += fmt.Sprintf(",\n{id: %s, product: share, units: {%[1]s: 1}, quantity: %v}", symbol, shares)
	}
	hedged := mixedTotal(t, mixedFigures(), hedges, &greeks.Options{})
	for symbol, delta := range hedged.Greeks.Delta {
		near(t, "the delta of "+symbol, delta, 0, 1e-9)
	}
	for _, code := range []string{"USD", "GBP"} { // a unit of a currency has a delta of 1
		near(t, "the delta of "+code, hedged.Greeks.FXDelta[code]+first.FXHedge[code], 0, 1e-7)
	}
}
