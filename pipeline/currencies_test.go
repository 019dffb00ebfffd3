package pipeline_test

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/store/audit/diff"
	"github.com/pannier-go/pannier/internal/store/audit/history"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
	"github.com/pannier-go/pannier/market"
)

func within(t *testing.T, what string, got, want, share float64) {
	t.Helper()
	if !(math.Abs(got-want) <= share*math.Abs(want)) {
		t.Errorf("%s is %v, want %v within %g of it", what, got, want, share)
	}
}

// editSettings replaces each first of a pair of texts by its second.
func editSettings(d *desktest.Desk, pairs ...string) {
	d.Edit(starter.SettingsFile, strings.NewReplacer(pairs...).Replace)
	d.Reload()
}

// failsOnly requires that just the given contracts have no price, each for a cause that holds the text.
func failsOnly(t *testing.T, d *desktest.Desk, run *ledger.Run, cause string, ids ...string) {
	t.Helper()
	for id, r := range d.Results(run) {
		if fails := slices.Contains(ids, id); fails != (r.Valuation == nil) || fails && !strings.Contains(r.Error, cause) {
			t.Errorf("%s has the error %q; only %v should fail, with %q", id, r.Error, ids, cause)
		}
	}
}

// rewriteRates changes each of the file's dollars for a euro.
func rewriteRates(d *desktest.Desk, change func(day string, rate float64) float64) {
	d.Edit("market/fx.csv", func(text string) string {
		return regexp.MustCompile(`(?m)^2.*$`).ReplaceAllStringFunc(text, func(line string) string {
			day, cell, _ := strings.Cut(line, ",")
			rate, _ := strconv.ParseFloat(cell, 64)
			return fmt.Sprintf("%s,%.6f", day, change(day, rate))
		})
	})
}

func TestTotalsConvertAtTheSpot(t *testing.T) {
	t.Parallel()
	d := desktest.Euro(t)
	before, run := d.Run(thursday), d.Run(friday)
	results := d.Results(run)
	failsOnly(t, d, run, "")
	var dollarsForEuro float64
	rewriteRates(d, func(_ string, rate float64) float64 { dollarsForEuro = rate; return rate })
	dollars := -3*results["dollar-put"].Price + 2*results["dollar-shares"].Price
	euros := results["guarantee"].Price + results["euro-put"].Price + results["euro-bond"].Price
	within(t, "the total", run.Total.Price, euros+dollars/dollarsForEuro, 1e-12)
	if c := run.Total.Currencies; len(c) != 2 || c[0].Currency != "EUR" || c[0].Priced != 3 || c[1].Currency != "USD" {
		t.Fatalf("the totals by currency are %+v", c)
	}
	within(t, "the total in dollars", run.Total.Currencies[1].Price, dollars, 1e-12)
	groups := testkit.Must(testkit.Must(stored.Subtotals(run))(t).By("desk"))(t)
	within(t, "the options' total", groups[1].Price, results["euro-put"].Price-3*results["dollar-put"].Price/dollarsForEuro, 1e-12)
	changes := testkit.Must(diff.Runs(t.Context(), before, run, 0))(t)
	within(t, "the change", changes.Prices.Changed.Value, run.Total.Price-before.Total.Price, 1e-9)
	points := testkit.Must(history.Prices(t.Context(), d.Ledger(), ledger.Filter{}, "dollar-put"))(t)
	if p := points[1]; p.Currency != "USD" || p.ExchangeRate != results["dollar-put"].ExchangeRate {
		t.Errorf("the history ends with %+v", p)
	}
	d.Remove("market")
	replaysExactly(t, d, run)
}

