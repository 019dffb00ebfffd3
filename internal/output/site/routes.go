package site

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/pannier-go/pannier/internal/output/report"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/store/audit/doubts"
	"github.com/pannier-go/pannier/internal/store/ledger"
)

// mostResults bounds one page of results that the API holds in memory.
const mostResults = 10_000

type runsJSON struct {
	Runs  []ledger.Summary `json:"runs"`
	Total int              `json:"total"`
	// Doubts are those open today, whatever the filter.
	Doubts []doubts.Open `json:"doubts,omitempty"`
}

func (s *Site) runs(r *request) (answer, error) {
	filter, at := r.filter(), r.paging()
	switch {
	case wantsJSON(r.Request):
		filter.Offset, filter.Limit = at.Offset, r.number("limit")
	case r.download() == "":
		filter.Offset, filter.Limit = at.Offset, report.PageRows
	}
	if r.err != nil {
		return answer{}, r.err
	}
	runs, total, err := s.ledger.ListInFull(r.Context(), filter)
	if err != nil {
		return answer{}, err
	}
	open, _, err := doubts.Current(s.ledger)
	if errors.Is(err, ledger.ErrDamaged) {
		err = nil // the run's own page says so, and the list must still lead to the others
	}
	return answer{
		json: runsJSON{append([]ledger.Summary{}, runs...), total, open},
		page: func() (report.Page, error) {
			return s.home(r, report.Listing{Runs: runs, Total: total, Open: open}, at)
		},
	}, err
}

func (s *Site) home(r *request, listed report.Listing, at report.Paging) (report.Page, error) {
	latest, err := s.newest()
	if err == nil {
		r.latest = &latest
	} else if !errors.Is(err, ledger.ErrNotFound) {
		return report.Page{}, err
	}
	if n := len(listed.Runs); n > 0 {
		listed.Official, _, err = s.ledger.List(ledger.Filter{From: listed.Runs[n-1].Date, To: listed.Runs[0].Date, Official: true})
		return report.Runs(listed, at), err
	}
	return report.Runs(listed, at), nil
}

func (s *Site) newest() (report.Latest, error) {
	return report.LatestOf(s.ledger, s.options.Timetable, s.now())
}

func (s *Site) latest(*request) (answer, error) {
	latest, err := s.newest()
	return answer{json: latest}, err
}

// resolve reads the run that a name selects. To a program, "latest" is the command line's; to a reader, the newest date's run.
func (s *Site) resolve(r *request, name string) (*ledger.Run, error) {
	if !ledger.IsName(name) {
		return nil, fmt.Errorf(`the run %q: %w; name one by its id, its date or "latest"`, name, ledger.ErrNotFound)
	}
	if name == ledger.Latest && !wantsJSON(r.Request) {
		latest, err := s.newest()
		if err != nil {
			return nil, err
		}
		r.latest, name = &latest, latest.Run.ID
	}
	return s.ledger.Resolve(name)
}

// withRun serves one of a run's pages. The frame gives it the run's standing and menu.
func (s *Site) withRun(h func(*request, *ledger.Run) (answer, error)) handler {
	return func(r *request) (answer, error) {
		name := r.PathValue("run")
		run, err := s.resolve(r, name)
		if err != nil {
			return answer{}, err
		}
		r.runs, r.address.Path = []*ledger.Run{run}, strings.Replace(r.address.Path, "/runs/"+name, "/runs/"+run.ID, 1)
		return h(r, run)
	}
}

func (s *Site) runJSON(r *request, run *ledger.Run) (answer, error) {
	offset, limit := r.number("offset"), r.number("limit")
	if limit > mostResults {
		r.refuse("limit", fmt.Sprintf("at most %d: leave it out to stream every result", mostResults))
	}
	if r.err != nil {
		return answer{}, r.err
	}
	v, err := show.InFull(run)
	if err == nil {
		err = v.GroupBy(run, r.by())
	}
	if err != nil || offset+limit == 0 {
		return answer{stream: v.JSON}, err
	}
	results, err := run.Page(min(offset, run.Count()), cmp.Or(limit, mostResults))
	v.Results = show.Listed(results)
	return answer{stream: v.JSON}, err
}

// runOrNewest returns the named run, or without a name the official run of the last date that has one.
func (s *Site) runOrNewest(r *request, name string) (*ledger.Run, error) {
	if name = strings.TrimSpace(name); name != "" {
		return s.resolve(r, name)
	}
	runs, _, err := s.ledger.List(ledger.Filter{Official: true, Limit: 1})
	if err != nil {
		return nil, err
	}
	if len(runs) == 0 {
		return s.resolve(r, ledger.Latest)
	}
	return s.resolve(r, runs[0].ID)
}
