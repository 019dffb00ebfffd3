package fetch

import (
	"fmt"
	"maps"
	"slices"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// eiopaCurves names the column of each currency in EIOPA's risk-free curves.
var eiopaCurves = map[string]string{
	"AUD": "Australia", "BGN": "Bulgaria", "BRL": "Brazil", "CAD": "Canada", "CHF": "Switzerland", "CLP": "Chile", "CNY": "China",
	"COP": "Colombia", "CZK": "Czech Republic", "DKK": "Denmark", "EUR": "Euro", "GBP": "United Kingdom", "HKD": "Hong Kong",
	"HUF": "Hungary", "INR": "India", "ISK": "Iceland", "JPY": "Japan", "KRW": "South Korea", "MXN": "Mexico", "MYR": "Malaysia",
	"NOK": "Norway", "NZD": "New Zealand", "PLN": "Poland", "RON": "Romania", "RUB": "Russia", "SEK": "Sweden", "SGD": "Singapore",
	"THB": "Thailand", "TRY": "Turkey", "TWD": "Taiwan", "USD": "United States", "ZAR": "South Africa",
}

// euroArea lists the folded headings of the countries whose column repeats the euro's curve.
var euroArea = []string{
	"austria", "belgium", "croatia", "cyprus", "estonia", "finland", "france", "germany", "greece", "ireland", "italy",
	"latvia", "lithuania", "luxembourg", "malta", "netherlands", "portugal", "slovakia", "slovenia", "spain",
}

// eiopaField matches those columns, which marks a header as EIOPA's.
var eiopaField = table.Field{Key: "eiopa_curve", Names: slices.Sorted(maps.Values(eiopaCurves)), Repeats: true}

// isEIOPA reports whether the header names several of EIOPA's curves.
func (c *curveTable) isEIOPA() bool {
	n := 0
	for _, heading := range c.Header {
		if means(eiopaField, heading) {
			n++
		}
	}
	return n > 2 || n > 0 && c.Column("maturity") >= 0 && table.Fold(c.Header[c.Column("maturity")]) == "country"
}

// readEIOPA reads annually compounded zero rates, a year a row and a country a
// column. The rate column is -1 unless the settings chose it.
func (c *curveTable) readEIOPA(rate int) error {
	if rate < 0 {
		wanted := table.Fold(eiopaCurves[c.options.Currency])
		if rate = slices.IndexFunc(c.Header, func(h string) bool { return h != "" && table.Fold(h) == wanted }); rate < 0 {
			return fmt.Errorf("%s has no curve for %s among %s: name one in market.curve", c.Name, c.options.Currency, table.List(c.Header))
		}
	}
	for code, name := range eiopaCurves {
		if table.Fold(name) == table.Fold(c.Header[rate]) {
			c.yields.Currency = code
		}
	}
	if slices.Contains(euroArea, table.Fold(c.Header[rate])) {
		c.yields.Currency = "EUR"
	}
	c.yields.Basis, c.percent = market.Annual, c.options.RateUnit == "percent"
	// With a flat rate among the sources, the stated compounding is that rate's.
	if stated := c.options.Compounding; stated != "" && stated != market.Annual && c.options.Rate == nil {
		return fmt.Errorf("%s holds EIOPA's curves, which are compounded annually, but market.compounding is %s: remove that setting", c.Name, stated)
	}
	maturity := c.Column("maturity")
	if maturity < 0 { // in the workbook it has no heading, or a link to the menu
		maturity = max(slices.IndexFunc(c.Header, func(h string) bool { return means(eiopaField, h) || h == c.Header[rate] })-1, 0)
	}
	// The workbook lists each curve's parameters before its first year.
	parameter := func(row *table.Row) bool {
		_, isNumber := table.ParseNumber(row.Text(maturity))
		_, isTenor := parseTenor(row.Text(maturity))
		return len(c.yields.Points) == 0 && !isNumber && !isTenor
	}
	return c.each(c.Column("date"), parameter, func(row *table.Row) error {
		years, err := c.maturity(row, maturity)
		if err != nil || years == 0 {
			return err
		}
		return c.add(row, rate, years)
	})
}
