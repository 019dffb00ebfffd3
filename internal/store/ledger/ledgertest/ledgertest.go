// Package ledgertest fills ledgers with synthetic runs, for tests and benchmarks.
package ledgertest

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

// Day is the date to count test runs from.
var Day = market.NewDate(2026, 8, 19)

// New returns an empty ledger that ends with the test.
func New(t testing.TB) *ledger.Ledger {
	t.Helper()
	l, err := ledger.Open(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = l.Close() })
	return l
}

// Priced returns the result of one unit of a contract.
func Priced(id string, price float64) record.Result {
	stderr := price * 1e-4
	low, high := price-2*stderr, price+2*stderr
	return record.Result{ID: id, Quantity: 1, Valuation: &record.Valuation{
		Price: price, StdErr: &stderr, Low: &low, High: &high, Paths: 4096, Method: "synthetic", Underlying: 100,
	}}
}

// Policies returns n results called P0000000 and up, whose prices follow from seed.
func Policies(n int, seed uint64) []record.Result {
	random := rand.New(rand.NewPCG(seed, 1))
	results := make([]record.Result, n)
	for i := range results {
		r := Priced(fmt.Sprintf("P%07d", i), 1e4*random.Float64())
		r.Underlying, r.Fund, r.Line = 1e5*random.Float64(), fmt.Sprint("fund-", random.IntN(20)), i+2
		r.Maturity = Day.AddDays(random.IntN(30 * 365))
		results[i] = r
	}
	return results
}

// Model returns a market of the symbols AAA and BBB.
func Model(date market.Date, vol, correlation float64) market.Model {
	return market.Model{
		Date: date, Rate: market.FlatRate(0.04),
		Assets: []market.Asset{
			{Symbol: "AAA", Spot: 100, Vol: market.VolCurve{{Maturity: 0.5, Vol: vol / 2}, {Maturity: 1, Vol: vol}}},
			{Symbol: "BBB", Spot: 50, Vol: market.FlatVol(0.3)},
		},
		Correlation: market.Correlation{Symbols: []string{"AAA", "BBB"}, Matrix: [][]float64{{1, correlation}, {correlation, 1}}},
	}
}

// Write records a run of the given results on model, with an input and a log of its own.
func Write(l *ledger.Ledger, model market.Model, results ...record.Result) (*ledger.Run, record.Hash, error) {
	run := record.Run{Date: model.Date, Status: record.OK, User: "tester", Synthetic: true}
	w, err := l.Begin(run)
	if err != nil {
		return nil, "", err
	}
	defer w.Close()
	if err := fill(w, &run, model, results); err != nil {
		run.Status, run.Cause = record.Failed, err.Error()
		_, _, _ = w.Finish(run) // the first error is the one to tell
		return nil, "", err
	}
	return w.Finish(run)
}

func fill(w *ledger.Writer, run *record.Run, model market.Model, results []record.Result) (err error) {
	quotes := fmt.Append(nil, "synthetic quotes of ", run.Date)
	input := record.Input{Kind: record.ChainInput, Symbol: "AAA", Name: "AAA.csv", Size: int64(len(quotes))}
	if input.Hash, err = w.PutBytes(quotes); err != nil {
		return err
	}
	run.Inputs = []record.Input{input}
	if err := w.Checkpoint(*run); err != nil {
		return err
	}
	if run.Parts.Model, err = w.PutJSON(model); err != nil {
		return err
	}
	if run.Parts.Log, err = w.PutJSON(w.ID()); err != nil {
		return err
	}
	for _, r := range results {
		if r.Valuation == nil {
			run.Status = record.Partial
			run.Total.Unpriced++
			continue
		}
		run.Total.Priced++
		run.Total.Price += r.Quantity * r.Price
	}
	return w.Add(results...)
}

// Record is Write on the usual model, for a test that does not expect it to fail.
func Record(t testing.TB, l *ledger.Ledger, date market.Date, results ...record.Result) *ledger.Run {
	t.Helper()
	run, _, err := Write(l, Model(date, 0.2, 0.5), results...)
	if err != nil {
		t.Fatal(err)
	}
	return run
}

// Repeat records a stored run again on each of the n days before it: a cheap way to a long history of whole runs.
func Repeat(t testing.TB, l *ledger.Ledger, run *ledger.Run, n int) {
	t.Helper()
	results, err := run.Page(0, run.Count())
	for again := run.Run; err == nil && n > 0; n-- {
		again.Date = run.Date.AddDays(-n)
		var w *ledger.Writer
		if w, err = l.Begin(again); err != nil {
			break
		}
		if err = w.Add(results...); err == nil {
			_, _, err = w.Finish(again)
		}
		w.Close()
	}
	if err != nil {
		t.Fatal(err)
	}
}

// End records a run that has the given manifest and findings, and no results.
func End(t testing.TB, l *ledger.Ledger, run record.Run, findings ...market.Finding) *ledger.Run {
	t.Helper()
	w := testkit.Must(l.Begin(run))(t)
	defer w.Close()
	run.Parts.Findings, run.Warnings = testkit.Must(w.PutJSON(findings))(t), len(findings)
	stored, _, err := w.Finish(run)
	testkit.NoError(t, err)
	return stored
}

// Doubted records a run with two open doubts, one other warning and a control total. Its texts hold markup and a formula.
func Doubted(t testing.TB, l *ledger.Ledger, status record.Status) *ledger.Run {
	t.Helper()
	run := record.Run{Date: Day + 2, Status: status, Doubts: []record.Doubt{
		{ID: "d-split", Since: Day, Code: "split", Symbol: "AAA", Message: "its close <b>halved</b>"},
		{ID: "d-strike", Since: Day + 2, Code: "strike", Contract: "call", Message: "its strike is tiny"},
	}}
	sums := []record.ControlSum{{Column: "quantity", Sum: 1200}, {Column: "strike", Sum: 0.30000000000000004}}
	run.Controls = []record.Control{{Kind: record.BookInput, File: "book.xlsx", Sheet: "=Q3", Read: 1234, Skipped: 2, Sums: sums}}
	findings := []market.Finding{{Severity: market.Warning, Code: "other", Message: "a passing warning"}}
	for _, d := range run.Doubts {
		f := market.Finding{Severity: market.Warning, Code: d.Code, Symbol: d.Symbol, Contract: d.Contract, Message: d.Message, Doubt: d.ID}
		findings = append(findings, f)
	}
	return End(t, l, run, findings...)
}
