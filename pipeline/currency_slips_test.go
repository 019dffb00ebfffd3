package pipeline_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
)

func TestASlipAboutACurrencyOrADurationWarns(t *testing.T) {
	t.Parallel()
	sheet := func(notional string) func(*desktest.Desk) {
		return func(d *desktest.Desk) {
			d.Write("book.csv", "id,product,notional\nbalance,cash,"+notional+"\n")
			d.Settings.Book = d.Path("book.csv")
		}
	}
	edit := func(old, slip string) func(*desktest.Desk) {
		return func(d *desktest.Desk) { editSettings(d, old, slip) }
	}
	warnings := []string{"currency-doubtful", "moves-like-a-share", "unused-setting", "currency-not-applied"}
	for name, c := range map[string]struct {
		slip func(*desktest.Desk)
		code string
	}{
		"none":                  {func(*desktest.Desk) {}, ""},
		"a symbol not held":     {edit("[ALDER, BIRCH]", "[ALDER, BIRCH, WILLOW]"), ""},
		"a misspelt symbol":     {edit("BIRCH]", "BIRHC]"), "currency-doubtful"},
		"a symbol left out":     {edit("[ALDER, BIRCH]", "[BIRCH]"), "currency-doubtful"},
		"a duration on a share": {edit("duration: 7}", "duration: 7}, {symbol: BIRCH, duration: 2}"), "moves-like-a-share"},
		"a misspelt currency":   {edit("calibrate:\n", "calibrate:\n  currencies: [{code: UDS, vol: 0.2}]\n"), "unused-setting"},
		"a bare dollar sign":    {sheet("$1000"), "currency-not-applied"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d := desktest.Euro(t)
			c.slip(d)
			found := codes(t, d.Run(friday))
			if c.code != "" && !slices.Contains(found, c.code) ||
				c.code == "" && slices.ContainsFunc(warnings, func(code string) bool { return slices.Contains(found, code) }) {
				t.Errorf("the findings are %v, want %q", found, c.code)
			}
		})
	}
}

func TestTheRunsOwnCurrencyIsNotCalibratedAsAForeignOne(t *testing.T) {
	t.Parallel()
	s := desktest.Euro(t).Settings
	s.Calibrate.Currencies = []calibrate.CurrencyOptions{{Code: "EUR", Vol: new(0.1)}}
	if err := s.Validate(); err == nil || !strings.Contains(err.Error(), "run's own currency") {
		t.Errorf("the error is %v", err)
	}
}

// At 1.05 and 0.952 the usual range tells nothing, and only the market's own rate does.
func TestAnInvertedOverrideIsRefused(t *testing.T) {
	t.Parallel()
	d := desktest.Euro(t)
	last := d.Results(d.Run(friday))["dollar-put"].ExchangeRate
	rewriteRates(d, func(_ string, rate float64) float64 { return rate * last * 1.05 })
	d.Settings.Overrides = []calibrate.Override{{Symbol: "USD", Spot: new(1.05), Reason: "a slip"}}
	failsOnly(t, d, d.Run(friday), "looks inverted", "guarantee", "dollar-put", "dollar-shares")
}

func TestAPolicyInDollarsIsNotTakenForEuros(t *testing.T) {
	t.Parallel()
	d := desktest.Euro(t)
	d.Write("book.yaml", "funds: [{name: F, start: 2026-08-03, rebalance: annually, dividends: reinvested, weights: {HAZEL: 1}}]\npolicies: p.csv\n")
	d.Write("p.csv", "id,fund,value,value_date,guarantee,maturity\n"+
		"euros,F,100,2026-08-21,100,2028-08-21\ndollars,F,$100,2026-08-21,$100,2028-08-21\n")
	failsOnly(t, d, d.Run(friday), "currency", "dollars")
}

func TestABooksKeyRatesSumToItsRho(t *testing.T) {
	t.Parallel()
	d := desktest.Euro(t)
	d.Settings.Greeks, d.Settings.Calibrate.RateModel = true, nil
	g := d.Run(friday).Total.Greeks
	sums := map[string]float64{}
	for _, k := range g.KeyRates {
		sums[k.Currency] += k.Rho
	}
	within(t, "the euro's key rates", sums[""], g.Rho, 1e-3)
	within(t, "the dollar's key rates", sums["USD"], g.ForeignRho["USD"], 1e-3)
}

func TestExchangeRatesKeptInAnotherCurrencyAreNotUsed(t *testing.T) {
	t.Parallel()
	d := desktest.Euro(t)
	d.Edit("market/fx.csv", func(text string) string {
		header, rows, _ := strings.Cut(text, "\n")
		return header + ",GBP\n" + strings.ReplaceAll(rows, "\n", ",0.85\n")
	})
	d.Run(thursday)
	editSettings(d, "currency: EUR", "currency: GBP", "rates: market/euro.csv", "rate: 0.04")
	run := d.Run(friday)
	if found := codes(t, run); !slices.Contains(found, "currency-changed") || slices.Contains(found, "fixing-restated") || len(run.Doubts) > 0 {
		t.Errorf("the findings are %v, and the doubts %v", found, run.Doubts)
	}
	kept, spot := testkit.Must(stored.Seen(run))(t).Closes["USD"], d.Results(run)["dollar-put"].ExchangeRate
	if len(kept) == 0 || math.Abs(kept[0].Price/spot-1) > 0.05 {
		t.Errorf("the kept rates are %v, beside a spot of %v: %s", kept, spot, d.Results(run)["guarantee"].Error)
	}
}
