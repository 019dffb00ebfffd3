// Package riskfactor lists the inputs of a [market.Model], each once, with how to read, set,
// bump and check it. Checking, Greeks, stress, explain, diff, replay and requests all work from
// that table, so that none of them can overlook an input or book it under another's name.
package riskfactor

import "github.com/pannier-go/pannier/market"

// Kind names a risk factor. It is the factor's key in requests, shocks and messages.
type Kind string

// The kinds.
const (
	Spot        Kind = "spot"
	Vol         Kind = "vol"
	Skew        Kind = "skew"
	Dividend    Kind = "dividend"
	Rate        Kind = "rate"
	Correlation Kind = "correlation"

	// A foreign currency's spot, vol and curve.
	ExchangeRate Kind = "fx"
	ExchangeVol  Kind = "fx_vol"
	ForeignRate  Kind = "foreign_rate"
	// The rate model's parameters.
	RateVol       Kind = "rate_vol"
	MeanReversion Kind = "mean_reversion"
	// What an asset is. These are compared and set, and never bumped.
	Duration       Kind = "duration"
	QuotedCurrency Kind = "currency"
)

// Scope says how many of a factor a model has.
type Scope int

// The scopes.
const (
	OfMarket Scope = iota
	OfAsset
	OfPair
	OfCurrency
)

// Line names the line of an explain that takes a factor's move.
type Line string

// The lines.
const (
	SpotsLine       Line = "spots"
	ExchangeLine    Line = "exchange rates"
	RatesLine       Line = "rates"
	DividendsLine   Line = "dividends"
	VolsLine        Line = "vols"
	SmileLine       Line = "smile"
	CorrelationLine Line = "correlation"
)

// Lines lists them in the order in which an explain applies them.
var Lines = []Line{SpotsLine, ExchangeLine, RatesLine, DividendsLine, VolsLine, SmileLine, CorrelationLine}

// A Factor is one input of the model.
type Factor struct {
	Kind Kind
	// Noun names it in a sentence, if its Kind does not.
	Noun string
	// Field is its field of [market.Asset] or [market.Currency] if that is its scope, and else of [market.Model].
	Field string
	Scope Scope
	Line  Line
	// Relative is set if a move is a share of the level. Otherwise it is added.
	Relative bool
	// Observed is set if fixings and funds' values rest on it.
	Observed bool
	// Tolerance is how far another build or CPU may put a level at a maturity in years.
	Tolerance func(level, maturity float64) float64
	// Stress is zero for a factor that no scenario can name.
	Stress Stress

	// pillars returns the maturities of a curve's points. It is nil for any other factor, which lists its figures.
	pillars func(at place) []float64
	get     func(at place, maturity float64) float64
	figures func(from, to place, yield func(figure) bool) bool
	set     func(to, from place)
	// bump replaces what it changes, since models share their curves. It says if it had to repair the result.
	// It is nil for a factor that no Greek or stress moves.
	bump  func(at place, by float64, symbols []string) (repair string)
	check func(at place, within Bounds) error
}

// Stress describes a factor's shocks.
type Stress struct {
	// Largest is the size past which a shock is more likely a percentage.
	Largest float64
	// Ladder holds the built-in steps, in a Unit of which PerOne make 1.
	Ladder []float64
	Unit   string
	PerOne float64
}

// A place is where one of a factor is: in the model, or in one of its assets or currencies.
type place struct {
	model    *market.Model
	asset    *market.Asset
	currency *market.Currency
}

// Another build or CPU rounds differently, so that an optimiser may stop a step sooner. A correlation needs none.
const curveTolerance, smileTolerance, correlationTolerance = 1e-6, 1e-5, 1e-9

// Swaptions hardly fix the mean reversion, so its fit may stop further off.
const reversionTolerance = 1e-5

