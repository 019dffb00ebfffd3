package greeks

import (
	"slices"

	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/value/scenario"
	"github.com/pannier-go/pannier/market"
)

func (d *Design) rates() { d.rho(Key{Kind: Rho}) }

func (d *Design) foreignRates() {
	for _, c := range d.base.Model.Currencies {
		if c.Code == d.subject.Pays || slices.ContainsFunc(d.assets, d.quotedIn(c.Code)) {
			d.rho(Key{Kind: ForeignRho, Symbol: c.Code})
		}
	}
}

func (d *Design) quotedIn(code string) func(market.Asset) bool {
	return func(a market.Asset) bool { return riskfactor.CodeOf(d.base.Model, a) == code }
}

// rho adds that of the key's currency and, if they are wanted, its key rates as far as the subject reaches.
func (d *Design) rho(key Key) {
	step := d.subject.rateStep(d.assets)
	add := func(key Key, part scenario.Part) {
		d.slope(key, step, func(h float64) scenario.Change { return scenario.Rates(h, part, key.Symbol) })
	}
	add(key, scenario.Part{})
	reach := d.reach(key.Symbol)
	if reach < 0 || !d.options.wantsKeyRates() {
		return
	}
	tenors := Tenors(d.options)
	for i, t := range tenors {
		if i == 0 || tenors[i-1] < reach {
			add(Key{Kind: KeyRho, Symbol: key.Symbol, Maturity: t}, scenario.KeyRates(tenors, t))
		}
	}
}

// reach returns the longest maturity at which a currency's curve can matter, or -1 if it cannot.
// A converted or hedged share grows at the contract's rate, whatever its own currency's is.
func (d *Design) reach(code string) float64 {
	longest, quoted := -1.0, d.quotedIn(code)
	if code == d.subject.Pays || d.subject.mayUse(product.Quanto) && slices.ContainsFunc(d.assets, quoted) {
		longest = d.subject.Maturity + d.subject.Lag
	}
	for _, a := range d.assets {
		if quoted(a) && riskfactor.IsBondFund(a) {
			longest = max(longest, *a.Duration)
		}
	}
	return longest
}

func (d *Design) rateVol() {
	if d.isDriver(market.ShortRate) {
		bump := func(h float64) scenario.Change { return scenario.Bump(riskfactor.RateVol, h) }
		d.slope(Key{Kind: RateVega}, rateVolStep(d.base.Model.RateModel.Vol), bump)
	}
}
