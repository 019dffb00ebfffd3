package stored

import (
	"fmt"
	"io"
	"slices"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/internal/value/resolve"
)

// OpenPolicies opens the file of policies that a run of the given book stored.
func OpenPolicies(files ledger.Files, run record.Run, b book.Book, o table.Options) (*policy.File, error) {
	input, ok := Input(run, record.PoliciesInput)
	if !ok {
		return nil, fmt.Errorf("the policies of run %s: %w", run.ID, ErrAbsent)
	}
	open := func() (io.ReadCloser, error) { return files.Open(input.Hash) }
	in := table.Input{Name: input.Name, Open: open, Rows: limit.Policies, Size: limit.PolicyFileBytes}
	if readLeniently(run) {
		return policy.OpenLenient(in, o)
	}
	return policy.Open(in, b, o)
}

// Policies returns the totals of the run's policies, or nil if it has none.
func Policies(run *ledger.Run) (*policy.Summary, error) {
	if run.Parts.Policies == "" || !run.Good() {
		return nil, nil
	}
	return part(run, "policies' totals", run.Parts.Policies, new(policy.Summary))
}

// policyTrace makes a policy's trace from its row, as the trade that is the same contract.
func policyTrace(run *ledger.Run, result record.Result) (Trace, error) {
	s, err := Settings(run)
	if err != nil {
		return Trace{}, err
	}
	b, err := Book(run)
	if err != nil {
		return Trace{}, err
	}
	row, err := policyRow(run, b, s.Tables, result)
	if err != nil {
		return Trace{}, err
	}
	trace := Trace{Terms: book.Trade{ID: result.ID}, Method: s.Price}
	fund := slices.IndexFunc(b.Funds, func(f book.Fund) bool { return f.Name == row.Fund })
	if fund < 0 || row.Fault != "" {
		return trace, nil
	}
	trace.Terms = b.Funds[fund].Trade(row.Policy)
	if result.Valuation == nil {
		return trace, nil
	}
	m, err := Market(run)
	if err != nil {
		return Trace{}, err
	}
	resolved, err := resolve.Trade(trace.Terms, m)
	trace.Resolved = &resolved
	return trace, err
}

func policyRow(run *ledger.Run, b book.Book, o table.Options, result record.Result) (policy.Row, error) {
	file, err := OpenPolicies(run.Files, run.Run, b, o)
	if err != nil {
		return policy.Row{}, err
	}
	for row, err := range file.Rows(nil) {
		// Each sheet of a workbook has the line.
		if err != nil || row.Line == result.Line && (row.ID == result.ID || row.ID == "" && result.Valuation == nil) {
			return row, err
		}
	}
	return policy.Row{}, fmt.Errorf("the policies of run %s have no line %d", run.ID, result.Line)
}
