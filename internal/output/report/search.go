package report

import (
	"fmt"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/store/ledger"
)

// Found is what a search found in one run.
type Found struct {
	Query string `json:"query"`
	Run   string `json:"run"`
	// Runs holds the run that the query names, or those of the date that it names.
	Runs        []string `json:"runs"`
	Symbols     []string `json:"symbols"`
	Funds       []string `json:"funds"`
	PolicyTypes []string `json:"policy_types"`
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
	for _, name := range f.Funds {
		t.row(l.toFund(name), text("fund"))
	}
	for _, name := range f.PolicyTypes {
		t.row(l.toPage(name, "policies"), text("policy type"))
	}
	found := len(t.Rows) + f.Total
	for _, m := range f.Contracts {
		t.row(l.toContract(m.ID), text("contract"), l.to("history", "/history", "trade", m.ID))
	}
	t.Narrow = true
	s := newSection("found", "Matches", form{Action: "/search", Button: "Search", Fields: []field{
		{Label: "Contract, tag, fund, type, symbol or run", Name: "q", Type: "search", Value: f.Query},
		{Label: "In the run or date", Name: "run", Value: f.Run},
	}}, t.compact(), at.pager(f.Total, "contracts", "found").orAll(l.toResults()))
	if found == 0 && f.Query != "" {
		s.add(note{Text: fmt.Sprintf("Nothing in run %s matches. A contract that has left the book is found in a run that held it.", f.Run)})
	}
	return Page{Title: "Search", Subtitle: display.Count(found) + " found in run " + f.Run, Site: true, Sections: []section{s}}
}
