package stored

import (
	"fmt"
	"io"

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

// Policies returns the totals of the run's policies, or nil if it has none.
func Policies(run *ledger.Run) (*policy.Summary, error) {
	if run.Parts.Policies == "" || !run.Good() {
		return nil, nil
	}
	return part(run, "policies' totals", run.Parts.Policies, new(policy.Summary))
}
