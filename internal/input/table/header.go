package table

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/width"
)

var umlauts = strings.NewReplacer("ä", "ae", "ö", "oe", "ü", "ue", "ß", "ss", "\u0308", "e")

// Fold returns a heading's letters and digits in lower case, which is how headings are compared.
func Fold(heading string) string {
	return strings.Map(func(r rune) rune {
		if isAlphanumeric(r) {
			return r
		}
		return -1
	}, umlauts.Replace(strings.ToLower(narrow(heading))))
}

func isAlphanumeric(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }

// narrow turns the full-width letters and digits of East Asian keyboards into ASCII.
func narrow(s string) string {
	if strings.IndexByte(s, 0xef) < 0 { // the first byte of them all
		return s
	}
	return width.Fold.String(s)
}

// names maps folded headings to the fields that they name.
type names map[string]meaning

type meaning struct {
	key  string
	rank int // the lowest wins where a table has several headings for one field
}

func newNames(fields []Field, mapped []Column) names {
	n := names{}
	for _, f := range fields {
		for i, name := range append([]string{f.Key}, f.Names...) {
			n[Fold(name)] = meaning{f.Key, 2 * i}
		}
	}
	for _, c := range mapped {
		if slices.ContainsFunc(fields, func(f Field) bool { return f.Key == c.Means }) {
			n[Fold(c.Heading)] = meaning{c.Means, -2}
		}
	}
	return n
}

func (n names) lookup(heading string) (meaning, bool) {
	if m, ok := n[Fold(heading)]; ok {
		return m, true
	}
	// "Close (USD)" is a close, but a heading that needs no trimming is a better one.
	if i := strings.IndexAny(heading, "(["); i > 0 {
		m, ok := n[Fold(heading[:i])]
		m.rank++
		return m, ok
	}
	return meaning{}, false
}

const percentUnit = -2

// units gives the power of ten for which a word in a heading's brackets stands.
// Capitals are left out where they could be a symbol, as in "units (BP)".
var units = map[string]int{
	"percent": percentUnit, "Prozent": percentUnit, "bp": -4, "bps": -4,
	"000": 3, "000s": 3, "thousand": 3, "thousands": 3, "Thousands": 3, "Tsd": 3, "TEUR": 3,
	"mn": 6, "million": 6, "millions": 6, "Millions": 6, "Mio": 6,
}

// unitOf returns the power of ten by which a heading says that its figures are scaled.
func unitOf(heading string) int {
	if strings.Contains(heading, "%") {
		return percentUnit
	}
	if i := strings.IndexAny(heading, "(["); i > 0 {
		for _, word := range strings.FieldsFunc(heading[i:], func(r rune) bool { return !isAlphanumeric(r) }) {
			if unit, ok := units[word]; ok {
				return unit
			}
		}
	}
	return 0
}

// IgnoreUnits reads figures as they stand, whatever unit their heading names. Call it before Rows.
func (t *Table) IgnoreUnits() { t.units = nil }

func (t *Table) unit(col int) int {
	if col < 0 || col >= len(t.units) {
		return 0
	}
	return t.units[col]
}

// match returns the columns of each field that the header names.
func (n names) match(header []string) map[string][]int {
	columns, ranks := map[string][]int{}, map[string]int{}
	for col, heading := range header {
		m, ok := n.lookup(heading)
		if !ok {
			continue
		}
		if best, seen := ranks[m.key]; !seen || m.rank < best {
			ranks[m.key], columns[m.key] = m.rank, []int{col}
		} else if m.rank == best {
			columns[m.key] = append(columns[m.key], col)
		}
	}
	return columns
}

// layout is how an input divides into cells.
type layout struct {
	separator byte   // of text; ' ' means any run of spaces
	sheet     string // of a workbook
	epoch1904 bool
	// isRow, if set, recognises a line of text that is a row of its own, and so no part of a quoted cell.
	isRow func(cells []string) bool
	// width is the number of headings, if isRow is set.
	width int
	// firstLine, if set, lets a scan of text pass over the lines before it.
	firstLine int
}

// record is one row as the input holds it.
type record struct {
	line    int
	cells   []string
	err     error
	quoting quoting
	unended bool // the file stops without ending the line
}

func (l layout) scan(in Input, visit func(record) error) error {
	r, err := in.open()
	if err != nil {
		return err
	}
	defer r.Close()
	if l.sheet != "" {
		return scanSheet(r, l.sheet, visit)
	}
	return l.scanText(r, visit)
}

// headRows is how many rows that are not blank are searched for the header.
const headRows = 60

// head is the top of an input, as one layout divides it.
type head struct {
	layout  layout
	records []record
	hidden  bool // a sheet is
}

func (h *head) add(r record) error {
	if !blank(r.cells) {
		r.cells = slices.Clone(r.cells)
		h.records = append(h.records, r)
	}
	if len(h.records) == headRows {
		return errStop
	}
	return nil
}

// header is a row that may be the header.
type header struct {
	layout layout
	line   int
	cells  []string
	above  [][]string
	before []record // the same rows, with their lines
	score  []int    // compared in order
}

func findHeader(in Input, n names, sheet string) (header, error) {
	heads, err := readHeads(in, namedOrVisible(sheet))
	if err != nil {
		return header{}, err
	}
	return bestHeader(heads, n)
}

func bestHeader(heads []head, n names) (header, error) {
	var best header
	for _, h := range heads {
		for i := range h.records {
			if c := h.candidate(i, n); slices.Compare(c.score, best.score) > 0 {
				best = c
			}
		}
	}
	if best.score == nil {
		return best, errors.New("the file is empty")
	}
	if known, words := best.score[1], best.score[2]; known == 0 && words == 0 {
		return best, fmt.Errorf("line %d: found no header: put a row of column names above the data", best.line)
	}
	return best, nil
}

// candidate scores row i as the header.
func (h head) candidate(i int, n names) header {
	r := h.records[i]
	c := header{layout: h.layout, line: r.line, cells: trimEnd(r.cells), before: h.records[:i]}
	known, data := 0, 0
	for _, cell := range c.cells {
		if _, ok := n.lookup(cell); ok {
			known++
		} else if isData(cell) {
			data++
		}
	}
	fits, overData := 0, false
	for j, below := range h.records[i+1 : min(i+6, len(h.records))] {
		if len(below.cells) == len(r.cells) || len(trimEnd(below.cells)) == len(c.cells) {
			fits = 1
		}
		overData = overData || j == 0 && slices.ContainsFunc(below.cells, isData)
	}
	for _, above := range h.records[:i] {
		c.above = append(c.above, trimEnd(above.cells))
	}
	// Words split at spaces match by chance, so they count only if every row fits.
	several := len(c.cells) > 1 && (h.layout.separator != ' ' || h.even(i))
	c.score = []int{count(several), known, count(data == 0), fits, count(overData), len(c.cells)}
	return c
}

// even reports whether row i and all under it have the same number of cells.
func (h head) even(i int) bool {
	below := h.records[i+1:]
	return len(below) > 0 && !slices.ContainsFunc(below, func(r record) bool { return len(r.cells) != len(h.records[i].cells) })
}

func count(b bool) int {
	if b {
		return 1
	}
	return 0
}
