package sim

import (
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
	// Memory, if set, is shared with other simulations. Otherwise this one has its own.
	Memory Memory
	// Progress, if set, hears of each step.
	Progress func(Step)
}

// A Plan is what a run chose. Following it repeats the run on the same draws.
type Plan struct {
	// First and Points are the points, over all replicates, of the first round and of the whole run.
	First, Points int64
	Slopes        []float64
	// Widen multiplies the replicates' deviations; see stoppingRule.
	Widen float64
	// BiasSign is that of the steps' bias. The rest of the unseen error takes it, so that both cancel in a scenario's difference.
	BiasSign float64
	// BiasPoints is the points that the bias is measured on, or 0 for all of them.
	BiasPoints int64
}

// BiasShare returns the share of a finished run's points that the bias was measured on.
func (p Plan) BiasShare() float64 {
	if p.BiasPoints == 0 {
		return 1
	}
	return float64(p.BiasPoints) / float64(p.Points)
}

// Fewer returns a finished run's plan cut to about its first points, and its bias to about one in biasShare of those.
func (p Plan) Fewer(points, biasShare int64) Plan {
	const unit = Replicates * lanes // any fewer points would cost as much
	p.Points = min(max(points/unit, 1)*unit, p.Points)
	p.First, p.BiasPoints = floorToPowerOfTwo(max(p.Points/biasShare, Replicates)), 0
	if p.First < p.Points {
		p.BiasPoints = p.First
	}
	return p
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
	// Unseen is the price's error that its deviations do not show; see Estimator.KinkError and Estimator.Steps.
	Unseen float64
	Extras []Mean
	Paths  int64
	Steps  []Step
	Plan   Plan
	// Limited is set when MaxPaths came before the tolerance.
	Limited bool
	// Coarse is set when it ended because the steps' bias alone is past the tolerance.
	Coarse bool
	// Unreached is set when no path showed what the sample depends on, so that its scatter of zero means nothing.
	Unreached bool
}
