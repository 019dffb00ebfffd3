package risk_test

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
	"github.com/pannier-go/pannier/internal/run/risk"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/scenario"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

const policies = `funds:
  - {name: growth, weights: {ALDER: 0.5, CEDAR: 0.5}, start: 2025-01-21, rebalance: monthly, fee: 0.01, dividends: reinvested}
policies: policies.csv
`

// withPolicies returns a desk with trades and policies, of which one matures on the Thursday.
func withPolicies(t *testing.T) *desktest.Desk {
	d := desktest.New(t)
	d.Edit("book.yaml", func(s string) string { return s + policies })
	d.Write("policies.csv", "id,fund,value,value_date,guarantee,maturity,count\n"+
		"P1,growth,1000,2026-07-31,1100,2031-05-14,3\nP2,growth,500,2026-06-30,900,2026-08-20,1\n")
	return d
}

// explain checks that the book's and each contract's lines add up, and that the noise is as small as expected.
func explain(t *testing.T, from, to *ledger.Run) risk.Explained {
	t.Helper()
	var moves []risk.Move
	e := testkit.Must(risk.Explain(t.Context(), valuation.Engine{}, from, to, "", func(m risk.Move) error {
		moves = append(moves, m)
		return nil
	}))(t)
	if want := to.Total.Price - from.Total.Price; math.Abs(e.Book.Change+e.LeftOutAmount-want) > 1e-8 {
		t.Errorf("the change is %v and %v left out, want %v", e.Book.Change, e.LeftOutAmount, want)
	}
	e.Results = moves
	for _, m := range append(moves, e.Book) {
		if m.Attribution == nil {
			continue
		}
		sum := m.Noise.Value
		for _, line := range m.Lines {
			sum += line.Value
		}
		if math.Abs(sum-m.Change) > 1e-8 || math.Abs(m.Noise.Value) > 4**m.Noise.StdErr+1e-9 {
			t.Errorf("%s to %s, %q: lines sum to %v of %v; noise %v, expected %v", from.ID, to.ID, m.ID, sum, m.Change, m.Noise.Value, *m.Noise.StdErr)
		}
	}
	return e
}

func line(m risk.Move, cause risk.Cause) risk.Line {
	return m.Lines[slices.IndexFunc(m.Lines, func(l risk.Line) bool { return l.Cause == cause })]
}

func hasLine(m risk.Move, cause risk.Cause) bool {
	return slices.ContainsFunc(m.Lines, func(l risk.Line) bool { return l.Cause == cause })
}

func TestWeekAddsUp(t *testing.T) {
	for name, desk := range map[string]func(*testing.T) *desktest.Desk{
		"real":      func(t *testing.T) *desktest.Desk { return desktest.Real(t, "week.yaml") },
		"synthetic": withPolicies,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d := desk(t)
			first := d.Run(starter.FirstDay)
			var paid, ended float64
			for previous := first; previous.Date < starter.LastDay; {
				run := d.Run(previous.Date + 1)
				if run.Status != record.OK {
					t.Fatalf("%s is %s", run.ID, run.Status)
				}
				ended += line(explain(t, previous, run).Book, risk.Cash).Value
				previous = run
			}
			last := d.Open("latest")
			for _, r := range d.Results(last) {
				if r.Paid != nil {
					paid += r.Quantity * *r.Paid
				}
			}
			if whole := line(explain(t, first, last).Book, risk.Cash).Value; paid == 0 || math.Abs(ended+paid) > 1e-9 || math.Abs(whole+paid) > 1e-9 {
				t.Errorf("%v was paid, and the lines of cash hold %v day by day and %v in one step", paid, ended, whole)
			}
		})
	}
}

