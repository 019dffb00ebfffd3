package sim

import (
	"context"
	"errors"
	"math"
	"math/bits"

	"github.com/pannier-go/pannier/price/qmc"
)

// searchFor is the nanoseconds of work spent looking for a path that pays before giving up.
const searchFor = 50e6

// ErrOverflow reports a sample that floating point cannot hold.
var ErrOverflow = errors.New("the simulated prices overflow: check the vols, rates and maturity")

// A Simulation goes round by round, and each round doubles its points. Finish computes them here.
// To compute some elsewhere, take each from Next, have Compute sum its batches there, and Add the sums.
// The outcome has the same bits either way.
type Simulation struct {
	tally
	plan Plan
	rule stoppingRule
	// pair is the number of paths to a point.
	pair int64
	// next is empty once the simulation has ended, and err says if it failed.
	next []Batch
	err  error
	out  Outcome
}

// A Round is the batches that a simulation needs before it next tests its error.
type Round struct {
	Batches []Batch
	// Seconds is a rough guess at their time on one core.
	Seconds float64
}

// Start sets up a simulation of e. Given the plan of an earlier one, it takes the same points and slopes.
func Start(e Estimator, o Options, plan Plan) (*Simulation, error) {
	d, err := newDriver(e, o)
	if err != nil {
		return nil, err
	}
	s := &Simulation{tally: tally{driver: d, replicates: Replicates, sums: make([]float64, Replicates*d.outputs)}, plan: plan, pair: 1}
	if o.Randomize == qmc.None {
		s.replicates = 1
	}
	if o.Antithetic {
		s.pair = 2
	}
	if plan.Points == 0 {
		s.planRounds()
	}
	s.extendTo(s.plan.First)
	return s, nil
}

// Run simulates e from start to finish.
func Run(ctx context.Context, e Estimator, o Options, plan Plan) (Outcome, error) {
	s, err := Start(e, o, plan)
	if err != nil {
		return Outcome{}, err
	}
	return s.Finish(ctx)
}

// planRounds sets the points of the first round, and of the whole run if they are fixed.
func (s *Simulation) planRounds() {
	s.plan.First, s.plan.Widen = Replicates*int64(max(s.MinPoints, lanes)), 1
	if s.Paths > 0 {
		s.plan.Points = max((s.Paths+s.pair-1)/s.pair, int64(s.replicates))
		s.plan.Widen = margin(s.plan.Points)
		return
	}
	for s.plan.First > Replicates && s.plan.First*s.pair > s.MaxPaths {
		s.plan.First /= 2
	}
}

func (s *Simulation) extendTo(points int64) {
	if s.plan.Points > 0 {
		points = min(points, s.plan.Points)
	}
	s.next = s.batchesTo(points)
	for i := range s.next {
		s.next[i].SkipsBias = s.pastBias()
	}
}

// Next returns the round that is due, or false if the simulation has ended.
func (s *Simulation) Next() (Round, bool) {
	return Round{s.next, s.nanoseconds(s.next) / 1e9}, len(s.next) > 0
}

// Add takes the sums of the round that is due. If that fails the simulation ends, and Finish says why.
func (s *Simulation) Add(ctx context.Context, sums [][]float64) {
	batches := s.next
	s.next, s.err = nil, s.add(batches, sums)
	if s.err == nil && len(s.plan.Slopes) != s.Controls {
		s.plan.Slopes, s.err = s.fit(ctx)
	}
	if s.err == nil {
		s.err = s.review()
	}
}

// review takes stock after a round, and sets up another if one is needed.
func (s *Simulation) review() error {
	out := &s.out
	out.Price, out.Paths = s.mean(0, s.plan.Slopes), s.points*s.pair
	step := Step{out.Paths, out.Price.Value, out.Price.StdErr()}
	if math.IsNaN(step.Price+step.StdErr) || math.IsInf(step.Price+step.StdErr, 0) {
		return ErrOverflow
	}
	out.Unreached = step.StdErr == 0 && (s.Rare || step.Price == 0 && !s.Smooth)
	out.Unseen = s.unseen(step.Price, out.Paths)
	step.StdErr = math.Hypot(step.StdErr, out.Unseen)
	if s.Steps != NoSteps {
		out.Coarse = s.countBias(&step)
	}
	done := s.points == s.plan.Points
	if s.plan.Points == 0 {
		s.plan.Widen, done = s.rule.judge(step, s.points, s.Options)
		done = done && (!out.Unreached || float64(out.Paths)*s.cost() >= searchFor)
		out.Coarse = out.Coarse && !done
		done = done || out.Coarse
		out.Limited = !done && s.nextPoints()*s.pair > s.MaxPaths
	}
	step.StdErr *= s.plan.Widen
	out.Steps = append(out.Steps, step)
	if s.Progress != nil {
		s.Progress(step)
	}
	if !done && !out.Limited {
		s.extendTo(s.nextPoints())
	}
	return nil
}

// Half rounds start from firstHalfRound points, before which the replicates' means are too skewed to be tested more often.
const firstHalfRound = 1 << 12

// nextPoints returns the total that the next round reaches.
func (s *Simulation) nextPoints() int64 {
	if !s.HalfRounds || s.Randomize == qmc.None || s.points < firstHalfRound {
		return 2 * s.points
	}
	return s.points + floorToPowerOfTwo(s.points)/2
}

func floorToPowerOfTwo(n int64) int64 { return 1 << (bits.Len64(uint64(n)) - 1) }

// Finish computes the rounds that are left, and returns the outcome.
func (s *Simulation) Finish(ctx context.Context) (Outcome, error) {
	for len(s.next) > 0 {
		sums, err := s.Compute(ctx, s.next)
		if err != nil {
			return Outcome{}, err
		}
		s.Add(ctx, sums)
	}
	if s.err != nil {
		return Outcome{}, s.err
	}
	out := s.out
	out.Plan = s.plan
	out.Plan.Points = s.points
	out.Price, out.Unseen = out.Price.widened(s.plan.Widen), s.plan.Widen*out.Unseen
	for k := range s.Extras {
		out.Extras = append(out.Extras, s.mean(1+s.Controls+k, nil).widened(margin(s.points)))
	}
	return out, nil
}
