package faircharge

import (
	"cmp"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/price"
)

// BasisPoint is the unit in which charges are shown.
const BasisPoint = 1e-4

// A trial is the claims less the charges at one charge.
type trial struct {
	charge float64
	price.Estimate
}

// A curve is the trials on one set of draws, by rising charge.
type curve []trial

// leastGap keeps trials far enough apart for single precision to give the slope between them.
const leastGap = 0.1 * BasisPoint

// untried returns those of some charges that a book may state, and that would add to the curve.
func (c curve) untried(charges []float64) (fresh []float64) {
	for _, charge := range charges {
		charge = min(max(charge, 0), book.HighestYearly)
		isNear := func(other float64) bool { return other == charge || charge > 0 && math.Abs(other-charge) < leastGap }
		if !slices.ContainsFunc(fresh, isNear) && !slices.ContainsFunc(c, func(t trial) bool { return isNear(t.charge) }) {
			fresh = append(fresh, charge)
		}
	}
	return fresh
}

func (c curve) with(charges []float64, values []price.Estimate) curve {
	for i, charge := range charges {
		c = append(c, trial{charge, values[i]})
	}
	slices.SortFunc(c, func(a, b trial) int { return cmp.Compare(a.charge, b.charge) })
	return c
}

// firstEnough returns the place of the lowest charge that pays for the claims, or the curve's length.
func (c curve) firstEnough() int {
	if i := slices.IndexFunc(c, func(t trial) bool { return t.Value <= 0 }); i >= 0 {
		return i
	}
	return len(c)
}

// best returns the trial that leaves the least unpaid.
func (c curve) best() trial {
	return slices.MinFunc(c, func(a, b trial) int { return cmp.Compare(a.Value, b.Value) })
}

// dips returns charges around each trial that is under both of its neighbours and before any root, since one may hide there.
func (c curve) dips() (charges []float64) {
	const pieces = 4 // of each gap
	for i := 1; i < min(c.firstEnough(), len(c)-1); i++ {
		if c[i].Value >= c[i-1].Value || c[i].Value > c[i+1].Value {
			continue
		}
		for k := 1.0; k < pieces; k++ {
			charges = append(charges, c[i].charge+k/pieces*(c[i-1].charge-c[i].charge), c[i].charge+k/pieces*(c[i+1].charge-c[i].charge))
		}
	}
	return charges
}

// A root is where a curve first reaches 0. The trials on each side of it are at low and high.
type root struct {
	trial
	slope, low, high float64
}

// root interpolates by the parabola through the trials on each side and the nearest other. It reports false if the curve
// does not reach 0, or if it may have done so before its first trial.
func (c curve) root() (root, bool) {
	i := c.firstEnough()
	if len(c) < 3 || i == len(c) || i == 0 && c[0].charge > 0 {
		return root{}, false
	}
	first := min(max(i-2, 0), len(c)-3)
	if first == i-2 && i+1 < len(c) && c[i+1].charge-c[i].charge < c[i-1].charge-c[first].charge {
		first++
	}
	p, r := parabola(c[first:first+3]), root{low: c[max(i-1, 0)].charge, high: c[i].charge}
	const halvings = 50
	low, high := r.low, r.high
	for range halvings {
		if middle := (low + high) / 2; p.at(middle).Value > 0 {
			low = middle
		} else {
			high = middle
		}
	}
	r.trial = trial{high, p.at(high)}
	r.slope = (p.at(high+leastGap).Value - p.at(high-leastGap).Value) / (2 * leastGap)
	return r, true
}

type parabola [3]trial

// at is Lagrange's formula, which interpolates each replicate too.
func (p *parabola) at(charge float64) (e price.Estimate) {
	for i, t := range p {
		a, b := p[(i+1)%3].charge, p[(i+2)%3].charge
		e = e.Plus((charge-a)/(t.charge-a)*(charge-b)/(t.charge-b), t.Estimate)
	}
	return e
}

// inCharge returns the change in the charge that is worth an amount. Where the curve is flat, that is every charge.
func (r root) inCharge(amount float64) float64 {
	if amount == 0 {
		return 0
	}
	return min(math.Abs(amount/r.slope), book.HighestYearly)
}

// samplingError returns the part of the charge's standard error that more paths would reduce.
func (r root) samplingError() float64 {
	return r.inCharge(price.Estimate{Deviations: r.Deviations}.StdErr())
}
