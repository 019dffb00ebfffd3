package site

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/internal/output/report"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
)

// request reads a query, and gathers what the frame of its page needs. It keeps the first fault, for a handler to check once.
type request struct {
	*http.Request
	// connection outlasts the time that a page is given, and is for a stream.
	connection context.Context
	query      url.Values
	err        error

	// runs are those in view, and address names them by their ids.
	runs    []*ledger.Run
	address url.URL
	// latest is set if the page speaks for the newest date.
	latest *report.Latest
	// work is what the answer waits for. Each of passedOver starts some that it goes without.
	work       []report.Progress
	passedOver []func() report.Progress
}

func newRequest(ctx context.Context, r *http.Request) *request {
	return &request{Request: r.WithContext(ctx), connection: r.Context(), query: r.URL.Query(), address: *r.URL}
}

// show puts a run in view, which a key of the query names. A link from the page then stays with it, whatever is run meanwhile.
func (r *request) show(run *ledger.Run, key string) {
	if r.lastRun() != run.ID {
		r.runs = append(r.runs, run)
	}
	r.query.Set(key, run.ID)
	r.address.RawQuery = r.query.Encode()
}

// lastRun returns the id of the last run in view, if there is one.
func (r *request) lastRun() string {
	if len(r.runs) == 0 {
		return ""
	}
	return r.runs[len(r.runs)-1].ID
}

func (r *request) status() int {
	if len(r.work) > 0 {
		return http.StatusAccepted
	}
	return http.StatusOK
}

func (r *request) download() string { return r.query.Get(report.DownloadKey) }

func (r *request) paused() bool { return r.query.Get(report.PausedKey) == "true" }

func invalid(format string, args ...any) error {
	return refusal{http.StatusBadRequest, fmt.Errorf(format, args...)}
}

func (r *request) refuse(name, want string) {
	if r.err == nil {
		r.err = invalid("%s: %q is not %s", name, r.query.Get(name), want)
	}
}

// number reads a whole number, which is 0 if it is absent.
func (r *request) number(name string) int {
	if r.query.Get(name) == "" {
		return 0
	}
	n, err := strconv.ParseUint(r.query.Get(name), 10, 30)
	if err != nil {
		r.refuse(name, "a whole number from 0 to a billion")
		return 0
	}
	return int(n)
}

func (r *request) date(name string) market.Date {
	if r.query.Get(name) == "" {
		return 0
	}
	d, err := market.ParseDate(r.query.Get(name))
	if err != nil {
		r.refuse(name, "a date such as 2026-08-21")
	}
	return d
}

// by reads the tags to group by, which are nil if there are none.
func (r *request) by() (keys []string) {
	for key := range strings.SplitSeq(r.query.Get("by"), ",") {
		if key = strings.TrimSpace(key); key != "" {
			keys = append(keys, key)
		}
	}
	return keys
}

// values reads a name that may be repeated. A form sends its empty fields too.
func (r *request) values(name string) []string {
	return slices.DeleteFunc(slices.Clone(r.query[name]), func(s string) bool { return s == "" })
}

func (r *request) paging() report.Paging {
	return report.Paging{Query: r.query, Offset: r.number("offset")}
}

func (r *request) filter() ledger.Filter {
	f := ledger.Filter{From: r.date("from"), To: r.date("to")}
	for s := range strings.FieldsFuncSeq(r.query.Get("status"), func(c rune) bool { return c == ',' }) {
		f.Status = append(f.Status, record.Status(s))
		if !slices.Contains(report.Statuses, record.Status(s)) {
			r.refuse("status", fmt.Sprint("among ", report.Statuses))
		}
	}
	return f
}
