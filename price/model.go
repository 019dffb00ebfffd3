package price

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/market"
)

// bounds are the levels past which a figure is more likely a percentage than a fraction.
type bounds struct{ lowRate, highRate, yield, vol float64 }

var (
	// stated is for figures that a person wrote.
	stated = bounds{lowRate: -0.25, highRate: 0.75, yield: 1, vol: 5}
	// shocked leaves room for a stress.
	shocked = bounds{lowRate: -0.5, highRate: 2, yield: 10, vol: 10}
)

// yields bounds a dividend yield. Within a year it bounds the amount paid, since
// one dividend is a large yield over a few days.
func (b bounds) yields(maturity float64) (low, high float64) {
	high = b.yield / min(maturity, 1)
	return -high, high
}

// roundoff is how far a correlation may be from symmetric, or an eigenvalue below zero.
const roundoff = 1e-8

// ValidateModel refuses a market that was stated wrongly: a figure that is not
// finite or looks like a percentage, a variance that falls with maturity, or a
// correlation matrix that no assets could have. A singular matrix is valid.
func ValidateModel(m market.Model) error {
	symbols := make([]string, len(m.Assets))
	for i, a := range m.Assets {
		if symbols[i] = a.Symbol; a.Symbol == "" {
			return fmt.Errorf("assets: asset %d has no symbol", i+1)
		}
	}
	if err := limit.Symbols.Check(int64(len(symbols))); err != nil {
		return fmt.Errorf("assets: %w", err)
	}
	sorted := slices.Sorted(slices.Values(symbols))
	for i := 1; i < len(sorted); i++ {
		if sorted[i] == sorted[i-1] {
			return fmt.Errorf("assets: %q is repeated: name each once", sorted[i])
		}
	}
	m, err := m.Select(symbols)
	if err != nil {
		return fmt.Errorf("correlation: %w", err)
	}
	return checkModel(m, stated)
}

// checkModel checks a model whose correlation follows its assets.
func checkModel(m market.Model, b bounds) error {
	if err := checkRates("rate", m.Rate, func(float64) (float64, float64) { return b.lowRate, b.highRate }); err != nil {
		return err
	}
	for _, a := range m.Assets {
		if !finite(a.Spot) || a.Spot <= 0 {
			return fmt.Errorf("asset %q: spot: %v is not a positive price", a.Symbol, a.Spot)
		}
		if err := cmp.Or(checkRates("dividend", a.Dividend, b.yields), checkVols(a.Vol, b.vol)); err != nil {
			return fmt.Errorf("asset %q: %w", a.Symbol, err)
		}
	}
	return checkCorrelation(m.Correlation)
}

func checkRates(key string, c market.RateCurve, within func(maturity float64) (low, high float64)) error {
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

func checkVols(c market.VolCurve, high float64) error {
	var before market.VolPoint
	for _, p := range c {
		if p.Vol < 0 {
			return fmt.Errorf("vol: %v is negative", p.Vol)
		}
		if err := cmp.Or(checkPillar("vol", p.Maturity, before.Maturity), checkLevel("vol", p.Vol, 0, high)); err != nil {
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
	if !finite(maturity) || maturity <= before {
		return fmt.Errorf("%s: the maturity %v is out of order: a curve's maturities must be positive and rise", key, maturity)
	}
	return nil
}

func checkLevel(key string, x, low, high float64) error {
	switch {
	case !finite(x):
		return fmt.Errorf("%s: %v is not a finite number", key, x)
	case x < low || x > high:
		return fmt.Errorf("%s: %v is outside %v to %v: is it a percentage? Write %v%% as %.6g", key, x, low, high, x, x/100)
	}
	return nil
}

func checkCorrelation(c market.Correlation) error {
	n := len(c.Symbols)
	if n < 2 {
		return nil
	}
	cells := make([]float64, n*n)
	for i, row := range c.Matrix {
		for j, r := range row[:i+1] {
			switch mirror := c.Matrix[j][i]; {
			case !finite(r+mirror) || math.Abs(r) > 1+roundoff:
				return fmt.Errorf("correlation: %v between %q and %q is not from -1 to 1", r, c.Symbols[i], c.Symbols[j])
			case i == j && math.Abs(r-1) > roundoff:
				return fmt.Errorf("correlation: %v between %q and itself must be 1", r, c.Symbols[i])
			case math.Abs(r-mirror) > roundoff:
				return fmt.Errorf("correlation: %q and %q have both %v and %v: make the matrix symmetric", c.Symbols[j], c.Symbols[i], mirror, r)
			}
		}
		copy(cells[i*n:], row)
		cells[i*n+i] += roundoff
	}
	if factor.Definite(cells, n) {
		return nil
	}
	values, _, err := factor.Eigen(slices.Concat(c.Matrix...), n)
	if err != nil {
		return err
	}
	return fmt.Errorf("correlation: no assets can have this matrix, since its smallest eigenvalue is %.4g: correct it, or ask for it to be repaired", values[n-1])
}
