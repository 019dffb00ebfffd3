package table

import (
	"cmp"
	"errors"
	"fmt"
	"math/bits"
	"strings"
)

// survey is what a pass over the whole table shows of how it writes numbers
// and dates. It is taken only when a cell cannot speak for itself.
type survey struct {
	columns []evidence
	all     evidence // counts columns
}

// evidence counts the cells that can be read only one way.
type evidence struct {
	marks  votes // point, comma
	orders votes // dmy, mdy
	// firsts and lasts are the sets of values that start and end dates like
	// 26/08/21; bit 32 stands for any that is too large for a day.
	firsts, lasts uint64
	// twoWays is the line of the first cell like 1.234, and text is set if a workbook holds that cell as text.
	twoWays int
	text    bool
}

type votes [2]int

// winner returns the choice that all but a few strays support, or "".
func (v votes) winner(first, second string) string {
	const landslide = 4
	switch {
	case v[0] > landslide*v[1]:
		return first
	case v[1] > landslide*v[0]:
		return second
	}
	return ""
}

func (v *votes) add(first, second bool) {
	if first && !second {
		v[0]++
	} else if second && !first {
		v[1]++
	}
}

func (e *evidence) add(cell string, line int) {
	if cell == "" || cell[0] >= 'A' && !strings.ContainsAny(cell, ".,/") {
		return // a name or an id
	}
	if _, ok := isoDate(cell); ok {
		return
	}
	p, ok := numericDate(cell)
	if !ok {
		if n, ok := scanNumber(cell); ok {
			e.marks.add(n.byPoint, n.byComma)
			if n.byPoint && n.byComma && n.marked() {
				e.twoWays = cmp.Or(e.twoWays, line)
			}
			return
		}
		if p, ok = scanDate(cell); !ok || p.order != "" {
			return
		}
	}
	const months = 12
	e.orders.add(p.n[1] <= months, p.n[0] <= months)
	if p.short {
		e.firsts |= 1 << min(p.n[0], 32)
		e.lasts |= 1 << min(p.n[2], 32)
	}
}

// yearMayLead reports whether short dates end in what looks more like a day
// than a year: many values up to 31, against few at the start.
func (e evidence) yearMayLead() bool {
	const early = 1 << 13
	return e.orders[1] == 0 && e.lasts>>32 == 0 && e.lasts&1 == 0 && e.lasts%early != 0 && bits.OnesCount64(e.lasts) > bits.OnesCount64(e.firsts)
}

func (t *Table) takeSurvey() (*survey, error) {
	s := &survey{columns: make([]evidence, len(t.Header))}
	for row, err := range t.Rows() {
		if err != nil {
			return nil, err
		}
		if row.Err != nil {
			continue
		}
		for col, cell := range row.cells[:min(len(row.cells), len(s.columns))] {
			s.columns[col].add(cell, row.Line)
		}
	}
	for _, e := range s.columns {
		for i := range 2 {
			s.all.marks[i] += min(e.marks[i], 1)
			s.all.orders[i] += min(e.orders[i], 1)
		}
	}
	if t.layout.sheet == "" {
		return s, nil
	}
	return s, markText(t.in, t.layout.sheet, s.columns)
}

func (t *Table) evidence(col int) (column, all evidence, err error) {
	s, err := t.survey()
	if err != nil {
		return column, all, fmt.Errorf("needs the whole column to be read: %w", err)
	}
	if col >= 0 && col < len(s.columns) {
		column = s.columns[col]
	}
	return column, s.all, nil
}

// decimalMark returns the mark with which to read n. The column speaks first,
// since one setting serves files of many origins. Errors follow the quoted cell.
func (t *Table) decimalMark(col int, n number) (string, error) {
	if !n.marked() || !n.byComma {
		return point, nil
	}
	column, all, err := t.evidence(col)
	if err != nil {
		return "", err
	}
	mark := column.marks.winner(point, comma)
	switch silent := column.marks == (votes{}); {
	case mark == point && !n.byPoint:
		return "", errors.New("has a decimal comma, and the rest of the column a decimal point: correct it")
	case mark != "":
	case !n.byPoint:
		mark = comma
	// A workbook's true numbers come with a point, whatever its text has.
	case t.layout.sheet != "" && silent && !column.text && !strings.Contains(n.figures, ","):
		mark = point
	case t.options.DecimalMark != "":
		mark = t.options.DecimalMark
	case silent && all.marks != (votes{}):
		mark = all.marks.winner(point, comma)
	case silent && t.layout.separator == ',':
		mark = point
	}
	if mark == "" {
		return "", fmt.Errorf("may hold a decimal mark or a thousands mark, and the file does not settle which: set %s to point or comma", t.options.setting("decimal_mark"))
	}
	return mark, nil
}

// AssumeMonthFirst settles dates as a date_order of mdy would, for a layout known to have it. Call it before Rows.
func (t *Table) AssumeMonthFirst() { t.options.DateOrder = mdy }

// dateOrder returns the order in which to read p, as decimalMark does the mark.
func (t *Table) dateOrder(col int, p dateParts) (string, error) {
	if p.order != "" {
		return p.order, nil
	}
	column, all, err := t.evidence(col)
	if err != nil {
		return "", err
	}
	key, stated := t.options.setting("date_order"), t.options.DateOrder
	switch {
	case stated == ymd && p.short:
		return ymd, nil
	case stated == ymd:
		stated = ""
	case stated == "" && p.short && column.yearMayLead():
		return "", fmt.Errorf("may start or end with its year: set %s to dmy, mdy or ymd", key)
	}
	if order := cmp.Or(column.orders.winner(dmy, mdy), stated); order != "" {
		return order, nil
	}
	if column.orders != (votes{}) {
		return "", fmt.Errorf("stands among dates with the day first and dates with the month first: write them one way, or set %s", key)
	}
	if order := all.orders.winner(dmy, mdy); order != "" {
		return order, nil
	}
	if _, ok := p.date(dmy); !ok {
		return "", errNotDate
	}
	if p.dotted || p.n[0] == p.n[1] {
		return dmy, nil
	}
	return "", fmt.Errorf("may have the day or the month first, and no date in the file settles which: set %s to dmy or mdy", key)
}
