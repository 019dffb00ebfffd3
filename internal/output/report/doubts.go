package report

import (
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/store/audit/doubts"
	"github.com/pannier-go/pannier/internal/store/record"
)

// openDoubts lists doubts with their ids and ages, and how to resolve them.
func (l links) openDoubts(open []doubts.Open) section {
	s := section{ID: "doubts", Title: "Open doubts", Class: bad}
	if len(open) == 0 {
		return s
	}
	var list doubtList
	for _, d := range first(open, mostFindings) {
		item := doubtItem{ID: d.ID, Age: show.Age(d), Message: d.String()}
		if d.Acknowledged != nil {
			item.Acknowledged = "Acknowledged " + show.Signed(*d.Acknowledged) + ". The next run closes it."
		}
		if d.Run != l.run {
			item.Run = labelled("run "+d.Run, l.toRun(d.Run))
		}
		list = append(list, item)
	}
	var remedies facts
	for _, r := range show.Remedies(open) {
		remedies.add(r.When, text(r.Do))
	}
	page := l.toPage("Open it", "doubts")
	if l.run == "" {
		page = l.to("Open it", "/doubts")
	}
	return s.with(list, cutShort(len(list), len(open), "doubts", "pannier doubts lists them."), remedies,
		l.more("Each has its own commands on the page of doubts.", page))
}

// doubtList is a block of doubts.
type doubtList []doubtItem

type doubtItem struct {
	ID, Age, Message, Acknowledged string
	// Run leads to the run that has the doubt, unless the page is that run's.
	Run cell
}

func (d doubtList) Kind() string { return kind("doubts", len(d)) }

// controlTotals accounts for the rows of the book and of its policies.
func controlTotals(controls []record.Control) section {
	t := newTable("", "File", ">Rows read", ">Skipped", "Sums")
	for _, c := range controls {
		t.row(text(show.SheetName(c)), count(c.Read), count(c.Skipped), prose(show.Sums(c)))
	}
	return newSection("controls", "Control totals", t.compact())
}
