package report

import (
	"cmp"
	"fmt"
	"net/url"
	"strings"

	"github.com/pannier-go/pannier/internal/base/display"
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

// Runs lays out one page of the total runs that a filter selects, under the doubts that are open today.
func Runs(runs []ledger.Summary, total int, open []doubts.Open, at Paging) Page {
	l := links{site: true}
	status := field{Label: "Status", Name: "status", Value: at.Query.Get("status"), Options: []string{""}}
	for _, s := range Statuses {
		status.Options = append(status.Options, string(s))
	}
	t := newTable("", "Run", "Date", "Status", ">Doubts", ">Total", ">Std error", ">Rows read", ">Priced", ">No price", ">Warnings",
		"Started", "Notes")
	totals := chart.Series{Style: chart.Marked}
	for _, r := range runs {
		var sum, sumErr cell
		if r.Total != nil && r.Priced > 0 {
			sum, sumErr = money(*r.Total), stdErr(r.StdErr)
			if last := len(totals.X) - 1; r.Unpriced == 0 && (last < 0 || totals.X[last] != float64(r.Date)) {
				totals.X, totals.Y = append(totals.X, float64(r.Date)), append(totals.Y, *r.Total)
			}
		}
		doubted := countIfAny(len(r.DoubtIDs))
		doubted.Class = bad
		t.row(l.toRun(r.ID), day(r.Date), statusOf(r.Status), doubted, sum, sumErr,
			countIfAny(r.RowsRead()), count(r.Priced), countIfAny(r.Unpriced), countIfAny(r.Warnings),
			cell{Text: moment(r.Started), Class: muted}, prose(notesOn(r)))
	}
	list := newSection("runs", "By date", form{Action: "/", Button: "Filter", Fields: append(dateFields(at.Query), status)}, t.compact(), at.pager(total, "runs", "runs"))
	if total == 0 {
		list.add(note{Text: "No run matches."})
	}
	p := Page{Title: "Runs", Subtitle: plural(total, "run") + ", the latest date first", Site: true}
	p.Sections = []section{l.openDoubts(open), list}
	if len(totals.X) > 1 {
		p.Sections = append(p.Sections, newSection("totals", "Total value", plots(overTime("Each listed date's last run that priced the whole book", chart.Linear, totals))))
	}
	return p
}

func notesOn(r ledger.Summary) string {
	var notes []string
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

// Found is what a search found in one run.
type Found struct {
	Query string `json:"query"`
	Run   string `json:"run"`
	// Runs holds the run that the query names, or those of the date that it names.
	Runs    []string `json:"runs"`
	Symbols []string `json:"symbols"`
	// Contracts holds one page of the Total whose ids match, and then those whose tags do.
	Contracts []ledger.Match `json:"contracts"`
	Total     int            `json:"total"`
}

// Search lays out what a search found.
func Search(f Found, at Paging) Page {
	l := links{true, f.Run}
	t := newTable("", "Name", "Kind", "Over time")
	for _, id := range f.Runs {
		t.row(l.toRun(id), text("run"))
	}
	for _, s := range f.Symbols {
		t.row(l.toSymbol(s), text("symbol"), l.to("history", "/history", "symbol", s))
	}
	for _, m := range f.Contracts {
		t.row(l.toContract(m.ID), text("contract"), l.to("history", "/history", "trade", m.ID))
	}
	t.Narrow = true
	s := newSection("found", "Matches", form{Action: "/search", Button: "Search", Fields: []field{
		{Label: "Contract, tag, symbol, run or date", Name: "q", Type: "search", Value: f.Query}, {Label: "In the run or date", Name: "run", Value: f.Run},
	}}, t, at.pager(f.Total, "contracts", "found"))
	if len(t.Rows) == 0 && f.Query != "" {
		s.add(note{Text: fmt.Sprintf("Nothing in run %s matches. A contract that has left the book is found in a run that held it.", cmp.Or(f.Run, "latest"))})
	}
	return Page{Title: "Search", Subtitle: display.Count(len(f.Runs)+len(f.Symbols)+f.Total) + " found", Site: true, Sections: []section{s}}
}

// Problem lays out why a request was not answered.
func Problem(title, message string) Page {
	return Page{Title: title, Site: true, Sections: []section{newSection("problem", "What happened", note{Text: message, More: cell{Text: "See all runs.", Link: "/"}})}}
}
