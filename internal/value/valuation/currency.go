package valuation

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// exchangeRate returns the currency that a trade states and the price of one unit, or zeros if it pays in the model's own.
// The rate is 0 too if the model lacks it, and the trade has nothing left to convert.
func exchangeRate(stated string, r resolve.Resolved, m market.Model) (currency string, rate float64, err error) {
	m.Currency = cmp.Or(m.Currency, book.DefaultCurrency)
	money, ok := m.Money(stated)
	code, amount := market.Major(stated)
	switch {
	case !ok && (!r.Ended() || r.Due != 0):
		return "", 0, fmt.Errorf("it pays in %s, and the market has no exchange rate for that: supply one, or correct its currency", code)
	case money.Code == "" && money.Spot == 1:
		return "", 0, nil
	case amount != 1:
		return stated, money.Spot, nil
	}
	return code, money.Spot, nil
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
