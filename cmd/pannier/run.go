package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/run/alarm"
	"github.com/pannier-go/pannier/internal/run/stages"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/pipeline"
)

func newRunCommand(a *app) *cobra.Command {
	var from, to market.Date
	var rerun, reason string
	cmd := &cobra.Command{
		Use:   "run",
		Short: "Revalue the book, and record the run",
		Long: `Fetch the day's quotes, calibrate, correlate, price the book and record all of it
in the ledger. On a day without trading it says so and records nothing, unless
--closed-day asks for that day to be valued on the last trading day's quotes.

With --rerun it takes the market data that an earlier run stored, and today's
settings file and book, or the stored ones where there are none. The earlier run stays.`,
		Example: `  pannier run --date 2026-08-21 --greeks
  pannier run --from 2026-08-17 --to 2026-08-21 --quiet
  pannier run --rerun latest --book corrected.yaml --reason "strike was mistyped"`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			s, err := a.settings()
			if err == nil {
				err = a.checkBy(s)
			}
			switch ctx := cmd.Context(); {
			case err != nil:
				return err
			case cmd.Flags().Changed("rerun"):
				return a.rerun(ctx, s, rerun, reason)
			case from > to:
				return fault.Invalid(fmt.Errorf("--from %s is after --to %s", from, to))
			case !from.IsZero():
				return a.runDays(ctx, s, from, to)
			default:
				if !s.Date.IsZero() && !s.Synthetic && !cmd.Flags().Changed("date") {
					// Left in by mistake, it would have cron value one day for ever.
					a.logger().Warn("valuing the date that the settings name, and not today", "date", s.Date)
				}
				return a.runDay(ctx, s, stages.Date(s, time.Now()))
			}
		},
	}
	addDateFlag(cmd)
	addMethodFlags(cmd)
	addValuationFlags(cmd)
	addQueueFlags(cmd)
	a.addByFlag(cmd)
	f := cmd.Flags()
	f.String("book", "", "book `file`, in place of that of the settings")
	f.Var(dateValue{&from}, "from", "first day of a range to run")
	f.Var(dateValue{&to}, "to", "last day of a range to run")
	f.StringVar(&rerun, "rerun", "", "`run` whose stored market data to use: an id, latest or a date")
	f.StringVar(&reason, "reason", "", "why the run is made again")
	f.Bool("closed-day", false, "value the date even if the exchange is closed on it, on the last closes")
	cmd.MarkFlagsMutuallyExclusive("closed-day", "from", "rerun")
	cmd.MarkFlagsRequiredTogether("from", "to")
	cmd.MarkFlagsRequiredTogether("rerun", "reason")
	cmd.MarkFlagsMutuallyExclusive("date", "from", "rerun")
	return cmd
}

// checkBy refuses a tag that the book lacks, before any work. A book that cannot be read is left for the run to report.
func (a *app) checkBy(s config.Settings) error {
	if len(a.by) == 0 {
		return nil
	}
	if b, _, err := stages.ReadBook(s); err == nil {
		return valuation.CheckTagKeys(a.by, valuation.TagKeys(b.Trades, b.PolicyTags...))
	}
	return nil
}

func (a *app) runner(s config.Settings) pipeline.Runner {
	return pipeline.Runner{Settings: s, Logger: a.logger(), Progress: a.progress.Report}
}

func (a *app) runDay(ctx context.Context, s config.Settings, date market.Date) error {
	runner := a.runner(s)
	runner.OnClosedDay, _ = a.flags.GetBool("closed-day") // false for a command without the flag
	outcome, err := runner.Run(ctx, date)
	if errors.Is(err, pipeline.ErrClosed) {
		if a.json {
			return term.JSON(a.stdout, closedJSON{date, err.Error()})
		}
		if !a.quiet {
			term.Line(a.stdout, "No run: %v. To value it on the last closes, add --closed-day.", err)
		}
		return nil
	}
	if outcome.ID == "" {
		outcome.Run = record.Run{Date: date, Status: record.Failed, Cause: err.Error()}
	}
	if err := alarm.Report(context.WithoutCancel(ctx), s.Alarms, outcome.Run); err != nil {
		a.logger().Warn("the alarm was not delivered", "error", err)
	}
	return a.printOutcome(s, outcome, err)
}

