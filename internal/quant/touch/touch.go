// Package touch finds the chance that a path, known at the ends of its steps, touched a barrier in between.
//
// A Brownian motion that is a and b standard deviations of a step from a level, at the step's two ends, touched it with the
// chance exp(−2ab), whatever its drift. That is exact for one lognormal asset on flat curves. Otherwise it leaves an error that
// falls with the steps' length, which the caller measures on two grids.
package touch

import (
	"context"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A Watch follows a contract's figure along a grid. Many goroutines may use it at once.
type Watch struct {
	// Times are today and then the ends of the steps. The watch opens at Times[Opens].
	Times []float64
	Opens int

	contract product.Contract
	// side is 1 if the figure starts above its barrier, and −1 if below.
	side float64
	// logForwards has an entry for each time and asset, and steps one for each time after the opening.
	logForwards []float64
	steps       []step
	// frame is nil for plain assets. Otherwise deflators has an entry for each time.
	frame     *hybrid.Frame
	deflators []deflator
}

// New returns the watch of a barrier that is watched continuously. The contract is in amounts, and the view's assets follow its holdings.
// ends are the rising ends of the steps, among which are the times at which the watch opens, unless that is today, and closes.
func New(ctx context.Context, v hybrid.View, c product.Contract, ends []float64) (*Watch, error) {
	m, w := v.Model, &Watch{Times: append([]float64{0}, ends...), contract: c, side: 1}
	w.Opens, _ = slices.BinarySearch(w.Times, c.WatchOpens())
	if product.IsUp(*c.Knock) {
		w.side = -1
	}
	if v.Frame != nil {
		return w, w.onFrame(ctx, v.Frame)
	}
	for _, t := range w.Times {
		for _, a := range m.Assets {
			w.logForwards = append(w.logForwards, math.Log(m.Forward(a, t)))
		}
	}
	var err error
	w.steps, err = newSteps(ctx, m, w.Times[w.Opens:])
	return w, err
}

// NeedsAll reports whether a touch needs every holding past the level at once, as a worst-of that must rise does.
func NeedsAll(c product.Contract) bool {
	return len(c.Holdings) > 1 && c.Figure() != product.Sum && (c.Figure() == product.Worst) == product.IsUp(*c.Knock)
}

// Bias times a figure's change from a grid of half the steps is what this grid leaves. The error is of first order
// in the steps' length. A touch that needs every holding comes mostly at a corner, where the order falls towards a half.
func (w *Watch) Bias() float64 {
	const firstOrder, halfOrder = 1, 1 / (math.Sqrt2 - 1)
	if NeedsAll(w.contract) {
		return halfOrder
	}
	return firstOrder
}

// Rows returns how many of a block's rows Follow takes.
func (w *Watch) Rows() int { return 12*w.parts() + 12 }

// parts returns the number of moves that make up a sum's. A leg of a frame has two.
func (w *Watch) parts() int {
	if w.frame != nil {
		return 2 * len(w.contract.Holdings)
	}
	return len(w.contract.Holdings)
}

// A point is the paths at one time. Its first two fields have a row for each holding.
type point struct {
	// logs are each share's ln(price/forward), and sizes the logarithms of the holdings' absolute values.
	logs, sizes []float64
	// values and total are set only for a barrier on a sum.
	values, total []float64
}

// A walk is the work of one call of Follow.
type walk struct {
	*Watch
	*sim.Block
	logs []float64
	// logUnits has a row for each holding, and the next three one for each part of a sum.
	logUnits, deviations, work, mixed []float64
	halfWay                           point
	// near and far are the distances from the barrier at the two ends of a step, in its standard deviations.
	near, far []float64
	spare     [3][]float64
}

// Follow returns each path's chance of never touching, and its last figure. logs are those of localvol.Stepper.
// From the opening on, touched hears each path's chance that its first touch came at the opening, or in the step up to Times[place].
func (w *Watch) Follow(b *sim.Block, logs []float64, touched func(place int, chances []float64)) (survival, figure []float64) {
	n := len(w.contract.Holdings)
	k := walk{Watch: w, Block: b, logs: logs, logUnits: b.Rows(n), near: b.Rows(1), far: b.Rows(1)}
	if k.onSum() {
		k.deviations, k.work, k.mixed = b.Rows(w.parts()), b.Rows(w.parts()), b.Rows(w.parts())
		k.halfWay = point{logs: b.Rows(n), values: b.Rows(n)}
	}
	for i := range k.spare {
		k.spare[i] = b.Rows(1)
	}
	from := &point{sizes: b.Rows(n), values: b.Rows(n), total: b.Rows(1)}
	to := &point{sizes: b.Rows(n), values: b.Rows(n), total: b.Rows(1)}
	if w.frame != nil {
		from.logs, to.logs = b.Rows(n), b.Rows(n)
	}
	survival, chances := b.Rows(1), b.Rows(1)

	k.open(from, survival)
	vec.Affine(chances, -1, survival, 1)
	touched(w.Opens, chances)
	for i := range w.steps {
		k.move(to, w.Opens+i+1)
		switch s := &w.steps[i]; {
		case k.onSum():
			k.sumTouches(chances, s, from, to)
		case NeedsAll(w.contract):
			k.allTouch(chances, s, from, to)
		default:
			k.anyTouches(chances, s, from, to)
		}
		vec.Mul(chances, chances, survival)
		vec.Sub(survival, survival, chances)
		touched(w.Opens+i+1, chances)
		from, to = to, from
	}
	k.value(from)
	return survival, from.total
}

func (w *Watch) onSum() bool {
	return w.contract.Figure() == product.Sum && len(w.contract.Holdings) > 1
}

// open sets the units, the first point, and survival: 0 where the figure is at or past the barrier already.
func (k *walk) open(p *point, survival []float64) {
	clear(k.logUnits)
	k.locate(p, k.Opens)
	for i, h := range k.contract.Holdings {
		units := k.Row(k.logUnits, i)
		vec.Fill(units, max(math.Log(math.Abs(h.Units)), -mostLog))
		if k.contract.Start > 0 { // they are weights, over the prices of this day
			vec.Sub(units, units, k.Row(p.sizes, i))
		}
	}
	k.locate(p, k.Opens)
	k.value(p)
	touches, zero := k.spare[0], k.spare[1]
	vec.Affine(touches, -k.side, p.total, k.side*product.Edge(*k.contract.Knock))
	clear(zero)
	vec.Fill(survival, 1)
	vec.Select(survival, touches, zero, survival)
}

// mostLog keeps exponentials within floating point.
const mostLog = 650

func (k *walk) move(p *point, place int) {
	k.locate(p, place)
	if k.onSum() {
		k.value(p)
	}
}

// locate sets a point's logs and sizes.
func (k *walk) locate(p *point, place int) {
	n := len(k.contract.Holdings)
	switch {
	case k.frame != nil:
		k.locateLegs(p, place)
		vec.Add(p.sizes, p.sizes, k.logUnits)
	case place == 0:
		p.logs = k.Block.Rows(n)
		clear(p.logs)
		copy(p.sizes, k.logUnits)
	default:
		p.logs = k.logs[(place-1)*n*k.N:][:n*k.N]
		vec.Add(p.sizes, p.logs, k.logUnits)
	}
	for i := range n {
		row := k.Row(p.sizes, i)
		vec.Affine(row, 1, row, k.logForwards[place*n+i])
	}
}

// value sets a point's values, and their figure.
func (k *walk) value(p *point) {
	combine := vec.Add
	switch k.contract.Figure() {
	case product.Best:
		combine = vec.Max
	case product.Worst:
		combine = vec.Min
	}
	vec.Exp(p.values, p.sizes)
	for i, h := range k.contract.Holdings {
		row := k.Row(p.values, i)
		if h.Units <= 0 {
			vec.Affine(row, sign(h.Units), row, 0)
		}
		if i == 0 {
			copy(p.total, row)
		} else {
			combine(p.total, p.total, row)
		}
	}
}

func sign(x float64) float64 {
	if x == 0 {
		return 0
	}
	return math.Copysign(1, x)
}
