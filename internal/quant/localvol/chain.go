package localvol

import (
	"context"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A chain takes one asset along a grid. Its driver is a Brownian motion on the clock of its variance at the forward.
// Its state, which starts at 0, moves with the driver but for a shift after each step. Rows hold the state less the driver.
type chain []step

// A step's tables have the same points. They give ln M at its end, and what is then added to the state. Either is empty where it is 0.
type step struct {
	log, shift table
	course     course
}

// end sets dst to ln M at the end of the step, and shifts the state for the next.
func (s step) end(dst, state, driver []float64) {
	if s.shift.values == nil {
		s.peek(dst, state, driver)
		return
	}
	vec.LookupAndMove(dst, state, driver, s.log.values, s.shift.values, s.log.from, s.log.step)
}

// peek is end without the shift.
func (s step) peek(dst, state, driver []float64) {
	if s.log.values == nil {
		clear(dst)
		return
	}
	vec.Add(dst, state, driver)
	s.log.lookup(dst, dst)
}

const (
	// A step that adds under stillStep of the variance so far changes no table, since rounding would hide its time values.
	stillStep = 1e-7
	// One that starts from under pointStart of the variance that it ends with starts as if from a normal state.
	pointStart = 1e-4
)

// The spacing of the scores and the solver's tolerance at level 0. Each level narrows both, as their errors must fall with the steps'.
const firstSpacing, firstTolerance = 0.18, 2e-3

func spacingAt(level int) float64 { return firstSpacing * math.Exp2(-float64(level)/3) }

// quantiles are a surface at the end of each step: its variance at the forward, and ln M by normal score if that is not zero.
type quantiles struct {
	variances []float64
	logs      []table
}

func quantilesOf(ctx context.Context, surface *smile.Surface, times []float64, level int) (quantiles, error) {
	scores := scoresFor(spacingAt(level), surface.ATM.Variance(times[len(times)-1]))
	q, n := quantiles{make([]float64, len(times)), make([]table, len(times))}, len(scores.values)
	values := make([]float64, n*len(times))
	for i, t := range times {
		if err := ctx.Err(); err != nil {
			return q, err
		}
		if q.variances[i] = surface.ATM.Variance(t); q.variances[i] > 0 {
			q.logs[i] = table{values[i*n:][:n], scores.from, scores.step}
			smile.QuickLogQuantiles(surface.At(t), q.logs[i].values, scores.from, scores.step)
			vec.Clamp(q.logs[i].values, q.logs[i].values, -mostLog, mostLog)
		}
	}
	return q, nil
}

// newBassChain returns the steps between some quantiles. If like is set, each takes the course of its step there.
func newBassChain(ctx context.Context, q quantiles, level int, like chain) (chain, error) {
	scores := scoresFor(spacingAt(level), q.variances[len(q.variances)-1])
	s, n := newSolver(scores, firstTolerance*math.Exp2(-1.5*float64(level))), len(scores.values)
	defer solvers.Put(s)
	from, to := marginal{make([]float64, n), make([]float64, n), 0}, marginal{make([]float64, n), make([]float64, n), 0}
	c := make(chain, len(q.variances))
	var last table // the scores of the states at the end of the last step
	for i, logs := range q.logs {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		to.variance = q.variances[i]
		if to.variance <= from.variance*(1+stillStep) {
			c[i].log = c[max(i-1, 0)].log
			continue
		}
		logs.sample(to.logs, scores.values)
		vec.Exp(to.levels, to.logs)
		if like != nil {
			c[i].course = like[i].course
		}
		var start, score table
		if from.variance < pointStart*to.variance {
			start, score = s.gaussian(from, to)
		} else {
			start, score = s.solve(from, to, &c[i].course)
		}
		if last.values != nil {
			c[i-1].shift = shifts(start, last)
		}
		last = s.trimmed(score, last.values)
		c[i].log = compose(s.onScores(to.logs), last).forLookup()
		from, to = to, from
	}
	return c, nil
}

// trimmed returns the part of ζ that is within the scores, copied into the given space.
func (s *solver) trimmed(score table, space []float64) table {
	v := score.values
	low := max(slices.IndexFunc(v, func(z float64) bool { return z > s.scores.from })-1, 0)
	high, top := low+3, s.scores.point(len(s.weights)-1)
	for high < len(v)-1 && v[high] < top {
		high++
	}
	return table{append(space[:0], v[low:high+1]...), score.point(low), score.step}
}

// compose returns the table of outer(inner(x)).
func compose(outer, inner table) table {
	out := table{make([]float64, len(inner.values)), inner.from, inner.step}
	outer.sample(out.values, inner.values)
	return out
}

// shifts returns what takes each state at the end of one step to the state of the same score at the start of the next.
func shifts(start, score table) table {
	t := compose(start, score)
	for i := range t.values {
		t.values[i] -= t.point(i)
	}
	return t.forLookup()
}
