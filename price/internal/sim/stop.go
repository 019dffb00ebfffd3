package sim

import (
	"math"

	"github.com/pannier-go/pannier/price/qmc"
)

// judge is the stopping rule.
type judge struct {
	rounds int
	last   Step
	change float64
}

// judge says whether to stop after a step, and by how much to widen its error.
//
// Stopping when the error first looks small favours the rounds that understate
// it. So an error may not fall faster than doubling the points can bring it down.
func (j *judge) judge(s Step, o Options) (widen float64, done bool) {
	last, change := j.last, j.change
	j.rounds, j.last, j.change = j.rounds+1, s, math.Abs(s.Price-last.Price)
	target := max(o.Tolerance*math.Abs(s.Price), o.Floor)
	if o.Randomize == qmc.None { // no error to go by: wait until the price has settled twice
		return 1, j.rounds > 2 && max(change, j.change) <= target
	}
	if j.rounds == 1 {
		return 1, s.StdErr <= target/2
	}
	widen = 1
	if s.StdErr > 0 {
		widen = max(1, 0.6*last.StdErr/s.StdErr)
	}
	return widen, widen*s.StdErr <= target
}
