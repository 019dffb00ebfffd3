package risk_test

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/run/risk"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
	"github.com/pannier-go/pannier/internal/value/valuation"
)

// mixedBook has a foreign trade, a basket across currencies, a bond fund, a plain put and a policy with a type.
const mixedBook = `trades:
  - {id: put, product: basket, option: put, strike: 120, maturity: 2028-08-20, currency: USD, quantity: -3, units: {ALDER: 1}, tags: {desk: a}}
  - {id: basket, product: basket, option: call, strike: 370, maturity: 2028-08-20, fx: convert, units: {ALDER: 1, HAZEL: 1}, tags: {desk: b}}
  - {id: bonds, product: basket, option: call, strike: 100, maturity: 2028-08-20, units: {BONDS: 1}, tags: {desk: b}}
funds: [{name: f, weights: {ALDER: 0.4, HAZEL: 0.3, BONDS: 0.3}, start: 2026-08-20, rebalance: never, dividends: reinvested, fx: convert}]
policy_types: [{name: a, charge: 0.002, mortality: q.csv, lapse: [0.05]}]
policies: p.csv
policies_written: true
`

func mixedDesk(t *testing.T) *desktest.Desk {
	d := desktest.Euro(t)
	d.Write("book.yaml", mixedBook)
	d.Write("q.csv", "age,q\n70,0.02\n71,0.03\n72,0.04\n73,0.05\n74,0.06\n75,1\n")
	d.Write("p.csv", "id,policy_type,fund,value,value_date,guarantee,death_guarantee,issue_date,maturity,birth_date\n"+
		"typed,a,f,1000,2026-08-20,1100,1100,2025-08-20,2028-08-20,1955-03-01\nplain,,f,1000,2026-08-20,1100,,,2028-08-20,\n")
	bondCloses(d, 100)
	return d
}

// shifts are how far each of the mixed desk's inputs is from where it starts.
type shifts struct{ spots, fx, rates, bonds, dividend, vol, fxVol, rateVol, correlation float64 }

// runShifted states every input, so that one can move alone.
func runShifted(d *desktest.Desk, settings string, s shifts, more string) *ledger.Run {
	d.Write(starter.SettingsFile, strings.NewReplacer(
		"calibrate:\n", fmt.Sprintf("correlate: {pairs: [{between: [ALDER, USD], value: -0.2}, {between: [HAZEL, USD], value: 0},"+
			" {between: [ALDER, HAZEL], value: %v}]}\ncalibrate:\n  currencies: [{code: USD, vol: %v}]\n", 0.4+s.correlation, 0.1+s.fxVol),
		"vol: 0.008", fmt.Sprint("vol: ", 0.008+s.rateVol), "smile_warning: 0", "smile_warning: 0"+more).Replace(settings))
	d.Reload()
	d.Settings.Overrides = []calibrate.Override{
		{Symbol: "ALDER", Reason: "a test", Spot: new(120 * (1 + s.spots)), Vol: new(0.25 + s.vol), Dividend: new(0.01 + s.dividend)},
		{Symbol: "HAZEL", Reason: "a test", Spot: new(260 * (1 + s.spots)), Vol: new(0.2), Dividend: new(0.0)},
	}
	d.Edit("market/fx.csv", func(text string) string {
		return regexp.MustCompile(`2026-08-21,.*`).ReplaceAllString(text, fmt.Sprint("2026-08-21,", 1.15/(1+s.fx)))
	})
	// The curve steepens, which only key rates can follow.
	d.Write("market/euro.csv", fmt.Sprintf("maturity,rate\n1,0.024\n2,%v\n5,%v\n7,%v\n10,%v\n",
		0.025+s.rates/2, 0.026+s.rates, 0.027+1.4*s.rates, 0.028+2*s.rates))
	bondCloses(d, 100*math.Exp(-7*1.4*s.rates)*(1+s.bonds))
	return d.Run(starter.LastDay)
}

