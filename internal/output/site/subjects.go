package site

import (
	"cmp"
	"fmt"

	"github.com/pannier-go/pannier/internal/output/report"
	"github.com/pannier-go/pannier/internal/store/audit/events"
	"github.com/pannier-go/pannier/internal/store/audit/history"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/stored"
)

// subjectHandlers are those of the pages that show one subject from what is stored, and revalue nothing.
func (s *Site) subjectHandlers() map[string]handler {
	return map[string]handler{
		"/runs/{run}/contract": s.withRun(s.contract), "/api/runs/{run}/contract": s.withRun(s.contract),
		"/runs/{run}/events": s.withRun(s.events), "/api/runs/{run}/events": s.withRun(s.events),
		"/runs/{run}/symbol": s.withRun(s.symbol),
		"/history":           s.history, "/api/history": s.history,
	}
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
