package report

import (
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/chart"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/store/audit/history"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/policy"
)

// FundView is all that the site tells of a fund.
type FundView struct {
	stored.Fund
	// History holds its policies' totals in the official runs up to this one's date.
	History []history.FundTotal `json:"history"`
	// Summary is that of all the run's policies, or nil, and First holds the first few of the fund's.
	Summary *policy.Summary   `json:"-"`
	First   stored.PolicyList `json:"-"`
}

// Fund lays out one fund in a run.
func Fund(run *ledger.Run, f FundView) (Page, error) {
	l, name := links{true, run.ID}, f.Terms.Name
	terms, err := keysOf(f.Terms, "name", "start", "rebalance", "fee", "dividends")
	if err != nil {
		return Page{}, err
	}
	terms = slices.DeleteFunc(terms, func(f fact) bool { return f.Name == "weights" }) // they have a table
	if f.LastRebalanced > f.Terms.Start {
		terms.add("last rebalanced", day(f.LastRebalanced))
	}
	terms.add("next rebalanced", day(f.NextRebalanced))
	p := subjectPage(run, name, "A fund of the book on "+longDate(run.Date), l.toJSON("fund", "name", name))
	p.Cards = fundCards(f.Fund)
	attention := newSection("attention", "Needs attention")
	if f.Error != "" {
		attention.add(note{Text: "It cannot be followed to this date: " + f.Error, Class: bad})
	}
	var value chart.Series
	for _, point := range f.Values {
		value.Add(float64(point.Date), point.Value)
	}
	growth := section{ID: "value", Title: "Value"}
	if len(f.Values) > 0 {
		growth.add(plots(overTime(fmt.Sprintf("A holding of 100 on %s, after the fee", f.Values[0].Date), chart.Linear, value)))
	}
	p.Sections = []section{
		attention, section{ID: "terms", Title: "Terms", Half: true}.with(terms),
		section{ID: "weights", Title: "Weights", Half: true}.with(l.fundWeights(f.Fund)), growth,
		l.fundPolicies(f), l.fundHistory(name, f.History), newSection("findings", "Findings", l.findingBlocks(f.Findings)...),
	}
	return p, nil
}

func fundCards(f stored.Fund) (cards []card) {
	if s := f.Policies; s != nil && s.Priced+s.Unpriced > 0 {
		value := card{Label: "Value of its policies", Figure: display.Money(s.Price), Detail: "standard error " + display.Error(s.StdErr)}
		if s.Priced == 0 {
			value.Figure, value.Detail = "none", "no row has a price"
		}
		holdings := card{Label: "They hold", Figure: display.Money(s.Underlying), Detail: display.Money(s.Guarantee) + " guaranteed"}
		cards = []card{value, holdings, rowsCard(*s)}
	}
	if n := len(f.Values); n > 1 {
		growth := display.Change(f.Values[n-1].Value-100, 2) + "%"
		cards = append(cards, card{Label: "Return after the fee", Figure: growth, Detail: "since " + f.Values[0].Date.String()})
	}
	return cards
}

func (l links) fundWeights(f stored.Fund) *table {
	t := newTable("", "Symbol", ">Target", ">Weight today", ">Drift, points", "")
	for _, w := range f.Weights {
		t.row(l.toSymbol(w.Symbol), percent(w.Target, 2), percent(w.Current, 2), text(display.Change(100*(w.Current-w.Target), 2)),
			barOf(w.Current-w.Target))
	}
	if f.Weights == nil {
		for _, symbol := range f.Terms.Weights.Symbols() {
			t.row(text(symbol), percent(f.Terms.Weights[symbol], 2))
		}
	}
	return t.scaleBars().compact()
}

func (l links) fundPolicies(f FundView) section {
	s := section{ID: "policies", Title: "Its policies"}
	if f.First.Total == 0 {
		return s.with(note{Text: "No row of policies names it in the column fund."})
	}
	own := *f.Summary
	own.Total = *f.Policies
	s.add(signKey(own))
	if own.Total.Parts != nil {
		s.add(l.grid(show.TotalParts(own), mostRows, "")...)
		s.add(note{Class: muted, Text: "A policy that holds several funds counts, with all of them, under the one in its column fund."})
	}
	rows := l.priceTable(f.First.Results)
	rows.Caption = "Policy by policy"
	s.add(rows.compact().lead("Value"))
	if len(f.First.Results) < f.First.Total {
		s.add(note{Text: "It has " + plural(f.First.Total, "row") + ".", More: l.toPolicyRows("List them", f.Terms.Name, false)})
	}
	if n := f.Policies.Unpriced; n > 0 {
		s.add(note{Text: "Without a price: " + plural(n, "row") + ".", Class: bad, More: l.toPolicyRows("List those", f.Terms.Name, true)})
	}
	return s
}

func (l links) fundHistory(name string, points []history.FundTotal) section {
	if len(points) < 2 {
		return section{}
	}
	t := newTable("", "Date", "Run", ">Value", ">Holdings", ">Rows priced", ">No price", "Approval")
	var value, holdings chart.Series
	for _, p := range slices.Backward(points) {
		if p.Unpriced == 0 { // else the sum is not of the whole
			value.Add(float64(p.Date), p.Value)
			holdings.Add(float64(p.Date), p.Holdings)
		}
		t.row(day(p.Date), labelled(p.Run, links{true, p.Run}.toFund(name)), money(p.Value), money(p.Holdings), count(p.Priced),
			countIfAny(p.Unpriced), approvalOf(p.Source))
	}
	drawn := []chart.Plot{overTime("Value of its policies", chart.Linear, value), overTime("What they hold", chart.Linear, holdings)}
	drawn[0].Width, drawn[1].Width = 0, 0
	return newSection("history", "Its policies over time", plots(drawn...),
		folded{plural(len(points), "official run"), t.compact().lead("Value")})
}

// fundsHolding lists the funds that hold a symbol.
func (l links) fundsHolding(symbol string, funds []book.Fund) section {
	t := newTable("", "Fund", ">Target weight")
	for _, f := range funds {
		if weight, ok := f.Weights[symbol]; ok {
			t.row(l.toFund(f.Name), percent(weight, 2))
		}
	}
	t.Narrow = true
	return section{ID: "funds", Title: "Funds that hold it", Half: true}.with(t)
}
