package swaptions

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

func (f *file) readTable(in table.Input, o table.Options) error {
	t, isList, err := f.open(in, o)
	if err == nil {
		err = t.ReadFormats()
	}
	if err != nil {
		return err
	}
	f.titles = append(slices.Concat(t.Above...), t.SheetName())
	f.texts = slices.Clone(f.titles)
	if isList {
		return f.readList(t)
	}
	return f.readMatrix(t)
}

// open finds the vols. In a workbook they are on the only sheet with any, or on the one whose name says most for it.
func (f *file) open(in table.Input, o table.Options) (t *table.Table, isList bool, err error) {
	sheets, err := table.SheetNames(in, "")
	if err != nil {
		return nil, false, err
	}
	holding := slices.DeleteFunc(slices.Clone(sheets), func(sheet string) bool {
		o.Sheet = sheet
		_, _, err := openSheet(in, o)
		return err != nil
	})
	for _, word := range []string{strings.ToLower(f.currency), "normal", "atm", "swaptions", "swaption"} {
		lacksIt := func(sheet string) bool { return !slices.Contains(strings.Fields(plain(sheet)), word) }
		named := slices.DeleteFunc(slices.Clone(holding), lacksIt)
		if len(named) > 0 {
			holding = named
		}
	}
	if len(holding) > 1 {
		return nil, false, fmt.Errorf("%s: the sheets %s each hold a matrix: put Swaptions in the name of the right one alone",
			in.Name, table.List(holding))
	}
	o.Sheet = cmp.Or(append(holding, sheets...)...)
	return openSheet(in, o)
}

func openSheet(in table.Input, o table.Options) (t *table.Table, isList bool, err error) {
	t, err = table.Open(in, fields, o)
	if err == nil && min(t.Column(expiryKey), t.Column(tenorKey), t.Column(volKey)) >= 0 {
		t.IgnoreUnits()
		return t, true, nil
	}
	t, err = table.OpenMatrix(in, fields, o, countLabels)
	if errors.Is(err, table.ErrNoHeader) {
		err = fmt.Errorf("%w: give columns headed expiry, tenor and vol; or a matrix with expiries such as 1Y down its side, "+
			"and the swaps' tenors along its top", err)
	}
	return t, false, err
}

func isPeriod(text string) bool {
	_, ok := years(text, "")
	return ok
}

// labelColumns returns the columns that a period heads. The first column is the other side's.
func labelColumns(header []string) (cols []int) {
	for col, heading := range header {
		if col > 0 && isPeriod(heading) {
			cols = append(cols, col)
		}
	}
	return cols
}

// countLabels returns the number of periods in a row that can head a matrix, and else 0.
func countLabels(row, next []string) int {
	cols := labelColumns(row)
	if len(cols) == 0 || slices.ContainsFunc(row[:cols[0]], isPeriod) || isPeriod(row[0]) {
		return 0
	}
	_, isSaid := tenorsRunDown(strings.Join(row[:cols[0]], " "))
	hasSide := slices.ContainsFunc(next[:min(cols[0], len(next))], isPeriod)
	if !hasSide && (len(cols) == 1 || strings.ContainsAny(strings.Join(next, ""), "0123456789")) || len(cols) == 1 && !isSaid {
		return 0
	}
	return len(cols)
}

