package fetch

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/currency"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// priceColumns is the columns of one series; those that it lacks are -1.
type priceColumns struct {
	symbol                                         string
	adjusted, traded, close, dividend, gain, split int
}

// closeTable reads a table of closes: one series, a symbol a column (wide) or a symbol a row (long).
type closeTable struct {
	*table.Table
	file       *closeFile
	closes     string // the setting
	date, long int    // the columns of the date, and of the symbol in a long table
	currency   int
	columns    []priceColumns
	unpriced   map[*series]int
	payouts    map[*series][]payout
}

func readCloseTable(file *closeFile, raw Raw, valuation market.Date, o Options) error {
	t, err := table.Open(table.Bytes(raw.Name, raw.Data), historyFields, o.table())
	if err != nil {
		return err
	}
	c := &closeTable{Table: t, file: file, closes: o.Closes, date: t.Column("date"), long: -1, currency: t.Column("currency"), unpriced: map[*series]int{}, payouts: map[*series][]payout{}}
	var second []string // a second row of headings
	for row, err := range t.Rows() {
		if err != nil {
			return err
		}
		if row.Remark() {
			continue
		}
		if cells := c.headings(row); cells != nil {
			if at := slices.IndexFunc(cells, func(cell string) bool { return means(dateField, cell) }); at >= 0 {
				c.date = at
			} else if second == nil {
				second = cells
			}
			continue
		}
		if !row.HasDigits() {
			continue
		}
		if c.columns == nil {
			if err := c.findColumns(row, second); err != nil {
				return err
			}
		}
		if err := c.read(row, valuation); err != nil {
			return err
		}
	}
	for s, payouts := range c.payouts {
		s.dividends = wholePayouts(payouts, &s.findings)
	}
	for s, n := range c.unpriced {
		s.findings.add(market.Warning, "bad-closes", "%d closes of zero or less were left out", n)
	}
	return nil
}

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
func (c *closeTable) findColumns(first *table.Row, second []string) error {
	if c.date < 0 {
		// pandas leaves its index without a heading.
		_, err := first.Date(0)
		if cell := first.Text(0); !datelike.MatchString(cell) && err != nil || isPrice(cell) && (err != nil || !isLabel(c.Header[0])) {
			return c.Lacks("date")
		}
		c.date = 0
	}
	priced := slices.Concat(c.Columns("adj_close"), c.Columns("traded_close"), c.Columns("close"))
	priced = slices.DeleteFunc(priced, func(col int) bool { return col == c.date })
	if len(priced) == 0 || c.allTickers() {
		return c.findWide()
	}
	if n := len(c.Above); second == nil && n > 0 && len(c.Above[n-1]) > 1 && len(c.Above[n-1]) == len(c.Header) && isLabel(c.Above[n-1][c.date]) {
		second = c.Above[n-1]
	}
	// A further row without a label may give units, such as USD.
	if second == nil || second[c.date] == "" && isCurrency(second[priced[0]]) || !slices.ContainsFunc(priced, func(col int) bool { return tickerLike.MatchString(strings.ToUpper(second[col])) }) {
		second = make([]string, len(c.Header))
		if c.Column("symbol") != c.date {
			c.long = c.Column("symbol")
		}
	}
	for _, key := range []string{"adj_close", "traded_close", "close", "dividend", "capital_gain", "split"} {
		for _, col := range c.Columns(key) {
			if err := c.assign(second[col], key, col); err != nil {
				return err
			}
		}
	}
	return nil
}

var (
	tickerLike = regexp.MustCompile(`^[\^_]?[A-Z0-9][A-Z0-9.=/&-]{0,19}$`)
	// annotated matches AAPL (USD), and Bloomberg's AAPL US Equity.
	annotated = regexp.MustCompile(`(?i)^(\S+) (?:[(\[].*|US Equity|Index)$`)
	// joined matches a symbol and a column's name in one heading: AAPL.Close, Close_AAPL, ('Close', 'AAPL').
	joined = regexp.MustCompile(`(?i)^(?:\W*(adj\w*\W?close|close|open|high|low|volume)[ _.:',]+(.+?)['")]*|(.+?)[ _.:]+(adj\w*\W?close|adjusted|close|open|high|low|volume))$`)
)

// allTickers reports whether a heading such as NAV is a symbol among symbols.
func (c *closeTable) allTickers() bool {
	others := 0
	for col, heading := range c.Header {
		if col != c.date && (len(heading) > 4 && !strings.ContainsAny(heading, ".-=^") || !tickerLike.MatchString(heading)) {
			return false
		}
		if col != c.date && !means(closeField, heading) && !means(otherField, heading) && !means(symbolField, heading) && !means(currencyField, heading) {
			others++
		}
	}
	return others > 1 && c.Column("symbol") < 0
}

func (c *closeTable) findWide() error {
	// OPEN and LOW may be symbols, but with High they are one symbol's bars.
	bars := len(slices.DeleteFunc(slices.Clone(c.Header), func(h string) bool { return !means(otherField, h) })) > 2
	if bars || c.Column("symbol") >= 0 && c.Column("symbol") != c.date {
		return c.Lacks("close")
	}
	for col, heading := range c.Header {
		if col == c.date || heading == "" {
			continue
		}
		symbol, key := heading, "close"
		if m := joined.FindStringSubmatch(heading); m != nil {
			switch name := m[1] + m[4]; {
			case means(adjustedField, name):
				key = "adj_close"
			case means(otherField, name):
				continue
			}
			symbol = m[2] + m[3]
		} else if m := annotated.FindStringSubmatch(heading); m != nil {
			symbol = m[1]
		}
		if err := c.assign(symbol, key, col); err != nil {
			return err
		}
	}
	if c.columns == nil {
		return c.Lacks("close")
	}
	return nil
}

