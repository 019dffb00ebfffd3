// Package stored reads a run's parts as Go values, from a ledger or a bundle.
package stored

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/internal/quant/martingale"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
)

// ErrAbsent means that a run ended before it made a part.
var ErrAbsent = errors.New("the run ended before it had them")

func part[T any](run *ledger.Run, what string, hash record.Hash, into T) (T, error) {
	err := ErrAbsent
	if hash != "" {
		err = run.ReadJSON(hash, &into)
	}
	if err != nil {
		return into, fmt.Errorf("the %s of run %s: %w", what, run.ID, err)
	}
	return into, nil
}

// Calibration is the outcome of the calibrate stage.
type Calibration struct {
	// Yields are as quoted, and Rates the zero curve made from them.
	Yields market.Yields    `json:"yields"`
	Rates  market.RateCurve `json:"rates"`
	// MarketRates is the curve before a spread or an extrapolation, if Rates has either. Options are fitted on it.
	MarketRates market.RateCurve `json:"market_rates,omitempty"`
	// Currencies are the foreign ones that some contract needs, in order of code.
	Currencies []CurrencyFit `json:"currencies,omitempty"`
	// RateModel is nil if no contract is priced under random rates.
	RateModel *calibrate.RateFit `json:"rate_model,omitempty"`
	// Missing says why there is no such curve, exchange rate or rate model.
	Missing []resolve.Missing `json:"missing,omitempty"`
	// Fits are what prices were made on, in order of symbol. Their vols are as quoted, and so hold any variance of the rate.
	Fits []calibrate.Fit `json:"fits"`
	// Refused are the symbols that the day's quotes gave no fit for. One that is in Fits too was carried or overridden.
	Refused []Refusal `json:"refused,omitempty"`
}

// CurrencyFit is a foreign currency's calibration. It has no curve if no contract needs one.
type CurrencyFit struct {
	Code string `json:"code"`
	// Yields, Rates and MarketRates are as in [Calibration].
	Yields      market.Yields    `json:"yields,omitzero"`
	Rates       market.RateCurve `json:"rates,omitempty"`
	MarketRates market.RateCurve `json:"market_rates,omitempty"`
	// Fit has the price of one unit in the run's currency, and its vol if that is known. It is nil if there is no exchange rate.
	Fit *calibrate.Fit `json:"fit,omitempty"`
}

// Currency returns the calibration of the currency that a price is quoted in. Any that is not among Currencies gets the run's curves.
func (c Calibration) Currency(quoted string) CurrencyFit {
	code, _ := market.Major(quoted)
	if i := slices.IndexFunc(c.Currencies, func(f CurrencyFit) bool { return f.Code == code }); i >= 0 {
		return c.Currencies[i]
	}
	return CurrencyFit{Yields: c.Yields, Rates: c.Rates, MarketRates: c.MarketRates}
}

// Refusal says why a symbol has no fit of the day.
type Refusal struct {
	Symbol string `json:"symbol"`
	Cause  string `json:"cause"`
	// Evidence is the fit as far as it got, if there were quotes.
	Evidence *calibrate.Fit `json:"evidence,omitempty"`
}

// Fit returns a symbol's fit.
func (c Calibration) Fit(symbol string) (calibrate.Fit, bool) {
	i, ok := slices.BinarySearchFunc(c.Fits, symbol, func(f calibrate.Fit, s string) int { return strings.Compare(f.Asset.Symbol, s) })
	if !ok {
		return calibrate.Fit{}, false
	}
	return c.Fits[i], true
}

// Model returns the curves of the fits, without correlations. It leaves out a currency that has no exchange rate.
func (c Calibration) Model() market.Model {
	m := market.Model{Rate: c.Rates}
	for _, f := range c.Currencies {
		if f.Fit != nil {
			m.Currencies = append(m.Currencies, market.Currency{Code: f.Code, Spot: f.Fit.Asset.Spot, Rate: f.Rates, Vol: f.Fit.Asset.Vol})
		}
	}
	if c.RateModel != nil {
		m.RateModel = new(c.RateModel.Model)
	}
	for _, fit := range c.Fits {
		m.Assets = append(m.Assets, fit.Asset)
	}
	return m
}

