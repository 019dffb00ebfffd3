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

func tallyOf(x []float64) tally { return tally{float64(len(x)), vec.Sum(x), vec.Dot(x, x)} }

func (t *tally) add(part tally) {
	t.count, t.sum, t.squares = t.count+part.count, t.sum+part.sum, t.squares+part.squares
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
	*Law
	rule   Rule
	source *qmc.Generator
	// Each path branches into pairs of opposite moves, from a replicate of its own.
	pairs, replicate int
	roots            [][]float64
	// branches counts those made so far, and contested the paths on which the holder had a choice.
	branches, contested int
	// wanted is the number of branches that are enough.
	wanted int
	// branchers has one for each worker.
	branchers []brancher
	gaps      tally
}

// A brancher is one worker's space.
type brancher struct {
	decision
	from, to       position
	z, jumps, sums []float64
}

// Over its days a path takes some branchesOfAPath, and a bound takes branchesForAFitPath for each day of each path of the fit.
const (
	branchesOfAPath     = 4096
	branchesForAFitPath = 8
)

func (l *Law) gap(ctx context.Context, r Rule, e Effort) (Mean, error) {
	const fewestPairs = 16
	d := &dual{Law: l, rule: r, replicate: firstInnerReplicate, wanted: branchesForAFitPath * e.Paths * len(l.Days)}
	d.pairs = min(max(1<<(bits.Len(uint(branchesOfAPath/len(l.Days)))-1), fewestPairs), mostWidth)
	steps := 0
	for day := range l.Days {
		steps = max(steps, l.last[day]+1-l.first(day))
	}
	for step := range l.times {
		d.roots = append(d.roots, l.root(step))
	}
	b := sim.Fixed(mostWidth)
	defer b.Release()
	for range min(l.workers(), e.Paths/mostWidth) {
		d.branchers = append(d.branchers, brancher{
			l.newDecision(b), l.newPosition(b), l.newPosition(b), b.Rows(steps * l.count), b.Rows(steps * l.count), b.Rows(1),
		})
	}
	outer, err := l.source(e)
	if err != nil {
		return Mean{}, err
	}
	if d.source, err = qmc.New(qmc.Sobol, qmc.Owen, steps*l.count, e.Seed); err != nil {
		return Mean{}, err
	}
	// A path that is never worth exercising needs no branches, so an option far out of the money gets many more paths.
	for from := 0; from < 2*e.Paths && d.branches < d.wanted; from += mostWidth {
		var failed error
		err := outer.Blocks(ctx, outerReplicate, from, from+mostWidth, func(b *sim.Block) { failed = cmp.Or(failed, d.measure(ctx, b)) })
		if err := cmp.Or(err, failed); err != nil {
			return Mean{}, err
		}
	}
	gap := d.gaps.mean()
	gap.StdErr += unseenLoss * l.spread() / d.gaps.count / float64(1+d.contested)
	return gap, nil
}

// Where few paths offer a choice, the rule is poor and the gap unseen. So its error
// includes one more such path, on which the rule loses unseenLoss of the amounts' deviation.
const unseenLoss = 0.25

// measure adds the gaps of a block's paths, a batch at a time, until there are branches enough.
// Which paths branch, and on which draws, does not depend on what the branches find, so the workers may take them in any order.
func (d *dual) measure(ctx context.Context, b *sim.Block) error {
	const pathsOfABatch = 64
	batch, days := min(pathsOfABatch, b.N), d.visits(b)
	var forks []fork
	taken := 0
	for ; taken < b.N && d.branches < d.wanted; taken += batch {
		forks = d.appendForks(forks, days, taken, taken+batch)
	}
	err := share(ctx, len(d.branchers), len(forks), func(_ context.Context, w, i int) error {
		return d.branch(d.branchers[w], days, forks[i])
	})
	if err != nil {
		return err
	}
	gaps := b.Rows(1)[:taken]
	for p := range gaps {
		gaps[p] = d.gapOn(days, p)
	}
	for part := range slices.Chunk(gaps, batch) {
		d.gaps.add(tallyOf(part))
	}
	return nil
}

