package fetch

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// block is the columns from..to-1, whose rows are all dated by one of them.
// Bloomberg's BDH function writes a block for each security, each with its own days.
type block struct {
	from, to             int
	date, long, currency int // columns; the last two may be -1
}

// columnSample is the first cells of a column that hold a digit.
type columnSample []string

// sampleRows is enough to tell dates from prices, and to pass over rows of headings.
const sampleRows = 40

// sampleColumns samples each column. It gives the table a last, empty heading if its last security is named above its dates.
func sampleColumns(t *table.Table) []columnSample {
	samples, n := make([]columnSample, len(t.Header)+1), 0
	for row, err := range t.Rows() {
		if err != nil || n == sampleRows {
			break // the pass that reads the rows reports an error
		}
		if row.Remark() {
			continue
		}
		n++
		for col := range samples {
			if cell := row.Text(col); strings.ContainsAny(cell, "0123456789") {
				samples[col] = append(samples[col], cell)
			}
		}
	}
	if last := len(t.Header) - 1; last > 0 && t.Column("date") < 0 && len(samples[last+1]) > 0 && samples[last].holdsDates(false) {
		t.Header = append(slices.Clip(t.Header), "")
	}
	return samples[:len(t.Header)]
}

var (
	writtenDate = regexp.MustCompile(`^\d{1,4}[-/.]\d\d?[-/.]\d{1,4}\b`)
	// dateHeading matches the headings of dates that were made to differ: Date.1, Date2, ALDER Date.
	dateHeading = regexp.MustCompile(`(?i)(^|[^a-z])(dates?|datum)([^a-z]|$)`)
	countedDay  = regexp.MustCompile(`^(\d{5}|\d{8}|\d{10}|\d{13})(\.\d+)?$`)
)

// holdsDates reports whether most cells are dates, and most of those differ. A number such as 46255 counts if the column
// is headed as dates, or if the numbers move as days do and prices do not: one way, in small whole steps.
func (s columnSample) holdsDates(headed bool) bool {
	if len(s) == 0 {
		return headed
	}
	dates := map[string]bool{}
	for _, cell := range s {
		if headed && countedDay.MatchString(cell) || !isPrice(cell) && isWrittenDate(cell) {
			dates[cell] = true
		}
	}
	return 2*len(dates) > len(s) || s.countsDays()
}

func isWrittenDate(cell string) bool {
	_, ok := table.ParseDate(cell)
	return ok || writtenDate.MatchString(cell)
}

func (s columnSample) countsDays() bool {
	const fewest, longestStep = 5, 35 // a price seldom moves one way for five rows; a month's days and a weekend
	var steps []market.Date
	var previous market.Date
	for i, cell := range s {
		day, ok := dayNumber(cell)
		if !ok {
			return false
		}
		if i > 0 {
			steps = append(steps, day-previous)
		}
		previous = day
	}
	if len(s) < fewest {
		return false
	}
	least, most := slices.Min(steps), slices.Max(steps)
	return least > 0 && most <= longestStep || most < 0 && least >= -longestStep
}

// dayNumber reads YYYYMMDD or a spreadsheet's day number, each from its own origin.
func dayNumber(cell string) (market.Date, bool) {
	if len(cell) == len("20260821") {
		return table.ParseDate(cell)
	}
	n, err := strconv.Atoi(cell)
	return market.Date(n), err == nil && len(cell) == len("46255")
}

// findBlocks returns the table's blocks, or nil if one column dates it all.
func (c *closeTable) findBlocks() []block {
	var dates []int
	for col, heading := range c.Header {
		if c.samples[col].holdsDates(c.words.key(heading) == "date" || dateHeading.MatchString(heading)) {
			dates = append(dates, col)
		}
	}
	if len(dates) < 2 || len(c.Columns("symbol")) == 1 {
		return nil
	}
	// The dates stand before their prices, unless the table starts with prices and ends with dates.
	datesLast := dates[0] > 0 && dates[len(dates)-1] == len(c.Header)-1
	var blocks []block
	for i, date := range dates {
		b := block{from: date, to: len(c.Header), date: date}
		switch {
		case datesLast && i == 0:
			b.from, b.to = 0, date+1
		case datesLast:
			b.from, b.to = dates[i-1]+1, date+1
		case i+1 < len(dates):
			b.to = dates[i+1]
		}
		b.long, b.currency = c.columnIn(b, "symbol"), c.columnIn(b, "currency")
		if c.holdsCloses(b) {
			blocks = append(blocks, b)
		}
	}
	// Close and Adj Close on either side of a further date are one symbol's.
	if len(blocks) < 2 || !slices.ContainsFunc(blocks, c.isWide) && !c.repeatsKey(blocks) {
		return nil
	}
	return blocks
}

// columnIn returns the block's best column for a key, or -1.
func (c *closeTable) columnIn(b block, key string) int {
	best := -1
	for col := b.from; col < b.to; col++ {
		m := c.words.meaning(c.Header[col])
		if col != b.date && m.key == key && (best < 0 || m.rank < c.words.meaning(c.Header[best]).rank) {
			best = col
		}
	}
	return best
}

