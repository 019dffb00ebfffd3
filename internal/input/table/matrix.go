package table

import (
	"errors"
	"slices"
)

// ErrNoHeader is what [OpenMatrix] returns if no row heads a matrix.
var ErrNoHeader = errors.New("found no header")

// OpenMatrix opens a table whose headings are themselves data, such as strikes or dates. Its header is the first row to
// which labels, given that row and the next, gives a count above 0. Of a text's separators, that with the highest count wins.
func OpenMatrix(in Input, fields []Field, o Options, labels func(row, next []string) int) (*Table, error) {
	heads, err := readHeads(in, namedOrVisible(o.Sheet))
	if err != nil {
		return nil, named(in.Name, err)
	}
	names, most := newNames(fields, o.Columns), 0
	var best header
	for _, h := range heads {
		for i := 0; i+1 < len(h.records); i++ {
			n := labels(trimEnd(h.records[i].cells), trimEnd(h.records[i+1].cells))
			if n > most && (h.layout.separator != ' ' || h.even(i)) {
				best, most = h.candidate(i, names), n
			}
			if n > 0 {
				break
			}
		}
	}
	if most == 0 {
		return nil, named(in.Name, ErrNoHeader)
	}
	t, err := newTable(in, best, names.match(best.cells), fields, o)
	if err == nil {
		t.IgnoreUnits() // a heading of 90% says nothing of the cells under it
	}
	return t, err
}

// Headings returns the header as a row. Its cells settle each other's decimal mark and order of dates, as those of a column do.
func (t *Table) Headings() *Row {
	var e evidence
	for _, cell := range t.Header {
		e.add(cell, t.line)
	}
	across := *t
	across.survey = func() (*survey, error) {
		s, err := t.survey()
		if err != nil {
			return nil, err
		}
		return &survey{columns: slices.Repeat([]evidence{e}, len(t.Header)), all: s.all}, nil
	}
	return &Row{Line: t.line, table: &across, cells: t.Header, formats: t.formats}
}
