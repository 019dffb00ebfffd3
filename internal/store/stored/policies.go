package stored

import (
	"fmt"
	"io"
	"iter"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/policy"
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

// PolicyRows streams the policies of a run whose book is b, if it has any. Each pass reads the file again.
func PolicyRows(run *ledger.Run, b book.Book, o table.Options) iter.Seq2[policy.Row, error] {
	return func(yield func(policy.Row, error) bool) {
		if b.Policies == "" {
			return
		}
		file, err := OpenPolicies(run.Files, run.Run, b, o)
		if err != nil {
			yield(policy.Row{}, err)
			return
		}
		file.Rows(b.Trades)(yield)
	}
}

// Policies returns the totals of the run's policies, or nil if it has none.
func Policies(run *ledger.Run) (*policy.Summary, error) {
	if run.Parts.Policies == "" || !run.Good() {
		return nil, nil
	}
	return part(run, "policies' totals", run.Parts.Policies, new(policy.Summary))
}
