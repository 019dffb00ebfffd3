package curves

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/fetch/internal/parse"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// publishedCurve is a curve whose publisher fixes how it is quoted.
type publishedCurve struct {
	name, currency string
	basis          market.Basis
	// fractions is set if its rates are not in percent.
	fractions bool
	// bySeries is set if each tenor has a code, and may come in a file of its own.
	bySeries bool
	// nextDay is set if a day's curve comes out on the working day after.
	nextDay bool
	// code chooses it, as market.curve, where a file holds its publisher's other curve too.
	code string
}

var (
	treasuryCurve = &publishedCurve{name: "the Treasury's par yields", currency: "USD", basis: market.Par, bySeries: true}
	fedCurve      = &publishedCurve{name: "the Federal Reserve's zero yields", currency: "USD", basis: market.Continuous, bySeries: true}
	englandCurve  = &publishedCurve{name: "the Bank of England's spot rates", currency: "GBP", basis: market.Continuous, nextDay: true}
	germanCurve   = &publishedCurve{name: "the Bundesbank's spot rates", currency: "EUR", basis: market.Annual, bySeries: true}
	canadaCurve   = &publishedCurve{name: "the Bank of Canada's zero yields", currency: "CAD", basis: market.Continuous, fractions: true}
	eiopaCurve    = &publishedCurve{name: "EIOPA's curves", basis: market.Annual, fractions: true}
	ecbCurve      = &publishedCurve{
		name: "the ECB's AAA spot rates", currency: "EUR", basis: market.Continuous, bySeries: true, nextDay: true, code: "G_N_A",
	}
	ecbAllBonds = &publishedCurve{
		name: "the ECB's spot rates of all bonds", currency: "EUR", basis: market.Continuous, bySeries: true, nextDay: true, code: "G_N_C",
	}
)

// rateSeries is what a publisher's code stands for: a tenor of a curve, or else some other kind of rate.
type rateSeries struct {
	curve *publishedCurve
	years float64
	// other names a kind that cannot discount, and instead says what to download in its place.
	other, instead string
}

const (
	ecbTenor      = `SR_(?:(?P<years>\d+)Y)?(?:(?P<months>\d+)M)?\b`
	ecbInstead    = "download its spot rates, whose codes end as SR_10Y does"
	fredInstead   = "download the Treasury's par yields, which FRED lists as DGS1MO to DGS30"
	fedInstead    = "download the nominal curve, with the columns SVENY01 to SVENY30"
	germanCode    = `\.ZI\.EUR\.S1311\.B\.A604\.R`
	germanEnd     = `\.R\.A\.A\._Z\._Z\.A$`
	germanInstead = "download its term structure of interest rates, whose codes hold ZST"
)

