package report

import (
	"cmp"
	"errors"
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
	"github.com/pannier-go/pannier/internal/value/book"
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
	p := subjectPage(run, symbol, "Calibration of "+longDate(run.Date), l.to("History", "/history", "symbol", symbol),
		l.toPage("All surfaces", "surfaces"))
	around, err := surroundingsOf(run)
	if err != nil {
		return Page{}, err
	}
	holders := l.fundsHolding(symbol, around.funds)
	f, ok := all.Fit(symbol)
	attention := newSection("refused", "Needs attention", l.refusals(refused))
	if from := f.CarriedFrom; !from.IsZero() {
		quoted := links{true, stored.EarlierRuns(run)(from)}
		attention.add(note{
			Text: "Its fit is carried from the quotes of " + longDate(from) + ".", Class: warn,
			More: labelled("See them in run "+quoted.run, quoted.toSymbol(symbol)),
		})
	}
	p.Sections = []section{attention}
	switch {
	case ok && f.Asset.Duration != nil:
		all.Fits = []calibrate.Fit{f}
		p.Sections = append(p.Sections, l.randomRates(all, nil), holders,
			newSection("findings", "Findings", l.findingBlocks(f.Findings)...))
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
		p.Sections = append(p.Sections, holders)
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
	p.Sections = append(p.Sections, symbolModel(model, outline.SmileOf(f)), largeSurface(surface), smiles,
		symbolCurves(f, around.longest), expiries, newSection("quotes", "Quotes", quotes),
		correlationsOf(symbol, around.correlation), holders, newSection("findings", "Findings", l.findingBlocks(f.Findings)...))
	return p, nil
}

// surroundings are what a symbol's page takes from the rest of the run, as far as that got.
type surroundings struct {
	funds       []book.Fund
	correlation market.Correlation
	// longest is the years to the last maturity of the policies and of the first trades.
	longest float64
}

func surroundingsOf(run *ledger.Run) (surroundings, error) {
	if !run.Good() {
		return surroundings{}, nil
	}
	model, modelErr := stored.Model(run)
	policies, policiesErr := stored.Policies(run)
	results, resultsErr := run.Page(0, mostTrades)
	s := surroundings{correlation: model.Correlation, longest: longest(run, results, policies)}
	var fundsErr error
	if policies != nil {
		s.funds, fundsErr = stored.Funds(run)
	}
	return s, errors.Join(modelErr, policiesErr, resultsErr, fundsErr)
}

// symbolCurves draws the vols and the dividends as far as they are quoted and, if the book runs well past that, as far as it does.
func symbolCurves(f calibrate.Fit, longest float64) section {
	const wellPast = 1.5
	s := section{ID: "curves", Title: "Curves"}
	draw := func(title string, years float64) {
		vols := chart.VolCurves([]calibrate.Fit{f}, years)
		vols.Height = plotHeight
		row := plots(vols, ratePlot("Dividend yield", f.Asset.Dividend, years))
		row.Title = title
		s.add(row)
	}
	if f.LastQuoted > 0 {
		draw("To the last quote", f.LastQuoted)
	}
	if longest > wellPast*f.LastQuoted || f.LastQuoted == 0 {
		draw("To the book's longest contract", cmp.Or(longest, 1))
	}
	return s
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
	return fits.compact().lead("Forward", "ATM vol"), quotes
}

func reasons(dropped map[calibrate.Reason]int) cell {
	var parts []string
	for _, r := range slices.SortedFunc(maps.Keys(dropped), func(a, b calibrate.Reason) int { return cmp.Or(dropped[b]-dropped[a], cmp.Compare(a, b)) }) {
		parts = append(parts, fmt.Sprintf("%d %s", dropped[r], r))
	}
	return prose(strings.Join(parts, ", "))
}
