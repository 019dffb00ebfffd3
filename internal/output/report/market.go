package report

import (
	"fmt"
	"strings"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/chart"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/market"
)

func (v runView) curves() section {
	const mostDrawn = 14 // the colours come round twice
	t := newTable("", "Symbol", ">Spot", ">Vol 3m", ">Vol 1y", ">Vol 10y", ">Yield 1y", ">Expiries", ">Quotes used", ">Dropped", "Vol from")
	shares := show.Shares(v.fits.Fits)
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
			percent(a.Dividend.Rate(1), 2), count(len(f.Slices)), count(used), count(dropped), prose(origin(f)))
	}
	vols := chart.VolCurves(first(shares, mostDrawn), 0)
	vols.Height = plotHeight
	return newSection("curves", "Vol and rate curves", plots(vols, zeroRates(v.fits, v.currency)),
		cutShort(mostDrawn, len(shares), "curves", "The table has every symbol."), t, v.refusals(v.fits.Refused)).
		with(v.grid(show.AdjustedCurves(v.fits), mostRows, "")...)
}

// zeroRates draws the run's curve, with each foreign currency's beside it.
func zeroRates(c stored.Calibration, currency string) chart.Plot {
	p := ratePlot("Zero rate, continuously compounded", c.Rates)
	for _, f := range c.Currencies {
		if f.Rates != nil {
			s := ratePlot("", f.Rates).Series[0]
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

func ratePlot(title string, curve market.RateCurve) chart.Plot {
	s := chart.Series{Style: chart.Marked}
	for _, p := range curve {
		s.X, s.Y = append(s.X, p.Maturity), append(s.Y, p.Rate)
	}
	if len(s.X) > 20 {
		s.Style = chart.Line
	}
	return chart.Plot{Title: title, X: chart.Axis{Label: "years to maturity"}, Y: chart.Axis{Scale: chart.Percent}, Series: []chart.Series{s}, Height: plotHeight}
}

// correlations draws a matrix, and lists the facts about it. Two maps need the page's whole width.
func correlations(c market.Correlation, f facts) section {
	if len(c.Symbols) < 2 {
		return section{}
	}
	s := section{ID: "correlation", Title: "Correlation", Half: c.LongRun == nil}
	if c.LongRun == nil {
		return s.with(figures{Charts: []chart.Chart{chart.HeatMap{Title: "Correlation of returns", Labels: c.Symbols, Values: c.Matrix}}}, f)
	}
	f.add("Half-life", text(fmt.Sprintf("%g days, in which each goes half of the way to its long run", c.LongRun.HalfLifeDays)))
	return s.with(figures{Charts: []chart.Chart{
		chart.HeatMap{Title: "Today", Labels: c.Symbols, Values: c.Matrix},
		chart.HeatMap{Title: "In the long run", Labels: c.Symbols, Values: c.LongRun.Matrix},
	}}, f)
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
