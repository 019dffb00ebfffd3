package site

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/pannier-go/pannier/internal/output/report"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/store/audit/doubts"
	"github.com/pannier-go/pannier/internal/store/audit/events"
	"github.com/pannier-go/pannier/internal/store/audit/history"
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

func (s *Site) contract(r *request, run *ledger.Run) (answer, error) {
	p, err := stored.ProvenanceOf(run, r.query.Get("id"))
	return answer{json: p, page: func() (report.Page, error) { return report.Contract(run, p) }}, err
}

func (s *Site) events(r *request, run *ledger.Run) (answer, error) {
	f := events.Filter{Days: cmp.Or(r.number("days"), events.DefaultDays), Trades: r.values("trade"), Tags: r.values("tag")}
	if r.query.Get("all") == "true" {
		f.Days = 0
	}
	switch {
	case r.err != nil:
		return answer{}, r.err
	case !run.Good():
		return answer{}, invalid("run %s is %s, and has no trades to list", run.ID, run.Status)
	}
	listing, err := events.Of(r.Context(), run, f)
	return answer{json: listing, page: func() (report.Page, error) { return report.Events(run, listing, f), nil }}, err
}

func (s *Site) symbol(r *request, run *ledger.Run) (answer, error) {
	expiry := r.number("expiry")
	return answer{page: func() (report.Page, error) { return report.Symbol(run, r.query.Get("symbol"), expiry) }}, r.err
}

func (s *Site) history(r *request) (answer, error) {
	id, symbol, filter, at := r.query.Get("trade"), r.query.Get("symbol"), r.filter(), r.paging()
	filter.Official = true
	switch {
	case r.err != nil:
		return answer{}, r.err
	case (id == "") == (symbol == ""):
		return answer{}, invalid("a history is of one thing: give either trade=ID or symbol=SYMBOL")
	case id != "":
		points, err := history.Prices(r.Context(), s.ledger, filter, id)
		return historyOf(id, points, at, report.PriceHistory, err)
	}
	points, err := history.Vols(r.Context(), s.ledger, filter, symbol, 1)
	return historyOf(symbol, points, at, report.VolHistory, err)
}

func historyOf[T any](name string, points []T, at report.Paging, page func(string, []T, report.Paging) report.Page, err error) (answer, error) {
	if err == nil && len(points) == 0 {
		err = fmt.Errorf("%q in the official runs of these dates: %w", name, ledger.ErrNotFound)
	}
	return answer{json: points, page: func() (report.Page, error) { return page(name, points, at), nil }}, err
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