// seriesCodes lists the publishers' codes; the first that matches counts. A group's name gives the tenor's unit.
var seriesCodes = []struct {
	pattern *regexp.Regexp
	rateSeries
}{
	{anyCase(`G_N_C.SV_C_YM.` + ecbTenor), rateSeries{curve: ecbAllBonds}},
	{anyCase(`(?:^|SV_C_YM.)` + ecbTenor), rateSeries{curve: ecbCurve}},
	{anyCase(`(?:^|SV_C_YM.)IF_\d+[YM]`), rateSeries{other: "the ECB's forward rates", instead: ecbInstead}},
	{anyCase(`(?:^|SV_C_YM.)PY_\d+[YM]`), rateSeries{other: "the ECB's par yields", instead: ecbInstead}},
	{anyCase(`SV_C_YM.[A-Z]`), rateSeries{other: "the ECB's parameters or spreads", instead: ecbInstead}},
	{anyCase(`^DGS(?:(?P<months>\d+)MO|(?P<years>\d+))\b`), rateSeries{curve: treasuryCurve}},
	{anyCase(`^BC_(?:(?P<months>\d+)MONTH|(?P<years>\d+)YEAR)\b`), rateSeries{curve: treasuryCurve}},
	{anyCase(`RIFLGFC(?:M(?P<months>\d+)|Y(?P<years>\d+))_N\.B$`), rateSeries{curve: treasuryCurve}},
	{anyCase(`^(?:[DW]?FII\d+|DLTIIT|TC_\d+YEAR)\b|RIFLGFC.*_XII_`),
		rateSeries{other: "the Treasury's real yields (TIPS)", instead: fredInstead}},
	{anyCase(`^T\d+YI(?:EM?|FRM?)\b`), rateSeries{other: "breakeven inflation rates", instead: fredInstead}},
	{anyCase(`^(?:DTB\d+(?:WK|YR)?|TB\dMS)\b`), rateSeries{other: "the Treasury's bill rates", instead: fredInstead}},
	{anyCase(`^T\d+Y(?:\d[YM]|FF)\b`), rateSeries{other: "spreads between yields", instead: fredInstead}},
	{anyCase(`^SVENY(?P<years>\d\d)$`), rateSeries{curve: fedCurve}},
	{anyCase(`^SVEN(?:PY|1?F)\d\d$`), rateSeries{other: "the Federal Reserve's par yields or forward rates", instead: fedInstead}},
	{anyCase(`^(?:TIPS|BKEVEN)\w*\d$`),
		rateSeries{other: "the Federal Reserve's real yields (TIPS) and breakeven rates", instead: fedInstead}},
	{anyCase(`ZST` + germanCode + `(?:(?P<years>\d\d)XX|(?P<tenths>\d{3})X)` + germanEnd), rateSeries{curve: germanCurve}},
	{anyCase(`ZAR` + germanCode), rateSeries{other: "the Bundesbank's yields of annual coupon bonds", instead: germanInstead}},
	{anyCase(`^ZC(?P<hundredths>\d{3,4})YR$`), rateSeries{curve: canadaCurve}},
}

func anyCase(pattern string) *regexp.Regexp { return regexp.MustCompile("(?i)" + pattern) }

// perYear says how many of each unit in seriesCodes make a year.
var perYear = map[string]float64{"years": 1, "months": 12, "tenths": 10, "hundredths": 100}

// parseSeries reads a cell that is a publisher's code, or that ends with one in brackets.
func parseSeries(text string) (rateSeries, bool) {
	for _, c := range seriesCodes {
		groups := c.pattern.FindStringSubmatch(text)
		if groups == nil {
			continue
		}
		s := c.rateSeries
		for i, unit := range c.pattern.SubexpNames()[1:] {
			n, _ := strconv.ParseFloat(groups[i+1], 64) // 0 for a unit that the code leaves out
			s.years += n / perYear[unit]
		}
		return s, s.curve == nil || s.years > 0 && s.years <= longestMaturity
	}
	return rateSeries{}, false
}

func isSeries(text string) bool {
	_, ok := parseSeries(text)
	return ok
}

// codesAbove returns the codes in a row above the header, unless the header has its own or heads a curve.
func codesAbove(t *table.Table) []string {
	if slices.ContainsFunc(t.Header, isSeries) || t.Column("maturity") >= 0 {
		return nil
	}
	for _, row := range t.Above {
		if len(row) > 1 && isSeries(row[1]) {
			return slices.DeleteFunc(slices.Clone(row), func(cell string) bool { return !isSeries(cell) })
		}
	}
	return nil
}

// adopt takes the currency, the compounding and the unit from the curve's publisher.
func (c *curveTable) adopt(p *publishedCurve) {
	c.published, c.Currency, c.Basis = p, p.currency, p.basis
	c.percent = c.options.RateUnit == "percent" || c.options.RateUnit == "" && !p.fractions
	c.noteCompounding(p)
}

// noteCompounding records that the stated compounding gives way to the publisher's.
func (c *curveTable) noteCompounding(p *publishedCurve) {
	switch stated := c.options.Compounding; {
	case stated == "" || stated == p.basis:
	case p.basis == market.Par:
		c.findings.Add(market.Note, "par-yields", "these are %s, so market.compounding does not apply to them", p.name)
	default:
		c.findings.Add(market.Note, "published-compounding",
			"these are %s, whose compounding is %s, so market.compounding does not apply to them", p.name, p.basis)
	}
}

