package table

import (
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/pannier-go/pannier/market"
)

// The orders of a date's parts.
const (
	dmy = "dmy"
	mdy = "mdy"
	ymd = "ymd"
)

// isoDate is the fast path: YYYY-MM-DD, alone or before a time.
func isoDate(s string) (market.Date, bool) {
	if len(s) < 10 || s[4] != '-' || s[7] != '-' {
		return 0, false
	}
	if len(s) > 10 && (len(s) < 14 || s[10] != 'T' && s[10] != ' ' || s[13] != ':') {
		return 0, false
	}
	return civil(digits(s[:4]), digits(s[5:7]), digits(s[8:10]))
}

// digits returns the value of a short run of digits, or -1.
func digits(s string) int {
	v := 0
	for i := range len(s) {
		if !isDigit(s[i]) {
			return -1
		}
		v = v*10 + int(s[i]-'0')
	}
	return v
}

func civil(year, month, day int) (market.Date, bool) {
	if year < 1800 || year > 2400 || month < 1 || month > 12 || day < 1 || day > 31 {
		return 0, false
	}
	d := market.NewDate(year, time.Month(month), day)
	return d, day <= 28 || d < market.NewDate(year, time.Month(month+1), 1)
}

// countedDate reads YYYYMMDD, a spreadsheet's day number, or Unix time in seconds or milliseconds.
func countedDate(s string, epoch1904 bool) (market.Date, bool) {
	if len(s) < 5 || digits(s[:5]) < 0 {
		return 0, false
	}
	whole, fraction := s, ""
	if i := strings.IndexAny(s, ".,"); i >= 0 {
		whole, fraction = s[:i], s[i+1:]
	}
	n, err := strconv.ParseUint(whole, 10, 63)
	if err != nil || strings.Trim(fraction, "0123456789") != "" {
		return 0, false
	}
	switch {
	case len(whole) == 5 && n >= 10000:
		return DayNumber(int(n), epoch1904), true
	case len(whole) == 8:
		return civil(digits(whole[:4]), digits(whole[4:6]), digits(whole[6:]))
	case len(whole) == 9 || len(whole) == 10:
		return market.DateOf(time.Unix(int64(n), 0).UTC()), true
	case len(whole) == 12 && whole[0] > '2' || len(whole) == 13:
		return market.DateOf(time.UnixMilli(int64(n)).UTC()), true
	}
	return 0, false
}

// DayNumber returns the date that a spreadsheet holds as n.
func DayNumber(n int, epoch1904 bool) market.Date {
	if epoch1904 {
		return market.NewDate(1904, 1, 1).AddDays(n)
	}
	return market.NewDate(1899, 12, 30).AddDays(n)
}

// dateParts is a date's three numbers as written.
type dateParts struct {
	n [3]int
	// order is set where the spelling settles it: a month's name or a year that comes first.
	order string
	// short is set for a year of two digits, and dotted for 21.08.2026.
	short, dotted bool
}

// clock matches a time of day with its zone.
var clock = regexp.MustCompile(`(?i)(T|\s+|,\s*|\s+at\s+|\s+um\s+)(\d\d?:\d\d(:\d\d([.,]\d+)?)?|\d{6}(Z|\b))\s*([ap]\.?m\.?|Uhr)?\s*(Z|UTC|GMT|[A-Z]{1,3}T|MES?Z)?\s*([+-]\d\d?(:?\d\d)?)?`)

var months = func() map[string]int {
	m := map[string]int{}
	for i, names := range []string{
		"jan january januar janner jaen jaenner", "feb february februar", "mar march maerz maer mrz marz", "apr april", "may mai", "jun june juni",
		"jul july juli", "aug august", "sep sept september", "oct october okt oktober", "nov november", "dec december dez dezember",
	} {
		for name := range strings.FieldsSeq(names) {
			m[name] = i + 1
		}
	}
	return m
}()

// fillers are the words that a date may hold beside its month.
const fillers = " st nd rd th of the den 年 月 日 mon tue tues wed thu thur thurs fri sat sun monday tuesday wednesday thursday friday saturday sunday" +
	" mo di mi do fr sa so montag dienstag mittwoch donnerstag freitag samstag sonnabend sonntag "

