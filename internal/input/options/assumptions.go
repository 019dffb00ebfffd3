package options

import (
	"cmp"
	"errors"
	"fmt"
)

// Assumptions is the assumptions section of the settings: how far "pannier assumptions" moves each input, down and up.
// A size of 0 leaves that input out.
type Assumptions struct {
	// CorrelationErrors is how many sampling errors each estimated correlation moves by. It is 1 by default.
	CorrelationErrors *float64 `json:"correlation_errors,omitempty"`
	// StatedCorrelation is how far a correlation moves that was stated or assumed, and so has no sampling error. It is 0.1 by default.
	StatedCorrelation *float64 `json:"stated_correlation,omitempty"`
	// Windows are the other numbers of daily returns to estimate the correlations on: 60, 250 and 1250 by default.
	Windows *[]int `json:"windows,omitempty"`
	// LongVol is added to each share's long-term vol. It is 0.05, or five vol points, by default.
	LongVol *float64 `json:"long_vol,omitempty"`
	// LongFXVol is added to each foreign currency's long-term vol. It is 0.02 by default.
	LongFXVol *float64 `json:"long_fx_vol,omitempty"`
	// LongSkew is the share by which each smile grows weaker or stronger past its last quote. It is 0.25 by default.
	LongSkew *float64 `json:"long_skew,omitempty"`
	// LongDividend is added to each share's dividend yield past its last quote. It is 0.005 by default.
	LongDividend *float64 `json:"long_dividend,omitempty"`
	// UnquotedVol is the share of itself by which a vol moves that comes from closes, or is one stated number. It is 0.2 by default.
	UnquotedVol *float64 `json:"unquoted_vol,omitempty"`
	// Quotes is the share of the way from each option's middle to its bid or its ask. It is 1 by default.
	Quotes *float64 `json:"quotes,omitempty"`
	// RateVol is added to the rate model's vol. It is 0.002, or 20 basis points, by default.
	RateVol *float64 `json:"rate_vol,omitempty"`
	// RandomRateVol is the rate's vol that is tried on a run whose rates are certain. It is 0.008 by default.
	RandomRateVol *float64 `json:"random_rate_vol,omitempty"`
	// Model prices each contract under the other of lognormal and local-vol. It is true by default.
	Model *bool `json:"model,omitempty"`
	// Tolerance serves a case that prices afresh under local vol, unless the run's own is looser. It is 0.003 by default.
	Tolerance *float64 `json:"tolerance,omitempty"`
	// Lapse is the share by which all yearly rates of lapse move. It is 0.25 by default.
	Lapse *float64 `json:"lapse,omitempty"`
	// Mortality is the share by which all yearly rates of mortality move. It is 0.1 by default.
	Mortality *float64 `json:"mortality,omitempty"`
	// LongYears is the term past which a run warns of a contract that rests on a few weeks of data. It is 2 by default, and 0 turns that off.
	LongYears *float64 `json:"long_years,omitempty"`
}

// A size is one number of the section.
type size struct {
	key         string
	value       **float64
	usual, most float64
	// example says how to write it.
	example string
}

func (a *Assumptions) sizes() []size {
	return []size{
		{"correlation_errors", &a.CorrelationErrors, 1, 5, "two sampling errors as 2"},
		{"stated_correlation", &a.StatedCorrelation, 0.1, 1, "a move from 0.5 to 0.6 as 0.1"},
		{"long_vol", &a.LongVol, 0.05, 0.5, "five vol points as 0.05"},
		{"long_fx_vol", &a.LongFXVol, 0.02, 0.5, "two vol points as 0.02"},
		{"long_skew", &a.LongSkew, 0.25, 1, "25% as 0.25"},
		{"long_dividend", &a.LongDividend, 0.005, 0.1, "half a point as 0.005"},
		{"unquoted_vol", &a.UnquotedVol, 0.2, 0.9, "20% of the vol as 0.2"},
		{"quotes", &a.Quotes, 1, 1, "the whole way to the bid or the ask as 1"},
		{"rate_vol", &a.RateVol, 0.002, 0.02, "20 basis points as 0.002"},
		{"random_rate_vol", &a.RandomRateVol, 0.008, 0.03, "80 basis points as 0.008"},
		{"tolerance", &a.Tolerance, 3e-3, 0.1, "ten basis points as 0.001"},
		{"lapse", &a.Lapse, 0.25, 1, "25% as 0.25"},
		{"mortality", &a.Mortality, 0.1, 1, "10% as 0.1"},
		{"long_years", &a.LongYears, 2, 150, "two years as 2"},
	}
}

// Sizes returns the first of the sections that states each setting, or else its default. No field of the result is nil.
func Sizes(sections ...Assumptions) (out Assumptions) {
	for _, a := range sections {
		stated := a.sizes()
		for i, s := range out.sizes() {
			*s.value = cmp.Or(*s.value, *stated[i].value)
		}
		out.Windows, out.Model = cmp.Or(out.Windows, a.Windows), cmp.Or(out.Model, a.Model)
	}
	for _, s := range out.sizes() {
		*s.value = cmp.Or(*s.value, &s.usual)
	}
	out.Windows, out.Model = cmp.Or(out.Windows, &[]int{60, 250, 1250}), cmp.Or(out.Model, new(true))
	return out
}

// Validate returns an error for each bad setting, starting with its key.
func (a Assumptions) Validate() error {
	const mostWindows, fewestReturns, mostReturns = 10, 10, 25_200
	var errs []error
	a = Sizes(a)
	for _, s := range a.sizes() {
		if x := **s.value; !(x >= 0 && x <= s.most) {
			errs = append(errs, fmt.Errorf("%s: %v must be from 0 to %v: write %s", s.key, x, s.most, s.example))
		}
	}
	if len(*a.Windows) > mostWindows {
		errs = append(errs, fmt.Errorf("windows: each of the %d revalues the book: list at most %d", len(*a.Windows), mostWindows))
	}
	for _, n := range *a.Windows {
		if n < fewestReturns || n > mostReturns {
			errs = append(errs, fmt.Errorf("windows: %d must be a number of daily returns from %d to %d, such as 250", n, fewestReturns, mostReturns))
		}
	}
	return errors.Join(errs...)
}
