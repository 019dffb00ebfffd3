// Package pipeline orders the stages of a revaluation and records it: fetch,
// calibrate, correlate, resolve and price. It owns the clock and the ledger's lock.
package pipeline

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"strings"
	"time"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/run/stages"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
)

// Runner revalues the book of its settings. Only Settings must be set.
type Runner struct {
	Settings config.Settings
	// OnClosedDay lets Run value a day without trading, such as a year's end on a Sunday, on the last trading day's quotes.
	OnClosedDay bool
	// Now is the clock; time.Now by default.
	Now func() time.Time
	// Logger receives what a run logs. The ledger keeps all of it regardless.
	Logger *slog.Logger
	// Progress is told how far a stage has come; a total of -1 is unknown.
	// It may be called from several goroutines at once.
	Progress func(stage string, done, total int64)
}

// Outcome is a recorded run. Its ID is empty if nothing was recorded.
type Outcome struct {
	// Run is the manifest, whose fields docs/audit.md lists: ID, Date, Status, Total and the rest.
	record.Run
	// Head is the hash of the ledger's chain with this run on it.
	Head string `json:"head"`
	// Passing is set if data was missing for a cause that may pass, such as an outage or a late file.
	Passing bool `json:"passing,omitempty"`
}

// ErrClosed is the error for a day on which the exchange does not trade.
var ErrClosed = errors.New("the exchange is closed")

// Run values the book on a date and records the run. The zero date stands for
// the settings' date or, without one, today at the exchange. It waits for any
// other run on the same ledger.
//
// Bad settings or a bad book are refused before anything is recorded. A run that
// fails later is recorded with its cause, and returned beside the error. A run in
// which only some contracts fail has the status "partial", and is no error.
func (r Runner) Run(ctx context.Context, date market.Date) (Outcome, error) {
	if err := r.Settings.Validate(); err != nil {
		return Outcome{}, fault.Invalid(err)
	}
	days, err := calendar.New(r.Settings.Calendar)
	if err != nil {
		return Outcome{}, err
	}
	if date.IsZero() {
		date = stages.Date(r.Settings, r.now())
	}
	j := &job{Runner: r, date: date}
	if err := j.readBook(); err != nil {
		return Outcome{}, err
	}
	why := days.WhyClosed(date)
	if why != "" && !r.OnClosedDay {
		return Outcome{}, fmt.Errorf("%w on %s (%s): there is nothing to value", ErrClosed, date, why)
	}
	return r.locked(ctx, func(l *ledger.Ledger) (Outcome, error) {
		if j.earlier, err = takeEarlier(l, date, r.Settings); err != nil {
			return Outcome{}, err
		}
		if why != "" {
			j.earlier.Findings = append(j.earlier.Findings, fetchFinding(market.Note, "closed-day",
				"the exchange is closed on %s (%s), so the closes and chains are those of %s", date, why, days.OnOrBefore(date)))
		}
		if err := j.chooseSources(l, days.Today(r.now())); err != nil {
			return Outcome{}, err
		}
		return j.record(ctx, l, j.compute)
	})
}

// StoredBook is the Book of the settings that makes [Runner.Rerun] use the book of the earlier run.
const StoredBook = "(stored)"

// Rerun makes a new run from the market data that an earlier run stored, with
// the Runner's settings and book. If the book's file is gone, the stored book serves.
// The earlier run is named by its id, "latest" or a date, and stays as it is. Corrections and acknowledgements are today's.
func (r Runner) Rerun(ctx context.Context, earlier, reason string) (Outcome, error) {
	if err := r.Settings.Validate(); err != nil {
		return Outcome{}, fault.Invalid(err)
	}
	if strings.TrimSpace(reason) == "" {
		return Outcome{}, fault.Invalid(errors.New("a rerun needs a reason, for whoever reads the ledger later"))
	}
	j := &job{Runner: r}
	var gone error
	if r.Settings.Book != StoredBook {
		if gone = j.readBook(); gone != nil && !errors.Is(gone, fs.ErrNotExist) {
			return Outcome{}, gone
		}
	}
	return r.locked(ctx, func(l *ledger.Ledger) (Outcome, error) {
		old, err := l.Resolve(earlier)
		if err != nil {
			return Outcome{}, err
		}
		if err := j.takeInputs(old); err != nil {
			return Outcome{}, err
		}
		if err := takeDecisions(&j.earlier, l); err != nil {
			return Outcome{}, err
		}
		if gone != nil || r.Settings.Book == StoredBook {
			if err := j.rereadBook(old); err != nil {
				return Outcome{}, err
			}
			j.Settings.Book = j.bookName
		}
		if gone != nil {
			lost := "the book or its policies are no longer on disk, so those of run %s serve"
			if len(j.book.Tables) > 0 {
				lost = "the book, its policies or one of its tables is no longer on disk, so all those of run %s serve"
			}
			j.earlier.Findings = append(j.earlier.Findings, fetchFinding(market.Warning, "stored-book", lost, old.ID))
		}
		j.run.RerunOf, j.run.Reason, j.run.Synthetic = old.ID, reason, old.Synthetic
		return j.record(ctx, l, j.compute)
	})
}

// locked calls work with the ledger open and its run lock held.
func (r Runner) locked(ctx context.Context, work func(*ledger.Ledger) (Outcome, error)) (Outcome, error) {
	l, err := ledger.Open(r.Settings.Ledger)
	if err != nil {
		return Outcome{}, err
	}
	defer l.Close()
	unlock, err := l.TryLock()
	if errors.Is(err, ledger.ErrBusy) {
		r.logger().Warn("waiting for another run to end", "ledger", l.Dir())
		unlock, err = l.Lock(ctx)
	}
	if err != nil {
		return Outcome{}, err
	}
	defer unlock()
	return work(l)
}

func (r Runner) now() time.Time {
	if r.Now == nil {
		return time.Now()
	}
	return r.Now()
}

func (r Runner) logger() *slog.Logger {
	if r.Logger == nil {
		return slog.New(slog.DiscardHandler)
	}
	return r.Logger
}

func (r Runner) report(stage string, done, total int64) {
	if r.Progress != nil {
		r.Progress(stage, done, total)
	}
}

func fetchFinding(severity market.Severity, code, format string, args ...any) market.Finding {
	return market.Finding{Stage: "fetch", Severity: severity, Code: code, Message: fmt.Sprintf(format, args...)}
}
