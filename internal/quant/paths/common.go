package paths

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// CommonPart splits returns of covariance c into signs·Y and a rest that is
// independent of Y. It returns Y's variance, 1/(signsᵀc⁻¹signs), and the weights
// that give Y from the returns. A singular c may have no such part: both are then zero.
func CommonPart(c, signs []float64) (variance float64, weights []float64) {
	n := len(signs)
	weights = factor.Solve(c, signs)
	variance = 1 / vec.Dot(weights, signs)
	vec.Affine(weights, variance, weights, 0)
	for i, s := range signs {
		miss := math.Abs(vec.Dot(c[i*n:][:n], weights) - s*variance)
		if exact := miss <= 1e-8*math.Sqrt(variance*c[i*n+i]); !exact {
			clear(weights)
			return 0, weights
		}
	}
	return variance, weights
}

// Common finds the standard normal Z, the sum of every step's CommonPart, that
// moves asset a at time t by signs[a]·loadings[t]·Z. The weights give Z from the rows of a path.
func (l *Law) Common(signs []float64) (loadings, weights []float64) {
	n := l.Assets
	loadings, weights = make([]float64, l.Times), make([]float64, l.Dim())
	var rate, total float64
	var w []float64
	for t := range l.Times {
		if t == 0 || l.rateOf[t] != l.rateOf[t-1] {
			rate, w = CommonPart(l.rates[l.rateOf[t]], signs)
		}
		total += rate * l.tick(t)
		loadings[t] = total
		copy(weights[t*n:], w)
		if t > 0 { // a step's return is this row less the last
			before := weights[(t-1)*n:][:n]
			vec.Sub(before, before, w)
		}
	}
	scale := 0.0
	if total > 0 {
		scale = 1 / math.Sqrt(total)
	}
	vec.Affine(loadings, scale, loadings, 0)
	vec.Affine(weights, scale, weights, 0)
	return loadings, weights
}

// A Factor is a standard normal, Weights times the assets' returns over one step. Each return is its
// entry of Loadings times the factor, and a rest that is independent of the factor.
type Factor struct {
	Weights, Loadings, Correlations []float64
}

// Factor returns the sum of the standardised returns of step t, scaled. Its correlation with an asset that stands still is 0.
// Among a frame's drivers it sums the shares, less what the others explain of them, so that it moves only shares.
func (l *Law) Factor(t int) Factor {
	n := l.Assets
	f, c := Factor{make([]float64, n), make([]float64, n), make([]float64, n)}, make([]float64, n*n)
	vec.Affine(c, l.tick(t), l.rates[l.rateOf[t]], 0)
	for a := range n {
		if c[a*n+a] > 0 {
			f.Weights[a] = 1 / math.Sqrt(c[a*n+a])
		}
	}
	shares := n
	if l.drivers != nil && l.drivers.shares < n {
		shares = l.drivers.shares
		hedge(f.Weights, c, shares)
	}
	vec.MatMul(f.Loadings, f.Weights, c, 1, n, n)
	clear(f.Loadings[shares:])
	const leastVariance = 1e-6 // under it the returns cancel, and their sum is mostly rounding
	scale := 0.0
	if variance := vec.Dot(f.Weights, f.Loadings); variance > leastVariance {
		scale = 1 / math.Sqrt(variance)
	}
	vec.Affine(f.Loadings, scale, f.Loadings, 0)
	vec.Mul(f.Correlations, f.Loadings, f.Weights)
	vec.Affine(f.Weights, scale, f.Weights, 0)
	return f
}

// Mixed returns the same factor, for returns in which one asset's is replaced by the given weights times the old ones.
func (f Factor) Mixed(asset int, weights []float64) Factor {
	out := Factor{make([]float64, len(weights)), slices.Clone(f.Loadings), f.Correlations}
	own := f.Weights[asset] / weights[asset]
	vec.Axpy(out.Weights, -own, weights, f.Weights)
	out.Weights[asset], out.Loadings[asset] = own, vec.Dot(weights, f.Loadings)
	return out
}

// hedge sets the weights from the given one on, so that the weighted sum is independent of those returns. c is the returns' covariance.
func hedge(weights, c []float64, from int) {
	n := len(weights)
	var others, exposure []float64
	for i := from; i < n; i++ {
		others, exposure = append(others, c[i*n+from:(i+1)*n]...), append(exposure, -vec.Dot(weights[:from], c[i*n:]))
	}
	copy(weights[from:], factor.Solve(others, exposure))
}