// seriesChoice picks one curve from a file's series.
type seriesChoice struct {
	c *curveTable
	// passedOver is the first series that was of another kind.
	passedOver rateSeries
	clash      error
}

// take reports whether s belongs to the curve to read.
func (choice *seriesChoice) take(s rateSeries) bool {
	c, wanted := choice.c, strings.ToUpper(choice.c.options.Curve)
	switch {
	case s.curve == nil:
		choice.passedOver = cmp.Or(choice.passedOver, s)
		return false
	case (wanted == ecbCurve.code || wanted == ecbAllBonds.code) && wanted != s.curve.code:
		choice.passedOver = rateSeries{other: s.curve.name, instead: "correct market.curve"}
		return false
	case c.published == nil:
		c.adopt(s.curve)
	case c.published != s.curve && s.curve.code != "" && c.published.code != "":
		choice.clash = fmt.Errorf("%s holds both %s and %s: set market.curve to %s or %s",
			c.Name, c.published.name, s.curve.name, c.published.code, s.curve.code)
	case c.published != s.curve:
		choice.clash = fmt.Errorf("%s holds both %s and %s: keep one", c.Name, c.published.name, s.curve.name)
	}
	return true
}

// err says why the series that were seen make no curve.
func (choice *seriesChoice) err() error {
	if choice.c.published == nil {
		return choice.c.wrongKind(choice.passedOver.other, choice.passedOver.instead)
	}
	return choice.clash
}

// readSeriesAcross reads a date a row and a series a column.
func (c *curveTable) readSeriesAcross() error {
	choice, tenors := seriesChoice{c: c}, c.tenorColumns()
	for col, heading := range c.Header {
		if s, ok := parseSeries(heading); ok && choice.take(s) {
			tenors = append(tenors, tenorColumn{col, s.years})
		}
	}
	if err := choice.err(); err != nil {
		return err
	}
	if c.published == treasuryCurve && c.options.Table.DateOrder == "" {
		c.AssumeMonthFirst()
	}
	slices.SortFunc(tenors, func(a, b tenorColumn) int { return a.col - b.col })
	return c.readAcross(tenors)
}

// seriesColumn returns the column in which the first row of a table of rates has a publisher's code, or -1.
func (c *curveTable) seriesColumn() int {
	if c.Column("rate") < 0 {
		return -1
	}
	for row, err := range c.Rows() {
		if err != nil {
			break // the reader of the rows meets it again
		}
		for col := range c.Header {
			if isSeries(row.Text(col)) {
				return col
			}
		}
		if row.HasDigits() {
			return -1
		}
	}
	return c.columnOf(parse.Field("data_type_fm", "")) // the ECB's reply for a period without rows
}

// readSeriesDown reads a series and a date a row, as statistical services send them.
func (c *curveTable) readSeriesDown(codes int) error {
	choice, rate := seriesChoice{c: c}, c.Column("rate")
	known := map[string]rateSeries{}
	seriesOf := func(row *table.Row) rateSeries {
		s, ok := known[row.Text(codes)]
		if !ok {
			s, ok = parseSeries(row.Text(codes))
			if !ok {
				s = rateSeries{other: fmt.Sprintf("the series %.60q", row.Text(codes)), instead: "download a curve"}
			}
			known[row.Text(codes)] = s
		}
		return s
	}
	if parse.Means(parse.Field("key", ""), c.Header[codes]) {
		c.options.RateUnit = "percent" // the ECB's own reply, whatever unit the user's files have
	}
	err := c.readLastDay(curveRows{
		date: c.dateColumn(), sameTenors: true,
		skip: func(row *table.Row) bool { return !choice.take(seriesOf(row)) || row.Missing(rate) },
		read: func(day *curveDay, row *table.Row) error { return c.add(day, row, rate, seriesOf(row).years) },
	})
	if c.published == nil && choice.passedOver.other == "" {
		return err
	}
	return cmp.Or(choice.err(), err)
}
