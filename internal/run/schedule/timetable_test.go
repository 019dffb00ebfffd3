package schedule_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/input/options"
	"github.com/pannier-go/pannier/internal/run/schedule"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestTimetable(t *testing.T) {
	for _, c := range []struct{ name, calendar, cron, from, want string }{
		{"spring change", "nyse", "", "2026-03-06", "03-06 at 03-06 23:00, 03-09 at 03-09 22:00"},
		{"autumn change", "nyse", "", "2026-10-30", "10-30 at 10-30 22:00, 11-02 at 11-02 23:00"},
		{"Thanksgiving, and an early close", "nyse", "", "2026-11-25", "11-25 at 11-25 23:00, 11-27 at 11-27 20:00"},
		{"Easter in London", "london", "", "2026-04-02", "04-02 at 04-02 17:30, 04-07 at 04-07 17:30"},
		{"a fixed time", "nyse", "30 17 * * *", "2026-11-25", "11-25 at 11-25 22:30, 11-27 at 11-27 22:30"},
		{"at the close", "nyse", "0 16 * * 1-5", "2026-08-21", "08-21 at 08-21 20:00, 08-24 at 08-24 20:00"},
		{"the next morning", "nyse", "0 6 * * 1-5", "2026-08-22", "08-21 at 08-24 10:00, 08-24 at 08-25 10:00"},
		{"once a day however often it fires", "nyse", "*/5 * * * *", "2026-08-20", "08-20 at 08-20 20:00, 08-21 at 08-21 20:00"},
		{"weekly, over Good Friday", "nyse", "0 18 * * 5", "2026-03-30", "04-02 at 04-03 22:00, 04-10 at 04-10 22:00"},
		{"an hour that spring removes", "nyse", "30 2 * * 0", "2026-03-06", "03-06 at 03-08 06:30, 03-13 at 03-15 06:30"},
		{"an hour that autumn repeats", "nyse", "30 1 * * 0", "2026-10-30", "10-30 at 11-01 05:30, 11-06 at 11-08 06:30"},
	} {
		o := options.DefaultSchedule()
		o.Cron = c.cron
		times := must(schedule.NewTimetable(o, must(calendar.New(calendar.Settings{Name: c.calendar}))))
		first := times.Next(must(time.Parse(time.DateOnly, c.from)))
		show := func(s schedule.Slot) string {
			return fmt.Sprint(s.Date.String()[5:], " at ", s.Due.UTC().Format("01-02 15:04"))
		}
		if got := show(first) + ", " + show(times.Next(first.Due)); got != c.want {
			t.Errorf("%s: got %s UTC, want %s", c.name, got, c.want)
		}
	}
}

func TestValidateNamesTheKey(t *testing.T) {
	for want, change := range map[string]func(*options.Schedule){
		"after_close_minutes: -1": func(o *options.Schedule) { o.AfterCloseMinutes = -1 },
		"retries: 99":             func(o *options.Schedule) { o.Retries = 99 },
		"retry_minutes: 0":        func(o *options.Schedule) { o.RetryMinutes = 0 },
		"catch_up_days: -1":       func(o *options.Schedule) { o.CatchUpDays = -1 },
		`metrics: "9464"`:         func(o *options.Schedule) { o.Metrics = "9464" },
		`cron: "CRON_TZ=UTC"`:     func(o *options.Schedule) { o.Cron = "CRON_TZ=UTC" },
		`cron: "0 0 30 2 *": no`:  func(o *options.Schedule) { o.Cron = "0 0 30 2 *" },
		`cron: "0 18 * * 7"`:      func(o *options.Schedule) { o.Cron = "0 18 * * 7" },
		`cron: ", 18 * * *"`:      func(o *options.Schedule) { o.Cron = ", 18 * * *" },
		`cron: "@every 1s"`:       func(o *options.Schedule) { o.Cron = "@every 1s" },
	} {
		o := options.DefaultSchedule()
		change(&o)
		if err := o.Validate(); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s…", err, want)
		}
	}
}

func FuzzCron(f *testing.F) {
	for _, seed := range []string{"0 18 * * 1-5", "0 0 29 2 *", "TZ=", "*/0 * * * *", "0 6 31 * ?"} {
		f.Add(seed)
	}
	now := time.Date(2026, 8, 21, 12, 0, 0, 0, time.UTC)
	f.Fuzz(func(t *testing.T, spec string) {
		o := options.DefaultSchedule()
		o.Cron = spec
		if times, err := schedule.NewTimetable(o, nyse); err == nil {
			if next := times.Next(now); !next.Due.After(now) || next.Due.Before(nyse.Close(next.Date)) {
				t.Errorf("%q is next due at %v", spec, next)
			}
		}
	})
}
