package sim

import (
	"math"

	"github.com/pannier-go/pannier/price/qmc"
)

// margin widens the error of a run with so many points over all replicates.
func margin(points int64) float64 { return Widen(float64(points) / Replicates) }

// steepestFall is the least share of its last value that an error is believed to
// keep when the points double. Stopping when an error first looks small would
// otherwise favour the rounds that understate it.
const steepestFall = 0.6

// Nothing confirms the first round, so its error must be within the target firstRoundMargin times over.
const firstRoundMargin = 2

// stoppingRule remembers the rounds so far.
type stoppingRule struct {
	rounds int
	last   Step
	change float64
}

// judge says whether to stop after a step of so many points, and by how much to widen its error.
func (j *stoppingRule) judge(s Step, points int64, o Options) (widen float64, done bool) {
	last, change := j.last, j.change
	j.rounds, j.change = j.rounds+1, math.Abs(s.Price-last.Price)
	fall := float64(steepestFall)
	if s.Paths < 2*last.Paths { // a half round, after which the next is still judged by the last doubling
		fall = math.Pow(steepestFall, math.Log2(float64(s.Paths)/float64(last.Paths)))
	} else {
		j.last = s
	}
	target := max(o.Tolerance*math.Abs(s.Price), o.Floor)
	if o.Randomize == qmc.None { // no error to go by: wait until the price has settled twice
		return 1, j.rounds > 2 && max(change, j.change) <= target
	}
	widen = margin(points)
	if j.rounds == 1 {
		return widen, firstRoundMargin*s.StdErr <= target
	}
	if s.StdErr > 0 {
		widen = max(widen, fall*last.StdErr/s.StdErr)
	}
	return widen, widen*s.StdErr <= target
}

// Worthless is the share of a contract's size below which a price is held to the
// tolerance of a price of that share, so that a worthless option stops.
const Worthless = 1e-4

// The means of few points are skewed, so that an interval from Student's t alone is too short.
// The error is widened by the share skewPoints/points, up to mostWidening.
const (
	skewPoints   = 8
	mostWidening = 0.5
)

// Widen returns the factor on the error of a run with so many points in each replicate.
func Widen(points float64) float64 { return 1 + min(skewPoints/points, mostWidening) }
