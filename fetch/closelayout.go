package fetch

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/fetch/internal/parse"

	"golang.org/x/text/currency"

	"github.com/pannier-go/pannier/internal/input/table"
)

// priceColumns is the columns of one series; those that it lacks are -1.
type priceColumns struct {
	symbol string
	// long is the column that names each row's symbol, in place of symbol.
	date, long, currency int

	adjusted, traded, close, dividend, gain, split int
}

// slot returns the column for a key of priceKeys or eventKeys.
func (p *priceColumns) slot(key string) *int {
	return map[string]*int{
		"adj_close": &p.adjusted, "traded_close": &p.traded, "close": &p.close,
		"dividend": &p.dividend, "capital_gain": &p.gain, "split": &p.split,
	}[key]
}

var (
	priceKeys = []string{"adj_close", "traded_close", "close"}
	eventKeys = []string{"dividend", "capital_gain", "split"}
)

// headings returns the cells of a further row of headings, as pandas writes them above the data, or nil.
func (c *closeTable) headings(row *table.Row) []string {
	if c.columns != nil {
		return nil
	}
	cells := make([]string, len(c.Header))
	for i := range cells {
		cells[i] = row.Text(i)
	}
	isDate := func(cell string) bool { return datelike.MatchString(cell) }
	label := row.Text(max(c.date, 0))
	if label != "" && isLabel(label) || !slices.ContainsFunc(cells, isPrice) && !slices.ContainsFunc(cells, isDate) {
		return cells
	}
	return nil
}

// datelike matches what has a number on each side of something else, as a date does and a symbol does not.
var datelike = regexp.MustCompile(`\d[-/., ]+\pL*[-/., ]*\d`)

// isLabel reports whether a cell can start a row of headings.
func isLabel(cell string) bool {
	return slices.Contains([]string{"", "ticker", "tickers", "symbol", "symbols", "price", "attributes"}, table.Fold(cell))
}

func isPrice(cell string) bool {
	_, ok := table.ParseNumber(cell)
	return ok
}

func isCurrency(code string) bool {
	_, err := currency.ParseISO(code)
	return err == nil
}

