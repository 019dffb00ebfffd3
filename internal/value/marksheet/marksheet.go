// Package marksheet reads a file of a counterparty's or a front office's prices, in CSV or xlsx.
// It says what each row states, and leaves to its caller what that is worth.
package marksheet

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/base/choice"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
)

// Layout is what a user says of a file, where its headings leave doubt.
type Layout struct {
	Basis Basis `json:"basis,omitempty"`
	// Columns beat those of the settings.
	Columns []table.Column `json:"columns,omitempty"`
	Sheet   string         `json:"sheet,omitempty"`
	// AnyDate accepts marks of another day than the run's.
	AnyDate bool `json:"any_date,omitempty"`
}

// Against is what the reader needs to know of the run.
type Against struct {
	Date       market.Date
	Currencies []string
	// Holds tells the row of a contract from a title or a total.
	Holds func(id string) bool
}

// A Mark is one row.
type Mark struct {
	ID   string
	Line int
	// Err says why the row cannot be read. Its figures then mean nothing.
	Err error
	// IsBlank is set if that is because it has no figure.
	IsBlank bool
	// Low and High are the bid and the ask, or both the price or the value.
	Low, High float64
	// InPercent is set if a percent sign has made fractions of them.
	InPercent bool
	// Currency is empty if the file states none.
	Currency string
	// Sign is "$" or "¥" if the row shows one, which several currencies share.
	Sign string
	// Side is 1 or -1 if the row states a side and no quantity.
	Side float64
	// Quantity has the sign of any side.
	Quantity    float64
	HasQuantity bool
}

// File is an open file of marks.
type File struct {
	Basis Basis
	// Headings are those of the columns that are compared.
	Headings []string

	register *table.Register
	against  Against
	anyDate  bool
	findings []market.Finding
}

// Open finds the sheets, the header and the columns. An error means that no row can be read.
func Open(in table.Input, o table.Options, layout Layout, against Against) (*File, error) {
	if err := choice.OneOf("--compare", layout.Basis, bases...); err != nil {
		return nil, err
	}
	o, err := layout.over(o, in)
	if err != nil {
		return nil, err
	}
	fields := fieldsIn(against.Currencies)
	repeating := slices.Clone(fields)
	for i := range repeating {
		repeating[i].Repeats = true // only a column that is read must be the one of its kind
	}
	t, err := table.Open(in, repeating, o)
	if err != nil {
		return nil, err
	}
	for _, c := range layout.Columns {
		if !slices.ContainsFunc(t.Header, isHeading(c.Heading)) {
			return nil, fmt.Errorf("%s: no column is headed %q, among %s: correct --column", in.Name, c.Heading, table.List(t.Header))
		}
	}
	basis, others, err := chooseBasis(t, layout.Basis, o.IgnoreColumns)
	if err != nil {
		return nil, err
	}
	if col := t.Column(quantityKey); col >= 0 { // the best heading alone, since "count" or "units" beside it may be another figure
		o.Columns = append(slices.Clip(o.Columns), table.Column{Heading: t.Header[col], Means: quantityKey})
	}
	f := &File{Basis: basis, against: against, anyDate: layout.AnyDate}
	if f.register, err = table.OpenRegister(in, rules(basis, fields, against), o); err != nil {
		if strings.Contains(err.Error(), "column") {
			err = fmt.Errorf("%w; --column NAME=HEADING also names a column, as in --column 'id=Our Ref'", err)
		}
		return nil, err
	}
	for _, s := range f.register.Sheets {
		if err := cmp.Or(f.findFigures(s), f.checkTitle(s)); err != nil {
			return nil, err
		}
	}
	for _, other := range others {
		f.note(market.Note, "marks-basis", "its %s is compared, and not its %s: for that, pass --compare %[2]s", basis, other)
	}
	return f, nil
}

// over returns the settings for this file. They serve the book too, so their sheet counts only if the file has it.
func (l Layout) over(o table.Options, in table.Input) (table.Options, error) {
	if o.Sheet != "" && l.Sheet == "" {
		sheets, err := table.SheetNames(in, o.Sheet)
		if err != nil {
			return o, err
		}
		if !slices.ContainsFunc(sheets, isHeading(o.Sheet)) {
			o.Sheet = ""
		}
	}
	o.Sheet = cmp.Or(l.Sheet, o.Sheet)
	for _, c := range l.Columns {
		o.IgnoreColumns = slices.DeleteFunc(slices.Clone(o.IgnoreColumns), isHeading(c.Heading))
		o.Columns = append(slices.DeleteFunc(slices.Clone(o.Columns), func(old table.Column) bool { return old.Means == c.Means }), c)
	}
	return o, nil
}

func rules(basis Basis, fields []table.Field, against Against) table.Rules {
	amount := basis.keys()[0]
	r := table.Rules{
		Entries: "marks", Amount: amount, Size: quantityKey, Sums: []string{quantityKey}, Weight: sideOf,
		IsWhole: func(cell func(key string) string) bool {
			_, isNumber := table.ParseNumber(cell(amount))
			return isNumber && against.Holds(cell(idKey))
		},
	}
	if basis == Value {
		r.Sums = append(r.Sums, valueKey)
	} else {
		r.Fractions = basis.keys()
	}
	for _, f := range fields {
		f.Required = f.Key == idKey || slices.Contains(basis.keys(), f.Key)
		f.Repeats = f.Repeats || !f.Required && slices.Contains([]string{valueKey, priceKey, bidKey, askKey}, f.Key)
		r.Fields = append(r.Fields, f)
	}
	return r
}

// sideOf returns -1 for a row whose side is sell, and otherwise 1.
func sideOf(s *table.Sheet, row *table.Row) float64 {
	return cmp.Or(book.Side(row.Text(s.Column(sideKey))), 1)
}

func (f *File) note(severity market.Severity, code, format string, args ...any) {
	finding := market.Finding{Severity: severity, Code: code, Message: f.register.Sheets[0].Name + ": " + fmt.Sprintf(format, args...)}
	if !slices.Contains(f.findings, finding) {
		f.findings = append(f.findings, finding)
	}
}

// Findings reports what was left out or taken on trust, once the marks have been read.
func (f *File) Findings() []market.Finding {
	findings := slices.Concat(f.findings, f.register.Findings())
	findings = slices.DeleteFunc(findings, func(f market.Finding) bool { return f.Code == "columns-checked" }) // which speaks of pricing
	for i, finding := range findings {
		if finding.Code == "columns-not-read" { // a statement has many columns that only describe its trades
			findings[i].Severity = market.Note
		}
	}
	return findings
}

// Marks streams the rows. A bad row has an Err, and an error ends the file.
func (f *File) Marks() iter.Seq2[Mark, error] {
	return func(yield func(Mark, error) bool) {
		for _, s := range f.register.Sheets {
			for row, err := range s.Entries() {
				if err != nil {
					yield(Mark{}, err)
					return
				}
				m := Mark{ID: row.Text(s.Column(idKey)), Line: row.Line}
				if m.Err = f.read(&m, s, row); !yield(m, nil) {
					return
				}
			}
		}
	}
}

// findFigures notes the headings of a sheet's figures. It refuses one without them, which a register lets pass if its first rows are whole.
func (f *File) findFigures(s *table.Sheet) error {
	for _, key := range f.Basis.keys() {
		if s.Column(key) < 0 {
			return s.Lacks(key)
		}
		if heading := s.Header[s.Column(key)]; !slices.Contains(f.Headings, heading) {
			f.Headings = append(f.Headings, heading)
		}
	}
	return nil
}
