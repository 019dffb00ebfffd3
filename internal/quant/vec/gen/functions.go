package main

import (
	"math"
	"slices"
)

const (
	// Adding rounder leaves the nearest integer in a float's low bits.
	rounder = 3 << 51
	signBit = 1 << 63
	ln2High = 0x1.62e42fefa39efp-1
	ln2Low  = math.Ln2 - ln2High
)

// A ratio of two polynomials, each with its constant term first.
type ratio struct{ above, below []float64 }

func (p *program) poly(c []float64, x *value) *value {
	y := num(c[len(c)-1])
	for _, a := range slices.Backward(c[:len(c)-1]) {
		y = p.fma(y, x, num(a))
	}
	return y
}

func (p *program) ratio(r ratio, x *value) *value {
	// The two chains are interleaved, so that neither waits on itself.
	above, below := num(r.above[len(r.above)-1]), num(r.below[len(r.below)-1])
	for k := max(len(r.above), len(r.below)) - 2; k >= 0; k-- {
		if k < len(r.above)-1 {
			above = p.fma(above, x, num(r.above[k]))
		}
		if k < len(r.below)-1 {
			below = p.fma(below, x, num(r.below[k]))
		}
	}
	return p.div(above, below)
}

func (p *program) abs(x *value) *value { return p.and(x, bits(signBit-1)) }

// clamp keeps a NaN.
func (p *program) clamp(x, lo, hi *value) *value { return p.min(hi, p.max(lo, x)) }

// pick is yes where x ≥ 0 and no where x < 0. A NaN stays.
func (p *program) pick(x, yes, no *value) *value {
	return p.choose(p.equal(x, x), p.choose(p.less(x, num(0)), no, yes), x)
}

// interpolate reads tables at a position from 0 to last, linearly between their elements. A NaN reads the first cell, and stays.
func (p *program) interpolate(position, last *value, tables ...string) (values []*value) {
	position = p.clamp(position, num(0), last)
	cell := p.add(p.min(p.sub(p.max(position, num(0)), num(0.5)), p.sub(last, num(1))), num(rounder))
	share := p.sub(position, p.sub(cell, num(rounder)))
	var places []place
	for _, table := range tables {
		places = append(places, place{table: table})
	}
	for _, pair := range p.gather(p.and(cell, bits(1<<32-1)), places...) {
		values = append(values, p.fma(share, p.sub(pair[1], pair[0]), pair[0]))
	}
	return values
}

// cubic reads a table between its elements position+1 and position+2 by the cubic through four, and near and past
// the ends by straight lines. lastStart is the table's length less 4. A NaN reads the first four, and stays.
func (p *program) cubic(table string, position, lastStart *value) *value {
	start := p.add(p.min(p.max(p.sub(position, num(0.5)), num(0)), lastStart), num(rounder))
	t := p.sub(position, p.sub(start, num(rounder)))
	y := p.gather(p.and(start, bits(1<<32-1)), place{table, 0}, place{table, 2})
	y1 := y[0][1]
	before, after, rise := p.sub(y1, y[0][0]), p.sub(y[1][1], y[1][0]), p.sub(y[1][0], y1)
	s := p.clamp(t, num(0), num(1))
	line := p.fma(p.sub(t, s), p.choose(p.less(t, num(0)), before, after), y1)
	left := p.mul(p.sub(rise, before), p.sub(num(2), s))
	bend := p.fma(p.sub(after, rise), p.add(s, num(1)), left)
	return p.fma(s, p.fma(p.mul(p.sub(s, num(1)), num(1.0/6)), bend, rise), line)
}

// scale is x·2ᵏ, rounded once, for a whole k with |k| < 1900.
func (p *program) scale(x, k *value) *value {
	if p.target.wide() {
		return p.step(opScale, x, k)
	}
	const biased = rounder + 1023
	half := p.fma(k, num(0.5), num(biased))
	rest := p.add(p.sub(k, half), num(2*biased))
	return p.mul(p.mul(x, p.shift(opLeft, half, 52)), p.shift(opLeft, rest, 52))
}

// reduce splits x into k·ln 2 + r, with |r| ≤ ½ln 2 (Cody and Waite).
func (p *program) reduce(x *value) (k, r *value) {
	k = p.sub(p.fma(x, num(math.Log2E), num(rounder)), num(rounder))
	return k, p.fnma(k, num(ln2Low), p.fnma(k, num(ln2High), x))
}