func TestBookAgreesInEurosAndDollars(t *testing.T) {
	t.Parallel()
	const book = `trades:
  - {id: mixed, product: basket, option: call, strike: 500, maturity: 2029-08-20, currency: EUR, fx: convert, units: {ALDER: 1, HAZEL: 1}}
  - {id: average, product: asian, option: put, strike: 560, start: 2026-05-19, maturity: 2027-05-19, fixings: quarterly,
     currency: USD, fx: convert, units: {ALDER: 1, HAZEL: 1}}
  - {id: quanto, product: basket, option: call, strike: 230, maturity: 2028-08-18, currency: EUR, fx: quanto, units: {ALDER: 1}}
  - {id: other-quanto, product: basket, option: put, strike: 260, maturity: 2028-08-18, currency: USD, fx: quanto, units: {HAZEL: 1}}
  - {id: shares, product: share, symbol: HAZEL, quantity: 0.1}
`
	d := desktest.Euro(t)
	d.Write("book.yaml", book)
	editSettings(d, "  rate_model: {mean_reversion: 0.03, vol: 0.008}\n", "", "5e-3", "1e-5")
	inEuros := d.Run(friday)
	editSettings(d, "currency: EUR", "currency: USD", "market/euro.csv\n  compounding: continuous", "market/rates.csv",
		"{code: USD, rates: market/rates.csv, symbols: [ALDER, BIRCH]}",
		"{code: EUR, rates: market/euro.csv, compounding: continuous, symbols: [HAZEL]}")
	inDollars := d.Run(friday)
	failsOnly(t, d, inEuros, "")
	failsOnly(t, d, inDollars, "")
	for id, r := range d.Results(inDollars) {
		within(t, id, r.Price, d.Results(inEuros)[id].Price, 1e-4)
	}
	within(t, "the total", inEuros.Total.Price, inDollars.Total.Price*inEuros.Total.Currencies[1].ExchangeRate, 1e-4)
}

func TestListedOptionsKeepTheirPrices(t *testing.T) {
	t.Parallel()
	d := desktest.Euro(t)
	fit, _ := testkit.Must(stored.Calibrated(d.Run(thursday)))(t).Fit("HAZEL")
	last := fit.Slices[len(fit.Slices)-1]
	d.Write("book.yaml", fmt.Sprintf(`trades:
  - {id: lognormal, product: basket, option: call, strike: %[2]v, maturity: %[1]s, units: {HAZEL: 1}}
  - {id: smile, product: basket, option: put, strike: %[3]v, maturity: %[1]s, units: {HAZEL: 1},
     method: {model: local-vol, tolerance: 5e-4}}
`, last.Expiry, last.Forward, 0.85*last.Forward))
	// On the second day the fit is carried, and must lose the rate's variance only once.
	d.Remove("market/chains/" + friday.String() + "/HAZEL.csv")
	editSettings(d, "vol: 0.008", "vol: 0.02", "price:", "carry_days: 1\ncorrelate: {pairs: [{between: [HAZEL, rate], value: 0.5}]}\nprice:")
	model := d.Settings.Calibrate.RateModel
	for _, day := range []market.Date{thursday, friday} {
		d.Settings.Calibrate.RateModel = nil
		certain := d.Run(day)
		d.Settings.Calibrate.RateModel = model
		random := d.Run(day)
		failsOnly(t, d, random, "")
		within(t, "the lognormal price", d.Results(random)["lognormal"].Price, d.Results(certain)["lognormal"].Price, 1e-6)
		within(t, "the price on the smile", d.Results(random)["smile"].Price, d.Results(certain)["smile"].Price, 5e-3)
		own := testkit.Must(stored.Model(random))(t).Assets[0].Vol.Vol(last.Maturity)
		if own > last.ATMVol-0.002 || d.Results(random)["smile"].Stale != (day == friday) {
			t.Errorf("%s: the share's own vol is %v of the %v quoted, or the wrong day is stale", day, own, last.ATMVol)
		}
	}
}

