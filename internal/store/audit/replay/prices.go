package replay

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"maps"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/quant/martingale"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
)

// Another build or CPU rounds differently, so that a simulation may stop a doubling sooner.
const (
	priceErrors    = 4
	priceTolerance = 1e-5
	priceFloor     = 1e-9
	// errorGrowth is the most that stopping sooner may add to an error, so that a faulty build cannot excuse itself by a large one.
	errorGrowth = 4
)

func (c *comparison) prices() error {
	old, again := c.old.Run, c.again.Run
	if !slices.Equal(old.Results, again.Results) {
		if err := c.eachResult(c.result); err != nil {
			return err
		}
	}
	if err := c.martingales(); err != nil {
		return err
	}
	if c.valueRevised {
		return nil // the totals follow from the results
	}
	c.text(Figure{}, string(old.Status), string(again.Status), "the status")
	c.number(Figure{Was: float64(old.Total.Priced)}, float64(again.Total.Priced), 0, func() string { return "the number of prices" })
	c.estimate(nil, old.Total.Price, again.Total.Price, old.Total.StdErr, again.Total.StdErr, "total", "the book")
	c.greeks(nil, old.Total.Greeks, again.Total.Greeks, old.Total.GreeksStdErr, again.Total.GreeksStdErr, "the book")
	return nil
}

func (c *comparison) martingales() error {
	was, is, err := both(c, stored.Martingale)
	if err != nil || was == nil {
		return err
	}
	is = cmp.Or(is, &martingale.Result{})
	if !c.text(Figure{}, fmt.Sprint(len(was.Rows)), fmt.Sprint(len(is.Rows)), "the number of figures in the martingale test") {
		return nil
	}
	for i, a := range was.Rows {
		b := is.Rows[i]
		c.estimate(nil, a.Mean, b.Mean, &a.StdErr, &b.StdErr, fmt.Sprintf("deflated mean at %g years", a.Years), "the "+a.Holding())
	}
	return nil
}

// eachResult pairs the two runs' results, for as long as they are of the same contracts.
func (c *comparison) eachResult(compare func(was, is *record.Result)) error {
	if !c.text(Figure{}, fmt.Sprint(c.old.Count()), fmt.Sprint(c.again.Count()), "the number of results") {
		return nil
	}
	next, stop := iter.Pull2(c.again.All())
	defer stop()
	for was, oldErr := range c.old.All() {
		is, err, _ := next()
		if err = errors.Join(oldErr, err); err != nil || !c.text(Figure{}, was.ID, is.ID, "a contract's id") {
			return err
		}
		compare(&was, &is)
	}
	return nil
}

func (c *comparison) result(was, is *record.Result) {
	name := func(what string) func() string {
		return func() string { return "the " + what + " of " + was.ID }
	}
	c.number(Figure{Was: was.Quantity, Result: was}, is.Quantity, 0, name("quantity"))
	if was.Valuation == nil || is.Valuation == nil {
		// The wording of an error may change between builds; whether there is one may not.
		if was.Valuation != is.Valuation {
			c.text(Figure{Result: was}, was.Error, is.Error, "the error of "+was.ID)
			c.money.Unpriced++
		}
		return
	}
	Add(&c.money, float64(is.Value())-float64(was.Value()))
	c.text(Figure{Result: was}, was.Currency, is.Currency, "the currency of "+was.ID)
	c.estimate(was, was.ExchangeRate, is.ExchangeRate, nil, nil, "exchange rate", was.ID)
	c.text(Figure{Result: was}, was.State, is.State, "the state of "+was.ID)
	c.estimate(was, was.Price, is.Price, was.StdErr, is.StdErr, "price", was.ID)
	c.estimate(was, was.Underlying, is.Underlying, nil, nil, "underlying", was.ID)
	c.estimate(was, orZero(was.Paid), orZero(is.Paid), nil, nil, "payment", was.ID)
	if was.Life != nil {
		now := cmp.Or(is.Life, &record.Life{})
		c.estimate(was, was.Life.CashPaid, now.CashPaid, nil, nil, "cash paid", was.ID)
		c.estimate(was, was.Life.TotalOwed(), now.TotalOwed(), nil, nil, "cash owed", was.ID)
	}
	if was.Parts != nil {
		parts := func(p *record.PolicyParts) [4]*float64 {
			return (*life.Parts[float64])(cmp.Or(p, new(record.PolicyParts))).Each()
		}
		before, now, beforeErr, nowErr := parts(was.Parts), parts(is.Parts), parts(was.PartsStdErr), parts(is.PartsStdErr)
		for k, part := range [...]string{"maturity part", "death part", "withdrawal part", "value of the charges"} {
			c.estimate(was, *before[k], *now[k], beforeErr[k], nowErr[k], part, was.ID)
		}
	}
	c.greeks(was, was.Greeks, is.Greeks, was.GreeksStdErr, is.GreeksStdErr, was.ID)
	c.number(Figure{Kind: Interval, Was: orZero(was.StdErr), Result: was}, orZero(is.StdErr), anyAmount, name("standard error"))
	c.number(Figure{Kind: Interval, Was: orZero(was.Low), Result: was}, orZero(is.Low), anyAmount, name("start of the interval"))
}