func TestOneInputMovesOneLine(t *testing.T) {
	override := func(o calibrate.Override) func(*desktest.Desk) {
		o.Symbol, o.Reason = "ALDER", "a test"
		return func(d *desktest.Desk) { d.Settings.Overrides = []calibrate.Override{o} }
	}
	replace := func(file, old, replacement string) func(*desktest.Desk) {
		return func(d *desktest.Desk) {
			d.Edit(file, func(s string) string { return strings.Replace(s, old, replacement, 1) })
		}
	}
	for _, c := range []struct {
		name   string
		change func(*desktest.Desk)
		cause  risk.Cause
	}{
		{"spot", override(calibrate.Override{Spot: new(250.0)}), risk.Spots},
		{"vol", override(calibrate.Override{Vol: new(0.4)}), risk.Vols},
		{"dividend", override(calibrate.Override{Dividend: new(0.05)}), risk.Dividends},
		{"a close", func(d *desktest.Desk) {
			d.Edit("market/history/BIRCH.csv", func(s string) string { return regexp.MustCompile(`2026-08-12,.*\n`).ReplaceAllString(s, "") })
		}, risk.Correlation},
		{"lambda", func(d *desktest.Desk) { d.Settings.Correlate.Lambda = 0.98 }, risk.Settings},
		{"seed", func(d *desktest.Desk) { d.Settings.Price.Seed = 5 }, risk.Settings},
		{"strike", replace("book.yaml", "strike: 230", "strike: 240"), risk.Changed},
		{"count", replace("policies.csv", "2031-05-14,3", "2031-05-14,4"), risk.Changed},
		{"new policy", replace("policies.csv", "P1,", "P0,growth,10,2026-07-31,20,2030-01-02,1\nP1,"), risk.New},
		{"removed policy", replace("policies.csv", "P1,growth,1000,2026-07-31,1100,2031-05-14,3\n", ""), risk.Ended},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			d := withPolicies(t)
			before := d.Run(starter.LastDay)
			c.change(d)
			book := explain(t, before, d.Run(starter.LastDay)).Book
			for _, l := range book.Shown() {
				if (math.Abs(l.Value) > 1e-9) != (l.Cause == c.cause) {
					t.Errorf("%s holds %v of a change of %v", l.Cause, l.Value, book.Change)
				}
				if len(l.Symbols) > 0 && (len(l.Symbols) > 1 || l.Symbols[0].Symbol != "ALDER") {
					t.Errorf("%s is split as %+v", l.Cause, l.Symbols)
				}
			}
		})
	}
}

func TestFailedContractIsNoChangeInValue(t *testing.T) {
	t.Parallel()
	d := desktest.New(t)
	before := d.Run(starter.LastDay)
	d.Remove("market/chains/2026-08-21/MAPLE.csv")
	if e := explain(t, before, d.Run(starter.LastDay)); e.LeftOut != 2 || math.Abs(e.Book.Change) > 1e-9 {
		t.Errorf("%d left out, and a change of %v", e.LeftOut, e.Book.Change)
	}
}

func TestStress(t *testing.T) {
	t.Parallel()
	d := withPolicies(t)
	run := d.Run(starter.LastDay)
	scenarios := testkit.Must(scenario.Parse("shocks.yaml", []byte(`
- {name: none, shocks: []}
- {name: zeros, shocks: [{spot: 0}, {vol: 0}, {rate: 0}, {correlation: 0}]}
- {name: fall, shocks: [{spot: -0.2, symbols: [ALDER]}]}
- {name: apart, shocks: [{correlation: -1}]}`), testkit.Must(stored.Model(run))(t), nil))(t)
	fallen := map[string]risk.Shift{}
	s := testkit.Must(risk.Stress(t.Context(), valuation.Engine{}, run, scenarios, "", func(c []risk.StressedContract) error {
		fallen[c[2].ID] = *c[2].Shift
		return nil
	}))(t)
	for _, b := range s.Scenarios[:2] {
		if b.Total.Change != 0 || *b.Total.StdErr != 0 {
			t.Errorf("%s changes the book by %v ± %v", b.Name, b.Total.Change, *b.Total.StdErr)
		}
	}
	if math.Abs(s.Base.Value-run.Total.Price) > 1e-9 {
		t.Errorf("the base is %v, and the run's total %v", s.Base.Value, run.Total.Price)
	}
	if len(s.Findings) != 1 || !strings.HasPrefix(s.Findings[0].Message, "apart: ") || s.Scenarios[3].Unpriced != 0 {
		t.Errorf("want one repair, of the last matrix: %+v", s.Findings)
	}
	for _, id := range []string{"tech-call", "monthly-average", "worst-of-three", "guarantee-10y", "P1"} {
		want := priceAfterFall(t, testkit.Must(testkit.Must(stored.ProvenanceOf(run, id))(t).Request(run))(t))
		if got := fallen[id]; math.Abs(got.Price-want.Value) > 4*math.Hypot(*got.StdErr, want.StdErr())+1e-9 {
			t.Errorf("%s: %v in the stress, and %v ± %v on the shocked spots", id, got.Price, want.Value, want.StdErr())
		}
	}
}

