package stages

import (
	"slices"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/market"
)

// NetOfRate returns a calibration whose vols leave out the rate's variance, so that listed options keep their prices under
// its rate model. That changes currencies, and shares in the run's own. Only the quoted fits are stored, compared and carried.
func NetOfRate(quoted stored.Calibration, matrix market.Correlation, s config.Settings) (stored.Calibration, []market.Finding) {
	if quoted.RateModel == nil {
		return quoted, nil
	}
	var findings []market.Finding
	net := func(fit calibrate.Fit) calibrate.Fit {
		fit, found := fit.WithoutRateVariance(quoted.RateModel.Model, withRate(matrix, fit.Asset.Symbol), s.Calibrate)
		findings = append(findings, found...)
		return fit
	}
	out := quoted
	out.Fits, out.Currencies = slices.Clone(quoted.Fits), slices.Clone(quoted.Currencies)
	for i, fit := range out.Fits {
		if foreign(fit.Asset.Currency, s) == "" {
			out.Fits[i] = net(fit)
		}
	}
	for i, c := range out.Currencies {
		if c.Fit != nil {
			out.Currencies[i].Fit = new(net(*c.Fit))
		}
	}
	return out, findings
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
