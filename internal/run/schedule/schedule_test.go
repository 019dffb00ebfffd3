package schedule_test

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/input/options"
	"github.com/pannier-go/pannier/internal/run/alarm"
	"github.com/pannier-go/pannier/internal/run/schedule"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
)

var nyse = must(calendar.New(calendar.Defaults()))

const stamp = "01-02 15:04"

// at reads a New York time in 2026.
func at(s string) time.Time { return must(time.ParseInLocation("2006-"+stamp, "2026-"+s, nyse.Zone())) }

// rig is a fake clock and a webhook around a scheduler. It keeps a diary of what happens.
type rig struct {
	schedule.Scheduler
	stop context.CancelFunc

	mu       sync.Mutex
	now, end time.Time
	diary    []string
	// overslept moves a wake-up to a later time, as a suspended machine does.
	overslept map[string]string
}

func newRig(t *testing.T) *rig {
	r := &rig{}
	hooks := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, request *http.Request) {
		m := alarm.Message{Event: "heartbeat"}
		_ = json.NewDecoder(request.Body).Decode(&m)
		line := string(m.Event)
		if m.Dates == nil && !m.Date.IsZero() {
			m.Dates = []market.Date{m.Date}
		}
		for _, d := range m.Dates {
			line += " " + d.String()[5:]
		}
		r.note(line)
	}))
	t.Cleanup(hooks.Close)
	r.Scheduler = schedule.Scheduler{
		Options: options.DefaultSchedule(), Calendar: nyse, Ledger: must(ledger.Open(t.TempDir())), Clock: r, Log: slog.New(slog.DiscardHandler),
		Alarms: options.Alarms{Webhook: options.URL(hooks.URL), Heartbeat: options.URL(hooks.URL), TimeoutSeconds: 10},
	}
	t.Cleanup(func() { _ = r.Ledger.Close() })
	return r
}

func (r *rig) Now() time.Time {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.now
}

func (r *rig) SleepUntil(ctx context.Context, t time.Time) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if later, ok := r.overslept[t.In(nyse.Zone()).Format(stamp)]; ok {
		t = at(later)
	}
	if r.now = t; t.After(r.end) {
		r.now = r.end
		r.stop()
	}
	return ctx.Err()
}

// note adds to the diary, which has a line for each minute in which something happens.
func (r *rig) note(what string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	when := r.now.In(nyse.Zone()).Format(stamp)
	if n := len(r.diary) - 1; n >= 0 && strings.HasPrefix(r.diary[n], when) {
		r.diary[n] += ", " + what
	} else {
		r.diary = append(r.diary, when+" "+what)
	}
}

// live runs the schedule from one time until it is stopped at another.
func (r *rig) live(t *testing.T, from, to string) {
	t.Helper()
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	r.mu.Lock()
	r.now, r.end, r.stop = at(from), at(to), stop
	r.mu.Unlock()
	if err := r.Run(ctx); err != nil {
		t.Fatal(err)
	}
}

