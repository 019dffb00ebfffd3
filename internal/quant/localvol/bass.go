package localvol

import (
	"math"
	"slices"
	"sync"

	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A solver finds the steps of Bass's martingale (Conze and Henry-Labordère 2021).
//
// A step starts from the state h(z), where z is the normal score of M, and adds a normal draw. The score ζ of
// the sum then gives the next M, as that marginal's quantile. So each marginal is right whatever h is. The
// solver finds the h that also makes each M the mean of the next.
type solver struct {
	// scores are the even points of every quantile table, and weights the normal density at them.
	scores  table
	weights []float64
	// tolerance is the relative error in a step's local variance at which the rounds stop.
	tolerance float64
	// lessons are those of the last two steps, the later first.
	lessons [2]lesson

	space []float64
	taken int
}

const (
	// scoreReach is how far the tables go to each side. A path passes it once in 5e9.
	scoreReach = 6.25
	// mostTailShift bounds how much further up they go for a wide marginal, whose mean comes from high scores.
	mostTailShift = 24
	// kernelDeviations is how far a step's draw is followed.
	kernelDeviations = 7
	// coreScores is the range of scores whose detail sets the spacing of the states.
	coreScores = 3.5
	// mostStates bounds their number, as a multiple of the scores'.
	mostStates = 12
	// widestStretch bounds h′ against the step's own scale, where the local vol nearly vanishes or explodes.
	widestStretch = 30
	// mostRounds is far more than a smooth surface needs. What is then left shows between the two grids.
	mostRounds = 12
	// A round that leaves over slowProgress of the error halves the next one's stride, and they end under leastStride.
	slowProgress = 0.7
	leastStride  = 0.3
	// plainShare is how much of the plain iteration's correction is taken, since the two overlap at middling scales.
	plainShare = 0.8
)

// scoresFor returns the even scores that serve marginals of up to a variance, as a table of themselves.
func scoresFor(spacing, variance float64) table {
	n := 1 + int(math.Ceil((2*scoreReach+min(math.Sqrt(variance), mostTailShift))/spacing))
	scores := table{make([]float64, n), -scoreReach, spacing}
	scores.points(scores.values)
	return scores
}

// solvers keeps their working space, which is several times a short chain's tables.
var solvers = sync.Pool{New: func() any { return new(solver) }}

// newSolver returns one that is to be put back among the solvers.
func newSolver(scores table, tolerance float64) *solver {
	n := len(scores.values)
	s := solvers.Get().(*solver)
	*s = solver{scores: scores, weights: make([]float64, n), tolerance: tolerance, space: s.space}
	for i := range s.lessons {
		s.lessons[i].factors = slices.Repeat([]float64{1}, n-1)
	}
	vec.Mul(s.weights, scores.values, scores.values)
	vec.ExpAffine(s.weights, -0.5, s.weights, 0)
	vec.Affine(s.weights, 1/vec.Sum(s.weights), s.weights, 0)
	return s
}

// onScores returns a table of the given values at the scores.
func (s *solver) onScores(values []float64) table { return table{values, s.scores.from, s.scores.step} }

// take returns n values of working space, which last until s.taken is set back.
func (s *solver) take(n int) []float64 {
	s.taken += n
	if s.taken > len(s.space) {
		s.space = make([]float64, 2*s.taken)
	}
	return s.space[s.taken-n : s.taken : s.taken]
}

// A marginal holds M's quantiles at the scores, their logarithms, and the variance at the forward.
type marginal struct {
	logs, levels []float64
	variance     float64
}

// gaussian returns h and ζ for a state that is normal, as it is at the start and under a flat smile.
func (s *solver) gaussian(from, to marginal) (start, score table) {
	h := make([]float64, len(s.weights))
	vec.Affine(h, math.Sqrt(from.variance), s.scores.values, 0)
	scale := math.Sqrt(to.variance)
	return s.onScores(h), table{s.scores.values, scale * s.scores.from, scale * s.scores.step}
}

// A course is what a step chose: the spacing of its states over the deviation at its end, and its rounds, with a bit for each
// that halved the stride. The zero value leaves those open.
type course struct {
	spacing float64
	rounds  int
	halved  uint32
}

// solve returns h and ζ for the step between two marginals. They last until the next call. It takes the course, or else sets it.
//
// The plain iteration, h = g⁻¹(M) with g the next M's mean, mends the fine detail of h at once but its broad
// shape only over time/step rounds. Scaling h′ by the root of the time value that the step gives over the
// one that it should give does the opposite. Both together cut the error about fivefold a round, at any step.
func (s *solver) solve(from, to marginal, c *course) (start, score table) {
	s.taken = 0
	n, deviation, length := len(s.weights), math.Sqrt(to.variance-from.variance), 1-from.variance/to.variance
	middle, _ := slices.BinarySearch(to.logs[:n-1], 0)
	tails := s.tailMeans(to.levels, middle)
	wanted := s.timeValues(tails, from.levels, middle)
	guess, rises := s.firstGuess(from, to, wanted, tails), s.take(n-1)
	s.recall(rises, guess, length)
	start, kept := s.onScores(s.take(n)), s.taken
	stride, lastError, free := 1.0, math.Inf(1), c.rounds == 0
	for round := 1; ; round++ {
		s.taken = kept
		s.accumulate(start.values, rises, from)
		if c.spacing == 0 {
			c.spacing = s.spacingFor(start, rises, deviation) / math.Sqrt(to.variance)
		}
		var logMeans []float64
		score, logMeans = s.try(start, c.spacing*math.Sqrt(to.variance), deviation, to)
		means := s.take(n)
		vec.Exp(means, logMeans)
		ratios := s.timeValues(tails, means, middle)
		vec.Div(ratios, ratios, wanted)
		limitFactors(ratios)
		miss := s.miss(ratios)
		if free && miss > slowProgress*lastError { // it overshoots, or has reached the noise of its tables
			c.halved |= 1 << round
		}
		if c.halved&(1<<round) != 0 {
			stride /= 2
		}
		if free && (miss < s.tolerance || stride < leastStride || round == mostRounds) {
			c.rounds = round
		}
		s.improve(rises, ratios, from, logMeans, stride)
		if round == c.rounds {
			s.learn(rises, guess, length)
			return start, score
		}
		lastError = miss
	}
}

// tailMeans returns, between each two scores, the part of M's mean that is below if that is before the middle, and else above.
func (s *solver) tailMeans(levels []float64, middle int) []float64 {
	tails := s.take(len(levels) - 1)
	sum := 0.0
	for i := range middle {
		sum += s.weights[i] * levels[i]
		tails[i] = sum
	}
	sum = 0
	for i := len(tails); i > middle; i-- {
		sum += s.weights[i] * levels[i]
		tails[i-1] = sum
	}
	return tails
}

// timeValues returns what options gain from narrower quantiles to those of the given tails, as the logarithm of the tails' ratio.
// The plain difference would make the rounds overshoot in a heavy tail.
func (s *solver) timeValues(tails, narrower []float64, middle int) []float64 {
	gains := s.tailMeans(narrower, middle)
	vec.Div(gains, tails, gains)
	vec.Log(gains, gains)
	vec.Affine(gains[:middle], -1, gains, 0)
	return gains
}

// firstGuess returns the rises of h from score to score that give a short step the right local vol.
func (s *solver) firstGuess(from, to marginal, wanted, tails []float64) []float64 {
	n := len(wanted)
	rises, before, masses := s.take(n), s.take(n), s.take(n+1)
	vec.Sub(before, from.logs[1:], from.logs)
	vec.Sub(rises, to.logs[1:], to.logs)
	vec.Add(rises, rises, before)
	vec.Mul(rises, rises, wanted)
	vec.Mul(rises, rises, tails)
	vec.Mul(masses, s.weights, to.levels)
	between := s.take(n)
	vec.Add(between, masses[1:], masses)
	vec.Div(rises, between, rises)
	vec.Affine(rises, (to.variance-from.variance)/2, rises, 0)
	vec.Sqrt(rises, rises)
	vec.Mul(rises, rises, before)
	s.bound(rises, from)
	return rises
}

// bound keeps rises near the usual one, which also stands in for a NaN. That comes far out, where rounding hides the time value.
func (s *solver) bound(rises []float64, from marginal) {
	usual := s.scores.step * math.Sqrt(from.variance)
	vec.Clamp(rises, rises, usual/widestStretch, usual*widestStretch)
	for i, rise := range rises {
		if math.IsNaN(rise) {
			rises[i] = usual
		}
	}
}

// accumulate sets h from its rises. Only its differences matter, and it is kept at about 0 in the middle so that nearby tables line up.
func (s *solver) accumulate(h, rises []float64, from marginal) {
	h[0] = 0
	for i, rise := range rises {
		h[i+1] = h[i] + rise
	}
	middle := int(scoreReach / s.scores.step)
	vec.Affine(h, 1, h, s.scores.point(middle)*math.Sqrt(from.variance)-h[middle])
}

// drawReach returns how many deviations of a step's draw are followed.
func drawReach(deviation float64) float64 { return kernelDeviations + min(deviation, mostTailShift) }

// spacingFor returns a spacing of the states that shows the detail of h.
func (s *solver) spacingFor(start table, rises []float64, deviation float64) float64 {
	n, core := len(s.weights), int((scoreReach-coreScores)/s.scores.step)
	least := slices.Min(rises[core : core+int(2*coreScores/s.scores.step)])
	width := start.values[n-1] - start.values[0] + 2*drawReach(deviation)*deviation
	return max(min(math.Hypot(least, s.scores.step*deviation), 2*least), width/float64(mostStates*n))
}

// try returns ζ for a given h, and the logarithm of the next M's mean from each score. The states are whole multiples of the spacing.
func (s *solver) try(start table, spacing, deviation float64, to marginal) (score table, logMeans []float64) {
	n := len(s.weights)
	first := (math.Floor(start.values[0]/spacing) - 1) * spacing
	half, inner := kernelReach(deviation/spacing, drawReach(deviation)), 3+int((start.values[n-1]-first)/spacing)
	kernel := s.take(2*half + 1)
	normalKernel(kernel, deviation/spacing)
	before := table{s.take(inner + 4*half), first - float64(2*half)*spacing, spacing}
	start.invert(before.values, before.points(before.values))
	score = table{s.take(inner + 2*half), first - float64(half)*spacing, spacing}
	s.diffuse(score.values, before.values, kernel)

	next, means := s.take(len(score.values)), table{s.take(inner), first, spacing}
	s.onScores(to.logs).sample(next, score.values)
	vec.Clamp(next, next, -mostLog, mostLog)
	vec.Exp(next, next)
	vec.Convolve(means.values, next, kernel)
	vec.Clamp(means.values, means.values, math.Exp(-mostLog), math.Inf(1))
	vec.Log(means.values, means.values)
	logMeans = s.take(n)
	means.sample(logMeans, start.values)
	return score, logMeans
}

// mostLog keeps exponentials within floating point.
const mostLog = 650

// diffuse sets dst to the scores of the states after a draw, given those before it. Each half works on its own tail's chances.
func (s *solver) diffuse(dst, before, kernel []float64) {
	const leastChance = 1e-300
	middle, _ := slices.BinarySearch(before[len(kernel)/2:][:len(dst)], 0)
	side := func(dst, before []float64, sign float64) {
		chances := s.take(len(dst) + len(kernel) - 1)
		vec.Affine(chances, sign, before, 0)
		vec.NormCDF(chances, chances)
		vec.Convolve(dst, chances, kernel)
		vec.Clamp(dst, dst, leastChance, 1-0x1p-53)
		vec.NormInv(dst, dst)
		vec.Affine(dst, sign, dst, 0)
	}
	side(dst[:middle], before, 1)
	side(dst[middle:], before[middle:], -1)
}

// limitFactors keeps a round's factors within bounds. One that is not positive comes from rounding, far out in a tail, and becomes 1.
func limitFactors(factors []float64) {
	const mostFactor = 2.0
	for i, x := range factors {
		if !(x > 0) {
			factors[i] = 1
		}
	}
	vec.Clamp(factors, factors, 1/mostFactor, mostFactor)
}

// miss returns the root mean square error of the ratios of the time values given to those wanted.
func (s *solver) miss(ratios []float64) float64 {
	squares := s.take(len(ratios))
	vec.Affine(squares, 1, ratios, -1)
	vec.Mul(squares, squares, squares)
	return math.Sqrt(vec.Dot(squares, s.weights))
}

// improve takes the share stride of a round's two corrections. It overwrites the ratios.
func (s *solver) improve(rises, ratios []float64, from marginal, logMeans []float64, stride float64) {
	plain, given := s.take(len(rises)), s.take(len(rises))
	vec.Sub(plain, from.logs[1:], from.logs)
	vec.Sub(given, logMeans[1:], logMeans)
	vec.Div(plain, plain, given)
	limitFactors(plain)
	vec.Affine(plain, plainShare, plain, 1-plainShare)
	vec.Sqrt(ratios, ratios)
	vec.Mul(plain, plain, ratios)
	vec.Affine(plain, stride, plain, 1-stride)
	vec.Mul(rises, rises, plain)
	s.bound(rises, from)
}