func (c *closeTable) assign(symbol, key string, col int) error {
	if col == c.date {
		return nil
	}
	i := slices.IndexFunc(c.columns, func(p priceColumns) bool { return p.symbol == symbol })
	if i < 0 {
		i, c.columns = len(c.columns), append(c.columns, priceColumns{symbol, -1, -1, -1, -1, -1, -1})
	}
	p := &c.columns[i]
	slot := map[string]*int{"adj_close": &p.adjusted, "traded_close": &p.traded, "close": &p.close, "dividend": &p.dividend, "capital_gain": &p.gain, "split": &p.split}[key]
	if *slot >= 0 {
		return fmt.Errorf("%s: columns %d and %d are both headed %.60q: remove or rename one", c.Name, *slot+1, col+1, c.Header[col])
	}
	*slot = col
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
	case c.closes == "traded":
		return -1, p.close, false
	}
	return p.close, -1, c.closes == ""
}

func (c *closeTable) read(row *table.Row, valuation market.Date) error {
	date, err := row.Date(c.date)
	if err != nil {
		return cmp.Or(row.Err, err)
	}
	if row.Err != nil && date <= valuation {
		return row.Err
	}
	for _, p := range c.columns {
		if c.long >= 0 {
			if p.symbol = row.Text(c.long); p.symbol == "" {
				return row.Errorf(c.long, "the cell is empty, and a symbol is needed")
			}
		}
		adjusted, traded, guessed := c.roles(p)
		known := len(c.file.symbols)
		s := c.file.series(p.symbol)
		fresh := len(c.file.symbols) > known
		// Beside an adjusted close, a plain one is restated for splits if it comes from Yahoo.
		s.restated = p.adjusted >= 0 && p.traded < 0
		if fresh && guessed {
			s.findings.add(market.Warning, "may-lack-dividends", "the only close column serves as adjusted, but may lack dividends; set market.closes to adjusted or traded to say which it is")
		}
		if p.dividend >= 0 || p.gain >= 0 || p.split >= 0 {
			if err := c.readEvents(s, row, p, date); err != nil && date <= valuation {
				s.err = cmp.Or(s.err, err)
			}
		}
		if date > valuation {
			c.readLater(s, row, date, adjusted, traded)
		} else if s.err == nil {
			s.err = c.readClose(s, row, date, adjusted, traded)
		}
	}
	return nil
}

func (c *closeTable) readClose(s *series, row *table.Row, date market.Date, adjustedColumn, tradedColumn int) error {
	if row.Missing(adjustedColumn) && row.Missing(tradedColumn) {
		return nil
	}
	adjusted, errAdjusted := optional(row, adjustedColumn)
	traded, errTraded := optional(row, tradedColumn)
	if err := cmp.Or(errAdjusted, errTraded); err != nil {
		return err
	}
	if adjusted < 0 || traded < 0 || adjusted+traded == 0 {
		c.unpriced[s]++
		return nil
	}
	if col := c.currency; !row.Missing(col) {
		if s.currency = cmp.Or(s.currency, row.Text(col)); s.currency != row.Text(col) {
			return row.Errorf(col, "the currency changes from %.20q to %.20q: keep to one", s.currency, row.Text(col))
		}
	}
	s.closes = append(s.closes, closeAt{market.Close{Date: date, Adjusted: adjusted, Traded: traded}, row.Line})
	return nil
}

// readLater keeps a close from after the valuation date if it can be read. A fault there is of no concern.
func (c *closeTable) readLater(s *series, row *table.Row, date market.Date, adjustedColumn, tradedColumn int) {
	adjusted, errAdjusted := optional(row, adjustedColumn)
	traded, errTraded := optional(row, tradedColumn)
	if cmp.Or(row.Err, errAdjusted, errTraded) == nil && adjusted+traded > 0 {
		s.later = append(s.later, market.Close{Date: date, Adjusted: adjusted, Traded: traded})
	}
}

func (c *closeTable) readEvents(s *series, row *table.Row, p priceColumns, date market.Date) error {
	amount, errAmount := optional(row, p.dividend)
	ratio, errRatio := splitRatio(row, p.split)
	gain, errGain := optional(row, p.gain)
	if amount > 0 || gain > 0 {
		c.payouts[s] = append(c.payouts[s], payout{date, max(amount, 0), max(gain, 0)})
	}
	if ratio > 0 && ratio != 1 {
		s.splits = append(s.splits, market.Split{Date: date, Ratio: ratio})
	}
	return cmp.Or(errAmount, errGain, errRatio)
}

// splitRatio reads 4, 4:1 or 4/1.
func splitRatio(row *table.Row, col int) (float64, error) {
	i := strings.IndexAny(row.Text(col), ":/")
	if i < 0 || row.Missing(col) {
		return optional(row, col)
	}
	after, errAfter := row.NumberIn(col, strings.TrimSpace(row.Text(col)[:i]))
	before, errBefore := row.NumberIn(col, strings.TrimSpace(row.Text(col)[i+1:]))
	if err := cmp.Or(errAfter, errBefore); err != nil || before == 0 {
		return 0, err
	}
	return after / before, nil
}
