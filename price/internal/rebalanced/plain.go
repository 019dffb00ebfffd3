// Package rebalanced holds the estimators that simulate an option on a fund
// kept at fixed weights: those of van der Merwe and Conradie (2012), and a
// conditional one that is far stronger.
package rebalanced

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/growth"
	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// An Option is a call or a put on a holding in a fund.
type Option struct {
	Process *growth.Process
	// Sign is 1 for a call and -1 for a put.
	Sign float64
	// Value is what the holding is worth today.
	Value, Strike, Maturity float64
}

// Times returns the end of each period.
func (o Option) Times() []float64 {
	last := o.Process.Index(o.Maturity)
	return append(o.Process.Rebalances()[:last:last], o.Maturity)
}

// strike is today's value of receiving the strike at maturity.
func (o Option) strike() float64 { return o.Strike * o.Process.Discount(o.Maturity) }

// pay turns a row of discounted final values into payoffs.
func (o Option) pay(row []float64, strike float64) {
	vec.Affine(row, o.Sign, row, -o.Sign*strike)
	vec.Clamp(row, row, 0, math.Inf(1))
}

// Product is the paper's refined method (section 2.3): the final value is a
// product of each period's weighted returns. p makes paths at o.Times.
// With vanilla, the same option on each asset alone is a control (section 3.2).
func Product(o Option, p *paths.Builder, vanilla bool) sim.Estimator {
	n, periods := p.Assets, o.Process.Periods(o.Maturity)
	fund, strike := o.Value*o.Process.Prepaid(periods, o.Maturity), o.strike()
	scales := make([]float64, p.Dim())
	for t, period := range periods {
		for j, share := range period.Shares {
			scales[t*n+j] = share * math.Exp(-period.Covariance[j*n+j]/2)
		}
	}
	var controls []func(row, x []float64)
	for j := 0; vanilla && j < n; j++ {
		controls = append(controls, o.vanilla(j, p.Variance[p.Dim()-n+j]))
	}
	return sim.Estimator{Dim: p.Dim(), Controls: len(controls), MinPoints: 64, Sample: func(b *sim.Block, out []float64) {
		x, size := p.Logs(b), n*b.N
		value, returns, step := b.Row(out, 0), b.Rows(n), b.Rows(1)
		vec.Fill(value, fund)
		for t := range periods {
			if t == 0 {
				vec.Exp(returns, x)
			} else {
				vec.Sub(returns, x[t*size:], x[(t-1)*size:])
				vec.Exp(returns, returns)
			}
			vec.MatMul(step, scales[t*n:][:n], returns, 1, n, b.N)
			vec.Mul(value, value, step)
		}
		o.pay(value, strike)
		for j, control := range controls {
			control(b.Row(out, 1+j), b.Row(x, p.Dim()-n+j))
		}
	}}
}

// vanilla returns the payoff, less its mean, had the whole fund stayed in asset
// j, whose final log return is x. The paper's mean omits the dividend yield.
func (o Option) vanilla(j int, variance float64) func(row, x []float64) {
	logFund := math.Log(o.Value*o.Process.AfterFee(o.Maturity)) - o.Process.Yield(j, 0, o.Maturity)
	strike := o.strike()
	b := sim.Fixed(1)
	defer b.Release()
	mean := b.Rows(1)
	mean[0] = logFund
	black(b, mean, o.Sign, strike, math.Sqrt(variance))
	price := mean[0]
	return func(row, x []float64) {
		vec.ExpAffine(row, 1, x, logFund-variance/2)
		o.pay(row, strike)
		vec.Affine(row, 1, row, -price)
	}
}

// Holdings is the paper's simplistic method (section 2.2): it follows the units
// held of each asset, and trades them back to the weights at each rebalancing.
// It shares no arithmetic with the others, and so serves to check them.
func Holdings(o Option, p *paths.Builder, spots []float64, vanilla bool) sim.Estimator {
	n, times, strike := p.Assets, o.Times(), o.strike()
	scale := o.Process.AfterFee(o.Maturity) * o.Process.Discount(o.Maturity)
	// Reinvested dividends buy more units of the asset that paid them.
	bought, from := make([]float64, p.Dim()), 0.0
	for t, to := range times {
		for j := range n {
			bought[t*n+j] = math.Exp(o.Process.Reinvested(j, from, to))
		}
		from = to
	}
	var controls []func(row, x []float64)
	for j := 0; vanilla && j < n; j++ {
		controls = append(controls, o.vanilla(j, p.Variance[p.Dim()-n+j]))
	}
	return sim.Estimator{Dim: p.Dim(), Controls: len(controls), MinPoints: 64, Sample: func(b *sim.Block, out []float64) {
		prices, units, value := p.Logs(b), b.Rows(n), b.Row(out, 0)
		for j, control := range controls {
			control(b.Row(out, 1+j), b.Row(prices, p.Dim()-n+j))
		}
		p.Prices(b, prices)
		vec.Clamp(prices, prices, tiny, math.Inf(1))
		for j, weight := range o.Process.Weights(0) {
			vec.Fill(b.Row(units, j), o.Value*weight/spots[j])
		}
		for t := range times {
			clear(value)
			for j := range n {
				held := b.Row(units, j)
				vec.Affine(held, bought[t*n+j], held, 0)
				vec.MulAdd(value, held, b.Row(prices, t*n+j), value)
			}
			for j, weight := range o.Process.Weights(t + 1) {
				held := b.Row(units, j)
				vec.Affine(held, weight, value, 0)
				vec.Div(held, held, b.Row(prices, t*n+j))
			}
		}
		vec.Affine(value, scale, value, 0)
		o.pay(value, strike)
	}}
}

// tiny stands in for a zero that would be divided by or have its logarithm taken.
const tiny = 1e-290

// black replaces each log of a discounted forward in row with Black's price. The strike is discounted too.
func black(b *sim.Block, row []float64, sign, strike, deviation float64) {
	d1, d2, deviation := b.Rows(1), b.Rows(1), max(deviation, 1e-14)
	vec.Affine(d1, 1, row, -math.Log(max(strike, tiny)))
	vec.Affine(d1, sign/deviation, d1, sign*deviation/2)
	vec.Affine(d2, 1, d1, -sign*deviation)
	vec.NormCDF(d1, d1)
	vec.NormCDF(d2, d2)
	vec.Exp(row, row)
	vec.Mul(row, row, d1)
	vec.Axpy(row, -strike, d2, row)
	vec.Affine(row, sign, row, 0)
}
