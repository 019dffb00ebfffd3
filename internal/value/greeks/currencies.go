package greeks

import (
	"slices"

	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/value/scenario"
	"github.com/pannier-go/pannier/market"
)

// driversOf returns the currencies that may move a group's prices, and then the short rate if it may.
func (d *Design) driversOf(group []string) (names []string) {
	m := d.base.Model
	for _, code := range slices.Sorted(slices.Values(riskfactor.Codes(m))) {
		holds := func(a market.Asset) bool { return d.quotedIn(code)(a) && slices.Contains(group, a.Symbol) }
		if code == d.subject.Pays || slices.ContainsFunc(d.assets, holds) {
			names = append(names, code)
		}
	}
	if m.RateModel != nil {
		names = append(names, market.ShortRate)
	}
	return slices.DeleteFunc(names, func(name string) bool { return d.subject.Drivers != nil && !slices.Contains(d.subject.Drivers, name) })
}

func (d *Design) isDriver(name string) bool { return slices.Contains(d.drivers, name) }

func (s Subject) mayUse(fx product.FX) bool { return s.FX == "" || s.FX == fx }

// asAsset lets a currency's steps be sized as a share's are.
func asAsset(c market.Currency) market.Asset {
	return market.Asset{Symbol: c.Code, Spot: c.Spot, Vol: c.Vol}
}

func (d *Design) exchangeRates() {
	for _, c := range d.base.Model.Currencies {
		if d.isDriver(c.Code) && d.subject.mayUse(product.Convert) {
			d.spot(riskfactor.ExchangeRate, withLeastVol(asAsset(c)), FXDelta, FXGamma)
		}
	}
}

func (d *Design) exchangeVols() {
	for _, c := range d.base.Model.Currencies {
		if d.isDriver(c.Code) {
			bump := func(h float64) scenario.Change { return scenario.Bump(riskfactor.ExchangeVol, h, c.Code) }
			d.slope(Key{Kind: FXVega, Symbol: c.Code}, volStep(asAsset(c)), bump)
		}
	}
}

// appendHedges appends what the hedge needs of each asset that is not quoted in the run's currency.
func (d *Design) appendHedges(out []Greek) []Greek {
	for i, n := 0, len(out); i < n && d.holdsForeign; i++ {
		if out[i].Kind != Delta {
			continue
		}
		a, _ := d.base.Model.Asset(out[i].Symbol)
		money, ok := d.base.Model.Money(a.Currency)
		if !ok || a.Currency == "" {
			continue
		}
		out = append(out, Greek{Key{Kind: shares, Symbol: a.Symbol}, out[i].Times(1 / money.Spot)})
		if whole, _ := d.base.Model.Money(money.Code); money.Code != "" {
			out = append(out, Greek{Key{Kind: sharesWorth, Symbol: money.Code}, out[i].Times(a.Spot / whole.Spot)})
		}
	}
	return out
}

// appendTranslation appends what the book's Greeks gain as a foreign position is converted. Its value there is X·V, whose
// derivatives by the exchange rate X are X(V′ + V/X) and X(V″ + 2V′/X).
func (p Position) appendTranslation(out []Greek) []Greek {
	if p.Pays.Code == "" {
		return out
	}
	out = append(out, Greek{Key{Kind: translationDelta, Symbol: p.Pays.Code}, p.Price.Times(1 / p.Pays.Spot)})
	if i := slices.IndexFunc(out, func(g Greek) bool { return g.Key == Key{Kind: FXDelta, Symbol: p.Pays.Code} }); i >= 0 {
		out = append(out, Greek{Key{Kind: translationGamma, Symbol: p.Pays.Code}, out[i].Times(2 / p.Pays.Spot)})
	}
	return out
}
