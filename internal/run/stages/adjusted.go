package stages

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/market"
)

// Adjusted returns the calibration that contracts are priced on. Only the quoted fits are stored, compared and carried.
// Under a rate model, the vols of currencies and of shares in the run's own leave out the rate's variance, so that listed options
// keep their prices. The settings' shifts come on top.
func Adjusted(quoted stored.Calibration, matrix market.Correlation, s config.Settings) (stored.Calibration, []market.Finding) {
	findings := shiftWarning(s.Calibrate.Shift)
	adjust := func(fit calibrate.Fit, isCurrency bool) calibrate.Fit {
		var ofRate, ofShift []market.Finding
		if quoted.RateModel != nil && (isCurrency || foreign(fit.Asset.Currency, s) == "") {
			fit, ofRate = fit.WithoutRateVariance(quoted.RateModel.Model, withRate(matrix, fit.Asset.Symbol), s.Calibrate)
		}
		fit, ofShift = fit.Shifted(s.Calibrate, isCurrency)
		findings = append(append(findings, ofRate...), ofShift...)
		return fit
	}
	out := quoted
	out.Fits, out.Currencies = slices.Clone(quoted.Fits), slices.Clone(quoted.Currencies)
	for i, fit := range out.Fits {
		out.Fits[i] = adjust(fit, false)
	}
	for i, c := range out.Currencies {
		if c.Fit != nil {
			out.Currencies[i].Fit = new(adjust(*c.Fit, true))
		}
	}
	return out, findings
}

// Shifted is the code of the warning that a run's inputs are shifted.
const Shifted = "shifted"

func shiftWarning(shift calibrate.Shift) []market.Finding {
	if shift == (calibrate.Shift{}) {
		return nil
	}
	stated, _ := json.Marshal(shift) // valid settings hold finite numbers
	return []market.Finding{{
		Stage: "calibrate", Severity: market.Warning, Code: Shifted,
		Message: fmt.Sprintf("the prices are not the best estimate, since calibrate.shift is %s", stated),
	}}
}

// withRate returns a row's correlation with the short rate. It is 0 without the two rows, and then no price rests on it.
func withRate(matrix market.Correlation, name string) (c calibrate.RateCorrelation) {
	i, j := slices.Index(matrix.Symbols, name), slices.Index(matrix.Symbols, market.ShortRate)
	if i < 0 || j < 0 {
		return c
	}
	c.Today = matrix.Matrix[i][j]
	if long := matrix.LongRun; long != nil {
		c.LongRun, c.HalfLifeDays = long.Matrix[i][j], long.HalfLifeDays
	}
	return c
}
