package exotic

import (
	"context"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A price under leastSignal times its quadrature's error is mostly rounding, and is simulated instead.
const leastSignal = 1e4

// integrate prices the option on a single lognormal by quadrature, and measures
// its error against a coarser rule. It fails if the steps are too uneven for one
// grid, or if the price is so small that it is lost in the rounding.
func (w Watched) integrate(ctx context.Context, l lognormals, tolerance float64, plan *Plan) (d Design, ok bool) {
	const fewest, more, most = 14, 4, 26 // nodes in a panel
	rule := w.lookbackRule
	if w.Barrier != nil {
		rule = w.barrierRule
	}
	price, ok := rule(ctx, l)
	if !ok {
		return d, false
	}
	last := len(l.logs) - 1
	rounding := 1e-15 * float64(last+8) * (math.Abs(w.Strike) + math.Exp(l.logs[last]+l.variance[last]/2))
	following, nodes := plan.nodes > 0, max(plan.nodes, fewest)
	var value, change float64
	for value = price(nodes - more); ; nodes += more {
		finer := price(nodes)
		value, change = finer, finer-value
		if following || nodes == most || math.Abs(change) <= max(tolerance*value/8, rounding) {
			break
		}
	}
	change += math.Copysign(rounding, change)
	plan.nodes = nodes
	discount := w.discount()
	d = Design{Name: "quadrature", Value: discount * (w.Banked + max(value, 0)), Residual: discount * change, Plan: plan}
	return d, ctx.Err() == nil && (following || w.Banked+value > leastSignal*math.Abs(change))
}

// A mark is a height that a Brownian motion is measured against, when it has a given variance.
type mark struct{ variance, height float64 }

// marks keeps the highest of the heights at which the variance is the same.
func marks(variance []float64, height func(t int) float64) (list []mark) {
	still := 1e-14 * variance[len(variance)-1]
	for t, v := range variance {
		if last := len(list) - 1; last >= 0 && v-list[last].variance <= still {
			list[last].height = max(list[last].height, height(t))
		} else {
			list = append(list, mark{v, height(t)})
		}
	}
	return list
}

// between returns the steps from today through the marks, of the motion plus sign times the height.
func between(list []mark, sign float64) []step {
	steps := make([]step, len(list))
	var before mark
	for t, m := range list {
		steps[t], before = step{sign * (m.height - before.height), math.Sqrt(m.variance - before.variance)}, m
	}
	return steps
}

// lookbackRule uses Lindley's (1952) recursion. What the record adds to a fixing's
// log price is max(0, the next step + what it adds to the next fixing): a walk
// back from the last fixing that sticks at zero. The first step is Black's formula.
func (w Watched) lookbackRule(ctx context.Context, l lognormals) (price func(nodes int) float64, ok bool) {
	steps := between(marks(l.variance, func(t int) float64 { return w.Sign * l.logs[t] }), 1)
	var climb, hi float64
	for _, s := range steps[1:] {
		climb = max(climb+s.mean+max(w.Sign, 0)*s.sd*s.sd, 0)
		hi = max(hi, climb)
	}
	g, ok := newGrid(0, hi+tails*math.Sqrt(l.variance[len(l.variance)-1]), steps)
	first, later := steps[0], steps[1:]
	slices.Reverse(later)
	return func(nodes int) float64 {
		walk := newWalk(g, nodes)
		atZero := walk.run(ctx, later, true)
		x, masses := walk.points()
		x, masses = append(x, 0), append(masses, atZero)
		vec.Affine(x, w.Sign, x, w.Sign*first.mean+first.sd*first.sd/2)
		w.option().black(x, first.sd, 1)
		return vec.Dot(x, masses)
	}, ok
}

// barrierRule follows the log price's distance from the barrier up to the last
// step, which has a closed form. A knock-in is the vanilla less the knock-out.
func (w Watched) barrierRule(ctx context.Context, l lognormals) (price func(nodes int) float64, ok bool) {
	side, last := w.Barrier.Side, len(l.logs)-1
	list := marks(l.variance, func(t int) float64 {
		if t == len(w.Fixings) {
			return math.Inf(-1) // maturity is not watched
		}
		return side * (math.Log(w.Barrier.Level) - l.logs[t])
	})
	steps := between(list, -1)
	early, final := steps[:len(steps)-1], &steps[len(steps)-1]
	final.mean = 0
	lo, hi := math.Inf(1), 0.0
	for _, m := range list[:len(early)] {
		far := tails * math.Sqrt(m.variance)
		lo, hi = min(lo, min(side, 0)*m.variance-far-m.height), max(hi, max(side, 0)*m.variance+far-m.height)
	}
	g, ok := newGrid(min(lo, hi), hi, steps)
	return func(nodes int) float64 {
		moves, masses := []float64{0}, []float64{1}
		if len(early) > 0 {
			walk := newWalk(g, nodes)
			walk.run(ctx, early, false)
			moves, masses = walk.points()
			vec.Affine(moves, side, moves, side*list[len(early)-1].height)
		}
		b := sim.Fixed(len(moves))
		defer b.Release()
		sum := swing{long: b.Rows(1), loading: final.sd}
		vec.ExpAffine(sum.long, 1, moves, l.logs[last])
		vec.Affine(moves, -1/final.sd, moves, side*list[len(early)].height/final.sd)
		sum.value(b, moves, side, w.option(), 1)
		out := vec.Dot(moves, masses)
		if w.Barrier.In {
			return w.option().mean(math.Exp(l.logs[last]+l.variance[last]/2), l.variance[last]) - out
		}
		return out
	}, ok
}
