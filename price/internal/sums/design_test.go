package sums

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

// chosenFor returns the estimator of a one-year call on one each of two independent shares at 100.
func chosenFor(t *testing.T, strike, vol float64) *conditional {
	m := market.Model{
		Assets:      []market.Asset{{Spot: 100, Vol: market.FlatVol(vol)}, {Spot: 100, Vol: market.FlatVol(vol)}},
		Correlation: market.Correlation{Symbols: []string{"A", "B"}, Matrix: [][]float64{{1, 0}, {0, 1}}},
	}
	o := New(paths.NewLaw(context.Background(), m, []float64{1}), []float64{1, 1}, strike, 1)
	return testkit.Must(o.choose(Request{Simulate: true, Tolerance: 1e-4, Floor: 1e-6}, o.logAmounts()))(t)
}

func TestTheSquareIsNoControlOnceItsTailIsHeavy(t *testing.T) {
	for vol, square := range map[float64]bool{0.5: true, 0.8: false} {
		if s := chosenFor(t, 220, vol); !s.plan.fitted || s.plan.shifts != nil || s.plan.square != square {
			t.Errorf("at a vol of %v the plan is %+v", vol, s.plan)
		}
	}
}

func TestOnlyARoughSampleAllowsForAKinkThatNoPathSaw(t *testing.T) {
	for vol, rough := range map[float64]bool{0.05: false, 0.8: true} {
		s := chosenFor(t, 220, vol)
		s.setControls()
		if e := s.estimator(); (e.KinkError > 0) != rough {
			t.Errorf("at a vol of %v it allows %v", vol, e.KinkError)
		}
	}
}

func TestNoExpansionIsTrustedWhereTheDensityHasVanished(t *testing.T) {
	for strike, finite := range map[float64]bool{201: true, 204: false} { // 7 and 28 standard deviations out
		if roughness := chosenFor(t, strike, 0.001).roughness(); math.IsInf(roughness, 1) == finite {
			t.Errorf("at a strike of %v the roughness is %v", strike, roughness)
		}
	}
}

// Wherever the series gives a sample, it must be the one that solving for the root gives.
func TestTheSeriesGivesWayWhereItsRootHasNotSettled(t *testing.T) {
	b := sim.Fixed(16)
	defer b.Release()
	r, residuals, bySeries, byRoot := rand.New(rand.NewPCG(1, 2)), b.Rows(3), b.Rows(1), b.Rows(1)
	worst, served := 0.0, 0
	for range 2000 {
		s := chosenFor(t, 200, 0.3+0.9*r.Float64())
		s.plan = Plan{}
		s.setControls()
		clear(residuals)
		for i := range s.n {
			vec.Fill(b.Row(residuals, i), 3*math.Sqrt(s.variance[i])*r.NormFloat64())
		}
		if s.expand(b, residuals, bySeries) {
			s.series = nil
			s.evaluate(b, residuals, byRoot)
			worst, served = max(worst, math.Abs(bySeries[0]/byRoot[0]-1)), served+1
		}
	}
	if served < 500 || worst > 1.7e-7 {
		t.Errorf("the series served %d times, and was off by up to %.2g", served, worst)
	}
}

// A call on a geometric mean grows with each asset, so only draws under each asset's own measure bound its weights.
func TestTheSearchForModesAlsoDrawsUnderEachAssetsOwnMeasure(t *testing.T) {
	m := market.Model{
		Assets:      []market.Asset{{Spot: 100, Vol: market.FlatVol(1.3)}, {Spot: 100, Vol: market.FlatVol(0.01)}},
		Correlation: market.Correlation{Symbols: []string{"A", "B"}, Matrix: [][]float64{{1, 0}, {0, 1}}},
	}
	g := NewGeometric(paths.NewLaw(context.Background(), m, []float64{1}), []float64{0.05, 1}, 0, 1, 200, 1)
	if !slices.ContainsFunc(g.otherModes(g.shift()), func(c component) bool { return c.share > 0 && math.Abs(c.shift[0]-1.3*1.3) < 1e-12 }) {
		t.Error("no path is drawn under the volatile asset's measure")
	}
}
