package fetch

import (
	"fmt"

	"github.com/pannier-go/pannier/fetch/internal/exchange"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// ExchangeRates reads the price of one unit of the need's currency in the run's, on each day up to the need's date that has
// one. It reads the ECB's files and replies, and closes of pairs in either direction, crossed through a third currency if need be.
// The last close is the spot: an old one is a finding, and one older than the options allow is refused, as is a rate that looks inverted.
func (p *Parser) ExchangeRates(need Need, raws []Raw) (market.History, []market.Finding, error) {
	o := p.options
	code, _ := market.Major(need.Symbol)
	if !exchange.IsCode(code) || code == o.Currency {
		return market.History{}, nil, fmt.Errorf("%.60q is not the ISO code of a currency other than the run's, %s", need.Symbol, o.Currency)
	}
	var all []exchange.Series
	var unnamed []string
	for _, raw := range raws {
		file, err := p.rates.get(raw, need.Date, p.readFX)
		if err != nil {
			return market.History{}, nil, err
		}
		all, unnamed = append(all, file.series...), append(unnamed, file.unnamed...)
	}
	if len(all) == 0 {
		return market.History{}, nil, noPairs(origin(raws), unnamed, need.Date)
	}
	rates, found, err := exchange.Prices(all, exchange.Request{
		Pair: exchange.Pair{Base: code, Quote: o.Currency}, From: need.From, Date: need.Date, MaxAgeDays: o.FXAgeDays(), Origin: origin(raws),
		AllowUnusual: func(code string) bool {
			c, _ := o.listed(code)
			return c.AllowUnusualFX
		},
	})
	if err != nil {
		return market.History{}, nil, err
	}
	h := market.History{Symbol: code, Currency: o.Currency, Closes: make([]market.Close, len(rates))}
	for i, r := range rates {
		h.Closes[i] = market.Close{Date: r.Date, Adjusted: r.Price, Traded: r.Price}
	}
	return h, found.About(code), nil
}

// noPairs words the error for files without a series that names its currencies.
func noPairs(origin string, unnamed []string, date market.Date) error {
	if len(unnamed) == 0 {
		return missing("%s has no exchange rates up to %s: supply them", origin, date)
	}
	return fmt.Errorf("%s names no pair of currencies among %s, so the direction of its rates cannot be told: "+
		"name the column or the file as a pair, such as EURUSD for the dollars that one euro buys", origin, table.List(unnamed))
}
