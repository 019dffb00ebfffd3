package pipeline_test

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
	"github.com/pannier-go/pannier/market"
)

// slipBook has a contract of each kind that a slip in ALDER's or CEDAR's data can reach.
const slipBook = `trades:
  - {id: barrier, product: barrier, option: call, strike: 220, start: 2026-08-03, maturity: 2026-09-18, fixings: daily, units: {ALDER: 1}, barrier: {type: up-and-out, level: 300}}
  - {id: fund, product: rebalanced, option: put, strike: 1000, start: 2026-06-01, maturity: 2027-06-01, value: 1000, rebalance: daily, dividends: reinvested, weights: {ALDER: 0.5, CEDAR: 0.5}}
  - {id: average, product: asian, option: call, strike: 140, start: 2026-03-19, maturity: 2027-03-19, fixings: monthly, units: {CEDAR: 1}}
  - {id: call, product: basket, option: call, strike: 150, maturity: 2027-03-19, units: {CEDAR: 1}}
`

const alder, cedar = "market/history/ALDER.csv", "market/history/CEDAR.csv"

func slipDesk(t *testing.T) *desktest.Desk {
	d := desktest.New(t)
	d.Settings.Calibrate.Smile, d.Settings.Price.Tolerance = "flat", 1e-2
	d.Write("book.yaml", slipBook)
	return d
}

// cleanPrices returns the prices of a day on a desk that has had no slip.
func cleanPrices(t *testing.T, day market.Date) map[string]record.Result {
	d := slipDesk(t)
	return d.Results(d.Run(day))
}

// scale multiplies some columns of the rows of a file that start with prefix. It returns a function that puts the file back.
func scale(d *desktest.Desk, file, prefix string, factor float64, columns ...int) (mend func()) {
	var was string
	d.Edit(file, func(text string) string {
		was = text
		lines := strings.Split(text, "\n")
		for i, line := range lines {
			cells := strings.Split(line, ",")
			for _, c := range columns {
				if x, err := strconv.ParseFloat(cells[min(c, len(cells)-1)], 64); err == nil && strings.HasPrefix(line, prefix) {
					cells[c] = fmt.Sprint(x * factor)
				}
			}
			lines[i] = strings.Join(cells, ",")
		}
		return strings.Join(lines, "\n")
	})
	return func() { d.Write(file, was) }
}

func scaleChain(d *desktest.Desk, symbol string, day market.Date, factor float64) (mend func()) {
	return scale(d, fmt.Sprintf("market/chains/%s/%s.csv", day, symbol), "", factor, 3, 4, 5, 6)
}

// splitCedar changes CEDAR's files as its vendors would for a split on Thursday, which none of them lists.
func splitCedar(d *desktest.Desk, ratio float64, restated bool) (mend func()) {
	mends := []func(){scaleChain(d, "CEDAR", thursday, 1/ratio), scaleChain(d, "CEDAR", friday, 1/ratio)}
	if restated {
		mends = append(mends, scale(d, cedar, "", 1/ratio, 1, 2))
	} else {
		mends = append(mends, scale(d, cedar, "2026-08-2", 1/ratio, 1, 2))
	}
	return func() {
		for _, mend := range mends {
			mend()
		}
	}
}

// standsAs checks that each contract has its clean price, but for those that must be refused for the given cause.
func standsAs(t *testing.T, got, clean map[string]record.Result, cause string, refused ...string) {
	t.Helper()
	for id, want := range clean {
		switch r := got[id]; {
		case slices.Contains(refused, id):
			if !strings.Contains(r.Error, cause) {
				t.Errorf("%s: got %+v and %q, want a refusal for %q", id, r.Valuation, r.Error, cause)
			}
		case r.Valuation == nil:
			t.Errorf("%s: %s", id, r.Error)
		case math.Abs(r.Price-want.Price) > 0.01*want.Price || math.Abs(r.Underlying/want.Underlying-1) > 1e-5:
			// A close that is left out changes the correlation a little.
			t.Errorf("%s is %v on %v, and %v on %v without the slip", id, r.Price, r.Underlying, want.Price, want.Underlying)
		}
	}
}