func (p *program) expNearZero(r *value) *value { return p.fma(p.poly(expFit, r), r, num(1)) }

func (p *program) exp(x *value) *value {
	k, r := p.reduce(p.clamp(x, num(-800), num(800)))
	return p.scale(p.expNearZero(r), k)
}

// bell is exp(−a²/2), for 0 ≤ a ≤ 40. It keeps the rounding error of the
// square, which would otherwise cost three digits in the tail.
func (p *program) bell(a *value) *value {
	h := p.mul(a, num(-0.5))
	x := p.mul(h, a)
	lost := p.fms(h, a, x)
	k, r := p.reduce(x)
	return p.scale(p.expNearZero(p.add(r, lost)), k)
}

// frexp writes a positive normal x as 2ᵉm, with m in [√½, √2).
func (p *program) frexp(x *value, bias float64) (e, m *value) {
	root := math.Float64bits(math.Sqrt2 / 2)
	b := p.addInt(x, bits(math.Float64bits(1)-root))
	e = p.sub(p.or(p.shift(opRight, b, 52), num(1<<52)), num(1<<52+1023+bias))
	return e, p.addInt(p.and(b, bits(1<<52-1)), bits(root))
}

// logNormal is ln(x/2^bias) for a positive normal x. With m = 1 + f and s = f/(2 + f),
// ln(1 + f) = 2 atanh s, and 2s = f − s·f.
func (p *program) logNormal(x *value, bias float64) *value {
	e, m := p.frexp(x, bias)
	f := p.sub(m, num(1))
	s := p.div(f, p.add(m, num(1)))
	z := p.mul(s, s)
	y := p.fma(s, p.fms(p.poly(logFit, z), z, f), f)
	return p.fma(e, num(ln2High), y)
}

func (p *program) log(x *value) *value {
	const smallest = 0x1p-1022
	// x − x is NaN for an infinite x, so one test finds every special case.
	special := func() *value { return p.notLess(num(smallest), p.add(p.sub(x, x), x)) }
	return p.rarely(special, func() *value {
		y := p.logNormal(p.mul(x, num(1<<54)), 54)
		y = p.choose(p.less(x, num(1)), y, x)
		y = p.choose(p.less(x, num(0)), num(math.NaN()), y)
		return p.choose(p.equal(x, num(0)), num(math.Inf(-1)), y)
	}, p.logNormal(x, 0))
}

func (p *program) normCDF(x *value) *value {
	a := p.min(num(40), p.abs(x))
	tail := p.mul(p.ratio(millsFit, a), p.bell(a))
	return p.choose(p.less(x, num(0)), tail, p.sub(num(1), tail))
}

// normBetween reflects an interval in the upper tail into the lower, where nothing cancels.
func (p *program) normBetween(lo, hi *value) *value {
	hi = p.max(lo, hi)
	side := p.xor(p.and(lo, bits(signBit)), bits(signBit))
	return p.abs(p.sub(p.normCDF(p.xor(hi, side)), p.normCDF(p.xor(lo, side))))
}

// normInv follows Giles (2011), "Approximating the erfinv function", in its
// choice of variable: one formula then covers all but 1 draw in 500.
func (p *program) normInv(u func() *value, usual func(y *value) *value) *value {
	const centre, tail = 5.55, 30
	// Reading u again at each use frees its register for more streams.
	y := func() *value { v := u(); return p.fnma(v, v, v) }
	far := func() *value { return p.notLess(num(math.Exp(-centre)/4), y()) }
	slope := p.rarely(far, func() *value {
		root := p.sqrt(p.sub(num(-2*math.Ln2), p.log(y())))
		return p.rarely(func() *value { return p.less(num(math.Sqrt(tail)), root) }, func() *value {
			return p.choose(p.less(root, num(30)), p.ratio(farFit, p.sub(root, num(5))), root)
		}, p.ratio(tailFit, p.sub(root, num(2))))
	}, usual(y()))
	return p.mul(slope, p.sub(u(), num(0.5)))
}

// centre is the usual slope of normInv, given y = u(1 − u). Only the absolute error of w = −ln 4y matters, which a shorter logarithm keeps.
func (p *program) centre(y *value) *value {
	e, m := p.frexp(y, -2)
	s := p.div(p.sub(m, num(1)), p.add(m, num(1)))
	minusW := p.fma(e, num(ln2High), p.mul(p.poly(append([]float64{2}, logFit...), p.mul(s, s)), s))
	return p.ratio(centreFit.mirrored(), minusW)
}

