package curves

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/fetch/internal/parse"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// eiopaCurves names the column of each currency in EIOPA's risk-free curves.
var eiopaCurves = map[string]string{
	"AUD": "Australia", "BGN": "Bulgaria", "BRL": "Brazil", "CAD": "Canada", "CHF": "Switzerland", "CLP": "Chile", "CNY": "China",
	"COP": "Colombia", "CZK": "Czechia", "DKK": "Denmark", "EUR": "Euro", "GBP": "United Kingdom", "HKD": "Hong Kong",
	"HUF": "Hungary", "INR": "India", "ISK": "Iceland", "JPY": "Japan", "KRW": "South Korea", "MXN": "Mexico", "MYR": "Malaysia",
	"NOK": "Norway", "NZD": "New Zealand", "PLN": "Poland", "RON": "Romania", "RUB": "Russia", "SEK": "Sweden", "SGD": "Singapore",
	"THB": "Thailand", "TRY": "Turkey", "TWD": "Taiwan", "USD": "United States", "ZAR": "South Africa",
}

// eiopaOthers gives the currency of the columns that repeat another's curve, or that name it as it once was.
var eiopaOthers = map[string]string{"czechrepublic": "CZK", "liechtenstein": "CHF", "tuerkiye": "TRY"}

// euroSince gives the year from which a country's column repeats the euro's curve, where that matters to EIOPA's files.
var euroSince = map[string]int{
	"austria": 0, "belgium": 0, "bulgaria": 2026, "croatia": 2023, "cyprus": 0, "estonia": 0, "finland": 0, "france": 0, "germany": 0,
	"greece": 0, "ireland": 0, "italy": 0, "latvia": 0, "lithuania": 0, "luxembourg": 0, "malta": 0, "netherlands": 0, "portugal": 0,
	"slovakia": 0, "slovenia": 0, "spain": 0,
}

// eiopaEnded lists the currencies whose last curve is that of December 2024.
var eiopaEnded = []string{"BRL", "CLP", "INR", "KRW", "MXN", "MYR", "NZD", "SGD", "THB", "TRY", "ZAR"}

// eiopaField matches the currencies' columns, which marks a header as EIOPA's.
var eiopaField = table.Field{Key: "eiopa_curve", Names: append(slices.Sorted(maps.Values(eiopaCurves)), "Czech Republic"), Repeats: true}

// eiopaCurrency returns the currency of a column in the given year, or "".
func eiopaCurrency(heading string, year int) string {
	folded := table.Fold(heading)
	if since, ok := euroSince[folded]; ok && year >= since {
		return "EUR"
	}
	for code, name := range eiopaCurves {
		if table.Fold(name) == folded {
			return code
		}
	}
	return eiopaOthers[folded]
}

// isEIOPA reports whether the header names several of EIOPA's curves.
func (c *curveTable) isEIOPA() bool {
	n := 0
	for _, heading := range c.Header {
		if parse.Means(eiopaField, heading) {
			n++
		}
	}
	return n > 2 || n > 0 && c.Column("maturity") >= 0 && table.Fold(c.Header[c.Column("maturity")]) == "country"
}

const eiopaMenu = "Main_Menu"

var (
	eiopaSpotSheet    = anyCase(`^RFR_spot_`)
	eiopaShockedSheet = anyCase(`VA.shock.(up|down)`)
	// eiopaID finds the date in a curve's id, such as EUR_31_03_2026_SWP_LLP_20_EXT_40_UFR_3.30.
	eiopaID = regexp.MustCompile(`^[A-Z]{2,3}_(\d\d?)_(\d\d?)_(\d{4})(_|$)`)
)

// checkEIOPASheet refuses the sheets of EIOPA's workbook that hold no curve to value on.
func (c *curveTable) checkEIOPASheet() error {
	const remedy = "set market.sheet to RFR_spot_no_VA or RFR_spot_with_VA"
	name := c.sheet.name
	shocked := eiopaShockedSheet.MatchString(name)
	switch {
	case shocked && c.isEIOPA() && strings.EqualFold(name, c.options.Table.Sheet):
		c.findings.Add(market.Warning, "shocked-rates",
			"market.sheet chooses EIOPA's shocked curve %s, so the values are not the market's", name)
	case shocked:
		return fmt.Errorf("%s: the sheet %q is for EIOPA's shocked curves, which are not the market's: %s", c.Name, name, remedy)
	case eiopaShockedSheet.MatchString(parse.BaseName(c.Name)):
		return fmt.Errorf("%s is named as EIOPA's shocked curves, which are not the market's: supply the sheet RFR_spot_no_VA", c.Name)
	case !eiopaSpotSheet.MatchString(name) && slices.ContainsFunc(c.sheet.all, eiopaSpotSheet.MatchString):
		if !c.isEIOPA() || strings.EqualFold(name, "VA") {
			return fmt.Errorf("%s: the sheet %q of EIOPA's workbook holds no curve: %s", c.Name, name, remedy)
		}
	}
	return nil
}

