package table

import (
	"cmp"
	"regexp"
	"strings"
	"unicode"

	"golang.org/x/text/currency"
)

// signs holds the currency signs that stand for one currency. A bare $ or ¥ stands for several.
var signs = map[string]string{
	"€": "EUR", "TEUR": "EUR", "£": "GBP", "₹": "INR", "₩": "KRW", "R$": "BRL",
	"US$": "USD", "C$": "CAD", "CA$": "CAD", "A$": "AUD", "AU$": "AUD", "HK$": "HKD", "NZ$": "NZD", "S$": "SGD",
}

// CurrencyIn returns the ISO code of the currency that text names, as in "€1,000", "1000 CHF" and "(EUR)", or else "".
func CurrencyIn(text string) string {
	if text == "" || isDigit(text[0]) && isDigit(text[len(text)-1]) {
		return ""
	}
	for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.Is(unicode.Sc, r) }) {
		if code := signs[word]; code != "" {
			return code
		}
		if _, err := currency.ParseISO(word); err == nil && word == strings.ToUpper(word) {
			return word
		}
	}
	return ""
}

// currencyHeading leaves out the currencies that are not the contract's, such as that of a report or a premium.
var currencyHeading = regexp.MustCompile(`^((trade|deal|contract|option|policy|pol|fund|account|strike|guarantee|value|underlying|` +
	`settlement|settle|payout|payoff|payment|local|iso|vertrags|handels|fonds) ?)?` +
	`(currency|ccy|cur|curr|crncy|denomination|devise|waehrung)( ?(code|cd|iso|id))?$`)

// namesCurrency reports whether a heading is that of a column of currencies, such as "Settlement Ccy".
func namesCurrency(heading string) bool {
	name, _, _ := strings.Cut(heading, "(")
	return currencyHeading.MatchString(HeadingWords(name))
}

// HeadingCurrency returns the code of the currency that a column's heading names in brackets, or else a register's title, or "".
func (t *Table) HeadingCurrency(col int) string {
	if col < 0 {
		return ""
	}
	if i := strings.IndexAny(t.bare[col], "(["); i > 0 {
		return cmp.Or(CurrencyIn(t.bare[col][i:]), t.currency)
	}
	return t.currency
}
