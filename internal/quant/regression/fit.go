package regression

import (
	"context"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// An Effort says which draws a fit and its bounds take, and how many.
type Effort struct {
	// Paths are those of the fit, a multiple of mostWidth.
	Paths int
	Seed  uint64
}

// These replicates follow those of the price and of its controls, so each part has draws of its own.
const (
	fitReplicate = sim.Replicates + 8 + iota
	pilotReplicate
	outerReplicate
	firstInnerReplicate
)

// NewEffort returns the usual effort for a law, times a share.
func NewEffort(l *Law, share float64, seed uint64) Effort {
	// A fit holds its paths whole, in 16 bytes for each price.
	const usualDays, mostPrices, fewestPaths, mostPaths = 200_000, 1 << 23, 1 << 10, 1 << 14
	days := float64(len(l.Days))
	paths := min(share*min(usualDays/days, mostPaths), mostPrices/days/float64(l.logRows()))
	return Effort{max(int(paths), fewestPaths) / mostWidth * mostWidth, seed}
}

// A sample is a block of the fit's paths.
type sample struct {
	// logs and mirrors hold those of each day's position and of its mirror image.
	logs, mirrors []float64
	initial       []float64
	// targets, a row for each grid, have the value of waiting on the day being fitted as their mean.
	targets []float64
	// The rest are the view's, kept from the fit of a day to its decisions.
	functions, payoff, floor, deviation []float64
	// products are the block's part of that day's normal equations.
	products []float64
}

// Fit returns the rule for a law.
func (l *Law) Fit(ctx context.Context, e Effort) (Rule, error) {
	samples, err := mapBlocks(ctx, l, e, fitReplicate, l.draw)
	if err != nil {
		return nil, err
	}
	b := sim.Fixed(len(samples[0].payoff))
	defer b.Release()
	fitters := make([]fitter, min(l.workers(), len(samples)))
	for w := range fitters {
		fitters[w] = fitter{l.newDecision(b), l.newDecision(b)}
	}
	rule, surfaces := make(Rule, len(l.Days)-1), l.surfaces()
	for day := len(rule) - 1; day >= 0; day-- {
		rule[day].basis = l.newBasis(day, surfaces)
		err := share(ctx, len(fitters), len(samples), func(_ context.Context, w, i int) error {
			fitters[w].retreat(samples[i], rule, day)
			return nil
		})
		if err != nil {
			return nil, err
		}
		products, variance := make([]float64, len(samples[0].products)), 0.0
		for _, s := range samples {
			vec.Add(products, products, s.products)
			deviation := b.Row(s.deviation, far)
			variance += vec.Dot(deviation, deviation) / float64(e.Paths)
		}
		rule[day].slopes = solve(products, l.countFunctions(), l.grids(), variance)
	}
	return rule, nil
}

func (l *Law) draw(b *sim.Block) sample {
	n, functions := l.logRows(), l.countFunctions()
	rows := func(count int) []float64 { return make([]float64, count*b.N) }
	s := sample{
		rows(n * len(l.Days)), rows(n * len(l.Days)), rows(len(l.Holdings)), rows(l.grids()),
		rows(functions), rows(1), rows(1), rows(horizons),
		make([]float64, functions*(functions+1)/2+functions*l.grids()),
	}
	moves, p, mirror := l.moves(b), l.newPosition(b), l.newPosition(b)
	for day := range l.Days {
		l.step(l.walk, p, mirror, day, moves)
		copy(s.logs[day*n*b.N:], p.logs)
		copy(s.mirrors[day*n*b.N:], mirror.logs)
	}
	copy(s.initial, p.initial)
	return s
}

// A fitter is one worker's space: a decision where the paths stand, and one at their mirror images.
type fitter struct {
	decision
	opposite decision
}

// retreat takes a sample back to a day from the next, whose rule is fitted, and sets its products.
func (f fitter) retreat(s sample, r Rule, day int) {
	size, next := f.logRows()*f.width, day+1
	f.functions, f.payoff, f.floor, f.deviation = s.functions, s.payoff, s.floor, s.deviation
	if next == len(r) {
		f.look(next, s.logs[next*size:], s.initial)
	}
	f.decide(r, next)
	f.opposite.at(r, next, s.mirrors[next*size:], s.initial)
	f.stepBack(s.targets, f.opposite.worth)
	f.look(day, s.logs[day*size:], s.initial)
	f.expand(&r[day].basis, s.logs[day*size:])
	s.multiply(f.width)
}

// multiply sets the products: of each function with those up to itself, and then with each target.
func (s sample) multiply(width int) {
	products := s.products[:0]
	for i := range len(s.functions) / width {
		row := s.functions[i*width:][:width]
		for j := range i + 1 {
			products = append(products, vec.Dot(row, s.functions[j*width:]))
		}
		for g := range len(s.targets) / width {
			products = append(products, vec.Dot(row, s.targets[g*width:]))
		}
	}
}

// A target is what the path goes on to pay, hedged. At each day a share of it gives way to the fitted value, which has less
// noise but some bias. The share is forgetting over the number of days, so that no target rests on more than a few fits.
const forgetting = 4.0

// stepBack turns the targets of the decision's day into those of the day before.
func (d decision) stepBack(targets, opposite []float64) {
	forgotten := min(forgetting/float64(len(d.Days)), 1)
	hedge, change := d.work[0], d.work[1]
	vec.Sub(hedge, opposite, d.worth)
	for g := range d.grids() {
		target := d.row(targets, g)
		vec.Sub(change, d.row(d.waiting, g), target)
		vec.Axpy(target, forgotten, change, target)
		vec.Sub(change, d.payoff, target)
		vec.MulAdd(target, d.row(d.stop, g), change, target)
		vec.Axpy(target, 0.5, hedge, target)
	}
}

// Every function is an amount, and its slope is seldom much above 1. So each is held towards 0 by as much as ridge paths that
// showed nothing but a usual deviation of it. That keeps a function that few paths reach from taking a wild slope.
const ridge = 0.01

// solve returns the slopes of n functions for each target in turn, by least squares. It takes
// the sum of the samples' products, and the mean square of the figure's deviation.
func solve(products []float64, n, targets int, variance float64) (slopes []float64) {
	const rounding = 1e-11
	gram, rights := make([]float64, n*n), make([]float64, targets*n)
	for i := range n {
		for j, product := range products[:i+1] {
			gram[i*n+j], gram[j*n+i] = product, product
		}
		gram[i*n+i] += rounding*gram[i*n+i] + ridge*variance
		for g := range targets {
			rights[g*n+i] = products[i+1+g]
		}
		products = products[i+1+targets:]
	}
	for right := range slices.Chunk(rights, n) {
		slopes = append(slopes, factor.Solve(gram, right)...)
	}
	return slopes
}