func sameBits(t *testing.T, got, clean map[string]record.Result) {
	t.Helper()
	for id, want := range clean {
		if r := got[id]; r.Valuation == nil || r.Price != want.Price {
			t.Errorf("%s is %+v %s, and %v on a clean desk", id, r.Valuation, r.Error, want.Price)
		}
	}
}

func doubtCodes(run *ledger.Run) string {
	var codes []string
	for _, d := range run.Doubts {
		codes = append(codes, d.Code)
	}
	return strings.Join(codes, " ")
}

// A slip is made before Thursday's run. It gives the right price or a refusal on that day and the next, and can be undone.
func TestSlips(t *testing.T) {
	t.Parallel()
	clean := map[market.Date]map[string]record.Result{thursday: cleanPrices(t, thursday), friday: cleanPrices(t, friday)}
	onCedar := []string{"average", "call"}
	listSplit := func(day market.Date) func(*desktest.Desk) func() {
		return func(d *desktest.Desk) func() {
			d.Settings.Splits = []market.Split{{Symbol: "CEDAR", Date: day, Ratio: 2}}
			return func() { d.Settings.Splits = nil }
		}
	}
	for name, c := range map[string]struct {
		slip         func(*desktest.Desk) (mend func())
		doubt, cause string
		refused      []string
	}{
		"a mistyped close": {
			slip:  func(d *desktest.Desk) func() { return scale(d, alder, "2026-08-20", 1.385, 1, 2) },
			doubt: "close-contradicted",
		},
		"a close a tenth too low": {
			slip:  func(d *desktest.Desk) func() { return scale(d, alder, "2026-08-20", 0.9, 1, 2) },
			doubt: "close-contradicted",
		},
		"a mistyped adjusted close": {slip: func(d *desktest.Desk) func() { return scale(d, alder, "2026-08-20", 1.385, 2) }},
		"a close in cents":          {slip: func(d *desktest.Desk) func() { return scale(d, alder, "2026-08-20", 100, 1, 2) }},
		"a week in cents":           {slip: func(d *desktest.Desk) func() { return scale(d, alder, "2026-08-0", 100, 1, 2) }},
		"an old close mistyped": {
			slip:  func(d *desktest.Desk) func() { return scale(d, alder, "2026-08-11", 1.385, 1, 2) },
			doubt: "close-contradicted", cause: "far from those on both sides", refused: []string{"fund"},
		},
		"a split that did not happen":       {slip: listSplit(thursday), doubt: "split-contradicted"},
		"a split that nobody lists":         {slip: func(d *desktest.Desk) func() { return splitCedar(d, 2, true) }, doubt: "suspected-split", cause: "ratio: 2}", refused: onCedar},
		"a 5-for-4 split that nobody lists": {slip: func(d *desktest.Desk) func() { return splitCedar(d, 1.25, true) }, doubt: "suspected-split", cause: "ratio: 1.25}", refused: onCedar},
		"a split that shows in the closes": {
			slip:  func(d *desktest.Desk) func() { return splitCedar(d, 3, false) },
			doubt: "suspected-split", cause: "ratio: 3}", refused: append(onCedar, "fund"),
		},
		"a strike as a fraction": {
			slip: func(d *desktest.Desk) func() {
				d.Write("book.yaml", strings.Replace(slipBook, "strike: 150", "strike: 1.0", 1))
				return func() { d.Write("book.yaml", slipBook) }
			},
			doubt: "out-of-scale", cause: "strike of 1 is far from its underlying", refused: []string{"call"},
		},
		"a level in cents": {
			slip: func(d *desktest.Desk) func() {
				d.Write("book.yaml", strings.Replace(slipBook, "level: 300", "level: 30000", 1))
				return func() { d.Write("book.yaml", slipBook) }
			},
			doubt: "out-of-scale", cause: "level of 30000", refused: []string{"barrier"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d := slipDesk(t)
			d.Run(wednesday)
			mend := c.slip(d)
			var run *ledger.Run
			for _, day := range []market.Date{thursday, friday} {
				run = d.Run(day)
				standsAs(t, d.Results(run), clean[day], c.cause, c.refused...)
				if doubtCodes(run) != c.doubt || c.doubt != "" && run.Doubts[0].Since != thursday {
					t.Errorf("on %s the doubts are %+v, want %q since Thursday", day, run.Doubts, c.doubt)
				}
			}
			mend()
			for _, day := range []market.Date{thursday, friday} {
				again := d.Run(day)
				sameBits(t, d.Results(again), clean[day])
				if again.Doubts != nil {
					t.Errorf("after mending, %s has the doubts %+v", day, again.Doubts)
				}
			}
			replaysAlone(t, d, run)
		})
	}
}

