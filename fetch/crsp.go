package fetch

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// isCRSP reports whether a table is an extract of CRSP's daily stock file, in the legacy format (PRC) or in CIZ (DlyPrc).
// One to which a column of adjusted closes or splits has been added is read as any other table.
func isCRSP(t *table.Table) bool {
	price := headed(t, "prc", "dlyprc")
	return price >= 0 && slices.Equal(t.Columns("close"), []int{price}) && len(t.Columns("date")) == 1 &&
		t.Column("adj_close") < 0 && t.Column("traded_close") < 0 && t.Column("split") < 0
}

// crspTable reads CRSP's rows. Its prices are as traded, and are never restated, so rows after the valuation date are of no use.
type crspTable struct {
	*table.Table
	// The columns; those that the extract lacks are -1.
	date, permno, ticker, price, priceFlag int
	totalReturn, priceReturn               int
	priceFactor, shareFactor, splitFactor  int
	ordinary, special, distribution        int

	securities map[string]*crspSecurity
	// holders gives the last day on which each security had each folded ticker.
	holders map[string]map[string]market.Date
}

// crspSecurity is the rows of one PERMNO.
type crspSecurity struct {
	days []crspDay
	bad  badCells
}

func readCRSP(file *closeFile, t *table.Table, valuation market.Date, closes string) error {
	c := crspTable{
		Table: t, date: t.Column("date"), permno: headed(t, "permno"), ticker: t.Column("symbol"),
		price: t.Column("close"), priceFlag: headed(t, "dlyprcflg"),
		totalReturn: headed(t, "ret", "dlyret"), priceReturn: headed(t, "retx", "dlyretx"),
		priceFactor: headed(t, "cfacpr", "dlycumfacpr"), shareFactor: headed(t, "cfacshr", "dlycumfacshr"),
		splitFactor: headed(t, "facshr", "disfacshr", "facpr", "disfacpr"),
		ordinary:    headed(t, "divamt", "dlyorddivamt", "disdivamt"), special: headed(t, "dlynonorddivamt"),
		distribution: headed(t, "distcd", "disseqnbr"),
		securities:   map[string]*crspSecurity{}, holders: map[string]map[string]market.Date{},
	}
	if c.ordinary < 0 {
		c.ordinary = t.Column("dividend")
	}
	id := c.idColumn()
	var broken error // of the last row, where it means that the file was cut short
	for row, err := range t.Rows() {
		if err != nil {
			return err
		}
		if row.Remark() || !row.HasDigits() {
			continue
		}
		symbol := strings.TrimSuffix(row.Text(id), ".0") // pandas writes 90001.0
		if id >= 0 && symbol == "" {
			return row.Errorf(id, "the cell is empty, and a security is needed")
		}
		file.series(symbol)
		broken = brokenRow(row, c.date, valuation)
		c.read(row, symbol, valuation)
	}
	nyse, err := calendar.New(calendar.Defaults())
	if err != nil {
		return err
	}
	hasPayouts := c.totalReturn >= 0 || c.ordinary >= 0
	for symbol, security := range c.securities {
		s := file.series(symbol)
		s.err = security.bad.judge(len(security.days), &s.findings)
		fillFromCRSP(s, security.days, nyse)
		if !hasPayouts {
			applyClosesSetting(s, closes)
		}
	}
	file.tickers = c.tickers()
	// An extract of one PERMNO with no ticker may be the file of a symbol.
	if len(file.symbols) == 1 && c.ticker < 0 {
		file.bySym[""] = file.bySym[file.symbols[0]]
	}
	return broken
}

// idColumn returns the column that tells the securities apart, or -1. A ticker does so only for want of a PERMNO,
// since tickers change, and are used again.
func (c *crspTable) idColumn() int {
	switch {
	case c.permno >= 0:
		return c.permno
	case c.ticker >= 0:
		return c.ticker
	}
	return c.Column("security")
}

func (c *crspTable) read(row *table.Row, symbol string, valuation market.Date) {
	if c.securities[symbol] == nil {
		c.securities[symbol] = &crspSecurity{}
	}
	security := c.securities[symbol]
	date, err := row.Date(c.date)
	if err == nil && date > valuation {
		return
	}
	day, errDay := c.readDay(row)
	if err = cmp.Or(row.Err, err, errDay); err != nil {
		security.bad.add(row, err)
		return
	}
	day.date = date
	security.days = append(security.days, day)
	if name := ticker(row.Text(c.ticker)); c.permno >= 0 && name != "" {
		if c.holders[name] == nil {
			c.holders[name] = map[string]market.Date{}
		}
		c.holders[name][symbol] = max(c.holders[name][symbol], date)
	}
}

func (c *crspTable) readDay(row *table.Row) (crspDay, error) {
	var first error
	number := func(col int) float64 {
		v, err := optional(row, col)
		first = cmp.Or(first, err)
		return v
	}
	// A missing return is a letter, as SAS writes it, or a code from -44 to -99.
	growth := func(col int) float64 {
		if !strings.ContainsAny(row.Text(col), "0123456789") {
			return 0
		}
		return max(1+number(col), 0)
	}
	price := number(c.price)
	day := crspDay{
		line: row.Line, price: max(price, -price), quoted: price < 0 || row.Text(c.priceFlag) == "BA",
		totalGrowth: growth(c.totalReturn), priceGrowth: growth(c.priceReturn),
		priceFactor: number(c.priceFactor), shareFactor: number(c.shareFactor),
		distribution: distribution{row.Text(c.distribution), max(number(c.ordinary), 0) + max(number(c.special), 0), number(c.splitFactor)},
	}
	return day, first
}

// tickers gives each ticker to the security that had it last. Two classes of one company's shares have it alike.
func (c *crspTable) tickers() map[string][]string {
	tickers := map[string][]string{}
	for name, holders := range c.holders {
		latest := slices.Max(slices.Collect(maps.Values(holders)))
		for _, permno := range slices.Sorted(maps.Keys(holders)) {
			if holders[permno] == latest {
				tickers[name] = append(tickers[name], permno)
			}
		}
	}
	return tickers
}

// applyClosesSetting lets market.closes say what prices are for, where the extract has neither returns nor dividends.
func applyClosesSetting(s *series, closes string) {
	if closes == "" {
		s.findings.Add(market.Warning, "may-lack-dividends",
			"CRSP's prices lack dividends, and serve as adjusted closes all the same: add RET or DlyRet to the extract")
	}
	for i := range s.closes {
		switch closes {
		case "traded":
			s.closes[i].Adjusted = 0
		case "adjusted":
			s.closes[i].Traded = 0
		}
	}
}
