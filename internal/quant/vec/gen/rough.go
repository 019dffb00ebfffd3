package main

import "math"

// The rough functions have some seven digits, and take about half the time of the full ones.

// roughExp is exp(x), but no less than exp(lowest), which must be a normal number.
func (p *program) roughExp(x *value, lowest float64) *value {
	const biased, overflows = rounder + 1023, 710
	x = p.clamp(x, num(lowest), num(overflows))
	power := p.fma(x, num(math.Log2E), num(biased))
	r := p.fnma(p.sub(power, num(biased)), num(math.Ln2), x)
	return p.mul(p.fma(p.poly(roughExpFit, r), r, num(1)), p.shift(opLeft, power, 52))
}

func (p *program) roughNormCDF(x *value) *value {
	const lowest = -690 // the tail is then under 1e-300
	a := p.min(num(40), p.abs(x))
	tail := p.mul(p.ratio(roughMillsFit, a), p.roughExp(p.mul(p.mul(a, num(-0.5)), a), lowest))
	return p.choose(p.less(x, num(0)), tail, p.sub(num(1), tail))
}

// roughCentre is [program.centre] with no division.
func (p *program) roughCentre(y *value) *value {
	e, m := p.frexp(y, -2)
	f := p.sub(m, num(1))
	minusW := p.fma(p.poly(roughLogFit, f), f, p.mul(e, num(math.Ln2)))
	return p.poly(ratio{above: roughCentreFit}.mirrored().above, minusW)
}