// readEIOPA reads annually compounded zero rates, a year a row and a country a column.
func (c *curveTable) readEIOPA() error {
	rate, err := c.eiopaColumn()
	if err != nil {
		return err
	}
	c.published, c.Basis, c.percent = eiopaCurve, eiopaCurve.basis, c.options.RateUnit == "percent"
	// With a flat rate among the sources, the stated compounding is that rate's.
	if stated := c.options.Compounding; stated != "" && stated != market.Annual && !c.options.FlatRate {
		return fmt.Errorf("%s holds EIOPA's curves, which are compounded annually, but market.compounding is %s: remove that setting",
			c.Name, stated)
	}
	maturity := c.Column("maturity")
	if maturity < 0 { // in the workbook it has no heading, or a link to the menu
		maturity = max(slices.IndexFunc(c.Header, func(h string) bool { return parse.Means(eiopaField, h) || h == c.Header[rate] })-1, 0)
	}
	if c.dateColumn() < 0 {
		if c.dated, err = c.eiopaDate(rate); err != nil {
			return err
		}
	}
	// The workbook lists each curve's parameters before its first year.
	started := false
	parameter := func(row *table.Row) bool {
		_, isNumber := table.ParseNumber(row.Text(maturity))
		_, isTenor := parseTenor(row.Text(maturity))
		started = started || isNumber || isTenor
		return !started
	}
	err = c.readLastDay(curveRows{date: c.dateColumn(), skip: parameter, read: func(day *curveDay, row *table.Row) error {
		years, err := c.maturity(day, row, maturity)
		if err != nil || years == 0 {
			return err
		}
		return c.add(day, row, rate, years)
	}})
	c.Currency = eiopaCurrency(c.Header[rate], cmp.Or(c.Date, c.valuation).Time().Year())
	return err
}

// eiopaColumn returns the column that the settings name, or else that of the run's currency.
func (c *curveTable) eiopaColumn() (int, error) {
	if rate := c.Column("rate"); rate >= 0 || c.options.Curve != "" && !isCzech(c.options.Curve) {
		return rate, c.checkNamedCurve()
	}
	currency := c.options.Currency
	wanted := cmp.Or(c.options.Curve, eiopaCurves[currency])
	rate := slices.IndexFunc(c.Header, func(h string) bool {
		return h != "" && table.Fold(h) == table.Fold(wanted) || isCzech(h) && isCzech(wanted)
	})
	switch {
	case rate >= 0:
		return rate, nil
	case slices.Contains(eiopaEnded, currency):
		return 0, fmt.Errorf("%s has no curve for %s, which EIOPA stopped publishing in January 2025: supply a curve from another source",
			c.Name, currency)
	}
	return 0, fmt.Errorf("%s has no curve for %s among %s: supply one, or name its column in market.curve",
		c.Name, currency, table.List(c.Header))
}

// isCzech reports whether a heading is either of the names that EIOPA has given the koruna's curve.
func isCzech(heading string) bool { return eiopaCurrency(heading, 0) == "CZK" }

// eiopaDate returns the date in the curve's id, or in the first cell of the workbook's menu, or zero.
func (c *curveTable) eiopaDate(rate int) (statedDate, error) {
	var id, menu statedDate
	for row, err := range c.Rows() {
		if err != nil {
			return statedDate{}, err
		}
		if m := eiopaID.FindStringSubmatch(row.Text(rate)); m != nil {
			id.date, _ = table.ParseDate(m[3] + "-" + m[2] + "-" + m[1])
			id.by = "its id"
		}
		break // the id is in the first row
	}
	if slices.Contains(c.sheet.all, eiopaMenu) {
		rows, err := table.SheetTop(c.sheet.in, eiopaMenu)
		if err != nil {
			return statedDate{}, err
		}
		if len(rows) > 0 {
			menu.date, _ = c.dayIn(rows[0][0]) // one that can be read two ways says nothing
			menu.by = "the sheet " + eiopaMenu
		}
	}
	switch {
	case id.date.IsZero() && menu.date.IsZero():
		return statedDate{}, nil
	case id.date.IsZero():
		return menu, nil
	case !menu.date.IsZero() && menu.date != id.date:
		return id, fmt.Errorf("%s: the curve is of %s by its id, and of %s by %s: download the workbook again",
			c.Name, id.date, menu.date, menu.by)
	}
	return id, nil
}
