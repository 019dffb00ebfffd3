package report

import (
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/run/risk"
	"github.com/pannier-go/pannier/internal/store/ledger"
)

// hedges is in a report whose run stored the Greeks that it takes. The site has a page for it.
func (v runView) hedges() section {
	s := section{ID: "hedge", Title: "Liabilities and hedges"}
	switch {
	case v.Hedged.Err != nil:
		s.add(waiting(v.Hedged.Err))
	case v.Hedged.Value != nil:
		s.add(v.sides(*v.Hedged.Value)...)
	}
	return s
}

func (l links) sides(h risk.Hedged) (blocks []block) {
	if h.Unpriced > 0 {
		blocks = append(blocks, note{Text: "These figures leave out " + plural(h.Unpriced, "contract") + " without a price.", Class: warn})
	}
	for _, g := range show.HedgeGrids(h) {
		blocks = append(blocks, l.grid(g, mostRows, "pannier hedge lists them.")...)
	}
	return append(append(blocks, sentences(show.HedgeNotes(h))...), l.findingBlocks(h.Findings)...)
}

// HedgePage sets a run's liabilities beside its hedges. tag is the one that was asked for, if any.
func HedgePage(run *ledger.Run, tag string, o Outcome[risk.Hedged]) Page {
	l, query := links{true, run.ID}, []string{}
	if tag != "" {
		query = []string{"tag", tag}
	}
	p := subjectPage(run, "Hedges of "+longDate(run.Date), "", l.toJSON("hedge", query...))
	s := section{ID: "hedge", Title: "Liabilities, hedges and net"}
	if o.Value == nil {
		p.Sections = []section{s.with(waiting(o.Err))}
		return p
	}
	h := *o.Value
	p.Subtitle = "All figures are in " + h.Currency + ", but for the trades' shares and notionals"
	if len(h.Trades) > 0 {
		p.Actions = append(p.Actions, l.toPage("The trades, as a book's YAML", "hedge", append(query, "format", "yaml")...))
	}
	add := func(label string, s risk.Sides) {
		if s.Hedged != nil {
			p.Cards = append(p.Cards, card{Label: label, Figure: display.Change(s.Net, 2), Detail: display.Percent(*s.Hedged, 1) + " hedged"})
		}
	}
	add("Net gain if all shares rise by 1%", h.SymbolTotal.OnePercent)
	add("Net gain if all foreign currencies rise by 1%", h.CurrencyTotal.OnePercent)
	for _, curve := range h.KeyRates {
		add("Net gain if "+curve.Currency+" rates rise by a basis point", curve.Total)
	}
	p.Sections = []section{s.with(l.sides(h)...)}
	return p
}
