package pde

import (
	"cmp"
	"math"
	"slices"
)

// A layout is the coarsest grid. Its nodes are at the prices centre × exp(scale × sinh(x)), for even steps in x.
// They stay where they are when the spot is bumped, and so keep their place beside the strike and the exercise boundary.
type layout struct {
	centre, scale float64
	// low and high are the logarithms of the furthest prices over the centre, and deviation is the one that they were chosen for.
	low, high, deviation float64
	// onset is the time in which the drift comes to outweigh the vol.
	onset float64
	// steps holds the number of time steps in each of the problem's intervals.
	steps []int
}

const (
	// The coarsest grid has steps of nodeStep in x, and about timeSteps in time.
	nodeStep  = 0.12
	timeSteps = 8
	// The nodes reach so many standard deviations. Past mostReach, in logarithms, a martingale has no chance that counts.
	reach     = 6
	mostReach = 25
	// They are nearly even within core deviations of the spot.
	core = 0.6
	// Under a strong drift, exercise or a touch comes soon or never, within about vol²/drift of the spot. The core is at most layer times that.
	layer = 1.5
	// From the onset on, each interval ends at most so many times as far from today as the one before.
	widening = 4
	// A plan serves while the spot has moved by less than this share of its core, and the deviation by less than this share of itself.
	mostMove = 0.25
)

func (p *problem) newLayout() layout {
	sd := p.spread()
	l := layout{centre: p.spot, deviation: sd, low: -reach * sd, high: reach * sd}
	if p.surface != nil {
		var tails [2*reach + 1]float64
		p.marginal(p.variance(p.Maturity)).LogQuantiles(tails[:], -reach, 1)
		l.low, l.high = min(l.low, tails[0]), max(l.high, tails[2*reach])
	}
	l.low, l.high = max(l.low, -mostReach), min(l.high, mostReach)
	fall, rise := min(p.drift(p.Maturity), 0), max(p.drift(p.Maturity), 0)
	for _, t := range p.bends {
		fall, rise = min(fall, p.drift(t)), max(rise, p.drift(t))
	}
	if p.Barrier != nil {
		l.low, l.high = l.low+fall, l.high+rise
	}
	const leastShare = 1e-3 // a thinner layer holds too little of the price to matter
	share := max(sd/(rise-fall), leastShare)
	l.scale, l.onset = min(min(core, layer*share)*sd, 1), share*share*p.Maturity
	return l
}

func (l layout) suits(p *problem) bool {
	return math.Abs(math.Log(p.spot/l.centre)) < mostMove*l.scale && math.Abs(p.spread()/l.deviation-1) < mostMove
}

// nodes returns the logarithms of the prices over the centre, from the side of exercise or of the barrier.
// A barrier is on the node whose place is returned. Without one the centre is midway between two, where interpolation is smoothest.
func (p *problem) nodes(l layout, level int) (logs []float64, barrier int) {
	step := nodeStep / float64(int(1)<<level)
	first, last := math.Asinh(l.low/l.scale), math.Asinh(l.high/l.scale)
	anchor, falling := step/2, p.sign > 0
	if b := p.Barrier; b != nil {
		anchor, falling = math.Asinh(math.Log(b.Level/l.centre)/l.scale), b.Up
	}
	if falling {
		first, last, step = last, first, -step
	}
	from, to := int(math.Floor((first-anchor)/step)), int(math.Ceil((last-anchor)/step))
	logs = make([]float64, to-from+1)
	for i := range logs {
		logs[i] = l.scale * math.Sinh(anchor+float64(from+i)*step)
	}
	return logs, -from
}

// An interval is a time in which the curves are flat and the holder's rights do not change. It begins where the one before ends.
type interval struct {
	end float64
	// exercise is set if it ends on a day of Bermudan exercise.
	exercise bool
}

// intervals returns them in order.
func (p *problem) intervals(onset float64) []interval {
	const sameTime = 1e-9 // as a share of the maturity
	all := []interval{{end: p.From}, {end: p.Maturity}}
	for _, t := range p.bends {
		all = append(all, interval{end: t})
	}
	for _, t := range p.Days {
		all = append(all, interval{end: t, exercise: true})
	}
	for t := onset / widening; t < p.Maturity/widening; t *= widening {
		all = append(all, interval{end: t})
	}
	slices.SortFunc(all, func(a, b interval) int { return cmp.Compare(a.end, b.end) })
	var kept []interval
	for _, next := range all {
		last := len(kept) - 1
		switch {
		case next.end <= 0:
		case last >= 0 && next.end-kept[last].end < sameTime*p.Maturity:
			kept[last] = interval{next.end, next.exercise || kept[last].exercise}
		default:
			kept = append(kept, next)
		}
	}
	return kept
}

// clock runs from 0 to 1 over a term, as the square root of the time from either end. Steps that are even on it are short
// near maturity, where the exercise boundary moves fastest, and near today, where a smile is narrowest.
func clock(share float64) float64 { return math.Asin(math.Sqrt(min(share, 1))) / (math.Pi / 2) }

// stepsFor gives each interval its share of the steps, by time or by variance.
func (p *problem) stepsFor(all []interval) []int {
	steps, total := make([]int, len(all)), p.variance(p.Maturity)
	var byTime, byVariance float64
	for i, in := range all {
		time, variance := clock(in.end/p.Maturity), 0.0
		if total > 0 { // a leg may owe all of its variance to an exchange rate
			variance = clock(p.variance(in.end) / total)
		}
		steps[i] = max(int(math.Ceil(timeSteps*max(time-byTime, variance-byVariance)-1e-6)), 1)
		byTime, byVariance = time, variance
	}
	return steps
}

// A moment is the end of a time step.
type moment struct {
	time     float64
	exercise bool
}

// moments returns today's, and then each step's.
func (p *problem) moments(all []interval, steps []int, level int) []moment {
	out, from := []moment{{}}, 0.0
	for i, in := range all {
		to, n := clock(in.end/p.Maturity), steps[i]<<level
		for step := 1; step < n; step++ {
			root := math.Sin(math.Pi / 2 * (from + (to-from)*float64(step)/float64(n)))
			out = append(out, moment{time: p.Maturity * root * root})
		}
		out, from = append(out, moment{in.end, in.exercise}), to
	}
	return out
}
