package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/chart"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/market"
)

var smileKey = note{Class: muted, Text: "Implied vol by strike. Each bar runs from a quote's bid to its ask, and the line is the fit. " +
	"A cross is a dropped quote that is out of the money and near the fitted strikes; it sits at the edge if its vol lies beyond, and at the foot if it has none."}

// smilesOf draws n of a fit's smiles, evenly spread and ending with the last.
func smilesOf(f calibrate.Fit, n int) (charts []chart.Chart) {
	n = min(n, len(f.Slices))
	for i := range n {
		charts = append(charts, chart.Smile(f.Asset.Symbol, f.Slices[(i+1)*len(f.Slices)/n-1]))
	}
	return charts
}

// smiles draws every smile in a report, up to a bound. On the site, where each symbol has a page, it draws one of each.
func (v runView) smiles() section {
	fits := slices.DeleteFunc(slices.Clone(v.fits.Fits), func(f calibrate.Fit) bool { return len(f.Slices) == 0 })
	if len(fits) == 0 {
		return section{}
	}
	all, drawn := 0, 0
	for _, f := range fits {
		all += len(f.Slices)
	}
	s := newSection("smiles", "Smiles", smileKey)
	each := mostSmiles
	if all > mostSmiles {
		each = max(1, mostSmiles/len(fits))
	}
	if v.site || each == 1 {
		row, most := figures{Small: true}, mostSmiles
		if v.site {
			most = mostSymbols
		}
		for _, f := range first(fits, most) {
			row.Charts = append(row.Charts, chart.Smile(f.Asset.Symbol, f.Slices[len(f.Slices)/2]))
		}
		s.add(row, cutShort(len(row.Charts), all, "smiles", "Each symbol's page in pannier serve has all of its own."))
		return s
	}
	for _, f := range fits {
		row := figures{Title: f.Asset.Symbol, Small: true, Charts: smilesOf(f, each)}
		drawn += len(row.Charts)
		s.add(row)
	}
	s.add(cutShort(drawn, all, "smiles", "Each symbol's page in pannier serve has all of its own."))
	return s
}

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

func heatMap(c market.Correlation) figures {
	if len(c.Symbols) < 2 {
		return figures{}
	}
	return figures{Charts: []chart.Chart{chart.HeatMap{Title: "Correlation of returns", Labels: c.Symbols, Values: c.Matrix}}}
}

func (v runView) correlation() section {
	m := v.matrix
	if len(m.Symbols) < 2 {
		return section{}
	}
	var f facts
	f.add("Method", text(string(m.Method)))
	f.add("Symbols", count(len(m.Symbols)))
	f.add("Smallest eigenvalue", amount(m.SmallestEigenvalue))
	if m.Repair != nil {
		f.add("Repair", text(m.Repair.Describe(m.Symbols)))
	}
	s := newSection("correlation", "Correlation", heatMap(m.Correlation), f)
	s.Half = true
	return s
}

// Symbol lays out a symbol's calibration in one run, with the quotes of one expiry if its number, from 1, is given.
func Symbol(run *ledger.Run, symbol string, expiry int) (Page, error) {
	all, err := stored.Calibrated(run)
	if err != nil {
		return Page{}, err
	}
	l := links{true, run.ID}
	refused := slices.DeleteFunc(all.Refused, func(r stored.Refusal) bool { return r.Symbol != symbol })
	p := Page{
		Title: symbol, Subtitle: "Calibration of " + longDate(run.Date), Site: true, Badges: marks(run),
		Actions:  []cell{labelled("Run "+run.ID, l.toRun(run.ID)), l.to("History", "/history", "symbol", symbol)},
		Sections: []section{newSection("refused", "Needs attention", l.refusals(refused))},
	}
	f, ok := all.Fit(symbol)
	switch {
	case ok:
		a := f.Asset
		p.Cards = []card{
			{Label: "Spot", Figure: display.Money(a.Spot)}, {Label: "Vol to 1 year", Figure: display.Percent(a.Vol.Vol(1), 2), Detail: origin(f)},
			{Label: "Dividend yield to 1 year", Figure: display.Percent(a.Dividend.Rate(1), 2)},
			{Label: "Expiries fitted", Figure: display.Count(len(f.Slices)), Detail: display.Count(len(f.Skipped)) + " skipped"},
		}
	case len(refused) == 0:
		return Page{}, fmt.Errorf("the symbol %q in run %s: %w", symbol, run.ID, ledger.ErrNotFound)
	case refused[0].Evidence == nil:
		return p, nil
	default:
		f = *refused[0].Evidence
	}
	fits, quotes := l.expiries(symbol, f, expiry)
	smiles := section{ID: "smiles", Title: "Smiles"}
	if len(f.Slices) > 0 {
		smiles.add(smileKey, figures{Small: true, Charts: smilesOf(f, len(f.Slices))})
	}
	vols := chart.VolCurves([]calibrate.Fit{f}, 0)
	vols.Height = plotHeight
	p.Sections = append(p.Sections, smiles, newSection("curves", "Curves", plots(vols, ratePlot("Dividend yield", f.Asset.Dividend))),
		newSection("fits", "Expiries", fits), newSection("quotes", "Quotes", quotes), newSection("findings", "Findings", l.findingBlocks(f.Findings)...))
	return p, nil
}

// expiries lists a fit's expiries, the skipped ones last, and the quotes of the chosen one.
func (l links) expiries(symbol string, f calibrate.Fit, chosen int) (fits, quotes *table) {
	fits = newTable("", "Expiry", "Root", ">Forward", ">ATM vol", ">Error, vol points", ">Inside spread", ">Used", "Dropped")
	quotes = newTable("", "Right", ">Strike", ">Bid", ">Ask", ">Bid vol", ">Ask vol", "Dropped as")
	vol := func(x float64) cell {
		if x == 0 {
			return cell{}
		}
		return percent(x, 2)
	}
	name := func(expiry market.Date, all []calibrate.Quote) cell {
		n := len(fits.Rows) + 1
		if n == chosen {
			quotes.Caption = "Expiring " + longDate(expiry)
			for _, q := range all {
				quotes.row(text(string(q.Right)), money(q.Strike), money(q.Bid), money(q.Ask), vol(q.BidVol), vol(q.AskVol), text(string(q.Dropped)))
			}
		}
		if len(all) == 0 {
			return day(expiry)
		}
		c := l.to(expiry.String(), "/runs/"+l.run+"/symbol", "symbol", symbol, "expiry", strconv.Itoa(n))
		c.Link += "#quotes"
		return c
	}
	for _, s := range f.Slices {
		e := s.Evidence
		fits.row(name(s.Expiry, s.Quotes), text(s.Root), money(s.Forward), percent(s.ATMVol, 2), money(100*e.Error), percent(e.Inside, 0), count(e.Used), reasons(e.Dropped))
	}
	for _, s := range f.Skipped {
		fits.row(name(s.Expiry, s.Quotes), text(s.Root), cell{Text: "skipped", Class: muted}, cell{}, cell{}, cell{}, count(0), reasons(s.Dropped))
	}
	return fits.compact(), quotes
}

func reasons(dropped map[calibrate.Reason]int) cell {
	var parts []string
	for _, r := range slices.SortedFunc(maps.Keys(dropped), func(a, b calibrate.Reason) int { return cmp.Or(dropped[b]-dropped[a], cmp.Compare(a, b)) }) {
		parts = append(parts, fmt.Sprintf("%d %s", dropped[r], r))
	}
	return prose(strings.Join(parts, ", "))
}
