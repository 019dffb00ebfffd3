package report

import (
	"math"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/output/chart"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/policy"
)

func (v runView) policyTotals() section {
	if p := v.policies; p == nil || p.Total.Priced+p.Total.Unpriced == 0 {
		return section{}
	}
	return newSection("policies", "Policies", v.policyBlocks()...).
		with(v.more("The policies have a page of their own, with any rows that failed.", v.toPage("Open it", "policies")))
}

func signKey(s policy.Summary) note { return note{Text: strings.Join(show.SignKey(s), " ")} }

// policyBlocks gives the policies' totals, in all and by each grouping.
func (v runView) policyBlocks() []block {
	const rest = "pannier export lists them."
	p := v.policies
	s := section{}.with(signKey(*p))
	checked := "Priced again by simulation"
	if p.Total.Parts != nil {
		checked = "Plain puts priced again by simulation"
		s.add(v.grid(show.TotalParts(*p), mostRows, rest)...)
	}
	groupings := show.Groupings(*p)
	for _, g := range first(groupings, mostKeys) {
		if p.Total.Parts == nil {
			s.add(v.byGrouping(g, p.Total), cutShort(mostRows, len(g.Subtotals), "rows", rest))
			continue
		}
		s.add(v.grid(g.Parts(p.Total), mostRows, rest)...)
		s.add(v.fold(g.Exposure(p.Total))...)
	}
	s.add(cutShort(mostKeys, len(groupings), "groupings", rest))
	var how facts
	for _, m := range p.Methods {
		how.add(plural(m.Rows, "row"), text(m.Method))
	}
	how.add(checked, text(show.Agreement(*p, false)))
	how.add("Projected again path by path", text(show.Agreement(*p, true)))
	s.add(how, note{Text: show.Accuracy(*p)})
	if !v.site {
		s.add(note{Text: "Policies are not listed one by one. pannier show --trade, pannier export and pannier serve find any of them.",
			Class: muted})
	}
	return s.Blocks
}

// byGrouping is the table of a book without types.
func (l links) byGrouping(g show.Grouping, total policy.Subtotal) *table {
	t := newTable("By "+g.By, g.Heading, ">Rows priced", ">No price", ">Holdings", ">Guaranteed", ">Value", ">Std error", "")
	cells := func(name string, s policy.Subtotal) []cell {
		if s.Priced == 0 && s.Unpriced > 0 {
			return []cell{text(name), count(0), count(s.Unpriced)}
		}
		return []cell{
			text(name), count(s.Priced), countIfAny(s.Unpriced), money(s.Underlying), money(s.Guarantee),
			money(s.Price), stdErr(s.StdErr), barOf(s.Price),
		}
	}
	for _, s := range first(g.Subtotals, mostRows) {
		row := cells(g.Name(s), s)
		if g.Heading == show.FundColumn {
			row[0] = l.toFund(s.Fund)
		}
		t.row(row...)
	}
	t.foot(first(cells("All", total), len(t.Head)-1)...)
	return t.scaleBars().compact().lead("Value")
}

func (v runView) cashFlows() section {
	if v.policies == nil || len(v.policies.CashFlows) == 0 {
		return section{}
	}
	var years, inForce []float64
	var flows [len(show.SplitNames)][]float64
	largest := 0.0
	for _, c := range v.policies.CashFlows {
		years, inForce = append(years, float64(c.Year)), append(inForce, c.InForce.Value)
		for k, f := range show.SplitOfFlows(c.Amounts) {
			flows[k], largest = append(flows[k], f.Value), max(largest, math.Abs(f.Value))
		}
	}
	unit, words := show.ScaleOf(largest)
	cash := chart.Plot{Title: "Expected cash flows by year" + words, Height: plotHeight}
	for k, name := range show.SplitNames {
		for i := range flows[k] {
			flows[k][i] /= unit
		}
		cash.Series = append(cash.Series, chart.Series{Name: name, Style: chart.Marked, X: years, Y: flows[k]})
	}
	left := chart.Plot{Title: "Policies in force at the year's end", Height: plotHeight}
	left.Series = []chart.Series{{Style: chart.Marked, X: years, Y: inForce}}
	amounts, presentValues := show.CashFlows(*v.policies)
	return newSection("cash-flows", "Cash flows", plots(cash, left)).with(v.grid(amounts, mostRows, "")...).with(v.fold(presentValues)...)
}

func factsOf(listed show.Facts) (f facts) {
	for _, fact := range listed.List {
		f.add(fact.Name, text(fact.Text))
	}
	return f
}

// policySections lays out a policy's type, its past, its parts and its projection.
func (l links) policySections(p stored.Provenance) []section {
	_, kind := show.PolicyTerms(p)
	done, standing := show.PolicyPast(p)
	parts := show.PolicyParts(p)
	past, split := section{ID: "past", Title: standing.Title, Half: true}, section{ID: "parts", Title: parts.Title, Half: true}
	standing.Title, parts.Title = "", ""
	past.add(l.long(standing)...)
	if len(done.List) > 0 {
		past.add(note{Text: done.Title + ":"}, factsOf(done))
	}
	kinds := factsOf(kind)
	for _, f := range p.Policy.Funds {
		if i := slices.IndexFunc(kinds, func(k fact) bool { return k.Name == show.FundFact(f.Name) }); i >= 0 {
			kinds[i].Value.Link = l.toFund(f.Name).Link
		}
	}
	return []section{split.with(l.long(parts)...), past, newSection("type", kind.Title, kinds), l.projection(p)}
}

func (l links) projection(p stored.Provenance) section {
	byYear := show.Projection(p, true)
	if len(byYear.Rows) == 0 {
		return section{}
	}
	var days, account, guarantee, onDeath, inForce []float64
	for _, e := range p.Policy.Projection.Events {
		if e.InForce > 0 { // the amounts are means over those in force
			days, inForce, account = append(days, float64(e.Date)), append(inForce, e.InForce), append(account, e.Account)
			guarantee, onDeath = append(guarantee, e.Guarantee), append(onDeath, e.DeathGuarantee)
		}
	}
	dates := chart.Axis{Scale: chart.Dates}
	amounts := chart.Plot{Title: "Mean amounts, while it is in force", X: dates, Height: plotHeight}
	amounts.Series = []chart.Series{{Name: "Account", X: days, Y: account}}
	if p.Policy.Terms.Guarantee != nil {
		amounts.Series = append(amounts.Series, chart.Series{Name: "Guarantee at maturity", X: days, Y: guarantee})
	}
	if p.Policy.Terms.DeathGuarantee != nil {
		amounts.Series = append(amounts.Series, chart.Series{Name: "Guarantee on death", Style: chart.Dashed, X: days, Y: onDeath})
	}
	chance := chart.Plot{Title: "Chance that it is in force", X: dates, Y: chart.Axis{Scale: chart.Percent}, Height: plotHeight}
	chance.Series = []chart.Series{{X: days, Y: inForce}}
	s := newSection("projection", "Projection", plots(amounts, chance)).with(l.grid(byYear, mostRows, "")...)
	return s.with(l.fold(show.Projection(p, false))...).with(note{Text: strings.Join(show.ProjectionKey, " "), Class: muted})
}
