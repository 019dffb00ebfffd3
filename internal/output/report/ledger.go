package report

import (
	"net/url"
	"strings"

	"github.com/pannier-go/pannier/internal/output/chart"
	"github.com/pannier-go/pannier/internal/store/audit/doubts"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
)

// Statuses are those that the list of runs can be filtered by.
var Statuses = []record.Status{record.OK, record.Partial, record.Failed, record.Interrupted, record.Running}

func dateFields(query url.Values) []field {
	return []field{{Label: "From", Name: "from", Type: "date", Value: query.Get("from")}, {Label: "To", Name: "to", Type: "date", Value: query.Get("to")}}
}

// Listing is one page of the Total runs that a filter selects.
type Listing struct {
	Runs  []ledger.Summary
	Total int
	// Official holds the official run of each date from the first of Runs to the last, whatever the filter.
	Official []ledger.Summary
	// Open are the doubts that are open today.
	Open []doubts.Open
}

// Runs lays out the home page. For a download, the listing must have every run.
func Runs(listed Listing, at Paging) Page {
	l := links{site: true}
	status := field{Label: "Status", Name: "status", Value: at.Query.Get("status"), Options: []string{""}}
	for _, s := range Statuses {
		status.Options = append(status.Options, string(s))
	}
	official := map[string]bool{}
	for _, r := range listed.Official {
		official[r.ID] = true
	}
	t := newTable("", "Run", "Date", "Status", ">Doubts", ">Total", ">Std error", ">Rows read", ">Priced", ">No price", ">Warnings",
		"Started", "Notes")
	for _, r := range listed.Runs {
		var sum, sumErr cell
		if r.Total != nil && r.Priced > 0 {
			sum, sumErr = money(*r.Total), stdErr(r.StdErr)
		}
		doubted := countIfAny(len(r.DoubtIDs))
		doubted.Class = bad
		t.row(l.toRun(r.ID), day(r.Date), statusOf(r.Status), doubted, sum, sumErr,
			countIfAny(r.RowsRead()), count(r.Priced), countIfAny(r.Unpriced), countIfAny(r.Warnings),
			cell{Text: moment(r.Started), Class: muted}, prose(notesOn(r, official[r.ID])))
	}
	pages := at.pager(listed.Total, "runs", "runs")
	pages.complete = true
	list := newSection("runs", "By date", form{Action: "/", Button: "Filter", Fields: append(dateFields(at.Query), status)},
		t.compact().lead("Status", "Total"), pages)
	if listed.Total == 0 {
		list.add(note{Text: "No run matches."})
	}
	return Page{
		Title: "Runs", Subtitle: plural(listed.Total, "run") + ", the latest date first", Site: true,
		Sections: []section{l.openDoubts(listed.Open), list, l.officialTotals(listed.Official)},
	}
}

// officialTotals draws each date's official total, and marks those that leave out some contracts.
func (l links) officialTotals(official []ledger.Summary) section {
	var totals chart.Series
	partial := chart.Series{Name: "leaves out contracts without a price", Style: chart.Rings, Color: 2}
	t := newTable("", "Date", ">Total", "Run", "Approval", ">No price")
	for _, r := range official {
		if r.Total == nil || r.Priced == 0 {
			continue
		}
		totals.X, totals.Y = append(totals.X, float64(r.Date)), append(totals.Y, *r.Total)
		if r.Unpriced > 0 {
			partial.X, partial.Y = append(partial.X, float64(r.Date)), append(partial.Y, *r.Total)
		}
		t.row(day(r.Date), money(*r.Total), l.toRun(r.ID), text(approval(r)), countIfAny(r.Unpriced))
	}
	if len(totals.X) < 2 {
		return section{}
	}
	plot := overTime("Each date's official total", chart.Linear, totals)
	if len(partial.X) > 0 {
		plot.Series = append(plot.Series, partial)
	}
	t.Narrow = true
	key := note{Text: "A date's official run is the approved one, or else its last with prices.", Class: muted}
	return newSection("totals", "Total value", plots(plot), key, folded{"As a table", t.compact()})
}

func notesOn(r ledger.Summary, official bool) string {
	var notes []string
	if official {
		notes = append(notes, "official")
	}
	if r.Approved {
		notes = append(notes, "approved")
	}
	if r.Synthetic {
		notes = append(notes, "synthetic")
	}
	if r.RerunOf != "" {
		notes = append(notes, "rerun of "+r.RerunOf+": "+brief(r.Reason))
	}
	if r.Cause != "" {
		notes = append(notes, brief(r.Cause))
	}
	return strings.Join(notes, "; ")
}

// brief cuts a text to what fits a cell.
func brief(s string) string {
	const most = 240
	if runes := []rune(s); len(runes) > most {
		return string(runes[:most]) + "…"
	}
	return s
}

// Problem lays out why a request was not answered.
func Problem(title, message string) Page {
	return Page{Title: title, Site: true, Sections: []section{newSection("problem", "What happened", note{Text: message, More: cell{Text: "See all runs.", Link: "/"}})}}
}
