package report

import (
	"fmt"
	"strings"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/output/chart"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/market"
)

func (v runView) curves() section {
	const mostDrawn = 14 // the colours come round twice
	t := newTable("", "Symbol", ">Spot", ">Vol 3m", ">Vol 1y", ">Vol 10y", ">Yield 1y", ">Expiries", ">Quotes used", ">Dropped", "Vol from")
	for _, f := range v.fits.Fits {
		a, used, dropped := f.Asset, 0, 0
		for _, s := range f.Slices {
			used, dropped = used+s.Evidence.Used, dropped+sum(s.Evidence.Dropped)
		}
		for _, s := range f.Skipped {
			dropped += sum(s.Dropped)
		}
		t.row(v.toSymbol(a.Symbol), money(a.Spot), percent(a.Vol.Vol(0.25), 1), percent(a.Vol.Vol(1), 1), percent(a.Vol.Vol(10), 1),
			percent(a.Dividend.Rate(1), 2), count(len(f.Slices)), count(used), count(dropped), prose(origin(f)))
	}
	vols := chart.VolCurves(first(v.fits.Fits, mostDrawn), 0)
	vols.Height = plotHeight
	return newSection("curves", "Vol and rate curves", plots(vols, ratePlot("Zero rate, continuously compounded", v.fits.Rates)),
		cutShort(mostDrawn, len(v.fits.Fits), "curves", "The table has every symbol."), t, v.refusals(v.fits.Refused))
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
