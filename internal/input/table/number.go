package table

import (
	"math"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/currency"
)

// The decimal marks.
const (
	point = "point"
	comma = "comma"
)

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// plainNumber is the fast path: digits with at most a point that cannot be a thousands mark.
func plainNumber(s string) (float64, bool) {
	dot := -1
	for i := range len(s) {
		if c := s[i]; c == '.' && dot < 0 {
			dot = i
		} else if !isDigit(c) {
			return 0, false
		}
	}
	if dot > 0 && dot <= 3 && len(s)-dot == 4 && s[0] != '0' {
		return 0, false
	}
	v, err := strconv.ParseFloat(s, 64)
	return v, err == nil
}

// number is a cell's figures, before its decimal mark is known.
type number struct {
	figures           string // digits and marks
	exponent          int
	negative, percent bool
	// byPoint and byComma say with which decimal marks the figures make sense.
	byPoint, byComma bool
}

// scanNumber takes the sign, currency, percent sign and exponent off s.
func scanNumber(s string) (n number, ok bool) {
	if bare(s) {
		return number{figures: s, byPoint: wellGrouped(s, '.'), byComma: wellGrouped(s, ',')}.checked()
	}
	s = narrow(s)
	first, last := strings.IndexAny(s, "0123456789"), strings.LastIndexAny(s, "0123456789")
	if first < 0 {
		return n, false
	}
	if first > 0 && (s[first-1] == '.' || s[first-1] == ',') {
		first--
	}
	before, after := s[:first], s[last+1:]
	n.figures = s[first : last+1]
	if after == "." || after == ",-" || after == ".-" {
		after = ""
	}
	if (before != "" || after != "") && !n.scanAffixes(before, after) {
		return n, false
	}
	if i := strings.IndexAny(n.figures, "eE"); i >= 0 {
		e, err := strconv.ParseInt(n.figures[i+1:], 10, 16)
		if err != nil {
			return n, false
		}
		n.figures, n.exponent = n.figures[:i], int(e)
		// Scientific notation has no thousands marks.
		n.byPoint = !strings.Contains(n.figures, ",") && strings.Count(n.figures, ".") < 2 && wellGrouped(n.figures, '.')
		n.byComma = !strings.Contains(n.figures, ".") && strings.Count(n.figures, ",") < 2 && wellGrouped(n.figures, ',')
		return n.checked()
	}
	n.byPoint, n.byComma = wellGrouped(n.figures, '.'), wellGrouped(n.figures, ',')
	return n.checked()
}

func (n number) checked() (number, bool) { return n, n.byPoint || n.byComma }

// bare reports whether s holds only digits and marks, and ends in a digit.
func bare(s string) bool {
	for i := range len(s) {
		if c := s[i]; !isDigit(c) && c != '.' && c != ',' {
			return false
		}
	}
	return s != "" && isDigit(s[len(s)-1])
}

// scanAffixes reads what stands before and after the figures.
func (n *number) scanAffixes(before, after string) bool {
	signs := 0
	if strings.Contains(before, "(") && strings.Contains(after, ")") {
		before, after = strings.Replace(before, "(", "", 1), strings.Replace(after, ")", "", 1)
		n.negative, signs = true, 1
	}
	after, n.percent = strings.CutSuffix(strings.TrimSpace(after), "%")
	symbol := false
	code := strings.Map(func(r rune) rune {
		switch {
		case r == '-' || r == '−' || r == '–':
			n.negative = true
			signs++
		case r == '+':
			signs++
		case unicode.Is(unicode.Sc, r):
			symbol = true
		case !unicode.IsSpace(r):
			return r
		}
		return -1
	}, strings.TrimPrefix(before, "'")+after)
	switch {
	case signs > 1:
		return false
	case code == "" || code == "R" && after == "":
		return true
	case symbol && len(code) <= 2 && strings.Contains(before, code): // US$, C$
		return true
	}
	_, err := currency.ParseISO(code)
	return err == nil && code == strings.ToUpper(code)
}

// wellGrouped reports whether figures is a number with the given decimal mark,
// its whole part in groups of three or in the Indian way (12,34,567).
func wellGrouped(figures string, mark byte) bool {
	whole, fraction := figures, ""
	if i := strings.IndexByte(figures, mark); i >= 0 {
		whole, fraction = figures[:i], figures[i+1:]
	}
	for i := range len(fraction) {
		if !isDigit(fraction[i]) {
			return false
		}
	}
	var separator rune
	groups, run := 0, 0
	for _, r := range whole {
		switch {
		case '0' <= r && r <= '9':
			run++
			continue
		case r != '.' && r != ',' && r != '\'' && r != '’' && r != '_' && !unicode.IsSpace(r),
			groups == 0 && (run == 0 || run > 3 || whole[0] == '0'),
			groups > 0 && (r != separator || run != 3 && (run != 2 || r != ',')):
			return false
		}
		separator, run = r, 0
		groups++
	}
	return groups == 0 && len(figures) > 0 || run == 3
}

// marked reports whether the figures hold a point or a comma.
func (n number) marked() bool {
	return strings.IndexByte(n.figures, '.') >= 0 || strings.IndexByte(n.figures, ',') >= 0
}

func (n number) value(mark string) (float64, bool) {
	decimal := byte('.')
	if mark == comma {
		decimal = ','
	}
	text := make([]byte, 0, 32)
	for i := range len(n.figures) {
		if c := n.figures[i]; isDigit(c) {
			text = append(text, c)
		} else if c == decimal {
			text = append(text, '.')
		}
	}
	// Moving the exponent rounds once, so 3.72% has the same bits as 0.0372.
	exponent := n.exponent
	if n.percent {
		exponent -= 2
	}
	if exponent != 0 {
		text = strconv.AppendInt(append(text, 'e'), int64(exponent), 10)
	}
	v, err := strconv.ParseFloat(string(text), 64)
	if n.negative && v != 0 {
		v = -v
	}
	return v, err == nil && !math.IsInf(v, 0)
}

// ParseNumber reads a number that stands outside any column, as in a title or
// a heading. Where either mark could be the decimal one, it is the point.
func ParseNumber(s string) (float64, bool) {
	n, ok := scanNumber(s)
	if !ok {
		return 0, false
	}
	if n.byPoint {
		return n.value(point)
	}
	return n.value(comma)
}