// isWide reports whether the block's headings are symbols, and not names of prices.
func (c *closeTable) isWide(b block) bool {
	return !slices.ContainsFunc(priceKeys, func(key string) bool { return c.columnIn(b, key) >= 0 })
}

func (c *closeTable) holdsCloses(b block) bool {
	if !c.isWide(b) {
		return true
	}
	// Beside a column headed Close, a heading such as Yield or Dividend is no symbol.
	strict := !c.isWide(block{to: len(c.Header), date: -1})
	for col := b.from; col < b.to; col++ {
		heading := c.wideHeading(b, col)
		if heading != "" && (!strict || namesSecurity(heading) && c.words.key(heading) == "") {
			return true
		}
	}
	return false
}

// wideHeading returns the heading of a column of closes. For the first, it may stand above the block's dates.
func (c *closeTable) wideHeading(b block, col int) string {
	over := c.Header[b.date]
	switch {
	case col == b.date:
		return ""
	case c.Header[col] == "" && col == b.date+1 && c.words.key(over) == "" && !dateHeading.MatchString(over):
		return over
	}
	return c.Header[col]
}

func (c *closeTable) repeatsKey(blocks []block) bool {
	return slices.ContainsFunc(priceKeys, func(key string) bool {
		return len(slices.DeleteFunc(slices.Clone(blocks), func(b block) bool { return c.columnIn(b, key) < 0 })) > 1
	})
}

func (c *closeTable) assignBlocks(blocks []block) error {
	for col := range blocks[0].from {
		if heading := c.Header[col]; namesSecurity(heading) && c.words.key(heading) == "" && len(c.samples[col]) > 0 {
			return fmt.Errorf("%s: the table has several columns of dates, and %.60q stands before them all: put it after its own dates",
				c.Name, heading)
		}
	}
	if err := c.assignTitled(slices.DeleteFunc(slices.Clone(blocks), c.isWide)); err != nil {
		return err
	}
	for _, b := range blocks {
		if !c.isWide(b) {
			continue
		}
		for col := b.from; col < b.to; col++ {
			if err := c.assignHeaded(b, c.wideHeading(b, col), col); err != nil {
				return err
			}
		}
	}
	return nil
}

// namesSecurity reports whether a cell is spelt as a symbol is.
func namesSecurity(cell string) bool {
	return bloombergName.MatchString(cell) || tickerLike.MatchString(cell) && !writtenDate.MatchString(cell)
}

// assignTitled reads blocks whose headings name prices, such as PX_LAST, and whose symbols are in a column or in another row.
func (c *closeTable) assignTitled(blocks []block) error {
	rows := slices.Clone(c.Above)
	slices.Reverse(rows) // the nearest first
	rows = slices.Concat(c.below, rows)
	for _, names := range []func(string) bool{bloombergName.MatchString, namesSecurity} {
		for _, row := range rows {
			if c.assignFrom(row, blocks, names) {
				return nil
			}
		}
	}
	if c.assignFrom(nil, blocks, namesSecurity) {
		return nil
	}
	return fmt.Errorf("%s: several columns hold closes, and no row says whose each is, among %s: "+
		"head each column of closes with its symbol, or write the symbols in a row above the headings", c.Name, table.List(c.Header))
}

// assignFrom takes each column's symbol from a row of titles, and reports whether each series then has its own columns.
func (c *closeTable) assignFrom(titles []string, blocks []block, names func(string) bool) bool {
	c.columns = nil
	for _, b := range blocks {
		for _, key := range slices.Concat(priceKeys, eventKeys) {
			best := c.columnIn(b, key)
			for col := b.from; best >= 0 && col < b.to; col++ {
				if c.words.meaning(c.Header[col]) != c.words.meaning(c.Header[best]) {
					continue
				}
				symbol := ""
				if b.long < 0 {
					symbol = c.title(titles, b, col, names)
				}
				if b.long < 0 && symbol == "" || c.assign(b, symbol, key, col) != nil {
					c.columns = nil
					return false
				}
			}
		}
	}
	// A row of units names no securities.
	if len(c.columns) > 0 && !slices.ContainsFunc(c.columns, func(p priceColumns) bool { return !isCurrency(p.symbol) }) {
		c.columns = nil
		return false
	}
	return true
}

// title returns the name that stands over a column: the nearest to its left in the block, or else to its right.
func (c *closeTable) title(titles []string, b block, col int, names func(string) bool) string {
	isName := func(at int) bool { return at < len(titles) && names(titles[at]) && c.words.key(titles[at]) != "close" }
	for at := col; at >= b.from; at-- {
		if isName(at) {
			return titles[at]
		}
	}
	for at := col + 1; at < b.to; at++ {
		if isName(at) {
			return titles[at]
		}
	}
	return ""
}
