package calibrate

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/market"
)

// RateModelOptions state Hull and White's short rate, or say what it is fitted to.
type RateModelOptions struct {
	// MeanReversion is yearly, and may be 0. Beside Swaptions it is held fixed, and only the vol is fitted.
	MeanReversion *float64 `json:"mean_reversion,omitempty"`
	// Vol is the short rate's normal vol, as a fraction: 0.008 is 80 basis points a year.
	Vol *float64 `json:"vol,omitempty"`
	// Swaptions is the path of a matrix of at-the-money normal vols, in CSV, xlsx or JSON, to fit the model to. It may hold {date}.
	Swaptions string `json:"swaptions,omitempty"`
	// Unit is that of the matrix's vols, where the file does not say: bp, percent or fraction.
	Unit VolUnit `json:"unit,omitempty"`
	// Expiries lists those of the swaptions to fit, in years: 0.25 is 3M. By default all are fitted.
	Expiries []float64 `json:"expiries,omitempty"`
	// Tenors lists those of the swaps to fit, in years. By default all are fitted.
	Tenors []float64 `json:"tenors,omitempty"`
	// FixedPayments is the number of payments a year on the swaps' fixed leg: 1, 2, 4 or 12. By default it is 1.
	FixedPayments int `json:"fixed_payments,omitempty"`
}

// VolUnit is the unit in which a normal vol is written.
type VolUnit string

// The units, in which one vol is 80, 0.8 and 0.008.
const (
	BasisPoints VolUnit = "bp"
	Percent     VolUnit = "percent"
	Fraction    VolUnit = "fraction"
)

const (
	// maxRateVol is five times a usual vol. A larger figure is far likelier to be in percent or basis points.
	maxRateVol = 0.05
	// maxMeanReversion is a half-life of eight months. A larger figure is far likelier to be a percentage.
	maxMeanReversion = 1.0
)

func (o *RateModelOptions) validate() error {
	switch {
	case o == nil:
		return nil
	case o.MeanReversion != nil && !(*o.MeanReversion >= 0 && *o.MeanReversion <= maxMeanReversion):
		return fmt.Errorf("mean_reversion: %g must be from 0 to %g: is it a percentage? Write 3%% as 0.03", *o.MeanReversion, maxMeanReversion)
	case o.Swaptions != "":
		return o.validateFitted()
	case o.Vol == nil:
		return errors.New("vol: state it with mean_reversion, or give the path of swaptions to fit them to")
	case !(*o.Vol >= 0 && *o.Vol <= maxRateVol):
		return fmt.Errorf("vol: %g must be a fraction from 0 to %g: is it in basis points or percent? Write 80 basis points, or 0.8%%, as 0.008",
			*o.Vol, maxRateVol)
	case o.MeanReversion == nil:
		return errors.New("mean_reversion: state it beside the vol, as 0 if there is none")
	case o.Unit != "" || len(o.Expiries)+len(o.Tenors) > 0 || o.FixedPayments != 0:
		return errors.New("swaptions: unit, expiries, tenors and fixed_payments have no effect without it: name the file, or remove them")
	}
	return nil
}

func (o *RateModelOptions) validateFitted() error {
	isNoTerm := func(years float64) bool { return !(years > 0 && years <= horizon()) }
	switch {
	case o.Vol != nil:
		return errors.New("vol: it is fitted to the swaptions: remove one of them")
	case strings.ContainsAny(strings.ReplaceAll(o.Swaptions, "{date}", ""), "{}"):
		return fmt.Errorf("swaptions: of names in braces, its path may hold only {date}: correct %s", o.Swaptions)
	case !slices.Contains([]VolUnit{"", BasisPoints, Percent, Fraction}, o.Unit):
		return fmt.Errorf("unit: %q is not bp, percent or fraction", o.Unit)
	case slices.ContainsFunc(o.Expiries, isNoTerm):
		return fmt.Errorf("expiries: each must be in years, above 0 and at most %g", horizon())
	case slices.ContainsFunc(o.Tenors, isNoTerm):
		return fmt.Errorf("tenors: each must be in years, above 0 and at most %g", horizon())
	case !slices.Contains([]int{0, 1, 2, 4, 12}, o.FixedPayments):
		return fmt.Errorf("fixed_payments: %d is not 1, 2, 4 or 12 a year", o.FixedPayments)
	}
	return nil
}

