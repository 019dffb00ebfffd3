package swaptions

import (
	"regexp"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/input/volgrid"
)

const (
	expiryKey = "expiry"
	tenorKey  = "tenor"
	volKey    = "vol"
	strikeKey = "strike"
	dateKey   = "date"
)

var fields = []table.Field{
	{Key: expiryKey, Names: []string{
		"option expiry", "option tenor", "option term", "option maturity", "expiration", "option", "exp", "maturity",
		"expiry years", "expiry months",
	}},
	{Key: tenorKey, Names: []string{
		"swap tenor", "swap term", "swap length", "swap maturity", "underlying tenor", "tail", "swap", "term", "length",
		"tenor years", "tenor months",
	}},
	{Key: volKey, Names: []string{
		"normal vol", "normal volatility", "normal vol bp", "normal vol bps", "vol bp", "vol bps", "bp vol", "nvol", "atm vol", "atm normal vol",
		"implied vol", "implied volatility", "volatility", "vol pct", "mid", "quote", "value", "black vol", "lognormal vol",
	}},
	{Key: strikeKey, Names: []string{"strike offset", "offset", "strike spread", "offset bp", "strike offset bp"}},
	{Key: dateKey, Names: []string{"as of", "as of date", "valuation date", "quote date"}},
}

// keyOf returns the key of the field that a name stands for, or "".
func keyOf(name string) string {
	for _, field := range fields {
		if slices.ContainsFunc(append([]string{field.Key}, field.Names...), func(n string) bool { return table.Fold(n) == table.Fold(name) }) {
			return field.Key
		}
	}
	return ""
}

// longestTerm, in years, is past any swaption's expiry or tenor. A larger number is of months, or is a date.
const longestTerm = 60

var monthsWord = regexp.MustCompile(`\b(months?|mths?)\b`)

// years reads a period such as 6M, or a plain number of years, or of months if its heading says so.
func years(text, heading string) (float64, bool) {
	n, ok := volgrid.TenorYears(text, 0)
	if !ok {
		n, ok = table.ParseNumber(text)
		if monthsWord.MatchString(plain(heading)) {
			n /= 12
		}
	}
	return n, ok && n > 0 && n <= longestTerm && !strings.Contains(text, "%")
}

const periodAdvice = "is not an expiry or a tenor of up to 60 years: write it as 3M or 10Y"

// isAtTheMoney reports whether a strike's offset from the swap's rate is none.
func isAtTheMoney(offset string) bool {
	figure, _ := withoutBasisPoints(offset)
	n, ok := table.ParseNumber(figure)
	return ok && n == 0 || slices.Contains([]string{"atm", "atmf"}, table.Fold(offset))
}

var (
	expiryWord = regexp.MustCompile(`\b(option|opt|expir\w*|exp)\b`)
	swapWord   = regexp.MustCompile(`\b(swap|underlying|tail|tenors?)\b`)
	// optionTenor matches a name for the expiry that has a word for the swap in it.
	optionTenor = regexp.MustCompile(`\boption tenors?\b`)
)

// tenorsRunDown reports whether a matrix's corner names the swaps' tenors first, as in "Tenor \ Expiry".
// Without such words the matrix runs as the market's do, with an expiry in each row.
func tenorsRunDown(corner string) (down, isSaid bool) {
	corner = optionTenor.ReplaceAllString(plain(corner), "option")
	expiry, swap := expiryWord.FindStringIndex(corner), swapWord.FindStringIndex(corner)
	switch {
	case expiry != nil:
		return swap != nil && swap[0] < expiry[0], true
	case swap != nil && corner != "tenor" && corner != "tenors": // alone, that word serves for either
		return true, true
	}
	return false, false
}