func TestMissingInputFailsOnlyItsContracts(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name, cause string
		spoil       func(*desktest.Desk)
		fail        []string
	}{
		{"the run's curve", "EUR: no rate curve", func(d *desktest.Desk) { d.Remove("market/euro.csv") },
			[]string{"guarantee", "euro-put", "euro-bond"}},
		{"a foreign curve", "USD: no rate curve", func(d *desktest.Desk) { d.Remove("market/rates.csv") }, []string{"guarantee", "dollar-put"}},
		{"the exchange rates", "USD: no exchange rate", func(d *desktest.Desk) { d.Remove("market/fx.csv") },
			[]string{"guarantee", "dollar-put", "dollar-shares"}},
		{"their history", "USD has no exchange rate's vol", func(d *desktest.Desk) { d.Write("market/fx.csv", "Date,USD\n2026-08-21,1.15\n") },
			[]string{"guarantee"}},
		{"the swaptions", "swaptions.csv", func(d *desktest.Desk) {
			editSettings(d, "mean_reversion: 0.03, vol: 0.008", "swaptions: swaptions.csv")
		},
			[]string{"guarantee", "euro-put"}},
		{"a bond fund's readable closes", "BONDS: no closes",
			func(d *desktest.Desk) { d.Write("market/history/BONDS.csv", "date,close\nsoon,much\n") }, []string{"guarantee"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			d := desktest.Euro(t)
			c.spoil(d)
			run := d.Run(friday)
			failsOnly(t, d, run, c.cause, c.fail...)
			replaysExactly(t, d, run)
		})
	}
}

func TestHedgesAcrossCurrencies(t *testing.T) {
	t.Parallel()
	d := desktest.Euro(t)
	d.Write("book.yaml", `trades:
  - {id: dollars, product: future, symbol: ALDER, strike: 0.01, maturity: 2028-08-18}
  - {id: quanto, product: future, symbol: ALDER, strike: 0.01, maturity: 2028-08-18, fx: quanto}
  - {id: cash, product: cash, notional: 100, currency: USD}`)
	editSettings(d, "price:", "correlate: {pairs: [{between: [ALDER, USD], value: 0.5}, {between: [ALDER, rate], value: 0}]}\nprice:")
	run := d.Run(friday)
	failsOnly(t, d, run, "")
	m, years, results := testkit.Must(stored.Model(run))(t), friday.YearsTo(market.NewDate(2028, 8, 18)), d.Results(run)
	quantoDrift := 0.5 * m.Assets[0].Vol.Vol(years) * m.Currencies[0].Vol.Vol(years) * years
	within(t, "the quanto's drift", math.Log(results["dollars"].Price/results["quanto"].Price), quantoDrift, 0.02)
	within(t, "the cash", results["cash"].Value(), 100*m.Currencies[0].Spot, 1e-12)
	d.Remove("market/chains")
	d.Edit("book.yaml", func(text string) string { return text + "\n  - {id: shares, product: share, symbol: BIRCH}" })
	failsOnly(t, d, d.Run(friday), "ALDER: no option chain", "dollars", "quanto")
}

func TestOnlyWhatIsNeededIsFetched(t *testing.T) {
	t.Parallel()
	d := desktest.Euro(t)
	d.Write("book.yaml",
		"trades: [{id: put, product: basket, option: put, strike: 230, maturity: 2027-08-20, currency: USD, units: {ALDER: 1}}]")
	run := d.Run(friday)
	var fetched []string
	for _, in := range run.Inputs {
		if in.Source != "" {
			fetched = append(fetched, string(in.Kind)+" "+in.Symbol)
		}
	}
	if want := []string{"rates USD", "fx USD", "chain ALDER", "history ALDER"}; !slices.Equal(fetched, want) || run.Parts.Martingale != "" {
		t.Errorf("it fetched %q, want %q and no martingale test", fetched, want)
	}
}

func TestSwaptionsAreStoredAndMartingalesTested(t *testing.T) {
	t.Parallel()
	d := desktest.Euro(t)
	d.Write("swaptions.csv", "Expiry,2Y,5Y,10Y\n1Y,82,79,74\n5Y,78,74,69\n10Y,72,69,63\n")
	editSettings(d, "mean_reversion: 0.03, vol: 0.008", "swaptions: swaptions.csv, unit: bp")
	run := d.Run(friday)
	failsOnly(t, d, run, "")
	if fit := testkit.Must(stored.Calibrated(run))(t).RateModel; len(fit.Swaptions) != 9 || fit.Error > 3e-4 {
		t.Errorf("the rate model is %+v", fit)
	}
	test := testkit.Must(stored.Martingale(run))(t)
	var atSixty []string
	for _, row := range test.Rows {
		if row.Years == 60 {
			atSixty = append(atSixty, row.Holding())
		}
	}
	want := []string{"bond", "share ALDER", "bond fund BONDS", "share HAZEL", "currency USD", "fund guarantee"}
	if !test.Passed() || !slices.Equal(atSixty, want) {
		t.Errorf("it tested %q, want %q; passed: %v", atSixty, want, test.Passed())
	}
	d.Remove("swaptions.csv")
	replaysExactly(t, d, run)
}

