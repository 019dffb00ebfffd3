package price_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

func within(r *rand.Rand, lo, hi float64) float64 { return lo + (hi-lo)*r.Float64() }

// ordinaryMarket draws n shares at 100, with vols of 12% to 50%, of which half have curves.
// Their correlations, from about 0.1 to 0.8, come from a market factor and three others.
func ordinaryMarket(r *rand.Rand, n int) market.Model {
	m := sharesAt100(0, make([]float64, n)...)
	m.Rate[0].Rate = within(r, 0.01, 0.05)
	loadings := make([][4]float64, n)
	for i := range m.Assets {
		vol := within(r, 0.12, 0.5)
		m.Assets[i].Vol[0].Vol, m.Assets[i].Dividend[0].Rate = vol, within(r, 0, 0.04)
		if r.IntN(2) == 0 {
			m.Assets[i].Vol = nil
			for _, years := range []float64{0.1, 0.5, 2, 5} {
				m.Assets[i].Vol = append(m.Assets[i].Vol, market.VolCurve{{Maturity: years, Vol: vol * within(r, 0.85, 1.15)}}...)
			}
		}
		loadings[i] = [4]float64{within(r, 0.4, 0.85), within(r, -0.28, 0.28), within(r, -0.28, 0.28), within(r, -0.28, 0.28)}
		for j := range i {
			var rho float64
			for k, loading := range loadings[i] {
				rho += loading * loadings[j][k]
			}
			m.Correlation.Matrix[i][j], m.Correlation.Matrix[j][i] = rho, rho
		}
	}
	return m
}

// ordinary draws a contract of a product, and its market.
func ordinary(product price.Product, seed uint64) (name string, e exotic, m market.Model) {
	r := rand.New(rand.NewPCG(seed, 3))
	right, years := []market.Right{call, put}[seed%2], []float64{0.25, 0.5, 1, 1, 2, 3, 5}[r.IntN(7)]
	if product == price.BestOf || product == price.WorstOf {
		units, spread := make([]float64, 8+r.IntN(13)), []float64{0, 0.1, 0.3}[r.IntN(3)]
		for i := range units {
			units[i] = 1 + within(r, -spread, spread)
		}
		e = oneYear(product, right, within(r, 80, 120), units...).over(years, 0)
		return fmt.Sprintf("%s %s at %.0f, %d assets, %g years", product, right, e.Strike, len(units), years), e, ordinaryMarket(r, len(units))
	}
	n := 2 + r.IntN(9)
	fixings := []int{4, 4, 12, 12, 12, 24, 36, 52, 60, 252}[r.IntN(10)]
	e = oneYear(product, right, within(r, 80, 120), slices.Repeat([]float64{1 / float64(n)}, n)...).over(years, fixings)
	name = fmt.Sprintf("%s at %.0f, %d assets, %d fixings, %g years", right, e.Strike, n, fixings, years)
	if product == price.Lookback {
		return "lookback " + name, e, ordinaryMarket(r, n)
	}
	kind, level := knockTypes[seed/2%4], math.Round(within(r, 60, 95))
	if kind == price.UpAndOut || kind == price.UpAndIn {
		level = 200 - level
	}
	return fmt.Sprintf("%s %.0f %s", kind, level, name), e.knock(kind, level), ordinaryMarket(r, n)
}