// findColumns works out the layout, given the first row of data.
func (c *closeTable) findColumns(first *table.Row) error {
	if blocks := c.findBlocks(); blocks != nil {
		return c.assignBlocks(blocks)
	}
	if err := c.findDate(first); err != nil {
		return err
	}
	whole := block{date: c.date, from: 0, to: len(c.Header), long: -1, currency: c.Column("currency")}
	priced := slices.Concat(c.Columns("adj_close"), c.Columns("traded_close"), c.Columns("close"))
	priced = slices.DeleteFunc(priced, func(col int) bool { return col == c.date })
	if len(priced) == 0 || c.allTickers() {
		return c.findWide(whole)
	}
	symbols := c.symbolRow(priced)
	if symbols == nil {
		symbols = make([]string, len(c.Header))
		whole.long = c.longColumn()
		if c.repeatsPrices() {
			return c.assignTitled([]block{whole})
		}
		c.noteUnread()
	}
	for _, key := range slices.Concat(priceKeys, eventKeys) {
		for _, col := range c.Columns(key) {
			if err := c.assign(whole, symbols[col], key, col); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *closeTable) findDate(first *table.Row) error {
	if at := c.Columns("date"); len(at) > 1 {
		return fmt.Errorf("%s: columns %d and %d are both headed %.60q, and are not each followed by one symbol's closes: "+
			"remove the one that is not the day of the close", c.Name, at[0]+1, at[1]+1, c.Header[at[0]])
	}
	if c.date >= 0 {
		return nil
	}
	// pandas leaves its index without a heading.
	_, err := first.Date(0)
	if cell := first.Text(0); !datelike.MatchString(cell) && err != nil || isPrice(cell) && (err != nil || !isLabel(c.Header[0])) {
		return c.Lacks("date")
	}
	c.date = 0
	return nil
}

// symbolRow returns the row next to the header that gives each column's symbol, as pandas writes it, or nil.
func (c *closeTable) symbolRow(priced []int) []string {
	var row []string
	if len(c.below) > 0 {
		row = c.below[0]
	} else if n := len(c.Above); n > 0 && len(c.Above[n-1]) > 1 && len(c.Above[n-1]) == len(c.Header) && isLabel(c.Above[n-1][c.date]) {
		row = c.Above[n-1]
	}
	// A further row without a label may give units, such as USD.
	if row == nil || row[c.date] == "" && isCurrency(row[priced[0]]) {
		return nil
	}
	if !slices.ContainsFunc(priced, func(col int) bool { return tickerLike.MatchString(strings.ToUpper(row[col])) }) {
		return nil
	}
	return row
}

func (c *closeTable) repeatsPrices() bool {
	return slices.ContainsFunc(priceKeys, func(key string) bool { return len(c.Columns(key)) > 1 })
}

// longColumn returns the column that names each row's symbol, or -1.
func (c *closeTable) longColumn() int {
	if col := c.Column("symbol"); col >= 0 && col != c.date {
		return col
	}
	if col := c.Column("security"); col >= 0 && severalADay(c.Table, col, c.date) {
		return col
	}
	return -1
}

// severalADay reports whether col holds two identifiers on one day, as a name that only changes with time does not.
func severalADay(t *table.Table, col, date int) bool {
	seen := map[string]string{}
	for row, err := range t.Rows() {
		if err != nil || row.Missing(col) {
			continue // the pass that reads the rows reports it
		}
		if other, ok := seen[row.Text(date)]; ok && other != row.Text(col) {
			return true
		}
		seen[row.Text(date)] = row.Text(col)
	}
	return false
}

// noteUnread keeps the headings that are not known, so that a symbol among them is not given another column's closes.
func (c *closeTable) noteUnread() {
	for _, heading := range c.Header {
		if heading != "" && c.words.key(heading) == "" {
			c.file.unread = append(c.file.unread, heading)
		}
	}
}

var (
	tickerLike = regexp.MustCompile(`^[\^_]?[A-Z0-9][A-Z0-9.=/&-]{0,19}$`)
	// joined matches a symbol and a column's name in one heading: AAPL.Close, Close_AAPL, ('Close', 'AAPL').
	joined = regexp.MustCompile(`(?i)^(?:\W*(adj\w*\W?close|close|open|high|low|volume)[ _.:',]+(.+?)['")]*` +
		`|(.+?)[ _.:]+(adj\w*\W?close|adjusted|close|open|high|low|volume))$`)
)

// allTickers reports whether a heading such as NAV is a symbol among symbols.
func (c *closeTable) allTickers() bool {
	others := 0
	for col, heading := range c.Header {
		if col != c.date && (len(heading) > 4 && !strings.ContainsAny(heading, ".-=^") || !tickerLike.MatchString(heading)) {
			return false
		}
		known := parse.Means(closeField, heading) || parse.Means(otherField, heading) || parse.Means(symbolField, heading) || parse.Means(parse.CurrencyField, heading)
		if col != c.date && !known {
			others++
		}
	}
	return others > 1 && c.Column("symbol") < 0
}

func (c *closeTable) findWide(whole block) error {
	// OPEN and LOW may be symbols, but with High they are one symbol's bars.
	bars := len(slices.DeleteFunc(slices.Clone(c.Header), func(h string) bool { return !parse.Means(otherField, h) })) > 2
	if bars || c.Column("symbol") >= 0 && c.Column("symbol") != c.date {
		return c.Lacks("close")
	}
	for col, heading := range c.Header {
		if err := c.assignHeaded(whole, heading, col); err != nil {
			return err
		}
	}
	if c.columns == nil {
		return c.Lacks("close")
	}
	return nil
}

// assignHeaded takes a column for the closes of the symbol that its heading names.
func (c *closeTable) assignHeaded(b block, heading string, col int) error {
	m := joined.FindStringSubmatch(heading)
	switch {
	case heading == "" || m != nil && parse.Means(otherField, m[1]+m[4]):
		return nil
	case m == nil:
		return c.assign(b, heading, "close", col)
	case parse.Means(adjustedField, m[1]+m[4]):
		return c.assign(b, m[2]+m[3], "adj_close", col)
	}
	return c.assign(b, m[2]+m[3], "close", col)
}

func (c *closeTable) assign(b block, symbol, key string, col int) error {
	if col == b.date {
		return nil
	}
	i := slices.IndexFunc(c.columns, func(p priceColumns) bool { return p.symbol == symbol && p.long == b.long })
	if i < 0 {
		i, c.columns = len(c.columns), append(c.columns, priceColumns{symbol, b.date, b.long, b.currency, -1, -1, -1, -1, -1, -1})
	}
	p := &c.columns[i]
	switch slot := p.slot(key); {
	case p.date != b.date:
		return fmt.Errorf("%s: %.60q has dates in both column %d and column %d: keep one series of it", c.Name, symbol, p.date+1, b.date+1)
	case *slot >= 0:
		return fmt.Errorf("%s: columns %d and %d are both headed %.60q: remove the one that is not wanted",
			c.Name, *slot+1, col+1, c.Header[col])
	default:
		*slot = col
	}
	return nil
}

// roles says which columns give the adjusted and the traded close, and whether that is a guess.
func (c *closeTable) roles(p priceColumns) (adjusted, traded int, guessed bool) {
	switch {
	case p.adjusted >= 0 && p.traded >= 0:
		return p.adjusted, p.traded, false
	case p.adjusted >= 0:
		return p.adjusted, p.close, false
	case p.traded >= 0:
		return p.close, p.traded, false
	case c.options.Closes == "traded":
		return -1, p.close, false
	}
	return p.close, -1, c.options.Closes == ""
}
