package report

import (
	"strings"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/chart"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/market"
)

func (v runView) curves() section {
	const mostDrawn = 14 // the colours come round twice
	t := newTable("", "Symbol", ">Spot", ">Vol 3m", ">Vol 1y", ">Vol 10y", ">Yield 1y", ">Expiries", ">Quotes used", ">Dropped", "Vol from")
	shares, earlier := show.Shares(v.fits.Fits), stored.EarlierRuns(v.Run)
	for _, f := range shares {
		a, used, dropped := f.Asset, 0, 0
		for _, s := range f.Slices {
			used, dropped = used+s.Evidence.Used, dropped+sum(s.Evidence.Dropped)
		}
		for _, s := range f.Skipped {
			dropped += sum(s.Dropped)
		}
		t.row(v.toSymbol(a.Symbol), text(display.In(display.Fixed(a.Spot, 2), a.Currency)),
			percent(a.Vol.Vol(0.25), 1), percent(a.Vol.Vol(1), 1), percent(a.Vol.Vol(10), 1),
			percent(a.Dividend.Rate(1), 2), count(len(f.Slices)), count(used), count(dropped), v.origin(f, earlier))
	}
	vols := chart.VolCurves(first(shares, mostDrawn), 0)
	vols.Height = plotHeight
	return newSection("curves", "Vol and rate curves", plots(vols, zeroRates(v.fits, v.currency, longest(v.Run, v.listed, v.policies))),
		cutShort(mostDrawn, len(shares), "curves", "The table has every symbol."), t.lead("Spot", "Vol 1y"), v.refusals(v.fits.Refused)).
		with(v.grid(show.AdjustedCurves(v.fits), mostRows, "")...)
}

// longest returns the years to the last maturity of some results and of the policies, which may be nil.
func longest(run *ledger.Run, results []record.Result, policies *policy.Summary) (years float64) {
	for _, r := range results {
		years = max(years, run.Date.YearsTo(r.Maturity))
	}
	return max(years, policies.YearsLeft(run.Date))
}

// zeroRates draws the run's curve, with each foreign currency's beside it, as far as bonds are quoted or to the longest contract.
func zeroRates(c stored.Calibration, currency string, longest float64) chart.Plot {
	const longBondYears = 30
	years := max(longest, longBondYears)
	p := ratePlot("Zero rate, continuously compounded", c.Rates, years)
	for _, f := range c.Currencies {
		if f.Rates != nil {
			s := ratePlot("", f.Rates, years).Series[0]
			s.Name, p.Series[0].Name = f.Code, currency
			p.Series = append(p.Series, s)
		}
	}
	return p
}

func (l links) currencies(c stored.Calibration) section {
	g := show.ForeignCurrencies(c)
	g.Title = ""
	return newSection("currencies", "Currencies", l.grid(g, mostRows, "")...)
}

// randomRates shows the rate model, and the bond funds that it moves.
func (l links) randomRates(c stored.Calibration, ownVols map[string]market.VolCurve) section {
	s := newSection("rates", "Rate model and bond funds", note{Text: show.RateModel(c.RateModel)})
	for _, g := range []show.Grid{show.Swaptions(c.RateModel), show.BondFunds(c), show.OwnVols(c, ownVols)} {
		s.add(l.grid(g, mostRows, "pannier export lists them.")...)
	}
	return s
}

func (v runView) martingales() section {
	test := v.martingale
	if test == nil {
		return section{}
	}
	verdict := note{Text: "The test " + show.MartingaleVerdict(*test) + "."}
	if !test.Passed() {
		verdict.Class = bad
	}
	return newSection("martingale", "Martingale test", verdict).with(v.grid(show.Martingales(*test, false), mostRows, "")...).
		with(note{Text: show.MartingaleKey, Class: muted}, folded{"Every horizon", v.grid(show.Martingales(*test, true), mostRows, "")[0]})
}

func (l links) refusals(refused []stored.Refusal) *table {
	t := newTable("No fit from the day's quotes", "Symbol", "Cause")
	for _, r := range refused {
		t.row(l.toSymbol(r.Symbol), prose(r.Cause))
	}
	return t
}

func sum(dropped map[calibrate.Reason]int) (n int) {
	for _, k := range dropped {
		n += k
	}
	return n
}

// origin says where a symbol's curves came from.
func origin(f calibrate.Fit) string {
	parts := []string{string(f.Method)}
	if !f.CarriedFrom.IsZero() {
		parts = append(parts, "carried from "+f.CarriedFrom.String())
	}
	for _, o := range f.Overrides {
		parts = append(parts, "overridden: "+o.Reason)
	}
	return strings.Join(parts, "; ")
}

// A runNamer names the run of an earlier date on which a run drew.
type runNamer func(market.Date) string

// origin leads from a carried fit to its quotes.
func (l links) origin(f calibrate.Fit, earlier runNamer) cell {
	c := prose(origin(f))
	if l.site && !f.CarriedFrom.IsZero() {
		c.Link = links{true, earlier(f.CarriedFrom)}.toSymbol(f.Asset.Symbol).Link
	}
	return c
}

// ratePlot draws a curve, and cuts it off at so many years if it runs further.
func ratePlot(title string, curve market.RateCurve, years float64) chart.Plot {
	s := chart.Series{Style: chart.Marked}
	for _, p := range curve {
		s.Add(min(p.Maturity, years), curve.Rate(min(p.Maturity, years)))
		if p.Maturity >= years {
			break
		}
	}
	if len(s.X) > 20 {
		s.Style = chart.Line
	}
	return chart.Plot{Title: title, X: chart.Axis{Label: "years to maturity"}, Y: chart.Axis{Scale: chart.Percent}, Series: []chart.Series{s}, Height: plotHeight}
}

func (v runView) correlation() section {
	m := v.matrix
	var f facts
	f.add("Method", text(string(m.Method)))
	f.add("Symbols", count(len(m.Symbols)))
	f.add("Smallest eigenvalue", amount(m.SmallestEigenvalue))
	if m.Repair != nil {
		f.add("Repair", text(m.Repair.Describe(m.Symbols)))
	}
	return correlations(m.Correlation, f)
}
