package correlate

import (
	"errors"
	"fmt"
	"math"

	"github.com/pannier-go/pannier/market"
)

// Method names a way of getting the matrix.
type Method string

// The methods.
const (
	EWMA   Method = "ewma"   // each return weighs Lambda times the one after it
	Window Method = "window" // the last Window returns weigh the same
	Stated Method = "stated" // the user's own matrix; no closes are read, but for LongRun
)

// Flagged says what becomes of a return that looks like a split or a change of unit.
type Flagged string

// The treatments of a flagged return. Each leaves a finding.
const (
	Drop Flagged = "drop" // leave the return out
	Keep Flagged = "keep" // use it as it is
	Fail Flagged = "fail" // leave the symbol out
)

// Options are the settings of [Estimate]. Start from [DefaultOptions].
type Options struct {
	// Method is ewma, window or stated.
	Method Method `json:"method"`
	// Lambda is the daily decay of ewma. 0.94 is worth about 32 observations, and 0.99 about 199.
	Lambda float64 `json:"lambda"`
	// Window is the number of daily returns that the window method uses.
	Window int `json:"window"`
	// Shrinkage moves each estimate this share of the way to shrink_to, from 0 to 1.
	Shrinkage float64 `json:"shrinkage"`
	// ShrinkTo is the correlation that shrinkage moves towards, from 0 to 1.
	ShrinkTo float64 `json:"shrink_to"`
	// MinOverlap is the fewest returns that two symbols must share.
	MinOverlap int `json:"min_overlap"`
	// Flagged is what to do with a return that looks like a split or a change of unit:
	// drop it, keep it, or fail the symbol.
	Flagged Flagged `json:"flagged"`
	// Stated is the matrix of the stated method, with its symbols. It may have a long-run matrix of its own.
	Stated market.Correlation `json:"stated,omitzero"`
	// Repair replaces an indefinite stated matrix by the nearest valid one, instead of refusing it.
	// An estimate is always repaired.
	Repair bool `json:"repair"`
	// LongRun makes the correlations revert from today's to their long-run levels. Without it they hold at every horizon.
	LongRun *LongRun `json:"long_run,omitempty"`
	// LeadLag allows for closes that are taken hours apart: none (the default), across-markets for the pairs
	// whose currencies or hours of closing differ, or all.
	LeadLag LeadLag `json:"lead_lag,omitempty"`
	// RateTenor is the years to maturity of the yield whose changes stand for the short rate's. It is 10 by default.
	RateTenor float64 `json:"rate_tenor,omitempty"`
	// Pairs state the correlations of some pairs, on every date and at every horizon. They may name a currency, or rate.
	Pairs []Pair `json:"pairs,omitempty"`
	// Overrides replace a pair's correlation, at every horizon, between two dates.
	Overrides []Override `json:"overrides,omitempty"`
}

// DefaultOptions returns RiskMetrics' EWMA, with lambda 0.94 and no shrinkage.
func DefaultOptions() Options {
	return Options{Method: EWMA, Lambda: 0.94, Window: 250, MinOverlap: 10, Flagged: Drop}
}

// ReadsCloses reports whether any matrix is estimated, and so needs histories.
func (o Options) ReadsCloses() bool { return o.Method != Stated || o.LongRun != nil }

// longestRateTenor is in years, and is where EIOPA's curves end.
const longestRateTenor = 150

// mostReturns is a century of trading days.
const mostReturns = 25_200

