package curves

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/fetch/internal/parse"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// Fields lists the columns of a curve.
var Fields = []table.Field{
	parse.DateField,
	parse.Field("maturity", "tenor term years year maturity_years maturity_date time_to_maturity laufzeit restlaufzeit jahre faelligkeit t "+
		"data_type_fm months monate days tage country"),
	parse.Field("rate",
		"zero_rate zero spot_rate zero_yield yield interest_rate par_yield zins zinssatz rendite nullkuponzins spot obs_value value r"),
	parse.Field("discount_factor", "discount df diskontfaktor abzinsungsfaktor"),
}

// curveDateField holds the headings that date a curve and no other file.
var curveDateField = parse.Field("curve_date", "reference_date ref_date rate_date effective_date record_date reporting_date report_date "+
	"val_date asof_dt cob cob_date close_date as_at stand kurvendatum")

// curveTable reads one table of rates.
type curveTable struct {
	*table.Table
	curveFile
	options   Options
	valuation market.Date
	sheet     curveSheet
	percent   bool // whether a rate without a percent sign is in percent
	scaled    bool // whether one was read so
	// quotedHeadings is set if the file starts as the Treasury's downloads do, and as no spreadsheet saves one.
	quotedHeadings bool
	// alone is set if no other file may hold the curve.
	alone bool
}

func readCurve(raw File, valuation market.Date, alone bool, o Options) (curveFile, error) {
	if text, ok := strings.CutPrefix(string(raw.Data[:min(len(raw.Data), 128)]), FlatHeader); ok {
		y, err := readFlat(text)
		if err != nil {
			return curveFile{}, fmt.Errorf("%s: %w", raw.Name, err)
		}
		return curveFile{Yields: y, name: raw.Name, days: []curveDay{{points: y.Points}}}, nil
	}
	data, err := table.Decompress(raw.Name, raw.Data)
	if err != nil {
		return curveFile{}, err
	}
	c := &curveTable{curveFile: curveFile{name: raw.Name}, options: o, valuation: valuation, alone: alone}
	c.quotedHeadings = bytes.HasPrefix(bytes.TrimPrefix(data, []byte("\ufeff")), []byte(`Date,"`))
	if err := c.open(data); err != nil {
		return curveFile{}, err
	}
	if err := cmp.Or(c.read(), c.checkUnit()); err != nil {
		return curveFile{}, err
	}
	if c.Points, err = sortPoints(raw.Name, c.Points); err != nil {
		return curveFile{}, err
	}
	if c.scaled && o.RateUnit == "percent" && c.published == nil && !c.quotedHeadings && areDiscountFactors(c.Points) {
		return curveFile{}, fmt.Errorf("%s: the rates fall from 1 as discount factors do: %s; if they are percentages, write %% after each",
			raw.Name, discountAdvice)
	}
	if c.Date.IsZero() && !o.DatedPath && !c.findings.Has("curve-label") {
		c.findings.Add(market.Note, "undated-rates",
			"neither the curve nor its path states a date; it is taken to be of the valuation date")
	}
	return c.curveFile, nil
}

// englandColon finds the colon that ends the Bank of England's first heading. In a text file it would pass for the separator.
var englandColon = regexp.MustCompile(`(?m)^("?(?:years|months)):([",;\t])`)

// open finds the sheet and the header.
func (c *curveTable) open(data []byte) (err error) {
	if !bytes.HasPrefix(data, []byte("PK")) {
		data = englandColon.ReplaceAll(data, []byte("$1$2"))
	}
	in, settings := table.Bytes(c.name, data), c.options.Table
	if err := c.chooseSheet(in); err != nil {
		return err
	}
	settings.Sheet = c.sheet.name
	if c.options.Curve != "" {
		settings.Columns = append(settings.Columns, table.Column{Heading: c.options.Curve, Means: "rate"})
	}
	fields := append(slices.Clip(Fields), eiopaField)
	if c.Table, err = table.Open(in, fields, settings); err != nil {
		return err
	}
	// Some publishers put rows of notes between the series' codes and their figures.
	if codes := codesAbove(c.Table); len(codes) > 0 {
		if c.Table, err = table.Open(in, []table.Field{{Key: "series_code", Names: codes, Repeats: true}}, settings); err != nil {
			return err
		}
	}
	if c.options.RateUnit != "" {
		c.IgnoreUnits()
	}
	c.sheet.name = c.SheetName()
	return nil
}

// read finds the layout, and reads the rates.
func (c *curveTable) read() error {
	if err := c.checkEIOPASheet(); err != nil {
		return err
	}
	if slices.ContainsFunc(c.Header, isSeries) {
		return c.readSeriesAcross()
	}
	if col := c.seriesColumn(); col >= 0 {
		return c.readSeriesDown(col)
	}
	if c.isEIOPA() {
		return c.readEIOPA()
	}
	if err := cmp.Or(c.checkTreasuryKind(), c.checkLabels()); err != nil {
		return err
	}
	if tenors := c.tenorColumns(); len(tenors) > 0 && c.Column("rate") < 0 {
		return c.readTenorsAcross(tenors)
	}
	if tenors := c.numberColumns(); len(tenors) > 1 {
		return c.readNumbersAcross(tenors)
	}
	return c.readDown()
}

// columnOf returns the first column that a field names, or -1. Unlike the fields given to table.Open, it has no say in finding the header.
func (c *curveTable) columnOf(f table.Field) int {
	return slices.IndexFunc(c.Header, func(heading string) bool { return parse.Means(f, heading) })
}