// numericDate is the fast path for 21.08.2026 and 8/21/2026.
func numericDate(s string) (p dateParts, ok bool) {
	year := len(s) - len("2026")
	if year < len("1.1.") || year > len("21.08.") || s[year-1] != '.' && s[year-1] != '/' {
		return p, false
	}
	first, second, _ := strings.Cut(s[:year-1], s[year-1:year])
	p.n, p.dotted = [3]int{digits(first), digits(second), digits(s[year:])}, s[year-1] == '.'
	return p, p.n[0] > 0 && p.n[1] > 0 && p.n[2] > 0 && len(first) <= 2 && len(second) <= 2
}

func scanDate(s string) (p dateParts, ok bool) {
	if p, ok := numericDate(s); ok {
		return p, true
	}
	if s = narrow(s); strings.ContainsAny(s, ":T") {
		s = clock.ReplaceAllString(s, " ")
	}
	numbers, month, monthAt, ok := dateWords(s)
	if !ok {
		return p, false
	}
	if len(numbers) == 1 && len(numbers[0]) == 8 && month == 0 {
		numbers = []string{numbers[0][:4], numbers[0][4:6], numbers[0][6:]}
	}
	switch {
	case month > 0 && len(numbers) == 2 && len(numbers[0]) == 4 && monthAt == 1:
		p.n, p.order = [3]int{digits(numbers[0]), month, digits(numbers[1])}, ymd
		return p, len(numbers[1]) <= 2
	case month > 0 && len(numbers) == 2 && monthAt < 2:
		p.n, p.order = [3]int{digits(numbers[0]), month, digits(numbers[1])}, dmy
	case month > 0 || len(numbers) != 3 || len(numbers[1]) > 2:
		return p, false
	case len(numbers[0]) == 4:
		p.n, p.order = [3]int{digits(numbers[0]), digits(numbers[1]), digits(numbers[2])}, ymd
		return p, len(numbers[2]) <= 2
	default:
		p.n, p.dotted = [3]int{digits(numbers[0]), digits(numbers[1]), digits(numbers[2])}, strings.Count(s, ".") >= 2
	}
	year := numbers[len(numbers)-1]
	p.short = len(year) == 2
	return p, len(numbers[0]) <= 2 && (p.short || len(year) == 4)
}

// dateWords splits s into runs of digits and at most one month's name, which follows monthAt of them.
func dateWords(s string) (numbers []string, month, monthAt int, ok bool) {
	numbers = make([]string, 0, 3)
	for s != "" {
		s = strings.TrimLeft(s, " \u00a0\u202f-–/.,'")
		end := strings.IndexFunc(s, func(r rune) bool { return r < '0' || r > '9' })
		if end == 0 {
			end = strings.IndexFunc(s, func(r rune) bool { return !unicode.IsLetter(r) })
		}
		if end < 0 {
			end = len(s)
		}
		word := s[:end]
		switch {
		case s == "":
		case word == "" || len(numbers) > 3:
			return nil, 0, 0, false
		case isDigit(word[0]):
			numbers = append(numbers, word)
		case month == 0 && months[Fold(word)] > 0:
			month, monthAt = months[Fold(word)], len(numbers)
		case !strings.Contains(fillers, " "+Fold(word)+" "):
			return nil, 0, 0, false
		}
		s = s[end:]
	}
	return numbers, month, monthAt, true
}

func (p dateParts) date(order string) (market.Date, bool) {
	day, month, year := p.n[0], p.n[1], p.n[2]
	switch order {
	case mdy:
		day, month = month, day
	case ymd:
		day, year = year, day
	}
	if p.short {
		// Closes reach back to the 1980s; maturities reach fifty years on.
		if year += 2000; year >= 2080 {
			year -= 100
		}
	}
	return civil(year, month, day)
}

// ParseDate reads a date that stands outside any column, as in a title, if it can be read only one way.
func ParseDate(s string) (market.Date, bool) {
	p, ok := scanDate(s)
	if !ok {
		return 0, false
	}
	if p.order != "" {
		return p.date(p.order)
	}
	dayFirst, okDay := p.date(dmy)
	monthFirst, okMonth := p.date(mdy)
	if okDay && (!okMonth || p.dotted || dayFirst == monthFirst) {
		return dayFirst, true
	}
	return monthFirst, okMonth && !okDay
}

// isData reports whether a cell is a number or a date.
func isData(cell string) bool {
	if _, ok := scanNumber(cell); ok {
		return true
	}
	_, ok := scanDate(cell)
	return ok
}
