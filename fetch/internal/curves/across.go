package curves

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

type tenorColumn struct {
	col   int
	years float64
}

// tenorColumns returns the columns that are headed as 6M is.
func (c *curveTable) tenorColumns() (tenors []tenorColumn) {
	for col, heading := range c.Header {
		if years, ok := parseTenor(heading); ok {
			tenors = append(tenors, tenorColumn{col, years})
		}
	}
	return tenors
}

// numberColumns returns the columns of a header that is a word such as "years" and then rising maturities, or none.
func (c *curveTable) numberColumns() (tenors []tenorColumn) {
	if c.Column("maturity") != 0 {
		return nil
	}
	before := 0.0
	for i, heading := range c.Header[1:] {
		n, ok := table.ParseNumber(heading)
		years := underHeading(n, c.Header[0])
		if !ok || years <= before || years > longestMaturity {
			return nil
		}
		tenors, before = append(tenors, tenorColumn{i + 1, years}), years
	}
	return tenors
}

// readAcross reads a date a row and a tenor a column.
func (c *curveTable) readAcross(tenors []tenorColumn) error {
	date := c.dateColumn()
	if date < 0 && tenors[0].col > 0 {
		date = 0
	}
	labels := c.rowLabels()
	skip := func(row *table.Row) bool {
		isNote := c.published != nil && date >= 0 && !strings.ContainsAny(row.Text(date), "0123456789")
		return isNote || !slices.ContainsFunc(tenors, func(t tenorColumn) bool { return !row.Missing(t.col) }) || labels.exclude(row)
	}
	err := c.readLastDay(curveRows{date: date, skip: skip, sameTenors: true, read: func(day *curveDay, row *table.Row) error {
		for _, t := range tenors {
			if err := c.add(day, row, t.col, t.years); err != nil {
				return err
			}
		}
		return nil
	}})
	return cmp.Or(err, labels.settle())
}

// treasuryTenor matches the headings of the Treasury's files.
var treasuryTenor = regexp.MustCompile(`(?i)^[\d.,]+[ _-]*(mo|month|yr)\b`)

// readTenorsAcross reads the Treasury's par yields, or a curve of the user's that is laid out like them.
func (c *curveTable) readTenorsAcross(tenors []tenorColumn) error {
	o := c.options
	treasury := !slices.ContainsFunc(tenors, func(t tenorColumn) bool { return !treasuryTenor.MatchString(c.Header[t.col]) })
	// The settings describe the user's own curve or flat rate, never the file as the Treasury publishes it.
	downloaded := treasury && c.quotedHeadings
	labelled := o.Currency != "USD" && (c.Currency == o.Currency || c.currencyColumn() >= 0)
	if downloaded || treasury && !labelled && (o.Compounding == "" || o.FlatRate) {
		c.Basis, c.Currency, c.percent = market.Par, "USD", downloaded || o.RateUnit != "fraction"
		c.noteCompounding(treasuryCurve)
	} else if err := c.statedBasis(); err != nil {
		return err
	} else {
		c.percent = o.RateUnit == "percent" || o.RateUnit == "" && treasury
	}
	// Until 13 January, no date in the year's file shows that the month comes first.
	if downloaded || treasury && o.Table.DateOrder == "" {
		c.AssumeMonthFirst()
	}
	return c.readAcross(tenors)
}

var (
	// The Treasury's other files of daily rates, by their headings.
	treasuryBills    = regexp.MustCompile(`(?i)weeks?[ _]+(bank[ _]discount|coupon[ _]equivalent)|^ROUND_B1_`)
	treasuryLongTerm = regexp.MustCompile(`(?i)^LT (composite|real)|20-yr CMT`)
	treasuryReal     = regexp.MustCompile(`(?i)^(5|7|10|20|30) ?yr$`)
)

// checkTreasuryKind refuses the Treasury's bill rates, long-term rates and real yields. Only its
// headings tell the last from the nominal yields: they start at five years, and are in capitals.
func (c *curveTable) checkTreasuryKind() error {
	const (
		remedy       = "download its Daily Treasury Par Yield Curve Rates, which start at 1 Mo"
		fewestTenors = 3 // the real yields of 2003: 5, 7 and 10 years
	)
	tenors := c.tenorColumns()
	long, capitals := len(tenors) > 0, true
	for _, t := range tenors {
		heading := c.Header[t.col]
		long, capitals = long && treasuryReal.MatchString(heading), capitals && strings.HasSuffix(heading, "YR")
	}
	ownCurve := c.options.Compounding != "" && c.options.Compounding != market.Par && !c.quotedHeadings
	switch {
	case slices.ContainsFunc(c.Header, treasuryBills.MatchString):
		return c.wrongKind("the Treasury's bill rates", remedy)
	case slices.ContainsFunc(c.Header, treasuryLongTerm.MatchString):
		return c.wrongKind("the Treasury's long-term average rates", remedy)
	case long && (capitals || len(tenors) >= fewestTenors && !ownCurve):
		return c.wrongKind("the Treasury's real yields (TIPS), to judge by tenors that start at five years", remedy)
	}
	return nil
}

// The Bank of England numbers its sheets, and starts its titles with UK.
var (
	englandSheet = regexp.MustCompile(`(?i)^\d\. .*(spot|fwd|forward)`)
	englandTitle = regexp.MustCompile(`^UK |Bank of England`)
)

// readNumbersAcross reads the Bank of England's spot curve, or a curve of the user's that is laid out like it.
func (c *curveTable) readNumbersAcross(tenors []tenorColumn) error {
	if englandSheet.MatchString(c.sheet.name) || slices.ContainsFunc(slices.Concat(c.Above...), englandTitle.MatchString) {
		c.adopt(englandCurve)
		return c.readAcross(tenors)
	}
	if err := c.statedBasis(); err != nil {
		return err
	}
	c.percent = c.options.RateUnit == "percent"
	return c.readAcross(tenors)
}
