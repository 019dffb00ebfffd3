package fetch

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// Yields reads the latest rate curve up to the need's date: the US Treasury's
// par yields, a zero curve, EIOPA's curves or a flat rate. An older curve is a
// finding, and one older than the options allow is refused.
func (p *Parser) Yields(need Need, raws []Raw) (market.Yields, []market.Finding, error) {
	o := p.options
	var best market.Yields
	var name string
	var found findings
	for _, raw := range raws {
		if len(bytes.TrimSpace(raw.Data)) == 0 { // the Treasury's answer for a year without rows
			continue
		}
		y, notes, err := readCurve(raw, need.Date, o)
		switch {
		case err != nil:
			return market.Yields{}, nil, err
		case len(y.Points) == 0:
		case name == "" || y.Date > best.Date && !best.Date.IsZero():
			best, name, found = y, raw.Name, notes
		case y.Date.IsZero() || best.Date.IsZero() || y.Date == best.Date && !slices.Equal(y.Points, best.Points):
			return market.Yields{}, nil, fmt.Errorf("%s and %s both hold a curve, and no date chooses between them: keep one", name, raw.Name)
		}
	}
	age := int(need.Date - best.Date)
	switch {
	case name == "":
		return market.Yields{}, nil, missing("%s has no rates up to %s: supply them", origin(raws), need.Date)
	case best.Currency != "" && best.Currency != o.Currency:
		return market.Yields{}, nil, fmt.Errorf("%s: the curve is in %s, and market.currency is %s: change one of them", name, best.Currency, o.Currency)
	case best.Date.IsZero() || age == 0:
	case age > o.MaxRateAgeDays:
		return market.Yields{}, nil, missing("%s: the last rates up to %s are of %s, %d days old: supply newer ones, or raise market.max_rate_age_days", name, need.Date, best.Date, age)
	default:
		found.add(market.Warning, "old-rates", "there are no rates for %s, as on a bond holiday or before they are published; those of %s are used", need.Date, best.Date)
	}
	return best, found, nil
}

// curveTable reads one table of rates.
type curveTable struct {
	*table.Table
	options   Options
	valuation market.Date
	yields    market.Yields
	findings  findings
	percent   bool // whether a rate without a percent sign is in percent
	scaled    bool // whether one was read so
	// quotedHeadings is set if the file starts as the Treasury's downloads do, and as no spreadsheet saves one.
	quotedHeadings bool
}

func readCurve(raw Raw, valuation market.Date, o Options) (market.Yields, findings, error) {
	if text, ok := strings.CutPrefix(string(raw.Data[:min(len(raw.Data), 128)]), flatHeader); ok {
		y, err := readFlat(text)
		if err != nil {
			return y, nil, fmt.Errorf("%s: %w", raw.Name, err)
		}
		return y, nil, nil
	}
	settings := o.table()
	settings.Sheet = cmp.Or(settings.Sheet, "RFR_spot_no_VA") // of EIOPA's workbook
	if o.Curve != "" {
		settings.Columns = append(settings.Columns, table.Column{Heading: o.Curve, Means: "rate"})
	}
	t, err := table.Open(table.Bytes(raw.Name, raw.Data), append(slices.Clip(curveFields), eiopaField), settings)
	if err != nil {
		return market.Yields{}, nil, err
	}
	if o.RateUnit != "" {
		t.IgnoreUnits()
	}
	c := &curveTable{Table: t, options: o, valuation: valuation, quotedHeadings: bytes.HasPrefix(raw.Data, []byte(`Date,"`))}
	if tenors := c.tenorColumns(); len(tenors) > 0 && t.Column("rate") < 0 {
		err = c.readAcross(tenors)
	} else {
		err = c.readDown()
	}
	if err := cmp.Or(err, c.checkUnit()); err != nil {
		return market.Yields{}, nil, err
	}
	slices.SortStableFunc(c.yields.Points, func(a, b market.RatePoint) int { return cmp.Compare(a.Maturity, b.Maturity) })
	points := slices.Compact(c.yields.Points)
	for i := 1; i < len(points); i++ {
		if points[i].Maturity == points[i-1].Maturity {
			return market.Yields{}, nil, fmt.Errorf("%s: two different rates at %.4g years: keep one", raw.Name, points[i].Maturity)
		}
	}
	c.yields.Points = points
	if c.yields.Date.IsZero() && !strings.Contains(o.Rates, "{date}") {
		c.findings.add(market.Note, "undated-rates", "neither the curve nor its path states a date; it is taken to be of the valuation date")
	}
	return c.yields, c.findings, nil
}

func readFlat(text string) (market.Yields, error) {
	number, basis, _ := strings.Cut(strings.TrimSpace(text), ",")
	rate, err := strconv.ParseFloat(number, 64)
	if err != nil || !(math.Abs(rate) <= largestRate) {
		return market.Yields{}, fmt.Errorf("%q is not a rate as a fraction: write 4%% as 0.04", number)
	}
	y := market.Yields{Basis: market.Basis(basis), Points: []market.RatePoint{{Maturity: 1, Rate: rate}}}
	return y, oneOf("compounding", basis, bases...)
}

