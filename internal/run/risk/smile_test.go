package risk_test

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/run/risk"
	"github.com/pannier-go/pannier/internal/store/audit/diff"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
	"github.com/pannier-go/pannier/internal/testkit/smiletest"
	"github.com/pannier-go/pannier/internal/value/scenario"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

var thursday, friday = starter.LastDay.AddDays(-1), starter.LastDay

// withPut returns a desk under local vol whose book is one put, which is priced by formula.
func withPut(t *testing.T) *desktest.Desk {
	d := desktest.New(t)
	d.Write("book.yaml", "trades: [{id: put, product: basket, option: put, units: {ALDER: 1}, strike: 125, maturity: 2027-08-20}]")
	d.Settings.Price.Model = price.LocalVol
	return d
}

// expectLines requires that just the given causes move the book.
func expectLines(t *testing.T, e risk.Explained, want ...risk.Cause) {
	t.Helper()
	for _, l := range e.Book.Lines {
		if moved := math.Abs(l.Value) > 1e-9; moved != slices.Contains(want, l.Cause) {
			t.Errorf("the line %q is %v, where only %q should move", l.Cause, l.Value, want)
		}
	}
}

func TestAChangeOfModelHasItsOwnLine(t *testing.T) {
	d := withPut(t)
	local := d.Run(thursday)
	d.Settings.Price.Model = ""
	unnamed := d.Run(thursday)
	d.Settings.Price.Model = price.Lognormal
	named, later := d.Run(thursday), d.Run(friday)
	expectLines(t, explain(t, local, unnamed), risk.Model)
	expectLines(t, explain(t, unnamed, local), risk.Model)
	if e := explain(t, unnamed, named); hasLine(e.Book, risk.Smile) || hasLine(e.Book, risk.Model) || e.Sticky != "" {
		t.Errorf("two lognormal runs have the lines %v", e.Book.Lines)
	}

	// The market's own moves are those of a desk that kept its model.
	d.Settings.Price.Model = price.LocalVol
	kept, changed := explain(t, local, d.Run(friday)), explain(t, local, later)
	for _, cause := range []risk.Cause{risk.Spots, risk.Vols, risk.Smile} {
		if got, want := line(changed.Book, cause).Value, line(kept.Book, cause).Value; got != want || want == 0 {
			t.Errorf("the line %q is %v, want %v", cause, got, want)
		}
	}
}

func TestAStatedSmileAndVolFallOnTheirOwnLines(t *testing.T) {
	d := withPut(t)
	state := func(vol, eta float64) *ledger.Run {
		ssvi := calibrate.SSVI{Rho: -0.6, Eta: eta, Gamma: 0.4}
		d.Settings.Calibrate.Symbols = []calibrate.SymbolOptions{{Symbol: "ALDER", Vol: &vol, Smile: &ssvi}}
		return d.Run(friday)
	}
	base, steeper, higher := state(0.3, 0.8), state(0.3, 1), state(0.33, 0.8)
	expectLines(t, explain(t, base, steeper), risk.Smile)
	expectLines(t, explain(t, base, higher), risk.Vols)

	moves := testkit.Must(diff.Runs(t.Context(), base, steeper, 0))(t).Calibration.Items
	if len(moves) != 3 || slices.ContainsFunc(moves, func(m diff.Move) bool { return m.Name() != "ALDER skew" || m.To < 1.1*m.From }) {
		t.Errorf("the diff has %+v", moves)
	}
}

// Kept in strike, a spot's line is Black's at the put's own vol. The vols' line gives the difference back.
func TestTheStickyRuleMovesMoneyBetweenSpotsAndVols(t *testing.T) {
	d := withPut(t)
	from, to := d.Run(thursday), d.Run(friday)
	inMoneyness := explain(t, from, to).Book
	inStrike := testkit.Must(risk.Explain(t.Context(), valuation.Engine{}, from, to, riskfactor.InStrike, nil))(t).Book

	m, later := testkit.Must(stored.Model(from))(t), testkit.Must(stored.Model(to))(t)
	want := heldVol(m, friday, later.Assets[0].Spot) - heldVol(m, friday, m.Assets[0].Spot)
	if got := line(inStrike, risk.Spots).Value; math.Abs(got-want) > 1e-8 || math.Abs(line(inMoneyness, risk.Spots).Value-want) < 1e-4 {
		t.Errorf("the spots' line is %v in strike and %v in moneyness, where Black gives %v", got, line(inMoneyness, risk.Spots).Value, want)
	}
	if a, b := line(inStrike, risk.Smile).Value, line(inMoneyness, risk.Smile).Value; a != b || inStrike.Noise.Value != 0 {
		t.Errorf("the smile's line is %v in strike and %v in moneyness, and the noise is %v", a, b, inStrike.Noise.Value)
	}
}

