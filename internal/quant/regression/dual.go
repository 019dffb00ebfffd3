package regression

import (
	"cmp"
	"context"
	"math"
	"math/bits"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/price/qmc"
)

// A Mean is an average over paths, with its standard error.
type Mean struct{ Value, StdErr float64 }

type tally struct{ count, sum, squares float64 }

func (t *tally) add(x []float64) {
	t.count, t.sum, t.squares = t.count+float64(len(x)), t.sum+vec.Sum(x), t.squares+vec.Dot(x, x)
}

func (t tally) mean() Mean {
	if t.count < 2 {
		return Mean{}
	}
	mean := t.sum / t.count
	return Mean{mean, math.Sqrt(max(t.squares/t.count-mean*mean, 0) / (t.count - 1))}
}

// A dual measures how far the upper bound is above the value of a rule.
//
// For any martingale M that starts at 0, the price is at most the mean of the largest of payoff − M over a path's days.
// Here M moves by the fitted value less its mean from the day before, which is an average over branches of one day.
// Their noise can only raise the bound. The rule's own value is the mean of payoff − M where it stops, on the same paths.
type dual struct {
	rule   Rule
	source *qmc.Generator
	// Each path branches into pairs of opposite moves, from a replicate of its own.
	pairs, replicate int
	roots            [][]float64
	// branches counts those made so far, and contested the paths on which the holder had a choice.
	branches, contested int

	decision
	from, to position
	z, jumps []float64
	sums     []float64
	err      error
}

// Over its days a path takes some branchesOfAPath, and a bound takes branchesForAFitPath for each day of each path of the fit.
const (
	branchesOfAPath     = 4096
	branchesForAFitPath = 8
)

func (l *Law) gap(ctx context.Context, r Rule, e Effort) (Mean, error) {
	const width, fewestPairs, batch = 256, 16, 64
	b := sim.Fixed(width)
	defer b.Release()
	d := &dual{rule: r, replicate: firstInnerReplicate, decision: l.newDecision(b), from: l.newPosition(b), to: l.newPosition(b), sums: b.Rows(1)}
	d.pairs = min(max(1<<(bits.Len(uint(branchesOfAPath/len(l.Days)))-1), fewestPairs), width)
	steps := 0
	for day := range l.Days {
		steps = max(steps, l.last[day]+1-l.first(day))
	}
	for step := range l.times {
		d.roots = append(d.roots, l.root(step))
	}
	d.z, d.jumps = b.Rows(steps*l.count), b.Rows(steps*l.count)
	if d.source, d.err = qmc.New(qmc.Sobol, qmc.Owen, steps*l.count, e.Seed); d.err != nil {
		return Mean{}, d.err
	}
	// A path that is never worth exercising needs no branches, so an option far out of the money gets many more paths.
	var gaps tally
	var err error
	wanted := func() bool { return d.branches < branchesForAFitPath*e.Paths*len(l.Days) && ctx.Err() == nil }
	for from := 0; from < 2*e.Paths && wanted() && err == nil; from += width {
		err = l.blocks(ctx, e, outerReplicate, from, from+width, func(b *sim.Block) {
			days := d.visits(b)
			for first := 0; first < b.N && wanted(); first += batch {
				gaps.add(d.gaps(days, first, min(first+batch, b.N)))
			}
		})
	}
	gap := gaps.mean()
	gap.StdErr += unseenLoss * l.spread() / gaps.count / float64(1+d.contested)
	return gap, cmp.Or(ctx.Err(), err, d.err)
}

// Where few paths offer a choice, the rule is poor and the gap unseen. So its error
// includes one more such path, on which the rule loses unseenLoss of the amounts' deviation.
const unseenLoss = 0.25

// A visit is what a block's paths met on one day.
type visit struct {
	state, initial, payoff, floor, worth, taken []float64
}

func (d *dual) visits(b *sim.Block) (days []visit) {
	f := d.newFollower(b)
	keep := func(x []float64) []float64 { return append(b.Rows(len(x) / b.N)[:0], x...) }
	f.follow(d.rule, d.walk, d.moves(b), b.Rows(d.grids()), false, func(int) {
		days = append(days, visit{keep(f.position.state), keep(f.position.initial), keep(f.payoff), keep(f.floor), keep(f.worth), keep(f.taken)})
	})
	return days
}

// gaps returns the gap on each of some paths. A day on which the payoff is no more than the floor is never the best to
// stop on, and is left out (Broadie and Cao 2008). So the martingale is needed only after the first day that is left in.
func (d *dual) gaps(days []visit, first, last int) []float64 {
	martingale, best, ruled := make([]float64, last), make([]float64, last), make([]float64, last)
	var begun []int
	for day, at := range days {
		for paths := range slices.Chunk(begun, d.width/d.pairs) {
			for i, mean := range d.branch(day, days[day-1], paths) {
				martingale[paths[i]] += at.worth[paths[i]] - mean
			}
		}
		for p := first; p < last && d.Days[day].Open[everyDay]; p++ {
			if day < len(d.rule) && at.payoff[p] <= at.floor[p] {
				continue
			}
			value := at.payoff[p] - martingale[p]
			if !slices.Contains(begun, p) {
				begun, best[p] = append(begun, p), value
				d.contested += min(len(d.rule)-day, 1)
			}
			best[p], ruled[p] = max(best[p], value), ruled[p]+at.taken[p]*value
		}
	}
	vec.Sub(best, best, ruled)
	return best[first:]
}

// branch returns the mean of a day's fitted value on each of some paths, from where they stood the day before.
func (d *dual) branch(day int, before visit, paths []int) []float64 {
	n, first, outer := d.count, d.first(day), len(before.payoff)
	for i, p := range paths {
		for a := range n {
			vec.Fill(d.row(d.from.state, a)[i*d.pairs:][:d.pairs], before.state[a*outer+p])
		}
		for a := range d.Holdings {
			vec.Fill(d.row(d.from.initial, a)[i*d.pairs:][:d.pairs], before.initial[a*outer+p])
		}
	}
	at := qmc.Block{Replicate: d.replicate, Replicates: d.width / d.pairs, Dims: (d.last[day] + 1 - first) * n, Points: d.pairs}
	if err := d.source.Normals(d.z, at); err != nil {
		d.err = err
	}
	d.replicate, d.branches = d.replicate+at.Replicates, d.branches+2*d.width
	for step, size := first, n*d.width; step <= d.last[day]; step++ {
		vec.MatMul(d.jumps[(step-first)*size:], d.roots[step], d.z[(step-first)*size:], n, n, d.width)
	}
	clear(d.sums)
	for _, sign := range [2]float64{1, -1} {
		d.advance(d.walk, d.to, d.from, day, d.jumps, sign)
		d.at(d.rule, day, d.to.logs, d.to.initial)
		vec.Add(d.sums, d.sums, d.worth)
	}
	for i := range paths {
		d.sums[i] = vec.Sum(d.sums[i*d.pairs:][:d.pairs]) / float64(2*d.pairs)
	}
	return d.sums[:len(paths)]
}
