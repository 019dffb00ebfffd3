package sums

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/normal"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A direction is a choice of Z, with what follows from it at u = 1.
type direction struct {
	// v is as chosen; unit is v scaled so that Z = unitᵀX; a is each term's loading on Z.
	v, unit, a []float64
	shape      shape
	// low and high are the least and greatest loadings.
	low, high float64
	// reach is a z beyond which no term has any mass.
	reach float64
	// up and down are the roots where f rises and falls, and start is the first guess at up.
	up, down, start float64
	// p is each term's mean over the exercise region. Its sum, the bound, is the
	// value of exercising on Z alone, which is at most the price (Rogers and Shi, 1995).
	p     []float64
	bound float64
	// timeValue is the bound less the intrinsic value. A call and its put share it.
	timeValue float64
}

// along returns the direction v. logs holds ln|cᵢ|, and start is a guess at the root.
func (o *Option) along(v, logs []float64, start float64) *direction {
	d := &direction{v: v, start: start}
	d.a, d.unit = o.loadings(v)
	d.shape = shapeOf(o.c, d.a)
	d.low, d.high = span(d.a)
	d.reach = 38 + max(d.high, -d.low)
	if d.shape == manyRoots {
		return d
	}
	d.p = make([]float64, o.n+1)
	first, second := searches(d.shape, d.reach)
	d.up = first.centre(o.c, d.a, logs, d.p, start)
	if d.shape != rising {
		if d.down = second.centre(o.c, d.a, logs, d.p, 0); math.IsNaN(d.up + d.down) {
			d.up, d.down = d.reach, d.reach
		}
	}
	o.beyond(d.p, d.a, d.up)
	if d.shape != rising {
		k := d.shape.curvature()
		for i, c := range o.c {
			d.p[i] += k * c * normal.CDF(k*(d.down-d.a[i]))
		}
	}
	d.bound = vec.Sum(d.p)
	d.timeValue = d.bound - max(vec.Sum(o.c), 0)
	return d
}

// density returns e and s with s·eᵢ = cᵢφ(aᵢ − z), which is term i of f(z)·φ(z). The largest |eᵢ| is 1.
func (o *Option) density(a, logs []float64, z float64) (e []float64, s float64) {
	e = make([]float64, o.n+1)
	top := -math.MaxFloat64
	for i, x := range a {
		if e[i] = logs[i] - (x-z)*(x-z)/2; e[i] > top {
			top = e[i]
		}
	}
	vec.ExpAffine(e, 1, e, -top)
	for i, c := range o.c {
		e[i] = math.Copysign(e[i], c)
	}
	return e, math.Exp(top - logRootTwoPi)
}

const (
	// The search for a direction takes at most directionSteps, and stops at one that adds under directionGain of the time value.
	directionSteps = 12
	directionGain  = 1e-4
	// tiltMargin is the least correlation with Z that a tilt gives each term, so that rounding cannot turn its sign.
	tiltMargin = 0.02
)

// bestDirection raises the bound as far as a few steps can. At its top the
// direction is proportional to the terms at the root, so that the residual has no
// first-order effect on the exercise boundary. It starts from the amounts themselves.
func (o *Option) bestDirection(logs []float64) *direction {
	best := o.usable(slices.Clone(o.c[:o.n]), logs, 0)
	stride := 1.0
	for range directionSteps {
		if math.Abs(best.up) >= best.reach || o.law.Err() != nil {
			break
		}
		want, _ := o.density(best.a, logs, best.up)
		want = want[:o.n]
		// Z's own weights have a·unit = 1; scale these to match before mixing the two.
		size := vec.Dot(want, best.a)
		if size <= 1e-12 {
			break
		}
		vec.Affine(want, stride/size, want, 0)
		vec.Axpy(want, 1-stride, best.unit, want)
		next := o.usable(want, logs, best.up)
		gain, enough := next.timeValue-best.timeValue, directionGain*best.timeValue+1e-14*best.bound
		if gain > 0 {
			best = next
		} else {
			stride /= 3
		}
		if math.Abs(gain) <= enough {
			break
		}
	}
	if best.timeValue <= 1e-14*best.bound {
		// The amounts cancel, or cannot reach the strike together. One term alone may.
		v, most := make([]float64, o.n), 0
		for i, c := range o.c[:o.n] {
			if math.Abs(c)*o.law.Variance[i] > math.Abs(o.c[most])*o.law.Variance[most] {
				most = i
			}
		}
		v[most] = math.Copysign(1, o.c[most])
		if alone := o.usable(v, logs, 0); alone.timeValue > best.timeValue+1e-14*best.bound || best.flat() {
			return alone
		}
	}
	return best
}

// flat reports whether nothing loads on Z, so that the estimator is the payoff itself.
func (d *direction) flat() bool { return d.low == d.high }

// usable returns the direction v if its roots can be counted, else v tilted
// until they can, else none at all.
func (o *Option) usable(v, logs []float64, start float64) *direction {
	d := o.along(v, logs, start)
	if d.shape == manyRoots {
		d = o.along(o.tilt(d), logs, start)
	}
	if d.shape == manyRoots {
		d = o.along(make([]float64, o.n), logs, 0)
	}
	return d
}

// tilt turns d until each loading has the sign of its amount (Choi, 2018). Each
// step adds the least of the worst term's own direction that gives it a small
// margin: a relaxation method, which ends if any such direction exists.
func (o *Option) tilt(d *direction) []float64 {
	v, a, column := slices.Clone(d.unit), slices.Clone(d.a[:o.n]), make([]float64, o.n)
	for range min(50*o.n, 1<<24/o.n) {
		worst, lowest := -1, tiltMargin/4
		for i, c := range o.c[:o.n] {
			if r := math.Copysign(1, c) * a[i] / math.Sqrt(o.law.Variance[i]); c != 0 && r < lowest {
				worst, lowest = i, r
			}
		}
		if worst < 0 {
			break
		}
		step := math.Copysign(tiltMargin-lowest, o.c[worst]) / math.Sqrt(o.law.Variance[worst])
		v[worst] += step
		o.law.Column(column, worst)
		vec.Axpy(a, step, column, a)
	}
	return v
}
