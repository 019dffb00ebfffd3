package chart_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/integrate"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/output/chart"
	"github.com/pannier-go/pannier/market"
)

func fitWith(smile market.Smile) calibrate.Fit {
	return calibrate.Fit{Asset: market.Asset{Symbol: "AAA", Vol: market.FlatVol(0.2)}, Surface: &calibrate.Surface{Smile: smile}}
}

// Near the money and at short maturities, the local vol's slope is twice the implied vol's (Derman, Kani and Zou 1996).
// SSVI's skew fades as the power gamma of time, which makes that 2 − gamma.
func TestPanelsDrawTheSurface(t *testing.T) {
	const gamma = 0.3
	panels := chart.SurfaceOf(fitWith(market.Smile{Rho: -0.6, Eta: 0.5, Gamma: gamma})).Panels()
	slope := func(s chart.Series) float64 {
		i := slices.IndexFunc(s.X, func(x float64) bool { return x > 1 })
		return (s.Y[i] - s.Y[i-1]) / (s.X[i] - s.X[i-1])
	}
	implied, local := slope(panels[0].Series[0]), slope(panels[2].Series[0])
	if implied >= 0 || math.Abs(local/implied-(2-gamma)) > 0.05 {
		t.Errorf("the slopes at a month are %v implied and %v local", implied, local)
	}
	for _, s := range panels[1].Series {
		if mass := integrate.Trapezoidal(s.X, s.Y); math.Abs(mass-1) > 0.01 {
			t.Errorf("the density at %s has a mass of %v", s.Name, mass)
		}
	}
	if atm := panels[3].Series[2]; math.Abs(slices.Min(atm.Y)-0.2)+math.Abs(slices.Max(atm.Y)-0.2) > 1e-12 {
		t.Errorf("the vol at %s of the forward is %v", atm.Name, atm.Y)
	}
}

func TestTheLongEndIsDashed(t *testing.T) {
	shape := make([]float64, 21)
	for i := range shape {
		shape[i] = 2 - float64(i)/20
	}
	fit := fitWith(market.Smile{Slices: []market.SmileSlice{{Maturity: 2, Shape: shape}}})
	var dashed []string
	for _, s := range chart.SurfaceOf(fit).Panels()[0].Series {
		if s.Style == chart.Dashed {
			dashed = append(dashed, s.Name)
		}
	}
	if !slices.Equal(dashed, []string{"3y", "10y", "30y"}) {
		t.Errorf("%q are dashed", dashed)
	}
	fit.Asset.Vol = market.FlatVol(0)
	if panels := chart.SurfaceOf(fit).Panels(); panels != nil {
		t.Errorf("cash has %d panels", len(panels))
	}
}

func TestASmileShowsItsWingsAndMisses(t *testing.T) {
	slice := calibrate.Slice{Maturity: 1, Forward: 100, ATMVol: 0.2, Smile: calibrate.Smile{A: 0.04}, Quotes: []calibrate.Quote{
		{Right: market.Put, Strike: 75, BidVol: 0.2, AskVol: 0.4, Dropped: calibrate.Wing},
		{Right: market.Put, Strike: 90, BidVol: 0.19, AskVol: 0.21},
		{Right: market.Call, Strike: 100, BidVol: 0.19, AskVol: 0.21},
	}}
	fit := fitWith(market.Smile{Rho: -0.6, Eta: 1, Gamma: 0.5})
	old := calibrate.Fit{Asset: fit.Asset}
	for _, c := range []struct {
		fit  calibrate.Fit
		name string
		want []float64
	}{
		{fit, "bid to ask", []float64{75, 100}}, {fit, "missed", []float64{90}},
		{old, "bid to ask", []float64{90, 100}}, {old, "dropped", []float64{75}},
	} {
		all := chart.SurfaceOf(c.fit).Smile(slice).Series
		if !slices.ContainsFunc(all, func(s chart.Series) bool { return s.Name == c.name && slices.Equal(s.X, c.want) }) {
			t.Errorf("no series %q at the strikes %v among %+v", c.name, c.want, all)
		}
	}
}
