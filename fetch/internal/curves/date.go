package curves

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// statedDate is a date that stands outside a curve's rows.
type statedDate struct {
	date market.Date
	// by says what states it, as "its title" does.
	by string
	// overrule is set if a label states it, and says what to do if that misleads.
	overrule string
}

// remedy returns the clause that ends a refusal: how to overrule the label, or else usual.
func (d statedDate) remedy(usual string) string {
	if d.overrule == "" {
		return usual
	}
	return "; " + d.overrule
}

func (l label) dates(date market.Date) statedDate { return statedDate{date, l.String(), l.overrule()} }

const (
	monthPattern = `(?:jan|feb|m[aä]r|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])\pL*`
	yearPattern  = `(?:19|20)\d\d`
)

var (
	// dayInText finds 2026-08-21, 21.08.2026, 20260821, 21 Aug 2026 and August 21, 2026.
	dayInText = standingAlone(
		yearPattern+`[-./ ]\d\d?[-./ ]\d\d?`, `\d\d?[-./ ]\d\d?[-./ ]`+yearPattern, `\d\d?[./]\d\d?[./]\d\d`, `\d{8}`,
		`\d\d?(?:st|nd|rd|th)?[-. ]*`+monthPattern+`[-., ]*(?:`+yearPattern+`|\d\d)`,
		monthPattern+`[-. ]*\d\d?(?:st|nd|rd|th)?[-, ]+`+yearPattern,
	)
	// monthInText finds 2026-08, 202608 and August 2026.
	monthInText = standingAlone(yearPattern+`[- ]?(?:0[1-9]|1[0-2])`, monthPattern+`[-. ]*`+yearPattern)
	// asOf marks the label that gives the curve's own date, and printed one that gives the file's.
	asOf    = anyCase(`\b(as (of|at)|(curve|valuation|reference) date|stichtag|stand)\b`)
	printed = anyCase(`\b(print|download|export|generat|retriev|sav|updat)ed\b`)
	// notTheCurves matches the word that, in a name, comes before the date of something else.
	notTheCurves = anyCase(`(^|\PL)(v|ver|version|rev|revision|release|build|` +
		`method\pL*|model|template|since|from|until|to|by|matur\pL*)\PL*$`)
	yearInText = standingAlone(yearPattern)
	notDigit   = regexp.MustCompile(`\D+`)
	quarter    = anyCase(`(?:^|\PL)q([1-4])`)
	// serialDate finds a spreadsheet's day number, from 2009 to 2036, in the last cell of a title.
	serialDate = anyCase(`(?:^| )(4\d{4})$`)
)

func standingAlone(patterns ...string) *regexp.Regexp {
	return anyCase(`(?:^|\D)(` + strings.Join(patterns, "|") + `)(?:\D|$)`)
}

// dateText is the part of a label that may hold a date.
type dateText struct {
	label label
	text  string
}

// dateTexts sorts the labels by how surely a date in them is the curve's. Those that are marked as its own lead the plain ones.
func (c *curveTable) dateTexts() (plain, made, possible []dateText) {
	var marked []dateText
	for _, l := range c.labels() {
		text := l.wording()
		before := text
		for _, pattern := range []*regexp.Regexp{yearInText, monthInText, dayInText} {
			if at := pattern.FindStringSubmatchIndex(text); at != nil {
				before = text[:at[2]]
			}
		}
		isName := l.where == inFileName || l.where == inSheetName
		switch {
		case asOf.MatchString(text):
			marked = append(marked, dateText{l, text[asOf.FindStringIndex(text)[0]:]})
		case printed.MatchString(text):
			made = append(made, dateText{l, text})
		case !notTheCurves.MatchString(before) && (isName || endsInCurveName(before)):
			plain = append(plain, dateText{l, text})
		default:
			possible = append(possible, dateText{l, text})
		}
	}
	return append(marked, plain...), made, possible
}

// labelledDate returns the date that the labels plainly give to a curve whose rows have none, and otherwise warns of one that they may.
// The day on which the file was made counts only if there is no other.
func (c *curveTable) labelledDate() (statedDate, error) {
	plain, made, possible := c.dateTexts()
	for _, t := range plain {
		switch date, err := c.dayIn(t.text); {
		case err != nil:
			return statedDate{}, fmt.Errorf("%s: %s dates the curve %w; %s", c.Name, t.label, err, t.label.overrule())
		case c.alone && t.label.where == inFileName && date > c.valuation && weekdayBefore(date) <= c.valuation:
			possible = append(possible, t) // it may have been saved the next morning
		case !date.IsZero():
			return t.label.dates(date), nil
		}
	}
	for _, t := range plain {
		if date := c.monthIn(t.text); !date.IsZero() && !slices.Contains(possible, t) {
			return t.label.dates(date), nil
		}
	}
	// A curve is no newer than its file, but a file may be made after its day.
	for _, t := range made {
		if date, err := c.dayIn(t.text); err == nil && !date.IsZero() && date <= c.valuation {
			return t.label.dates(date), nil
		}
	}
	for _, t := range possible {
		day, err := c.dayIn(t.text)
		date, twoWays := cmp.Or(day, c.monthIn(t.text)), err != nil
		switch {
		case date == c.valuation || !date.IsZero() && !c.alone: // among several files, nothing else can choose
			return t.label.dates(date), nil
		case !date.IsZero() || twoWays:
			c.doubt(t.label, "is not of "+c.valuation.String())
			return statedDate{}, nil //nolint:nilerr // a date that may not be the curve's refuses nothing
		}
	}
	if i := slices.IndexFunc(plain, c.namesPastPeriod); i >= 0 {
		c.doubt(plain[i].label, "is older than "+c.valuation.String())
	}
	return statedDate{}, nil
}