var bases = []string{"continuous", "annual", "semiannual", "simple", "par"}

var (
	tenor = regexp.MustCompile(`(?i)^(?:SR_|BC_|DGS)?(\d+(?:[.,]\d+)?)[ _-]*(d|days?|tage?|w|wks?|weeks?|wochen?|m|mos?|mths?|months?|monate?|y|yrs?|years?|j|jahre?)\.?(?: *[(\[].*| *%)?$`)
	// treasuryTenor matches the headings of the Treasury's files, and of FRED's copies of them.
	treasuryTenor = regexp.MustCompile(`(?i)^([\d.,]+[ _-]*(mo|month|yr)|DGS\d+(MO)?|BC_.*)\b`)
	fredYears     = regexp.MustCompile(`(?i)^DGS\d+$`)
)

// parseTenor reads O/N, 3M, 1.5 Month or 10 Yr as years.
func parseTenor(text string) (float64, bool) {
	if word := table.Fold(text); word == "on" || word == "overnight" {
		text = "1d"
	}
	if fredYears.MatchString(text) {
		text += "y"
	}
	m := tenor.FindStringSubmatch(text)
	if m == nil {
		return 0, false
	}
	n, err := strconv.ParseFloat(strings.Replace(m[1], ",", ".", 1), 64)
	return inYears(n, m[2]), err == nil && n > 0
}

// inYears converts n of the unit that starts with the same letter, in English or German.
func inYears(n float64, unit string) float64 {
	switch strings.ToLower(unit)[0] {
	case 'd', 't':
		return n / 365
	case 'w':
		return n * 7 / 365
	case 'm':
		return n / 12
	}
	return n
}

type tenorColumn struct {
	col   int
	years float64
}

func (c *curveTable) tenorColumns() (tenors []tenorColumn) {
	for col, heading := range c.Header {
		if years, ok := parseTenor(heading); ok {
			tenors = append(tenors, tenorColumn{col, years})
		}
	}
	return tenors
}

// each calls read with the rows of the latest date up to the valuation date, and perhaps first with earlier ones.
// Only the last date's errors count.
func (c *curveTable) each(dateColumn int, empty func(*table.Row) bool, read func(*table.Row) error) error {
	var failure error
	general := len(c.findings)
	for row, err := range c.Rows() {
		if err != nil {
			return err
		}
		if row.Remark() || !row.HasDigits() || row.Err == nil && empty(row) {
			continue
		}
		var date market.Date
		if dateColumn >= 0 {
			if date, err = row.Date(dateColumn); err != nil {
				return cmp.Or(row.Err, err)
			}
		}
		if date > c.valuation || date < c.yields.Date {
			continue
		}
		if date > c.yields.Date {
			c.yields.Date, c.yields.Points, failure = date, nil, nil
			c.findings = c.findings[:general]
		}
		if failure = cmp.Or(failure, row.Err); failure == nil {
			failure = read(row)
		}
	}
	return failure
}

// readAcross reads a date a row and a tenor a column, as the Treasury writes them.
func (c *curveTable) readAcross(tenors []tenorColumn) error {
	o := c.options
	treasury := !slices.ContainsFunc(tenors, func(t tenorColumn) bool { return !treasuryTenor.MatchString(c.Header[t.col]) })
	// The settings describe the user's own curve or flat rate, never the file as the Treasury publishes it.
	published := treasury && c.quotedHeadings
	if published || treasury && (o.Compounding == "" || o.Rate != nil) {
		c.yields.Basis, c.yields.Currency, c.percent = market.Par, "USD", published || o.RateUnit != "fraction"
		if o.Compounding != "" && o.Compounding != market.Par {
			c.findings.add(market.Note, "par-yields", "these are the Treasury's par yields, so market.compounding does not apply to them")
		}
	} else if err := c.statedBasis(); err != nil {
		return err
	} else {
		c.percent = o.RateUnit == "percent" || o.RateUnit == "" && treasury
	}
	// Until 13 January, no date in the year's file shows that the month comes first.
	if published || treasury && o.DateOrder == "" {
		c.AssumeMonthFirst()
	}
	dateColumn := c.Column("date")
	if dateColumn < 0 && tenors[0].col > 0 {
		dateColumn = 0
	}
	empty := func(row *table.Row) bool {
		return !slices.ContainsFunc(tenors, func(t tenorColumn) bool { return !row.Missing(t.col) })
	}
	return c.each(dateColumn, empty, func(row *table.Row) error {
		for _, t := range tenors {
			if err := c.add(row, t.col, t.years); err != nil {
				return err
			}
		}
		return nil
	})
}

