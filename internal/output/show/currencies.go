package show

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/quant/hullwhite"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/market"
)

// basisPoints are those of a whole.
const basisPoints = 1e4

// ForeignCurrencies lays out each one's spot, curve and vol. A figure that the run lacks is left empty.
func ForeignCurrencies(c stored.Calibration) Grid {
	g := newGrid("Currencies", "Currency", ">Price of one", ">Rate 1y", ">Rate 10y", "Curve of", ">Vol 1y", ">Vol 10y", "Vol from")
	for _, f := range c.Currencies {
		cells := make([]string, len(g.Headings))
		cells[0], cells[1] = f.Code, "none"
		if f.Fit != nil {
			cells[1] = display.ExchangeRate(f.Fit.Asset.Spot)
		}
		if f.Rates != nil {
			cells[2], cells[3], cells[4] = display.Percent(f.Rates.Rate(1), 2), display.Percent(f.Rates.Rate(10), 2), f.Yields.Date.String()
		}
		if f.Fit != nil && f.Fit.Asset.Vol != nil {
			vol := f.Fit.Asset.Vol
			cells[5], cells[6], cells[7] = display.Percent(vol.Vol(1), 2), display.Percent(vol.Vol(10), 2), string(f.Fit.Method)
		}
		g.row(cells...)
	}
	return g
}

// AdjustedCurves lays out each curve that has a spread or an extrapolation, beside the market's.
func AdjustedCurves(c stored.Calibration) Grid {
	g := newGrid("Zero rates after a spread or an extrapolation", "Curve", ">1y", ">10y", ">20y", ">40y", ">60y")
	add := func(name string, curve market.RateCurve) {
		cells := []string{name}
		for _, years := range []float64{1, 10, 20, 40, 60} {
			cells = append(cells, display.Percent(curve.Rate(years), 3))
		}
		g.row(cells...)
	}
	for _, f := range append([]stored.CurrencyFit{c.Currency("")}, c.Currencies...) {
		if name := cmp.Or(f.Code, "The run's"); f.MarketRates != nil {
			add(name+", as quoted", f.MarketRates)
			add(name+", as priced on", f.Rates)
		}
	}
	return g
}

// BondFunds lays out the bond funds and cash, with the vol that the rate model gives each.
func BondFunds(c stored.Calibration) Grid {
	g := newGrid("Bond funds and cash", "Symbol", ">Duration", ">Spot", ">Yield 1y", ">Vol", "Spot from")
	for _, fit := range c.Fits {
		a := fit.Asset
		if a.Duration == nil {
			continue
		}
		vol, from := 0.0, "its close"
		if r := c.RateModel; r != nil && c.Currency(a.Currency).Code == "" {
			vol = r.Model.Vol * hullwhite.B(r.Model.MeanReversion, *a.Duration)
		}
		if fit.NominalSpot {
			from = "no closes: it is nominal"
		}
		g.row(a.Symbol, fmt.Sprintf("%g", *a.Duration), display.In(display.Money(a.Spot), a.Currency),
			display.Percent(a.Dividend.Rate(1), 2), display.Percent(vol, 2), from)
	}
	return g
}

// RateModel describes the short rate in a line. It is empty if rates are certain.
func RateModel(f *calibrate.RateFit) string {
	if f == nil {
		return ""
	}
	line := fmt.Sprintf("Hull-White, with a mean reversion of %.4g and a vol of %.1f basis points, ",
		f.Model.MeanReversion, basisPoints*f.Model.Vol)
	if f.Swaptions == nil {
		return line + "as stated"
	}
	return line + fmt.Sprintf("which misses %d swaptions by %.1f (root mean square)", len(f.Swaptions), basisPoints*f.Error)
}

// Swaptions lays out the error of each one that the rate model was fitted to, with a row for each expiry.
func Swaptions(f *calibrate.RateFit) Grid {
	g := newGrid("Each swaption's normal vol in the model less its quote, in basis points, by the swap's tenor", "Expiry")
	if f == nil {
		return g
	}
	var tenors []float64
	for _, s := range f.Swaptions {
		tenors = append(tenors, s.Tenor)
	}
	slices.Sort(tenors)
	tenors = slices.Compact(tenors)
	for _, tenor := range tenors {
		g.Headings = append(g.Headings, ">"+display.Tenor(tenor))
	}
	for i, s := range f.Swaptions {
		if i == 0 || s.Expiry != f.Swaptions[i-1].Expiry {
			g.row(display.Tenor(s.Expiry))
		}
		g.Rows[len(g.Rows)-1][1+slices.Index(tenors, s.Tenor)] = display.Change(basisPoints*s.Error, 1)
	}
	return g
}

// OwnVols lays out the vols as they are quoted, beside those that leave out the rate's variance.
func OwnVols(c stored.Calibration, own map[string]market.VolCurve) Grid {
	g := newGrid("Vols as quoted, and as priced on with the rate's variance taken out",
		"Symbol", ">Quoted 1y", ">Own 1y", ">Last quoted, years", ">Quoted there", ">Own there")
	for _, fit := range c.Quoted() {
		if vol, ok := own[fit.Asset.Symbol]; ok {
			quoted, last := fit.Asset.Vol, fit.LastQuoted
			g.row(fit.Asset.Symbol, display.Percent(quoted.Vol(1), 2), display.Percent(vol.Vol(1), 2),
				display.Fixed(last, 2), display.Percent(quoted.Vol(last), 2), display.Percent(vol.Vol(last), 2))
		}
	}
	return g
}

// printBeyondShares writes the currencies, adjusted curves, bond funds and rate model of a calibration.
func printBeyondShares(w io.Writer, c stored.Calibration, own map[string]market.VolCurve) {
	ForeignCurrencies(c).print(w)
	AdjustedCurves(c).print(w)
	BondFunds(c).print(w)
	if c.RateModel != nil {
		term.Heading(w, "Rates: %s", RateModel(c.RateModel))
	}
	Swaptions(c.RateModel).print(w)
	OwnVols(c, own).print(w)
}
