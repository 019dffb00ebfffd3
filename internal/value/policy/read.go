package policy

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
)

// A Row is one line of a file of policies.
type Row struct {
	book.Policy
	Fund string
	Line int
	// Fault is empty, or says why the row cannot be valued.
	Fault string
}

// Fields returns the columns of a file of policies.
func Fields() []table.Field {
	return []table.Field{
		{Key: "id", Names: []string{"policy", "policy id", "policy number", "policy no"}, Required: true},
		{Key: "fund", Names: []string{"fund name"}, Required: true},
		{Key: "value", Names: []string{"fund value", "account value"}, Required: true},
		{Key: "value_date", Names: []string{"valuation date", "as of"}},
		{Key: "guarantee", Names: []string{"guaranteed amount", "guaranteed value"}, Required: true},
		{Key: "maturity", Names: []string{"maturity date"}, Required: true},
		{Key: "count", Names: []string{"policy count", "quantity"}},
	}
}

// A File is a table of policies whose header has been found. It serves one pass at a time.
type File struct {
	table                                                  *table.Table
	id, fund, value, valueDate, guarantee, maturity, count int
	// remarks gathers the lines that the last pass skipped, or filled in with a default.
	remarks faults
}

// Open finds the columns of a file of policies. An error means that no row can be read.
func Open(in table.Input, o table.Options) (*File, error) {
	t, err := table.Open(in, Fields(), o)
	if err != nil {
		return nil, err
	}
	return &File{t, t.Column("id"), t.Column("fund"), t.Column("value"), t.Column("value_date"), t.Column("guarantee"), t.Column("maturity"), t.Column("count"), faults{}}, nil
}

// Rows streams the policies. A bad row has a Fault, and so has one whose id is
// that of an earlier row or of one of the trades. An error ends the file.
func (f *File) Rows(trades []book.Trade) iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		// Ids are remembered by 96 bits of a hash: the only memory that grows with the file.
		key := func(id string) [12]byte { sum := sha256.Sum256([]byte(id)); return [12]byte(sum[:12]) }
		lines := map[[12]byte]uint32{}
		f.remarks = faults{}
		for _, t := range trades {
			lines[key(t.ID)] = 0
		}
		for cells, err := range f.table.Rows() {
			if err != nil {
				yield(Row{}, err)
				return
			}
			row, err := f.parse(cells)
			if err != nil && cells.Remark() {
				f.remark(market.Note, "policies-remark", "a comment, footnote or line of totals was skipped", row.Line)
				continue
			}
			if row.ID != "" {
				k := key(row.ID)
				switch line, seen := lines[k]; {
				case !seen:
					lines[k] = uint32(row.Line)
				case line == 0:
					err = cells.Errorf(f.id, "%q is also the id of a trade: give each its own", row.ID)
				default:
					err = cells.Errorf(f.id, "%q is also the id on line %d: give each policy its own, or use count", row.ID, line)
				}
			}
			if err != nil {
				row.Fault = err.Error()
			}
			if !yield(row, nil) {
				return
			}
		}
	}
}

func (f *File) remark(severity market.Severity, code, message string, line int) {
	f.remarks.add(market.Finding{Stage: "resolve", Severity: severity, Code: code, Message: f.table.Name + ": " + message}, line)
}

// Findings reports, once Rows has ended, the lines that were skipped, and any
// default that stood in for an empty cell, or for a column while the file has one that was not understood.
func (f *File) Findings() []market.Finding {
	findings := f.remarks.findings()
	var unknown []string
	for col, heading := range f.table.Header {
		if heading != "" && !slices.Contains([]int{f.id, f.fund, f.value, f.valueDate, f.guarantee, f.maturity, f.count}, col) {
			unknown = append(unknown, heading)
		}
	}
	warn := func(col int, key, taken string) {
		if col < 0 && len(unknown) > 0 {
			findings = append(findings, market.Finding{Stage: "resolve", Severity: market.Warning, Code: "policies-column-lacking", Message: fmt.Sprintf(
				"%s has no column %s, so %s. If one of %s is that column, rename it or name it in tables.columns", f.table.Name, key, taken, table.List(unknown))})
		}
	}
	warn(f.valueDate, "value_date", "each value is taken as of its fund's start")
	warn(f.count, "count", "each row counts once")
	return findings
}

// largest bounds amounts and counts, so that no total can overflow.
const largest = 1e18

func (f *File) parse(cells *table.Row) (Row, error) {
	row := Row{Policy: book.Policy{ID: cells.Text(f.id), Count: 1}, Fund: cells.Text(f.fund), Line: cells.Line}
	if cells.Err != nil {
		return row, cells.Err
	}
	var errs [5]error
	row.Value, errs[0] = cells.Number(f.value)
	if cells.Text(f.valueDate) != "" {
		row.ValueDate, errs[1] = cells.Date(f.valueDate)
	}
	row.Guarantee, errs[2] = cells.Number(f.guarantee)
	row.Maturity, errs[3] = cells.Date(f.maturity)
	if cells.Text(f.count) != "" {
		row.Count, errs[4] = cells.Number(f.count)
	}
	err := cmp.Or(errs[:]...)
	switch {
	case err != nil:
	case row.ID == "":
		err = cells.Errorf(f.id, "the id is empty: give each policy one")
	case row.Value <= 0 || row.Value > largest:
		err = cells.Errorf(f.value, "%v is not a positive amount up to %v: correct it, or remove a policy that has no holding", row.Value, largest)
	case row.Guarantee < 0 || row.Guarantee > largest:
		err = cells.Errorf(f.guarantee, "%v is not an amount from 0 to %v: correct it", row.Guarantee, largest)
	case math.Abs(row.Count) > largest:
		err = cells.Errorf(f.count, "%v is more than %v: correct it", row.Count, largest)
	case f.valueDate >= 0 && row.ValueDate.IsZero():
		f.remark(market.Warning, "policies-cell-empty", "value_date is empty, so the value is taken as of the fund's start", row.Line)
	case f.count >= 0 && cells.Text(f.count) == "":
		f.remark(market.Warning, "policies-cell-empty", "count is empty, so the row counts once", row.Line)
	}
	return row, err
}