// Quoted returns the fits of the symbols, and then those of the currencies.
func (c Calibration) Quoted() []calibrate.Fit {
	fits := slices.Clip(c.Fits)
	for _, f := range c.Currencies {
		if f.Fit != nil {
			fits = append(fits, *f.Fit)
		}
	}
	return fits
}

// OwnVols returns, by symbol or code, the vols of the run's model that differ from their fits', since they leave out the rate's variance.
func (c Calibration) OwnVols(priced market.Model) map[string]market.VolCurve {
	if c.RateModel == nil {
		return nil
	}
	all := map[string]market.VolCurve{}
	for _, a := range priced.Assets {
		all[a.Symbol] = a.Vol
	}
	for _, currency := range priced.Currencies {
		all[currency.Code] = currency.Vol
	}
	own := map[string]market.VolCurve{}
	for _, fit := range c.Quoted() {
		if vol, ok := all[fit.Asset.Symbol]; ok && !slices.Equal(vol, fit.Asset.Vol) {
			own[fit.Asset.Symbol] = vol
		}
	}
	return own
}

// Smiles returns, by symbol, the smile of each fit that has one.
func (c Calibration) Smiles() map[string]*market.Smile {
	smiles := map[string]*market.Smile{}
	for _, fit := range c.Fits {
		if a := fit.WithSmile(); a.Smile != nil {
			smiles[a.Symbol] = a.Smile
		}
	}
	return smiles
}

// Calibrated returns the run's rate curve, and each symbol's fit with its evidence.
func Calibrated(run *ledger.Run) (Calibration, error) {
	return part(run, "fits", run.Parts.Calibration, Calibration{})
}

// Correlated returns the run's matrix and its evidence.
func Correlated(run *ledger.Run) (correlate.Result, error) {
	return part(run, "correlations", run.Parts.Correlation, correlate.Result{})
}

// Model returns the curves and correlations that the run priced on.
func Model(run *ledger.Run) (market.Model, error) {
	return part(run, "curves", run.Parts.Model, market.Model{})
}

// Market returns the model with the past that the run resolved its contracts on.
func Market(run *ledger.Run) (resolve.Market, error) {
	return part(run, "curves and closes", run.Parts.Market, resolve.Market{})
}

// Seen returns the fixings as first seen, by this run or an earlier one.
func Seen(run *ledger.Run) (resolve.Seen, error) {
	return part(run, "fixings", run.Parts.Fixings, resolve.Seen{})
}

// Subtotals returns the run's totals by each combination of tags, or none if its book has no tags.
func Subtotals(run *ledger.Run) (valuation.Subtotals, error) {
	if run.Parts.Subtotals == "" || !run.Good() {
		return nil, nil
	}
	return part(run, "totals by tags", run.Parts.Subtotals, valuation.Subtotals{})
}

// Martingale returns the run's martingale test, or nil if it priced nothing under random rates.
func Martingale(run *ledger.Run) (*martingale.Result, error) {
	if run.Parts.Martingale == "" {
		return nil, nil
	}
	return part(run, "martingale test", run.Parts.Martingale, &martingale.Result{})
}

// Findings returns the run's findings, stage by stage. An interrupted run may have none.
func Findings(run *ledger.Run) ([]market.Finding, error) {
	if run.Parts.Findings == "" {
		return nil, nil
	}
	return part(run, "findings", run.Parts.Findings, []market.Finding{})
}

// Input returns the run's first input of a kind.
func Input(run record.Run, kind record.InputKind) (record.Input, bool) {
	for _, input := range run.Inputs {
		if input.Kind == kind && input.Hash != "" {
			return input, true
		}
	}
	return record.Input{}, false
}

// Program streams the executable that made the run. Any run of the same build may have kept it.
func Program(run *ledger.Run) (io.ReadCloser, error) {
	program, err := run.Open(cmp.Or(run.Parts.Program, record.Hash(run.Build.ID)))
	if run.Parts.Program == "" && errors.Is(err, ledger.ErrDamaged) {
		return nil, fmt.Errorf("the program of run %s was not kept: set keep_program to true for later runs, or build version %s from its source", run.ID, run.Build.Version)
	}
	return program, err
}