// checkUnit refuses a curve that is absurdly low for having been read as percent.
// A spreadsheet's percent format shows 4% and stores 0.04.
func (c *curveTable) checkUnit() error {
	const lowest, longYears = 0.002, 2
	points := c.yields.Points
	if c.scaled && c.options.RateUnit == "" && slices.ContainsFunc(points, func(p market.RatePoint) bool { return p.Maturity >= longYears }) &&
		!slices.ContainsFunc(points, func(p market.RatePoint) bool { return math.Abs(p.Rate) >= lowest }) {
		return fmt.Errorf("%s: read as percent, every rate is under 0.2%%: set market.rate_unit to fraction, or to percent if that is right", c.Name)
	}
	return nil
}

func (c *curveTable) statedBasis() error {
	if c.yields.Basis = c.options.Compounding; c.yields.Basis == "" {
		return fmt.Errorf("%s: the curve does not say how its rates compound: set market.compounding to one of %s", c.Name, strings.Join(bases, ", "))
	}
	return nil
}

// readDown reads a maturity a row.
func (c *curveTable) readDown() error {
	maturity, rate, discount := c.Column("maturity"), c.Column("rate"), c.Column("discount_factor")
	if c.options.Curve != "" && (rate < 0 || table.Fold(c.Header[rate]) != table.Fold(c.options.Curve)) {
		return fmt.Errorf("%s has no curve %q among %s: correct market.curve", c.Name, c.options.Curve, table.List(c.Header))
	}
	var err error
	switch {
	case c.isEIOPA():
		return c.readEIOPA(rate)
	case maturity < 0:
		return c.Lacks("maturity")
	case rate >= 0:
		err = c.statedBasis()
	case discount >= 0:
		c.yields.Basis = market.Continuous
	default:
		return c.Lacks("rate")
	}
	if err != nil {
		return err
	}
	c.percent = c.options.RateUnit == "percent"
	return c.each(c.Column("date"), func(*table.Row) bool { return false }, func(row *table.Row) error {
		years, err := c.maturity(row, maturity)
		switch {
		case err != nil || years == 0:
			return err
		case rate >= 0 && row.Missing(rate):
			c.findings.add(market.Warning, "missing-rate", "the curve has no rate at %.4g years; its neighbours bridge the gap", years)
			return nil
		case rate >= 0:
			return c.add(row, rate, years)
		}
		factor, err := row.Number(discount)
		if err != nil {
			return err
		}
		if zero := -math.Log(factor) / years; math.Abs(zero) <= largestRate {
			c.yields.Points = append(c.yields.Points, market.RatePoint{Maturity: years, Rate: zero})
			return nil
		}
		return row.Errorf(discount, "%v is not a likely discount factor at %.4g years: correct it", factor, years)
	})
}

var periodHeading = regexp.MustCompile(`(?i)months|monate|days|tage`)

// maturity reads a tenor, a number of years (or of what the heading says), or a date.
func (c *curveTable) maturity(row *table.Row, col int) (float64, error) {
	const longest = 200
	if years, ok := parseTenor(row.Text(col)); ok {
		return years, nil
	}
	years, err := row.Number(col)
	if unit := periodHeading.FindString(c.Header[col]); unit != "" {
		years = inYears(years, unit)
	}
	if err == nil && years >= 0 && years <= longest {
		return years, nil
	}
	date, notDate := row.Date(col)
	if years = cmp.Or(c.yields.Date, c.valuation).YearsTo(date); notDate == nil && years >= 0 && years <= longest {
		return years, nil
	}
	if _, isNumber := table.ParseNumber(row.Text(col)); isNumber && err != nil {
		return 0, err
	}
	return 0, row.Errorf(col, "%.60q is not a maturity: write years (0.5), a tenor (6M) or a date to come", row.Text(col))
}

var percentHeading = regexp.MustCompile(`(?i)%|percent|pct|prozent`)

// add reads the rate in a cell, unless it is missing.
func (c *curveTable) add(row *table.Row, col int, years float64) error {
	if row.Missing(col) {
		return nil
	}
	signed := strings.Contains(row.Text(col), "%")
	percent := signed || c.percent || c.options.RateUnit == "" && percentHeading.MatchString(c.Header[col])
	c.scaled = c.scaled || percent && !signed
	read, largest := row.Number, largestRate
	if percent {
		read = row.Percent
	} else if c.options.RateUnit == "" {
		largest = largestRate / 2 // 0.3 is likelier to mean 0.3% than 30%
	}
	rate, err := read(col)
	switch {
	case err != nil:
		return err
	case math.Abs(rate) > largest && percent:
		return row.Errorf(col, "%.60q gives a rate of %.4g%%, which is out of range: correct it", row.Text(col), 100*rate)
	case math.Abs(rate) > largest:
		return row.Errorf(col, "%.60q gives a rate of %.4g%%: is it a percentage? Set market.rate_unit to percent or fraction", row.Text(col), 100*rate)
	}
	c.yields.Points = append(c.yields.Points, market.RatePoint{Maturity: years, Rate: rate})
	return nil
}
