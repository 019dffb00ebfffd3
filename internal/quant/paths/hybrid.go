package paths

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/hullwhite"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// NewOn is [New] for a view. With a frame it draws that frame's drivers.
func NewOn(ctx context.Context, v hybrid.View, times []float64, how Construction, base Basis) (*Builder, error) {
	if v.Frame == nil {
		return New(ctx, v.Model, times, how, base)
	}
	law, err := NewDriverLaw(ctx, v.Frame, times)
	if err != nil {
		return nil, err
	}
	return law.Builder(how, base)
}

// newStepLaw returns a law of n rows a time whose steps are still to be added, each with its own covariance.
func newStepLaw(ctx context.Context, f *hybrid.Frame, n, times int) (*Law, error) {
	size := int64(max(n, len(f.Drivers.Assets)))
	if err := limit.StepCovariances.Check(size * size * int64(times)); err != nil {
		return nil, fmt.Errorf("with %s: %w", f.Feature(), err)
	}
	l := &Law{ctx: ctx, Assets: n, Times: times, whole: make([]float64, n*n)}
	l.Variance = make([]float64, l.Dim())
	return l, nil
}

// addStep takes over the covariance of the next step.
func (l *Law) addStep(c []float64) {
	t, clock := len(l.clock), 0.0
	if t > 0 {
		clock = l.clock[t-1]
	}
	for a := range l.Assets {
		clock += c[a*l.Assets+a]
	}
	vec.Add(l.whole, l.whole, c)
	l.clock, l.rateOf = append(l.clock, clock), append(l.rateOf, t)
	l.rates = append(l.rates, perUnit(c, l.tick(t)))
	if t == l.Times-1 {
		perUnit(l.whole, clock)
	}
}

// NewDriverLaw returns the law of a frame's drivers at rising times. The rows of shares include their drifts, and
// only those have a Variance. It has no Forward, and serves only to build paths.
func NewDriverLaw(ctx context.Context, f *hybrid.Frame, times []float64) (*Law, error) {
	n := len(f.Drivers.Assets)
	l, err := newStepLaw(ctx, f, n, len(times))
	if err != nil {
		return nil, err
	}
	d := &driverFilter{drivers: n, shares: f.Shares, drifts: make([]float64, l.Dim())}
	if rates, end := f.Rates(), times[len(times)-1]; rates != nil {
		d.weight = math.Sqrt(hullwhite.IntegralBSquared(rates.MeanReversion, end) / end)
	}
	for t, at := range f.Along(times) {
		for i := range f.Shares {
			l.Variance[t*n+i] = at.Total.Variance(i)
		}
		for _, leg := range f.Legs {
			if leg.Share >= 0 {
				d.drifts[t*n+leg.Share] = f.Drift(leg, at)
			}
		}
		if d.weight > 0 {
			d.carries = append(d.carries, f.Bond(at.Length))
			for i := range n {
				at.Step.Cells[(n-2)*n+i] *= d.weight
				at.Step.Cells[i*n+n-2] *= d.weight
			}
		}
		if l.addStep(at.Step.Cells); l.Err() != nil {
			return nil, l.Err()
		}
	}
	l.drivers = d
	return l, nil
}

// A driverFilter turns the sums of the drivers' steps into the drivers.
type driverFilter struct {
	drivers, shares int
	drifts          []float64
	// R is drawn times weight, its usual effect on Y, so that the draws that matter most come first. It is 0 for certain rates.
	weight float64
	// carries give what Y is expected to become over each step.
	carries []hybrid.Loading
}

func (d *driverFilter) apply(b *sim.Block, x []float64) {
	for i, drift := range d.drifts {
		if drift != 0 {
			vec.Affine(b.Row(x, i), 1, b.Row(x, i), drift)
		}
	}
	n := d.drivers
	for t := len(d.carries) - 1; t > 0; t-- {
		y := b.Row(x, t*n+n-1)
		vec.Sub(y, y, b.Row(x, t*n-1))
	}
	for t, carry := range d.carries {
		r, y := b.Row(x, t*n+n-2), b.Row(x, t*n+n-1)
		vec.Affine(r, 1/d.weight, r, 0)
		if t > 0 {
			carry.Add(y, 1, x[(t-1)*n*b.N:])
		}
	}
}

// Surprises turns the rows' moves over step t into the independent steps that they were built from, given all the rows.
func (l *Law) Surprises(b *sim.Block, t int, moves, rows []float64) {
	d := l.drivers
	if d == nil {
		return
	}
	n := d.drivers
	for a := range d.shares {
		drift := d.drifts[t*n+a]
		if t > 0 {
			drift -= d.drifts[(t-1)*n+a]
		}
		vec.Affine(b.Row(moves, a), 1, b.Row(moves, a), -drift)
	}
	if d.carries == nil {
		return
	}
	r, y := b.Row(moves, n-2), b.Row(moves, n-1)
	vec.Affine(r, d.weight, r, 0)
	copy(y, b.Row(rows, t*n+n-1))
	if t > 0 {
		d.carries[t].Add(y, -1, rows[(t-1)*n*b.N:])
	}
}

// NewForwardLaw returns the law of a frame's legs, which have no smiles, at rising times, under the measure of a later payment.
func NewForwardLaw(ctx context.Context, f *hybrid.Frame, times []float64, payment float64) (*Law, error) {
	n, logs := len(f.Legs), f.Logs()
	l, err := newStepLaw(ctx, f, n, len(times))
	if err != nil {
		return nil, err
	}
	l.Forward = make([]float64, l.Dim())
	if slices.ContainsFunc(f.Legs, func(leg hybrid.Leg) bool { return leg.Accrues }) {
		l.memory = newMemory(f, len(times))
	}
	for t, at := range f.Along(times) {
		for a, leg := range f.Legs {
			l.Variance[t*n+a], l.Forward[t*n+a] = max(at.Total.Of(logs[a], logs[a]), 0), f.LogForward(leg, at, payment)
		}
		step := at.Step.Among(logs)
		if l.memory != nil {
			l.memory.addStep(f, logs, at, step)
		}
		if l.addStep(step); l.Err() != nil {
			return nil, l.Err()
		}
	}
	vec.Exp(l.Forward, l.Forward)
	return l, nil
}
