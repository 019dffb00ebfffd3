// Package term writes tables, JSON, findings and progress for a terminal or a
// script. Text that passes through it cannot drive the terminal.
package term

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/jedib0t/go-pretty/v6/table"
	"github.com/jedib0t/go-pretty/v6/text"

	"github.com/pannier-go/pannier/internal/base/display"
)

// Table collects rows of text and aligns them.
type Table struct{ w table.Writer }

// NewTable starts a table. A heading that starts with ">" marks a column of
// figures, which is aligned to the right.
func NewTable(headings ...string) *Table {
	w := table.NewWriter()
	style := table.StyleLight
	style.Options = table.Options{SeparateHeader: true, SeparateFooter: true}
	style.Format = table.FormatOptions{}
	w.SetStyle(style)
	w.SuppressTrailingSpaces()
	names := make([]string, len(headings))
	columns := make([]table.ColumnConfig, len(headings))
	for i, heading := range headings {
		align := text.AlignLeft
		if heading, figures := strings.CutPrefix(heading, ">"); figures {
			names[i], align = heading, text.AlignRight
		} else {
			names[i] = heading
		}
		columns[i] = table.ColumnConfig{Number: i + 1, Align: align, AlignHeader: align, AlignFooter: align}
	}
	w.AppendHeader(row(names))
	w.SetColumnConfigs(columns)
	return &Table{w}
}

// Row adds a row.
func (t *Table) Row(cells ...string) { t.w.AppendRow(row(cells)) }

// Footer adds a row under the closing rule.
func (t *Table) Footer(cells ...string) { t.w.AppendFooter(row(cells)) }

// WithoutEmptyColumns hides the columns in which no row has anything.
func (t *Table) WithoutEmptyColumns() *Table {
	t.w.SuppressEmptyColumns()
	return t
}

// Print writes the table to w.
func (t *Table) Print(w io.Writer) { fmt.Fprintln(w, t.w.Render()) }

func row(cells []string) table.Row {
	r := make(table.Row, len(cells))
	for i, cell := range cells {
		r[i] = display.Line(cell)
	}
	return r
}

// Line writes one formatted line.
func Line(w io.Writer, format string, args ...any) {
	fmt.Fprintln(w, display.Line(fmt.Sprintf(format, args...)))
}

// Heading writes a blank line and then a formatted one.
func Heading(w io.Writer, format string, args ...any) {
	fmt.Fprintln(w)
	Line(w, format, args...)
}

// JSON writes v as one indented JSON value.
func JSON[T any](w io.Writer, v T) error {
	e := json.NewEncoder(w)
	e.SetIndent("", "  ")
	return e.Encode(v)
}
