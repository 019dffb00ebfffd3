package curves

import (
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
}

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
	printed = anyCase(`\b(print|download|export|creat|generat|retriev|sav|updat)ed\b|copyright|©`)
	// serialDate finds a spreadsheet's day number, from 2009 to 2036, in the last cell of a title.
	serialDate = anyCase(`(?:^| )(4\d{4})$`)
)

func standingAlone(patterns ...string) *regexp.Regexp {
	return anyCase(`(?:^|\D)(` + strings.Join(patterns, "|") + `)(?:\D|$)`)
}

// labelledDate returns the date in the labels of a curve whose rows have none. One that is marked as the curve's comes first,
// then the nearest; the day on which the file was made counts only if there is no other.
func (c *curveTable) labelledDate() (statedDate, error) {
	var marked, plain, made []label
	for _, l := range c.labels() {
		switch l.text = strings.ReplaceAll(l.text, "_", " "); {
		case asOf.MatchString(l.text):
			l.text = l.text[asOf.FindStringIndex(l.text)[0]:]
			marked = append(marked, l)
		case printed.MatchString(l.text):
			made = append(made, l)
		default:
			plain = append(plain, l)
		}
	}
	labels := slices.Concat(marked, plain)
	for _, l := range labels {
		if date, err := c.dayIn(l); err != nil || !date.IsZero() {
			return statedDate{date, l.where}, err
		}
	}
	for _, l := range labels {
		if date := c.monthIn(l.text); !date.IsZero() {
			return statedDate{date, l.where}, nil
		}
	}
	// A curve is no newer than its file, but a file may be made after its day.
	for _, l := range made {
		if date, err := c.dayIn(l); err == nil && !date.IsZero() && date <= c.valuation {
			return statedDate{date, l.where}, nil
		}
	}
	return statedDate{}, nil
}

// dayIn returns the first date in a label, or zero.
func (c *curveTable) dayIn(l label) (market.Date, error) {
	if m := serialDate.FindStringSubmatch(l.text); m != nil && c.sheet.name != "" {
		days, err := strconv.Atoi(m[1])
		return market.NewDate(1899, 12, 30).AddDays(days), err
	}
	for _, m := range dayInText.FindAllStringSubmatch(l.text, -1) {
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
			return 0, fmt.Errorf("%s: %s dates the curve %s, with the day or the month first: set market.date_order to dmy or mdy",
				c.Name, l.where, text)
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
