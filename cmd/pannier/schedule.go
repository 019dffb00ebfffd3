package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/run/alarm"
	"github.com/pannier-go/pannier/internal/run/daily"
	"github.com/pannier-go/pannier/internal/run/schedule"
	"github.com/pannier-go/pannier/internal/run/stages"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/pipeline"
)

const mostSlots = 1000

func newScheduleCommand(a *app) *cobra.Command {
	var next int
	cmd := &cobra.Command{
		Use:   "schedule",
		Short: "Revalue the book after each trading day's close, until stopped",
		Long: `Revalue the book once for each trading day, at the time that the schedule section
of the settings gives: two hours after the close by default.

A run that lacks market data is tried again, and no failure stops the schedule.
On start it reports the days that were missed, and runs those whose data exists.
The alarms section says who is told. SIGTERM or Ctrl-C stops it cleanly.`,
		Example: "  pannier schedule --next 5\n  pannier schedule --config /var/lib/pannier/pannier.yaml",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			s, err := a.settings()
			if err != nil {
				return err
			}
			days, err := calendar.New(s.Calendar)
			if err != nil {
				return err
			}
			times, err := schedule.NewTimetable(s.Schedule, days)
			switch {
			case err != nil:
				return err
			case !cmd.Flags().Changed("next"):
				return a.keepSchedule(cmd.Context(), s, days, times)
			case next < 1 || next > mostSlots:
				return fault.Invalid(fmt.Errorf("--next: %d must be from 1 to %d", next, mostSlots))
			}
			return a.listSlots(times, days, next)
		},
	}
	cmd.Flags().IntVar(&next, "next", 0, "list the next `n` runs, and exit")
	addQueueFlags(cmd)
	cmd.Flags().String("book", "", "book `file`, in place of that of the settings")
	addValuationFlags(cmd)
	addMethodFlags(cmd)
	return cmd
}

func (a *app) listSlots(times schedule.Timetable, days *calendar.Calendar, n int) error {
	slots := []schedule.Slot{times.Next(time.Now())}
	for len(slots) < n {
		slots = append(slots, times.After(slots[len(slots)-1].Date))
	}
	if a.json {
		return term.JSON(a.stdout, scheduleJSON{slots})
	}
	table := term.NewTable("Date", "Close", "Due")
	for _, slot := range slots {
		table.Row(slot.Date.String(), days.Close(slot.Date).In(days.Zone()).Format("15:04"), slot.Due.Format("Mon 2006-01-02 15:04 MST"))
	}
	table.Print(a.stdout)
	return nil
}

func (a *app) keepSchedule(ctx context.Context, s config.Settings, days *calendar.Calendar, times schedule.Timetable) error {
	if _, _, err := stages.ReadBook(s); err != nil { // now, and not this evening
		return err
	}
	l, err := ledger.Open(s.Ledger)
	if err != nil {
		return err
	}
	defer l.Close()
	log, clock := a.loggerAt(slog.LevelInfo), schedule.SystemClock{}
	if !s.Date.IsZero() {
		log.Warn("the schedule values each day as it comes, and ignores the date in the settings", "date", s.Date)
	}
	if s.Schedule.Metrics != "" {
		listener, err := net.Listen("tcp", s.Schedule.Metrics)
		if err != nil {
			return fmt.Errorf("cannot serve metrics: %w; free that address, or change schedule.metrics", err)
		}
		routes := http.NewServeMux()
		routes.Handle("GET /metrics", alarm.Metrics(l, func() time.Time { return times.Next(clock.Now()).Due }))
		server := &http.Server{Handler: routes, ReadTimeout: 10 * time.Second, WriteTimeout: time.Minute}
		defer server.Close()
		go func() {
			if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
				log.Error("metrics are no longer served", "error", err)
			}
		}()
		log.Info("serving metrics", "url", "http://"+listener.Addr().String()+"/metrics")
	}
	return schedule.Scheduler{
		Options: s.Schedule, Alarms: s.Alarms, Calendar: days, Ledger: l, Clock: clock, Log: log,
		Job: daily.Job{Runner: pipeline.Runner{Settings: s, Now: clock.Now, Logger: a.logger()}, Calendar: days, Ledger: l},
	}.Run(ctx)
}

// scheduleJSON is what "schedule --json" prints.
type scheduleJSON struct {
	Runs []schedule.Slot `json:"runs"`
}
