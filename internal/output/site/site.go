// Package site serves a ledger, read-only, as pages, downloads and JSON.
package site

import (
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"slices"
	"time"

	"github.com/pannier-go/pannier/internal/run/alarm"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/value/valuation"
)

const (
	// pageTime bounds the making of an answer, and streamTime the sending of a run's results.
	pageTime   = time.Minute
	streamTime = 15 * time.Minute
	// mostAtOnce bounds the answers in the making, and so the memory that they take.
	mostAtOnce = 8
	// mostWorkbooks bounds those of whole runs in the making, whose sheets wait in temporary files.
	mostWorkbooks = 2
)

// Site is the handler of every route.
type Site struct {
	ledger           *ledger.Ledger
	options          Options
	log              *slog.Logger
	routes           *http.ServeMux
	clients          clients
	jobs             *jobs
	turns, workbooks chan struct{}
	// patience is how long a request waits for a revaluation. A run is revalued unasked only if it was priced within quick.
	patience, quick time.Duration
	now             func() time.Time
}

// New returns the site of a ledger, which revalues on e. Close it before the ledger.
func New(l *ledger.Ledger, e valuation.Engine, o Options, log *slog.Logger) (*Site, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	s := &Site{
		ledger: l, options: o, log: log, routes: http.NewServeMux(), jobs: newJobs(e),
		turns: make(chan struct{}, mostAtOnce), workbooks: make(chan struct{}, mostWorkbooks),
		patience: time.Second, quick: quickTime, now: time.Now,
	}
	for pattern, h := range s.handlers() {
		s.routes.Handle(pattern, s.answering(h))
	}
	s.routes.Handle(metricsRoute, alarm.Metrics(l, nil))
	s.routes.HandleFunc(healthRoute, s.health)
	return s, nil
}

const metricsRoute, healthRoute = "/metrics", "/healthz"

func (s *Site) handlers() map[string]handler {
	all := map[string]handler{
		"/{$}": s.runs, "/runs": s.runs, "/api/runs": s.runs,
		"/runs/{run}": s.withRun(s.runPage), "/api/runs/{run}": s.withRun(s.runJSON),
		"/runs/{run}/stress": s.withPrices(s.stress), "/api/runs/{run}/stress": s.withPrices(s.stress),
		"/runs/{run}/export": s.withRun(s.export), "/api/latest": s.latest,
		"/search": s.search, "/api/search": s.search,
		"/compare": s.compare, "/api/diff": s.diff, "/api/explain": s.explain,
		"/": func(r *request) (answer, error) {
			return answer{}, fmt.Errorf("the page %s: %w", r.URL.Path, ledger.ErrNotFound)
		},
	}
	maps.Copy(all, s.subjectHandlers())
	maps.Copy(all, s.controlHandlers())
	return all
}

// Routes lists the patterns that a site answers.
func Routes() []string {
	return append(slices.Sorted(maps.Keys(new(Site).handlers())), metricsRoute, healthRoute)
}

// Close stops the revaluations in hand.
func (s *Site) Close() { s.jobs.close() }

// health needs no token, so it does not say what is wrong.
func (s *Site) health(w http.ResponseWriter, _ *http.Request) {
	if _, err := s.ledger.Head(); err != nil {
		s.log.Error("the ledger cannot be read", "error", err)
		http.Error(w, "the ledger cannot be read", http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ok")
}
