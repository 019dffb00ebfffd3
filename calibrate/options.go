package calibrate

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/market"
)

// Method says how a vol was found.
type Method string

// The methods. The first two fit option quotes; the others serve names without options.
const (
	SVI    Method = "svi"    // Gatheral's five-parameter smile
	Flat   Method = "flat"   // one vol, by least squares on near-the-money prices
	Stated Method = "stated" // the vol in the settings
	EWMA   Method = "ewma"   // exponentially weighted squared returns
	Local  Method = "local"  // the longest recent window over which the vol was constant
)

// Overridden marks a fit that rests on overrides alone, as the day's quotes gave none.
const Overridden Method = "override"

// CloseOnly marks the fit of a symbol that no option is written on. It has no vol curve, and is never carried.
const CloseOnly Method = "close"

// Exercise says when a listed option may be exercised.
type Exercise string

// The styles of exercise.
const (
	American Exercise = "american"
	European Exercise = "european"
)

// Options are the settings of calibration. Start from [DefaultOptions].
type Options struct {
	// Bootstrap is how par yields become zero rates: linear, or the more exact monotone-convex. By default it is linear.
	Bootstrap Bootstrap `json:"bootstrap,omitempty"`
	// Smile is what is fitted to each expiry: svi or flat.
	Smile Method `json:"smile"`
	// LongEnd says what the vol is past the last expiry.
	LongEnd LongEnd `json:"long_end"`
	// Shift moves the inputs that quotes do not fix. "pannier assumptions" shows what each key is worth.
	Shift Shift `json:"shift,omitzero"`
	// Lambda is the daily decay of an ewma vol.
	Lambda float64 `json:"lambda"`
	// FitError bounds an expiry's root-mean-square error in vol: 0.02 is two vol points.
	FitError Threshold `json:"fit_error"`
	// OutsideSpread bounds the share of an expiry's quotes whose bid and ask do not enclose its smile.
	OutsideSpread Threshold `json:"outside_spread"`
	// VolMove bounds the change in the at-the-forward vol since the last run: 0.05 is five vol points.
	VolMove Threshold `json:"vol_move"`
	// SpotMove bounds the change in the spot since the last run, as a share of it.
	SpotMove Threshold `json:"spot_move"`
	// Symbols holds the settings of single symbols.
	Symbols []SymbolOptions `json:"symbols,omitempty"`
	// Curve adds a spread to the run's rate curve, or extrapolates it.
	Curve *CurveOptions `json:"curve,omitempty"`
	// RateModel makes the rates of the run's currency random.
	RateModel *RateModelOptions `json:"rate_model,omitempty"`
	// Currencies holds the settings of currencies besides the run's.
	Currencies []CurrencyOptions `json:"currencies,omitempty"`
}

// LongEnd says what the vol is past the last expiry.
type LongEnd struct {
	// Vol is the long-term vol to which the forward vol is graded. 0 holds the last implied vol flat.
	Vol float64 `json:"vol"`
	// Years is the maturity at which the forward vol reaches Vol.
	Years float64 `json:"years"`
}

// Threshold holds the levels past which a figure is a warning or a failure.
type Threshold struct {
	// Warn is the level past which a warning is recorded. 0 turns it off.
	Warn float64 `json:"warn"`
	// Fail is the level past which the symbol's contracts are not priced. 0 turns it off.
	Fail float64 `json:"fail"`
}

