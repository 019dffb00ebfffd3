package returns

import (
	"math"
	"slices"
)

// The adaptive search finds the longest window, ending today, over which a series
// may be taken as homogeneous (Härdle, Kleinow and Stahl, "Applied Quantitative
// Finance", 2002, chapter 15).
//
// Candidate windows grow in steps of m₀. A window I is accepted if, for each
// shorter window J on that grid that starts or ends with it, and each parameter,
//
//	|θ_I − θ_J| ≤ λ·v_I + μ·v_J,
//
// where θ is the estimate and v its standard error. The search stops at the
// first rejection, and the last window accepted is used.

// Thresholds are λ and μ. Smaller ones react sooner to a break, and raise more false alarms.
type Thresholds struct {
	Lambda float64 `json:"lambda"`
	Mu     float64 `json:"mu"`
}

// ThresholdGrid returns every pair of the given values.
func ThresholdGrid(values ...float64) []Thresholds {
	var grid []Thresholds
	for _, lambda := range values {
		for _, mu := range values {
			grid = append(grid, Thresholds{lambda, mu})
		}
	}
	return grid
}

// Estimate holds a window's parameters and the standard error of each.
// The zero Estimate means that the window determines none; it rejects nothing.
type Estimate struct{ Value, StdErr []float64 }

// An Estimator estimates the parameters from the observations from ≤ t < to.
// What it returns is kept, so it must not reuse the slices.
type Estimator func(from, to int) Estimate

// Window is the Length observations that end a search, and their estimate.
type Window struct {
	Length int
	Estimate
}

// SearchWindows returns, for each of the thresholds, the longest homogeneous window of the
// observations before end. Its length is a multiple of step and at most longest, or
// is end if that is less than step. The thresholds share one set of estimates.
func SearchWindows(estimate Estimator, end, step, longest int, thresholds []Thresholds) []Window {
	first := Window{Length: min(step, end)}
	first.Estimate = estimate(end-first.Length, end)
	best := slices.Repeat([]Window{first}, len(thresholds))
	open := make([]int, len(thresholds))
	for i := range open {
		open[i] = i
	}
	ending := []Estimate{first.Estimate}
	for length := 2 * step; length <= min(end, longest) && len(open) > 0; length += step {
		from := end - length
		whole := estimate(from, end)
		strictest := thresholds[open[0]]
		for _, i := range open {
			strictest = Thresholds{min(strictest.Lambda, thresholds[i].Lambda), min(strictest.Mu, thresholds[i].Mu)}
		}
		for k, last := range ending {
			starting := estimate(from, from+(k+1)*step)
			if !strictest.reject(whole, last) && !strictest.reject(whole, starting) {
				continue // the usual case, settled for all thresholds at once
			}
			open = slices.DeleteFunc(open, func(i int) bool {
				return thresholds[i].reject(whole, last) || thresholds[i].reject(whole, starting)
			})
		}
		for _, i := range open {
			best[i] = Window{length, whole}
		}
		ending = append(ending, whole)
	}
	return best
}

func (t Thresholds) reject(whole, part Estimate) bool {
	for p := range min(len(whole.Value), len(part.Value)) {
		if math.Abs(whole.Value[p]-part.Value[p]) > t.Lambda*whole.StdErr[p]+t.Mu*part.StdErr[p] {
			return true
		}
	}
	return false
}