func TestSourceStatesACurrency(t *testing.T) {
	t.Parallel()
	d := desktest.Euro(t)
	listed := d.Run(friday)
	stateCurrency := func(file, code string) {
		d.Edit(file, func(text string) string {
			return strings.Replace(strings.ReplaceAll(text, "\n", ","+code+"\n"), ","+code, ",currency", 1)
		})
	}
	stateCurrency("market/history/ALDER.csv", "USD")
	editSettings(d, "[ALDER, BIRCH]", "[BIRCH]")
	if stated := d.Run(friday); stated.Total.Price != listed.Total.Price {
		t.Errorf("the total is %v on the source's word, and %v on that of the settings", stated.Total.Price, listed.Total.Price)
	}
	stateCurrency("market/chains/"+friday.String()+"/ALDER.csv", "EUR")
	failsOnly(t, d, d.Run(friday), "its chain is in EUR but its closes are in USD", "guarantee", "dollar-put")
}

func TestPoundsBesidePence(t *testing.T) {
	t.Parallel()
	d := desktest.Euro(t)
	d.Write("book.yaml", `trades:
  - {id: put, product: basket, option: put, strike: 230, maturity: 2027-08-20, currency: GBP, units: {ALDER: 100}}
  - {id: euro-put, product: basket, option: put, strike: 260, maturity: 2027-08-20, units: {HAZEL: 1}}`)
	d.Edit("market/fx.csv", func(text string) string { return strings.Replace(text, "USD", "GBP", 1) })
	rewriteRates(d, func(_ string, rate float64) float64 { return 0.75 * rate })
	editSettings(d, "code: USD", "code: GBp")
	pence := d.Results(d.Run(friday))["put"]
	editSettings(d, "code: GBp", "code: GBP")
	d.Edit("book.yaml", strings.NewReplacer("ALDER: 100", "ALDER: 1").Replace)
	within(t, "a put on 100 shares in pence", pence.Price, d.Results(d.Run(friday))["put"].Price, 1e-9)
	editSettings(d, "code: GBP", "code: GBp")
	d.Write("market/history/ALDER.csv", "date,close,adj_close\n2026-08-20,2.3,2.3\n2026-08-21,2.31,2.31\n")
	if !slices.Contains(codes(t, d.Run(friday)), "currency-contradicted") {
		t.Error("closes in pounds went unnoticed beside a chain in pence")
	}
}

func TestExchangeRatesAgainstTheLastRun(t *testing.T) {
	t.Parallel()
	for code, change := range map[string]func(day string, rate float64) float64{
		"fx-inverted": func(_ string, rate float64) float64 { return 1 / rate },
		"fx-revised":  func(_ string, rate float64) float64 { return 1.05 * rate },
	} {
		t.Run(code, func(t *testing.T) {
			t.Parallel()
			d := desktest.Euro(t)
			editSettings(d, "code: USD,", "code: USD, allow_unusual_fx: true,")
			d.Run(wednesday)
			rewriteRates(d, change)
			var ids []string
			for _, day := range []market.Date{thursday, friday} { // the doubt outlasts a run that saw the same
				run := d.Run(day)
				failsOnly(t, d, run, "doubts acknowledge", "guarantee", "dollar-put", "dollar-shares")
				if len(run.Doubts) != 1 || run.Doubts[0].Code != code {
					t.Fatalf("%s has the doubts %+v", day, run.Doubts)
				}
				ids = append(ids, run.Doubts[0].ID)
			}
			if ids[0] != ids[1] {
				t.Errorf("the doubt's id went from %s to %s", ids[0], ids[1])
			}
		})
	}
}

