package sim

import (
	"context"
	"errors"
	"math"

	"github.com/pannier-go/pannier/price/qmc"
)

// Replicates is the number of independent randomisations. It is fixed, and only
// the points double, so that replicates line up across contracts.
const Replicates = 16

// Options say where the draws come from and when to stop.
type Options struct {
	Sequence   qmc.Sequence
	Randomize  qmc.Randomization
	Seed       uint64
	Moro       bool
	Antithetic bool

	// Paths, if not zero, fixes the total. Otherwise the points double until the
	// standard error is within Tolerance of the price, or under Floor, or until MaxPaths.
	Paths, MaxPaths  int64
	Tolerance, Floor float64

	Workers int
	// Progress, if set, hears of each step.
	Progress func(Step)
}

// A Plan is what a run chose. Following it repeats the run on the same draws.
type Plan struct {
	// First and Points are the points, over all replicates, of the first round and of the whole run.
	First, Points int64
	Slopes        []float64
	// Widen multiplies the replicates' deviations; see judge.
	Widen float64
}

// A Mean is the average of an output, with each replicate's distance from it.
type Mean struct {
	Value      float64
	Deviations [Replicates]float64
}

// StdErr returns the standard error of the value.
func (m Mean) StdErr() float64 {
	largest, squares := 0.0, 0.0
	for _, d := range m.Deviations {
		largest = max(largest, math.Abs(d))
	}
	if largest == 0 {
		return 0
	}
	for _, d := range m.Deviations {
		squares += (d / largest) * (d / largest)
	}
	return largest * math.Sqrt(squares/(Replicates*(Replicates-1)))
}

// A Step is the price after a round.
type Step struct {
	Paths         int64
	Price, StdErr float64
}

// An Outcome is a finished run.
type Outcome struct {
	Price Mean
	// Unseen is the price's error that its deviations do not show; see Estimator.Grain.
	Unseen float64
	Extras []Mean
	Paths  int64
	Steps  []Step
	Plan   Plan
	// Limited is set when MaxPaths came before the tolerance.
	Limited bool
	// Unreached is set when no path showed what the sample depends on, so that its spread of zero means nothing.
	Unreached bool
}

// searchFor is the nanoseconds of work spent looking for a path that pays before giving up.
const searchFor = 50e6

// ErrOverflow reports a sample that floating point cannot hold.
var ErrOverflow = errors.New("the simulated prices overflow: check the vols, rates and maturity")

// tally holds the sums so far.
type tally struct {
	*driver
	replicates int
	sums       []float64 // by replicate, then output
	counts     [Replicates]int64
	points     int64
}

// Run simulates e. Given the plan of an earlier run, it takes the same points and slopes.
func Run(ctx context.Context, e Estimator, o Options, plan Plan) (Outcome, error) {
	d, err := newDriver(e, o)
	if err != nil {
		return Outcome{}, err
	}
	t := tally{driver: d, replicates: Replicates, sums: make([]float64, Replicates*d.outputs)}
	if o.Randomize == qmc.None {
		t.replicates = 1
	}
	if len(plan.Slopes) != e.Controls {
		if plan.Slopes, err = d.fit(ctx); err != nil {
			return Outcome{}, err
		}
	}
	pair := int64(1)
	if o.Antithetic {
		pair = 2
	}
	if plan.Points == 0 {
		plan.First, plan.Points, plan.Widen = t.start(pair)
	}
	var out Outcome
	var rule judge
	for points := plan.First; ; points *= 2 {
		if plan.Points > 0 {
			points = min(points, plan.Points)
		}
		if err := t.extend(ctx, points); err != nil {
			return Outcome{}, err
		}
		out.Price, out.Paths = t.mean(0, plan.Slopes), points*pair
		step := Step{out.Paths, out.Price.Value, out.Price.StdErr()}
		if math.IsNaN(step.Price+step.StdErr) || math.IsInf(step.Price+step.StdErr, 0) {
			return Outcome{}, ErrOverflow
		}
		out.Unreached = step.StdErr == 0 && (e.Rare || step.Price == 0 && !e.Smooth)
		out.Unseen = e.unseen(step.Price, out.Paths)
		step.StdErr = math.Hypot(step.StdErr, out.Unseen)
		done := points == plan.Points
		if plan.Points == 0 {
			plan.Widen, done = rule.judge(step, points, o)
			done = done && (!out.Unreached || float64(out.Paths)*e.cost() >= searchFor)
			out.Limited = !done && 2*out.Paths > o.MaxPaths
		}
		step.StdErr *= plan.Widen
		out.Steps = append(out.Steps, step)
		if o.Progress != nil {
			o.Progress(step)
		}
		if done || out.Limited {
			break
		}
	}
	plan.Points = t.points
	out.Plan, out.Price, out.Unseen = plan, out.Price.widened(plan.Widen), plan.Widen*out.Unseen
	for k := range e.Extras {
		out.Extras = append(out.Extras, t.mean(1+e.Controls+k, nil).widened(margin(plan.Points)))
	}
	return out, nil
}

// start returns the points of the first round, and of the whole run if they are fixed.
func (t *tally) start(pair int64) (first, points int64, widen float64) {
	first = Replicates * int64(max(t.MinPoints, lanes))
	if t.Paths > 0 {
		points = max((t.Paths+pair-1)/pair, int64(t.replicates))
		return first, points, margin(points)
	}
	for first > Replicates && first*pair > t.MaxPaths {
		first /= 2
	}
	return first, 0, 1
}

// extend takes the sums on to a total of points. If the replicates do not divide it, the first few get one more.
func (t *tally) extend(ctx context.Context, points int64) error {
	from, to := t.points/int64(t.replicates), points/int64(t.replicates)
	var batches []Batch
	if to > from {
		batches = t.cut(t.replicates, from, to)
	}
	if odd := int(points % int64(t.replicates)); odd > 0 {
		batches = append(batches, t.cut(odd, to, to+1)...)
	}
	sums, err := RunRound(ctx, Round{Batches: batches, Seconds: t.nanoseconds(batches) / 1e9, Local: t.compute})
	if err != nil {
		return err
	}
	for i, b := range batches {
		if i >= len(sums) || len(sums[i]) != b.Replicates*t.outputs {
			return errors.New("another process returned sums of the wrong shape: use the same build on every machine")
		}
		for k, s := range sums[i] {
			t.sums[b.Replicate*t.outputs+k] += s
		}
		for r := range b.Replicates {
			t.counts[b.Replicate+r] += b.Points
		}
	}
	t.points = points
	return nil
}

// mean averages one output, less the controls that follow it times their slopes.
func (t *tally) mean(output int, slopes []float64) (m Mean) {
	for r := range t.replicates {
		sums := t.sums[r*t.outputs+output:]
		total := sums[0]
		for k, slope := range slopes {
			total -= slope * sums[1+k]
		}
		m.Deviations[r] = total / float64(t.counts[r])
	}
	// Averaging distances from the first keeps a constant sample exact.
	for r := range t.replicates {
		m.Value += (m.Deviations[r] - m.Deviations[0]) / float64(t.replicates)
	}
	m.Value += m.Deviations[0]
	for r := range t.replicates {
		m.Deviations[r] -= m.Value
	}
	return m
}

func (m Mean) widened(by float64) Mean {
	for r := range m.Deviations {
		m.Deviations[r] *= by
	}
	return m
}
