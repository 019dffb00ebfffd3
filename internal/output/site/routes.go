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
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/market"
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
	filter.Offset, filter.Limit = at.Offset, report.PageRows
	if wantsJSON(r.Request) {
		filter.Limit = r.number("limit")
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
		page: func() (report.Page, error) { return report.Runs(runs, total, open, at), nil },
	}, err
}

func (s *Site) resolve(name string) (*ledger.Run, error) {
	if !ledger.IsName(name) {
		return nil, fmt.Errorf(`the run %q: %w; name one by its id, its date or "latest"`, name, ledger.ErrNotFound)
	}
	return s.ledger.Resolve(name)
}

func (s *Site) withRun(h func(*request, *ledger.Run) (answer, error)) handler {
	return func(r *request) (answer, error) {
		run, err := s.resolve(r.PathValue("run"))
		if err != nil {
			return answer{}, err
		}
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

// search looks for runs by id or date, and for symbols and contracts in one run: by default the latest that has prices.
func (s *Site) search(r *request) (answer, error) {
	at := r.paging()
	if r.err != nil {
		return answer{}, r.err
	}
	found := report.Found{Query: strings.TrimSpace(r.query.Get("q")), Runs: []string{}, Symbols: []string{}, Contracts: []ledger.Match{}}
	run, err := s.runOrNewest(r.query.Get("run"))
	if err != nil {
		return answer{}, err
	}
	found.Run = run.ID
	if found.Query != "" {
		err = errors.Join(s.findRuns(&found), findIn(run, &found, at.Offset))
	}
	return answer{json: found, page: func() (report.Page, error) { return report.Search(found, at), nil }}, err
}

// runOrNewest returns the named run, or without a name the official run of the last date that has one.
func (s *Site) runOrNewest(name string) (*ledger.Run, error) {
	if name = strings.TrimSpace(name); name != "" {
		return s.resolve(name)
	}
	runs, _, err := s.ledger.List(ledger.Filter{Official: true, Limit: 1})
	if err != nil {
		return nil, err
	}
	if len(runs) == 0 {
		return s.resolve(ledger.Latest)
	}
	return s.resolve(runs[0].ID)
}

func (s *Site) findRuns(f *report.Found) error {
	if date, err := market.ParseDate(f.Query); err == nil {
		runs, _, err := s.ledger.List(ledger.Filter{From: date, To: date})
		for _, run := range runs {
			f.Runs = append(f.Runs, run.ID)
		}
		return err
	}
	run, err := s.resolve(f.Query)
	if errors.Is(err, ledger.ErrNotFound) {
		return nil
	} else if err == nil {
		f.Runs = append(f.Runs, run.ID)
	}
	return err
}

func findIn(run *ledger.Run, f *report.Found, offset int) error {
	model, err := stored.Model(run)
	if err != nil && !errors.Is(err, stored.ErrAbsent) {
		return err
	}
	for _, a := range model.Assets {
		if strings.Contains(strings.ToLower(a.Symbol), strings.ToLower(f.Query)) {
			f.Symbols = append(f.Symbols, a.Symbol)
		}
	}
	matches, total, err := run.Search(f.Query, offset+report.PageRows)
	if err != nil {
		return err
	}
	tagged, err := findByTag(run, f.Query)
	matches = append(matches, tagged...)
	matches = matches[min(offset, len(matches)):min(offset+report.PageRows, len(matches))]
	f.Contracts, f.Total = append(f.Contracts, matches...), total+len(tagged)
	return err
}

// findByTag returns the trades with a tag, written key=value, that holds part in any case. It leaves out those whose ids do.
func findByTag(run *ledger.Run, part string) (matches []ledger.Match, err error) {
	if run.Parts.Subtotals == "" {
		return nil, nil
	}
	holds := func(s string) bool { return strings.Contains(strings.ToLower(s), strings.ToLower(part)) }
	position := 0
	for r, err := range run.Trades() {
		if err != nil {
			return nil, err
		}
		if holds(r.Tags.String()) && !holds(r.ID) {
			matches = append(matches, ledger.Match{ID: r.ID, Position: position})
		}
		position++
	}
	return matches, nil
}