// Table lists every risk factor. A test fails if the model has a field that it lacks.
var Table = []*Factor{
	{
		Kind: Spot, Field: "Spot", Scope: OfAsset, Line: SpotsLine, Relative: true, Observed: true,
		Tolerance: func(level, _ float64) float64 { return curveTolerance * level },
		Stress:    Stress{Largest: 5, Ladder: []float64{-30, -20, -10, -5, 5, 10, 20, 30}, Unit: "%", PerOne: 100},
		figures:   spotFigures,
		set:       func(to, from place) { to.asset.Spot = from.asset.Spot },
		bump:      bumpSpot,
		check:     checkSpot,
	},
	{
		Kind: Vol, Field: "Vol", Scope: OfAsset, Line: VolsLine,
		Tolerance: func(_, _ float64) float64 { return curveTolerance },
		Stress:    Stress{Largest: 1.5, Ladder: []float64{-10, -5, 5, 10}, Unit: " points", PerOne: 100},
		pillars:   func(at place) []float64 { return volPillars(at.asset.Vol) },
		get:       func(at place, maturity float64) float64 { return at.asset.Vol.Vol(maturity) },
		set:       setVol,
		bump:      bumpVol,
		check:     func(at place, within Bounds) error { return checkVols(at.asset.Vol, within) },
	},
	{
		Kind: Skew, Field: "Smile", Scope: OfAsset, Line: SmileLine, Relative: true,
		Tolerance: func(level, _ float64) float64 { return smileTolerance * max(level, 1) },
		Stress:    Stress{Largest: 5, Ladder: []float64{-25, -10, 10, 25}, Unit: "%", PerOne: 100},
		figures:   smileFigures,
		set:       func(to, from place) { to.asset.Smile = from.asset.Smile },
		bump:      bumpSkew,
		check:     checkSmile,
	},
	{
		Kind: Dividend, Field: "Dividend", Scope: OfAsset, Line: DividendsLine,
		// It is the forward that is fitted, and a small change of a near one is a large yield.
		Tolerance: func(_, maturity float64) float64 { return curveTolerance / min(maturity, 1) },
		Stress:    Stress{Largest: 0.2, Ladder: []float64{-100, 100}, Unit: " bp", PerOne: 1e4},
		pillars:   func(at place) []float64 { return ratePillars(at.asset.Dividend) },
		get:       func(at place, maturity float64) float64 { return at.asset.Dividend.Rate(maturity) },
		set:       func(to, from place) { to.asset.Dividend = from.asset.Dividend },
		bump:      func(at place, by float64, _ []string) string { return shiftRates(&at.asset.Dividend, by) },
		check:     checkDividends,
	},
	{
		Kind: Rate, Field: "Rate", Scope: OfMarket, Line: RatesLine,
		Tolerance: func(_, _ float64) float64 { return curveTolerance },
		Stress:    Stress{Largest: 0.2, Ladder: []float64{-100, -50, 50, 100}, Unit: " bp", PerOne: 1e4},
		pillars:   func(at place) []float64 { return ratePillars(at.model.Rate) },
		get:       func(at place, maturity float64) float64 { return at.model.Rate.Rate(maturity) },
		set:       func(to, from place) { to.model.Rate = from.model.Rate },
		bump:      bumpRate,
		check:     func(at place, within Bounds) error { return checkRates(at.model.Rate, within) },
	},
	{
		Kind: ForeignRate, Noun: "rate", Field: "Rate", Scope: OfCurrency, Line: RatesLine,
		Tolerance: func(_, _ float64) float64 { return curveTolerance },
		pillars:   func(at place) []float64 { return ratePillars(at.currency.Rate) },
		get:       func(at place, maturity float64) float64 { return at.currency.Rate.Rate(maturity) },
		set:       func(to, from place) { to.currency.Rate = from.currency.Rate },
		bump:      bumpForeignRate,
		check:     func(at place, within Bounds) error { return checkRates(at.currency.Rate, within) },
	},
	{
		Kind: ExchangeRate, Noun: "exchange rate", Field: "Spot", Scope: OfCurrency, Line: ExchangeLine, Relative: true, Observed: true,
		Tolerance: func(level, _ float64) float64 { return curveTolerance * level },
		Stress:    Stress{Largest: 5, Ladder: []float64{-20, -10, 10, 20}, Unit: "%", PerOne: 100},
		figures: func(from, to place, yield func(figure) bool) bool {
			return yield(figure{from: from.currency.Spot, to: to.currency.Spot})
		},
		set:   func(to, from place) { to.currency.Spot = from.currency.Spot },
		bump:  func(at place, by float64, _ []string) string { at.currency.Spot *= 1 + by; return "" },
		check: checkExchangeRate,
	},
	{
		Kind: ExchangeVol, Noun: "vol", Field: "Vol", Scope: OfCurrency, Line: VolsLine,
		Tolerance: func(_, _ float64) float64 { return curveTolerance },
		Stress:    Stress{Largest: 1, Ladder: []float64{-2, 2}, Unit: " points", PerOne: 100},
		pillars:   func(at place) []float64 { return volPillars(at.currency.Vol) },
		get:       func(at place, maturity float64) float64 { return at.currency.Vol.Vol(maturity) },
		set:       func(to, from place) { to.currency.Vol = from.currency.Vol },
		bump: func(at place, by float64, _ []string) string {
			return shiftAllVols(&at.currency.Vol, at.currency.Code, by)
		},
		check: func(at place, within Bounds) error { return checkVols(at.currency.Vol, within) },
	},
	{
		Kind: RateVol, Noun: "rate's vol", Field: "RateModel", Scope: OfMarket, Line: VolsLine,
		Tolerance: func(_, _ float64) float64 { return curveTolerance },
		Stress:    Stress{Largest: 0.05, Ladder: []float64{-20, 20}, Unit: " bp", PerOne: 1e4},
		figures:   rateModelFigures(func(r market.RateModel) float64 { return r.Vol }),
		set:       setRateVol,
		bump:      bumpRateVol,
		check:     checkRateVol,
	},
	{
		Kind: MeanReversion, Noun: "rate's mean reversion", Field: "RateModel", Scope: OfMarket, Line: VolsLine,
		Tolerance: func(_, _ float64) float64 { return reversionTolerance },
		figures:   rateModelFigures(func(r market.RateModel) float64 { return r.MeanReversion }),
		set:       setMeanReversion,
		check:     checkMeanReversion,
	},
	{
		Kind: Duration, Field: "Duration", Scope: OfAsset, Line: SpotsLine, Observed: true,
		Tolerance: func(_, _ float64) float64 { return 0 },
		figures:   durationFigures,
		set:       func(to, from place) { to.asset.Duration = from.asset.Duration },
		check:     checkDuration,
	},
	{
		Kind: QuotedCurrency, Field: "Currency", Scope: OfAsset, Line: SpotsLine, Observed: true,
		Tolerance: func(_, _ float64) float64 { return 0 },
		figures:   quotedCurrencyFigures,
		set:       func(to, from place) { to.asset.Currency = from.asset.Currency },
		check:     checkQuotedCurrency,
	},
	{
		Kind: Correlation, Field: "Correlation", Scope: OfPair, Line: CorrelationLine,
		Tolerance: func(_, _ float64) float64 { return correlationTolerance },
		Stress:    Stress{Largest: 2, Ladder: []float64{-0.2, -0.1, 0.1, 0.2}, PerOne: 1},
		set:       func(to, from place) { to.model.Correlation = from.model.Correlation },
		bump:      bumpCorrelation,
		check:     checkCorrelation,
	},
}

// Of returns the factor of a kind that is in the table.
func Of(kind Kind) *Factor {
	for _, f := range Table {
		if f.Kind == kind {
			return f
		}
	}
	panic("no risk factor is called " + kind)
}
