package volgrid

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// A tenor is a vol's time to expiry.
type tenor struct {
	form  form
	count float64
	unit  unit
	// expiry is set if it is dated, and isMonth if only its month is written.
	expiry  market.Date
	isMonth bool
}

// form says how a tenor is written.
type form int

const (
	withUnit form = iota // 3M, or 3 under a heading of months
	dated
	bare // a number, which is taken as years
)

type unit string

const (
	days         unit = "days"
	businessDays unit = "business days"
	weeks        unit = "weeks"
	months       unit = "months"
	years        unit = "years"
)

const businessDaysInYear = 252

const (
	businessWords = `(?:business|trading|working|bus\.?|biz)[ _-]*days?|bdays?|bd|td|handelstage?n?`
	pluralWords   = businessWords + `|days|dte|tagen?|weeks|wks|wochen|months|mths|mos|monaten?|years|yrs|jahren?`
	unitWords     = pluralWords + `|d|day|tag|w|wk|week|woche|m|mo|mth|month|monat|y|yr|year|j|jahr`
)

var (
	period      = anyCase(`^(\d+(?:[.,]\d+)?)[ _-]*(` + unitWords + `)\.?(?: *(\d+) *m)?$`)
	onlyUnit    = anyCase(`^(` + unitWords + `)$`)
	business    = anyCase(`^(` + businessWords + `)$`)
	headingUnit = anyCase(`\b(` + pluralWords + `|year|month|mth|week|day)\b|[(\[](d|w|m|y)[)\]]`)
	unitHeading = anyCase(`\b(units?|uom|period|einheit|(tenor|term|maturity|expiry) type)\b`)
	// textUnit matches a unit in a sentence, with any count before it, as in "settles in 2 business days".
	textUnit = regexp.MustCompile(`(\d |\b(?:one|two|three|all|on|per) )?\b(` + pluralWords + `)\b`)
	// ofTenors matches a sentence whose unit is that of the tenors.
	ofTenors = regexp.MustCompile(`tenor|matur|expir|\bterms?\b|laufzeit|(^|\(|\bin |\bare )(calendar )?(` + pluralWords + `)\b`)
	// businessCount matches the other ways of saying that the days are business days.
	businessCount = regexp.MustCompile(`\b(bus|bd) ?/ ?252\b|\bdays?( type| count| basis)?[ :(]+(business|trading|working)\b`)
	monthName     = regexp.MustCompile(`^\pL{3,9}[ .'/-]*(\d\d|\d{4})$`)
	isoMonth      = regexp.MustCompile(`^20\d\d-\d\d$`)
)

// unitOf takes one of unitWords.
func unitOf(word string) unit {
	if business.MatchString(word) {
		return businessDays
	}
	switch strings.ToLower(word)[0] {
	case 'd', 't':
		return days
	case 'w':
		return weeks
	case 'm':
		return months
	}
	return years
}

// unitColumn returns the column that may give each row's tenor its unit, or -1.
func unitColumn(t *table.Table) int {
	return slices.IndexFunc(t.Header, func(heading string) bool { return unitHeading.MatchString(plainWords(heading)) })
}

// years counts from a date. Whole months end on the same day of a later month, as a broker's do, if there is a date.
func (t tenor) years(from market.Date) float64 {
	const mostMonths = 12_000
	n := t.count
	switch {
	case t.form == dated:
		return from.YearsTo(t.expiry)
	case t.form == bare:
		return n
	case t.unit == businessDays:
		return n / businessDaysInYear
	case t.unit == days:
		return n / 365
	case t.unit == weeks:
		return 7 * n / 365
	case t.unit == years:
		n *= 12
	}
	if !from.IsZero() && n <= mostMonths && n == float64(int(n)) {
		return from.YearsTo(from.AddMonths(int(n)))
	}
	return n / 12
}

// TenorYears reads a tenor such as 10D, 6M or 1Y6M as years from a date, which may be zero.
func TenorYears(text string, from market.Date) (float64, bool) {
	t, ok := parsePeriod(text)
	return t.years(from), ok
}

func isOvernight(text string) bool {
	return table.Fold(text) == "on" || table.Fold(text) == "overnight"
}

func parsePeriod(text string) (tenor, bool) {
	if isOvernight(text) {
		text = "1D"
	}
	m := period.FindStringSubmatch(text)
	if m == nil {
		return tenor{}, false
	}
	n, _ := strconv.ParseFloat(strings.Replace(m[1], ",", ".", 1), 64)
	if more, err := strconv.ParseFloat(m[3], 64); err == nil {
		return tenor{count: 12*n + more, unit: months}, unitOf(m[2]) == years
	}
	return tenor{count: n, unit: unitOf(m[2])}, true
}

