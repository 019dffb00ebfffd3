package risk_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/internal/input/options"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/run/risk"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

func assume(t *testing.T, run *ledger.Run, sizes options.Assumptions) risk.Assumed {
	t.Helper()
	var contracts []risk.AssumedContract
	a := testkit.Must(risk.Assumptions(t.Context(), valuation.Engine{}, run, sizes, func(c risk.AssumedContract) error {
		contracts = append(contracts, c)
		return nil
	}))(t)
	a.Results = contracts
	return a
}

func assumptionOf(t *testing.T, a risk.Assumed, name string) risk.Assumption {
	t.Helper()
	i := slices.IndexFunc(a.Assumptions, func(one risk.Assumption) bool { return one.Name == name })
	if i < 0 {
		t.Fatalf("there is no range for %s", name)
	}
	return a.Assumptions[i]
}

// sameAsRun holds one case, for the book and for each contract, to a run of the desk as it now is.
func sameAsRun(t *testing.T, d *desktest.Desk, base *ledger.Run, a risk.Assumed, name string, which int) {
	t.Helper()
	one, run := assumptionOf(t, a, name), d.Run(base.Date)
	agree := func(what string, got risk.Amount, want float64, errs ...*float64) {
		allowed := 1e-9 * math.Abs(want)
		for _, e := range append(errs, got.StdErr) {
			allowed = math.Hypot(allowed, 4**e)
		}
		if math.Abs(got.Value-want) > allowed+1e-9 {
			t.Errorf("%s, %s: %s changes by %.8g, and by %.8g ± %.2g in a run", name, one.Outcomes[which].Name, what, got.Value, want, allowed/4)
		}
	}
	c := one.Outcomes[which]
	agree("the book", risk.Amount{Value: c.Change, StdErr: c.StdErr}, run.Total.Price-base.Total.Price, run.Total.StdErr, base.Total.StdErr)
	before, after := d.Results(base), d.Results(run)
	for _, contract := range a.Results {
		if contract.Error != "" {
			continue
		}
		change, was, is := risk.Amount{StdErr: new(0.0)}, before[contract.ID], after[contract.ID]
		if i := slices.IndexFunc(contract.Ranges, func(r risk.ContractRange) bool { return r.Name == name }); i >= 0 {
			change = *contract.Ranges[i].Changes[which]
		}
		agree(contract.ID, change, is.Value()-was.Value(), new(is.InRunCurrency(is.Quantity**is.StdErr)), new(was.InRunCurrency(was.Quantity**was.StdErr)))
	}
}

// eachCaseIsARun makes a run with the changes that each case names. Each of the inputs must be there, and move the book.
func eachCaseIsARun(t *testing.T, d *desktest.Desk, inputs ...string) {
	base, settings := d.Run(starter.LastDay), d.Settings
	a := assume(t, base, options.Assumptions{Windows: &[]int{120}})
	var names []string
	for i, one := range a.Assumptions {
		names = append(names, one.Name)
		low, high := 0.0, 0.0
		for which, c := range one.Outcomes {
			d.Settings = testkit.Must(c.Apply(settings))(t)
			sameAsRun(t, d, base, a, one.Name, which)
			low, high = min(low, c.Change), max(high, c.Change)
		}
		if one.Low.Value != low || one.High.Value != high || one.Width() == 0 || i > 0 && one.Width() > a.Assumptions[i-1].Width() {
			t.Errorf("%s, in place %d, has the range %+v for cases from %g to %g", one.Name, i, one.Range, low, high)
		}
		if one.GrossLow > low+1e-9 || one.GrossHigh < high-1e-9 {
			t.Errorf("%s has contracts' ranges of %g to %g in all, inside the book's", one.Name, one.GrossLow, one.GrossHigh)
		}
	}
	if slices.Sort(names); !slices.Equal(names, inputs) {
		t.Errorf("the inputs are %q, want %q", names, inputs)
	}
}

func TestEachCaseIsARunInEuros(t *testing.T) {
	t.Parallel()
	d := desktest.Euro(t)
	d.Settings.Price.Tolerance = 1e-3
	d.Edit("book.yaml", func(s string) string { return strings.ReplaceAll(s, "maturity: 2027-08-20", "maturity: 2031-08-20") })
	eachCaseIsARun(t, d, "choice of model", "correlations between shares", "correlations with currencies", "correlations with the rate",
		"correlations' window", "currencies' long-term vol", "long-term dividends", "long-term vol", "quotes' bid and ask", "rate's vol", "vols without quotes")
}

