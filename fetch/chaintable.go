package fetch

import (
	"cmp"
	"math"
	"strings"
	"time"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// side is the columns of one quote in a row. A row has two where calls and puts stand side by side.
type side struct {
	right                                                     market.Right // empty if each row states it
	contract, bid, ask, last, volume, openInterest, lastTrade int
}

// chainTable reads one table of options.
type chainTable struct {
	*table.Table
	sides []side
	title listing // what the rows above the header say

	listings []listing
	index    map[listingKey]int
}

// listingKey gives a symbol one listing for the valuation date, and one for all other days.
type listingKey struct {
	symbol   string
	otherDay bool
}

func readChainTable(raw Raw, valuation market.Date, o table.Options) ([]listing, error) {
	t, err := table.Open(table.Bytes(raw.Name, raw.Data), chainFields, o)
	if err != nil {
		return nil, err
	}
	c := &chainTable{Table: t, index: map[listingKey]int{}}
	if err := c.findSides(); err != nil {
		return nil, err
	}
	if c.title, err = readCboeTitle(t.Above); err != nil {
		return nil, err
	}
	for row, err := range t.Rows() {
		if err != nil {
			return nil, err
		}
		if row.Remark() || !row.HasDigits() {
			continue
		}
		if err := c.read(row, valuation); err != nil {
			return nil, err
		}
	}
	return c.listings, nil
}

func (c *chainTable) findSides() error {
	rights := []market.Right{""}
	if c.Column("call_bid") >= 0 || c.Column("put_bid") >= 0 || len(c.Columns("bid")) == 2 && c.Column("right") < 0 {
		rights = []market.Right{market.Call, market.Put}
	}
	for n, right := range rights {
		column := func(key string) int {
			if col := c.Column(string(right) + "_" + key); col >= 0 {
				return col
			}
			if at := c.Columns(key); len(at) == len(rights) {
				return at[n]
			}
			return -1
		}
		s := side{right, column("contract"), column("bid"), column("ask"), column("last"), column("volume"), column("open_interest"), column("last_trade")}
		// Repeated headings do not say whose they are: the side headed Puts may come first.
		if put, call := c.Column("put_contract"), c.Column("call_contract"); len(c.Columns("bid")) == 2 && put >= 0 && put < call {
			s.right = rights[1-n]
			s.contract = c.Column(string(s.right) + "_contract")
		}
		switch prefix := strings.TrimPrefix(string(right)+"_", "_"); {
		case s.bid < 0:
			return c.Lacks(prefix + "bid")
		case s.ask < 0:
			return c.Lacks(prefix + "ask")
		}
		c.sides = append(c.sides, s)
	}
	return nil
}

// read adds a row's quotes. It returns only errors that cannot be laid at one symbol's door.
func (c *chainTable) read(row *table.Row, valuation market.Date) error {
	date := c.title.Date
	if col := c.Column("date"); col >= 0 {
		var err error
		if date, err = row.Date(col); err != nil {
			return cmp.Or(row.Err, err)
		}
	}
	for _, s := range c.sides {
		q := c.contract(row, s)
		l := c.listing(c.symbol(row, q), date, valuation)
		switch {
		case !date.IsZero() && date != valuation || l.err != nil:
		case row.Err != nil:
			return row.Err
		case s.right != "" && row.Missing(s.bid) && row.Missing(s.ask):
		default:
			if l.err = c.add(l, row, s, q); l.err != nil && l.Symbol == "" {
				return l.err
			}
		}
	}
	return nil
}

// contract returns the terms that the row's OCC symbol gives, if it has one.
func (c *chainTable) contract(row *table.Row, s side) market.Quote {
	q, ok := parseOCC(row.Text(s.contract))
	if !ok {
		q, _ = parseOCC(row.Text(c.Column("symbol")))
	}
	q.Root = cmp.Or(q.Root, strings.ToUpper(row.Text(c.Column("root"))))
	return q
}

func (c *chainTable) symbol(row *table.Row, q market.Quote) string {
	for _, key := range []string{"symbol", "underlying"} {
		text := row.Text(c.Column(key))
		if text == "" || occSymbol.MatchString(strings.ToUpper(text)) {
			continue
		}
		if key == "symbol" || !isPrice(text) {
			return text
		}
	}
	return q.Root
}

func (c *chainTable) listing(symbol string, date, valuation market.Date) *listing {
	key := listingKey{symbol, !date.IsZero() && date != valuation}
	i, ok := c.index[key]
	if !ok {
		i, c.index[key] = len(c.listings), len(c.listings)
		l := listing{Chain: market.Chain{Symbol: symbol, Date: date, Index: c.title.Index || strings.HasPrefix(symbol, "^")}}
		if c.title.Spot > 0 {
			l.spots = []float64{c.title.Spot}
		}
		c.listings = append(c.listings, l)
	}
	c.listings[i].Date = nearer(c.listings[i].Date, date, valuation)
	return &c.listings[i]
}

func (c *chainTable) add(l *listing, row *table.Row, s side, q market.Quote) error {
	if err := c.terms(row, s, &q); err != nil {
		return err
	}
	spotColumn := c.Column("spot")
	if spotColumn < 0 && isPrice(row.Text(c.Column("underlying"))) {
		spotColumn = c.Column("underlying")
	}
	bid, errBid := optional(row, s.bid)
	ask, errAsk := optional(row, s.ask)
	spot, errSpot := optional(row, spotColumn)
	if err := cmp.Or(errBid, errAsk, errSpot); err != nil {
		return err
	}
	if spot < 0 {
		return row.Errorf(spotColumn, "the spot is negative: correct it")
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
	// yfinance writes the time in UTC; it is the day in New York that counts.
	if at, err := time.Parse(time.RFC3339, strings.Replace(row.Text(s.lastTrade), " ", "T", 1)); err == nil && at.Format(time.TimeOnly) != "00:00:00" {
		q.LastTrade = market.DateOf(at.In(newYork()))
	} else if !row.Missing(s.lastTrade) {
		q.LastTrade, errs[3] = row.Date(s.lastTrade)
	}
	if cmp.Or(errs[:]...) != nil && len(l.findings) == 0 {
		l.findings.add(market.Note, "unread-cells", "some last prices, volumes, open interests or trade dates could not be read and were left out, first on line %d", row.Line)
	}
	if col := c.Column("currency"); l.Currency == "" && !row.Missing(col) {
		l.Currency = row.Text(col)
	}
	l.Quotes = append(l.Quotes, q)
	return nil
}

// terms fills in the expiry, right and strike from their columns, and checks them against the OCC symbol.
func (c *chainTable) terms(row *table.Row, s side, q *market.Quote) (err error) {
	occ := *q
	stated := func(key string) (int, bool) {
		col := c.Column(key)
		return col, err == nil && col >= 0 && (occ.Contract == "" || !row.Missing(col))
	}
	if col, ok := stated("strike"); ok {
		q.Strike, err = row.Number(col)
	}
	if col, ok := stated("right"); s.right != "" {
		q.Right = s.right
	} else if ok {
		if q.Right, ok = parseRight(row.Text(col)); !ok {
			return row.Errorf(col, "%.60q is neither a call nor a put: write call or put", row.Text(col))
		}
	}
	if col, ok := stated("expiry"); ok {
		if q.Expiry, err = row.Date(col); err != nil && occ.Contract != "" {
			q.Expiry, err = occ.Expiry, nil // the symbol settles what the cell does not
		}
	}
	switch {
	case err != nil:
		return err
	case q.Expiry.IsZero():
		return c.lacks(row, s, "expiry")
	case q.Right == "":
		return c.lacks(row, s, "right")
	case c.Column("strike") < 0 && occ.Contract == "":
		return c.lacks(row, s, "strike")
	// Until 2015 the symbol held the Saturday after the last trading day.
	case occ.Contract != "" && (q.Right != occ.Right || math.Abs(q.Strike-occ.Strike) > 0.0051 || max(q.Expiry-occ.Expiry, occ.Expiry-q.Expiry) > 2):
		return row.Errorf(-1, "%s is the %v %s of %s, but the row gives the %v %s of %s: correct it, or check market.decimal_mark and market.date_order",
			occ.Contract, occ.Strike, occ.Right, occ.Expiry, q.Strike, q.Right, q.Expiry)
	}
	return nil
}

func (c *chainTable) lacks(row *table.Row, s side, key string) error {
	if s.contract >= 0 {
		return row.Errorf(s.contract, "%.60q is not an OCC symbol, and no column gives the %s: add one", row.Text(s.contract), key)
	}
	return c.Lacks(key)
}

// optional reads a number that is 0 where it is missing.
func optional(row *table.Row, col int) (float64, error) {
	if row.Missing(col) {
		return 0, nil
	}
	return row.Number(col)
}