// SymbolOptions are the settings of one symbol.
type SymbolOptions struct {
	// Symbol is spelt as in the book.
	Symbol string `json:"symbol"`
	// Exercise is american or european. By default a known index is european, and all else american.
	Exercise Exercise `json:"exercise,omitempty"`
	// VolFrom marks a name without options, and says where its vol comes from: stated, ewma or local.
	VolFrom Method `json:"vol_from,omitempty"`
	// Vol is the stated vol, as a fraction or, in a file, as a list of {maturity, vol}. It implies vol_from: stated.
	Vol *float64 `json:"vol,omitempty"`
	// VolCurve is the stated vol by maturity in years. A file may write it under vol.
	VolCurve *market.VolCurve `json:"vol_curve,omitempty"`
	// Smile is a stated smile, around the symbol's stated, historical or fitted vol curve.
	Smile *SSVI `json:"smile,omitempty"`
	// SmileFrom is the symbol whose smile stands in, around this one's vol curve. It is fitted even if the book does not hold it.
	SmileFrom string `json:"smile_from,omitempty"`
	// Surface is the path of a grid of vols, in CSV or xlsx, that gives the vol curve and the smile. It may hold {date} and {symbol}.
	Surface string `json:"surface,omitempty"`
	// SurfaceBy says what the grid's strikes are, where the file does not: strike for prices, and spot or forward for moneyness.
	SurfaceBy GridBasis `json:"surface_by,omitempty"`
	// RepairSurface removes an arbitrage from the stated vol curve, smile or grid, with a finding. Otherwise one is refused.
	RepairSurface bool `json:"repair_surface,omitempty"`
	// Dividend is the continuous yield, as a fraction, wherever options give none: past the last expiry, or throughout for a name without options.
	Dividend *float64 `json:"dividend,omitempty"`
	// LongVol replaces long_end.vol for this symbol.
	LongVol *float64 `json:"long_vol,omitempty"`
	// Duration, in years, marks a bond fund, or cash if it is 0. Such a symbol needs no options and has no vol.
	Duration *float64 `json:"duration,omitempty"`
}

// DefaultOptions returns the default settings.
func DefaultOptions() Options {
	return Options{
		Smile:         SVI,
		LongEnd:       LongEnd{Years: 10},
		Lambda:        0.94,
		FitError:      Threshold{Warn: 0.02},
		OutsideSpread: Threshold{Warn: 0.75},
		VolMove:       Threshold{Warn: 0.05},
		SpotMove:      Threshold{Warn: 0.15},
	}
}

// HasOptions reports whether symbol is fitted by [Chain]. If not, it needs no chain, and is fitted by [History].
func (o Options) HasOptions(symbol string) bool {
	s := o.Symbol(symbol)
	return s.VolFrom == "" && s.Duration == nil
}

// Symbol returns the named symbol's settings, with what they imply filled in.
func (o Options) Symbol(name string) SymbolOptions {
	s := SymbolOptions{Symbol: name}
	for _, candidate := range o.Symbols {
		if candidate.Symbol == name {
			s = candidate
			break
		}
	}
	// A grid gives no forward, so its symbol's options are wanted unless the dividend is stated too.
	if s.VolFrom == "" && (s.Vol != nil || len(s.curve()) > 0 || s.Surface != "" && s.Dividend != nil) {
		s.VolFrom = Stated
	}
	return s
}

// longVol returns a symbol's long-term vol, or 0 if it has none.
func (o Options) longVol(s SymbolOptions) float64 { return *cmp.Or(s.LongVol, &o.LongEnd.Vol) }

// Validate returns an error, starting with its key, for each setting that is out of range.
func (o Options) Validate() error {
	errs := []error{
		o.Bootstrap.validate(),
		checkVol("long_end.vol", &o.LongEnd.Vol),
		o.Shift.validate(),
		o.FitError.validate("fit_error"),
		o.OutsideSpread.validate("outside_spread"),
		o.VolMove.validate("vol_move"),
		o.SpotMove.validate("spot_move"),
		under("curve", o.Curve.validate()),
		under("rate_model", o.RateModel.validate()),
		o.validateCurrencies(),
	}
	if o.Smile != SVI && o.Smile != Flat {
		errs = append(errs, fmt.Errorf("smile: %q is neither svi nor flat", o.Smile))
	}
	if !(o.LongEnd.Years > 0 && o.LongEnd.Years <= horizon()) {
		errs = append(errs, fmt.Errorf("long_end.years: %g must be above 0 and at most %g", o.LongEnd.Years, horizon()))
	}
	if !(o.Lambda > 0 && o.Lambda < 1) {
		errs = append(errs, fmt.Errorf("lambda: %g must lie between 0 and 1", o.Lambda))
	}
	seen := make(map[string]bool, len(o.Symbols))
	for i, s := range o.Symbols {
		err := cmp.Or(s.validate(), o.validateLender(s))
		if err == nil && seen[s.Symbol] {
			err = fmt.Errorf("symbol: %q is listed twice: merge the entries", s.Symbol)
		}
		if err != nil {
			errs = append(errs, fmt.Errorf("symbols[%d].%w", i, err))
		}
		seen[s.Symbol] = true
	}
	return errors.Join(errs...)
}

