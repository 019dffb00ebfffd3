package sums

import (
	"context"
	"math"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/market"
)

func asian(m market.Model, fixings int, strike float64, units ...float64) *Option {
	times := make([]float64, fixings)
	for i := range times {
		times[i] = float64(i+1) / float64(fixings)
	}
	for i := range units {
		units[i] /= float64(fixings)
	}
	return New(paths.NewLaw(context.Background(), m, times), units, strike, 1)
}

func twoAssets(t *testing.T, fixings int) *conditional {
	m := market.Model{
		Assets: []market.Asset{
			{Spot: 60, Vol: market.VolCurve{{Maturity: 0.3, Vol: 0.5}, {Maturity: 1, Vol: 0.4}}},
			{Spot: 40, Vol: market.FlatVol(0.25)},
		},
		Correlation: market.Correlation{Matrix: [][]float64{{1, 0.3}, {0.3, 1}}},
	}
	o := asian(m, fixings, 110, 1, 1)
	s, err := o.choose(Request{Simulate: true, Tolerance: 1e-4}, o.logAmounts())
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// The threshold and the root of Dingeç and Hörmann's monthly Asian, computed apart from this package.
func TestThresholdAndRoot(t *testing.T) {
	o := asian(market.Model{Rate: market.FlatRate(0.05), Assets: []market.Asset{{Spot: 100, Vol: market.FlatVol(0.2)}}}, 12, 100, 1)
	g := o.geometricMean()
	if k, root := o.threshold(g), o.along(g.v, o.logAmounts(), 0).up; math.Abs(k+0.13191908) > 1e-8 || math.Abs(root+0.14987963) > 1e-8 {
		t.Errorf("k = %.8f and the root is %.8f", k, root)
	}
}

func TestBothSpreadsAgree(t *testing.T) {
	s := twoAssets(t, 40)
	if powers, pairs := s.varianceByPowers(s.e), s.varianceByPairs(s.e); pairs <= 0 || math.Abs(powers/pairs-1) > 1e-10 {
		t.Errorf("%g by powers, %g by pairs", powers, pairs)
	}
}

func TestTheSeriesMatchesNewtonsMethod(t *testing.T) {
	s := twoAssets(t, 8)
	b := sim.Fixed(32)
	defer b.Release()
	z, short, long := b.Rows(s.dim), b.Rows(1), b.Rows(1)
	for i := range z {
		z[i] = 3 * math.Sin(float64(i*i))
	}
	r := s.fromDraws(b, z)
	clear(b.Row(r, s.n))
	if s.series == nil || !s.expand(b, r, short) {
		t.Fatal("the series does not serve")
	}
	s.series = nil
	s.evaluate(b, r, long)
	for p := range long {
		if math.Abs(short[p]-long[p]) > 1e-9*s.bound {
			t.Errorf("path %d: %.12f by the series, %.12f in full", p, short[p], long[p])
		}
	}
}
