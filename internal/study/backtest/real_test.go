package backtest

import (
	"os"
	"testing"

	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/testkit"
)

// The figures are from NumPy, on the plain log returns of the file's first 20 columns, with a forecast every 21 rows from row 500.
func TestTwentySharesAgainstNumPy(t *testing.T) {
	file := testkit.MarketData(t, "exports/wide_sp500_prices.csv")
	raws := []fetch.Raw{{Name: file, Data: testkit.Must(os.ReadFile(file))(t)}}
	parser := fetch.NewParser(fetch.DefaultOptions())
	var drivers []correlate.Driver
	for _, symbol := range testkit.Must(parser.Symbols(today, raws))(t)[:20] {
		h, _, err := parser.History(fetch.Need{Kind: fetch.History, Symbol: symbol, Date: today}, raws)
		testkit.NoError(t, err)
		drivers = append(drivers, correlate.Driver{Name: symbol, Kind: correlate.Share, History: h})
	}
	o := options(t, DefaultHorizons()...)
	o.Every = 21
	r := testkit.Must(Run(t.Context(), drivers, o))(t)
	for k, want := range []struct {
		dates         int
		rmse, bias    []float64
		stdErr, noise float64
		verdict       Verdict
	}{
		{
			35, []float64{0.306004, 0.287638, 0.276188, 0.295699, 0.281536, 0.287619, 0.282368},
			[]float64{0.008423, 0.014613, 0.041783, 0.006286, 0.045852, 0.077313, 0.027894}, 0.007131, 0.020466, Better,
		},
		{
			33, []float64{0.262312, 0.238976, 0.223176, 0.252221, 0.228256, 0.238383, 0.220125},
			[]float64{0.017307, 0.024076, 0.048774, 0.016932, 0.049923, 0.086994, 0.057864}, 0.013920, 0.055135, WithinNoise,
		},
		{
			24, []float64{0.226333, 0.197667, 0.191369, 0.204594, 0.213256, 0.209887, 0.19767},
			[]float64{-0.008543, -0.006321, 0.032857, -0.011563, 0.044956, 0.112234, 0.098015}, 0, 0, TooFewPeriods,
		},
	} {
		h := r.Horizons[k]
		if h.Dates != want.dates || h.Forecasts != 190*want.dates || h.Comparison.Verdict != want.verdict {
			t.Errorf("%+v with %+v", h, h.Comparison)
		}
		for i, s := range h.Scores {
			near(t, s.Estimator+": RMSE", s.RMSE, want.rmse[i], 1e-6)
			near(t, s.Estimator+": bias", s.Bias, want.bias[i], 1e-6)
		}
		near(t, "the gain's error", h.Comparison.StdErr, want.stdErr, 1e-6)
		near(t, "the noise", h.Comparison.Noise, want.noise, 1e-6)
	}
}