// Vanillas are read off the surface, so most of these agree to the last digits.
func TestEachCaseIsARunOnTheSmile(t *testing.T) {
	t.Parallel()
	d := desktest.Starter(t)
	d.Settings.Price.Tolerance, d.Settings.Calibrate.LongEnd.Vol = 5e-3, 0.22
	d.Write("book.yaml", `trades:
  - {id: long, product: basket, option: put, strike: 150, maturity: 2036-08-20, units: {ALDER: 1}, quantity: -10}
  - {id: short, product: basket, option: call, strike: 230, maturity: 2026-11-20, units: {ALDER: 1}}
  - {id: hedge, product: share, symbol: ALDER, quantity: 3}
`)
	eachCaseIsARun(t, d, "choice of model", "long-term dividends", "long-term skew", "long-term vol", "quotes' bid and ask", "rate's vol")
}

const spread = `trades:
  - {id: spread, product: basket, option: call, strike: 0, maturity: 2032-08-20, units: {ALDER: 1, BIRCH: -1}, quantity: 7}
  - {id: unknown, product: basket, option: call, strike: 1, maturity: 2027-08-20, units: {NONE: 1}}
`

// These runs state each input in its own terms, and use none of the changes that the cases name.
func TestRangesAreThoseOfInputsStatedByHand(t *testing.T) {
	t.Parallel()
	d := desktest.New(t)
	d.Write("book.yaml", spread)
	d.Settings.Calibrate.LongEnd.Vol, d.Settings.Correlate.LongRun = 0.2, &correlate.LongRun{Window: 300, HalfLifeDays: 200}
	d.Settings.Assumptions = options.Assumptions{LongVol: new(0.03), CorrelationErrors: new(0.5), Model: new(false)}
	base, settings := d.Run(starter.LastDay), d.Settings
	a := assume(t, base, options.Assumptions{CorrelationErrors: new(2.0), Quotes: new(0.0), RandomRateVol: new(0.0)})
	if len(a.Unmeasured) != 4 || a.Unpriced != 1 || a.Results[1].Error == "" {
		t.Errorf("%d inputs are unmeasured and %d contracts unpriced", len(a.Unmeasured), a.Unpriced)
	}

	d.Settings.Calibrate.LongEnd.Vol = 0.23
	sameAsRun(t, d, base, a, "long-term vol", 1)

	d.Settings = settings
	for _, fit := range testkit.Must(stored.Calibrated(base))(t).Fits {
		own := calibrate.SymbolOptions{Symbol: fit.Asset.Symbol, Dividend: new(fit.LongDividend - 0.005)}
		d.Settings.Calibrate.Symbols = append(d.Settings.Calibrate.Symbols, own)
	}
	sameAsRun(t, d, base, a, "long-term dividends", 0)

	// The sampling error is (1 − ρ²)/√n, and an EWMA is worth n = (1 + λ)/(1 − λ) returns.
	matrix := testkit.Must(stored.Correlated(base))(t)
	lower := func(rho, n float64) [][]float64 {
		rho -= 2 * (1 - rho*rho) / math.Sqrt(n)
		return [][]float64{{1, rho}, {rho, 1}}
	}
	d.Settings = settings
	d.Settings.Correlate.Method, d.Settings.Correlate.LongRun = correlate.Stated, nil
	d.Settings.Correlate.Stated = market.Correlation{
		Symbols: matrix.Symbols, Matrix: lower(matrix.Matrix[0][1], 1.94/0.06),
		LongRun: &market.LongRun{Matrix: lower(matrix.LongRun.Matrix[0][1], 300), HalfLifeDays: 200},
	}
	sameAsRun(t, d, base, a, "correlations between shares", 0)
}

// A grid's vols stay at their strikes as its forwards move. A currency's curve has a long end as a share's does.
func TestRangesOfStatedVols(t *testing.T) {
	t.Parallel()
	d := desktest.Euro(t)
	d.Write("grid.csv", "Tenor,80%,90%,100%,110%,120%\n1Y,28,25,22.5,20.5,19.5\n3Y,26,24.3,22.8,21.5,20.6\n")
	d.Write("book.yaml", `trades:
  - {id: gridded, product: basket, option: put, strike: 240, maturity: 2028-08-21, units: {HAZEL: 1}}
  - {id: converted, product: basket, option: put, strike: 200, maturity: 2041-08-21, units: {ALDER: 1}, fx: convert}
`)
	state := func(dividend, longVol float64) {
		d.Settings.Calibrate.Symbols = []calibrate.SymbolOptions{
			{Symbol: "HAZEL", Surface: d.Path("grid.csv"), Dividend: &dividend}, {Symbol: "ALDER", Vol: new(0.2), Dividend: &dividend},
		}
		d.Settings.Calibrate.Currencies = []calibrate.CurrencyOptions{
			{Code: "USD", VolCurve: market.VolCurve{{Maturity: 0.5, Vol: 0.08}}, LongVol: longVol},
		}
	}
	state(0.01, 0.1)
	base := d.Run(starter.LastDay)
	a := assume(t, base, options.Assumptions{Model: new(false)})
	state(0.015, 0.1)
	sameAsRun(t, d, base, a, "long-term dividends", 1)
	state(0.01, 0.12)
	sameAsRun(t, d, base, a, "currencies' long-term vol", 1)
	if caveat := assumptionOf(t, a, "rate's vol").Caveat; !strings.Contains(caveat, "foreign rates") {
		t.Errorf("the rate's vol has the caveat %q", caveat)
	}
}

