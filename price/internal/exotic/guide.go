package exotic

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A guide has the normal law from which each variable of a separation is drawn, before it is cut at its side.
// The law allows for the sides to come, so that the weights are nearly equal. Any guide leaves a price
// unbiased, so a bumped market can keep that of its base case.
type guide struct {
	rows  lognormals // those that it was made for
	order []int      // of the holdings
	// Row k of means has the slope of variable k's mean on each earlier variable, and then its constant.
	means, sd []float64
	logVolume float64 // the sum of the logarithms of sd
}

// A site stands in for a side, as exp(pull·c − precision·c²/2), where c is the side's row times the variables.
type site struct{ precision, pull float64 }

// A quadratic is the exponent linear·x − xᵀ·precision·x/2.
type quadratic struct{ precision, linear []float64 }

// prior is the exponent of the integrand within the sides.
func (s separation) prior() quadratic {
	q := quadratic{make([]float64, s.size*s.size), make([]float64, s.size)}
	q.linear[0] = s.sign
	for k := 1; k < s.size; k++ {
		q.precision[k*s.size+k] = 1
	}
	return q
}

// add multiplies q's function by a site on a side.
func (q quadratic) add(side []float64, t site) {
	n := len(q.linear)
	vec.Axpy(q.linear[:len(side)], t.pull, side, q.linear)
	for i, x := range side {
		row := q.precision[i*n:][:len(side)]
		vec.Axpy(row, t.precision*x, side, row)
	}
}

// propagate returns the sites whose product with the prior has about the integrand's mean and
// covariance, by expectation propagation (Minka, 2001; Cunningham, Hennig and Lacoste-Julien, 2011).
func (s separation) propagate() []site {
	const sweeps = 6
	n, sites, q := s.size, make([]site, s.size), s.prior()
	// It starts from v near zero, on the scale of a return.
	sites[0].precision = 1 / vec.Dot(s.side(ahead)[1:], s.side(ahead)[1:])
	q.add(s.side(0), sites[0])
	cov, column := make([]float64, n*n), make([]float64, n)
	for k := range n {
		cov[k*n+k] = 1 / q.precision[k*n+k]
	}
	for range sweeps {
		for k, old := range slices.Backward(sites) {
			side := s.side(k)
			vec.MatMul(column, side, cov, 1, k+1, n)
			variance := vec.Dot(side, column)
			without := site{1/variance - old.precision, vec.Dot(column, q.linear)/variance - old.pull}
			if math.IsInf(s.limits[k], -1) || without.precision*variance < 1e-6 {
				continue
			}
			sites[k] = without.cutAt(s.limits[k])
			more := sites[k].precision - old.precision
			vec.MatMulAdd(cov, scaled(column, -more/(1+more*variance)), column, n, 1, n)
			vec.Axpy(q.linear[:k+1], sites[k].pull-old.pull, side, q.linear)
		}
	}
	return sites
}

// cutAt returns the site that gives t's normal the mean and variance of its part above a limit.
func (t site) cutAt(limit float64) site {
	sd := 1 / math.Sqrt(t.precision)
	z := (limit - t.pull/t.precision) / sd
	near := min(z, 30) // further out the tail underflows
	hazard := math.Exp(-near*near/2) / math.Erfc(near/math.Sqrt2) * math.Sqrt2 / math.SqrtPi
	precision := t.precision / (1 - hazard*(hazard-near))
	return site{precision - t.precision, precision*(limit+sd*(hazard-near)) - t.pull}
}

// The common factor's law is widened by factorWidening, so that the weights vanish in its tails.
const factorWidening = 1.25

// fit integrates the variables out from the last to the first, each with its site. It fails if a law is not sound.
func (g *guide) fit(s separation, sites []site) bool {
	n, q := s.size, s.prior()
	g.means, g.sd = make([]float64, n*n), make([]float64, n)
	for k := n - 1; k >= 0; k-- {
		row, means := q.precision[k*n:][:k+1], g.means[k*n:][:k+1]
		vec.Affine(means, -1/row[k], row, 0)
		means[k], g.sd[k] = q.linear[k]/row[k], 1/math.Sqrt(row[k])
		if k == 1 {
			g.sd[k] *= factorWidening
		} else if k >= ahead {
			g.sd[k] = 1 // narrowing a holding's draw gains nothing
		}
		g.logVolume += math.Log(g.sd[k])
		q.add(s.side(k), sites[k])
		q.add(row[:k], site{-1 / row[k], -q.linear[k] / row[k]})
	}
	return vec.Finite(g.logVolume + vec.Sum(g.means))
}
