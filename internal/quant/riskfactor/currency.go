package riskfactor

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/base/currency"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// Codes returns those of a model's foreign currencies.
func Codes(m market.Model) (codes []string) {
	for _, c := range m.Currencies {
		codes = append(codes, c.Code)
	}
	return codes
}

// currencyOf returns nil for a code that is not among the model's foreign currencies.
func currencyOf(m market.Model, code string) *market.Currency {
	for i := range m.Currencies {
		if m.Currencies[i].Code == code {
			return &m.Currencies[i]
		}
	}
	return nil
}

// eachCurrency edits the named currencies, or else all.
func eachCurrency(m market.Model, codes []string, edit func(place) (repair string)) (_ market.Model, repairs []string) {
	m.Currencies = slices.Clone(m.Currencies)
	for i := range m.Currencies {
		if len(codes) > 0 && !slices.Contains(codes, m.Currencies[i].Code) {
			continue
		}
		if repair := edit(place{model: &m, currency: &m.Currencies[i]}); repair != "" {
			repairs = append(repairs, repair)
		}
	}
	return m, repairs
}

// checkNames refuses codes that would not name one row of the correlations each.
func checkNames(m market.Model) error {
	codes := Codes(m)
	for i, code := range codes {
		major, _ := market.Major(code)
		_, isSymbol := m.Asset(code)
		switch {
		case len(code) != 3 || !currency.IsThreeCapitals(major):
			return fmt.Errorf("currencies: %.60q is not a currency's code: write its three letters, such as USD", code)
		case code != major:
			return fmt.Errorf("currencies: %q is not an ISO code: write %s, with the price of one whole unit", code, major)
		case m.Foreign(code) == "":
			return fmt.Errorf("currencies: %s is the market's own currency: list only the others", code)
		case slices.Contains(codes[:i], code):
			return fmt.Errorf("currencies: %s is repeated: name each once", code)
		case isSymbol:
			return fmt.Errorf("asset %q: its symbol is also a currency's code, so a correlation could mean either: rename the asset", code)
		}
	}
	if m.RateModel == nil {
		return nil
	}
	if _, isSymbol := m.Asset(market.ShortRate); isSymbol {
		return fmt.Errorf("asset %q: in the correlations that is the name of the short rate: rename the asset", market.ShortRate)
	}
	return nil
}

func checkExchangeRate(at place, _ Bounds) error {
	if spot := at.currency.Spot; !vec.Finite(spot) || spot <= 0 {
		return fmt.Errorf("spot: %v is not a positive price: give that of one %s in the market's currency", spot, at.currency.Code)
	}
	return nil
}

func checkQuotedCurrency(at place, _ Bounds) error {
	if _, ok := at.model.Money(at.asset.Currency); !ok {
		return fmt.Errorf("currency: the market has no exchange rate and curve for %.60s: add it to the currencies, or correct the code",
			at.model.Foreign(at.asset.Currency))
	}
	return nil
}

// quotedCurrencyFigures counts a change of currency as a move from 0 to 1.
func quotedCurrencyFigures(from, to place, yield func(figure) bool) bool {
	if from.asset.Currency == to.asset.Currency {
		return true
	}
	const own = "the market's currency"
	part := fmt.Sprintf("change from %s to %s", cmp.Or(from.asset.Currency, own), cmp.Or(to.asset.Currency, own))
	return yield(figure{part: part, to: 1})
}
