// Package hybrid restates a market with currencies, bond funds and random rates as one contract sees it.
//
// Each asset is its spot, grown at its own currency's short rate less its dividends, times a martingale M. A currency's price is
// such an asset too. A contract is priced under the risk-neutral measure of its own currency, in which each holding is a [Leg].
// Often the legs are then plain assets on adjusted curves, and every engine can price them. Otherwise a [Frame] holds their law.
package hybrid

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/market"
)

// Terms are what decides how a contract sees the market.
type Terms struct {
	Currency string
	FX       product.FX
	// FXOf, if set, stands in for FX, symbol by symbol.
	FXOf map[string]product.FX
	// Times are all those at which it may read a price, and Horizon that of its last payment.
	Times   []float64
	Horizon float64
	// PaysOnce is set if it pays at the Horizon alone, and ReadsOnce if that is also the only time at which it reads prices.
	PaysOnce, ReadsOnce bool
	// Linear is set for a hedge, whose value needs only forwards.
	Linear bool
	// Reinvested is set if it reads total returns.
	Reinvested bool
	// AnyMaturity is set if one view is to serve contracts that end at any time up to the Horizon.
	AnyMaturity bool
}

// TermsOf returns a contract's.
func TermsOf(c product.Contract) Terms {
	d := product.Find(c.Product)
	t := Terms{Currency: c.Currency, FX: c.FX, Horizon: c.Maturity + c.LastLag(), Linear: d.Linear}
	t.Times = slices.Concat(c.Fixings, c.Watches, []float64{c.Start, c.Maturity})
	if c.Fund != nil {
		t.Times, t.Reinvested = append(t.Times, c.Fund.Rebalances...), c.Fund.Reinvested
	}
	rebate := c.Knock != nil && c.Knock.Rebate != 0
	t.PaysOnce = d.Linear || c.Option != "" && c.Exercise == "" && c.Lags == nil && !rebate
	t.ReadsOnce = t.PaysOnce && d.Schedule == product.AtMaturity && c.Start <= 0
	return t
}

// involved reports whether a contract on all of m's assets meets a currency, a bond fund or a rate model.
func involved(m market.Model, currency string) bool {
	special := func(a market.Asset) bool { return a.Currency != "" || a.Duration != nil }
	return currency != "" || m.Currencies != nil || m.RateModel != nil || slices.ContainsFunc(m.Assets, special)
}

// A quote is an asset as it counts in a contract.
type quote struct {
	market.Asset
	// own is its currency, and pays the contract's.
	own, pays market.Currency
	// fx is empty if those are the same.
	fx product.FX
}

func newQuote(m market.Model, t Terms, a market.Asset) (q quote, err error) {
	q.Asset = a
	if q.pays, err = money(m, t.Currency, "the contract pays"); err != nil {
		return q, err
	}
	if q.own, err = money(m, a.Currency, a.Symbol+" is quoted"); err != nil || q.own.Code == q.pays.Code {
		return q, err
	}
	if q.fx = cmp.Or(t.FXOf[a.Symbol], t.FX); q.fx == "" {
		home := cmp.Or(m.Currency, "the market's currency")
		return q, fmt.Errorf("fx: is missing: %s is quoted in %s and the contract pays in %s: state convert, quanto or hedged",
			a.Symbol, cmp.Or(q.own.Code, home), cmp.Or(q.pays.Code, home))
	}
	return q, nil
}

func money(m market.Model, code, what string) (market.Currency, error) {
	c, ok := m.Money(code)
	if !ok {
		return c, fmt.Errorf("%s in %s, for which the market has no exchange rate and curve: add it to the market's currencies", what, code)
	}
	return c, nil
}

// unit returns what one quoted unit counts for today.
func (q quote) unit() float64 {
	if q.fx == product.Quanto || q.fx == product.Hedged {
		return 1
	}
	return q.own.Spot / q.pays.Spot
}

// grows returns the currency at whose short rate the price grows.
func (q quote) grows() market.Currency {
	if q.fx == product.Quanto {
		return q.own
	}
	return q.pays
}

// crosses reports whether the exchange rate between its currency and the contract's enters its law.
func (q quote) crosses() bool { return q.fx == product.Convert || q.fx == product.Quanto }

// Unit returns what one quoted unit of an asset counts for in a contract today.
func Unit(m market.Model, c product.Contract, a market.Asset) (float64, error) {
	q, err := newQuote(m, Terms{Currency: c.Currency, FX: c.FX}, a)
	if err != nil {
		return 0, err
	}
	return q.unit(), nil
}

// Drivers names the shares, the currencies and the short rate whose vols and correlations a contract's price may depend on.
// It depends on the curve of its own currency too, and on the spots and curves of the currencies named.
func Drivers(m market.Model, c product.Contract) []string {
	terms := TermsOf(c)
	var quotes []quote
	for _, symbol := range c.Symbols() {
		if a, ok := m.Asset(symbol); ok {
			if q, err := newQuote(m, terms, a); err == nil {
				quotes = append(quotes, q)
			}
		}
	}
	var names []string
	for _, q := range quotes {
		if q.Duration == nil {
			names = append(names, q.Symbol)
		}
	}
	for _, currency := range crossed(quotes) {
		names = append(names, currency.Code)
	}
	if m.RateModel != nil && meetsRate(quotes, terms) {
		names = append(names, market.ShortRate)
	}
	return names
}

// crossed returns the foreign currencies whose exchange rates enter the law, in order of spelling.
func crossed(quotes []quote) (all []market.Currency) {
	for _, q := range quotes {
		if q.crosses() {
			all = append(all, q.own, q.pays)
		}
	}
	all = slices.DeleteFunc(all, func(c market.Currency) bool { return c.Code == "" })
	slices.SortFunc(all, func(a, b market.Currency) int { return cmp.Compare(a.Code, b.Code) })
	return slices.CompactFunc(all, func(a, b market.Currency) bool { return a.Code == b.Code })
}

// meetsRate reports whether the market's own short rate enters the law. A hedge's forward is the same with random rates, unless it is a quanto.
func meetsRate(quotes []quote, t Terms) bool {
	return slices.ContainsFunc(quotes, func(q quote) bool {
		if t.Linear && q.fx != product.Quanto {
			return false
		}
		return q.pays.Code == "" || q.grows().Code == "" || q.own.Code == "" && q.Duration != nil
	})
}
