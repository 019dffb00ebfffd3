package report

import (
	"strconv"

	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
)

// subjectPage starts the site's page of one subject in a run.
func subjectPage(run *ledger.Run, title, subtitle string, actions ...cell) Page {
	l := links{true, run.ID}
	return Page{
		Title: title, Subtitle: subtitle, Site: true, Badges: ownBadges(run),
		Actions: append([]cell{labelled("Run "+run.ID, l.toRun(run.ID))}, actions...),
	}
}

// toPage leads to one of the run's pages, such as "policies".
func (l links) toPage(label, page string, pairs ...string) cell {
	return l.to(label, "/runs/"+l.run+"/"+page, pairs...)
}

func (l links) toJSON(page string, pairs ...string) cell {
	return l.to("JSON", "/api/runs/"+l.run+"/"+page, pairs...)
}

func (l links) toFund(name string) cell {
	if name == "" {
		return cell{}
	}
	return l.toPage(name, "fund", "name", name)
}

// toRow leads to the policy with an id on a line or, if that is 0, to the first contract with that id.
func (l links) toRow(label, id string, line int) cell {
	if line == 0 {
		return labelled(label, l.toContract(id))
	}
	return l.toPage(label, "contract", "id", id, "line", strconv.Itoa(line))
}

// toResult leads to a contract. A policy without a price may have the id of another, so its line goes with it.
func (l links) toResult(r record.Result) cell {
	if r.Valuation != nil {
		return l.toContract(r.ID)
	}
	return l.toRow(r.ID, r.ID, r.Line)
}

// more is a paragraph that leads to another page of the site. A report has none.
func (l links) more(words string, to cell) note {
	if !l.site {
		return note{}
	}
	return note{Text: words, More: to}
}