func TestLapsesAndMortalityAreThoseOfOtherTables(t *testing.T) {
	t.Parallel()
	d := desktest.Insurer(t)
	d.Settings.Price.Paths = 4096
	tables := func(deaths float64, lapse string) {
		text := "age,q\n"
		for age := 70; age < 75; age++ {
			text += fmt.Sprintf("%d,%g\n", age, deaths*0.05*float64(age-69))
		}
		d.Write("q.csv", text+"75,1\n")
		d.Edit("book.yaml", func(s string) string {
			return regexp.MustCompile(`lapse: \[[\d.]+`).ReplaceAllString(s, "lapse: ["+lapse)
		})
	}
	tables(1, "0.2")
	base := d.Run(starter.LastDay)
	a := assume(t, base, options.Assumptions{Mortality: new(1.0), Lapse: new(0.5), Windows: &[]int{}, Quotes: new(0.0)})
	tables(2, "0.2")
	sameAsRun(t, d, base, a, "mortality", 1)
	tables(1, "0.1")
	sameAsRun(t, d, base, a, "lapses", 0)
	tables(1, "0.2")
	d.Settings.Price.Model = price.LocalVol
	sameAsRun(t, d, base, a, "choice of model", 0)
	for _, name := range []string{"mortality", "lapses"} {
		if width := assumptionOf(t, a, name).Width(); width < 20**base.Total.StdErr {
			t.Errorf("the range of %s, %g, is too near the noise to be tested", name, width)
		}
	}
}

func TestEachContractTakesTheOtherModel(t *testing.T) {
	t.Parallel()
	d := desktest.New(t)
	const put = "product: basket, option: put, strike: 180, maturity: 2027-02-19, units: {ALDER: 1}"
	d.Write("book.yaml", "trades:\n  - {id: flat, "+put+"}\n  - {id: smile, "+put+", method: {model: local-vol}}\n")
	run := d.Run(starter.LastDay)
	a, results := assume(t, run, options.Assumptions{}), d.Results(run)
	gap, model := results["smile"].Price-results["flat"].Price, assumptionOf(t, a, "choice of model")
	if gap < 0.1 || math.Abs(model.High.Value-gap)+math.Abs(model.Low.Value+gap) > 1e-9 || model.Outcomes[0].InBook == "" {
		t.Errorf("the two models are %g apart, and the range is %+v", gap, model.Range)
	}
	if slices.ContainsFunc(a.Assumptions, func(one risk.Assumption) bool { return one.Name == "rate's vol" }) {
		t.Error("half a year has a range for the rate's vol")
	}
}

func TestACaseThatCannotBeMadeSaysSo(t *testing.T) {
	t.Parallel()
	d := desktest.New(t)
	d.Write("book.yaml", spread)
	d.Settings.Correlate.MinOverlap, d.Settings.Assumptions.Model = 20, new(false)
	run := d.Run(starter.LastDay)
	a := assume(t, run, options.Assumptions{Windows: &[]int{15, 100}})
	window := assumptionOf(t, a, "correlations' window")
	failed := func(f market.Finding) bool {
		return f.Code == "case-failed" && strings.Contains(f.Message, "min_overlap")
	}
	if window.Whole() || window.Outcomes[0].Shift != nil || window.Width() == 0 || !slices.ContainsFunc(a.Findings, failed) {
		t.Errorf("a window under min_overlap gave %+v and %v", window, a.Findings)
	}
	ctx, stop := context.WithCancel(t.Context())
	_, err := risk.Assumptions(ctx, valuation.Engine{}, run, options.Assumptions{}, func(risk.AssumedContract) error {
		stop()
		return ctx.Err()
	})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("stopping gave %v", err)
	}
}
