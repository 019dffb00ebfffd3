// Package schedule runs a job once for each trading day, after the exchange's close.
//
// Times come from robfig/cron, but the loop is this package's own: the library's
// runner has no replaceable clock, does not tell a job which firing it is, and
// forgets what it missed.
package schedule

import (
	"context"
	"fmt"
	"log/slog"
	"runtime/debug"
	"slices"
	"time"

	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/input/options"
	"github.com/pannier-go/pannier/internal/run/alarm"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
)

// Job values one day.
type Job interface {
	// Run values day and records the run. It also says whether a fault that may pass kept
	// the run from being good. An error that comes with no recorded run counts as a failed one.
	Run(ctx context.Context, day market.Date) (run record.Run, passing bool, err error)
	// HasData reports whether the market data of a day that was missed is still to be had.
	HasData(ctx context.Context, day market.Date) bool
}

// Scheduler runs a Job by a timetable, one run at a time. Every field must be set, except Alarms.
type Scheduler struct {
	Options  options.Schedule
	Alarms   options.Alarms
	Calendar *calendar.Calendar
	Ledger   *ledger.Ledger
	Job      Job
	Clock    Clock
	Log      *slog.Logger
}

// Run keeps the schedule until ctx ends, which also interrupts a run in progress; it then
// returns nil. No fault of a run ends it. It fails at once if the ledger has another schedule.
func (s Scheduler) Run(ctx context.Context) error {
	times, err := NewTimetable(s.Options, s.Calendar)
	if err != nil {
		return err
	}
	release, err := claim(s.Ledger.Dir())
	if err != nil {
		return err
	}
	defer release()

	done, first := s.resume(times)
	for ctx.Err() == nil {
		s.mark(done)
		if next := times.After(done); next.Due.After(s.Clock.Now()) {
			s.Log.Info("next run", "date", next.Date, "due", next.Due.Format(time.RFC3339))
			if s.Clock.SleepUntil(ctx, next.Due) != nil {
				break
			}
			first = false
		}
		done, first = s.runDue(ctx, times, done, first), false
	}
	s.mark(done)
	s.Log.Info("schedule stopped")
	return nil
}

// resume returns the last day that needs no more attention. If the ledger
// is new, nothing was missed, and the schedule begins with the latest day due.
func (s Scheduler) resume(times Timetable) (done market.Date, first bool) {
	now := s.Clock.Now()
	last := times.Last(now)
	if last.IsZero() {
		return times.Next(now).Date - 1, true
	}
	done, err := readPlace(s.Ledger.Dir())
	if err != nil {
		s.Log.Warn("cannot read the schedule's place, so it goes on from the ledger's last run", "error", err)
	}
	if !done.IsZero() {
		return min(done, last), false
	}
	if runs := s.runs(ledger.Filter{To: last, Official: true, Limit: 1}); len(runs) > 0 {
		return runs[0].Date - 1, false
	}
	return last - 1, true
}

// runDue deals with every slot after done that is due, oldest first, and returns the last that it finished.
func (s Scheduler) runDue(ctx context.Context, times Timetable, done market.Date, first bool) market.Date {
	now := s.Clock.Now()
	var slots []Slot
	for slot := times.After(done); !slot.Due.After(now); slot = times.After(slot.Date) {
		slots = append(slots, slot)
	}
	late := func(slot Slot) bool { return now.Sub(slot.Due) > patience(s.Options) }
	if !first {
		s.reportMissed(ctx, slots, late)
	}
	for i, slot := range slots {
		switch {
		case !late(slot):
			if !s.ran(slot.Date, slot.Due, record.OK) {
				s.value(ctx, slot, times.After(slot.Date).Due)
			}
		case s.ran(slot.Date, s.Calendar.Close(slot.Date), record.OK, record.Partial):
		case int(s.Calendar.Today(now)-slot.Date) > s.Options.CatchUpDays:
			continue
		case s.hasData(ctx, slot.Date):
			s.value(ctx, slot, times.After(slot.Date).Due)
		case !first:
			s.Log.Warn("a missed day cannot be run: its market data is not to be had", "date", slot.Date)
		}
		if ctx.Err() != nil {
			if i > 0 {
				return slots[i-1].Date
			}
			return done
		}
		s.mark(slot.Date)
	}
	if len(slots) > 0 {
		done = slots[len(slots)-1].Date
	}
	return done
}