// namesPastPeriod reports whether the last year in a label, or its quarter, ended before the valuation date.
func (c *curveTable) namesPastPeriod(t dateText) bool {
	last := ""
	for _, part := range notDigit.Split(t.text, -1) {
		if yearInText.MatchString(part) {
			last = max(last, part)
		}
	}
	year, _ := strconv.Atoi(last)
	months := 12
	if m := quarter.FindStringSubmatch(t.text); m != nil {
		months = 3 * int(m[1][0]-'0')
	}
	return year > 0 && market.NewDate(year, 1, 1).AddMonths(months) <= c.valuation
}

// startDate returns the first date in a column of effective dates, unless it gives some maturity two and so tells curves apart.
func (c *curveTable) startDate(col int) (first market.Date) {
	starts := map[string]market.Date{}
	for row, err := range c.Rows() {
		if err != nil {
			return 0
		}
		date, err := row.Date(col)
		if err != nil {
			continue
		}
		maturity := row.Text(c.Column("maturity"))
		if cmp.Or(starts[maturity], date) != date {
			return 0
		}
		starts[maturity], first = date, min(cmp.Or(first, date), date)
	}
	return first
}

// longestSpotLag is the most days from a swap's quote to its start: two working days, over Easter.
const longestSpotLag = 6

// findDate settles what dates the curve. It returns the column, of the layout's choice, or -1 if the date stands outside the rows.
func (c *curveTable) findDate(col int) (_ int, err error) {
	if col >= 0 && col == c.columnOf(curveDateField) {
		column := label{"its column", c.Header[col]}
		var start market.Date
		if table.Fold(column.text) == "effectivedate" {
			start = c.startDate(col)
		}
		if !c.alone || start <= c.valuation || start > c.valuation.AddDays(longestSpotLag) {
			if c.dated = column.dates(start); start.IsZero() {
				return col, nil
			}
			return -1, nil
		}
		c.doubt(column, "is of "+start.String()+", unless that is when its instruments start")
		col = -1
	}
	if col < 0 && c.dated.date.IsZero() {
		c.dated, err = c.labelledDate()
	}
	return col, err
}

// dayIn returns the first date in text, or zero.
func (c *curveTable) dayIn(text string) (market.Date, error) {
	if m := serialDate.FindStringSubmatch(text); m != nil && c.sheet.name != "" {
		days, err := strconv.Atoi(m[1])
		return market.NewDate(1899, 12, 30).AddDays(days), err
	}
	for _, m := range dayInText.FindAllStringSubmatch(text, -1) {
		text := m[1]
		if date, ok := table.ParseDate(text); ok {
			return date, nil
		}
		parts := notWord.Split(text, -1)
		if len(parts) == 1 && len(text) == len("21082026") {
			parts = []string{text[:2], text[2:4], text[4:]}
		}
		if len(parts) != 3 {
			continue
		}
		// With points between its parts, a date has the day first.
		dayFirst, isDayFirst := dottedDate(parts[0], parts[1], parts[2])
		monthFirst, isMonthFirst := dottedDate(parts[1], parts[0], parts[2])
		switch order := c.options.Table.DateOrder; {
		case isDayFirst && (!isMonthFirst || order == "dmy" || order != "mdy" && dayFirst == c.valuation):
			return dayFirst, nil
		case isMonthFirst && (!isDayFirst || order == "mdy" || monthFirst == c.valuation):
			return monthFirst, nil
		case isDayFirst:
			return 0, fmt.Errorf("%s, with the day or the month first: set market.date_order to dmy or mdy", text)
		}
	}
	return 0, nil
}

// dottedDate reads a date with the day first, and refuses one that exists only the other way round.
func dottedDate(day, month, year string) (market.Date, bool) {
	date, ok := table.ParseDate(day + "." + month + "." + year)
	n, _ := strconv.Atoi(day)
	return date, ok && date.Time().Day() == n && (len(year) == 2 || strings.HasPrefix(year, "19") || strings.HasPrefix(year, "20"))
}

// monthIn returns the day of the month in text that is nearest to the valuation date. The month that is under way gives zero.
func (c *curveTable) monthIn(text string) market.Date {
	m := monthInText.FindStringSubmatch(text)
	if m == nil {
		return 0
	}
	first, ok := table.ParseDate("1 " + m[1])
	if digits := notWord.ReplaceAllString(m[1], ""); digits[0] <= '9' {
		first, ok = table.ParseDate(digits + "01")
	}
	if !ok {
		return 0
	}
	last := market.DateOf(first.Time().AddDate(0, 1, -1))
	if c.valuation >= first && c.valuation < last {
		return 0
	}
	return min(max(c.valuation, first), last)
}
