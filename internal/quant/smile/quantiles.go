package smile

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"github.com/pannier-go/pannier/internal/quant/normal"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A quantile is a level k of ln M, with its normal score and the derivative of k in that score.
type quantile struct{ k, score, slope float64 }

func (m impliedMarginal) quantileAt(k float64) quantile {
	w := m(k)
	sd := math.Sqrt(w.Total)
	d := k/sd + sd/2
	side := math.Copysign(1, -d) // the nearer tail keeps its digits
	chance := normal.CDF(side*d) + side*normal.Density(d)*w.Slope/(2*sd)
	if !(chance > 0 && chance < 1) { // a shifted smile may have an arbitrage here
		return quantile{k: k}
	}
	score := side * mathext.NormalQuantile(chance)
	return quantile{k, score, sd * math.Exp((d*d-score*score)/2) / w.Butterfly(k)}
}

// LogQuantiles walks out from the median. Stored calibrations rest on the points that it steps on.
func (m impliedMarginal) LogQuantiles(dst []float64, from, step float64) {
	m.interpolate(dst, from, step, false)
}

// QuickLogQuantiles is m's LogQuantiles, as closely, in about half the time.
func QuickLogQuantiles(m Marginal, dst []float64, from, step float64) {
	if implied, ok := m.(impliedMarginal); ok {
		implied.interpolate(dst, from, step, true)
		return
	}
	m.LogQuantiles(dst, from, step)
}

// interpolate finds quantiles about twice as far apart as those asked for, and joins them by Hermite's cubics.
// If leap is set, it finds as many of them as it can at once.
func (m impliedMarginal) interpolate(dst []float64, from, step float64, leap bool) {
	variance := m(0).Total
	middle := m.quantileAt(-variance / 2)
	if !middle.isSound() {
		middle = quantile{-variance / 2, 0, math.Sqrt(variance)}
	}
	side := func(known []quantile, step, end float64) []quantile {
		if known = append(known, middle); leap {
			known = m.leaps(known, step, end)
		}
		return m.walk(known, step, end)
	}
	var below [2 * mostLeaps]quantile
	var above [mostLeaps]quantile
	known := side(below[:0], -2*step, from)
	slices.Reverse(known)
	known = append(known, side(above[:0], 2*step, from+float64(len(dst))*step)[1:]...)
	j := 0
	for i := range dst {
		z := from + float64(i)*step
		for j < len(known)-2 && known[j+1].score < z {
			j++
		}
		a, b := known[j], known[j+1]
		width := b.score - a.score
		u, mean := (z-a.score)/width, (b.k-a.k)/width
		const monotone = 3 // Fritsch and Carlson's (1980) bound on the ends' slopes
		left, right := min(a.slope, monotone*mean), min(b.slope, monotone*mean)
		dst[i] = a.k + width*u*(left+u*(3*mean-2*left-right+u*(left+right-2*mean)))
	}
}

func (q quantile) isSound() bool { return q.slope > 0 && !math.IsInf(q.slope, 0) }

// leaps adds quantiles toward the score end, as far as they are sound and about a step apart. It places them by
// Black's d, which is near the score and needs no special function, so that their scores can then be found all at once.
func (m impliedMarginal) leaps(known []quantile, step, end float64) []quantile {
	var ks, ds, tilts, scales, chances, scores [mostLeaps]float64
	q := known[len(known)-1]
	n, side := 0, math.Copysign(1, -step) // the nearer tail keeps its digits
	for k := q.k + step*q.slope; n < mostLeaps && (n == 0 || (end-ds[n-1])/step > -spareLeaps); n++ {
		w := m(k)
		sd := math.Sqrt(w.Total)
		ks[n], ds[n], tilts[n], scales[n] = k, k/sd+sd/2, side*w.Slope/(2*sd), sd/w.Butterfly(k)
		k += step * math.Sqrt(sd*scales[n]) // in a wing, that is a step of d
		if !vec.Finite(k) {                 // a shifted smile may have an arbitrage here
			break
		}
	}
	d, chance, score := ds[:n], chances[:n], scores[:n]
	vec.Affine(chance, side, d, 0)
	vec.NormCDF(chance, chance)
	vec.Mul(d, d, d)
	vec.ExpAffine(score, -0.5, d, math.Log(normal.Density(0)))
	vec.MulAdd(chance, score, tilts[:], chance)
	vec.NormInv(score, chance)
	vec.SubMul(d, d, score, score)
	vec.ExpAffine(d, 0.5, d, 0)
	for i := range n {
		next := quantile{ks[i], side * score[i], scales[i] * d[i]}
		if moved := (next.score - q.score) / step; !next.isSound() || !(moved > 0 && moved < longestLeap) {
			break
		}
		q, known = next, append(known, next)
	}
	return known
}

// A leap may be longestLeap steps long. They go on for spareLeaps past the end, since d runs ahead of the score in a heavy tail.
const (
	longestLeap = 1.5
	spareLeaps  = 1
	mostLeaps   = 64 // the room on the stack: a walk does the rest
)

// walk adds quantiles, one by one, until the last is past the score end. Where the far tail of a shifted smile has no
// positive density, the tail goes on as a lognormal one.
func (m impliedMarginal) walk(known []quantile, step, end float64) []quantile {
	const leastStride = 1e-3 // as a share of the step
	q := known[len(known)-1]
	for stride := 1.0; len(known) == 1 || (end-q.score)/step > 0; {
		next := m.quantileAt(q.k + stride*step*q.slope)
		switch moved := (next.score - q.score) / step; {
		case next.isSound() && moved > leastStride*leastStride && moved < 2:
			q, stride = next, min(2*stride, 1)
			known = append(known, q)
		case stride > leastStride:
			stride /= 2
		default:
			rest := math.Copysign(math.Abs(end-q.score), step) + step
			return append(known, quantile{q.k + rest*q.slope, q.score + rest, q.slope})
		}
	}
	return known
}
