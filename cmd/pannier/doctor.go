package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/run/doctor"
	"github.com/pannier-go/pannier/internal/run/stages"
)

func newDoctorCommand(a *app) *cobra.Command {
	var testAlarm bool
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Check the settings, book, ledger and each source, and say what to fix",
		Long: `Check all that a run needs, without making one: the settings, the book and its
policies, the ledger, and every source of market data, fallbacks included.
Live sources are contacted: for each symbol's history, and for one chain.
With --test-alarm, the webhook is sent a test message. The heartbeat is not called.

The exit code is 0 if there are at most warnings, 2 for bad settings or a bad book,
and 1 for any other problem.`,
		Example: "  pannier doctor\n  pannier doctor --date 2026-08-21 --json\n  pannier doctor --test-alarm",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			checks, valid, err := a.examine(cmd.Context(), testAlarm)
			if err != nil {
				return err
			}
			n := doctor.Problems(checks)
			if err := a.printChecks(checks, n == 0); err != nil || n == 0 {
				return err
			}
			err = errors.New("a run would not be whole: fix each problem that is listed")
			if !valid {
				return fault.Invalid(err)
			}
			return err
		},
	}
	addDateFlag(cmd)
	cmd.Flags().String("book", "", "`file` of the book to check")
	cmd.Flags().BoolVar(&testAlarm, "test-alarm", false, "send a test message to alarms.webhook")
	return cmd
}

// examine goes as far as it can, and reports whether the settings and the book are valid.
func (a *app) examine(ctx context.Context, testAlarm bool) (checks []doctor.Check, valid bool, err error) {
	s, invalid := a.settings()
	checks = doctor.Settings(a.settingsFile(), invalid)
	if invalid != nil {
		return checks, false, nil //nolint:nilerr // it is among the checks
	}
	if testAlarm {
		checks = append(checks, doctor.Alarm(ctx, s, time.Now()))
	}
	book, ofBook, valid := doctor.Book(s)
	checks = append(append(checks, ofBook...), doctor.Ledger(s.Ledger)...)
	date, err := doctor.Date(s, time.Now())
	if err != nil || !valid {
		return checks, valid, err
	}
	ofSources, err := doctor.Sources(ctx, s, stages.DemandOf(book, date), time.Now)
	return append(checks, ofSources...), true, err
}

func (a *app) printChecks(checks []doctor.Check, healthy bool) error {
	if a.json {
		return term.JSON(a.stdout, doctorJSON{healthy, checks})
	}
	parts, width := make([]string, len(checks)), len("history (files) ")
	for i, c := range checks {
		parts[i] = c.Part
		if c.Source != "" {
			parts[i] = fmt.Sprintf("%s (%s)", c.Part, c.Source)
		}
		width = max(width, len(parts[i]))
	}
	for i, c := range checks {
		if !a.quiet || c.Status != doctor.OK {
			term.Line(a.stdout, "%-8s %s %s", strings.ToUpper(string(c.Status)), fmt.Sprintf("%-*s", width, parts[i]), c.Message)
		}
	}
	return nil
}

// doctorJSON is what "doctor --json" prints.
type doctorJSON struct {
	OK     bool           `json:"ok"`
	Checks []doctor.Check `json:"checks"`
}
