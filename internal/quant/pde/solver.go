package pde

import (
	"context"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A solver steps an option back from maturity on one grid, and with it the European option, whose exact price shows the grid's error.
//
// Values are discounted to today, so the equation has no term for the rate. Without a barrier the nodes grow with the forward,
// so it has none for the drift either, however low the vol. Differences are taken in the price, which makes a forward exact.
type solver struct {
	*problem
	times []moment
	// logs are those of the nodes' prices today over the spot.
	prices, logs []float64
	// edge is the last node on which the option's value is given: the barrier's, or else the first.
	edge int
	// local is nil for a lognormal asset.
	local *localVariance
	// waiting is what the payoff loses over this step.
	waiting linear
	// line is nil for a plain asset.
	line *line

	values, stage, work       []pair
	rows                      []row
	variances, payoffs, gains []float64
}

// A pair holds a node's values of the option and of the European one. A knock-in is the second less the first.
type pair struct{ own, plain float64 }

// A row is a node's part of the equations.
type row struct {
	// before and after are the gaps to its neighbours, as shares of its price. Its curvature weighs them by toBefore and toAfter.
	before, after, toBefore, toAfter float64
	// low and high weigh its neighbours in this step.
	low, high float64
	// Once the later nodes are eliminated, pivot is the inverse of its diagonal, and carry the weight of the node before.
	pivot, carry float64
}

func (p *problem) newSolver(l layout, all []interval, level int) *solver {
	logs, barrier := p.nodes(l, level)
	n := len(logs)
	floats, pairs := make([]float64, 4*n), make([]pair, 3*n)
	s := &solver{
		problem: p, times: p.moments(all, l.steps, level), logs: logs, rows: make([]row, n),
		prices: floats[:n], variances: floats[n : 2*n], payoffs: floats[2*n : 3*n], gains: floats[3*n:],
		values: pairs[:n], stage: pairs[n : 2*n], work: pairs[2*n:],
	}
	vec.ExpAffine(s.prices, 1, logs, 0)
	vec.Affine(s.prices, l.centre, s.prices, 0)
	vec.Affine(logs, 1, logs, math.Log(l.centre/p.spot))
	for i := 1; i < n-1; i++ {
		before, after := -math.Expm1(logs[i-1]-logs[i]), math.Expm1(logs[i+1]-logs[i])
		s.rows[i] = row{before: before, after: after, toBefore: 1 / (before * (before + after)), toAfter: 1 / (after * (before + after))}
	}
	if p.Barrier != nil {
		s.edge = barrier
	}
	if p.surface != nil {
		s.local = p.newLocalVariance(level, l.scale*nodeStep)
	}
	return s
}

// The steps are TR-BDF2 (Bank and others 1985): the trapezoid rule over the share firstStage of a step, and then
// a backward difference, both with one matrix. Unlike Crank and Nicolson's, they damp the kinks that exercise leaves.
const (
	firstStage = 2 - math.Sqrt2
	implicit   = firstStage / 2
	ofStage    = 1 / (firstStage * (2 - firstStage))
)

// solve returns the option's value at the spot. The points are those of a leg's factors.
func (s *solver) solve(ctx context.Context, points [2]int) (float64, error) {
	if s.leg != nil {
		return s.solveLines(ctx, points)
	}
	s.atMaturity()
	for i := len(s.times) - 1; i > 0; i-- {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		if s.times[i].exercise && i < len(s.times)-1 {
			s.offerExercise(s.times[i].time)
		}
		from, to := s.times[i-1].time, s.times[i].time
		if s.local != nil {
			s.local.reach(s.variance(from), s.variance(to))
		}
		s.step(from, to)
	}
	return s.controlled(s.atSpot(), s.european), nil
}

// growth returns the nodes' prices at time t over today's.
func (s *solver) growth(t float64) float64 {
	if s.Barrier != nil {
		return 1
	}
	return math.Exp(s.drift(t))
}

// linear is an amount by a node's price today.
type linear struct{ perPrice, fixed float64 }

// payoff returns what exercise at time t gains or loses.
func (s *solver) payoff(t float64) linear {
	scale := s.sign * s.discount(t)
	return linear{scale * s.growth(t), -scale * s.Strike}
}

func (s *solver) setPayoffs(t float64) {
	payoff := s.payoff(t)
	vec.Affine(s.payoffs, payoff.perPrice, s.prices, payoff.fixed)
}

func (s *solver) atMaturity() {
	const clearOfDenormals = 1e-200 // on which arithmetic is slow
	s.setPayoffs(s.Maturity)
	for i := range s.values {
		value := roundedKink(s.payoffs, i) + clearOfDenormals
		s.values[i] = pair{value - s.forgone(), value}
	}
	s.setEdges(s.values, s.Maturity)
}

// forgone returns the rebate that a knock-in loses by a touch.
func (s *solver) forgone() float64 {
	if s.Barrier == nil || !s.Barrier.In {
		return 0
	}
	return s.untouched()
}

func (s *solver) offerExercise(t float64) {
	s.setPayoffs(t)
	for i, v := range s.values {
		s.payoffs[i] -= v.own
	}
	for i := range s.values {
		s.values[i].own += roundedKink(s.payoffs, i)
	}
}

// roundedKink returns max(x, 0) at a node, averaged over its neighbourhood. The error is then the same wherever the kink lies between two nodes.
func roundedKink(x []float64, i int) float64 {
	value := max(x[i], 0)
	if i == 0 || i == len(x)-1 {
		return value
	}
	if width := math.Abs(x[i+1]-x[i-1]) / 2; math.Abs(x[i]) < width {
		value += rounded(x[i], width)
	}
	return value
}

// rounded returns what max(x, 0) gains as its mean under a triangle of the given half-width, which is more than |x|.
func rounded(x, width float64) float64 {
	near := 1 - math.Abs(x)/width
	return width * near * near * near / 6
}

// setEdges sets the values at time t on the outer nodes, where the payoff is as good as linear, and on the barrier.
func (s *solver) setEdges(v []pair, t float64) {
	last := len(v) - 1
	v[0], v[last] = s.values[0], s.values[last]
	b := s.Barrier
	if b == nil {
		return
	}
	growth := math.Exp(s.drift(s.Maturity) - s.drift(t))
	for _, i := range [...]int{0, last} {
		value := s.exercised(s.Maturity, growth*s.prices[i])
		v[i] = pair{value - s.forgone(), value}
	}
	switch {
	case s.edge < 0: // the barrier is out of reach
	case b.In:
		v[s.edge].own = 0
	default:
		v[s.edge].own = s.touchedAt(t)
	}
}

// step takes the values from the time to back to the time from.
func (s *solver) step(from, to float64) {
	s.factor(from, to)
	mayExercise := s.American && (from+to)/2 > s.From
	if mayExercise {
		early, late := s.payoff(from), s.payoff(to)
		s.waiting = linear{early.perPrice - late.perPrice, early.fixed - late.fixed}
		if l := s.line; l != nil {
			s.waiting.perPrice += (l.decay - l.drift - l.tilt) * late.perPrice
			s.waiting.fixed += l.decay * late.fixed
		}
	}
	v, work, kept := s.values, s.work, 1-s.decay()
	for i := 1; i < len(v)-1; i++ {
		r := &s.rows[i]
		work[i] = pair{
			kept*v[i].own + r.low*(v[i-1].own-v[i].own) + r.high*(v[i+1].own-v[i].own),
			kept*v[i].plain + r.low*(v[i-1].plain-v[i].plain) + r.high*(v[i+1].plain-v[i].plain),
		}
	}
	s.invert(s.stage, to-firstStage*(to-from), mayExercise)
	for i, staged := range s.stage {
		work[i] = pair{v[i].own + ofStage*(staged.own-v[i].own), v[i].plain + ofStage*(staged.plain-v[i].plain)}
	}
	s.invert(v, from, mayExercise)
}

// decay returns the share of the values that a random rate takes in each stage of a step.
func (s *solver) decay() float64 {
	if s.line == nil {
		return 0
	}
	return implicit * s.line.decay
}

// nodeShift returns how far the forward has grown beyond the nodes in the middle of a step, in logarithms.
func (s *solver) nodeShift(from, to float64) float64 {
	if s.Barrier == nil {
		return 0
	}
	return s.drift((from + to) / 2)
}

// factor sets the rows of a step, and eliminates from the last node to the first.
func (s *solver) factor(from, to float64) {
	var growth float64
	if s.Barrier != nil {
		growth = s.drift(to) - s.drift(from)
	}
	switch {
	case s.line != nil: // it has its own variances
	case s.local != nil:
		s.local.at(s.variances, s.logs, s.nodeShift(from, to))
	default:
		vec.Fill(s.variances, max(s.variance(to)-s.variance(from), 0))
	}
	carried, diagonal := 0.0, 1+s.decay()
	for i := len(s.rows) - 2; i > 0; i-- {
		r, variance, drift := &s.rows[i], s.variances[i], growth
		if s.line != nil {
			variance, drift = s.line.at(i)
			drift += growth
		}
		if drift != 0 { // where the drift outruns the vol, take just enough variance to keep both weights positive
			variance = max(variance, drift*r.after, -drift*r.before)
		}
		r.low, r.high = implicit*r.toBefore*(variance-drift*r.after), implicit*r.toAfter*(variance+drift*r.before)
		r.pivot = 1 / (diagonal + r.low + r.high - r.high*carried)
		r.carry = r.low * r.pivot
		carried = r.carry
	}
}

// invert solves for the values at time t, with work as the right-hand side.
func (s *solver) invert(v []pair, t float64, mayExercise bool) {
	last := len(v) - 1
	rows, work := s.rows[:len(v)], s.work[:len(v)]
	s.setEdges(v, t)
	if mayExercise {
		s.setPayoffs(t)
		v[0].own, v[last].own = max(v[0].own, s.payoffs[0]), max(v[last].own, s.payoffs[last])
	}
	given, next := v[max(s.edge, 0)].own, v[last]
	for i := last - 1; i > 0; i-- {
		pivot, weight := rows[i].pivot, rows[i].pivot*rows[i].high
		next = pair{pivot*work[i].own + weight*next.own, pivot*work[i].plain + weight*next.plain}
		v[i] = next
	}
	if mayExercise {
		s.sweepOut(v)
		return
	}
	before := v[0]
	for i := 1; i < last; i++ {
		before = pair{v[i].own + rows[i].carry*before.own, v[i].plain + rows[i].carry*before.plain}
		if i <= s.edge {
			before.own = given
		}
		v[i] = before
	}
}

// sweepOut substitutes from the side of exercise, and holds each value up to its payoff (Brennan and Schwartz 1977).
//
// Each node adds a gain to the time value of the one before, and the boundary is where the gains turn positive.
// That kink is rounded too, or the price would ripple as the boundary passes the nodes, and its Greeks far more.
func (s *solver) sweepOut(v []pair) {
	last := len(v) - 1
	rows, payoffs, gains := s.rows[:len(v)], s.payoffs[:len(v)], s.gains[:len(v)]
	for i := 1; i < last; i++ {
		gains[i] = v[i].own + rows[i].carry*payoffs[i-1] - payoffs[i]
	}
	gains[0], gains[last] = gains[1], gains[last-1]
	exercised, own, plain := 0, v[0].own, v[0].plain
	for i := 1; i < last; i++ {
		own, plain = v[i].own+rows[i].carry*own, v[i].plain+rows[i].carry*plain
		if own < payoffs[i] {
			own, exercised = payoffs[i], i
		}
		if width := math.Abs(gains[i+1]-gains[i-1]) / 2; math.Abs(gains[i]) < width {
			own += rounded(gains[i], width) * s.atBoundary(i, v[i-1].own-payoffs[i-1], width)
		}
		v[i] = pair{own, plain}
	}
	if exercised > 0 && v[0].own > payoffs[0] {
		s.sweepBack(v, exercised)
	}
}

// atBoundary fades from 1 to 0 where the gains turn for another reason than exercise: where time value
// has built up before the node, or where waiting costs far too little to explain the width, by the equation.
func (s *solver) atBoundary(i int, timeValue, width float64) float64 {
	const leeway = 4
	explained := implicit * (s.waiting.perPrice*s.prices[i] + s.waiting.fixed) / s.rows[i].low
	if !(explained > 0) {
		return 0
	}
	return max(min(2-timeValue/width, leeway*explained/width, 1), 0)
}

// sweepBack solves again the nodes before one that is exercised. Under a negative rate or yield the holder waits again deep in the
// money, so exercise has two boundaries, and a sweep finds only the one that it leaves by. The price is convex, so there is no third.
func (s *solver) sweepBack(v []pair, exercised int) {
	weights := s.gains // the sweep out has no more use for them
	weights[0] = 0
	for i := 1; i < exercised; i++ {
		r := &s.rows[i]
		pivot := 1 / (1 + s.decay() + r.low + r.high - r.low*weights[i-1])
		v[i].own, weights[i] = pivot*(s.work[i].own+r.low*v[i-1].own), pivot*r.high
	}
	for i := exercised - 1; i > 0; i-- {
		v[i].own = max(v[i].own+weights[i]*v[i+1].own, s.payoffs[i])
	}
}

// atSpot interpolates by a cubic that crosses neither the barrier nor the exercise boundary, where the price is not smooth.
func (s *solver) atSpot() (value pair) {
	if s.isExercisedAtSpot() {
		return pair{s.certain, s.european}
	}
	next := s.pastSpot()
	first := max(next-cubicNodes/2, s.edge)
	if s.isExercised(next - 1) {
		first = next - 1
	}
	value = s.cubic(first)
	value.own = s.besideBoundary(s.besideBoundary(value.own, next, 1), next-1, -1)
	return value
}

// pastSpot returns the first node beyond the spot.
func (s *solver) pastSpot() int {
	side := s.logs[1] - s.logs[0]
	return slices.IndexFunc(s.logs, func(x float64) bool { return x*side > 0 })
}

func (s *solver) isExercisedAtSpot() bool {
	return s.isExercised(s.pastSpot()-1) && s.isExercised(s.pastSpot())
}

const cubicNodes = 4

// cubic returns the values at the spot of those through the nodes from the first on.
func (s *solver) cubic(first int) (value pair) {
	for i := first; i < first+cubicNodes; i++ {
		weight := 1.0
		for j := first; j < first+cubicNodes; j++ {
			if j != i {
				weight *= (s.spot - s.prices[j]) / (s.prices[i] - s.prices[j])
			}
		}
		value = pair{value.own + weight*s.values[i].own, value.plain + weight*s.values[i].plain}
	}
	return value
}

// isExercised reports whether an American option is, today, at a node.
func (s *solver) isExercised(i int) bool {
	return s.American && s.From == 0 && i >= 0 && i < len(s.values) && s.values[i].own == s.payoffs[i]
}

// besideBoundary corrects a value at the spot, if the holder exercises a little way back from the next node. The rounded kink
// leaves a ripple of time value there, even inside the boundary. True time value grows as the square of the distance
// from the boundary, so its root is carried back to the spot from three nodes that are clear of the ripple.
func (s *solver) besideBoundary(value float64, next, stride int) float64 {
	const points = 3
	near := false
	for k := range points + 1 {
		near = near || s.isExercised(next-(k+1)*stride)
	}
	if end := next + points*stride; !near || end < 0 || end >= len(s.values) {
		return value
	}
	var roots, prices [points]float64
	for k := range points {
		i := next + (k+1)*stride
		roots[k], prices[k] = math.Sqrt(max(s.values[i].own-s.payoffs[i], 0)), s.prices[i]
	}
	if !(0 < roots[0] && roots[0] < roots[1] && roots[1] < roots[2]) {
		return value
	}
	slope, later := (roots[1]-roots[0])/(prices[1]-prices[0]), (roots[2]-roots[1])/(prices[2]-prices[1])
	root := max(roots[0]+(s.spot-prices[0])*(slope+(s.spot-prices[1])*(later-slope)/(prices[2]-prices[0])), 0)
	// The cubic takes over by one node from the boundary.
	share := min(root/(roots[1]-roots[0]), 1)
	return share*value + (1-share)*(s.exercised(0, s.spot)+root*root)
}

// controlled corrects the option by the grid's error in the European one, as far as the two are alike:
// wholly if it will never be exercised or touched, and not at all if it is about to be.
func (s *solver) controlled(v pair, european float64) float64 {
	share := func(alike, unlike float64) float64 {
		if !(unlike > 0) {
			return 1
		}
		return max(alike, 0) / (max(alike, 0) + unlike)
	}
	miss := european - v.plain
	if s.Barrier == nil {
		return max(v.own+share(v.own-s.certain, v.own-v.plain)*miss, s.least)
	}
	out := v.own + share(v.own, v.plain-v.own)*miss
	if s.Barrier.In {
		return european - out
	}
	return out
}
