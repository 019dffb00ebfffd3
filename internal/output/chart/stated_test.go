package chart_test

import (
	"math"
	"testing"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/output/chart"
	"github.com/pannier-go/pannier/market"
)

func TestAGridIsDrawnAgainstItsFit(t *testing.T) {
	const rate = 0.05
	strikes, vols, maturities := []float64{80, 100, 120}, []float64{0.27, 0.22, 0.19}, []float64{0.5, 1}
	var grid calibrate.Grid
	for i, strike := range strikes {
		for _, years := range []float64{maturities[1], maturities[0]} {
			grid.Vols = append(grid.Vols, calibrate.GridVol{Maturity: years, Strike: strike, Vol: vols[i]})
		}
	}
	fit, err := calibrate.Fit{Asset: market.Asset{Symbol: "AAA", Spot: 100}}.WithGrid(grid, market.FlatRate(rate), calibrate.Options{})
	if err != nil {
		t.Fatal(err)
	}
	charts := chart.SurfaceOf(fit).Smiles(9)
	if len(charts) != len(maturities) {
		t.Fatalf("%d smiles are drawn", len(charts))
	}
	for i, years := range maturities {
		series := charts[i].(chart.Plot).Series
		line, dots := series[0], series[1]
		if len(dots.X) != len(strikes) {
			t.Fatalf("the dots at %v years are %+v", years, dots)
		}
		for j, strike := range strikes {
			if want := strike / (100 * math.Exp(rate*years)); math.Abs(dots.X[j]-want) > 1e-12 || dots.Y[j] != vols[j] {
				t.Errorf("the strike %v at %v years is drawn at %v, %v", strike, years, dots.X[j], dots.Y[j])
			}
			nearest := int(math.Round((dots.X[j] - line.X[0]) / (line.X[1] - line.X[0])))
			if math.Abs(line.Y[nearest]-vols[j]) > 0.002 {
				t.Errorf("the line at the strike %v and %v years is at %v, want %v", strike, years, line.Y[nearest], vols[j])
			}
		}
	}
	carried, err := fit.Carry(fit.Date+1, 0)
	if n := len(chart.SmileMaturities(carried)); err != nil || n != 0 {
		t.Errorf("a carried fit draws %d smiles of the earlier day's grid (%v)", n, err)
	}
}
