package export

import (
	"context"

	"github.com/pannier-go/pannier/internal/store/ledger"
)

// A Sheet is rows under a header, ready to be written. Its cells are as in [emit].
type Sheet struct {
	name   string
	header []string
	// each passes every row to use, which must not keep it.
	each func(use func(row []any) error) error
}

// NewSheet returns a sheet of rows that belong to no one run. Each is as long as the header.
func NewSheet(name string, header []string, rows [][]any) Sheet {
	return Sheet{name, header, func(use func([]any) error) error {
		return emit(func(cells ...any) error { return use(cells) }).all(rows)
	}}
}

// sheet returns the table of a run, whose rows are read as they are written.
func (t Table) sheet(ctx context.Context, run *ledger.Run) (Sheet, error) {
	header, err := t.header(run)
	return Sheet{t.Name, header, func(use func([]any) error) error { return t.each(ctx, run, use) }}, err
}