// RateFit is the rate model of one day, with its evidence.
type RateFit struct {
	Model market.RateModel `json:"model"`
	// Swaptions are those that it was fitted to, by expiry and then tenor. A stated model has none.
	Swaptions []FittedSwaption `json:"swaptions,omitempty"`
	// Error is the root mean square of their errors.
	Error    float64          `json:"error,omitempty"`
	Findings []market.Finding `json:"findings,omitempty"`
}

// Swaption is the quote of a European option, at the money, to enter a swap.
type Swaption struct {
	// Expiry is the option's, and Tenor the length of the swap that starts then. Both are in years.
	Expiry float64 `json:"expiry"`
	Tenor  float64 `json:"tenor"`
	// Vol is the normal vol of the swap's rate, as a fraction: 0.008 is 80 basis points a year.
	Vol float64 `json:"vol"`
}

// FittedSwaption is a quote with the model's vol for it.
type FittedSwaption struct {
	Swaption
	ModelVol float64 `json:"model_vol"`
	// Error is ModelVol less Vol.
	Error float64 `json:"error"`
}

// Fit returns the stated model, or else the one whose normal vols are nearest to the quotes by least squares.
// rates is the market's own curve, which serves both to discount and to project.
func (o RateModelOptions) Fit(quotes []Swaption, rates market.RateCurve) (RateFit, error) {
	if err := o.validate(); err != nil {
		return RateFit{}, under("rate_model", err)
	}
	if o.Swaptions == "" {
		return RateFit{Model: market.RateModel{MeanReversion: *o.MeanReversion, Vol: *o.Vol}}, nil
	}
	quotes, err := o.chosen(quotes)
	if err != nil {
		return RateFit{}, err
	}
	return fitSwaptions(quotes, rates, cmp.Or(o.FixedPayments, 1), o.MeanReversion)
}

// chosen returns the quotes of the listed expiries and tenors, in order.
func (o RateModelOptions) chosen(quotes []Swaption) ([]Swaption, error) {
	for _, q := range quotes {
		if !(q.Expiry > 0 && q.Tenor > 0 && q.Expiry+q.Tenor <= horizon()) {
			return nil, fmt.Errorf("the swaption %s must start after today, and end within %g years: leave it out", q, horizon())
		}
		if !(q.Vol > 0 && q.Vol <= maxRateVol) {
			return nil, fmt.Errorf("the swaption %s has a vol of %g, which must be a normal vol above 0 and at most %g: "+
				"write 80 basis points as 0.008", q, q.Vol, maxRateVol)
		}
	}
	quotes, err := among(quotes, "expiries", o.Expiries, func(q Swaption) float64 { return q.Expiry })
	if err == nil {
		quotes, err = among(quotes, "tenors", o.Tenors, func(q Swaption) float64 { return q.Tenor })
	}
	switch {
	case err != nil:
		return nil, err
	case len(quotes) == 0:
		return nil, errors.New("there is no swaption to fit the rate model to: give some, or state its mean_reversion and vol")
	case len(quotes) == 1 && o.MeanReversion == nil:
		return nil, errors.New("one swaption cannot give both the mean reversion and the vol: give more, or state rate_model's mean_reversion")
	}
	slices.SortFunc(quotes, func(a, b Swaption) int {
		return cmp.Or(cmp.Compare(a.Expiry, b.Expiry), cmp.Compare(a.Tenor, b.Tenor), cmp.Compare(a.Vol, b.Vol))
	})
	return quotes, nil
}

// among returns a copy of the quotes whose term is one of those wanted, or of all if none is.
func among(quotes []Swaption, key string, wanted []float64, term func(Swaption) float64) ([]Swaption, error) {
	const slack = 0.005 // years, so that 0.08 is a month
	isNear := func(q Swaption, years float64) bool { return term(q) >= years-slack && term(q) <= years+slack }
	for _, years := range wanted {
		if !slices.ContainsFunc(quotes, func(q Swaption) bool { return isNear(q, years) }) {
			return nil, fmt.Errorf("rate_model.%s lists %g years, and no swaption has that: remove it, or add its vols", key, years)
		}
	}
	return slices.DeleteFunc(slices.Clone(quotes), func(q Swaption) bool {
		return len(wanted) > 0 && !slices.ContainsFunc(wanted, func(years float64) bool { return isNear(q, years) })
	}), nil
}