// byGreeks checks that the predictions of the book and of each group and contract add up, and returns the contracts by id.
func byGreeks(t *testing.T, from, to *ledger.Run, o risk.ExplainOptions) (risk.Explained, map[string]risk.Move) {
	t.Helper()
	moves := map[string]risk.Move{}
	e := testkit.Must(risk.ExplainWith(t.Context(), valuation.Engine{}, from, to, o, func(m risk.Move) error {
		moves[m.ID] = m
		return nil
	}))(t)
	var ofContracts, ofGroups float64
	for _, m := range moves {
		g := m.ByGreeks
		ofContracts += g.Predicted
		if sum := g.Predicted + g.Unexplained + g.Other; math.Abs(sum-m.Change) > 1e-8 {
			t.Errorf("%s: %+v does not add up to %v", m.ID, *g, m.Change)
		}
	}
	for _, g := range e.Groups {
		ofGroups += g.ByGreeks.Predicted
	}
	if want := e.Book.ByGreeks.Predicted; math.Abs(ofContracts-want) > 1e-8 || o.By != nil && math.Abs(ofGroups-want) > 1e-8 {
		t.Errorf("the book's prediction is %v, its contracts' %v and its groups' %v", want, ofContracts, ofGroups)
	}
	return e, moves
}

// expectOrder requires that a quarter of a move leaves what a Taylor series of that order should, or else no more than a floor.
func expectOrder(t *testing.T, what string, large, small risk.Line, order, floor float64) {
	t.Helper()
	const slack = 1.5 // for the order after that
	left := math.Abs(small.ByGreeks.Unexplained)
	if most := slack*math.Abs(large.ByGreeks.Unexplained)/math.Pow(4, order+1) + floor*math.Abs(small.Value) + 1e-7; !(left <= most) {
		t.Errorf("%s: %s leaves %.3g of %.3g, and then %.3g of %.3g", what, large.Cause,
			large.ByGreeks.Unexplained, large.Value, small.ByGreeks.Unexplained, small.Value)
	}
}

func TestWhatTheGreeksLeaveShrinksAtTheNextOrder(t *testing.T) {
	t.Parallel()
	d := mixedDesk(t)
	var settings string
	d.Edit(starter.SettingsFile, func(s string) string { settings = s; return s })
	before := runShifted(d, settings, shifts{}, ", cross_gammas: true, dividend_risk: true, vega_by_expiry: true")
	for _, c := range []struct {
		name   string
		shift  func(h float64) shifts
		causes []risk.Cause
		order  float64
	}{
		{"spots", func(h float64) shifts { return shifts{spots: 0.08 * h, fx: 0.06 * h, bonds: 0.01 * h} },
			[]risk.Cause{risk.Spots, risk.ExchangeRates}, 2},
		{"curve", func(h float64) shifts { return shifts{rates: 0.002 * h} }, []risk.Cause{risk.Rates}, 1},
		{"dividend", func(h float64) shifts { return shifts{dividend: 0.01 * h} }, []risk.Cause{risk.Dividends}, 1},
		{"vols", func(h float64) shifts { return shifts{vol: 0.02 * h, fxVol: 0.01 * h, rateVol: 0.001 * h} }, []risk.Cause{risk.Vols}, 1},
		{"correlation", func(h float64) shifts { return shifts{correlation: 0.1 * h} }, []risk.Cause{risk.Correlation}, 1},
	} {
		o := risk.ExplainOptions{By: []string{"desk"}}
		_, large := byGreeks(t, before, runShifted(d, settings, c.shift(1), ""), o)
		e, small := byGreeks(t, before, runShifted(d, settings, c.shift(0.25), ""), o)
		for _, cause := range c.causes {
			if line(e.Book, cause).Value == 0 || len(small) != 5 || e.Greeks.WorkedOut {
				t.Errorf("%s: %s does not move %d contracts, with the Greeks %+v", c.name, cause, len(small), e.Greeks)
			}
			for id := range small {
				floor := 2e-4 // the Greeks' own steps
				if id == "typed" {
					floor = 0.01 // those are wide
				}
				expectOrder(t, c.name+", "+id, line(large[id], cause), line(small[id], cause), c.order, floor)
			}
		}
	}
}

