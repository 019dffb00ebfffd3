// Package sums prices options on sums of lognormals: baskets, spreads and Asians.
//
// Every such option pays (Σ cᵢ·exp(Xᵢ − Cᵢᵢ/2))⁺ with X ~ N(0, C), once the
// strike is counted as a last term that has no variance and a put has its signs
// turned. The default estimator writes X = aZ + R, integrates the standard
// normal Z exactly and draws only the residual R, after Curran (1994), Dingeç
// and Hörmann (2013) and Choi (2018). Below, uᵢ = exp(Rᵢ − Var Rᵢ/2).
package sums

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/normal"
	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// An Option is a call or a put on a sum of assets' prices at several times.
type Option struct {
	law *paths.Law
	// n is the number of random terms. c has one more: the strike's.
	n    int
	c    []float64
	sign float64
}

// New returns the option that is worth today the mean of (sign·(Σ units·prices − strike))⁺.
// units has one entry for each asset, and serves at each time.
func New(law *paths.Law, units []float64, strike, sign float64) *Option {
	o := &Option{law: law, n: law.Dim(), c: make([]float64, law.Dim()+1), sign: sign}
	for i, f := range law.Forward {
		o.c[i] = sign * units[i%law.Assets] * f
	}
	o.c[o.n] = -sign * strike
	return o
}

// Certain returns the price if the option is sure to be exercised, or sure not to be.
func (o *Option) Certain() (price float64, ok bool) {
	fixed, low, high := o.c[o.n], 0.0, 0.0
	for i, c := range o.c[:o.n] {
		if o.law.Variance[i] == 0 {
			fixed += c
		} else {
			low, high = min(low, c), max(high, c)
		}
	}
	return max(vec.Sum(o.c), 0), min(low, fixed) == 0 || max(high, fixed) == 0
}

// Size returns the sum of the terms' sizes.
func (o *Option) Size() (gross float64) {
	for _, c := range o.c {
		gross += math.Abs(c)
	}
	return gross
}

// logAmounts returns ln|cᵢ| for every term.
func (o *Option) logAmounts() []float64 {
	logs := make([]float64, o.n+1)
	for i, c := range o.c {
		logs[i] = math.Abs(c)
	}
	vec.Log(logs, logs)
	vec.Clamp(logs, logs, -1e6, 1e6) // finite, even for a term of zero
	return logs
}

// logSizes returns ln|cᵢ| − Cᵢᵢ/2, so that exp of that plus the log return is the term's size.
func (o *Option) logSizes() []float64 {
	logs := o.logAmounts()
	vec.Axpy(logs[:o.n], -0.5, o.law.Variance, logs)
	return logs
}

// signs returns -1, 0 or 1 for each term.
func (o *Option) signs() []float64 {
	s := slices.Clone(o.c)
	for i, c := range s {
		if c != 0 {
			s[i] = math.Copysign(1, c)
		}
	}
	return s
}

// loadings returns a = Cv/√(vᵀCv), the covariance of each term's log return with
// Z = vᵀX/√(vᵀCv), and the weights that give Z. Both are zero if vᵀX has no variance.
func (o *Option) loadings(v []float64) (a, unit []float64) {
	a = make([]float64, o.n+1)
	cv, most := o.law.CovarianceTimes(v), 0.0
	for i, x := range v {
		most += math.Abs(x) * math.Sqrt(o.law.Variance[i])
	}
	scale := 0.0
	if variance := vec.Dot(v, cv); variance > 1e-9*most*most {
		scale = 1 / math.Sqrt(variance)
	}
	vec.Affine(a[:o.n], scale, cv, 0)
	vec.Affine(cv, scale, v, 0)
	return a, cv
}

// beyond sets p to cᵢ·Φ(aᵢ − b), each term's mean over Z > b, and returns it.
func (o *Option) beyond(p, a []float64, b float64) []float64 {
	vec.Affine(p, 1, a, -b)
	vec.NormCDF(p, p)
	vec.Mul(p, p, o.c)
	return p
}

const logRootTwoPi = 0.9189385332046727

// black returns the mean of (size·exp(X − sd²/2) + fixed)⁺ for X ~ N(0, sd²), with amounts of either sign.
func black(size, fixed, sd float64) float64 {
	if size*fixed >= 0 || sd == 0 {
		return max(size+fixed, 0)
	}
	side := math.Copysign(1, size)
	d := math.Log(-size/fixed)/sd + sd/2
	return max(size*normal.CDF(side*d)+fixed*normal.CDF(side*(d-sd)), 0)
}

// span returns the least and greatest of x and zero. It is several times faster than slices.Max, which must heed NaN.
func span(x []float64) (low, high float64) {
	for _, v := range x {
		if v < low {
			low = v
		} else if v > high {
			high = v
		}
	}
	return low, high
}
