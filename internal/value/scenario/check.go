package scenario

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/market"
)

// A checker reports the faults of one shock, each at its place in the file.
type checker struct {
	Shock
	d      *document.Decoder
	node   *document.Node
	model  market.Model
	tenors []float64
}

func (c checker) faultf(key, format string, args ...any) { c.d.Faultf(c.node.At(key), format, args...) }

func (c checker) check() {
	var moved []*riskfactor.Factor
	for f, by := range c.moves() {
		moved = append(moved, f)
		c.size(f, by)
		c.scope(f)
	}
	movesLives := false
	for d, by := range c.decrements() {
		movesLives = true
		c.decrement(d, by)
	}
	if moved == nil && !movesLives {
		c.d.Faultf(c.node, "the shock moves nothing: give it spot, vol, skew, dividend, rate, fx, fx_vol, rate_vol, correlation, "+
			"mortality, lapse, mass_lapse or catastrophe")
	}
	c.symbols(len(moved) == 1 && c.Correlation != nil)
	c.currencies()
	c.part()
}

func (c checker) size(f *riskfactor.Factor, by float64) {
	key, largest := string(f.Kind), f.Stress.Largest
	switch {
	case f.Kind == riskfactor.Skew && by == -1: // a smile may vanish, as a spot may not
	case f.Relative && (by <= -1 || by >= largest):
		c.faultf(key, "%s: %v is not above -1 and below %v: is it a percentage? Write a fall of 20%% as -0.2", key, by, largest)
	case math.Abs(by) > largest && f.Kind == riskfactor.RateVol:
		c.faultf(key, "%s: %v is past ±%v: is it in basis points, or a share? Write 20 basis points more as 0.002", key, by, largest)
	case math.Abs(by) > largest:
		c.faultf(key, "%s: %v is past ±%v: is it a percentage? Write one point as 0.01", key, by, largest)
	}
}

func (c checker) decrement(d *Decrement, by float64) {
	if !(by >= d.least && by <= d.most) {
		c.faultf(d.Key, "%s: %v is not from %v to %v: %s", d.Key, by, d.least, d.most, d.advice)
	}
	if len(c.Symbols)+len(c.Currencies) > 0 {
		c.faultf(d.Key, "%s moves every policy that has a type, whatever its symbols and currencies: give it a shock of its own", d.Key)
	}
}

// checkAdverse refuses a market shock, beside which a policy's price could be judged to rise before it, after it or with it.
func checkAdverse(d *document.Decoder, at *document.Node, s Scenario) {
	switch {
	case s.Decrements == nil:
		d.Faultf(at, "adverse chooses the policies that take a mortality, lapse, mass_lapse or catastrophe: add one, or remove it")
	case s.Moves != nil:
		d.Faultf(at, "adverse cannot spare a policy the %s, which moves the whole market: remove it, or give the %[1]s a scenario of its own",
			s.Moves[0])
	}
}

// scope refuses a list that a factor would ignore.
func (c checker) scope(f *riskfactor.Factor) {
	if len(c.Symbols) > 0 && (f.Scope == riskfactor.OfMarket || f.Scope == riskfactor.OfCurrency) {
		c.faultf("symbols", "a %s has no symbols: give it a shock of its own", f.Kind)
	}
	if len(c.Currencies) > 0 && f.Scope != riskfactor.OfCurrency && f.Kind != riskfactor.Rate {
		c.faultf("currencies", "currencies limits only a rate, an fx or an fx_vol: give the %s a shock of its own", f.Kind)
	}
}

// symbols allows currencies and the short rate in a shock of correlations alone.
func (c checker) symbols(ofCorrelations bool) {
	var known []string
	for _, a := range c.model.Assets {
		known = append(known, a.Symbol)
	}
	for _, symbol := range c.Symbols {
		a, isAsset := c.model.Asset(symbol)
		isRow := slices.Contains(c.model.Correlation.Symbols, symbol)
		switch {
		case riskfactor.IsBondFund(a) && (c.Vol != nil || c.Skew != nil || c.Correlation != nil):
			c.faultf("symbols", "%s is a bond fund, which has no vol, skew or correlation: shock its spot, the rate or the rate_vol", symbol)
		case isAsset || isRow && ofCorrelations:
		case slices.Contains(riskfactor.Codes(c.model), symbol) && !ofCorrelations:
			c.faultf("symbols", "%s is a currency: shock it by fx or fx_vol, with currencies: [%[1]s]", symbol)
		default:
			c.faultf("symbols", "the run has no symbol %.60q: %s", symbol, document.Suggest(symbol, known))
		}
	}
}

func (c checker) currencies() {
	known := append(riskfactor.Codes(c.model), c.model.Currency)
	for _, code := range c.Currencies {
		switch {
		case !slices.Contains(known, code):
			c.faultf("currencies", "the run has no currency %.60q: %s", code, document.Suggest(code, known))
		case code == c.model.Currency && (c.FX != nil || c.FXVol != nil):
			c.faultf("currencies", "%s is the run's own currency, and has no exchange rate: shock the foreign ones", code)
		}
	}
}

func (c checker) part() {
	longest := float64(limit.Years.Max)
	switch {
	case c.Rate == nil && (c.isRange() || len(c.KeyRates) > 0):
		c.d.Faultf(c.node, "from_years, to_years and key_rates limit only a rate: give the shock one, or remove them")
	case c.isRange() && len(c.KeyRates) > 0:
		c.faultf("key_rates", "the shock has both key_rates and a range of years: keep one")
	case !(c.FromYears >= 0 && c.FromYears <= longest):
		c.faultf("from_years", "from_years: %v is not from 0 to %v", c.FromYears, longest)
	case c.ToYears != nil && !(*c.ToYears > c.FromYears && *c.ToYears <= longest):
		c.faultf("to_years", "to_years: %v is not above from_years and at most %v: for one maturity use key_rates", *c.ToYears, longest)
	}
	for _, t := range c.KeyRates {
		if !slices.Contains(c.tenors, t) {
			c.faultf("key_rates", "key_rates: %v is not among the tenors %v: use those, or add it to risk.key_rate_tenors", t, c.tenors)
		}
	}
}
