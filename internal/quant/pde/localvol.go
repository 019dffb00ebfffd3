package pde

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/vec"
)

// localVariance gives Dupire's variance over each time step, from the surface's quantiles at the step's ends.
//
// With q(z) the logarithm of the price over its forward at the normal score z, and w = e^q φ(z), a step adds ∫w Δq dz,
// from z up, to the call struck at q. Dupire's formula makes the step's variance twice that, times q′/w. This needs no option's price,
// is exact for a flat smile at any step, and stays accurate in the first steps, where the smile changes fastest.
type localVariance struct {
	*problem
	level int
	// unresolved is the variance until which the smile is too narrow for the nodes to show.
	unresolved float64
	// early and late are the quantiles at the step's ends, and reached is the variance of the early ones.
	early, late []float64
	reached     float64
	// from and to are the variances at the forward at the step's ends.
	from, to float64
	// logs are the quantiles in mid-step. Between two of them, inverses holds the mean of the forward
	// variance over the local one, and slopes its slope, without which a gamma would show the table's cells.
	logs, inverses, slopes []float64
	halfSquares            []float64
	weights, flows, decays []float64
}

const (
	// scoreStep is the spacing of the scores on the coarsest grid.
	scoreStep = 0.4
	// A smile narrower than so many nodes is faded out, or the price would ripple as the spot moves between two of them.
	narrowest = 3
	// The local variance is held within this factor of the forward one, which only an arbitrage in a far tail passes.
	widestRatio = 1e4
)

// newLocalVariance takes the gap between the coarsest grid's nodes at the spot, in logarithms.
func (p *problem) newLocalVariance(level int, gap float64) *localVariance {
	fine := float64(int(1) << level)
	l := &localVariance{problem: p, level: level, reached: -1}
	l.unresolved = narrowest * narrowest * gap * gap / (fine * fine)
	n := p.scores(level)
	for _, row := range []*[]float64{&l.early, &l.late, &l.logs, &l.inverses, &l.slopes, &l.halfSquares, &l.weights, &l.flows, &l.decays} {
		*row = make([]float64, n)
	}
	for i := range n {
		z := float64(i)*scoreStep/fine - reach
		l.halfSquares[i] = z * z / 2
	}
	return l
}

// setQuantiles sets dst to those at a variance. The first three grids share the rows of the finest of them, which are most of the work.
func (l *localVariance) setQuantiles(dst []float64, variance float64) {
	switch {
	case variance <= 0:
		clear(dst)
	case l.level > firstLevel:
		l.marginal(variance).LogQuantiles(dst, -reach, scoreStep/float64(int(1)<<l.level))
	default:
		if l.quantiles[variance] == nil {
			l.quantiles[variance] = make([]float64, l.scores(firstLevel))
			l.marginal(variance).LogQuantiles(l.quantiles[variance], -reach, scoreStep/(1<<firstLevel))
		}
		row := l.quantiles[variance]
		for i := range dst {
			dst[i] = row[i<<(firstLevel-l.level)]
		}
	}
}

// scores returns the size of a level's table. A call owes its value to scores that are a deviation higher.
func (p *problem) scores(level int) int {
	return 1 + int(math.Round((2*reach+min(math.Floor(p.deviation()), reach))/scoreStep))<<level
}

// isFlat reports whether the step adds so little variance that the quantiles differ by rounding.
func (l *localVariance) isFlat() bool {
	const leastGrowth = 1e-9
	return l.to-l.from <= leastGrowth*l.to
}

// reach moves to the step in which the variance at the forward goes from early to late.
func (l *localVariance) reach(early, late float64) {
	if l.from, l.to = early, late; l.isFlat() {
		return
	}
	l.early, l.late = l.late, l.early
	if l.reached != late {
		l.setQuantiles(l.late, late)
	}
	l.setQuantiles(l.early, early)
	l.reached = early
	l.tabulate(late - early)
	l.setSlopes()
}

// at sets dst to the step's variance at each inner node, at logs − shift.
func (l *localVariance) at(dst, logs []float64, shift float64) {
	early, late := l.from, l.to
	if l.isFlat() {
		vec.Fill(dst, max(late-early, 0))
		return
	}
	l.average(dst, logs, shift)
	middle := (early + late) / 2
	shown := middle * middle / (middle*middle + l.unresolved*l.unresolved)
	for i, inverse := range dst {
		dst[i] = (late - early) / (1 + shown*(inverse-1))
	}
}

