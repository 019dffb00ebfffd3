package returns_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/pannier-go/pannier/internal/quant/returns"
)

func TestSearchStopsAtTheBreak(t *testing.T) {
	series := make([]float64, 205)
	for i := 145; i < len(series); i++ {
		series[i] = 10
	}
	mean := func(from, to int) returns.Estimate {
		return returns.Estimate{Value: []float64{stat.Mean(series[from:to], nil)}, StdErr: []float64{1 / math.Sqrt(float64(to-from))}}
	}
	thresholds := []returns.Thresholds{{Lambda: 2, Mu: 2}, {Lambda: 100, Mu: 100}}
	for _, c := range []struct{ end, longest, strict, lax int }{{205, 1000, 60, 200}, {205, 110, 60, 100}, {140, 1000, 140, 140}, {7, 1000, 7, 7}} {
		got := returns.SearchWindows(mean, c.end, 20, c.longest, thresholds)
		if got[0].Length != c.strict || got[1].Length != c.lax {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

// With λ = 0 and μ = 6, only the oldest 20 differ enough from the whole: the windows that start with it must be tested too.
func TestSearchTestsBothEnds(t *testing.T) {
	mean := func(from, to int) returns.Estimate {
		ones := max(0, min(to, 20)-from)
		return returns.Estimate{Value: []float64{float64(ones) / float64(to-from)}, StdErr: []float64{0.1}}
	}
	if got := returns.SearchWindows(mean, 100, 20, 100, []returns.Thresholds{{Mu: 6}}); got[0].Length != 80 {
		t.Errorf("got %v, want 80 days", got)
	}
}

func TestVolFollowsABreak(t *testing.T) {
	const trials = 20
	for _, c := range []struct{ before, after, shortest, longest float64 }{{0.01, 0.03, 40, 140}, {0.03, 0.01, 40, 140}, {0.02, 0.02, 250, 600}} {
		var vol, length float64
		for seed := range uint64(trials) {
			random := rand.New(rand.NewPCG(seed, 0))
			daily := make([]float64, 600)
			for i := range daily {
				daily[i] = c.before * random.NormFloat64()
				if i >= 480 {
					daily[i] *= c.after / c.before
				}
			}
			v := returns.AdaptiveVol(daily)
			vol, length = vol+v.Vol/trials, length+float64(v.Length)/trials
		}
		if math.Abs(vol/c.after-1) > 0.07 || length < c.shortest || length > c.longest {
			t.Errorf("%+v: mean vol %v from a mean of %v days", c, vol, length)
		}
	}
}

func TestVolOfFewReturns(t *testing.T) {
	if v := returns.AdaptiveVol(nil); v.Vol != 0 {
		t.Errorf("no returns gave %+v", v)
	}
	// E|Z|^½ is 0.822179.
	if v := returns.AdaptiveVol([]float64{0.01, -0.01}); v.Length != 2 || math.Abs(v.Vol-0.01/(0.822179*0.822179)) > 1e-7 {
		t.Errorf("two returns gave %+v", v)
	}
}
