package report

import (
	"strconv"

	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/store/audit/marks"
	"github.com/pannier-go/pannier/internal/store/ledger"
)

// comparisons lists a run's stored comparisons with marks, each with a link to its page.
func (l links) comparisons(all []*marks.Comparison) section {
	g := show.MarksList(all)
	t := newTable("", g.Headings...)
	for i, cells := range l.cells(g, len(all)) {
		cells[0] = l.toPage(cells[0].Text, "marks", "number", cells[0].Text)
		if !all[i].Passed {
			cells[1].Class = bad
		}
		t.row(cells...)
	}
	return newSection("marks", "Comparisons with marks", t.lead("Outcome"))
}

// Marks lays out one of a run's stored comparisons, which is nil if it has none, and lists them all.
func Marks(run *ledger.Run, all []*marks.Comparison, c *marks.Comparison) Page {
	l := links{true, run.ID}
	p := subjectPage(run, "Marks of "+longDate(run.Date), "")
	if c == nil {
		none := note{Text: "This run has no stored comparison. Make one with pannier marks " + run.ID + " FILE."}
		p.Sections = []section{newSection("marks", "Comparisons with marks", none)}
		return p
	}
	number := strconv.Itoa(c.Number)
	p.Subtitle = "Comparison " + number + ", against " + c.Source
	p.Actions = append(p.Actions, l.toJSON("marks", "number", number),
		l.toPage("Every row as CSV", "marks", "number", number, "format", "csv"),
		l.toPage("Every row as xlsx", "marks", "number", number, "format", "xlsx"))
	verdict := note{Text: show.MarksVerdict(c) + ".", Class: bad}
	if c.Passed {
		verdict.Class = good
	}
	s := newSection("comparison", "The comparison", verdict).with(sentences(show.MarksTerms(c))...).with(l.findingBlocks(c.Findings)...)
	for _, g := range show.MarksTables(c) {
		s.add(l.grid(g, len(g.Rows), "")...)
		s.add(cutShort(len(g.Rows), g.Whole, "rows", "The links at the top give them all."))
	}
	p.Sections = []section{s, l.comparisons(all)}
	return p
}
