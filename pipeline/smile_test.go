package pipeline_test

import (
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/run/stages"
	"github.com/pannier-go/pannier/internal/store/audit/replay"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// putsDesk holds a one-year put for each of the given terms, named p0, p1 and so on.
func putsDesk(t *testing.T, model price.Model, terms ...string) *desktest.Desk {
	d := desktest.New(t)
	d.Settings.Price, d.Settings.Correlate.LongRun = price.Method{Model: model, Tolerance: 1e-3}, nil
	text := "trades:\n"
	for i, rest := range terms {
		text += fmt.Sprintf("- {id: p%d, product: basket, option: put, maturity: 2027-08-21, %s}\n", i, rest)
	}
	d.Write("book.yaml", text)
	return d
}

// requireFinding fails unless the run warns about a symbol with a code and a text.
func requireFinding(t *testing.T, run *ledger.Run, code, symbol, text string) {
	t.Helper()
	findings := testkit.Must(stored.Findings(run))(t)
	if !slices.ContainsFunc(findings, func(f market.Finding) bool {
		return f.Code == code && f.Symbol == symbol && f.Severity != market.Note && strings.Contains(f.Message, text)
	}) {
		t.Errorf("found %+v, want %s of %s with %q", findings, code, symbol, text)
	}
}

func replaysExactly(t *testing.T, d *desktest.Desk, run *ledger.Run) {
	t.Helper()
	replayed(t, d, run, replay.Identical, replay.Identical, replay.Identical, replay.Identical)
}

func TestOneTradeOnTheSmileLeavesTheOthersAsTheyWere(t *testing.T) {
	const put = "strike: 170, units: {ALDER: 1}"
	plain := putsDesk(t, "", put, put)
	before := plain.Run(starter.LastDay)
	if riskfactor.HasSmiles(testkit.Must(stored.Model(before))(t)) || testkit.Must(stored.Settings(before))(t).Price.Model != "" {
		t.Error("a run that names no model stored one")
	}
	mixed := putsDesk(t, "", put, put+", method: {model: local-vol}")
	after := mixed.Run(starter.LastDay)
	was, is := plain.Results(before), mixed.Results(after)
	if is["p0"].Price != was["p0"].Price || is["p1"].Price < 1.05*was["p1"].Price {
		t.Errorf("%v and %v became %v and %v", was["p0"].Price, was["p1"].Price, is["p0"].Price, is["p1"].Price)
	}
	replaysExactly(t, mixed, after)
}

func TestARequestForATradeOnTheSmileGivesItsBits(t *testing.T) {
	const basket = "strike: 220, units: {ALDER: 0.5, BIRCH: 0.5}"
	d := putsDesk(t, price.LocalVol, basket, basket+", method: {model: lognormal}")
	d.Settings.Correlate.LongRun = &correlate.LongRun{Window: 250, HalfLifeDays: 30}
	run := d.Run(starter.LastDay)
	replaysExactly(t, d, run)
	for id, want := range d.Results(run) {
		request := testkit.Must(testkit.Must(stored.ProvenanceOf(run, id))(t).Request(run))(t)
		r := testkit.Must(book.ParseRequest(id, testkit.Must(json.Marshal(request))(t)))(t)
		task := valuation.Task{Trades: r.Trades, Market: resolve.MarketOf(r)}
		got := testkit.Must(valuation.Local{}.Trades(t.Context(), task))(t)[0].Result.Price.Value
		if got != want.Price || r.Model.Correlation.LongRun == nil {
			t.Errorf("%s: got %v, want %v", id, got, want.Price)
		}
		testkit.Found(t, stages.RequestFindings(r, price.Method{}))
	}
}

func TestReplayComparesSurfacesByTheirVols(t *testing.T) {
	d := putsDesk(t, price.LocalVol, "strike: 170, units: {ALDER: 1}")
	run := d.Run(starter.LastDay)
	forged := func(change func(*calibrate.Fit, *record.Run)) *ledger.Run {
		return d.Forge(run, func(w *ledger.Writer, manifest *record.Run, _ []record.Result) {
			fits := testkit.Must(stored.Calibrated(run))(t)
			change(&fits.Fits[0], manifest)
			manifest.Parts.Calibration = testkit.Must(w.PutJSON(fits))(t)
		})
	}
	wing := func(factor float64) func(*calibrate.Fit, *record.Run) {
		return func(f *calibrate.Fit, _ *record.Run) {
			shape := f.Surface.Smile.Slices[1].Shape
			shape[len(shape)/3] *= factor
		}
	}
	for want, change := range map[replay.Outcome]func(*calibrate.Fit, *record.Run){
		replay.Tolerated: wing(1 + 1e-5),
		replay.Differs:   wing(1.1),
		replay.Identical: func(f *calibrate.Fit, older *record.Run) { f.Surface, older.Revisions = nil, nil },
	} {
		if got := testkit.Must(d.Runner().Replay(t.Context(), forged(change).ID))(t).Stages.Calibrate; got.Outcome != want {
			t.Errorf("got %+v, want %s", got, want)
		}
	}
}

const brokersGrid = "Tenor,70%,80%,90%,100%,110%,120%\n3M,33,28.5,24.3,20.5,18,17.2\n1Y,29,26,23.3,21,19.2,18\n2Y,27.5,25.2,23.2,21.5,20.1,19\n"

// blackPut is Black's formula for a year.
func blackPut(m market.Model, symbol string, strike, vol float64) float64 {
	a, _ := m.Asset(symbol)
	forward := m.Forward(a, 1)
	d1 := math.Log(forward/strike)/vol + vol/2
	return m.Rate.Discount(1) * (strike*math.Erfc((d1-vol)/math.Sqrt2) - forward*math.Erfc(d1/math.Sqrt2)) / 2
}

func TestAGridPricesItsOwnOptionsAndIsStored(t *testing.T) {
	symbols := []string{"ALDER", "BIRCH", "CEDAR"}
	first := putsDesk(t, "", "strike: 1, units: {ALDER: 1, BIRCH: 1, CEDAR: 1}")
	before := testkit.Must(stored.Model(first.Run(starter.LastDay)))(t)
	var terms []string
	for _, a := range before.Assets {
		terms = append(terms, fmt.Sprintf("strike: %v, units: {%s: 1}", 0.8*a.Spot, a.Symbol))
	}
	d := putsDesk(t, price.LocalVol, terms...)
	for _, symbol := range symbols {
		d.Write("2026-08-21-"+symbol+".csv", brokersGrid)
		d.Settings.Calibrate.Symbols = append(d.Settings.Calibrate.Symbols, calibrate.SymbolOptions{Symbol: symbol, Surface: d.Path("{date}-{symbol}.csv")})
	}
	// ALDER's forward is that of its options. BIRCH has a stated dividend, and CEDAR has no chain.
	d.Settings.Calibrate.Symbols[1].Dividend, d.Settings.Calibrate.LongEnd.Vol = new(0.03), 0.3
	d.Remove("market/chains/2026-08-21/CEDAR.csv")
	run := d.Run(starter.LastDay)
	m := testkit.Must(stored.Model(run))(t)
	for i, a := range m.Assets {
		got, strike := d.Results(run)[fmt.Sprint("p", i)].Price, 0.8*before.Assets[i].Spot
		if low, high := blackPut(m, a.Symbol, strike, 0.2595), blackPut(m, a.Symbol, strike, 0.2605); got < low || got > high {
			t.Errorf("%s: got %v, want from %v to %v", a.Symbol, got, low, high)
		}
		if far := math.Sqrt(a.Vol.Variance(31) - a.Vol.Variance(30)); math.Abs(far-0.3) > 1e-9 {
			t.Errorf("%s: the far forward vol is %v, and long_end.vol 0.3", a.Symbol, far)
		}
		if want := []float64{before.Assets[0].Dividend.Rate(1), 0.03, 0}[i]; a.Dividend.Rate(1) != want {
			t.Errorf("%s: the dividend is %v, want %v", a.Symbol, a.Dividend.Rate(1), want)
		}
		d.Remove("2026-08-21-" + a.Symbol + ".csv")
	}
	requireFinding(t, run, "long-dividend", "CEDAR", "")
	requireFinding(t, run, "poor-surface", "ALDER", "inside their bid and ask")
	replaysExactly(t, d, run)
}

func TestAGridWithAnArbitrageCostsOnlyItsOwnContracts(t *testing.T) {
	d := putsDesk(t, "", "strike: 200, units: {ALDER: 1}", "strike: 200, units: {BIRCH: 1}")
	d.Write("grid.csv", strings.Replace(brokersGrid, "23.3", "28", 1))
	d.Settings.Calibrate.Symbols = []calibrate.SymbolOptions{{Symbol: "ALDER", Surface: d.Path("grid.csv")}}
	results := d.Results(d.Run(starter.LastDay))
	for _, part := range []string{"grid.csv", "28% (line 3, 1Y at 90%)", "butterfly", "repair_surface"} {
		if got := results["p0"].Error; !strings.Contains(got, part) || results["p1"].Valuation == nil {
			t.Errorf("got %q, want %q", got, part)
		}
	}
	d.Settings.Calibrate.Symbols[0].RepairSurface = true
	run := d.Run(starter.LastDay)
	requireFinding(t, run, "surface-repaired", "ALDER", "the largest change is")
	requireFinding(t, run, "smile-unused", "ALDER", "set price.model to local-vol")
}

func TestStatedAndBorrowedSmiles(t *testing.T) {
	d := putsDesk(t, price.LocalVol, "strike: 900, units: {ALDER: 1, BIRCH: 1, CEDAR: 1, HAZEL: 1, MAPLE: 1}", "strike: 9, units: {ROWAN: 1}")
	curve, ssvi := market.VolCurve{{Maturity: 0.5, Vol: 0.3}, {Maturity: 2, Vol: 0.25}}, calibrate.SSVI{Rho: -0.5, Eta: 1, Gamma: 0.4}
	d.Settings.Calibrate.Symbols = []calibrate.SymbolOptions{
		{Symbol: "ALDER", Smile: &ssvi},
		{Symbol: "BIRCH", VolCurve: &curve, SmileFrom: "CEDAR"},
		{Symbol: "CEDAR", VolFrom: calibrate.EWMA, SmileFrom: "ELM"},
		{Symbol: "HAZEL", Vol: new(0.2)},
		{Symbol: "MAPLE", Smile: &ssvi},
		{Symbol: "ROWAN", SmileFrom: "OAK"},
		{Symbol: "LARHC", Smile: &ssvi},
	}
	d.Settings.Overrides = []calibrate.Override{{Symbol: "MAPLE", Vol: new(0.3), Reason: "a test"}}
	run := d.Run(starter.LastDay)
	m := testkit.Must(stored.Model(run))(t)
	asset := func(symbol string) market.Asset { a, _ := m.Asset(symbol); return a }
	if got := asset("ALDER"); !reflect.DeepEqual(got.Smile, &market.Smile{Rho: -0.5, Eta: 1, Gamma: 0.4}) || len(got.Vol) < 3 {
		t.Errorf("got %+v, want the stated smile on the fitted curve", got)
	}
	if got := asset("BIRCH"); !slices.Equal(got.Vol, curve) || !slices.Equal(got.Smile.Slices[0].Shape, asset("ELM").Smile.Slices[0].Shape) ||
		slices.ContainsFunc(got.Smile.Slices, func(s market.SmileSlice) bool { return s.Level != 0 }) {
		t.Errorf("got %+v, want ELM's shape on the stated curve", got)
	}
	if got := d.Results(run); got["p0"].Valuation == nil || !strings.Contains(got["p1"].Error, "its smile_from, OAK, has no fit") {
		t.Errorf("got %+v", got)
	}
	requireFinding(t, run, "no-smile", "HAZEL", "it has no options")
	requireFinding(t, run, "no-smile", "MAPLE", "an override")
	requireFinding(t, run, "unused-setting", "LARHC", "calibrate.symbols[6]")
	replaysExactly(t, d, run)
}