// parseMonth reads Sep-26, SEP26 or 2026-09 as the first of that month.
func parseMonth(text string) (market.Date, bool) {
	switch {
	case monthName.MatchString(text):
		return table.ParseDate("1 " + text)
	case isoMonth.MatchString(text):
		return table.ParseDate(text + "-01")
	}
	return 0, false
}

// monthlyExpiry is the third Friday of the month that starts on the given day.
func monthlyExpiry(first market.Date) tenor {
	toFriday := int(time.Friday-first.Time().Weekday()+7) % 7
	return tenor{form: dated, expiry: first.AddDays(toFriday + 14), isMonth: true}
}

// leastDayNumber is that of 1982 in a spreadsheet. A smaller number is no date.
const leastDayNumber = 30_000

// readTenor reads a period, a date, a month or a number. The cell's format may give a number its unit, or else the cell beside it.
func readTenor(row *table.Row, col int, beside string, today market.Date) (tenor, error) {
	text := row.Text(col)
	if t, ok := parsePeriod(text); ok {
		return t, nil
	}
	if first, ok := parseMonth(text); ok {
		if first.AddMonths(12) < today {
			return tenor{}, row.Errorf(col, "%.40q is a month long past, or a day without its year: write it as YYYY-MM-DD", text)
		}
		return monthlyExpiry(first), nil
	}
	if n, isNumber := table.ParseNumber(text); !isNumber || n >= leastDayNumber {
		expiry, err := row.Date(col)
		if err != nil && !isNumber && !strings.ContainsAny(text, "/.") {
			err = row.Errorf(col, "%.40q is not a tenor or a date: write it as 2W, 3M, 1Y or YYYY-MM-DD", text)
		}
		if row.ShownAsMonth(col) && strings.HasSuffix(expiry.String(), "-01") { // as a spreadsheet keeps Sep-26
			return monthlyExpiry(expiry), err
		}
		return tenor{form: dated, expiry: expiry}, err
	}
	n, err := row.Number(col)
	for _, word := range []string{row.FormatWords(col), beside} {
		if onlyUnit.MatchString(word) {
			return tenor{count: n, unit: unitOf(word)}, err
		}
	}
	if words := row.FormatWords(col); words != "" {
		return tenor{}, row.Errorf(col, "it is shown with %.20q, which is no unit of time: write it as 2W, 3M or 1Y", words)
	}
	return tenor{form: bare, count: n}, err
}

// settleTenors gives plain numbers the unit that the heading or other text names, and says which kind of day is meant.
func (g *Grid) settleTenors() error {
	has := func(is func(tenor) bool) bool {
		return slices.ContainsFunc(g.cells, func(c cell) bool { return is(c.tenor) })
	}
	var headed unit
	if m := headingUnit.FindStringSubmatch(plainWords(g.tenorLabel)); m != nil {
		headed = unitOf(m[1] + m[2])
	}
	if has(func(t tenor) bool { return t.form == bare }) {
		said, err := g.saidUnit(headed, days, businessDays, weeks, months, years)
		if err != nil {
			return err
		}
		for i := range g.cells {
			if t := &g.cells[i].tenor; t.form == bare && said != "" && said != years {
				t.form, t.unit = withUnit, said
			}
		}
		g.isInYears = said == years
	}
	if has(func(t tenor) bool { return t.unit == days }) {
		said, err := g.saidUnit("", businessDays)
		if err != nil {
			return err
		}
		isBusiness := said == businessDays || headed == businessDays || slices.ContainsFunc(g.texts.all, businessCount.MatchString)
		for i := range g.cells {
			if t := &g.cells[i].tenor; t.unit == days && isBusiness {
				t.unit = businessDays
			}
		}
	}
	if has(func(t tenor) bool { return t.unit == businessDays }) {
		g.find(market.Note, "surface-units", "its tenors are in business days, of which a year is taken to have %d", businessDaysInYear)
	}
	if has(func(t tenor) bool { return t.isMonth }) {
		g.find(market.Note, "surface-units", "an expiry that names only a month is taken as its third Friday: write the date if it is another")
	}
	return nil
}

// saidUnit returns the one among some units that the heading or else the file's text gives the tenors, or "".
func (g *Grid) saidUnit(headed unit, among ...unit) (said unit, err error) {
	if headed != "" {
		return headed, nil
	}
	for _, text := range g.texts.all {
		for _, m := range textUnit.FindAllStringSubmatch(text, -1) {
			u := unitOf(m[2])
			if m[1] != "" || !slices.Contains(among, u) {
				continue
			}
			if !ofTenors.MatchString(text) || cmp.Or(said, u) != u {
				return "", fmt.Errorf("%.80q leaves the unit of its tenors in doubt: write them as dates, or as 21BD, 3M or 1Y", text)
			}
			said = u
		}
	}
	return said, nil
}