// validateFor is Validate for what one symbol's fit uses. It does not grow with the list of symbols.
func (o Options) validateFor(s SymbolOptions) error {
	o.Symbols, o.Currencies = nil, nil
	s.Symbol = cmp.Or(s.Symbol, "unnamed")
	return cmp.Or(o.Validate(), s.validate())
}

func (s SymbolOptions) validate() error {
	statesVol := s.Vol != nil || len(s.curve()) > 0 || s.Surface != ""
	switch {
	case s.Symbol == "":
		return errors.New("symbol: name the symbol")
	case s.Duration != nil:
		return s.validateBondFund()
	case s.Exercise != "" && s.Exercise != American && s.Exercise != European:
		return fmt.Errorf("exercise: %q is neither american nor european", s.Exercise)
	case s.VolFrom != "" && s.VolFrom != Stated && s.VolFrom != EWMA && s.VolFrom != Local:
		return fmt.Errorf("vol_from: %q is not stated, ewma or local; leave it out to fit the options", s.VolFrom)
	case s.VolFrom == Stated && !statesVol:
		return errors.New("vol: vol_from is stated, so state the vol")
	case s.Surface != "" && s.VolFrom != "" && s.VolFrom != Stated:
		return fmt.Errorf("surface: it gives the vols, and so does vol_from %s: remove one of them", s.VolFrom)
	case statesVol && s.VolFrom != "" && s.VolFrom != Stated:
		return fmt.Errorf("vol: it has no effect with vol_from %s: remove one of them", s.VolFrom)
	}
	return cmp.Or(checkVol("vol", s.Vol), checkVol("long_vol", s.LongVol), checkRate("dividend", s.Dividend), s.validateStated())
}

func (t Threshold) validate(key string) error {
	switch {
	case !(t.Warn >= 0 && t.Warn <= 1):
		return fmt.Errorf("%s.warn: %g must be a fraction from 0 to 1: is it a percentage?", key, t.Warn)
	case !(t.Fail >= 0 && t.Fail <= 1):
		return fmt.Errorf("%s.fail: %g must be a fraction from 0 to 1: is it a percentage?", key, t.Fail)
	}
	return nil
}

// lenient returns t with its failure made a warning.
func (t Threshold) lenient() Threshold {
	if t.Fail > 0 && (t.Warn == 0 || t.Fail < t.Warn) {
		t.Warn = t.Fail
	}
	return Threshold{Warn: t.Warn}
}

// judge returns how serious x is and the name of the level that it passed, or "" if it passed none.
func (t Threshold) judge(key string, x float64) (market.Severity, string) {
	switch {
	case t.Fail > 0 && x > t.Fail:
		return market.Failure, fmt.Sprintf("calibrate.%s.fail is %g", key, t.Fail)
	case t.Warn > 0 && x > t.Warn:
		return market.Warning, fmt.Sprintf("calibrate.%s.warn is %g", key, t.Warn)
	}
	return "", ""
}

// Past these, a figure is far likelier to be a percentage than a fraction.
const (
	maxVol  = 5.0
	minRate = -0.25
	maxRate = 0.5
)

func checkVol(key string, vol *float64) error {
	if vol == nil || *vol >= 0 && *vol <= maxVol {
		return nil
	}
	return fmt.Errorf("%s: %g must be a fraction from 0 to %g: is it a percentage? Write 25%% as 0.25", key, *vol, maxVol)
}

func checkRate(key string, rate *float64) error {
	if rate == nil || *rate >= minRate && *rate <= maxRate {
		return nil
	}
	return fmt.Errorf("%s: %g must be a fraction from %g to %g: is it a percentage? Write 4%% as 0.04", key, *rate, minRate, maxRate)
}

// positive reports whether x is a finite number above zero.
func positive(x float64) bool { return x > 0 && !math.IsInf(x, 1) }

// horizon returns the longest maturity that a curve must serve, in years.
func horizon() float64 { return float64(limit.Years.Max) }
