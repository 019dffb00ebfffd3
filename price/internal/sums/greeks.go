package sums

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// derivatives holds what the conditional estimator needs to give its own Greeks.
//
// Given R, ∂price/∂ln cᵢ = cᵢuᵢΦᵢ. Each root b adds hᵢhⱼ/|Σ aₖhₖ| to
// cᵢcⱼ·∂²price/∂cᵢ∂cⱼ, where hᵢ = cᵢuᵢφ(aᵢ − b). The heat equation makes that
// twice ∂price/∂Cᵢⱼ, which gives vega with no further draws.
type derivatives struct {
	// rates holds, for each step, ∫ρᵢⱼσᵢ′σⱼ dt, where ′ is the derivative by i's implied vols.
	rates [][]float64
	// expansion is nil where R moves the root too far for one.
	expansion *expansion
}

// Greeks are ways to S·delta for each asset, then S²·gamma for each, then vega
// for each. They are the Estimator's extras or, if it has no Sample, the Values.
type Greeks struct {
	Estimator         sim.Estimator
	Values, Residuals []float64
}

// Greeks differentiates the price that plan came from. m and times are those of the law.
// ok is false where the derivatives are too rough to average.
func (o *Option) Greeks(m market.Model, times []float64, plan *Plan) (g Greeks, ok bool, err error) {
	s := o.follow(plan, o.logAmounts())
	if s == nil || s.flat() || o.n*len(m.Assets) > 1<<23 {
		return Greeks{}, false, nil
	}
	if err := s.factorResidual(); err != nil {
		return Greeks{}, false, err
	}
	rates, ok := vegaRates(m, times)
	// Where two roots meet, gamma given R has no bound.
	meet := s.shape != rising && s.dim > 0 && plan.fitted
	if !ok || meet || plan.orders[0] > 0 && !s.canRepeat() {
		return Greeks{}, false, nil
	}
	s.greeks = &derivatives{rates: rates}
	first := 1 + s.controls()
	if !plan.fitted {
		s.greeks.expansion = s.newExpansion()
	}
	if plan.orders[0] == 0 {
		return Greeks{Estimator: s.estimator()}, true, nil
	}
	g.Values, g.Residuals = s.integrate(plan.orders[0])[first:], s.integrate(max(plan.orders[1], plan.orders[2]))[first:]
	vec.Sub(g.Residuals, g.Values, g.Residuals)
	return g, true, nil
}

// vegaRates returns derivatives.rates. It fails where a forward vol is zero, since its derivative is then unbounded.
func vegaRates(m market.Model, times []float64) (rates [][]float64, ok bool) {
	n := len(m.Assets)
	// The derivative of total variance, 2σT at each pillar, is interpolated as variance is.
	shifted := make([]market.VolCurve, n)
	for i, a := range m.Assets {
		shifted[i] = slices.Clone(a.Vol)
		for k, p := range a.Vol {
			shifted[i][k].Vol = math.Sqrt(2 * p.Vol)
		}
	}
	cells, sd, slope := make([]float64, len(times)*n*n), make([]float64, n), make([]float64, n)
	from, fading := 0.0, make([]float64, n*n)
	for t, to := range times {
		rate := cells[t*n*n:][:n*n]
		clear(fading)
		for _, end := range factor.Pieces(m, from, to) {
			if end <= from {
				continue
			}
			for i, a := range m.Assets {
				variance := a.Vol.Variance(end) - a.Vol.Variance(from)
				if variance <= 1e-8*(end-from) && n > 1 {
					return nil, false
				}
				sd[i] = math.Sqrt(max(variance, 1e-100))
				slope[i] = (shifted[i].Variance(end) - shifted[i].Variance(from)) / (2 * sd[i])
			}
			share := factor.TodaysShare(m.Correlation, from, end)
			for i := range n {
				vec.Axpy(rate[i*n:][:n], slope[i], sd, rate[i*n:])
				vec.Axpy(fading[i*n:][:n], share*slope[i], sd, fading[i*n:])
			}
			from = end
		}
		factor.Correlate(m.Correlation, rate, fading)
		rates = append(rates, rate)
	}
	return rates, true
}

// differentiate writes the extras. x is ln(|cᵢ|uᵢ), y is |cᵢ|uᵢ, and held is y·Φᵢ; it overwrites held.
func (s *conditional) differentiate(b *sim.Block, out, x, y, held, up, down []float64) {
	assets := s.law.Assets
	size := assets * b.N
	delta, gamma, vega := out[:size], out[size:2*size], out[2*size:]
	clear(out)
	for i := range s.n {
		row := b.Row(delta, i%assets)
		vec.Axpy(row, s.sides[i], b.Row(held, i), row)
		vec.Axpy(row, -s.weights[i], b.Row(y, i), row)
		vec.Affine(row, 1, row, s.p[i])
	}
	s.addRoot(b, gamma, vega, held, x, up)
	if down != nil {
		s.addRoot(b, gamma, vega, held, x, down)
	}
	if s.greeks.expansion != nil {
		s.subtractExpansion(b, delta, gamma, vega, y)
	}
}

// addRoot adds what the root z gives to gamma and vega. h is working space for every term.
func (s *conditional) addRoot(b *sim.Block, gamma, vega, h, x, z []float64) {
	assets := s.law.Assets
	size := assets * b.N
	for i, a := range s.a[:s.n] {
		row := b.Row(h, i)
		vec.Affine(row, -1, z, a)
		vec.Mul(row, row, row)
		vec.Axpy(row, -0.5, row, b.Row(x, i))
		vec.ExpAffine(row, 1, row, -logRootTwoPi)
		vec.Affine(row, s.sides[i], row, 0)
	}
	weight, mixed := b.Rows(1), b.Rows(assets)
	vec.MatMul(weight, s.a[:s.n], h[:s.n*b.N], 1, s.n, b.N)
	for p, slope := range weight {
		weight[p] = 0
		if math.Abs(slope) > 1e-280 {
			weight[p] = 1 / math.Sqrt(math.Abs(slope))
		}
	}
	for i := range s.n {
		vec.Mul(b.Row(h, i), b.Row(h, i), weight)
	}
	// A step's covariance reaches every later time, so sum the terms backwards.
	for t := s.law.Times - 1; t >= 0; t-- {
		later := h[t*size:][:size]
		if t < s.law.Times-1 {
			vec.Add(later, later, h[(t+1)*size:])
		}
		vec.MatMul(mixed, s.greeks.rates[t], later, assets, assets, b.N)
		vec.MulAdd(vega, later, mixed, vega)
	}
	vec.MulAdd(gamma, h, h, gamma)
}