func TestSkewAndVegaFollowASmile(t *testing.T) {
	t.Parallel()
	for _, rule := range []riskfactor.Sticky{riskfactor.InMoneyness, riskfactor.InStrike} {
		d := withPut(t)
		d.Settings.Greeks, d.Settings.Risk.Sticky = true, rule
		run := func(h float64) *ledger.Run {
			ssvi := calibrate.SSVI{Rho: -0.6, Eta: 0.8 + 0.1*h, Gamma: 0.4}
			d.Settings.Calibrate.Symbols = []calibrate.SymbolOptions{{Symbol: "ALDER", Vol: new(0.3 + 0.02*h), Smile: &ssvi}}
			d.Settings.Overrides = []calibrate.Override{{Symbol: "ALDER", Reason: "a test", Spot: new(140 * (1 + 0.02*h))}}
			return d.Run(friday)
		}
		before := run(0)
		large, _ := byGreeks(t, before, run(1), risk.ExplainOptions{})
		small, _ := byGreeks(t, before, run(0.25), risk.ExplainOptions{})
		for cause, order := range map[risk.Cause]float64{risk.Spots: 2, risk.Vols: 1, risk.Smile: 1} {
			expectOrder(t, string(rule), line(large.Book, cause), line(small.Book, cause), order, 2e-4)
		}
	}
}

// A fund without closes has no move in an explain, although its key rates include one.
func TestABondFundWithoutClosesIsNotPredictedToMove(t *testing.T) {
	t.Parallel()
	for _, keyRates := range []bool{true, false} {
		d := euroOptions(t, "{id: g, product: rebalanced, option: put, strike: 1100, start: 2026-08-21, maturity: 2028-08-20, value: 1000,"+
			" rebalance: never, dividends: reinvested, weights: {HAZEL: 0.5, BONDS: 0.5}}")
		d.Settings.Greeks, d.Settings.Risk.KeyRates = true, &keyRates
		before := d.Run(friday)
		d.Write("market/euro.csv", "maturity,rate\n1,2.41%\n5,2.61%\n10,2.81%\n30,2.91%\n")
		e, _ := byGreeks(t, before, d.Run(friday), risk.ExplainOptions{})
		if l := line(e.Book, risk.Rates); !(math.Abs(l.ByGreeks.Unexplained) < 0.005*math.Abs(l.Value)) {
			t.Errorf("with key rates %v, the rates move %v, and %+v", keyRates, l.Value, *l.ByGreeks)
		}
	}
}

func TestWorkedOutGreeksAreThoseThatARunWouldStore(t *testing.T) {
	t.Parallel()
	d := withPolicies(t)
	d.Settings.Price.Tolerance = 5e-3
	d.Write("book.yaml", "trades: ["+basketCall+"]\n"+policies)
	bare, later := d.Run(thursday-1), d.Run(friday)
	if e := explain(t, bare, later); e.Greeks != nil || e.Book.ByGreeks != nil || line(e.Book, risk.Spots).ByGreeks != nil {
		t.Errorf("a run without Greeks predicts %+v", e.Book.ByGreeks)
	}
	d.Settings.Greeks = true
	plain, _ := byGreeks(t, d.Run(thursday-1), later, risk.ExplainOptions{})
	if !slices.Contains(plain.Greeks.Lacking, "cross-gammas") {
		t.Errorf("the plain Greeks lack %q", plain.Greeks.Lacking)
	}
	r := &d.Settings.Risk
	r.CrossGammas, r.DividendRisk, r.VegaByExpiry, r.Pairs, r.KeyRates = true, true, true, true, new(true)
	kept, _ := byGreeks(t, d.Run(thursday-1), later, risk.ExplainOptions{Pairs: true})
	made, _ := byGreeks(t, bare, later, risk.ExplainOptions{Pairs: true})
	if kept.Greeks.WorkedOut || !made.Greeks.WorkedOut || made.Greeks.Lacking != nil || *kept.Book.ByGreeks != *made.Book.ByGreeks {
		t.Errorf("stored Greeks give %+v, and %+v give %+v", *kept.Book.ByGreeks, *made.Greeks, *made.Book.ByGreeks)
	}
	time := line(made.Book, risk.Time)
	if line(made.Book, risk.Cash).ByGreeks != nil || !(math.Abs(time.ByGreeks.Unexplained) < 0.02*math.Abs(time.Value)) {
		t.Errorf("two days move the book by %v, and %+v", time.Value, *time.ByGreeks)
	}
}

