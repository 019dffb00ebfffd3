// Package currency tells an exchange rate that was written upside down, or in the wrong unit, from a plausible one.
package currency

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/market"
)

// span is a range of exchange rates, with both of its ends.
type span struct{ low, high float64 }

func (s span) holds(rate float64) bool { return s.low <= rate && rate <= s.high }

// over returns the range of a ratio.
func (s span) over(t span) span { return span{s.low / t.high, s.high / t.low} }

// usual gives the units of each currency that a dollar and a euro have bought since 1999, rounded outwards.
// Both are needed, since the pound has never been worth less than a euro, which their dollar ranges do not show.
// The ranges are coarse on purpose: a rate is doubted only if it is outside its range and a slip would explain it.
var usual = map[string]struct{ dollar, euro span }{
	"USD": {span{1, 1}, span{0.8, 1.65}},
	"EUR": {span{0.6, 1.25}, span{1, 1}},
	"GBP": {span{0.45, 1}, span{0.55, 1}},
	"CHF": {span{0.65, 1.85}, span{0.8, 1.7}},
	"JPY": {span{70, 200}, span{85, 230}},
	"CAD": {span{0.9, 1.7}, span{1.15, 1.9}},
	"AUD": {span{0.9, 2.1}, span{1.1, 2.2}},
	"NZD": {span{1.1, 2.6}, span{1.3, 2.6}},
	"SGD": {span{1.1, 1.9}, span{1.3, 2.3}},
	"HKD": {span{7, 8.5}, span{6, 13}},
	"CNY": {span{5.5, 9}, span{6, 12}},
	"SEK": {span{5.5, 13}, span{8, 14}},
	"NOK": {span{4.5, 13}, span{7, 14}},
	"DKK": {span{4.5, 9.5}, span{7, 8}},
	"ISK": {span{55, 170}, span{65, 320}},
	"PLN": {span{2, 5.5}, span{3, 5.5}},
	"CZK": {span{14, 45}, span{22, 40}},
	"HUF": {span{140, 480}, span{220, 470}},
	"RON": {span{1.1, 6}, span{1.2, 6.5}},
	"ILS": {span{2.5, 5.2}, span{3, 6.2}},
	"ZAR": {span{5.5, 25}, span{6, 28}},
	"MXN": {span{8.5, 28}, span{7.5, 30}},
	"BRL": {span{1.2, 7.5}, span{1.3, 8.5}},
	"INR": {span{38, 120}, span{38, 140}},
	"KRW": {span{850, 1800}, span{900, 2200}},
	"TWD": {span{26, 37}, span{26, 52}},
	"THB": {span{27, 48}, span{32, 55}},
	"MYR": {span{2.8, 5.2}, span{3, 5.6}},
	"PHP": {span{37, 70}, span{35, 85}},
	"IDR": {span{6500, 21000}, span{6500, 25000}},
}

// The euro was worth less than 0.95 dollars only until 2002, so a rate with a later date can be held to more.
const (
	firstYear, strongEuroYear = 1999, 2003
	weakestEuroSince          = 0.92
)

// priceRange returns the usual price, from a year on, of one unit of code in another currency.
func priceRange(year int, code, in string) (span, bool) {
	one, knownOne := usual[code]
	other, knownOther := usual[in]
	if !knownOne || !knownOther || year < firstYear {
		return span{}, false
	}
	byDollar, byEuro := other.dollar.over(one.dollar), other.euro.over(one.euro)
	s := span{max(byDollar.low, byEuro.low), min(byDollar.high, byEuro.high)}
	switch {
	case year < strongEuroYear:
	case code == "EUR" && in == "USD":
		s.low = weakestEuroSince
	case code == "USD" && in == "EUR":
		s.high = 1 / weakestEuroSince
	}
	return s, true
}

// Inverts reports whether price is plainly one over a known price of about the same day, and not that price itself.
func Inverts(price, known float64) bool {
	const leastGap, nearer = 0.04, 4 // few days move a large currency by that much, and none has moved one to its reciprocal
	gap := math.Abs(math.Log(price / known))
	return gap > leastGap && nearer*math.Abs(math.Log(price*known)) < gap
}

// Check returns an error if price, that of one unit of code in another currency, is outside its usual range, and would be inside
// it if inverted or scaled by 100. It can tell 1.17 euros for a dollar from 0.855, though not 1.05 from 0.952. A zero date is a recent one.
// A price of exactly 1 passes, since examples are often scaled to it. The caller adds the place, and the way to overrule it.
func Check(date market.Date, code, in string, price float64) error {
	year := strongEuroYear
	if !date.IsZero() {
		year = date.Time().Year()
	}
	s, known := priceRange(year, code, in)
	if !known || price == 1 || s.holds(price) {
		return nil
	}
	slips := []struct {
		looks string
		meant float64
	}{
		{"inverted", 1 / price},
		{"100 times too large", price / 100},
		{"100 times too small", price * 100},
		{"inverted, and out by a factor of 100", 100 / price},
		{"inverted, and out by a factor of 100", 0.01 / price},
	}
	for _, slip := range slips {
		if s.holds(slip.meant) {
			return fmt.Errorf("a price of %.6g %s for one %s looks %s: it is usually between %.3g and %.3g, so %.6g may be meant",
				price, in, code, slip.looks, s.low, s.high, slip.meant)
		}
	}
	return nil
}

// dollarSigned lists the currencies that are written with a bare $ at home.
var dollarSigned = []string{"USD", "CAD", "AUD", "NZD", "SGD", "HKD", "TWD", "MXN", "BRL", "ARS", "CLP", "COP", "UYU", "JMD", "BMD", "KYD", "TTD"}

// UsesDollarSign reports whether a bare $ may mean the currency with an ISO code.
func UsesDollarSign(code string) bool { return slices.Contains(dollarSigned, code) }

// IsThreeCapitals reports whether text is spelt as an ISO code is. It may be of a currency that is made up.
func IsThreeCapitals(text string) bool {
	return len(text) == 3 && !strings.ContainsFunc(text, func(r rune) bool { return r < 'A' || r > 'Z' })
}