func TestExchangeRateIsOverridden(t *testing.T) {
	t.Parallel()
	d := desktest.Euro(t)
	d.Remove("market/fx.csv")
	d.Settings.Overrides = []calibrate.Override{{Symbol: "USD", Spot: new(0.9), Reason: "the file is late"}}
	run := d.Run(friday)
	failsOnly(t, d, run, "USD", "guarantee")
	if r := d.Results(run)["dollar-put"]; r.Valuation == nil || r.ExchangeRate != 0.9 || slices.Contains(codes(t, run), "unused-setting") {
		t.Errorf("the put is %+v", r)
	}
	d.Settings.Overrides[0].Spot = new(90.0)
	failsOnly(t, d, d.Run(friday), "overrides[0].spot", "guarantee", "dollar-put", "dollar-shares")
}

func TestForeignCurveStaysInDoubt(t *testing.T) {
	t.Parallel()
	d := desktest.Euro(t)
	d.Run(wednesday)
	d.Edit("market/rates.csv", func(text string) string {
		return regexp.MustCompile(`(?m)^2026-08-2[01],.*$`).ReplaceAllStringFunc(text, strings.NewReplacer(",3.", ",6.", ",4.", ",7.").Replace)
	})
	for _, day := range []market.Date{thursday, friday} {
		failsOnly(t, d, d.Run(day), "USD: the rate curve is not used", "guarantee", "dollar-put")
	}
}

func TestShutMarketIsValuedOnItsLastQuotes(t *testing.T) {
	t.Parallel()
	d := desktest.Euro(t)
	editSettings(d, "price:", "calendar: {symbols: [{symbols: [ALDER], name: nyse, holidays: [2026-08-21]}]}\nprice:")
	d.Remove("market/chains/" + friday.String() + "/ALDER.csv")
	d.Edit("market/history/ALDER.csv", func(text string) string { return strings.Split(text, friday.String())[0] })
	before, run := d.Run(thursday), d.Run(friday)
	failsOnly(t, d, run, "")
	was, is := d.Results(before)["dollar-put"], d.Results(run)["dollar-put"]
	if is.Underlying != was.Underlying || is.Stale || !slices.Contains(codes(t, run), "market-shut") {
		t.Errorf("the put went from %+v to %+v, with %v", was.Valuation, is.Valuation, codes(t, run))
	}
}

func TestBondFundThatLosesItsCloses(t *testing.T) {
	t.Parallel()
	d := desktest.Euro(t)
	d.Edit("market/history/MAPLE.csv", func(text string) string { d.Write("market/history/BONDS.csv", text); return text })
	failsOnly(t, d, d.Run(thursday), "")
	d.Remove("market/history/BONDS.csv")
	failsOnly(t, d, d.Run(friday), "the last run had its closes", "guarantee")
}

func TestSymbolSpeltLikeACurrency(t *testing.T) {
	t.Parallel()
	d := desktest.Euro(t)
	d.Edit("book.yaml", func(text string) string { return text + "  - {id: fund-units, product: share, symbol: USD}\n" })
	if _, err := d.Runner().Run(t.Context(), friday); err == nil || !strings.Contains(err.Error(), "the symbol USD is spelt like a currency") {
		t.Errorf("the error is %v", err)
	}
}

func TestRealEuroDesk(t *testing.T) {
	t.Parallel()
	d := desktest.Real(t, "euro.yaml")
	d.Settings.Price.Tolerance = 5e-3
	var run *ledger.Run
	for date := wednesday; date <= friday; date++ {
		if run = d.Run(date); run.Status != record.OK || !testkit.Must(stored.Martingale(run))(t).Passed() {
			t.Errorf("%s: the run is %s, or fails its martingale test", date, run.Status)
		}
	}
	replaysExactly(t, d, run)
	dollars := desktest.Real(t, "smile.yaml")
	dollars.Write("book.yaml", "trades: [{id: put, product: basket, option: put, strike: 300, maturity: 2027-08-20, units: {AAPL: 1}}]")
	dollars.Settings.Book = dollars.Path("book.yaml")
	within(t, "the dollar put", d.Results(run)["dollar-put"].Price, dollars.Run(friday).Total.Price, 0.01)
}