// eachRow calls use with the rows of data that are at the money, and each one's date if it has one. It keeps the words of all.
func (f *file) eachRow(t *table.Table, use func(*table.Row, market.Date) error) error {
	words := map[string]bool{}
	for row, err := range t.Rows() {
		if err != nil {
			return err
		}
		if row.Remark() || !row.HasDigits() {
			f.texts = append(f.texts, strings.Join(row.Cells(), " "))
			continue
		}
		if row.Err != nil {
			return row.Err
		}
		if col := t.Column(strikeKey); col >= 0 && !isAtTheMoney(row.Text(col)) {
			continue
		}
		for col, text := range row.Cells() {
			if text = cmp.Or(row.FormatWords(col), text); !strings.ContainsAny(text, "0123456789") && !words[text] {
				words[text], f.texts = true, append(f.texts, text)
			}
		}
		var asOf market.Date
		if col := t.Column(dateKey); col >= 0 {
			asOf, err = row.Date(col)
		}
		if err == nil {
			err = use(row, asOf)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (f *file) readList(t *table.Table) error {
	expiry, tenor, vol := t.Column(expiryKey), t.Column(tenorKey), t.Column(volKey)
	f.texts = append(f.texts, t.Header[vol])
	return f.eachRow(t, func(row *table.Row, asOf market.Date) error {
		c := cell{asOf: asOf}
		var errs [2]error
		c.Expiry, errs[0] = period(row, expiry, t.Header[expiry])
		c.Tenor, errs[1] = period(row, tenor, t.Header[tenor])
		if err := cmp.Or(errs[:]...); err != nil {
			return err
		}
		return f.addVol(row, vol, c)
	})
}

func (f *file) readMatrix(t *table.Table) error {
	top, head := labelColumns(t.Header), t.Headings()
	corner := strings.Join(t.Header[:top[0]], " ")
	f.texts, f.titles = append(f.texts, corner), append(f.titles, corner)
	for col := top[0]; col < len(t.Header); col++ {
		isAmongThem := col < top[len(top)-1] && t.Header[col] != ""
		if !slices.Contains(top, col) && (isAmongThem || strings.ContainsAny(t.Header[col], "0123456789")) {
			return head.Errorf(col, "it %s", periodAdvice)
		}
	}
	side := t.Column(expiryKey)
	err := f.eachRow(t, func(row *table.Row, asOf market.Date) error {
		for col := top[0] - 1; side < 0; col-- { // the labels are the last column before the vols that has one
			if col == 0 || isPeriod(row.Text(col)) && col != t.Column(strikeKey) {
				side = col
			}
		}
		for _, col := range top {
			c := cell{asOf: asOf}
			var errs [2]error
			c.Expiry, errs[0] = period(row, side, t.Header[side])
			c.Tenor, errs[1] = period(head, col, "")
			if err := cmp.Or(errs[:]...); err != nil {
				return err
			}
			if err := f.addVol(row, col, c); err != nil {
				return err
			}
		}
		return nil
	})
	f.orient(corner)
	return err
}

// orient turns a matrix that has the swaps' tenors down its side.
// If its corner does not say, that is the side without a period under a year.
func (f *file) orient(corner string) {
	cells := f.cells
	down, isSaid := tenorsRunDown(corner)
	if !isSaid {
		shortSide := slices.ContainsFunc(cells, func(c cell) bool { return c.Expiry < 1 })
		shortTop := slices.ContainsFunc(cells, func(c cell) bool { return c.Tenor < 1 })
		down = shortTop && !shortSide
		if shortTop == shortSide {
			f.find(market.Note, "swaption-layout", "its rows are taken for expiries, and its columns for the swaps' tenors: "+
				"head the first column Swap tenor if it is the other way round")
		}
	}
	for i, c := range cells {
		if down {
			cells[i].Expiry, cells[i].Tenor = c.Tenor, c.Expiry
		}
	}
}

func period(row *table.Row, col int, heading string) (float64, error) {
	n, ok := years(row.Text(col)+row.FormatWords(col), heading)
	if !ok {
		return 0, row.Errorf(col, "%.40q %s", row.Text(col), periodAdvice)
	}
	return n, nil
}

// addVol adds c with the vol in a column, unless that is empty.
func (f *file) addVol(row *table.Row, col int, c cell) (err error) {
	if row.Missing(col) {
		return nil
	}
	figure, inBasisPoints := withoutBasisPoints(row.Text(col))
	if c.Vol, err = row.NumberIn(col, figure); err != nil {
		return err
	}
	if c.Vol <= 0 {
		return row.Errorf(col, "a vol of %s is not above 0: leave the cell empty if the vol is not known", row.Text(col))
	}
	if inBasisPoints {
		c.Vol *= basisPoint
	}
	c.line, c.isScaled = row.Line, inBasisPoints || strings.Contains(figure, "%") || row.ShownInPercent(col)
	return f.add(c)
}