const basketCall = "{id: call, product: basket, option: call, strike: 190, maturity: 2027-08-20, quantity: 10, units: {ALDER: 1, CEDAR: 1}}"

func TestASplitIsNoMoveToTheGreeks(t *testing.T) {
	t.Parallel()
	d := desktest.New(t)
	d.Settings.Greeks = true
	d.Write("book.yaml", "trades: [{id: s, product: share, symbol: OAK, start: 2026-08-19, quantity: 10}]")
	d.Write("market/history/OAK.csv", "date,close,dividends,splits\n2026-08-19,100,,\n2026-08-20,100,,\n2026-08-21,51,,2\n")
	e, _ := byGreeks(t, d.Run(thursday), d.Run(friday), risk.ExplainOptions{})
	if g := e.Book.ByGreeks; math.Abs(g.Predicted-20) > 1e-6 || math.Abs(g.Unexplained) > 1e-6 {
		t.Errorf("ten shares that gain 2 each have %+v", *g)
	}
}

func TestAPremiumIsNotPredictedAsTime(t *testing.T) {
	t.Parallel()
	d := desktest.Insurer(t)
	d.Settings.Greeks = true
	d.Write("p.csv", "id,policy_type,fund,value,value_date,guarantee,premium,issue_date,maturity,birth_date,region\n"+
		"next-day,<b>a,f,1000,2026-07-31,700,500,2025-08-20,2028-08-20,1955-03-01,\n"+
		"day-after,<b>a,f,1000,2026-07-31,700,500,2025-08-21,2028-08-21,1955-03-01,\n")
	_, moves := byGreeks(t, d.Run(thursday-1), d.Run(friday), risk.ExplainOptions{})
	for _, id := range []string{"next-day", "day-after"} {
		events, time := line(moves[id], risk.Premiums).Value+line(moves[id], risk.Ratchets).Value, line(moves[id], risk.Time)
		if !(math.Abs(time.ByGreeks.Unexplained) < 0.05*math.Abs(events)) {
			t.Errorf("%s: beside events of %v, time is %v, and %+v", id, events, time.Value, *time.ByGreeks)
		}
	}
}

// A fund's final value is a fixing, which no Greek predicts.
func TestAGuaranteeThatMaturesLeavesLittleUnexplained(t *testing.T) {
	t.Parallel()
	d := desktest.Insurer(t)
	d.Settings.Greeks = true
	d.Write("p.csv", "id,policy_type,fund,value,value_date,guarantee,issue_date,maturity,birth_date,region\n"+
		"typed,<b>a,f,1000,2026-07-31,2000,2025-08-21,2026-08-21,1955-03-01,\nplain,,f,1000,2026-07-31,2000,,2026-08-21,,\n")
	_, moves := byGreeks(t, d.Run(thursday), d.Run(friday), risk.ExplainOptions{})
	for _, id := range []string{"typed", "plain"} {
		if m := moves[id]; !(math.Abs(m.ByGreeks.Unexplained) < 0.01*math.Abs(m.Change)) {
			t.Errorf("%s changes by %v, and %+v", id, m.Change, *m.ByGreeks)
		}
	}
}
