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
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/store/audit/outline"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/market"
)

// Symbol lays out a symbol's calibration in one run, with the quotes of one expiry if its number, from 1, is given.
func Symbol(run *ledger.Run, symbol string, expiry int) (Page, error) {
	all, err := stored.Calibrated(run)
	if err != nil {
		return Page{}, err
	}
	model, err := outline.Model(run)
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
	case ok && f.Asset.Duration != nil:
		all.Fits = []calibrate.Fit{f}
		p.Sections = append(p.Sections, l.randomRates(all, nil), newSection("findings", "Findings", l.findingBlocks(f.Findings)...))
		return p, nil
	case ok:
		a, smile := f.Asset, outline.SmileOf(f)
		p.Cards = []card{
			{Label: "Spot", Figure: display.In(display.Money(a.Spot), a.Currency)},
			{Label: "Vol to 1 year", Figure: display.Percent(a.Vol.Vol(1), 2), Detail: origin(f)},
			{Label: "Skew at 1 year", Figure: cmp.Or(show.Skew(smile.Skew1Y), "none"), Detail: "smile from: " + smile.Origin()},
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
	surface, smiles := chart.SurfaceOf(f), section{ID: "smiles", Title: "Smiles"}
	if n := len(chart.SmileMaturities(f)); n > 0 {
		smiles.add(smileKey(f), figures{Small: true, Charts: surface.Smiles(n)})
	}
	expiries := newSection("fits", "Expiries", fits)
	if f.Surface != nil && len(f.Slices) > 0 {
		expiries.add(note{Class: muted, Text: "These figures are of each expiry's own fit near the money, which gives the vol curve. " +
			"The surface is fitted to the wings too."})
	}
	vols := chart.VolCurves([]calibrate.Fit{f}, 0)
	vols.Height = plotHeight
	p.Sections = append(p.Sections, symbolModel(model, outline.SmileOf(f)), largeSurface(surface), smiles,
		newSection("curves", "Curves", plots(vols, ratePlot("Dividend yield", f.Asset.Dividend))),
		expiries, newSection("quotes", "Quotes", quotes), newSection("findings", "Findings", l.findingBlocks(f.Findings)...))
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
