package pde

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/pannier-go/pannier/internal/quant/hullwhite"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A rule is Gauss and Hermite's for a standard normal, with Lagrange's polynomials through its scores.
type rule struct {
	scores, weights []float64
	// scales are the inverses of the products of each score's distances from the others.
	scales []float64
}

var rules = sync.OnceValue(func() []rule {
	all := make([]rule, mostPoints+1)
	for n := 1; n <= mostPoints; n++ {
		r := rule{make([]float64, n), make([]float64, n), make([]float64, n)}
		quad.Hermite{}.FixedLocations(r.scores, r.weights, math.Inf(-1), math.Inf(1))
		vec.Affine(r.scores, math.Sqrt2, r.scores, 0)
		vec.Affine(r.weights, 1/vec.Sum(r.weights), r.weights, 0)
		for i, z := range r.scores {
			r.scales[i] = 1
			for j, other := range r.scores {
				if j != i {
					r.scales[i] /= z - other
				}
			}
		}
		all[n] = r
	}
	return all
})

// polynomials sets dst to each one's value at z.
func (r *rule) polynomials(dst []float64, z float64) {
	product := 1.0
	for i, score := range r.scores {
		dst[i], product = product*r.scales[i], product*(z-score)
	}
	product = 1
	for i := len(r.scores) - 1; i >= 0; i-- {
		dst[i], product = dst[i]*product, product*(z-r.scores[i])
	}
}

// slope returns that of polynomial j at score i.
func (r *rule) slope(i, j int) (slope float64) {
	if i != j {
		return r.scales[j] / r.scales[i] / (r.scores[i] - r.scores[j])
	}
	for k, other := range r.scores {
		if k != i {
			slope += 1 / (r.scores[i] - other)
		}
	}
	return slope
}

// A root makes the two factors of two independent standard normals. It is Cholesky's.
type root struct{ rate, mixed, other float64 }

func (l *leg) root(c hybrid.Covariance) (r root) {
	rate, other := l.factors[rateFactor], l.factors[otherFactor]
	r.rate = math.Sqrt(max(c.Of(rate, rate), 0))
	r.mixed = ratio(c.Of(rate, other), r.rate)
	const lost = 1e-10 // so little of the variance is rounding
	if left := c.Of(other, other) - r.mixed*r.mixed; left > lost*r.mixed*r.mixed {
		r.other = math.Sqrt(left)
	}
	return r
}

func (r root) factors(first, second float64) (rate, other float64) {
	return r.rate * first, r.mixed*first + r.other*second
}

// scores is the inverse of factors.
func (r root) scores(rate, other float64) (first, second float64) {
	first = ratio(rate, r.rate)
	return first, ratio(other-r.mixed*first, r.other)
}

// ratio is 0 for a factor that does not vary.
func ratio(x, deviation float64) float64 {
	if deviation == 0 {
		return 0
	}
	return x / deviation
}

// A stencil is the factors' values at one time, on which the option is known: a line of prices for each pair of scores.
// Between them it is taken to be a polynomial in each. They spread out with the factors, so that few are enough at any time.
type stencil struct {
	time float64
	root
	first, second *rule
}

func (l *leg) newStencil(at hybrid.Moment, points [2]int) stencil {
	if at.Time == 0 {
		points = [2]int{1, 1}
	}
	return stencil{at.Time, l.root(at.Total), &rules()[points[rateFactor]], &rules()[points[otherFactor]]}
}

func (s stencil) lines() int { return len(s.first.scores) * len(s.second.scores) }

// at returns the factors on a line.
func (s stencil) at(line int) (rate, other float64) {
	n := len(s.second.scores)
	return s.factors(s.first.scores[line/n], s.second.scores[line%n])
}

// expectations sets dst to the matrix that takes values on a later stencil to their means, seen from each line of an earlier one.
func (l *leg) expectations(dst []float64, early, late stencil) {
	span, kept, carried := late.time-early.time, 0.0, 0.0
	if rates := l.frame.Rates(); rates != nil {
		kept = math.Exp(-rates.MeanReversion * span)
		if l.Accrues && l.factors[otherFactor] != nil {
			carried = hullwhite.B(rates.MeanReversion, span)
		}
	}
	surprise := l.root(l.frame.Step(early.time, late.time))
	n, m := len(late.first.scores), len(late.second.scores)
	// These rules are exact for the polynomials' degrees.
	outer, inner := &rules()[(n+m)/2], &rules()[(m+1)/2]
	var ofFirst, ofSecond, means [mostPoints]float64
	clear(dst[:early.lines()*n*m])
	for line := range early.lines() {
		rate, other := early.at(line)
		for i, z := range outer.scores {
			var first, second float64
			clear(means[:m])
			for j, weight := range inner.weights {
				byRate, byOther := surprise.factors(z, inner.scores[j])
				first, second = late.scores(kept*rate+byRate, other+carried*rate+byOther)
				late.second.polynomials(ofSecond[:], second)
				for b := range m {
					means[b] += outer.weights[i] * weight * ofSecond[b]
				}
			}
			late.first.polynomials(ofFirst[:], first)
			row := dst[line*n*m:][:n*m]
			for a, x := range ofFirst[:n] {
				for b, y := range means[:m] {
					row[a*m+b] += x * y
				}
			}
		}
	}
}

// slopes sets dst to the matrix that takes values on a stencil to their slopes along a move of the factors.
func (s stencil) slopes(dst []float64, rate, other float64) {
	first, second := s.scores(rate, other)
	lines, m := s.lines(), len(s.second.scores)
	clear(dst[:lines*lines])
	for line := range lines {
		row, i, j := dst[line*lines:], line/m, line%m
		for a := range s.first.scores {
			row[a*m+j] += first * s.first.slope(i, a)
		}
		for b := range m {
			row[i*m+b] += second * s.second.slope(j, b)
		}
	}
}