func TestListingASuspectedSplitMendsIt(t *testing.T) {
	t.Parallel()
	for _, restated := range []bool{true, false} {
		d := slipDesk(t)
		d.Run(wednesday)
		splitCedar(d, 2, restated)
		d.Run(thursday)
		d.Settings.Splits = []market.Split{{Symbol: "CEDAR", Date: thursday, Ratio: 2}}
		run := d.Run(friday)
		standsAs(t, d.Results(run), cleanPrices(t, friday), "")
		if run.Doubts != nil {
			t.Errorf("the doubts are still %+v", run.Doubts)
		}
	}
}

// The first run has nothing to hold a false split against, so its fixings are doubled. They are kept raw, and so recover.
func TestAFalseSplitLeavesNoTraceOnceItIsRemoved(t *testing.T) {
	t.Parallel()
	d := slipDesk(t)
	d.Settings.Splits = []market.Split{{Symbol: "CEDAR", Date: thursday, Ratio: 2}}
	if run := d.Run(thursday); !slices.Contains(codes(t, run), "split-unconfirmed") {
		t.Errorf("no warning among %v", codes(t, run))
	}
	d.Settings.Splits = nil
	d.Edit(cedar, func(s string) string {
		_, later, _ := strings.Cut(s, "2026-05-01")
		return "date,close,adj_close\n2026-05-01" + later
	})
	d.Write("book.yaml", strings.Replace(slipBook, "ALDER: 0.5, CEDAR: 0.5", "ALDER: 1", 1))
	got, want := d.Results(d.Run(friday))["average"], cleanPrices(t, friday)["average"]
	if got.Valuation == nil || math.Abs(got.Price-want.Price) > 1e-9 {
		t.Errorf("got %+v %s, want %v", got.Valuation, got.Error, want.Price)
	}
}

func TestASplitThatClosesAsTradedDoNotShowIsADoubtFromTheFirstRun(t *testing.T) {
	t.Parallel()
	d := slipDesk(t)
	d.Settings.Splits = []market.Split{{Symbol: "CEDAR", Date: thursday - 100, Ratio: 2}}
	d.Edit(cedar, func(s string) string { return strings.Replace(s, "date,close,", "date,traded_close,", 1) })
	if run := d.Run(friday); doubtCodes(run) != "split-unconfirmed" {
		t.Errorf("the doubts are %+v", run.Doubts)
	}
}

func TestAnOverrideIsRestatedForASplit(t *testing.T) {
	t.Parallel()
	override := []calibrate.Override{{Symbol: "CEDAR", Spot: new(160.0), From: wednesday, Reason: "a test"}}
	clean := slipDesk(t)
	clean.Settings.Overrides = override
	d := slipDesk(t)
	d.Settings.Overrides = override
	d.Run(wednesday)
	splitCedar(d, 4, true)
	d.Settings.Splits = []market.Split{{Symbol: "CEDAR", Date: thursday, Ratio: 4}}
	run := d.Run(thursday)
	standsAs(t, d.Results(run), clean.Results(clean.Run(thursday)), "")
	if !slices.Contains(codes(t, run), "override-restated") {
		t.Errorf("no warning among %v", codes(t, run))
	}
}

