package valuation

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// exchangeRate returns the price of one unit of the currency that a trade pays in. It is 0 for
// the model's own, and for one that the model lacks if the trade has nothing left to convert.
func exchangeRate(r resolve.Resolved, m market.Model) (float64, error) {
	currency := r.Contract.Currency
	if currency == "" {
		return 0, nil
	}
	money, ok := m.Money(currency)
	if !ok && (!r.Ended() || r.Due != 0) {
		return 0, fmt.Errorf("it pays in %s, and the market has no exchange rate for that: supply one, or correct its currency", currency)
	}
	return money.Spot, nil
}

// priceOf returns that of one unit of a currency in the outcome's own. A share pays in another if a scenario lists it anew.
func (o *Outcome) priceOf(currency string, m market.Model) float64 {
	other, _ := m.Money(currency)
	own, _ := m.Money(o.Resolved.Contract.Currency)
	return other.Spot / cmp.Or(own.Spot, o.ExchangeRate, 1)
}

// A CurrencySum is the value of the priced contracts that pay in one currency, in that currency.
type CurrencySum struct {
	Currency     string         `json:"currency"`
	ExchangeRate float64        `json:"exchange_rate"`
	Value        price.Estimate `json:"value"`
	Priced       int            `json:"priced"`
}

// currencySums are in order of currency.
type currencySums []CurrencySum

func (all *currencySums) add(part CurrencySum) {
	i, found := slices.BinarySearchFunc(*all, part.Currency, func(s CurrencySum, code string) int { return cmp.Compare(s.Currency, code) })
	if !found {
		*all = slices.Insert(*all, i, part)
		return
	}
	s := &(*all)[i]
	s.Value, s.Priced = s.Value.Plus(1, part.Value), s.Priced+part.Priced
}

func (all currencySums) totals() (totals []record.CurrencyTotal) {
	for _, s := range all {
		totals = append(totals, record.CurrencyTotal{
			Currency: s.Currency, Price: s.Value.Value, StdErr: StdErr(s.Value), Priced: s.Priced, ExchangeRate: s.ExchangeRate,
		})
	}
	return totals
}
