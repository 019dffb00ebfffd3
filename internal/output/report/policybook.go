package report

import (
	"slices"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/market"
)

// Policies lays out a run's policies as a whole. Failed holds the first of the rows without a price, as far as they were sought.
func Policies(run *ledger.Run, totals *policy.Summary, failed stored.PolicyList) (Page, error) {
	v := runView{Subject: Subject{Run: run}, links: links{true, run.ID}, policies: totals}
	p := subjectPage(run, "Policies", "Their value on "+longDate(run.Date), v.toJSON("policies"))
	if totals == nil || totals.Total.Priced+totals.Total.Unpriced == 0 {
		p.Sections = []section{newSection("policies", "Policies", lacking(run, "The run's book has no policies."))}
		return p, nil
	}
	findings, err := stored.Findings(run)
	all := totals.Total
	p.Actions = append(p.Actions, v.toPolicyRows("Policy by policy", "", false))
	p.Cards = []card{
		{Label: "Value of the policies", Figure: display.Money(all.Price), Detail: "standard error " + display.Error(all.StdErr)},
		{Label: "They hold", Figure: display.Money(all.Underlying), Detail: display.Money(all.Guarantee) + " guaranteed"}, rowsCard(all),
	}
	if all.Priced == 0 {
		p.Cards = p.Cards[2:]
	}
	p.Sections = []section{
		v.failedRows(failed, findings), newSection("policies", "Totals", v.policyBlocks()...), v.cashFlows(), controlTotals(run.Controls),
	}
	return p, err
}

// lacking says why a page has nothing to show: in the given words, unless the run has no prices at all.
func lacking(run *ledger.Run, words string) note {
	if !run.Good() {
		return note{Text: "The run is " + string(run.Status) + ", and has no prices.", Class: warn}
	}
	return note{Text: words}
}

func rowsCard(s policy.Subtotal) card {
	c := card{Label: "Rows priced", Figure: display.Count(s.Priced), Detail: "every row"}
	if s.Unpriced > 0 {
		c.Figure += " of " + display.Count(s.Priced+s.Unpriced)
		c.Detail, c.Class = display.Count(s.Unpriced)+" without a price, left out of the totals", bad
	}
	return c
}

func (l links) toPolicyRows(label, fund string, failed bool) cell {
	query := []string{"rows", "all"}
	if failed {
		query[1] = "failed"
	}
	if fund != "" {
		query = append(query, "fund", fund)
	}
	return l.toPage(label, "policies", query...)
}

// failedRows lists the rows, or if those are not all, each kind of fault too.
func (l links) failedRows(failed stored.PolicyList, findings []market.Finding) section {
	s := section{ID: "failed", Title: "Rows without a price", Class: bad}
	if len(failed.Results) == failed.Total {
		return s.with(l.faultTable(failed))
	}
	kinds := slices.DeleteFunc(findings, func(f market.Finding) bool { return f.Code != policy.UnpricedCode })
	return s.with(l.findingBlocks(kinds)...).with(l.faultTable(failed),
		note{Text: "In all there are " + display.Count(failed.Total) + ".", More: l.toPolicyRows("List them", "", true)})
}

func (l links) faultTable(failed stored.PolicyList) *table {
	t := newTable("", "Policy", ">Line", "Fund", "Cause")
	for _, r := range failed.Results {
		t.row(l.toResult(r), count(r.Line), text(r.Fund), prose(r.Error))
	}
	return t.compact().lead("Cause")
}

// PolicyRows lays out one page of the rows that a filter takes.
func PolicyRows(run *ledger.Run, f stored.PolicyFilter, list stored.PolicyList, at Paging) Page {
	l, title := links{true, run.ID}, "Policies"
	p := subjectPage(run, "", plural(list.Total, "row")+" on "+longDate(run.Date), l.toPage("All the policies", "policies"))
	if f.Fund != "" {
		title += " of " + f.Fund
		p.Actions = append(p.Actions, labelled("Fund "+f.Fund, l.toFund(f.Fund)))
	}
	t := l.priceTable(list.Results).compact().lead("Value")
	if f.Failed {
		title, t = title+" without a price", l.faultTable(list)
	}
	p.Title = title
	p.Actions = append(p.Actions, cell{Text: "JSON", Link: l.toJSON("policies").Link + "?" + at.Query.Encode()})
	s := newSection("rows", "Policy by policy", t, at.pager(list.Total, "rows", "rows"))
	if list.Total == 0 {
		s.add(note{Text: "There are none."})
	}
	p.Sections = []section{s}
	return p
}
