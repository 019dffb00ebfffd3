package replay

import (
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
)

func (c *comparison) calibration() error {
	was, is, err := both(c, stored.Calibrated)
	if err != nil {
		return err
	}
	for _, fit := range was.Fits {
		if other, ok := is.Fit(fit.Asset.Symbol); ok {
			c.slices(fit, other)
			c.surface(fit, other)
		}
	}
	c.text(Figure{}, missing(was), missing(is), "the list of missing inputs")
	c.models(was.Model(), is.Model(), "fitted")
	return nil
}

func missing(c stored.Calibration) string {
	var names []string
	for _, m := range c.Missing {
		names = append(names, strings.TrimSpace(m.Currency+" "+string(m.Kind)))
	}
	return strings.Join(names, ", ")
}

func (c *comparison) slices(was, is calibrate.Fit) {
	symbol := was.Asset.Symbol
	if !c.text(Figure{}, expiries(was), expiries(is), "the list of fitted expiries of "+symbol) {
		return
	}
	for k, a := range was.Slices {
		b := is.Slices[k]
		named := func(what string) func() string {
			return func() string { return fmt.Sprintf("the %s of %s for %s", what, symbol, a.Expiry) }
		}
		c.number(Figure{Was: a.Forward}, b.Forward, riskfactor.Of(riskfactor.Spot).Tolerance(a.Forward, a.Maturity), named("forward"))
		c.number(Figure{Was: a.ATMVol}, b.ATMVol, riskfactor.Of(riskfactor.Vol).Tolerance(a.ATMVol, a.Maturity), named("vol"))
		if a.Smile != b.Smile {
			c.note(Figure{}, true, func() string { return named("smile")() + " has other parameters" })
		}
	}
}

func expiries(fit calibrate.Fit) string {
	days := make([]string, len(fit.Slices))
	for i, s := range fit.Slices {
		days[i] = s.Expiry.String()
	}
	return strings.Join(days, " ")
}

func (c *comparison) correlation() error {
	was, is, err := both(c, stored.Correlated)
	if err == nil {
		c.models(market.Model{Correlation: was.Correlation}, market.Model{Correlation: is.Correlation}, "")
	}
	return err
}

func (c *comparison) market() error {
	was, is, err := both(c, stored.Market)
	if err != nil {
		return err
	}
	c.models(was.Model, is.Model, "priced")
	// Closes are read and not computed, so they have no tolerance.
	for _, symbol := range slices.Sorted(maps.Keys(was.Histories)) {
		if !reflect.DeepEqual(was.Histories[symbol], is.Histories[symbol]) {
			c.note(Figure{}, false, func() string { return "the closes or splits of " + symbol + " are not those that it was settled on" })
		}
	}
	for _, symbol := range slices.Sorted(maps.Keys(was.Spots)) {
		c.number(Figure{Was: was.Spots[symbol]}, is.Spots[symbol], 0, func() string { return "the observed spot of " + symbol })
	}
	for _, code := range slices.Sorted(maps.Keys(was.ShortRates)) {
		same := func(a, b resolve.ShortRate) bool {
			return a.Date == b.Date && math.Abs(a.Rate-b.Rate) <= riskfactor.Of(riskfactor.Rate).Tolerance(a.Rate, 0)
		}
		if a, b := was.ShortRates[code], is.ShortRates[code]; !slices.Equal(a, b) {
			c.note(Figure{}, slices.EqualFunc(a, b, same), func() string { return "the past short rates are not those that it was settled on" })
		}
	}
	// These are compared above, or follow from what is.
	was.Model, was.Histories, was.Spots = is.Model, is.Histories, is.Spots
	was.ShortRates, was.OvernightRates, was.Missing = is.ShortRates, is.OvernightRates, is.Missing
	if !reflect.DeepEqual(was, is) {
		c.note(Figure{}, false, func() string {
			return "the splits, currencies, calendar or earlier fixings are not those that it was settled on"
		})
	}
	return nil
}

// models compares every risk factor. what describes the models' assets.
func (c *comparison) models(was, is market.Model, what string) {
	symbols := func(m market.Model) string {
		list := make([]string, len(m.Assets))
		for i, a := range m.Assets {
			list[i] = a.Symbol
		}
		return strings.Join(list, " ")
	}
	c.text(Figure{}, symbols(was), symbols(is), "the list of "+what+" symbols")
	c.text(Figure{}, strings.Join(riskfactor.Codes(was), " "), strings.Join(riskfactor.Codes(is), " "), "the list of "+what+" currencies")
	c.text(Figure{}, strings.Join(was.Correlation.Symbols, " "), strings.Join(is.Correlation.Symbols, " "), "the list of correlated symbols")
	c.text(Figure{}, fmt.Sprint(len(was.Correlation.Matrix)), fmt.Sprint(len(is.Correlation.Matrix)), "the number of rows of correlations")
	for factor := range riskfactor.Compare(was, is) {
		for _, maturity := range factor.Points() {
			from, to := factor.At(maturity)
			c.number(Figure{Was: from}, to, factor.Tolerance(from, maturity), func() string { return factor.Name(maturity) })
		}
	}
}