// Validate returns an error for each setting that is out of range, starting with its key.
func (o Options) Validate() error {
	var errs []error
	require := func(ok bool, format string, args ...any) {
		if !ok {
			errs = append(errs, fmt.Errorf(format, args...))
		}
	}
	require(o.Method == EWMA || o.Method == Window || o.Method == Stated,
		"method: %q is not ewma, window or stated", o.Method)
	require(o.Lambda > 0 && o.Lambda < 1, "lambda: %v must be above 0 and below 1, such as 0.94", o.Lambda)
	require(o.Window >= 2, "window: %d must be at least 2 returns", o.Window)
	require(o.Method != Window || o.Window < 2 || o.Window >= o.MinOverlap,
		"window: %d returns can never reach min_overlap, %d: raise the one or lower the other", o.Window, o.MinOverlap)
	require(o.Shrinkage >= 0 && o.Shrinkage <= 1, "shrinkage: %v must be a share from 0 to 1", o.Shrinkage)
	require(o.ShrinkTo >= 0 && o.ShrinkTo <= 1, "shrink_to: %v must be a correlation from 0 to 1", o.ShrinkTo)
	require(o.MinOverlap >= 2, "min_overlap: %d must be at least 2 returns", o.MinOverlap)
	require(o.Flagged == Drop || o.Flagged == Keep || o.Flagged == Fail,
		"flagged: %q is not drop, keep or fail", o.Flagged)
	if long := o.LongRun; long != nil {
		require(long.Window >= max(2, o.MinOverlap) && long.Window <= mostReturns,
			"long_run.window: %d must be a number of daily returns, such as 500, from min_overlap, %d, to %d",
			long.Window, o.MinOverlap, mostReturns)
		if err := checkHalfLife(long.HalfLifeDays); err != nil {
			errs = append(errs, fmt.Errorf("long_run.%w", err))
		}
		require(o.Stated.LongRun == nil, "long_run: it would estimate the long-run matrix, which stated.long_run states: remove one")
	}
	require(o.LeadLag == "" || o.LeadLag == NoPairs || o.LeadLag.isOn(), "lead_lag: %q is not none, across-markets or all", o.LeadLag)
	require(o.RateTenor >= 0 && o.RateTenor <= longestRateTenor,
		"rate_tenor: %v must be a number of years up to %d, such as 10", o.RateTenor, longestRateTenor)
	errs = append(errs, validatePairs(o.Pairs)...)
	for i, override := range o.Overrides {
		if err := override.validate(); err != nil {
			errs = append(errs, fmt.Errorf("overrides[%d].%w", i, err))
		}
	}
	if o.Method != Stated {
		require(len(o.Stated.Symbols)+len(o.Stated.Matrix) == 0 && o.Stated.LongRun == nil,
			"stated: the method %s would not use this matrix: set the method to stated, or remove it", o.Method)
		return errors.Join(errs...)
	}
	require(o.Shrinkage == 0, "shrinkage: it applies to estimates, not to a stated matrix: remove it")
	require(!o.LeadLag.isOn() || o.ReadsCloses(), "lead_lag: it applies to estimates, not to a stated matrix: remove it")
	if err := o.validateStated(); err != nil {
		errs = append(errs, fmt.Errorf("stated: %w", err))
	}
	return errors.Join(errs...)
}

func (o Options) validateStated() error {
	symbols, matrix := o.Stated.Symbols, o.Stated.Matrix
	if len(symbols) == 0 || len(symbols) != len(matrix) {
		return fmt.Errorf("%d symbols and %d rows: give symbols, and a matrix with a row for each", len(symbols), len(matrix))
	}
	if err := distinct(symbols); err != nil {
		return err
	}
	if err := o.checkStated(matrix); err != nil || o.Stated.LongRun == nil {
		return err
	}
	long := o.Stated.LongRun
	if len(long.Matrix) != len(symbols) {
		return fmt.Errorf("long_run.matrix: %d symbols and %d rows: give a row for each", len(symbols), len(long.Matrix))
	}
	if err := o.checkStated(long.Matrix); err != nil {
		return fmt.Errorf("long_run.matrix: %w", err)
	}
	if err := checkHalfLife(long.HalfLifeDays); err != nil {
		return fmt.Errorf("long_run.%w", err)
	}
	return nil
}

func checkHalfLife(days float64) error {
	if !(days > 0) || math.IsInf(days, 1) {
		return fmt.Errorf("half_life_days: %v must be a number of days above 0, such as 30", days)
	}
	return nil
}

// checkStated refuses a matrix that is not valid and may not be repaired.
func (o Options) checkStated(matrix [][]float64) error {
	err := Check(matrix)
	if _, indefinite := errors.AsType[*IndefiniteError](err); indefinite {
		if o.Repair {
			return nil
		}
		return fmt.Errorf("%w: correct it, or set repair to true to use the nearest valid matrix", err)
	}
	return err
}

func distinct(symbols []string) error {
	seen := make(map[string]bool, len(symbols))
	for _, s := range symbols {
		if seen[s] {
			return fmt.Errorf("the symbol %q is there twice: remove one", s)
		}
		seen[s] = true
	}
	return nil
}
