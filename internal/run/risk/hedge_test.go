package risk_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/run/risk"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
)

func hedge(t *testing.T, run *ledger.Run, tag string) risk.Hedged {
	t.Helper()
	return testkit.Must(risk.Hedge(t.Context(), valuation.Engine{}, run, tag))(t)
}

// linearRisks returns every figure that trades can flatten, by name.
func linearRisks(h risk.Hedged) map[string]risk.Sides {
	all := map[string]risk.Sides{}
	for _, row := range slices.Concat(h.Symbols, h.Currencies) {
		all[row.Name] = row.Exposure
	}
	for _, curve := range h.KeyRates {
		for _, k := range curve.Tenors {
			all[fmt.Sprint(curve.Currency, k.Maturity)] = k.Sides
		}
	}
	return all
}

func TestTheTradesFlattenTheBook(t *testing.T) {
	for name, hasCloses := range map[string]bool{"a bond fund with closes": true, "one without": false} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d := mixedDesk(t)
			// CEDAR is quoted in pence, a key rate lies between two days, and the bond fund is in dollars.
			d.Edit("market/fx.csv", func(s string) string {
				return strings.Replace(strings.ReplaceAll(s, "\n", ",0.85\n"), "USD,0.85", "USD,GBP", 1)
			})
			m := &d.Settings.Market
			m.Currencies[0].Symbols = append(m.Currencies[0].Symbols, "BONDS")
			m.Currencies = append(m.Currencies, fetch.Currency{Code: "GBp", Rate: new(0.04), Symbols: []string{"CEDAR"}})
			d.Settings.Risk.KeyRateTenors = &[]float64{0.5, 1, 5, 10}
			d.Write("book.yaml", strings.NewReplacer("units: {BONDS: 1}", "fx: convert, units: {BONDS: 1}", "trades:\n", "trades:\n"+
				"  - {id: pence, product: basket, option: call, strike: 60, maturity: 2027-05-20, currency: GBp, quantity: -900, units: {CEDAR: 1}}\n"+
				"  - {id: future, product: future, symbol: ALDER, maturity: 2026-12-18, strike: 120, quantity: 2}\n").Replace(mixedBook))
			if !hasCloses {
				d.Remove("market/history/BONDS.csv")
				d.Edit("book.yaml", func(s string) string { return strings.Replace(s, "  - {id: bonds", "# ", 1) })
			}
			before := hedge(t, d.Run(friday), "")
			d.Edit("book.yaml", func(s string) string {
				return strings.Replace(s, "trades:\n", string(risk.HedgeBook(before.Date, before.Trades)), 1)
			})
			d.Settings.Greeks = true
			after := hedge(t, d.Run(friday), "")
			if !before.WorkedOut || after.WorkedOut || after.Unpriced > 0 || after.Hedges != 1+len(before.Trades) || len(after.Trades) > 0 {
				t.Fatalf("%d hedges leave out %v, and want the trades %+v", after.Hedges, after.LeftOut, after.Trades)
			}
			was, is := linearRisks(before), linearRisks(after)
			for _, name := range []string{"ALDER", "CEDAR", "BONDS", "GBP", "USD"} {
				if math.Abs(was[name].Net) < 1 {
					t.Errorf("%s starts with %+v", name, was[name])
				}
			}
			for name, s := range is {
				want := 0.0
				if name == "BONDS" && !hasCloses {
					want = was[name].Net
				}
				if size := 1e-6*math.Abs(was[name].Net) + 1e-7; math.Abs(s.Net-want) > size || math.Abs(s.Liabilities-was[name].Liabilities) > size {
					t.Errorf("%s goes from %+v to %+v", name, was[name], s)
				}
			}
			if a, b := before.SymbolTotal, after.SymbolTotal; math.Abs(a.Vega.Net-b.Vega.Net) > 1e-6 || math.Abs(*b.Exposure.Hedged-1) > 1e-6 {
				t.Errorf("the symbols go from %+v to %+v", a, b)
			}
		})
	}
}

func TestProductsAndTagsSayWhatIsAHedge(t *testing.T) {
	t.Parallel()
	d := desktest.New(t)
	d.Settings.Risk.KeyRates = new(true)
	d.Write("book.yaml", `trades:
  - {id: owed, product: share, symbol: ALDER, quantity: -100, tags: {role: liability, side: hedge}}
  - {id: held, product: share, symbol: ALDER, quantity: 80, tags: {side: Liability}}
  - {id: listed, occ: BIRCH270820P00100000}
  - {id: bought, product: basket, option: put, strike: 100, maturity: 2027-08-20, units: {CEDAR: 1}, tags: {role: hedge}}
  - {id: written, product: basket, option: put, strike: 100, maturity: 2027-08-20, units: {CEDAR: 1}, quantity: -2, tags: {role: boss}}
  - {id: zero, product: bond, notional: 1000, maturity: 2031-08-20}
  - {id: lost, product: share, symbol: NOWHERE}
funds: [{name: f, weights: {HAZEL: 1}, start: 2026-01-02, rebalance: never, dividends: reinvested}]
policies: p.csv
policies_written: true
policy_tags: [role]
`)
	d.Write("p.csv", "id,fund,value,value_date,guarantee,maturity,count,role\nown,f,1000,2026-08-20,1100,2028-08-20,4,\n"+
		"ceded,f,1000,2026-08-20,1100,2028-08-20,-1,hedge\nbad,f,1000,2026-08-20,lots,2028-08-20,1,\n")
	run := d.Run(friday)
	h, results := hedge(t, run, ""), d.Results(run)
	risks := linearRisks(h)
	for symbol, want := range map[string]float64{"ALDER": 0.8, "CEDAR": 0.5, "HAZEL": 0.25} {
		if got := risks[symbol].Hedged; got == nil || math.Abs(*got-want) > 1e-9 {
			t.Errorf("%s has %+v, want %v hedged", symbol, risks[symbol], want)
		}
	}
	if s := risks["BIRCH"]; s.Liabilities != 0 || s.Hedges >= 0 || s.Hedged != nil {
		t.Errorf("a listed put alone gives %+v", s)
	}
	if got, want := risks["ALDER"].Hedges, results["held"].Value(); math.Abs(got-want) > 1e-6 {
		t.Errorf("shares worth %v have an exposure of %v", want, got)
	}
	fiveYears := h.KeyRates[0].Tenors[2]
	if want := -5e-4 * results["zero"].Value(); fiveYears.Maturity != 5 || math.Abs(fiveYears.Hedges-want) > 1e-8 {
		t.Errorf("the bond has %+v, want %v", fiveYears, want)
	}
	warned := slices.ContainsFunc(h.Findings, func(f market.Finding) bool { return f.Code == "role-unknown" })
	if h.Hedges != 5 || h.Liabilities != 3 || len(h.LeftOut) != 2 || h.LeftOut[1].ID != "bad" || h.Unpriced != 2 || !warned {
		t.Errorf("the hedge is %+v", h)
	}
	if got := *linearRisks(hedge(t, run, "side"))["ALDER"].Hedged; math.Abs(got-1.25) > 1e-9 {
		t.Errorf("by another tag, %v is hedged", got)
	}
	if _, err := risk.Hedge(t.Context(), valuation.Engine{}, run, "sdie"); fault.ExitCode(err) != fault.ExitInvalid {
		t.Errorf("an unknown tag gave %v", err)
	}
}
