// Package site serves a ledger, read-only, as pages and as JSON.
package site

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/output/report"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/run/alarm"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/valuation"
)

const (
	// pageTime bounds the making of an answer, and streamTime the sending of a run's results.
	pageTime   = time.Minute
	streamTime = 15 * time.Minute
	// mostAtOnce bounds the answers in the making, and so the memory that they take.
	mostAtOnce = 8
)

// Site is the handler of every route.
type Site struct {
	ledger  *ledger.Ledger
	engine  valuation.Engine
	options Options
	log     *slog.Logger
	routes  *http.ServeMux
	clients clients
	jobs    *jobs
	turns   chan struct{}
	// patience is how long a request waits for a revaluation.
	patience time.Duration
}

// New returns the site of a ledger, which revalues on e. Close it before the ledger.
func New(l *ledger.Ledger, e valuation.Engine, o Options, log *slog.Logger) (*Site, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	s := &Site{
		ledger: l, engine: e, options: o, log: log, routes: http.NewServeMux(), jobs: newJobs(),
		turns: make(chan struct{}, mostAtOnce), patience: time.Second,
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
		"/runs/{run}/stress": s.withRun(s.stress), "/api/runs/{run}/stress": s.withRun(s.stress),
		"/search": s.search, "/api/search": s.search,
		"/compare": s.compare, "/api/diff": s.diff, "/api/explain": s.explain,
		"/": func(r *request) (answer, error) {
			return answer{}, fmt.Errorf("the page %s: %w", r.URL.Path, ledger.ErrNotFound)
		},
	}
	maps.Copy(all, s.subjectHandlers())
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

type handler func(*request) (answer, error)

// answer is what a route has to say, in the forms that it has.
type answer struct {
	page func() (report.Page, error)
	json any
	// stream writes JSON that may be too long to hold.
	stream func(io.Writer) error
	// pending is set if a revaluation has not ended, and the client should ask again.
	pending bool
}

func wantsJSON(r *http.Request) bool { return strings.HasPrefix(r.URL.Path, "/api/") }

func (s *Site) answering(h handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		a, body, err := s.prepare(h, r)
		if err != nil {
			s.fail(w, r, err)
			return
		}
		status := http.StatusOK
		if a.pending {
			status = http.StatusAccepted
			w.Header().Set("Retry-After", "2")
			w.Header().Set("Refresh", "2")
		}
		send(w, r, status, body)
		if a.stream != nil && r.Method != http.MethodHead {
			_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(streamTime)) // else the server's own stands
			if err := a.stream(w); err != nil {
				s.log.Warn("an answer was cut short", "path", r.URL.Path, "error", err)
				panic(http.ErrAbortHandler) // so that the client cannot take it for whole
			}
		}
	}
}

// prepare makes the whole answer before any is sent, so that a slow client holds no turn.
func (s *Site) prepare(h handler, r *http.Request) (answer, []byte, error) {
	ctx, cancel := context.WithTimeout(r.Context(), pageTime)
	defer cancel()
	select {
	case s.turns <- struct{}{}:
		defer func() { <-s.turns }()
	case <-ctx.Done():
		return answer{}, nil, ctx.Err()
	}
	a, err := h(&request{Request: r.WithContext(ctx), query: r.URL.Query()})
	if err != nil || a.stream != nil {
		return a, nil, err
	}
	body, err := render(r, a)
	return a, body, err
}

func render(r *http.Request, a answer) ([]byte, error) {
	var body bytes.Buffer
	if wantsJSON(r) {
		if a.pending {
			a.json = pendingJSON{true}
		}
		err := term.JSON(&body, a.json)
		return body.Bytes(), err
	}
	page, err := a.page()
	if err == nil {
		err = page.Write(&body)
	}
	return body.Bytes(), err
}

type pendingJSON struct {
	Pending bool `json:"pending"`
}

type errorJSON struct {
	Error string `json:"error"`
}

func send(w http.ResponseWriter, r *http.Request, status int, body []byte) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	if wantsJSON(r) {
		w.Header().Set("Content-Type", "application/json")
	}
	w.WriteHeader(status)
	_, _ = w.Write(body) // it fails only if the client has gone
}

// refusal is an error with its HTTP status.
type refusal struct {
	status int
	error
}

func (s *Site) fail(w http.ResponseWriter, r *http.Request, err error) {
	status := http.StatusInternalServerError
	switch refused, ok := errors.AsType[refusal](err); {
	case ok:
		status = refused.status
	case fault.ExitCode(err) == fault.ExitInvalid && !errors.Is(err, ledger.ErrNotFound):
		status = http.StatusBadRequest
	case errors.Is(err, ledger.ErrNotFound), errors.Is(err, stored.ErrAbsent):
		status = http.StatusNotFound
	case errors.Is(err, context.DeadlineExceeded), errors.Is(err, context.Canceled):
		status, err = http.StatusServiceUnavailable, errors.New("the answer took too long: try again, or ask for fewer dates with from and to")
	default:
		s.log.Error("a request failed", "path", r.URL.Path, "error", err)
	}
	body, _ := render(r, answer{ // a problem's page is plain text, which always renders
		json: errorJSON{err.Error()},
		page: func() (report.Page, error) { return report.Problem(http.StatusText(status), err.Error()), nil },
	})
	send(w, r, status, body)
}