func (r *rig) expect(t *testing.T, want ...string) {
	t.Helper()
	if got, want := strings.Join(r.diary, "\n"), strings.Join(want, "\n"); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

// scripted is a job whose runs end as its script says for their time of starting, and otherwise well.
type scripted struct {
	*rig
	script map[string]string
	noData string
}

func (s scripted) HasData(_ context.Context, day market.Date) bool {
	return !strings.Contains(s.noData, day.String()[5:])
}

func (s scripted) Run(_ context.Context, day market.Date) (record.Run, bool, error) {
	ending := cmp.Or(s.script[s.Now().In(nyse.Zone()).Format(stamp)], "ok")
	s.note(fmt.Sprint("run ", day.String()[5:], " ", ending))
	status, passing := strings.CutSuffix(ending, " for now")
	switch status {
	case "panics":
		panic("a bug")
	case "errs":
		return record.Run{}, passing, errors.New("no ledger")
	case "interrupted":
		s.stop()
	}
	return s.record(day, s.Now(), record.Status(status)), passing, nil
}

func (r *rig) record(day market.Date, started time.Time, status record.Status) record.Run {
	run := record.Run{Date: day, Started: started}
	w := must(r.Ledger.Begin(run))
	defer w.Close()
	run.Status = status
	stored, _, err := w.Finish(run)
	return must(stored, err).Run
}

func TestNoFaultStopsTheSchedule(t *testing.T) {
	r := newRig(t)
	r.Job = scripted{r, map[string]string{
		"08-17 18:00": "panics", "08-18 18:00": "errs", "08-19 18:00": "partial",
		"08-20 18:00": "partial for now", "08-20 18:10": "errs for now",
		"08-21 18:00": "failed for now", "08-21 18:10": "failed for now", "08-21 18:30": "failed for now", "08-21 19:10": "failed for now",
	}, "08-14"}
	r.live(t, "08-17 09:00", "08-25 09:00")
	r.expect(t,
		"08-17 18:00 run 08-17 panics, failed 08-17",
		"08-18 18:00 run 08-18 errs, failed 08-18",
		"08-19 18:00 run 08-19 partial, partial 08-19",
		"08-20 18:00 run 08-20 partial for now",
		"08-20 18:10 run 08-20 errs for now",
		"08-20 18:30 run 08-20 ok, heartbeat",
		"08-21 18:00 run 08-21 failed for now",
		"08-21 18:10 run 08-21 failed for now",
		"08-21 18:30 run 08-21 failed for now",
		"08-21 19:10 run 08-21 failed for now, failed 08-21",
		"08-24 18:00 run 08-24 ok, heartbeat")
}

func TestMissedDaysAreReportedOnceAndRunWherePossible(t *testing.T) {
	r := newRig(t)
	r.Options.CatchUpDays = 6
	r.Job = scripted{r, nil, "08-17"}
	r.live(t, "08-11 19:00", "08-11 20:00")
	r.record(market.NewDate(2026, 8, 14), at("08-14 16:30"), record.OK) // by hand
	r.record(market.NewDate(2026, 8, 18), at("08-18 11:00"), record.OK) // by hand, before the close
	r.live(t, "08-19 09:00", "08-19 10:00")
	r.live(t, "08-19 11:00", "08-19 19:00")
	r.live(t, "08-19 19:05", "08-19 20:00")
	r.expect(t,
		"08-11 19:00 run 08-11 ok, heartbeat",
		"08-19 09:00 missed 08-12 08-13 08-17 08-18, run 08-13 ok, heartbeat, run 08-18 ok, heartbeat",
		"08-19 18:00 run 08-19 ok, heartbeat")
}

func TestWithoutItsPlaceTheScheduleGoesOnFromTheLedger(t *testing.T) {
	r := newRig(t)
	r.Job = scripted{r, nil, ""}
	r.record(market.NewDate(2026, 8, 18), at("08-18 18:00"), record.OK)
	if err := os.WriteFile(filepath.Join(r.Ledger.Dir(), "schedule.date"), []byte("\x00\x00"), 0o600); err != nil {
		t.Fatal(err)
	}
	r.live(t, "08-20 09:00", "08-20 10:00")
	r.expect(t, "08-20 09:00 missed 08-19, run 08-19 ok, heartbeat")
}

func TestAMachineThatSleptCatchesUp(t *testing.T) {
	r := newRig(t)
	r.Job, r.overslept = scripted{r, nil, "08-14"}, map[string]string{"08-17 18:00": "08-18 18:20"}
	r.live(t, "08-17 09:00", "08-19 09:00")
	r.expect(t, "08-18 18:20 missed 08-17, run 08-17 ok, heartbeat, run 08-18 ok, heartbeat")
}

func TestAStopLeavesTheDayForTheNextStart(t *testing.T) {
	r := newRig(t)
	r.Job = scripted{r, map[string]string{"08-17 18:00": "interrupted", "08-17 18:01": "failed for now"}, "08-14"}
	r.live(t, "08-17 09:00", "08-30 09:00")
	r.live(t, "08-17 18:01", "08-17 18:05")
	r.live(t, "08-17 18:06", "08-17 23:00")
	r.expect(t,
		"08-17 18:00 run 08-17 interrupted",
		"08-17 18:01 run 08-17 failed for now",
		"08-17 18:05 failed 08-17",
		"08-17 18:06 run 08-17 ok, heartbeat")
}

func TestARetryIsDroppedOnceTheDayIsRunByHand(t *testing.T) {
	r := newRig(t)
	r.Job = scripted{r, map[string]string{"08-17 18:00": "failed for now"}, "08-14"}
	r.Clock = meanwhile{r, "08-17 18:10", func() { r.record(market.NewDate(2026, 8, 17), at("08-17 18:05"), record.OK) }}
	r.live(t, "08-17 09:00", "08-17 23:00")
	r.expect(t, "08-17 18:00 run 08-17 failed for now")
}

func TestOneLedgerHasOneSchedule(t *testing.T) {
	r := newRig(t)
	var second error
	r.Job = scripted{r, nil, "08-14"}
	r.Clock = meanwhile{r, "08-17 18:00", func() { second = r.Run(t.Context()) }}
	r.live(t, "08-17 09:00", "08-17 23:00")
	if second == nil || !strings.Contains(second.Error(), "another schedule") {
		t.Errorf("a second schedule gave %v", second)
	}
}

// meanwhile is a clock that does something during one sleep.
type meanwhile struct {
	*rig
	until string
	do    func()
}

func (m meanwhile) SleepUntil(ctx context.Context, t time.Time) error {
	if t.Equal(at(m.until)) {
		m.do()
	}
	return m.rig.SleepUntil(ctx, t)
}

func TestSystemClockWakesOnTimeOrWhenStopped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var clock schedule.SystemClock
		ctx, stop := context.WithTimeout(t.Context(), time.Hour)
		defer stop()
		start := clock.Now()
		if err := clock.SleepUntil(ctx, start.Add(90*time.Second)); err != nil || clock.Now().Sub(start) != 90*time.Second {
			t.Errorf("woke after %v with %v", clock.Now().Sub(start), err)
		}
		if err := clock.SleepUntil(ctx, start.Add(48*time.Hour)); err == nil || clock.Now().Sub(start) != time.Hour {
			t.Errorf("woke after %v with %v", clock.Now().Sub(start), err)
		}
	})
}
