package volgrid

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// A tenor is a vol's time to expiry.
type tenor struct {
	years  float64
	form   form
	expiry market.Date // if it is dated
}

// form says how a tenor is written.
type form int

const (
	withUnit form = iota // 3M, or 3 under a heading of months
	dated
	bare // a number, which is taken as years
)

const unitWords = `d|days?|tage?|w|wks?|weeks?|wochen?|m|mos?|mths?|months?|monate?|y|yrs?|years?|j|jahre?`

var (
	period      = regexp.MustCompile(`(?i)^(\d+(?:[.,]\d+)?)[ _-]*(` + unitWords + `)\.?(?: *(\d+) *m)?$`)
	headingUnit = regexp.MustCompile(`(?i)(?:^|[^a-z])(days|dte|tage|weeks|wochen|months|monate|years?|yrs|jahre)(?:$|[^a-z])|\((d|m|y)\)`)
	atTheMoney  = regexp.MustCompile(`(?i)^(atm|at[ -]the[ -]money|atms|atm spot|spot atm)( *vol)?( *\(100 *%\))?$`)
	atForward   = regexp.MustCompile(`(?i)^(atm[ -]?(f|fwd|forward)|at[ -]the[ -]forward)( *vol)?$`)
	// delta matches 25DP, 25P, 25 delta, 10d call, P25, 25RR and the like. 25D alone is a tenor.
	delta = regexp.MustCompile(`(?i)delta|Δ|^[+-]?\d+(\.\d+)? *%? *d? *(p|c|put|call|rr|bf|fly|str)$|^(p|c|put|call|rr|bf) *\d+ *d?$`)
)

func anyCase(pattern string) *regexp.Regexp { return regexp.MustCompile("(?i)" + pattern) }

func isOvernight(text string) bool {
	return table.Fold(text) == "on" || table.Fold(text) == "overnight"
}

// readTenor reads a period, a date or a number, whose unit the heading may give.
func readTenor(row *table.Row, col int, heading string, date market.Date) (tenor, error) {
	text := row.Text(col)
	if isOvernight(text) {
		text = "1D"
	}
	if m := period.FindStringSubmatch(text); m != nil {
		n, _ := strconv.ParseFloat(strings.Replace(m[1], ",", ".", 1), 64)
		unit := m[2]
		if months, err := strconv.ParseFloat(m[3], 64); err == nil {
			if !strings.ContainsAny(unit[:1], "yYjJ") {
				return tenor{}, row.Errorf(col, "%.40q is not a tenor: write it as 10D, 2W, 18M or 1Y6M", text)
			}
			n, unit = 12*n+months, "m"
		}
		return tenor{years: yearsOf(n, unit, date)}, nil
	}
	if n, isNumber := table.ParseNumber(text); !isNumber || n >= leastDayNumber {
		expiry, err := row.Date(col)
		if err != nil && !isNumber && !strings.ContainsAny(text, "/.") {
			err = row.Errorf(col, "%.40q is not a tenor or a date: write it as 2W, 3M, 1Y or YYYY-MM-DD", text)
		}
		return tenor{years: date.YearsTo(expiry), form: dated, expiry: expiry}, err
	}
	n, err := row.Number(col)
	if m := headingUnit.FindStringSubmatch(heading); m != nil {
		if unit := m[1] + m[2]; !strings.ContainsAny(unit[:1], "yYjJ") {
			return tenor{years: yearsOf(n, unit, date)}, err
		}
		return tenor{years: n}, err
	}
	return tenor{years: n, form: bare}, err
}

// leastDayNumber is that of 1982 in a spreadsheet. A smaller number is no date.
const leastDayNumber = 30_000

// yearsOf converts n of the unit that starts with the same letter. Whole months end on the same day of a later month, as a broker's do.
func yearsOf(n float64, unit string, date market.Date) float64 {
	const mostMonths = 12_000
	switch strings.ToLower(unit)[0] {
	case 'd', 't':
		return n / 365
	case 'w':
		return 7 * n / 365
	case 'y', 'j':
		n *= 12
	}
	if n <= mostMonths && n == float64(int(n)) {
		return date.YearsTo(date.AddMonths(int(n)))
	}
	return n / 12
}

// A level is a strike or a moneyness, as it is written.
type level struct {
	value float64
	kind  levelKind
}

type levelKind int

const (
	plain   levelKind = iota // a number, which the whole grid must explain
	percent                  // a number with the sign, held as a fraction
	atm
	atmForward
)

const noDeltas = "a grid by delta is not read, since deltas have many conventions: give it by strike or by moneyness"

func readLevel(row *table.Row, col int) (level, error) {
	text := row.Text(col)
	switch {
	case atTheMoney.MatchString(text):
		return level{1, atm}, nil
	case atForward.MatchString(text):
		return level{1, atmForward}, nil
	case delta.MatchString(text), period.MatchString(text) && strings.HasSuffix(strings.ToLower(text), "d"):
		return level{}, row.Errorf(col, "%.40q is a delta, and %s", text, noDeltas)
	}
	value, err := row.Number(col)
	switch {
	case err != nil:
		return level{}, err
	case value <= 0 || strings.HasPrefix(text, "+"):
		return level{}, row.Errorf(col, "%.40q is no strike, and a distance from the money is not read: write 10%% below it as 90%%", text)
	case strings.Contains(text, "%"):
		return level{value, percent}, nil
	}
	return level{value, plain}, nil
}

// A look says what a label could be, judged by itself.
type look struct{ tenor, level bool }

// numericDate matches a date whose order its neighbours may have to settle.
var numericDate = regexp.MustCompile(`^\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}\b`)

func lookOf(text string) look {
	if atTheMoney.MatchString(text) || atForward.MatchString(text) || delta.MatchString(text) && strings.ContainsAny(text, "0123456789") {
		return look{level: true}
	}
	if period.MatchString(text) || isOvernight(text) || numericDate.MatchString(text) {
		return look{tenor: true}
	}
	if _, isNumber := table.ParseNumber(text); isNumber {
		return look{tenor: !strings.Contains(text, "%"), level: true}
	}
	_, isDate := table.ParseDate(text)
	return look{tenor: isDate}
}

func (l look) isLabel() bool { return l.tenor || l.level }