func orZero(x *float64) float64 {
	if x == nil {
		return 0
	}
	return *x
}

func (c *comparison) estimate(of *record.Result, was, is float64, wasErr, isErr *float64, what, owner string) {
	c.withErrors(Figure{Was: was, Result: of}, is, wasErr, isErr, what, owner)
}

func (c *comparison) withErrors(f Figure, is float64, wasErr, isErr *float64, what, owner string) {
	tolerance := priceErrors*math.Hypot(orZero(wasErr), min(orZero(isErr), errorGrowth*orZero(wasErr))) + priceTolerance*math.Abs(f.Was) + priceFloor
	c.number(f, is, tolerance, func() string { return "the " + what + " of " + owner })
}

func (c *comparison) greeks(of *record.Result, was, is, wasErr, isErr *record.Greeks, owner string) {
	if was == nil {
		return
	}
	figures, now, before, after := named(was), named(is), named(wasErr), named(isErr)
	for _, name := range slices.Sorted(maps.Keys(figures)) {
		c.withErrors(Figure{Kind: Greek, Was: figures[name], Result: of}, now[name], new(before[name]), new(after[name]), name, owner)
	}
}

// named lists Greeks by their names in a message. g may be nil.
func named(g *record.Greeks) map[string]float64 {
	if g == nil {
		return nil
	}
	out := map[string]float64{"rho": g.Rho, "theta": g.Theta, "sensitivity to correlation": g.Correlation}
	for symbol := range g.Delta {
		out[symbol+" delta"], out[symbol+" gamma"], out[symbol+" vega"] = g.Delta[symbol], g.Gamma[symbol], g.Vega[symbol]
	}
	for symbol, skew := range g.Skew {
		out[symbol+" skew"] = skew
	}
	for _, code := range g.Currencies() {
		out[code+" delta"], out[code+" gamma"] = g.FXDelta[code], g.FXGamma[code]
		out[code+" vega"], out[code+" rho"] = g.FXVega[code], g.ForeignRho[code]
	}
	if g.RateVega != nil {
		out["vega to the rate's vol"] = *g.RateVega
	}
	for _, k := range g.KeyRates {
		out["rho to the "+k.Name()] = k.Rho
	}
	for _, v := range g.VegaByExpiry {
		out[fmt.Sprintf("%s vega to %.6g years", v.Symbol, v.Maturity)] = v.Vega
	}
	for _, p := range g.Pairs {
		out["sensitivity to the correlation of "+p.Symbols[0]+" and "+p.Symbols[1]] = p.Correlation
	}
	for _, c := range g.CrossGammas {
		out["cross-gamma to "+c.Name()] = c.Gamma
	}
	for symbol, risk := range g.DividendRisk {
		out[symbol+" dividend risk"] = risk
	}
	return out
}

// checks compares the second prices: those of trades, if the run asked for them, and those of its sample of policies.
func (c *comparison) checks() error {
	settings, err := stored.Settings(c.old)
	if err != nil {
		return err
	}
	was, is, err := both(c, stored.Policies)
	if err != nil {
		return err
	}
	c.absent = !settings.Check && (was == nil || len(was.Check) == 0)
	if was != nil && is != nil {
		for _, a := range was.Check {
			for _, b := range is.Check {
				if a.Line == b.Line {
					c.estimate(nil, a.Simulated, b.Simulated, &a.SimulatedStdErr, &b.SimulatedStdErr, "second price", a.ID)
				}
			}
		}
	}
	if !settings.Check || slices.Equal(c.old.Results, c.again.Results) {
		return nil
	}
	return c.eachResult(func(was, is *record.Result) {
		if was.Valuation != nil && is.Valuation != nil {
			a, b := cmp.Or(was.Check, &record.Check{}), cmp.Or(is.Check, &record.Check{})
			c.estimate(was, a.Price, b.Price, a.StdErr, b.StdErr, "second price", was.ID)
		}
	})
}
