package volgrid

import (
	"regexp"
	"strings"

	"github.com/pannier-go/pannier/internal/input/table"
)

var (
	atTheMoney    = regexp.MustCompile(`(?i)^(atm|at[ -]the[ -]money|atms|atm spot|spot atm)( *vol)?( *\(100 *%\))?$`)
	atForward     = regexp.MustCompile(`(?i)^(atm[ -]?(f|fwd|forward)|at[ -]the[ -]forward)( *vol)?$`)
	atTheMoneyVol = anyCase(` *vol`)
	// delta matches 25DP, 25P, 25 delta, 10d call, P25, 25RR and the like. 25D alone is a tenor.
	delta = regexp.MustCompile(`(?i)delta|[Δ∆]|^[+-]?\d+(\.\d+)? *%? *d? *(p|c|put|call|rr|bf|fly|str)$|^(p|c|put|call|rr|bf) *\d+ *d?$`)
)

func anyCase(pattern string) *regexp.Regexp { return regexp.MustCompile("(?i)" + pattern) }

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
	shown := text + row.FormatWords(col)
	switch {
	case atTheMoney.MatchString(text):
		return level{1, atm}, nil
	case atForward.MatchString(text):
		return level{1, atmForward}, nil
	case delta.MatchString(shown), period.MatchString(shown) && strings.HasSuffix(strings.ToLower(shown), "d"):
		return level{}, row.Errorf(col, "%.40q is a delta, and %s", shown, noDeltas)
	}
	value, err := row.Number(col)
	switch {
	case err != nil:
		return level{}, err
	case value <= 0 || strings.HasPrefix(text, "+"):
		return level{}, row.Errorf(col, "%.40q is no strike, and a distance from the money is not read: write 10%% below it as 90%%", text)
	case strings.Contains(text, "%"), row.ShownInPercent(col):
		return level{value, percent}, nil
	case strings.Contains(shown, "%"):
		return level{value / 100, percent}, nil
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
	if _, isMonth := parseMonth(text); isMonth || period.MatchString(text) || isOvernight(text) || numericDate.MatchString(text) {
		return look{tenor: true}
	}
	if _, isNumber := table.ParseNumber(text); isNumber {
		return look{tenor: !strings.Contains(text, "%"), level: true}
	}
	_, isDate := table.ParseDate(text)
	return look{tenor: isDate}
}

func (l look) isLabel() bool { return l.tenor || l.level }
