package fetch

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// chainTable reads one table of options.
type chainTable struct {
	*table.Table
	sides []side
	// sidesAssumed is set if only custom says that the calls are on the left.
	sidesAssumed         bool
	date, spot, security int     // columns, or -1
	title                listing // what the rows above and below the quotes say
	section              section

	listings []listing
	index    map[listingKey]int
}

// listingKey gives a symbol one listing for the valuation date, and one for all other days.
type listingKey struct {
	symbol   string
	otherDay bool
}

// readChainTable reads a table of options that came from the file at path.
func readChainTable(in table.Input, path string, valuation market.Date, o table.Options) ([]listing, error) {
	t, err := table.Open(in, chainFields, o)
	if err != nil {
		return nil, err
	}
	c := &chainTable{Table: t, index: map[listingKey]int{}, section: firstSection(t.Above, path, valuation)}
	if err := c.findSides(); err != nil {
		return nil, err
	}
	if err := c.findColumns(); err != nil {
		return nil, err
	}
	if c.title, err = readTitle(t.Above); err != nil {
		return nil, err
	}
	if c.date < 0 && c.title.Date.IsZero() && slices.Contains(t.Header, "Open Int") {
		if c.title.Date, err = footerDate(t); err != nil {
			return nil, err
		}
	}
	for row, err := range t.Rows() {
		if err != nil {
			return nil, err
		}
		if c.holdsNoQuote(row) {
			continue
		}
		if err := c.read(row, valuation); err != nil {
			return nil, err
		}
	}
	if c.sidesAssumed {
		for i := range c.listings {
			settleSides(&c.listings[i], valuation)
		}
	}
	return c.listings, nil
}

// holdsNoQuote reports whether a row is a remark or a heading. That of an expiry starts a section.
func (c *chainTable) holdsNoQuote(row *table.Row) bool {
	s := c.sides[0]
	if !isPrice(row.Text(s.strike)) && !isPrice(row.Text(s.ask)) {
		if next, ok := c.sectionIn(row); ok {
			c.section = next
			return true
		}
		if strings.EqualFold(row.Text(s.bid), "bid") { // Nasdaq's labels, in records that also hold the spot or the date
			return true
		}
	}
	return row.Remark() || !row.HasDigits()
}

// read adds a row's quotes. It returns only errors that cannot be laid at one symbol's door.
func (c *chainTable) read(row *table.Row, valuation market.Date) error {
	date := c.title.Date
	if c.date >= 0 {
		var err error
		if date, err = row.Date(c.date); err != nil {
			return cmp.Or(row.Err, err)
		}
	}
	for _, s := range c.sides {
		q := c.contract(row, s)
		l := c.listing(c.symbol(row, s, q), date, valuation)
		switch {
		case !date.IsZero() && date != valuation || l.err != nil:
		case row.Err != nil:
			return row.Err
		case len(c.sides) > 1 && noValue(row, s.bid) && noValue(row, s.ask):
		default:
			if l.err = c.add(l, row, s, q); l.err != nil && l.Symbol == "" {
				return l.err
			}
		}
	}
	return nil
}

// contract returns the terms that the contract's name gives, under whichever heading the row has it.
func (c *chainTable) contract(row *table.Row, s side) market.Quote {
	root := c.Column("root")
	for _, col := range []int{s.contract, s.symbol, root, c.Column("ticker"), c.Column("security")} {
		if q, ok := parseContract(row.Text(col)); ok {
			return q
		}
	}
	return market.Quote{Root: strings.ToUpper(row.Text(root))}
}

// symbol returns the name of the row's underlying, or "".
func (c *chainTable) symbol(row *table.Row, s side, q market.Quote) string {
	const longestTicker = 8 // a longer name is more likely the option's own, in a form that is not known
	long := ""
	for _, col := range []int{s.symbol, c.Column("ticker"), c.Column("underlying")} {
		text := row.Text(col)
		switch _, isContract := parseContract(text); {
		case text == "" || isContract || col == c.Column("underlying") && isPrice(text):
		case len(text) > longestTicker && strings.ContainsAny(text, "0123456789"):
			long = cmp.Or(long, text)
		default:
			return text
		}
	}
	return cmp.Or(long, q.Root, row.Text(c.security), c.title.Symbol)
}

func (c *chainTable) listing(symbol string, date, valuation market.Date) *listing {
	key := listingKey{symbol, !date.IsZero() && date != valuation}
	i, ok := c.index[key]
	if !ok {
		i, c.index[key] = len(c.listings), len(c.listings)
		l := listing{Chain: market.Chain{Symbol: symbol, Date: date, Index: c.title.Index || strings.HasPrefix(symbol, "^")}}
		l.thousandths = isOptionMetrics(c.Table)
		if c.title.Spot > 0 {
			l.spots = []float64{c.title.Spot}
		}
		c.listings = append(c.listings, l)
	}
	c.listings[i].Date = nearer(c.listings[i].Date, date, valuation)
	return &c.listings[i]
}

func (c *chainTable) add(l *listing, row *table.Row, s side, q market.Quote) error {
	if err := c.terms(l, row, s, &q); err != nil {
		return err
	}
	bid, errBid := optional(row, s.bid)
	ask, errAsk := optional(row, s.ask)
	spot, errSpot := c.readSpot(row)
	if err := cmp.Or(errBid, errAsk, errSpot); err != nil {
		return err
	}
	if spot > 0 {
		l.spots = append(l.spots, spot)
	}
	q.Bid, q.Ask = bid, ask

	// No price rests on the other cells, so a bad one is only noted.
	var errs [4]error
	q.Last, errs[0] = optional(row, s.last)
	q.Volume, errs[1] = optional(row, s.volume)
	q.OpenInterest, errs[2] = optional(row, s.openInterest)
	q.LastTrade, errs[3] = lastTrade(row, s.lastTrade)
	if cmp.Or(errs[:]...) != nil && !l.findings.Has("unread-cells") {
		l.findings.Add(market.Note, "unread-cells",
			"some last prices, volumes, open interests or trade dates could not be read and were left out, first on line %d", row.Line)
	}
	if col := c.Column("currency"); l.Currency == "" && !noValue(row, col) {
		l.Currency = row.Text(col)
	}
	l.Quotes = append(l.Quotes, q)
	return nil
}

// readSpot returns the underlying's price, or the mean of its bid and ask, or 0.
func (c *chainTable) readSpot(row *table.Row) (float64, error) {
	col := c.spot
	if col < 0 && isPrice(row.Text(c.Column("underlying"))) {
		col = c.Column("underlying")
	}
	spot, err := optional(row, col)
	if spot < 0 {
		return 0, row.Errorf(col, "the spot is negative: correct it")
	}
	if col >= 0 {
		return spot, err
	}
	bid, errBid := optional(row, c.Column("spot_bid"))
	ask, errAsk := optional(row, c.Column("spot_ask"))
	if bid > 0 && ask > 0 {
		spot = (bid + ask) / 2
	}
	return spot, cmp.Or(errBid, errAsk)
}

func lastTrade(row *table.Row, col int) (market.Date, error) {
	text := row.Text(col)
	// yfinance writes the time in UTC; it is the day in New York that counts.
	if at, err := time.Parse(time.RFC3339, strings.Replace(text, " ", "T", 1)); err == nil && at.Format(time.TimeOnly) != "00:00:00" {
		return market.DateOf(at.In(newYork())), nil
	}
	if noValue(row, col) || clockOnly.MatchString(text) {
		return 0, nil
	}
	return row.Date(col)
}
