// Package table reads the tables that people keep: CSV with any separator, and
// xlsx workbooks, gzipped or not. It finds the header by content, and reads numbers and dates
// as they are commonly written. A cell that can be read two ways is settled
// from its whole column, or refused with the setting that decides it.
//
// Rows are streamed, so memory does not grow with a text file's length.
package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"
	"sync"

	"github.com/pannier-go/pannier/internal/base/limit"
)

// Input is a table's bytes. Open is called once for each pass over them.
type Input struct {
	Name string
	Open func() (io.ReadCloser, error)
	// Rows bounds the rows of data.
	Rows limit.Limit
	// Size bounds the bytes that a gzipped input unpacks to. It is [limit.FileBytes] if it is zero.
	Size limit.Limit
}

// File returns the named file as an input of at most size bytes and rows rows.
func File(name string, size, rows limit.Limit) Input {
	return Input{Name: name, Rows: rows, Size: size, Open: func() (io.ReadCloser, error) { return size.Open(name) }}
}

// Bytes returns data as an input of at most [limit.Rows] rows.
func Bytes(name string, data []byte) Input {
	return Input{Name: name, Rows: limit.Rows, Open: func() (io.ReadCloser, error) {
		return io.NopCloser(bytes.NewReader(data)), nil
	}}
}

// Options holds the user's settings for files that content alone does not settle.
type Options struct {
	// Section is where these settings stand, such as "market"; messages name it.
	Section string `json:"-"`
	// Columns names the headings that Pannier does not know.
	Columns []Column `json:"columns,omitempty"`
	// DateOrder is dmy, mdy or ymd, for files whose dates can be read either way.
	DateOrder string `json:"date_order,omitempty"`
	// DecimalMark is point or comma, for files whose numbers can be read either way.
	DecimalMark string `json:"decimal_mark,omitempty"`
	// Sheet is the one sheet to read from a workbook. By default the headings decide.
	Sheet string `json:"sheet,omitempty"`
	// IgnoreColumns holds the headings of the columns that are left out on purpose.
	IgnoreColumns []string `json:"ignore_columns,omitempty"`
	// IgnoreSheets holds the names of the sheets that are left out on purpose.
	IgnoreSheets []string `json:"ignore_sheets,omitempty"`
}

// Column says what an unusual heading means.
type Column struct {
	// Heading is the heading in the file.
	Heading string `json:"heading"`
	// Means is Pannier's name for the column.
	Means string `json:"means"`
}

// Validate reports the first bad setting, for tables with the given fields. The message starts with its key.
func (o Options) Validate(fields []Field) error {
	if !slices.Contains([]string{"", dmy, mdy, ymd}, o.DateOrder) {
		return fmt.Errorf("date_order: %q is not one of dmy, mdy, ymd", o.DateOrder)
	}
	if !slices.Contains([]string{"", point, comma}, o.DecimalMark) {
		return fmt.Errorf("decimal_mark: %q is not one of point, comma", o.DecimalMark)
	}
	if i := slices.Index(o.IgnoreColumns, ""); i >= 0 {
		return fmt.Errorf("ignore_columns[%d]: give the heading as the file has it", i)
	}
	var keys []string
	for _, f := range fields {
		keys = append(keys, f.Key)
	}
	slices.Sort(keys)
	keys = slices.Compact(keys)
	for i, c := range o.Columns {
		if strings.TrimSpace(c.Heading) == "" {
			return fmt.Errorf("columns[%d].heading: give the heading as the file has it", i)
		}
		family, name, _ := strings.Cut(c.Means, ".")
		if !slices.Contains(keys, c.Means) && (name == "" || !slices.Contains(keys, family+AnyName)) {
			return fmt.Errorf("columns[%d].means: %q is not one of %s", i, c.Means, strings.Join(keys, ", "))
		}
	}
	return nil
}

// AnyName ends the key of a family of columns, such as value.NAME, of which the settings may name any one.
const AnyName = ".NAME"

// Means returns what the settings say that a column means, or "".
func (t *Table) Means(col int) string {
	for _, c := range t.options.Columns {
		if listed([]string{c.Heading}, t.Header[col]) {
			return c.Means
		}
	}
	return ""
}

// setting returns the full name of one of these settings.
func (o Options) setting(key string) string { return strings.TrimPrefix(o.Section+"."+key, ".") }

// Field is a column that the caller knows.
type Field struct {
	// Key is the column's own name.
	Key string
	// Names are its other headings, best first; Key comes before them all.
	// Case, spaces, punctuation and a unit in brackets are ignored.
	Names []string
	// Required makes Open fail if the column is absent.
	Required bool
	// Repeats allows several columns with the same heading.
	Repeats bool
}