func (c *curveTable) dateColumn() int {
	if col := c.columnOf(curveDateField); col >= 0 && c.Column("date") < 0 {
		return col
	}
	return c.Column("date")
}

// curveDay is what the rows of one date hold.
type curveDay struct {
	date     market.Date
	points   []market.RatePoint
	findings parse.Findings
	failure  error
}

// curveRows says how to read the rows of a layout.
type curveRows struct {
	// date is the column of dates, or -1.
	date int
	// skip reports whether a row is no part of the curve.
	skip func(*table.Row) bool
	read func(*curveDay, *table.Row) error
	// sameTenors is set if every day should have the tenors of the day before.
	sameTenors bool
}

// readLastDay takes the curve from the rows of the latest date up to the valuation date. Only that date's errors count.
func (c *curveTable) readLastDay(rows curveRows) (err error) {
	if rows.date, err = c.findDate(rows.date); err != nil {
		return err
	}
	if c.options.everyDay {
		return c.readEveryDay(rows)
	}
	var last, before curveDay
	err = c.datedRows(rows, func(date market.Date) *curveDay {
		switch {
		case date < before.date:
			return nil
		case date > last.date:
			before, last = last, curveDay{date: date}
		case date < last.date && date > before.date:
			before = curveDay{date: date}
			return &before
		case date < last.date:
			return &before
		}
		return &last
	})
	if err != nil {
		return err
	}
	c.Date, c.Points, c.findings = last.date, last.points, append(c.findings, last.findings...)
	// Bills' tenors come and go, and their neighbours are close.
	lost := slices.DeleteFunc(absent(before.points, last.points), func(years float64) bool { return years < 1 })
	if rows.sameTenors && len(lost) > 0 {
		c.findings.Add(market.Warning, "missing-rate", "the curve has no rate at %s years, as it had on %s; the other rates stand in",
			strings.Trim(fmt.Sprintf("%.4g", lost), "[]"), before.date)
	}
	return last.failure
}

// datedRows reads each row up to the valuation date into the day that dayOf gives for its date, unless that is nil.
func (c *curveTable) datedRows(rows curveRows, dayOf func(market.Date) *curveDay) error {
	for row, err := range c.Rows() {
		if err != nil {
			return err
		}
		if row.Remark() || !row.HasDigits() || row.Err == nil && rows.skip(row) {
			continue
		}
		date := c.dated.date
		if rows.date >= 0 {
			if date, err = row.Date(rows.date); err != nil {
				return cmp.Or(row.Err, err)
			}
		}
		if date > c.valuation {
			continue
		}
		day := dayOf(date)
		if day == nil {
			continue
		}
		if day.failure = cmp.Or(day.failure, row.Err); day.failure == nil {
			day.failure = rows.read(day, row)
		}
	}
	return nil
}

// checkUnit refuses a curve that is absurdly low for having been read as percent.
// A spreadsheet's percent format shows 4% and stores 0.04.
func (c *curveTable) checkUnit() error {
	const lowest, longYears = 0.002, 2
	long := slices.ContainsFunc(c.Points, func(p market.RatePoint) bool { return p.Maturity >= longYears })
	low := !slices.ContainsFunc(c.Points, func(p market.RatePoint) bool { return math.Abs(p.Rate) >= lowest })
	if c.scaled && c.options.RateUnit == "" && long && low {
		return fmt.Errorf("%s: read as percent, every rate is under 0.2%%: set market.rate_unit to fraction, or to "+
			"percent if that is right", c.Name)
	}
	return nil
}

func (c *curveTable) statedBasis() error {
	if c.Basis = c.options.Compounding; c.Basis == "" {
		return fmt.Errorf("%s: the curve does not say how its rates compound: set market.compounding to one of %s",
			c.Name, strings.Join(Bases, ", "))
	}
	return nil
}

var percentHeading = regexp.MustCompile(`(?i)%|percent|pct|prozent`)

// add reads the rate in a cell, unless it is missing.
func (c *curveTable) add(day *curveDay, row *table.Row, col int, years float64) error {
	if row.Missing(col) {
		return nil
	}
	signed := strings.Contains(row.Text(col), "%")
	percent := signed || c.percent || c.options.RateUnit == "" && percentHeading.MatchString(c.Header[col])
	c.scaled = c.scaled || percent && !signed
	read, largest := row.Number, LargestRate
	if percent {
		read = row.Percent
	} else if c.options.RateUnit == "" {
		largest = LargestRate / 2 // 0.3 is likelier to mean 0.3% than 30%
	}
	rate, err := read(col)
	switch {
	case err != nil:
		return err
	case math.Abs(rate) > largest && percent:
		return row.Errorf(col, "%.60q gives a rate of %.4g%%, which is out of range: correct it", row.Text(col), 100*rate)
	case rate > largest && rate < largestDiscountFactor:
		return row.Errorf(col, "%.60q gives a rate of %.4g%%: is it a discount factor? Then %s. "+
			"Or is it a percentage? Set market.rate_unit to percent or fraction", row.Text(col), 100*rate, discountAdvice)
	case math.Abs(rate) > largest:
		return row.Errorf(col, "%.60q gives a rate of %.4g%%: is it a percentage? Set market.rate_unit to percent or fraction",
			row.Text(col), 100*rate)
	}
	day.points = append(day.points, market.RatePoint{Maturity: years, Rate: rate})
	return nil
}
