package site

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/pannier-go/pannier/internal/output/report"
	"github.com/pannier-go/pannier/internal/store/audit/doubts"
	"github.com/pannier-go/pannier/internal/store/audit/events"
	"github.com/pannier-go/pannier/internal/store/audit/history"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/policy"
)

// subjectHandlers are those of the pages that show one subject from what is stored, and revalue nothing.
func (s *Site) subjectHandlers() map[string]handler {
	return map[string]handler{
		"/runs/{run}/contract": s.withRun(s.contract), "/api/runs/{run}/contract": s.withRun(s.contract),
		"/runs/{run}/events": s.withRun(s.events), "/api/runs/{run}/events": s.withRun(s.events),
		"/runs/{run}/fund": s.withRun(s.fund), "/api/runs/{run}/fund": s.withRun(s.fund),
		"/runs/{run}/surfaces": s.withRun(s.surfaces), "/api/runs/{run}/surfaces": s.withRun(s.surfaces),
		"/runs/{run}/policies": s.withRun(s.policies), "/api/runs/{run}/policies": s.withRun(s.policies),
		"/runs/{run}/doubts": s.withRun(s.doubtsOf), "/api/runs/{run}/doubts": s.withRun(s.doubtsOf),
		"/runs/{run}/symbol": s.withRun(s.symbol), "/api/runs/{run}/life": s.withRun(s.life),
		"/history": s.history, "/api/history": s.history,
		"/doubts": s.doubts, "/api/doubts": s.doubts,
	}
}

func traced(r *request, run *ledger.Run) (stored.Provenance, error) {
	line := r.number("line")
	if r.err != nil {
		return stored.Provenance{}, r.err
	}
	return stored.ProvenanceAt(run, r.query.Get("id"), line)
}

func (s *Site) contract(r *request, run *ledger.Run) (answer, error) {
	p, err := traced(r, run)
	return answer{json: p, page: func() (report.Page, error) { return report.Contract(run, p) }}, err
}

func (s *Site) life(r *request, run *ledger.Run) (answer, error) {
	p, err := traced(r, run)
	if err != nil {
		return answer{}, err
	}
	life, err := events.LifeOf(run, p)
	if life == nil && err == nil {
		err = invalid("%s has no levels to follow, or run %s could not settle its past: see its contract's page", p.Result.ID, run.ID)
	}
	return answer{json: life}, err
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

func (s *Site) surfaces(r *request, run *ledger.Run) (answer, error) {
	at := r.paging()
	if r.err != nil {
		return answer{}, r.err
	}
	list, err := report.SurfacesOf(run)
	return answer{json: list, page: func() (report.Page, error) { return report.Surfaces(run, list, at), nil }}, err
}

const (
	// glanceRows is how many policies a page searches unasked, and fewPolicies how many it then lists.
	glanceRows, fewPolicies = 4000, 20
	// fundDates is how many dates a fund's policies are followed back: a year's.
	fundDates = 260
)

func (s *Site) fund(r *request, run *ledger.Run) (answer, error) {
	var v report.FundView
	var err error
	if v.Fund, err = stored.FundOf(run, r.query.Get("name")); err != nil {
		return answer{}, err
	}
	v.History, err = history.FundTotals(r.Context(), s.ledger, ledger.Filter{To: run.Date, Official: true, Limit: fundDates}, v.Terms.Name)
	page := func() (_ report.Page, err error) {
		if v.Summary, err = stored.Policies(run); err == nil && v.Summary != nil {
			glance := stored.PolicyFilter{Fund: v.Terms.Name, Within: glanceRows}
			v.First, err = stored.ListPolicies(r.Context(), run, v.Summary, glance, 0, fewPolicies)
		}
		if err != nil {
			return report.Page{}, err
		}
		return report.Fund(run, v)
	}
	return answer{json: v, page: page}, err
}

// PoliciesJSON is the totals of a run's policies, or the rows that were asked for.
type PoliciesJSON struct {
	Run string `json:"run"`
	// Policies is nil if the run has none.
	Policies *policy.Summary `json:"policies,omitempty"`
	*stored.PolicyList
}

func (s *Site) policies(r *request, run *ledger.Run) (answer, error) {
	rows, at := r.query.Get("rows"), r.paging()
	filter := stored.PolicyFilter{Fund: r.query.Get("fund"), Failed: rows == "failed"}
	if rows != "" && rows != "all" && !filter.Failed {
		r.refuse("rows", "all or failed")
	}
	totals, err := stored.Policies(run)
	if err := cmp.Or(r.err, err); err != nil {
		return answer{}, err
	}
	if rows == "" && filter.Fund == "" {
		return answer{json: PoliciesJSON{Run: run.ID, Policies: totals}, page: func() (report.Page, error) {
			glance := stored.PolicyFilter{Failed: true, Within: glanceRows}
			failed, err := stored.ListPolicies(r.Context(), run, totals, glance, 0, fewPolicies)
			page, pageErr := report.Policies(run, totals, failed)
			return page, errors.Join(err, pageErr)
		}}, nil
	}
	if filter.Fund != "" && stored.FundTotal(totals, filter.Fund) == nil {
		return answer{}, fmt.Errorf("the fund %q in run %s: %w", filter.Fund, run.ID, ledger.ErrNotFound)
	}
	list, err := stored.ListPolicies(r.Context(), run, totals, filter, at.Offset, report.PageRows)
	return answer{
		json: PoliciesJSON{Run: run.ID, PolicyList: &list},
		page: func() (report.Page, error) { return report.PolicyRows(run, filter, list, at), nil },
	}, err
}

func (s *Site) doubts(r *request) (answer, error) {
	review, err := doubts.ReviewCurrent(s.ledger)
	return reviewed(r, nil, review, err)
}

func (s *Site) doubtsOf(r *request, run *ledger.Run) (answer, error) {
	review, err := doubts.ReviewOf(s.ledger, run)
	return reviewed(r, run, review, err)
}

func reviewed(r *request, run *ledger.Run, review doubts.Review, err error) (answer, error) {
	at := r.paging()
	return answer{json: review, page: func() (report.Page, error) { return report.Doubts(run, review, at), nil }}, cmp.Or(r.err, err)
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