// Table is an input whose header has been found. It holds nothing open, and is safe for concurrent use.
type Table struct {
	// Name is the input's name.
	Name string
	// Header holds the headings, and Above the rows before it that are not blank.
	Header []string
	Above  [][]string

	in       Input
	options  Options
	layout   layout
	line     int // of the header
	columns  map[string][]int
	bare     []string         // by column, the part of its heading that may state a unit or a currency
	units    []int            // by column
	currency string           // that a register's title gives to its amounts
	formats  map[place]format // if they were read
	survey   func() (*survey, error)
}

// Open finds the header of in: the row near the top that names the most fields.
func Open(in Input, fields []Field, o Options) (*Table, error) {
	names := newNames(fields, o.Columns)
	head, err := findHeader(in, names, o.Sheet)
	if err != nil {
		return nil, named(in.Name, err)
	}
	return newTable(in, head, names.match(head.cells), fields, o)
}

// newTable returns the table under a header whose fields stand in the given columns.
func newTable(in Input, head header, columns map[string][]int, fields []Field, o Options) (*Table, error) {
	t := &Table{Name: in.Name, Header: head.cells, Above: head.above, in: in, options: o, layout: head.layout, line: head.line}
	t.survey = sync.OnceValues(t.takeSurvey)
	t.columns, t.bare = columns, slices.Clone(t.Header)
	for _, heading := range t.Header {
		t.units = append(t.units, unitOf(heading))
	}
	for _, f := range fields {
		at := t.columns[f.Key]
		if len(at) > 1 && !f.Repeats {
			return nil, fmt.Errorf("%s, line %d: columns %d and %d are both headed %q: "+
				"remove one if it is a copy, or put each table in a file of its own", t.Name, t.line, at[0]+1, at[1]+1, t.Header[at[0]])
		}
		if len(at) == 0 && f.Required {
			return nil, t.Lacks(f.Key)
		}
	}
	return t, nil
}

// named puts the input's name before err, unless it is there.
func named(name string, err error) error {
	if strings.Contains(err.Error(), name+": ") {
		return err
	}
	if strings.HasPrefix(err.Error(), "line ") {
		return fmt.Errorf("%s, %w", name, err)
	}
	return fmt.Errorf("%s: %w", name, err)
}

// Column returns the index of a field's first column, or -1. Rows read column -1 as empty.
func (t *Table) Column(key string) int {
	if at := t.columns[key]; len(at) > 0 {
		return at[0]
	}
	return -1
}

// Columns returns the indexes of a field that repeats.
func (t *Table) Columns(key string) []int { return t.columns[key] }

// Lacks returns the error for a column that is needed and absent.
func (t *Table) Lacks(key string) error {
	return fmt.Errorf("%s, line %d: no %s column among %s: add one, or name it in %s as {heading: ..., means: %s}",
		t.Name, t.line, key, List(t.Header), t.options.setting("columns"), key)
}

// List quotes the first few of many names, for a message.
func List(names []string) string {
	const most = 12
	var quoted []string
	for _, name := range names[:min(len(names), most)] {
		quoted = append(quoted, quote(name))
	}
	if len(names) > most {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(names)-most))
	}
	return strings.Join(quoted, ", ")
}

// quote quotes a cell for a message, cut to a readable length.
func quote(cell string) string { return fmt.Sprintf("%.60q", cell) }

// Rows yields the rows under the header, without blank rows and repeats of the
// header. The Row is reused, but its strings may be kept. A fault in one row is
// that row's Err, and the next rows follow; an error yielded here ends the table.
func (t *Table) Rows() iter.Seq2[*Row, error] {
	return func(yield func(*Row, error) bool) {
		row, count := Row{table: t, formats: t.formats}, int64(0)
		err := t.layout.scan(t.in, func(r record) error {
			if r.line <= t.line || blank(r.cells) || slices.Equal(trimEnd(r.cells), t.Header) {
				return nil
			}
			count++
			if err := t.in.Rows.Check(count); err != nil {
				return err
			}
			row.take(r)
			if !yield(&row, nil) {
				return errStop
			}
			return nil
		})
		if err != nil && !errors.Is(err, errStop) {
			yield(nil, named(t.Name, err))
		}
	}
}

// errStop ends a scan early.
var errStop = errors.New("stop")

func blank(cells []string) bool { return len(trimEnd(cells)) == 0 }

func trimEnd(cells []string) []string {
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}