// tabulate sets logs and inverses for a step with the given forward variance.
func (l *localVariance) tabulate(variance float64) {
	last, flows, decays := len(l.logs)-1, l.flows, l.decays
	vec.Add(l.logs, l.early, l.late)
	vec.Affine(l.logs, 0.5, l.logs, 0)
	vec.Sub(l.weights, l.logs, l.halfSquares)
	vec.Exp(l.weights, l.weights)
	vec.Sub(flows, l.late, l.early)
	// The mean stays 1, so that puts and calls agree.
	vec.Affine(flows, 1, flows, -vec.Dot(flows, l.weights)/vec.Sum(l.weights))
	vec.Mul(flows, flows, l.weights)

	// The decay midway between two scores is the midpoint rule's sum from the nearer end, with its first correction.
	tail := func(end, inner int) float64 {
		const slowest = 0.9
		ratio := min(l.weights[end]/l.weights[inner], slowest)
		return flows[end] * ratio / (1 - ratio)
	}
	turn, sum := 0, -tail(0, 1)
	for ; turn < last && (flows[turn] < 0 || turn < last/4); turn++ {
		sum -= flows[turn]
		decays[turn] = sum
	}
	sum = tail(last, last-1)
	for i := last - 1; i >= turn; i-- {
		sum += flows[i+1]
		decays[i] = sum
	}
	scale := variance / 2
	for i := range last {
		decay := decays[i] - (flows[i+1]-flows[i])/24
		inverse := scale * math.Sqrt(l.weights[i]*l.weights[i+1]) / (decay * (l.logs[i+1] - l.logs[i]))
		switch {
		case !(inverse >= 0 && inverse < widestRatio): // nothing decays here
			inverse = widestRatio
		case inverse < 1/widestRatio:
			inverse = 1 / widestRatio
		}
		l.inverses[i] = inverse
	}
}

// setSlopes leaves the outer cells flat, and keeps each cell positive at its ends.
func (l *localVariance) setSlopes() {
	logs, inverses := l.logs, l.inverses
	for i := 1; i < len(logs)-2; i++ {
		slope := 2 * (inverses[i+1] - inverses[i-1]) / (logs[i+2] + logs[i+1] - logs[i] - logs[i-1])
		if width := logs[i+1] - logs[i]; !(width > 0) {
			slope = 0
		} else if math.Abs(slope)*width > inverses[i] {
			slope = math.Copysign(inverses[i]/width, slope)
		}
		l.slopes[i] = slope
	}
}

// average sets dst to the mean of the inverses around each inner node, weighted by nearness. The equation is linear in the inverse
// of the variance, so a feature between two nodes counts as it should. That mean is the second difference of the second integral.
func (l *localVariance) average(dst, logs []float64, shift float64) {
	n, cells := len(logs), len(l.logs)-1
	node, stride := 0, 1
	if logs[0] > logs[1] {
		node, stride = n-1, -1
	}
	// Past the table the inverse stays as at its ends. Each gap's integrals start afresh, which keeps their digits.
	cell, at := 0, logs[node]-shift
	for cell < cells-1 && l.logs[cell+1] <= at {
		cell++
	}
	var rising, gapBefore float64
	for range n - 1 {
		end := logs[node+stride] - shift
		gap := end - at
		var once, twice float64
		for at < end {
			to, slope := end, l.slopes[cell]
			inverse := l.inverses[cell] + slope*(at-(l.logs[cell]+l.logs[cell+1])/2)
			if cell < cells-1 && l.logs[cell+1] < end {
				cell++
				to = l.logs[cell]
			}
			width := to - at
			twice += width * (once + width*(inverse/2+slope*width*(1.0/6)))
			once, at = once+width*(inverse+slope*width/2), to
		}
		falling := twice / gap
		dst[node] = 2 * (rising + falling) / (gapBefore + gap)
		rising, gapBefore, node = once-falling, gap, node+stride
	}
	dst[node] = 1
}
