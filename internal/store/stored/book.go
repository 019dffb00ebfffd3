package stored

import (
	"encoding/json"
	"fmt"

	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/price"
)

// BookFile returns the name and the bytes of the book that the run read.
func BookFile(run *ledger.Run) (name string, data []byte, err error) {
	input, ok := Input(run.Run, record.BookInput)
	if !ok {
		return "", nil, fmt.Errorf("the inputs of run %s: %w", run.ID, ErrAbsent)
	}
	if data, err = run.ReadFile(input.Hash); err != nil {
		return "", nil, fmt.Errorf("the book of run %s: %w", run.ID, err)
	}
	return input.Name, data, nil
}

// Book returns the book that the run valued.
func Book(run *ledger.Run) (book.Book, error) {
	b, name, err := bookWithoutTables(run)
	if err == nil {
		err = b.ReadTables(name, Tables(run))
	}
	return b, err
}

// bookWithoutTables leaves out the tables of mortality, which take longer to read than all the rest.
func bookWithoutTables(run *ledger.Run) (b book.Book, name string, err error) {
	s, err := Settings(run)
	if err != nil {
		return b, "", err
	}
	name, data, err := BookFile(run)
	if err != nil {
		return b, "", err
	}
	parse := book.Parse
	if readLeniently(run.Run) {
		parse = book.ParseLenient
	} else if run.Format < termSheetFormat {
		parse = book.ParsePlain
	}
	b, err = parse(name, data, s.Tables)
	return b, name, err
}

// Tables reads the tables of mortality that the run stored.
func Tables(run *ledger.Run) book.FileReader {
	return func(path string) ([]byte, error) {
		for _, input := range run.Inputs {
			if input.Kind == record.MortalityInput && input.Name == path {
				return run.ReadFile(input.Hash)
			}
		}
		return nil, fmt.Errorf("the table %s of run %s: %w", path, run.ID, ErrAbsent)
	}
}

// termSheetFormat is the first whose spreadsheets could hold notes, hedges and tags.
const termSheetFormat = 2

// readLeniently reports whether a run is of a release that did not account for each row and cell of its book and policies.
// Every other run has the control totals of its book from the moment that it has the book.
func readLeniently(run record.Run) bool { return len(run.Controls) == 0 }

// Trace is how a trade's price came about. It is stored with the trade's result.
type Trace struct {
	// Terms is absent exactly when Policy is set.
	Terms  book.Trade   `json:"terms,omitzero"`
	Policy *PolicyTrace `json:"policy,omitempty"`
	// Resolved is absent if the trade failed before its terms were settled.
	Resolved *resolve.Resolved `json:"resolved,omitempty"`
	// Method is the one asked for, with the seed. The result says what ran.
	Method      price.Method     `json:"method"`
	Convergence []price.Progress `json:"convergence,omitempty"`
}

// TraceOf returns the trace of a result. A policy stores none, so its trace is made from its row.
func TraceOf(run *ledger.Run, result record.Result) (Trace, error) {
	if result.Line > 0 {
		return policyTrace(run, result)
	}
	var t Trace
	if err := json.Unmarshal(result.Trace, &t); err != nil {
		return t, fmt.Errorf("the trace of %s in run %s: %w", result.ID, run.ID, err)
	}
	return t, nil
}
