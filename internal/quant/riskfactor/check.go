package riskfactor

import (
	"cmp"
	"fmt"
	"math"

	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// Bounds are the levels past which a figure is more likely a percentage than a fraction.
type Bounds struct{ lowRate, highRate, yield, vol, rateVol float64 }

var (
	// Stated is for figures that a person wrote.
	Stated = Bounds{lowRate: -0.25, highRate: 0.75, yield: 1, vol: 5, rateVol: 0.05}
	// Shocked leaves room for a stress.
	Shocked = Bounds{lowRate: -0.5, highRate: 2, yield: 10, vol: 10, rateVol: 0.2}
)

// Check refuses a model that cannot be priced on. Its correlation must be that of [market.Model.Select].
func Check(m market.Model, within Bounds) error {
	if err := checkNames(m); err != nil {
		return err
	}
	for _, f := range Table {
		if err := f.checkAll(&m, within); err != nil {
			return err
		}
	}
	return nil
}

func (f *Factor) checkAll(m *market.Model, within Bounds) error {
	switch f.Scope {
	case OfAsset:
		for i := range m.Assets {
			if err := f.check(place{model: m, asset: &m.Assets[i]}, within); err != nil {
				return fmt.Errorf("asset %q: %w", m.Assets[i].Symbol, err)
			}
		}
	case OfCurrency:
		for i := range m.Currencies {
			if err := f.check(place{model: m, currency: &m.Currencies[i]}, within); err != nil {
				return fmt.Errorf("currency %s: %w", m.Currencies[i].Code, err)
			}
		}
	default:
		return f.check(place{model: m}, within)
	}
	return nil
}

func checkSpot(at place, _ Bounds) error {
	if spot := at.asset.Spot; !vec.Finite(spot) || spot <= 0 {
		return fmt.Errorf("spot: %v is not a positive price", spot)
	}
	return nil
}

func checkRates(c market.RateCurve, within Bounds) error {
	return checkCurve("rate", c, func(float64) (low, high float64) { return within.lowRate, within.highRate })
}

// checkDividends bounds the amount paid within a year, and not the yield, since one dividend is a large yield over a few days.
func checkDividends(at place, within Bounds) error {
	return checkCurve("dividend", at.asset.Dividend, func(maturity float64) (low, high float64) {
		high = within.yield / min(maturity, 1)
		return -high, high
	})
}

func checkCurve(key string, c market.RateCurve, within func(maturity float64) (low, high float64)) error {
	before := 0.0
	for _, p := range c {
		low, high := within(p.Maturity)
		if err := cmp.Or(checkPillar(key, p.Maturity, before), checkLevel(key, p.Rate, low, high)); err != nil {
			return err
		}
		before = p.Maturity
	}
	return nil
}

func checkVols(c market.VolCurve, within Bounds) error {
	var before market.VolPoint
	for _, p := range c {
		if p.Vol < 0 {
			return fmt.Errorf("vol: %v is negative", p.Vol)
		}
		if err := cmp.Or(checkPillar("vol", p.Maturity, before.Maturity), checkLevel("vol", p.Vol, 0, within.vol)); err != nil {
			return err
		}
		if p.Vol*p.Vol*p.Maturity < before.Vol*before.Vol*before.Maturity*(1-1e-9) {
			return fmt.Errorf("vol: %v at %v years and then %v at %v is a calendar arbitrage, since the total variance falls: raise the later vol to at least %.6g",
				before.Vol, before.Maturity, p.Vol, p.Maturity, before.Vol*math.Sqrt(before.Maturity/p.Maturity))
		}
		before = p
	}
	return nil
}

func checkPillar(key string, maturity, before float64) error {
	if !vec.Finite(maturity) || maturity <= before {
		return fmt.Errorf("%s: the maturity %v is out of order: a curve's maturities must be positive and rise", key, maturity)
	}
	return nil
}

func checkLevel(key string, x, low, high float64) error {
	switch {
	case !vec.Finite(x):
		return fmt.Errorf("%s: %v is not a finite number", key, x)
	case x < low || x > high:
		return fmt.Errorf("%s: %v is outside %v to %v: is it a percentage? Write %v%% as %.6g", key, x, low, high, x, x/100)
	}
	return nil
}