// runDays runs each trading day of a range. A day that fails does not stop the later ones.
func (a *app) runDays(ctx context.Context, s config.Settings, from, to market.Date) error {
	days, err := calendar.New(s.Calendar)
	if err != nil {
		return err
	}
	dates := days.TradingDays(from, to)
	if len(dates) == 0 {
		return a.runDay(ctx, s, from) // which says why the exchange is closed
	}
	var failed, partly int
	for i, date := range dates {
		if i > 0 && !a.json && !a.quiet {
			fmt.Fprintln(a.stdout)
		}
		err := a.runDay(ctx, s, date)
		switch code := fault.ExitCode(err); {
		case code == fault.ExitDone:
			continue
		case ctx.Err() != nil || code == fault.ExitInvalid && !errors.Is(err, fetch.ErrNotToday):
			return err
		case code == fault.ExitPartial:
			partly++
		default:
			failed++
		}
		fmt.Fprintf(a.stderr, "pannier: %s: %s\n", date, display.Lines(err.Error()))
	}
	switch {
	case failed > 0:
		return fmt.Errorf("%d of %d days failed", failed, len(dates))
	case partly > 0:
		return fault.Partial(fmt.Errorf("on %d of %d days some contracts have no price", partly, len(dates)))
	}
	return nil
}

func (a *app) rerun(ctx context.Context, s config.Settings, name, reason string) error {
	if a.flags.Changed("book") {
		// A book that is named must be there; only that of the settings may be gone.
		if _, _, err := stages.ReadBook(s); err != nil {
			return err
		}
	}
	if a.settingsFile() == "" {
		err := a.withRun(name, func(_ *ledger.Ledger, old *ledger.Run) (err error) {
			dir := s.Ledger
			if s, err = stored.Settings(old); err != nil {
				return err
			}
			s.Ledger, s.Workers, s.Book = dir, 0, pipeline.StoredBook
			s, err = s.With(a.changes()...)
			return fault.Invalid(err)
		})
		if err != nil {
			return err
		}
	}
	outcome, err := a.runner(s).Rerun(ctx, name, reason)
	err = a.printOutcome(s, outcome, err)
	if outcome.ID != "" && !a.json && !a.quiet {
		term.Line(a.stdout, "See what changed: pannier diff %s %s", outcome.RerunOf, outcome.ID)
	}
	return err
}

// printOutcome prints a run as the ledger now has it, and returns the error that the command ends with.
func (a *app) printOutcome(s config.Settings, outcome pipeline.Outcome, failure error) error {
	if outcome.ID == "" {
		return failure
	}
	l, err := ledger.OpenReadOnly(s.Ledger)
	if err != nil {
		return cmp.Or(failure, err)
	}
	defer l.Close()
	run, err := l.Resolve(outcome.ID)
	if err != nil {
		return cmp.Or(failure, err)
	}
	v, err := show.Of(run)
	v.Head = outcome.Head
	if failure != nil && !a.json {
		v.Cause = "" // the error says it
		v.Findings = slices.DeleteFunc(v.Findings, func(f market.Finding) bool { return strings.Contains(failure.Error(), f.Message) })
	}
	if err == nil {
		grouping := v.GroupBy(run, a.by)
		err = cmp.Or(a.print(v), grouping)
	}
	return cmp.Or(failure, err, partial(run.Total))
}

// closedJSON is what "run --json" prints for a day without trading.
type closedJSON struct {
	Date   market.Date `json:"date"`
	Closed string      `json:"closed"`
}