// reportMissed raises one alarm for the late slots that have no run since their close.
func (s Scheduler) reportMissed(ctx context.Context, slots []Slot, late func(Slot) bool) {
	var days []market.Date
	for _, slot := range slots {
		if late(slot) && !s.ran(slot.Date, s.Calendar.Close(slot.Date), record.OK, record.Partial, record.Failed) {
			days = append(days, slot.Date)
		}
	}
	if len(days) > 0 {
		s.Log.Warn("missed days", "count", len(days), "from", days[0], "to", days[len(days)-1])
		doubts, err := alarm.OpenDoubts(s.Ledger)
		s.warn(err)
		s.warn(alarm.ReportMissed(ctx, s.Alarms, days, doubts...))
	}
}

// value runs a slot, tries again after a passing fault while that can start before the
// deadline, and raises the alarm for the last try alone.
func (s Scheduler) value(ctx context.Context, slot Slot, deadline time.Time) {
	wait := time.Duration(s.Options.RetryMinutes) * time.Minute
	var run record.Run
	for try := 0; ; try, wait = try+1, 2*wait {
		latest, passing := s.try(ctx, slot.Date)
		if ctx.Err() != nil && latest.Status != record.OK && latest.Status != record.Partial {
			s.Log.Warn("run interrupted: it will be made again at the next start", "date", slot.Date)
			break
		}
		run = latest
		s.log(run)
		again := s.Clock.Now().Add(wait)
		if !passing || try == s.Options.Retries || !again.Before(deadline) {
			break
		}
		s.Log.Info("the fault may pass, so the run will be tried again", "date", slot.Date, "due", again.In(s.Calendar.Zone()).Format(time.RFC3339))
		if s.Clock.SleepUntil(ctx, again) != nil {
			break
		}
		if run.Status != record.OK && s.ran(slot.Date, slot.Due, record.OK) {
			s.Log.Info("the day has been run by hand meanwhile", "date", slot.Date)
			return
		}
	}
	if run.Status != "" {
		s.warn(alarm.Report(context.WithoutCancel(ctx), s.Alarms, run))
	}
}

// try makes one run, and turns an error or a panic into a failed one.
func (s Scheduler) try(ctx context.Context, day market.Date) (run record.Run, passing bool) {
	err := s.guard(func() (err error) {
		run, passing, err = s.Job.Run(ctx, day)
		return err
	})
	if err != nil && (run.Status == "" || run.Status == record.Running) {
		run = record.Run{ID: run.ID, Date: day, Status: record.Failed, Cause: err.Error()}
	}
	return run, passing
}

func (s Scheduler) hasData(ctx context.Context, day market.Date) (has bool) {
	s.warn(s.guard(func() error {
		has = s.Job.HasData(ctx, day)
		return nil
	}))
	return has
}

func (s Scheduler) guard(f func() error) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("a fault in Pannier itself, which is worth reporting: %v", p)
			s.Log.Error("panic", "value", fmt.Sprint(p), "stack", string(debug.Stack()))
		}
	}()
	return f()
}

func (s Scheduler) log(run record.Run) {
	log := s.Log.With("date", run.Date, "run", run.ID, "status", run.Status)
	switch total := run.Total; {
	case run.Status == record.OK && total.Stale == 0 && len(run.Doubts) == 0:
		log.Info("run ended", "priced", total.Priced)
	case run.Status == record.OK || run.Status == record.Partial:
		log.Warn("run ended", "priced", total.Priced, "unpriced", total.Unpriced, "stale", total.Stale, "doubts", len(run.Doubts))
	default:
		log.Error("run ended", "cause", run.Cause)
	}
}

// ran reports whether day has a run with one of the statuses that started at or after since.
func (s Scheduler) ran(day market.Date, since time.Time, status ...record.Status) bool {
	return slices.ContainsFunc(s.runs(ledger.Filter{From: day, To: day, Status: status}), func(r ledger.Summary) bool {
		return !r.Started.Before(since)
	})
}

// runs lists none if the ledger cannot be read: the run that follows then fails, and raises the alarm.
func (s Scheduler) runs(f ledger.Filter) []ledger.Summary {
	runs, _, err := s.Ledger.List(f)
	s.warn(err)
	return runs
}

func (s Scheduler) mark(done market.Date) { s.warn(writePlace(s.Ledger.Dir(), done)) }

func (s Scheduler) warn(err error) {
	if err != nil {
		s.Log.Warn(err.Error())
	}
}

// patience is how long after its time a run still counts as on time: as long as its retries
// would have lasted, but at least five minutes and at most half a day.
func patience(o options.Schedule) time.Duration {
	return time.Duration(min(max(5, o.RetryMinutes*(1<<o.Retries-1)), 12*60)) * time.Minute
}