// heldVol returns Black's price of the put at another spot, with the implied vol that it has at m's.
func heldVol(m market.Model, date market.Date, spot float64) float64 {
	const strike = 125
	a, years := m.Assets[0], date.YearsTo(market.NewDate(2027, 8, 20))
	vol := smile.New(a, years).Vol(years, math.Log(strike/m.Forward(a, years)))
	a.Spot = spot
	forward := m.Forward(a, years)
	return m.Rate.Discount(years) * (forward*smile.Black(math.Log(strike/forward), vol*math.Sqrt(years)) + max(strike-forward, 0))
}

func TestAStressOnTheSmile(t *testing.T) {
	d := withPut(t)
	d.Settings.Risk.Sticky = riskfactor.InStrike
	run := d.Run(friday)
	m := testkit.Must(stored.Model(run))(t)
	scenarios := testkit.Must(scenario.Parse("f", []byte(`[{name: both, shocks: [{vol: 0.05}, {spot: -0.05}]},
	 {name: flat, shocks: [{skew: -1}]}]`), m, nil))(t)
	got := testkit.Must(risk.Stress(t.Context(), valuation.Engine{}, run, scenarios, "", nil))(t)
	higher, _ := riskfactor.Of(riskfactor.Vol).Bump(m, 0.05)
	flat := m.Clone()
	flat.Assets[0].Vol, flat.Assets[0].Smile = smile.New(m.Assets[0], 1).ATM, nil
	for i, want := range []float64{heldVol(higher, friday, 0.95*m.Assets[0].Spot), heldVol(flat, friday, m.Assets[0].Spot)} {
		if is := got.Scenarios[i].Total.Price; math.Abs(is/want-1) > 1e-3 || got.Sticky != riskfactor.InStrike {
			t.Errorf("%s, in %s: %v, want %v", scenarios[i].Name, got.Sticky, is, want)
		}
	}

	d.Settings.Price.Model = price.Lognormal
	lognormal := d.Run(friday)
	testkit.Found(t, testkit.Must(risk.Stress(t.Context(), valuation.Engine{}, lognormal, scenarios, "", nil))(t).Findings, "shock-unused")
	with, _, _ := risk.BuiltIn(run, scenario.Solvency{})
	without, _, _ := risk.BuiltIn(lognormal, scenario.Solvency{})
	ofSkew := func(s scenario.Scenario) bool { return strings.HasPrefix(s.Name, "skew") }
	if len(with) != len(without)+4 || slices.ContainsFunc(without, ofSkew) {
		t.Errorf("there are %d scenarios with smiles and %d without", len(with), len(without))
	}
}

// realAssets returns SPX and two shares, each with its fitted smile.
func realAssets(t *testing.T) (assets []market.Asset) {
	for settings, symbols := range map[string][]string{"spx.yaml": {"SPX"}, "smile.yaml": {"AAPL", "F"}} {
		d, book := desktest.Real(t, settings), "trades:\n"
		for _, s := range symbols {
			book += fmt.Sprintf("  - {id: %s, product: basket, option: put, units: {%[1]s: 1}, strike: 100, maturity: 2026-12-18}\n", s)
		}
		d.Write("book.yaml", book)
		d.Settings.Book = d.Path("book.yaml")
		assets = append(assets, testkit.Must(stored.Model(d.Run(cmp.Or(d.Settings.Date, friday))))(t).Assets...)
	}
	return assets
}

func TestRealSurfacesUnderShocksAndBumps(t *testing.T) {
	for _, a := range realAssets(t) {
		base := market.Model{Assets: []market.Asset{a}}
		bump := func(m market.Model, kind riskfactor.Kind, by float64) market.Model {
			m, _ = riskfactor.Of(kind).Bump(m, by)
			return m
		}
		for _, by := range [][3]float64{{-0.3, 0.15, 0.5}, {0.2, -0.05, 0}} {
			m := bump(bump(bump(base, riskfactor.Spot, by[0]), riskfactor.Vol, by[1]), riskfactor.Skew, by[2])
			for _, rule := range []riskfactor.Sticky{riskfactor.InMoneyness, riskfactor.InStrike} {
				mended, _ := riskfactor.Mend(base, riskfactor.Follow(rule, base, m))
				smiletest.FreeOfArbitrage(t, mended.Assets[0])
			}
		}
		// If a bump moved a slice by a jump, the slope over a fine step would be unlike that over a wider one.
		for kind, fine := range map[riskfactor.Kind]float64{riskfactor.Vol: 2e-4, riskfactor.Skew: 1e-3} {
			var surfaces []*smile.Surface
			for _, by := range []float64{fine, -fine, 20 * fine, -20 * fine} {
				surfaces = append(surfaces, smile.New(bump(base, kind, by).Assets[0], math.Inf(1)))
			}
			for _, slice := range a.Smile.Slices {
				k := -1.5 * math.Sqrt(a.Vol.Variance(slice.Maturity))
				slope := func(i int) float64 { return surfaces[i].Vol(slice.Maturity, k) - surfaces[i+1].Vol(slice.Maturity, k) }
				if ratio := 20 * slope(0) / slope(2); !(math.Abs(ratio-1) < 0.01) {
					t.Errorf("%s to %.3g years: a fine step of the %s gives %v times the slope of a wider one", a.Symbol, slice.Maturity, kind, ratio)
				}
			}
		}
	}
}
