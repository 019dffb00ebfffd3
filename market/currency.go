package market

import (
	"slices"
	"strings"
)

// Currency is a currency other than the model's own. Its price is lognormal, and its rates are certain.
type Currency struct {
	// Code is its ISO 4217 code, such as USD.
	Code string `json:"code"`
	// Spot is the price of one unit in the model's currency.
	Spot float64   `json:"spot"`
	Rate RateCurve `json:"rate"`
	Vol  VolCurve  `json:"vol"`
}

// hundredths gives the currency of each unit that exchanges quote in hundredths. The case matters: GBP is pounds.
var hundredths = map[string]string{"GBp": "GBP", "GBX": "GBP", "GBx": "GBP", "ZAc": "ZAR", "ZAC": "ZAR", "ILA": "ILS"}

// Major returns the ISO code of the currency that a price is quoted in, and how much of it one quoted unit is.
// For pence, which are written GBp or GBX, that is GBP and 0.01.
func Major(quoted string) (code string, amount float64) {
	if code, ok := hundredths[quoted]; ok {
		return code, 0.01
	}
	return strings.ToUpper(quoted), 1
}

// Foreign returns the ISO code of a quoted currency, or "" if that is the model's own or a hundredth of it.
func (m Model) Foreign(quoted string) string {
	code, _ := Major(quoted)
	if own, _ := Major(m.Currency); code == own {
		return ""
	}
	return code
}

// Money returns a quoted currency as the model holds it, with the price of one quoted unit as its Spot.
// The model's own, which "" stands for, has no Code and no Vol. It reports false for one that the model lacks.
func (m Model) Money(quoted string) (Currency, bool) {
	if quoted == "" {
		return Currency{Spot: 1, Rate: m.Rate}, true
	}
	_, amount := Major(quoted)
	code := m.Foreign(quoted)
	if code == "" {
		_, own := Major(m.Currency)
		return Currency{Spot: amount / own, Rate: m.Rate}, true
	}
	i := slices.IndexFunc(m.Currencies, func(c Currency) bool { return c.Code == code })
	if i < 0 {
		return Currency{}, false
	}
	c := m.Currencies[i]
	c.Spot *= amount
	return c, true
}