// A visit is what a block's paths met on one day.
type visit struct {
	state, initial, payoff, floor, worth, taken []float64
	// expected is the mean of worth from the day before, on the paths that branch.
	expected []float64
}

func (d *dual) visits(b *sim.Block) (days []visit) {
	f := d.newFollower(b)
	keep := func(x []float64) []float64 { return append(b.Rows(len(x) / b.N)[:0], x...) }
	f.follow(d.rule, d.walk, d.moves(b), b.Rows(d.grids()), false, func(int) {
		days = append(days, visit{
			keep(f.position.state), keep(f.position.initial), keep(f.payoff), keep(f.floor), keep(f.worth), keep(f.taken), b.Rows(1),
		})
	})
	return days
}

// mayStop reports whether a day counts on a path. One on which the payoff is no more than the floor is never the best to
// stop on, and is left out (Broadie and Cao 2008). So the martingale is needed only after the first day that is left in.
func (d *dual) mayStop(days []visit, day, p int) bool {
	waits := day < len(d.rule) && days[day].payoff[p] <= days[day].floor[p]
	return d.Days[day].Open[everyDay] && !waits
}

// A fork is a block of branches: those that lead some paths to a day, on the replicates from one onwards.
type fork struct {
	day, replicate int
	paths          []int
}

// appendForks appends those that some paths need, and counts their branches.
func (d *dual) appendForks(forks []fork, days []visit, first, last int) []fork {
	var begun []int
	for day := range days {
		for paths := range slices.Chunk(begun, mostWidth/d.pairs) {
			forks = append(forks, fork{day, d.replicate, paths})
			d.replicate += mostWidth / d.pairs
			d.branches += 2 * mostWidth
		}
		for p := first; p < last; p++ {
			if d.mayStop(days, day, p) && !slices.Contains(begun, p) {
				begun = append(begun, p)
				d.contested += min(len(d.rule)-day, 1)
			}
		}
	}
	return forks
}

// branch sets what a fork's paths expected of its day.
func (d *dual) branch(w brancher, days []visit, f fork) error {
	before := days[f.day-1]
	n, first, outer := d.count, d.first(f.day), len(before.payoff)
	for i, p := range f.paths {
		for a := range n {
			vec.Fill(w.row(w.from.state, a)[i*d.pairs:][:d.pairs], before.state[a*outer+p])
		}
		for a := range d.Holdings {
			vec.Fill(w.row(w.from.initial, a)[i*d.pairs:][:d.pairs], before.initial[a*outer+p])
		}
	}
	at := qmc.Block{Replicate: f.replicate, Replicates: w.width / d.pairs, Dims: (d.last[f.day] + 1 - first) * n, Points: d.pairs}
	if err := d.source.Normals(w.z, at); err != nil {
		return err
	}
	for step, size := first, n*w.width; step <= d.last[f.day]; step++ {
		vec.MatMul(w.jumps[(step-first)*size:], d.roots[step], w.z[(step-first)*size:], n, n, w.width)
	}
	clear(w.sums)
	for _, sign := range [2]float64{1, -1} {
		d.advance(d.walk, w.to, w.from, f.day, w.jumps, sign)
		w.at(d.rule, f.day, w.to.logs, w.to.initial)
		vec.Add(w.sums, w.sums, w.worth)
	}
	for i, p := range f.paths {
		days[f.day].expected[p] = vec.Sum(w.sums[i*d.pairs:][:d.pairs]) / float64(2*d.pairs)
	}
	return nil
}

// gapOn returns the gap on a path that has had its branches.
func (d *dual) gapOn(days []visit, p int) float64 {
	var martingale, best, ruled float64
	begun := false
	for day, at := range days {
		if begun {
			martingale += at.worth[p] - at.expected[p]
		}
		if !d.mayStop(days, day, p) {
			continue
		}
		value := at.payoff[p] - martingale
		if !begun {
			begun, best = true, value
		}
		best, ruled = max(best, value), ruled+at.taken[p]*value
	}
	return best - ruled
}
