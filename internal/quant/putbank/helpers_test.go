package putbank

import (
	"math"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/fourier"
	"github.com/pannier-go/pannier/internal/quant/fundpaths"
	"github.com/pannier-go/pannier/internal/quant/growth"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

var (
	steep      = market.Smile{Rho: -0.7, Eta: 1.1, Gamma: 0.45}
	nearlyFlat = market.Smile{Eta: 1e-6, Gamma: 0.45}
	// earnings has a day on which the variance of some weeks comes at once.
	earnings = market.VolCurve{{Maturity: 24.0 / 365, Vol: 0.2}, {Maturity: 25.0 / 365, Vol: 0.3}, {Maturity: 1.1, Vol: 0.22}}
)

// fundOf returns equal holdings of assets with the given vols, rebalanced every so many days for 130 years.
func fundOf(s market.Smile, correlation float64, period int, vols ...market.VolCurve) Case {
	c := Case{Fund: growth.Fund{Fee: 0.01}}
	c.Model = market.Model{Date: 20000, Rate: market.FlatRate(0.03)}
	for i, vol := range vols {
		a := market.Asset{Symbol: string(rune('A' + i)), Spot: 100, Vol: vol, Dividend: market.FlatRate(0.02 * float64(i+1)), Smile: &s}
		row := make([]float64, len(vols))
		for j := range row {
			row[j] = correlation
		}
		row[i] = 1
		matrix := &c.Model.Correlation
		matrix.Symbols, matrix.Matrix = append(matrix.Symbols, a.Symbol), append(matrix.Matrix, row)
		c.Model.Assets, c.Fund.Targets = append(c.Model.Assets, a), append(c.Fund.Targets, 1/float64(len(vols)))
	}
	for day := period; day < 130*365; day += period {
		c.Fund.Rebalances = append(c.Fund.Rebalances, fundpaths.Years(day))
	}
	return c
}

// changed returns a scenario of c.
func changed(c Case, change func(*Case)) Case {
	c.Model = c.Model.Clone()
	change(&c)
	return c
}

// later returns c so many days on, with its curves and weights as they were.
func later(c Case, days int) Case {
	return changed(c, func(s *Case) {
		s.Model.Date, s.Fund.Rebalances = c.Model.Date.AddDays(days), nil
		for _, t := range c.Fund.Rebalances {
			if day := fundpaths.Days(t) - days; day > 0 {
				s.Fund.Rebalances = append(s.Fund.Rebalances, fundpaths.Years(day))
			}
		}
	})
}

func pricerOf(paths int64, seed uint64, cases ...Case) *Pricer {
	return New(cases, Goal{Tolerance: usualTolerance, MaxPaths: paths, Seed: seed}, Resources{Cache: NewCache(1 << 30)})
}

func priceOf(t testing.TB, p *Pricer, which int, put Put) Price {
	t.Helper()
	return testkit.Must(p.Price(t.Context(), which, put))(t)
}

func (p Price) wholeError() float64 { return math.Hypot(p.StdErr(), p.Residual) }

// plus returns p + weight·o.
func (p Price) plus(weight float64, o Price) Price {
	p.Value, p.Residual = p.Value+weight*o.Value, p.Residual+weight*o.Residual
	for r, d := range o.Deviations {
		p.Deviations[r] += weight * d
	}
	return p
}

// struckAt returns the put on a holding of 1 whose strike is so many of the first asset's deviations from 1.
func struckAt(c Case, day int, score float64) Put {
	return Put{day, 1, math.Exp(score * math.Sqrt(c.Model.Assets[0].Vol.Variance(fundpaths.Years(day))))}
}

// vanilla returns the price of a put on a fund of one asset, from its smile.
func vanilla(c Case, put Put) float64 {
	a, t := c.Model.Assets[0], fundpaths.Years(put.Day)
	prepaid := put.Value * math.Exp(-c.Fund.Fee*t-a.Dividend.Integral(t))
	return prepaid * smile.Price(smile.New(a, t).At(t), market.Put, math.Log(put.Strike*c.Model.Rate.Discount(t)/prepaid))
}

// lognormal returns the prices of puts without the smiles, by the Fourier series.
func lognormal(t testing.TB, c Case) func(Put) float64 {
	goal := fourier.Goal{Tolerance: 1e-6, Floor: 1e-10, Work: 1e9}
	surface := fourier.NewSurface(growth.New(c.View, c.Fund), goal, fourier.NewCache(1<<26), nil)
	return func(put Put) float64 {
		v, _, err := surface.Price(t.Context(), fourier.Put{Day: put.Day, Value: put.Value, Strike: put.Strike}, -1)
		if err != nil || !v.Converged {
			t.Fatalf("the series gave %+v for %+v: %v", v, put, err)
		}
		return v.Price
	}
}

// agrees fails unless a price is within four of its errors of the truth, and that error is at most the given one.
func agrees(t *testing.T, what any, p Price, truth, mostError float64) {
	t.Helper()
	if e := p.wholeError(); !(math.Abs(p.Value-truth) <= 4*e+1e-12 && e <= mostError) {
		t.Errorf("%+v: %.8g ± %.2g, want %.8g within an error of %.2g", what, p.Value, e, truth, mostError)
	}
}
