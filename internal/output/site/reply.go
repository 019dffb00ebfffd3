package site

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"mime"
	"net/http"
	"path"
	"strings"
	"time"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/output/report"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/stored"
)

type handler func(*request) (answer, error)

// answer is what a route has to say, in the forms that it has.
type answer struct {
	page func() (report.Page, error)
	json any
	// stream writes what may be too long to hold: JSON, or else the download that file names.
	stream func(io.Writer) error
	file   string
}

// reply is an answer in the form that was asked for. It has a body or a stream.
type reply struct {
	status int
	body   []byte
	stream func(io.Writer) error
	file   string
}

func wantsJSON(r *http.Request) bool { return strings.HasPrefix(r.URL.Path, "/api/") }

func (s *Site) answering(h handler) http.HandlerFunc {
	return func(w http.ResponseWriter, raw *http.Request) {
		ctx, cancel := context.WithTimeout(raw.Context(), pageTime)
		defer cancel()
		r := newRequest(ctx, raw)
		s.send(w, r, s.prepare(h, r))
	}
}

// prepare makes the whole reply before any is sent, so that a slow client holds no turn.
func (s *Site) prepare(h handler, r *request) reply {
	select {
	case s.turns <- struct{}{}:
		defer func() { <-s.turns }()
	case <-r.Context().Done():
		return s.problem(r, r.Context().Err())
	}
	a, err := h(r)
	if err != nil {
		return s.problem(r, err)
	}
	out, err := s.render(r, a)
	if err != nil {
		return s.problem(r, err)
	}
	return out
}

func (s *Site) render(r *request, a answer) (reply, error) {
	if a.stream != nil {
		return reply{status: http.StatusOK, stream: a.stream, file: a.file}, nil
	}
	var body bytes.Buffer
	if wantsJSON(r.Request) {
		if len(r.work) > 0 {
			a.json = pendingJSON{true, r.work}
		}
		err := term.JSON(&body, a.json)
		return reply{status: r.status(), body: body.Bytes()}, err
	}
	page, err := a.page()
	if err != nil {
		return reply{}, err
	}
	if r.download() != "" && len(r.work) == 0 {
		if out, err := tableOf(page, r); err != nil || len(r.work) == 0 {
			return out, err
		}
	}
	frame, err := s.frame(r)
	if err == nil {
		err = page.In(frame).Write(&body)
	}
	return reply{status: r.status(), body: body.Bytes()}, err
}

type pendingJSON struct {
	Pending  bool              `json:"pending"`
	Progress []report.Progress `json:"progress"`
}

type errorJSON struct {
	Error string `json:"error"`
}

func (s *Site) send(w http.ResponseWriter, r *request, out reply) {
	h := w.Header()
	switch {
	case out.file != "":
		h.Set("Content-Type", cmp.Or(fileTypes[path.Ext(out.file)], "text/plain; charset=utf-8"))
		h.Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": out.file}))
	case wantsJSON(r.Request):
		h.Set("Content-Type", "application/json")
	default:
		h.Set("Content-Type", "text/html; charset=utf-8")
	}
	if out.status == http.StatusAccepted {
		h.Set("Retry-After", "2")
		if !r.paused() {
			h.Set("Refresh", "2")
		}
	}
	w.WriteHeader(out.status)
	if out.stream == nil || r.Method == http.MethodHead {
		_, _ = w.Write(out.body) // it fails only if the client has gone
		return
	}
	// Neither is needed: the server's own deadline stands, and the flush only shows a browser that its download has begun.
	control := http.NewResponseController(w)
	_, _ = control.SetWriteDeadline(time.Now().Add(streamTime)), control.Flush()
	if err := out.stream(w); err != nil {
		s.log.Warn("an answer was cut short", "path", r.URL.Path, "error", err)
		panic(http.ErrAbortHandler) // so that the client cannot take it for whole
	}
}

// refusal is an error with its HTTP status.
type refusal struct {
	status int
	error
}

// explained is an error that has a page of its own.
type explained struct {
	page report.Page
	error
}

func (e explained) Unwrap() error { return e.error }

func (s *Site) fail(w http.ResponseWriter, raw *http.Request, err error) {
	r := newRequest(raw.Context(), raw)
	s.send(w, r, s.problem(r, err))
}

func (s *Site) problem(r *request, err error) reply {
	status := http.StatusInternalServerError
	switch refused, ok := errors.AsType[refusal](err); {
	case ok:
		status = refused.status
	case fault.ExitCode(err) == fault.ExitInvalid && !errors.Is(err, ledger.ErrNotFound):
		status = http.StatusBadRequest
	case errors.Is(err, ledger.ErrNotFound), errors.Is(err, stored.ErrAbsent):
		status = http.StatusNotFound
	case errors.Is(err, context.DeadlineExceeded), errors.Is(err, context.Canceled):
		status = http.StatusServiceUnavailable
		err = errors.New("the answer took too long: try again, or ask for fewer dates with from and to")
	default:
		s.log.Error("a request failed", "path", r.URL.Path, "error", err)
	}
	var body bytes.Buffer // a problem is plain text, which always renders
	if wantsJSON(r.Request) {
		_ = term.JSON(&body, errorJSON{err.Error()})
		return reply{status: status, body: body.Bytes()}
	}
	page := report.Problem(http.StatusText(status), err.Error())
	if own, ok := errors.AsType[explained](err); ok {
		page = own.page
	}
	r.work = nil
	frame, _ := s.frame(r) // if the ledger cannot be read, the page goes without
	_ = page.In(frame).Write(&body)
	return reply{status: status, body: body.Bytes()}
}
