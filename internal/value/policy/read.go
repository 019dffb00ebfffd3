package policy

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"iter"
	"path/filepath"
	"strings"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
)

// A Row is one line of a file of policies.
type Row struct {
	book.Policy
	Fund string
	// Projected is nil for a row without a policy_type, which is a plain put.
	Projected *book.Projected
	Exit      book.Exit
	// Tags holds the cells of the book's policy_tags. Rows may share one, so it must not be changed.
	Tags record.Tags
	// Currency is empty unless the row or a heading states one.
	Currency string
	// Sheet is empty unless the policies are on several.
	File, Sheet string
	Line        int
	// Fault is empty, or says why the row cannot be valued.
	Fault string
}

// place names the row in a message.
func (r Row) place() string { return strings.TrimPrefix(r.File+", ", ", ") + r.placeInFile() }

func (r Row) placeInFile() string {
	if r.Sheet != "" {
		return fmt.Sprintf("sheet %q, line %d", r.Sheet, r.Line)
	}
	return fmt.Sprintf("line %d", r.Line)
}

// A File is the tables of policies in one file, with their headers found. It serves one pass at a time.
type File struct {
	name string
	// register is nil in a file that is read leniently.
	register *table.Register
	sheets   []*sheet
	// The row that Rows gave last.
	lastSheet *sheet
	lastCells *table.Row
}

// Open finds the sheets and columns of a book's file of policies. An error means that no row can be read.
// The columns of projected policies and of exits are read only if the book has Types.
func Open(in table.Input, b book.Book, o table.Options) (*File, error) {
	register, err := table.OpenRegister(in, rules(len(b.Types) > 0), o)
	if err != nil {
		return nil, err
	}
	f := &File{name: in.Name, register: register}
	for _, from := range register.Sheets {
		s, err := newStrictSheet(from, b)
		if err != nil {
			return nil, err
		}
		s.file = in.Name
		if len(register.Sheets) > 1 {
			s.title = from.SheetName()
		}
		f.sheets = append(f.sheets, s)
	}
	return f, nil
}

// OpenLenient opens the policies of a stored run that has no control totals, as the release that made the run read them:
// one sheet, with a default for each empty cell and no regard to other columns. The File has no Controls or Findings.
func OpenLenient(in table.Input, o table.Options) (*File, error) {
	t, err := table.Open(in, terms, o)
	if err != nil {
		return nil, err
	}
	return &File{name: in.Name, sheets: []*sheet{newSheet(t)}}, nil
}

// Rows streams the policies. A bad row has a Fault, and so has one whose id is
// that of an earlier row or of one of the trades. An error ends the file.
func (f *File) Rows(trades []book.Trade) iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		ids, groups := idLines{}, tagGroups{}
		for _, t := range trades {
			ids[hashID(t.ID)] = 0
		}
		for _, s := range f.sheets {
			for cells, err := range s.rows() {
				if err != nil {
					yield(Row{}, fault.Invalid(err))
					return
				}
				row, err := s.read(cells)
				if err != nil && s.strict == nil && cells.Remark() {
					continue
				}
				if cells.Err == nil && len(s.tags) > 0 {
					var tagErr error
					row.Tags, tagErr = groups.of(cells, s.tags)
					if errors.Is(tagErr, errTooManyGroups) {
						yield(Row{}, fault.Invalid(tagErr))
						return
					}
					err = cmp.Or(err, tagErr)
				}
				if repeated := ids.add(row); repeated != "" {
					err = cells.Errorf(s.id, "%q is also the id %s", row.ID, repeated)
				}
				if err != nil {
					row.Fault = err.Error()
				}
				f.lastSheet, f.lastCells = s, cells
				if !yield(row, nil) {
					return
				}
			}
		}
	}
}

// idLines holds the line of each id, or 0 for a trade's, by 96 bits of a hash. It is the only memory that grows with the file.
type idLines map[[12]byte]uint32

func hashID(id string) [12]byte {
	sum := sha256.Sum256([]byte(id))
	return [12]byte(sum[:12])
}

// add remembers a row's id. If it is taken, add says by what, with the remedy.
func (ids idLines) add(row Row) string {
	if row.ID == "" {
		return ""
	}
	const remedy = "remove the row if it is a copy, or else give each policy its own"
	key := hashID(row.ID)
	switch line, seen := ids[key]; {
	case !seen:
		ids[key] = uint32(row.Line)
		return ""
	case line == 0:
		return "of a trade: " + remedy
	case row.Sheet != "":
		return fmt.Sprintf("on line %d of this sheet or an earlier one: %s", line, remedy)
	default:
		return fmt.Sprintf("on line %d: %s", line, remedy)
	}
}

// Controls returns, once Rows has ended, the rows that each sheet gave and their sums.
func (f *File) Controls() []record.Control {
	if f.register == nil {
		return nil
	}
	var controls []record.Control
	for _, s := range f.sheets {
		controls = append(controls, record.Control{
			Kind: record.PoliciesInput, File: filepath.Base(f.name), Sheet: s.strict.SheetName(), Read: s.tied.rows, Skipped: s.strict.Skipped(),
			Sums: s.sums(),
		})
	}
	return controls
}

// Findings reports, once Rows has ended, what was left out or doubted, and any default that
// stood in for an empty cell, or for a column while the file has one that was not understood.
func (f *File) Findings() []market.Finding {
	if f.register == nil {
		return nil
	}
	findings := f.register.Findings()
	for i := range findings {
		if findings[i].Code == table.SkippedCode {
			findings[i].Code = "policies-remark"
		}
	}
	for _, s := range f.sheets {
		findings = append(findings, s.findings()...)
	}
	return findings
}
