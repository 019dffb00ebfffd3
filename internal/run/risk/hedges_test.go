package risk_test

import (
	"math"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/run/risk"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
	"github.com/pannier-go/pannier/internal/value/scenario"
	"github.com/pannier-go/pannier/price"
)

func expectAmount(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-9*max(1, math.Abs(want))) {
		t.Errorf("%s is %.12g, want %.12g", what, got, want)
	}
}

// The synthetic share pays 2 on Tuesday, and splits in two on Wednesday. The book restates it on Thursday.
func TestAShareNeedsOnlyClosesAndLosesNothingToADividendOrASplit(t *testing.T) {
	d := desktest.OnSmile(t)
	d.Remove("market/chains")
	d.Remove("market/rates.csv")
	d.Write("market/history/OAK.csv", "date,close,dividends,splits\n2026-08-14,100,,\n2026-08-17,100,,\n"+
		"2026-08-18,98,2,\n2026-08-19,49,,2\n2026-08-20,49,,\n2026-08-21,50,,\n")
	d.Write("book.yaml", "trades: [{id: s, product: share, symbol: OAK, quantity: 300}, {id: c, product: cash, notional: -30000}]")
	d.Settings.Greeks, d.Settings.Market.Closes = true, "traded"
	last := d.Run(starter.FirstDay)
	for day, want := range []struct{ total, delta, cash, profit float64 }{
		{-600, 300, 600, 0}, {-600, 600, 0, 0}, {-600, 600, 0, 0}, {0, 600, 0, 600},
	} {
		if day == 2 {
			d.Edit("book.yaml", func(s string) string { return strings.Replace(s, "quantity: 300", "quantity: 600", 1) })
		}
		run := d.Run(starter.FirstDay.AddDays(day + 1))
		e, greeks := explain(t, last, run), run.Total.Greeks
		expectAmount(t, run.ID+": the total", run.Total.Price, want.total)
		expectAmount(t, run.ID+": the hedge", run.Total.Hedge["OAK"], -want.delta)
		expectAmount(t, run.ID+": the cash", e.Book.Cash, want.cash)
		expectAmount(t, run.ID+": the profit", e.Book.Profit, want.profit)
		expectAmount(t, run.ID+": the changed trades", line(e.Book, risk.Changed).Value, 0)
		if greeks.Gamma["OAK"] != 0 || greeks.Vega["OAK"] != 0 || greeks.Rho != 0 || greeks.Theta != 0 {
			t.Errorf("%s: the Greeks are %+v", run.ID, greeks)
		}
		last = run
	}
	shocked, _ := scenario.Bump(riskfactor.Spot, -0.3)(testkit.Must(stored.Market(last))(t))
	expectAmount(t, "the spot under a shock to all shares", shocked.Model.Assets[0].Spot, 35)
}

func TestFuturesAndBondsAreExactUnderBothModels(t *testing.T) {
	d := desktest.OnSmile(t)
	d.Remove("market/chains/2026-08-21/ELM.csv")
	d.Write("book.yaml", `trades:
  - {id: quoted, product: future, symbol: ALDER, maturity: 2027-08-21, strike: 200, multiplier: 50}
  - {id: bare, product: future, symbol: ELM, maturity: 2027-08-21}
  - {id: zero, product: bond, maturity: 2027-08-21, quantity: 1000}`)
	d.Settings.Greeks, d.Settings.Check = true, true
	for _, model := range []price.Model{price.Lognormal, price.LocalVol} {
		d.Settings.Price.Model = model
		run := d.Run(starter.LastDay)
		m, results := testkit.Must(stored.Model(run))(t), d.Results(run)
		alder, elm, rate := m.Assets[0], m.Assets[1], m.Rate.Rate(1)
		growth := math.Exp(rate - alder.Dividend.Rate(1))
		for id, want := range map[string]float64{"quoted": 50 * (alder.Spot*growth - 200), "bare": elm.Spot * math.Exp(rate), "zero": math.Exp(-rate)} {
			expectAmount(t, id, results[id].Price, want)
			if r := results[id]; r.Paths != 0 || *r.StdErr != 0 {
				t.Errorf("%s is not exact: %+v", id, r.Valuation)
			}
		}
		expectAmount(t, "the future's delta", results["quoted"].Greeks.Delta["ALDER"], 50*growth)
		if check := results["quoted"].Check; *check.StdErr == 0 || math.Abs(check.Price-results["quoted"].Price) > 4**check.StdErr {
			t.Errorf("the simulated check is %+v", check)
		}
		codes := map[string]bool{}
		for _, f := range testkit.Must(stored.Findings(run))(t) {
			codes[f.Code+" "+f.Symbol+f.Contract] = true
		}
		if !codes["long-dividend ELM"] || !codes["future-without-strike bare"] || codes["no-smile ELM"] {
			t.Errorf("found %v", codes)
		}
	}
	d.Write("book.yaml", "trades: [{id: zero, product: bond, maturity: 2027-08-21}]")
	if alone := d.Run(starter.LastDay).Total.Price; alone < 0.9 || alone > 0.99 {
		t.Errorf("a bond in a book of its own is worth %v", alone)
	}
}
