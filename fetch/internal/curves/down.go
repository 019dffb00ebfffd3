package curves

import (
	"cmp"
	"fmt"
	"math"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// readDown reads a maturity a row.
func (c *curveTable) readDown() error {
	maturity, rate, discount := c.Column("maturity"), c.Column("rate"), c.Column("discount_factor")
	err := c.checkNamedCurve()
	switch {
	case err != nil:
	case maturity < 0:
		err = c.Lacks("maturity")
	case rate >= 0:
		err = c.statedBasis()
	case discount >= 0:
		c.Basis = market.Continuous
	default:
		err = c.Lacks("rate")
	}
	if err != nil {
		return err
	}
	c.percent = c.options.RateUnit == "percent"
	labels := c.rowLabels()
	err = c.readLastDay(curveRows{date: c.dateColumn(), skip: labels.exclude, read: func(day *curveDay, row *table.Row) error {
		years, err := c.maturity(day, row, maturity)
		switch {
		case err != nil || years == 0:
			return err
		case rate < 0:
			return day.addDiscount(row, discount, years)
		case row.Missing(rate):
			day.findings.Add(market.Warning, "missing-rate", "the curve has no rate at %.4g years; its neighbours bridge the gap", years)
			return nil
		}
		return c.add(day, row, rate, years)
	}})
	return cmp.Or(err, labels.settle())
}

// checkNamedCurve refuses a table that lacks the column which the settings name.
func (c *curveTable) checkNamedCurve() error {
	rate := c.Column("rate")
	if c.options.Curve != "" && (rate < 0 || table.Fold(c.Header[rate]) != table.Fold(c.options.Curve)) {
		return fmt.Errorf("%s has no curve %q among %s: correct market.curve", c.Name, c.options.Curve, table.List(c.Header))
	}
	return nil
}

func (d *curveDay) addDiscount(row *table.Row, col int, years float64) error {
	factor, err := row.Number(col)
	if err != nil {
		return err
	}
	zero := -math.Log(factor) / years
	if !(math.Abs(zero) <= LargestRate) {
		return row.Errorf(col, "%v is not a likely discount factor at %.4g years: correct it", factor, years)
	}
	d.points = append(d.points, market.RatePoint{Maturity: years, Rate: zero})
	return nil
}

const (
	discountAdvice = "give a maturity a row, and head their column discount_factor"
	// largestDiscountFactor allows for a decade at -1%.
	largestDiscountFactor = 1.1
)

// areDiscountFactors reports whether sorted rates that were read as percent fall at every step, and as exp(-rt) does for a steady r.
// An inverted curve of rates under 1% flattens out instead.
func areDiscountFactors(points []market.RatePoint) bool {
	const fewest, widestRange = 4, 0.04 // points, and the range of r over them
	before, low, high := 1.0, math.Inf(1), math.Inf(-1)
	for _, p := range points {
		factor := 100 * p.Rate
		if factor <= 0 || factor >= before {
			return false
		}
		zero := -math.Log(factor) / p.Maturity
		before, low, high = factor, min(low, zero), max(high, zero)
	}
	return len(points) >= fewest && high-low < widestRange
}

// maturity reads a tenor, a number of years (or of what the heading says), or a date.
func (c *curveTable) maturity(day *curveDay, row *table.Row, col int) (float64, error) {
	if years, ok := parseTenor(row.Text(col)); ok {
		return years, nil
	}
	n, err := row.Number(col)
	if years := underHeading(n, c.Header[col]); err == nil && years >= 0 && years <= longestMaturity {
		return years, nil
	}
	date, notDate := row.Date(col)
	if years := cmp.Or(day.date, c.valuation).YearsTo(date); notDate == nil && years >= 0 && years <= longestMaturity {
		return years, nil
	}
	if _, isNumber := table.ParseNumber(row.Text(col)); isNumber && err != nil {
		return 0, err
	}
	return 0, row.Errorf(col, "%.60q is not a maturity: write years (0.5), a tenor (6M) or a date to come", row.Text(col))
}
