package stated

import (
	"math"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

func TestARoundedGridKeepsItsLocalVolsSmooth(t *testing.T) {
	exact := smile.New(market.Asset{Vol: market.FlatVol(0.22), Smile: &market.Smile{Rho: -0.65, Eta: 1, Gamma: 0.45}}, math.Inf(1))
	var points []Point
	var ks []float64
	for strike := 80.0; strike <= 120; strike += 2 {
		ks = append(ks, math.Log(strike/100))
		for _, years := range []float64{0.25, 0.5, 1, 2, 3, 5} {
			vol := math.Round(1000*exact.Vol(years, math.Log(strike/100))) / 1000
			points = append(points, Point{Maturity: years, Strike: strike, Forward: 100, Vol: vol})
		}
	}
	f := testkit.Must(Grid(points, 0, Repair{}))(t)
	fitted := smile.New(market.Asset{Vol: f.Curve, Smile: f.Smile}, math.Inf(1))
	squares, times := 0.0, []float64{0.75, 1.5, 2.5, 4}
	for _, years := range times {
		want := exact.LocalVols(years, ks)
		for i, got := range fitted.LocalVols(years, ks) {
			miss := got/want[i] - 1
			squares += miss * miss
		}
	}
	if rms := math.Sqrt(squares / float64(len(times)*len(ks))); rms > 0.007 || f.Miss > 0.001 {
		t.Errorf("the local vols are off by %.3g of themselves, and the vols by %.2g", rms, f.Miss)
	}
}