func TestAChainThatTheClosesContradictIsNotUsed(t *testing.T) {
	t.Parallel()
	d := slipDesk(t)
	d.Run(wednesday)
	scaleChain(d, "ALDER", thursday, 1.2)
	run := d.Run(thursday)
	standsAs(t, d.Results(run), cleanPrices(t, thursday), "the chain is not used", "barrier", "fund")
	if doubtCodes(run) != "chain-contradicted" {
		t.Errorf("the doubts are %+v", run.Doubts)
	}
}

func TestAClosedDayIsValuedOnTheLastCloses(t *testing.T) {
	t.Parallel()
	d := desktest.New(t)
	sunday := friday + 2
	d.Write("book.yaml", `trades: [{id: forward, product: asian, option: call, strike: 0, start: 2026-08-20, maturity: 2026-08-22, fixings: [2026-08-21], units: {CEDAR: 1}}]
funds: [{name: f, weights: {ALDER: 0.5, CEDAR: 0.5}, start: 2026-06-01, rebalance: monthly, fee: 0.0365, dividends: reinvested}]
policies: policies.csv`)
	d.Write("policies.csv", "id,fund,value,guarantee,maturity,value_date\nfriday,f,1000,1000,2030-01-02,2026-08-21\nsunday,f,1000,1000,2030-01-02,2026-08-23\n")
	runner := d.Runner()
	runner.OnClosedDay = true
	run := d.Open(testkit.Must(runner.Run(t.Context(), sunday))(t).ID)
	got := d.Results(run)
	if run.Status != record.OK || run.Date != sunday || !slices.Contains(codes(t, run), "closed-day") {
		t.Fatalf("got %+v with %v: %+v", run.Run, codes(t, run), got)
	}
	if paid := got["forward"].Paid; paid == nil || *paid != 150.83 {
		t.Errorf("the contract that ended on Saturday is %+v, and Friday's close is 150.83", got["forward"].Valuation)
	}
	// Two days of the fee are all that happens after Friday's close.
	if a, b := got["friday"].Underlying, got["sunday"].Underlying; math.Abs(a-1000*math.Exp(-2e-4)) > 1e-9 || math.Abs(b-1000) > 1e-9 {
		t.Errorf("the policies hold %v and %v", a, b)
	}
	replaysAlone(t, d, run)
}

func TestAnImpossibleCurveFailsTheRunUntilItIsMendedOrAcknowledged(t *testing.T) {
	t.Parallel()
	clean := cleanPrices(t, friday)
	for name, c := range map[string]struct {
		factor  float64
		columns []int
	}{
		"the ten-year yield a tenth": {0.1, []int{9}},
		"zeros from two years on":    {0, []int{5, 6, 7, 8, 9, 10, 11}},
		"every yield doubled":        {2, []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11}},
	} {
		d := slipDesk(t)
		d.Run(thursday)
		mend := scale(d, "market/rates.csv", "2026-08-21", c.factor, c.columns...)
		failed, err := d.Runner().Run(t.Context(), friday)
		testkit.Refused(t, err, "the rate curve is not used", "pannier doubts acknowledge")
		if failed.Status != record.Failed || failed.Doubts == nil {
			t.Fatalf("%s: got %+v", name, failed.Run)
		}
		decide(t, d, func(l *ledger.Ledger) (ledger.Decided, error) {
			return l.Acknowledge(failed.Doubts, "tester", "a test")
		})
		if run := d.Run(friday); run.Doubts != nil {
			t.Errorf("%s: the doubts are still %+v", name, run.Doubts)
		}
		mend()
		sameBits(t, d.Results(d.Run(friday)), clean)
	}
}

func TestALedgerOfTheFirstReleaseShowsAnUnlistedSplit(t *testing.T) {
	t.Parallel()
	d := slipDesk(t)
	testkit.NoError(t, os.CopyFS(d.Settings.Ledger, os.DirFS(testkit.Root("testdata", "releases", "format-1", "ledger"))))
	splitCedar(d, 2, true)
	run := d.Run(friday)
	standsAs(t, d.Results(run), map[string]record.Result{"average": {}}, "ratio: 2}", "average")
}