// priceAfterFall prices a request with ALDER down by a fifth, and a fund's value and weights worked out here.
func priceAfterFall(t *testing.T, r book.Request) price.Estimate {
	r.Model = r.Model.Clone()
	for i, a := range r.Model.Assets {
		if a.Symbol == "ALDER" {
			r.Model.Assets[i].Spot *= 0.8
		}
	}
	if trade := &r.Trades[0]; trade.Product == price.Rebalanced {
		left := 1 - 0.2*trade.CurrentWeights["ALDER"]
		trade.Value *= left
		trade.CurrentWeights["ALDER"] *= 0.8
		for symbol := range trade.CurrentWeights {
			trade.CurrentWeights[symbol] /= left
		}
	}
	return testkit.Must(valuation.Local{}.Trades(t.Context(), valuation.Task{Trades: r.Trades, Market: resolve.MarketOf(r)}))(t)[0].Result.Price
}

func TestPolicyGreeksAreThoseOfTheSameTrade(t *testing.T) {
	t.Parallel()
	d := withPolicies(t)
	d.Settings.Greeks = true
	d.Edit("book.yaml", func(string) string {
		return policies + `trades: [{id: T, product: rebalanced, option: put, strike: 1100, maturity: 2031-05-14, value: 1000, value_date: 2026-07-31,
  weights: {ALDER: 0.5, CEDAR: 0.5}, start: 2025-01-21, rebalance: monthly, fee: 0.01, dividends: reinvested}]`
	})
	run := d.Run(starter.LastDay)
	results := d.Results(run)
	figures := func(g *record.Greeks) []float64 {
		return []float64{g.Delta["ALDER"], g.Gamma["CEDAR"], g.Vega["CEDAR"], g.Rho, g.Theta, g.Correlation}
	}
	for i, want := range figures(results["T"].Greeks) {
		if got, book := figures(results["P1"].Greeks)[i], figures(run.Total.Greeks)[i]; math.Abs(got/want-1) > 1e-3 || math.Abs(book/want-4) > 4e-3 {
			t.Errorf("Greek %d: the policy has %v, the trade %v and the book of four %v", i, got, want, book)
		}
	}
	if hedge := run.Total.Hedge["ALDER"]; hedge <= 0 || hedge != -run.Total.Greeks.Delta["ALDER"] {
		t.Errorf("puts are hedged by holding shares, not %v", hedge)
	}
}

func TestSplitMovesNoValue(t *testing.T) {
	t.Parallel()
	whole, split := withPolicies(t), withPolicies(t)
	// CEDAR splits two for one on the Friday: its quotes halve, and its adjusted closes are restated.
	halve := func(columns func(date string) []int) func(string) string {
		return func(text string) string {
			lines := strings.Split(strings.TrimSpace(text), "\n")
			for i := 1; i < len(lines); i++ {
				cells := strings.Split(lines[i], ",")
				for _, c := range columns(cells[0]) {
					cells[c] = fmt.Sprint(testkit.Must(strconv.ParseFloat(cells[c], 64))(t) / 2)
				}
				lines[i] = strings.Join(cells, ",")
			}
			return strings.Join(lines, "\n")
		}
	}
	thursday := split.Run(starter.LastDay - 1)
	split.Edit("market/chains/2026-08-21/CEDAR.csv", halve(func(string) []int { return []int{3, 4, 5, 6} }))
	split.Edit("market/history/CEDAR.csv", halve(func(date string) []int {
		if date == "2026-08-21" {
			return []int{1, 2}
		}
		return []int{2}
	}))
	split.Settings.Splits = []market.Split{{Symbol: "CEDAR", Date: starter.LastDay, Ratio: 2}}
	want := explain(t, whole.Run(starter.LastDay-1), whole.Run(starter.LastDay))
	got := explain(t, thursday, split.Run(starter.LastDay))
	for i, m := range got.Results {
		for k, l := range m.Lines {
			if w := want.Results[i]; math.Abs(l.Value-w.Lines[k].Value) > 1e-3*math.Abs(w.To)+1e-9 {
				t.Errorf("%s, %s: %v with the split and %v without", m.ID, l.Cause, l.Value, w.Lines[k].Value)
			}
		}
	}
}
