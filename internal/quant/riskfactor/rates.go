package riskfactor

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// Reshape returns m with a changed curve for a currency, where "" is its own. Each bond fund in that currency moves as
// a zero-coupon bond of its duration does. Exchange rates stay. The change must leave the curve that it is given alone.
func Reshape(m market.Model, code string, change func(market.RateCurve) market.RateCurve) market.Model {
	curve := &m.Rate
	if code != "" {
		m.Currencies = slices.Clone(m.Currencies)
		c := currencyOf(m, code)
		if c == nil {
			return m
		}
		curve = &c.Rate
	}
	before := *curve
	*curve = change(before)
	if !slices.ContainsFunc(m.Assets, IsBondFund) {
		return m
	}
	moved, _ := eachAsset(m, nil, func(a *market.Asset) string {
		if IsBondFund(*a) && CodeOf(m, *a) == code {
			a.Spot *= math.Exp(before.Integral(*a.Duration) - curve.Integral(*a.Duration))
		}
		return ""
	})
	return moved
}

// CodeOf returns the code of the foreign currency that an asset is quoted in, or "".
func CodeOf(m market.Model, a market.Asset) string {
	if a.Currency == "" {
		return ""
	}
	return m.Foreign(a.Currency)
}

// IsBondFund reports whether an asset is stated by its duration, which is 0 for cash.
func IsBondFund(a market.Asset) bool { return a.Duration != nil }

// HasRateRisk reports whether rates are a risk of their own in a model: they are random, or it holds a bond fund.
func HasRateRisk(m market.Model) bool {
	return m.RateModel != nil || slices.ContainsFunc(m.Assets, IsBondFund)
}

// Parallel returns the change that adds to every zero rate.
func Parallel(by float64) func(market.RateCurve) market.RateCurve {
	return func(c market.RateCurve) market.RateCurve {
		shiftRates(&c, by)
		return c
	}
}

func bumpRate(at place, by float64, _ []string) string {
	*at.model = Reshape(*at.model, "", Parallel(by))
	return ""
}

func bumpForeignRate(at place, by float64, _ []string) string {
	at.model.Assets = Reshape(*at.model, at.currency.Code, Parallel(by)).Assets
	return shiftRates(&at.currency.Rate, by)
}

// rateModelOf returns a vol and a mean reversion of 0 for certain rates.
func rateModelOf(at place) market.RateModel {
	return *cmp.Or(at.model.RateModel, new(market.RateModel))
}

// rateModelFigures compares one parameter, if either model has random rates.
func rateModelFigures(parameter func(market.RateModel) float64) func(from, to place, yield func(figure) bool) bool {
	return func(from, to place, yield func(figure) bool) bool {
		if from.model.RateModel == nil && to.model.RateModel == nil {
			return true
		}
		return yield(figure{from: parameter(rateModelOf(from)), to: parameter(rateModelOf(to))})
	}
}

// setRateVol also adds or removes the rate model.
func setRateVol(to, from place) {
	if to.model.RateModel == nil || from.model.RateModel == nil {
		to.model.RateModel = from.model.RateModel
		return
	}
	to.model.RateModel = &market.RateModel{MeanReversion: to.model.RateModel.MeanReversion, Vol: from.model.RateModel.Vol}
}

func setMeanReversion(to, from place) {
	if to.model.RateModel != nil && from.model.RateModel != nil {
		to.model.RateModel = &market.RateModel{MeanReversion: from.model.RateModel.MeanReversion, Vol: to.model.RateModel.Vol}
	}
}

func bumpRateVol(at place, by float64, _ []string) (repair string) {
	if at.model.RateModel == nil {
		return ""
	}
	r := *at.model.RateModel
	r.Vol += by
	if r.Vol < 0 {
		repair, r.Vol = fmt.Sprintf("the rate's vol would be %.4g, so it is held at 0", r.Vol), 0
	}
	at.model.RateModel = &r
	return repair
}

func checkRateVol(at place, within Bounds) error {
	const leastInBasisPoints = 5 // a rate's vol is from 0.2 to 2 in percent, and from 20 to 200 in basis points
	switch vol := rateModelOf(at).Vol; {
	case !vec.Finite(vol) || vol < 0:
		return fmt.Errorf("rate_model: vol: %v is not a number from 0 up: write 80 basis points a year as 0.008", vol)
	case vol >= leastInBasisPoints:
		return fmt.Errorf("rate_model: vol: %v is above %v: is it in basis points? Write %[1]v basis points as %.6[3]g",
			vol, within.rateVol, vol/1e4)
	case vol > within.rateVol:
		return fmt.Errorf("rate_model: vol: %v is above %v: is it a percentage, or a lognormal vol? "+
			"It is in units of the rate: write %[1]v%% as %.6[3]g", vol, within.rateVol, vol/100)
	}
	return nil
}

func checkMeanReversion(at place, _ Bounds) error {
	const most = 10 // a half-life of under a month
	a := rateModelOf(at).MeanReversion
	if a < 0 {
		return fmt.Errorf("rate_model: mean_reversion: %v is negative: give 0 or more, such as 0.03", a)
	}
	return checkLevel("rate_model: mean_reversion", a, 0, most)
}

// durationFigures counts a change between a share and a bond fund as a move from 0 to 1.
func durationFigures(from, to place, yield func(figure) bool) bool {
	switch a, b := from.asset.Duration, to.asset.Duration; {
	case a != nil && b != nil:
		return yield(figure{from: *a, to: *b})
	case a != nil:
		return yield(figure{part: "change from a bond fund to a share", to: 1})
	case b != nil:
		return yield(figure{part: "change from a share to a bond fund", to: 1})
	}
	return true
}

func checkDuration(at place, _ Bounds) error {
	a := at.asset
	switch {
	case a.Duration == nil:
		return nil
	case !(*a.Duration >= 0 && *a.Duration <= float64(limit.Years.Max)):
		return fmt.Errorf("duration: %v is not from 0 to %d: give it in years, or 0 for cash", *a.Duration, limit.Years.Max)
	case len(a.Vol) > 0 || a.Smile != nil:
		return errors.New("duration: a bond fund's vol comes from the rate model: remove its vol and smile, or its duration")
	}
	return nil
}
