package regression

import (
	"context"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/price/qmc"
)

// An Effort says which draws a fit and its bounds take, and how many.
type Effort struct {
	// Paths are those of the fit, a multiple of 256.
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
	return Effort{max(int(paths), fewestPaths) / 256 * 256, seed}
}

func (l *Law) blocks(ctx context.Context, e Effort, replicate, first, last int, use func(*sim.Block)) error {
	source, err := sim.NewSource(l.Dim(), l.rows(), sim.Options{Sequence: qmc.Sobol, Randomize: qmc.Owen, Seed: e.Seed})
	if err != nil {
		return err
	}
	return source.Blocks(ctx, replicate, first, last, use)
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
}

// Fit returns the rule for a law.
func (l *Law) Fit(ctx context.Context, e Effort) (Rule, error) {
	samples, err := l.draw(ctx, e)
	if err != nil {
		return nil, err
	}
	b := sim.Fixed(len(samples[0].targets) / l.grids())
	defer b.Release()
	d, opposite, rule, surfaces := l.newDecision(b), l.newDecision(b), make(Rule, len(l.Days)-1), l.surfaces()
	size := l.logRows() * b.N
	for day := len(rule); day >= 0; day-- {
		var normal equations
		variance := 0.0
		if day < len(rule) {
			rule[day].basis = l.newBasis(day, surfaces)
		}
		for _, s := range samples {
			d.functions, d.payoff, d.floor, d.deviation = s.functions, s.payoff, s.floor, s.deviation
			d.look(day, s.logs[day*size:], s.initial)
			if day < len(rule) {
				d.expand(&rule[day].basis, s.logs[day*size:])
				normal.add(s.functions, s.targets, b.N)
				variance += vec.Dot(d.row(s.deviation, far), d.row(s.deviation, far)) / float64(e.Paths)
			}
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if day < len(rule) {
			rule[day].slopes = normal.solve(variance)
		}
		for i := 0; i < len(samples) && day > 0; i++ {
			s := samples[i]
			d.functions, d.payoff, d.floor, d.deviation = s.functions, s.payoff, s.floor, s.deviation
			d.decide(rule, day)
			opposite.at(rule, day, s.mirrors[day*size:], s.initial)
			d.stepBack(s.targets, opposite.worth)
		}
	}
	return rule, nil
}

func (l *Law) draw(ctx context.Context, e Effort) (samples []sample, err error) {
	err = l.blocks(ctx, e, fitReplicate, 0, e.Paths, func(b *sim.Block) {
		n := l.logRows()
		rows := func(count int) []float64 { return make([]float64, count*b.N) }
		s := sample{
			rows(n * len(l.Days)), rows(n * len(l.Days)), rows(len(l.Holdings)), rows(l.grids()),
			rows(l.countFunctions()), rows(1), rows(1), rows(horizons),
		}
		moves, p, mirror := l.moves(b), l.newPosition(b), l.newPosition(b)
		for day := range l.Days {
			l.step(l.walk, p, mirror, day, moves)
			copy(s.logs[day*n*b.N:], p.logs)
			copy(s.mirrors[day*n*b.N:], mirror.logs)
		}
		copy(s.initial, p.initial)
		samples = append(samples, s)
	})
	return samples, err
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

// equations are the normal equations of least squares, with a right side for each target.
type equations struct {
	count        int
	gram, rights []float64
}

func (e *equations) add(functions, targets []float64, width int) {
	if e.gram == nil {
		e.count = len(functions) / width
		e.gram, e.rights = make([]float64, e.count*e.count), make([]float64, e.count*len(targets)/width)
	}
	for i := range e.count {
		row := functions[i*width:][:width]
		for j := range i + 1 {
			e.gram[i*e.count+j] += vec.Dot(row, functions[j*width:])
		}
		for g := range len(targets) / width {
			e.rights[g*e.count+i] += vec.Dot(row, targets[g*width:])
		}
	}
}

// Every function is an amount, and its slope is seldom much above 1. So each is held towards 0 by as much as ridge paths that
// showed nothing but a usual deviation of it. That keeps a function that few paths reach from taking a wild slope.
const ridge = 0.01

// solve returns the slopes for each target in turn, given the mean square of the figure's deviation.
func (e *equations) solve(variance float64) (slopes []float64) {
	const rounding = 1e-11
	n := e.count
	for i := range n {
		for j := range i {
			e.gram[j*n+i] = e.gram[i*n+j]
		}
		e.gram[i*n+i] += rounding*e.gram[i*n+i] + ridge*variance
	}
	for right := range slices.Chunk(e.rights, n) {
		slopes = append(slopes, factor.Solve(e.gram, right)...)
	}
	return slopes
}