// mirrored is r(−x).
func (r ratio) mirrored() ratio {
	flip := func(c []float64) []float64 {
		c = slices.Clone(c)
		for i := 1; i < len(c); i += 2 {
			c[i] = -c[i]
		}
		return c
	}
	return ratio{flip(r.above), flip(r.below)}
}

// moro is the inverse normal of Beasley and Springer (1977) with the tails of Moro (1995).
func (p *program) moro(u *value) *value {
	centre := ratio{
		[]float64{2.50662823884, -18.61500062529, 41.39119773534, -25.44106049637},
		[]float64{1, -8.47351093090, 23.08336743743, -21.06224101826, 3.13082909833},
	}
	tails := []float64{
		0.3374754822726147, 0.9761690190917186, 0.1607979714918209, 0.0276438810333863, 0.0038405729373609,
		0.0003951896511919, 0.0000321767881768, 0.0000002888167364, 0.0000003960315187,
	}
	tail := p.poly(tails, p.log(p.sub(num(0), p.log(p.min(p.sub(num(1), u), u)))))
	q := p.sub(u, num(0.5))
	tail = p.xor(tail, p.and(q, bits(signBit)))
	near := p.mul(p.ratio(centre, p.mul(q, q)), q)
	return p.choose(p.less(p.abs(q), num(0.42)), near, tail)
}

func (p *program) sinCos(x *value) (sin, cos *value) {
	const (
		high = 0x1.921fb54442d18p0
		mid  = 0x1.1a62633145c07p-54
		low  = -0x1.f1976b7ed8fbcp-110
	)
	x = p.choose(p.less(p.abs(x), num(1<<40)), x, num(math.NaN()))
	quadrant := p.fma(x, num(2/math.Pi), num(rounder))
	k := p.sub(quadrant, num(rounder))
	r := p.fnma(k, num(low), p.fnma(k, num(mid), p.fnma(k, num(high), x)))
	z := p.mul(r, r)
	s := p.fma(p.mul(p.poly(sinFit, z), z), r, r)
	c := p.fma(p.poly(cosFit, z), z, num(1))
	even := p.equal(p.or(p.and(quadrant, bits(1)), num(1)), num(1))
	sign := func(q *value) *value { return p.and(p.shift(opLeft, q, 62), bits(signBit)) }
	return p.xor(p.choose(even, s, c), sign(quadrant)), p.xor(p.choose(even, c, s), sign(p.addInt(quadrant, bits(1))))
}

// black is Black's formula for a strike of 1. The two tails share one
// exponential, since F·φ(d₁) = φ(d₂).
func (p *program) black(x, sd, perSD, sign *value) *value {
	d2 := p.fma(sd, num(-0.5), p.mul(x, perSD))
	density := p.bell(p.min(num(40), p.abs(d2)))
	leg := func(d, whole *value) *value {
		tail := p.mul(p.ratio(millsFit, p.min(num(1e20), p.abs(d))), density)
		return p.choose(p.less(p.mul(d, sign), num(0)), tail, p.sub(whole, tail))
	}
	asset := leg(p.add(d2, sd), p.exp(x))
	return p.max(num(0), p.mul(p.sub(asset, leg(d2, num(1))), sign))
}

// owen scrambles 32 binary digits, the first in bit 0, so that each is flipped
// by a hash of those before it (Laine and Karras 2011; Burley 2020). The odd
// multiplier and the offset are independent halves of the key, which gives any
// two points the joint law, and so any integrand the variance, of Owen's (1995)
// scramble. The other steps break the linearity that would give errors heavy tails.
func (p *program) owen(x, key *value) *value {
	mix := func(x *value, even uint64) *value { return p.xor(p.mul32(x, bits(even)), x) }
	high := p.shift(opRight, key, 32)
	x = p.addInt(mix(x, 0x6c50b47c), key)
	x = mix(p.mul32(x, p.or(high, bits(1))), 0xb82f1e52)
	return mix(p.addInt(x, high), 0x8d22f6e6)
}

// uniform is the centre of the cell that 32 binary digits name, the first in bit 0.
func (p *program) uniform(digits *value) *value {
	return p.sub(p.or(p.reverse(digits), num(1<<20)), num(1<<20-0x1p-33))
}
