package stages

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/input/options"
	"github.com/pannier-go/pannier/internal/quant/returns"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
)

// fewWeeks, in trading days, is a quarter. It passes an EWMA at 0.97, which is worth 66 returns, and not one at 0.94, which is worth 32.
const fewWeeks = 63

// ThinData finds the long contracts whose prices rest on a few weeks of data.
type ThinData struct {
	settings config.Settings
	fits     stored.Calibration
	matrix   correlate.Result
	// longYears is the term past which a contract is long, or 0 if none is.
	longYears          float64
	correlations, vols thinInput
}

// A thinInput counts the contracts that rest on one kind of thin data, and keeps the longest as an example.
type thinInput struct {
	contracts      int
	longest, cause string
	years          float64
}

func (t *thinInput) add(name string, contracts int, years float64, cause string) {
	if cause == "" {
		return
	}
	t.contracts += contracts
	if years > t.years {
		t.longest, t.years, t.cause = name, years, cause
	}
}

// NewThinData returns one for a run that has these fits and this matrix.
func NewThinData(s config.Settings, fits stored.Calibration, matrix correlate.Result) *ThinData {
	return &ThinData{settings: s, fits: fits, matrix: matrix, longYears: *options.Sizes(s.Assumptions).LongYears}
}

// IsLong reports whether a contract with so many years to run is worth adding.
func (t *ThinData) IsLong(years float64) bool { return t.longYears > 0 && years > t.longYears }

// Add takes some long contracts in force that rely on the same inputs, with the name and the term of the longest.
func (t *ThinData) Add(name string, contracts int, years float64, all ...resolve.Reliance) {
	var needs resolve.Reliance
	for _, r := range all {
		needs.Model, needs.Vols = sortedSet(needs.Model, r.Model), sortedSet(needs.Vols, r.Vols)
		needs.Inputs = append(needs.Inputs, r.Inputs...)
	}
	t.correlations.add(name, contracts, years, t.thinPair(Rows(needs, t.settings), years))
	t.vols.add(name, contracts, years, t.thinVols(needs))
}

// thinPair describes the pair with the fewest observations over a term, if those are few.
func (t *ThinData) thinPair(rows []string, years float64) (cause string) {
	m, fewest := t.matrix, float64(fewWeeks)
	for a, first := range rows {
		for _, second := range rows[:a] {
			i, j := slices.Index(m.Symbols, first), slices.Index(m.Symbols, second)
			if i < 0 || j < 0 || i == j {
				continue
			}
			// An estimate's error is about 1/√n, and a blend's is at most the blend of the two.
			noise := noiseOf(m.StdErr, m.Observations, i, j)
			if long := m.LongRunEvidence; long != nil && m.LongRun != nil {
				halvings := math.Ln2 * years * 365 / m.LongRun.HalfLifeDays
				today := -math.Expm1(-halvings) / halvings
				noise = today*noise + (1-today)*noiseOf(long.StdErr, long.Observations, i, j)
			}
			if n := 1 / (noise * noise); n < fewest {
				fewest, cause = n, fmt.Sprintf("that of %s and %s is worth %.0f daily returns", second, first, n)
			}
		}
	}
	return cause
}

// noiseOf is 0 for an entry that was not estimated.
func noiseOf(errors, observations [][]float64, i, j int) float64 {
	if errors == nil || observations == nil || errors[i][j] == 0 || observations[i][j] == 0 {
		return 0
	}
	return 1 / math.Sqrt(observations[i][j])
}

// thinVols describes the first vol, of a symbol or a currency, that a few weeks set for every maturity.
func (t *ThinData) thinVols(needs resolve.Reliance) (cause string) {
	for _, symbol := range needs.Vols {
		if fit, ok := t.fits.Fit(symbol); ok {
			cause = cmp.Or(cause, thinVol(fit))
		}
	}
	for _, input := range needs.Inputs {
		if fit := t.fits.Currency(input.Currency).Fit; fit != nil && input.Kind == resolve.ExchangeVolInput {
			cause = cmp.Or(cause, thinVol(*fit))
		}
	}
	return cause
}

func thinVol(fit calibrate.Fit) string {
	const day = 1.0 / 365
	symbol, curve := fit.Asset.Symbol, fit.Asset.Vol
	hasLongVol := len(curve) > 1 && curve[len(curve)-1].Maturity > fit.LastQuoted+day
	switch {
	case hasLongVol || hasFlatOverride(fit) || !riskfactor.IsEquity(fit.Asset):
	case fit.Observations > 0 && fit.Observations < fewWeeks:
		return fmt.Sprintf("that of %s is worth %.0f returns", symbol, fit.Observations)
	case fit.LastQuoted > 0 && fit.LastQuoted < fewWeeks/float64(returns.TradingDays):
		return fmt.Sprintf("those of %s run for only %.0f days", symbol, fit.LastQuoted/day)
	}
	return ""
}

// Findings returns a warning for each kind of thin data.
func (t *ThinData) Findings() (findings []market.Finding) {
	warn := func(in thinInput, code, what, remedy string) {
		if in.contracts == 0 {
			return
		}
		who := in.longest + " is a long contract, and rests"
		if in.contracts > 1 {
			who = display.Count(in.contracts) + " long contracts rest"
			in.cause = "for " + in.longest + ", " + in.cause
		}
		findings = append(findings, market.Finding{Stage: "price", Severity: market.Warning, Code: code, Message: fmt.Sprintf(
			"%s on %s from a few weeks of data (%s): %s; \"pannier assumptions\" gives the range in money", who, what, in.cause, remedy)})
	}
	remedy := "set correlate.long_run, such as {window: 500, half_life_days: 30}"
	if t.settings.Correlate.LongRun != nil {
		remedy = "give correlate.long_run a longer window or a shorter half-life, or give the symbols longer histories"
	}
	warn(t.correlations, "thin-long-correlation", "correlations", remedy)
	warn(t.vols, "thin-long-vol", "a vol", "state a long_vol for that symbol or currency, or calibrate.long_end.vol for all shares")
	return findings
}
