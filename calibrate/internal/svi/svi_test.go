package svi

import (
	"math"
	"math/rand/v2"
	"testing"
)

// problem quotes a smile out to two standard deviations, with errors of the given size in units of half the spread.
func problem(s Smile, noise float64) Problem {
	random, p := rand.New(rand.NewPCG(5, 6)), Problem{Scale: math.Sqrt(s.Variance(0))}
	for z := -2.0; z <= 2; z += 0.125 {
		k, half := z*p.Scale, 0.01*p.Scale*(1+z*z)
		p.Points = append(p.Points, Point{K: k, Deviation: math.Sqrt(s.Variance(k)) + noise*half*random.NormFloat64(), Error: half})
	}
	return p
}

var steep = Smile{A: 0.0005, B: 0.04, Rho: -0.6, M: 0.02, Sigma: 0.05}

func TestFitGivesBackItsSmile(t *testing.T) {
	got, converged := problem(steep, 0).Fit()
	if !converged || math.Abs(got.Rho-steep.Rho) > 0.01 || math.Abs(got.B/steep.B-1) > 0.01 || math.Abs(got.Variance(0)/steep.Variance(0)-1) > 1e-4 {
		t.Errorf("got %+v, %t; want %+v", got, converged, steep)
	}
}

func TestTheStartDoesNotMoveTheVolAtTheForward(t *testing.T) {
	p, random := problem(steep, 0.5), rand.New(rand.NewPCG(7, 8))
	want, _ := p.Fit()
	for range 50 {
		start := vector{0.5 + random.Float64(), random.Float64(), random.Float64(), 2*random.Float64() - 1, 2*random.Float64() - 1}
		got := p.smile(p.search([]vector{start}, p.misses).At)
		if math.Abs(math.Sqrt(got.Variance(0)/want.Variance(0))-1) > 1e-3 {
			t.Errorf("from %.2f the fit is %+v; want %+v", start, got, want)
		}
	}
}

func TestButterfly(t *testing.T) {
	// Gatheral and Jacquier's (2014) example of a negative density, which they credit to Vogt.
	vogt := Smile{A: -0.0410, B: 0.1331, Rho: 0.3060, M: 0.3586, Sigma: 0.4153}
	repaired, _ := problem(vogt, 0).Repair(vogt, Bound{})
	if !vogt.HasButterfly() || repaired.HasButterfly() || steep.HasButterfly() || (Smile{A: 0.04}).HasButterfly() {
		t.Errorf("only Vogt's smile has a butterfly arbitrage; repaired, it is %+v", repaired)
	}
}

func TestRepairKeepsToEitherSideOfABound(t *testing.T) {
	for _, side := range []float64{Above, Below} {
		bound := Bound{Smile: Smile{A: steep.Variance(0)}, Low: -0.1, High: 0.1, Side: side}
		got, _ := problem(steep, 0).Repair(steep, bound)
		if bound.Breach(steep) == 0 || bound.Breach(got) > 0 || got.HasButterfly() {
			t.Errorf("on side %g the smile crosses by %g, and repaired by %g", side, bound.Breach(steep), bound.Breach(got))
		}
	}
}
