package fetch

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// side is the columns of one quote in a row. A row has two where calls and puts stand side by side.
type side struct {
	right market.Right // empty if each row states it

	symbol, contract, rightColumn, expiry, strike   int
	bid, ask, last, volume, openInterest, lastTrade int
}

// repeats returns a field's columns, with the one that pandas has renamed from Bid to Bid.1.
func (c *chainTable) repeats(key string) []int {
	at := c.Columns(key)
	if len(at) != 1 {
		return at
	}
	if again := slices.Index(c.Header, c.Header[at[0]]+".1"); again >= 0 {
		return []int{at[0], again}
	}
	return at
}

func (c *chainTable) findSides() error {
	twice, rights := len(c.repeats("bid")) == 2, []market.Right{""}
	named := c.Column("call_bid") >= 0 || c.Column("put_bid") >= 0
	put, call := c.Column("put_contract"), c.Column("call_contract")
	switch {
	case twice && !named && len(c.repeats("right")) == 2:
		rights = []market.Right{"", ""}
	case twice && put >= 0 && put < call:
		rights = []market.Right{market.Put, market.Call}
	case named || twice && c.Column("right") < 0:
		rights = []market.Right{market.Call, market.Put}
		c.sidesAssumed = !named && put < 0 && call < 0
	}
	for _, key := range []string{"symbol", "right", "expiry", "strike", "bid", "ask"} {
		if at := c.Columns(key); len(at) > len(rights) {
			return fmt.Errorf("%s: columns %d and %d are both headed %.60q: remove the one that is not wanted; "+
				"if calls and puts stand side by side, head their prices call_bid, call_ask, put_bid and put_ask",
				c.Name, at[0]+1, at[1]+1, c.Header[at[0]])
		}
	}
	for n, right := range rights {
		s := c.side(right, n, len(rights))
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

// side returns the columns of the nth of so many sides.
func (c *chainTable) side(right market.Right, n, sides int) side {
	own := func(key string) int {
		if col := c.Column(string(right) + "_" + key); col >= 0 {
			return col
		}
		if at := c.repeats(key); len(at) == sides || sides == 1 && len(c.Columns(key)) == 1 {
			return at[n]
		}
		return -1
	}
	shared := func(key string) int {
		if col := own(key); col >= 0 {
			return col
		}
		return c.Column(key)
	}
	return side{
		right: right, symbol: shared("symbol"), contract: own("contract"), rightColumn: own("right"),
		expiry: shared("expiry"), strike: shared("strike"), bid: own("bid"), ask: own("ask"),
		last: own("last"), volume: own("volume"), openInterest: own("open_interest"), lastTrade: own("last_trade"),
	}
}

// clockOnly matches a time without a day, as Barchart gives that of today's last trade: 15:59 ET.
var clockOnly = regexp.MustCompile(`(?i)^\d\d?:\d\d(:\d\d)? ?([AP]M)?( [A-Z]{2,4})?$`)

// findColumns finds the columns that serve the whole row.
func (c *chainTable) findColumns() error {
	c.date, c.spot, c.security = c.Column("date"), c.Column("spot"), -1
	isBarchart := slices.Contains(c.Header, "Open Int") && headed(c.Table, "midpoint", "mid", "moneyness", "latest", "expdate") >= 0
	if isBarchart {
		c.AssumeMonthFirst()
	}
	if c.spot < 0 {
		c.spot = slices.Index(c.Header, "Price~") // Barchart's
	}
	// Time may be that of each option's last trade.
	switch at := c.Columns("date"); {
	case len(at) == len(c.sides) && c.date == headed(c.Table, "time") && (len(at) > 1 || isBarchart || c.lacksDays(c.date)):
		for i, col := range at {
			if c.sides[i].lastTrade < 0 {
				c.sides[i].lastTrade = col
			}
		}
		c.date = -1
	case len(at) > 1:
		return fmt.Errorf("%s: columns %d and %d are both headed %.60q: remove the one that is not the day of the quotes",
			c.Name, at[0]+1, at[1]+1, c.Header[at[0]])
	}
	// The other identifiers may be the options' own.
	if col := headed(c.Table, "secid", "permno"); col >= 0 && severalADay(c.Table, col, c.date) {
		c.security = col
	}
	return nil
}

// lacksDays reports whether some quote has no day in a column, which then cannot be the day of the quotes.
func (c *chainTable) lacksDays(col int) bool {
	for row, err := range c.Rows() {
		if err == nil && !row.Remark() && isPrice(row.Text(c.sides[0].ask)) && (noValue(row, col) || clockOnly.MatchString(row.Text(col))) {
			return true
		}
	}
	return false
}

// isOptionMetrics reports whether a table has the headings of IvyDB's option prices.
func isOptionMetrics(t *table.Table) bool {
	return headed(t, "strikeprice", "strike") >= 0 && headed(t, "cpflag", "exdate", "bestoffer") >= 0
}
