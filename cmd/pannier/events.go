package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/store/audit/events"
	"github.com/pannier-go/pannier/internal/store/ledger"
)

func newEventsCommand(a *app) *cobra.Command {
	var filter events.Filter
	var all bool
	cmd := &cobra.Command{
		Use:   "events [RUN]",
		Short: "List the coming fixings and payments, and how near each barrier is",
		Long: `List what is to come for the trades of a stored run: starts, fixings, watches, days of
exercise, maturities and payments. A payment has its amount, known or expected, and a fixing
the chance of a call. Then list each barrier against today's figure, nearest first.

RUN is an id, a date, a bundle or "latest", which is the default. Nothing is priced.`,
		Example: "  pannier events\n  pannier events 2026-08-21 --days 90 --tag desk=notes\n  pannier events --all --trade phoenix --json",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if filter.Days < 1 {
				return fault.Invalid(fmt.Errorf("--days is %d: give 1 or more, or use --all", filter.Days))
			}
			if all {
				filter.Days = 0
			}
			return a.withRunOrBundle(append(args, ledger.Latest)[0], func(run *ledger.Run) error {
				listing, err := events.Of(cmd.Context(), run, filter)
				switch {
				case err != nil:
					return err
				case a.json:
					return term.JSON(a.stdout, listing)
				}
				show.Events(a.stdout, listing)
				return nil
			})
		},
	}
	f := cmd.Flags()
	f.IntVar(&filter.Days, "days", events.DefaultDays, "calendar days to look ahead")
	f.BoolVar(&all, "all", false, "list every event to come")
	f.StringArrayVar(&filter.Trades, "trade", nil, "list only the trade with this `id`; may be repeated")
	f.StringArrayVar(&filter.Tags, "tag", nil, "list only the trades with this tag, as `key=value`; may be repeated")
	cmd.MarkFlagsMutuallyExclusive("days", "all")
	return cmd
}
