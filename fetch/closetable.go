package fetch

import (
	"cmp"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/fetch/internal/parse"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// closeTable reads a table of closes: one series, a symbol a column (wide), a symbol a row (long), or a date column for each symbol.
type closeTable struct {
	*table.Table
	file      *closeFile
	options   Options
	words     vocabulary
	valuation market.Date

	date    int        // the column of the date, in a table with one
	below   [][]string // further rows of headings
	samples []columnSample
	columns []priceColumns

	logs   map[*series]*seriesLog
	strays badCells // rows of a long table that name no symbol
}

// seriesLog is what is gathered about a series while its rows are read.
type seriesLog struct {
	unpriced int
	payouts  []payout
	bad      badCells
}

func readCloseTable(in table.Input, valuation market.Date, o Options) (*closeFile, error) {
	t, err := table.Open(in, historyFields, o.table())
	if err != nil {
		return nil, err
	}
	file := newCloseFile()
	if isCRSP(t) {
		return file, readCRSP(file, t, valuation, o.Closes)
	}
	c := &closeTable{
		Table: t, file: file, options: o, words: newVocabulary(historyFields, o.table().Columns), valuation: valuation,
		date: t.Column("date"), logs: map[*series]*seriesLog{},
	}
	c.samples = sampleColumns(t)
	return file, c.readRows()
}

func (c *closeTable) readRows() error {
	var broken error // of the last row, where it means that the file was cut short
	for row, err := range c.Rows() {
		if err != nil {
			return err
		}
		if row.Remark() || c.readHeadings(row) || !row.HasDigits() {
			continue
		}
		if c.columns == nil {
			if err := c.findColumns(row); err != nil {
				return err
			}
		}
		broken = brokenRow(row, c.columns[0].date, c.valuation)
		c.read(row)
	}
	for s, log := range c.logs {
		c.finish(s, log)
	}
	return broken
}

// brokenRow returns a row's own error, unless the row is after the valuation date.
func brokenRow(row *table.Row, dateColumn int, valuation market.Date) error {
	if row.Err == nil {
		return nil
	}
	if date, err := row.Date(dateColumn); err == nil && date > valuation {
		return nil
	}
	return row.Err
}

// readHeadings reports whether the row is a further row of headings, and keeps it if so.
func (c *closeTable) readHeadings(row *table.Row) bool {
	cells := c.headings(row)
	if cells == nil {
		return false
	}
	if at := slices.IndexFunc(cells, func(cell string) bool { return parse.Means(closeDateField, cell) }); at >= 0 {
		c.date = at
	} else {
		c.below = append(c.below, cells)
	}
	return true
}

func (c *closeTable) finish(s *series, log *seriesLog) {
	s.dividends = wholePayouts(log.payouts, &s.findings)
	if log.unpriced > 0 {
		s.findings.Add(market.Warning, "bad-closes", "%d closes of zero or less were left out", log.unpriced)
	}
	s.err = cmp.Or(s.err, log.bad.judge(len(s.closes), &s.findings))
	if c.strays.count > 0 {
		s.findings.Add(market.Warning, "unread-closes", "%d rows name no symbol and were left out, first on line %d: correct them",
			c.strays.count, c.strays.line)
	}
}

func (c *closeTable) read(row *table.Row) {
	var date market.Date
	var errDate error
	var clock timeOfDay
	for i, p := range c.columns {
		if i == 0 || p.date != c.columns[i-1].date {
			date, errDate = row.Date(p.date)
			clock = readClock(row.Text(p.date))
		}
		adjusted, traded, _ := c.roles(p)
		// A series beside longer ones ends in empty cells.
		if errDate != nil && row.Err == nil && noValue(row, adjusted) && noValue(row, traded) {
			continue
		}
		if p.long >= 0 {
			p.symbol = row.Text(p.long)
		}
		if p.long >= 0 && p.symbol == "" {
			c.strays.add(row, row.Errorf(p.long, "the cell is empty, and a symbol is needed"))
			continue
		}
		s, log := c.series(p)
		switch {
		case errDate != nil:
			log.bad.add(row, cmp.Or(row.Err, errDate))
		case date > c.valuation:
			c.readLater(s, log, row, p, date)
		case row.Err != nil:
			log.bad.add(row, row.Err)
		default:
			errEvents := readEvents(s, log, row, p, date)
			errClose := c.readClose(s, log, row, p, closeAt{Close: market.Close{Date: date}, line: int32(row.Line), clock: clock})
			log.bad.add(row, cmp.Or(errClose, errEvents))
		}
	}
}

func (c *closeTable) series(p priceColumns) (*series, *seriesLog) {
	s := c.file.series(p.symbol)
	log := c.logs[s]
	if log != nil {
		return s, log
	}
	log = &seriesLog{}
	c.logs[s] = log
	// Beside an adjusted close, a plain one is restated for splits if it comes from Yahoo.
	s.restated = p.adjusted >= 0 && p.traded < 0
	if _, _, guessed := c.roles(p); guessed {
		s.findings.Add(market.Warning, "may-lack-dividends",
			"the only close column serves as adjusted, but may lack dividends; set market.closes to adjusted or traded to say which it is")
	}
	return s, log
}

// prices returns 0 for a close that is missing, and for both if either cannot be read.
func (c *closeTable) prices(row *table.Row, p priceColumns) (adjusted, traded float64, err error) {
	adjustedColumn, tradedColumn, _ := c.roles(p)
	adjusted, errAdjusted := optional(row, adjustedColumn)
	traded, errTraded := optional(row, tradedColumn)
	if err = cmp.Or(errAdjusted, errTraded); err != nil {
		return 0, 0, err
	}
	return adjusted, traded, nil
}

// readClose adds the row's prices to at, and at to the series.
func (c *closeTable) readClose(s *series, log *seriesLog, row *table.Row, p priceColumns, at closeAt) (err error) {
	if adjusted, traded, _ := c.roles(p); noValue(row, adjusted) && noValue(row, traded) {
		return nil
	}
	if at.Adjusted, at.Traded, err = c.prices(row, p); err != nil {
		return err
	}
	if at.Adjusted < 0 || at.Traded < 0 || at.Adjusted+at.Traded == 0 {
		log.unpriced++
		return nil
	}
	if code := row.Text(p.currency); !noValue(row, p.currency) {
		s.currency = cmp.Or(s.currency, code)
		if code != s.currency && s.err == nil {
			s.err = row.Errorf(p.currency, "the currency changes from %.20q to %.20q: convert the prices to one", s.currency, code)
		}
	}
	s.closes = append(s.closes, at)
	return nil
}

// readLater keeps what can be read of a row from after the valuation date. A fault there is of no concern.
func (c *closeTable) readLater(s *series, log *seriesLog, row *table.Row, p priceColumns, date market.Date) {
	_ = readEvents(s, log, row, p, date)
	if adjusted, traded, _ := c.prices(row, p); row.Err == nil && adjusted+traded > 0 {
		s.later = append(s.later, market.Close{Date: date, Adjusted: adjusted, Traded: traded})
	}
}

func readEvents(s *series, log *seriesLog, row *table.Row, p priceColumns, date market.Date) error {
	if p.dividend < 0 && p.gain < 0 && p.split < 0 {
		return nil
	}
	dividend, errDividend := optional(row, p.dividend)
	gain, errGain := optional(row, p.gain)
	ratio, errRatio := splitRatio(row, p.split)
	if dividend > 0 || gain > 0 {
		log.payouts = append(log.payouts, payout{date, max(dividend, 0), max(gain, 0)})
	}
	if ratio > 0 && ratio != 1 {
		s.splits = append(s.splits, market.Split{Date: date, Ratio: ratio})
	}
	return cmp.Or(errDividend, errGain, errRatio)
}

// splitRatio reads 4, 4:1 or 4/1.
func splitRatio(row *table.Row, col int) (float64, error) {
	i := strings.IndexAny(row.Text(col), ":/")
	if i < 0 || noValue(row, col) {
		return optional(row, col)
	}
	after, errAfter := row.NumberIn(col, strings.TrimSpace(row.Text(col)[:i]))
	before, errBefore := row.NumberIn(col, strings.TrimSpace(row.Text(col)[i+1:]))
	if err := cmp.Or(errAfter, errBefore); err != nil || before == 0 {
		return 0, err
	}
	return after / before, nil
}
