package fetch

import "github.com/pannier-go/pannier/market"

// ExchangeRates reads the price of one unit of the need's currency in the run's, on each day up to the need's date.
func (p *Parser) ExchangeRates(need Need, raws []Raw) (market.History, []market.Finding, error) {
	return market.History{}, nil, missing("%s has no exchange rates of %s", origin(raws), need.Symbol)
}
