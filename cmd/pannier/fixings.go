package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/store/audit/fixings"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/market"
)

func newFixingsCommand(a *app) *cobra.Command {
	var filter fixings.Filter
	var date market.Date
	cmd := &cobra.Command{
		Use:   "fixings [RUN]",
		Short: "List the fixings in use with their sources, or correct one",
		Long: `List the closes and exchange rates that a run's contracts were fixed on: each one's price and
source, the run that first saw it and in which file or service, who corrected it and why, and
the contracts that rest on it. Corrections that came after the run are listed apart.

RUN is an id, latest, a date or a bundle. The default is the run of the latest date that has prices.`,
		Example: `  pannier fixings
  pannier fixings 2026-08-21 --symbol CEDAR --from 2026-06-01
  pannier fixings correct CEDAR 2026-07-20 148.25 --reason "the exchange's official close"`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if !date.IsZero() {
				filter.From, filter.To = date, date
			}
			if !filter.To.IsZero() && filter.From > filter.To {
				return fault.Invalid(fmt.Errorf("--from %s is after --to %s", filter.From, filter.To))
			}
			list := func(l *ledger.Ledger, run *ledger.Run) error {
				listing, err := fixings.Of(cmd.Context(), l, run, filter)
				switch {
				case err != nil:
					return err
				case a.json:
					return term.JSON(a.stdout, listing)
				}
				show.Fixings(a.stdout, listing, a.verbose)
				return nil
			}
			if len(args) > 0 {
				return a.withLedgerOrBundle(args[0], list)
			}
			return a.withLastPriced(list)
		},
	}
	f := cmd.Flags()
	f.StringArrayVar(&filter.Symbols, "symbol", nil, "only the closes of this `symbol`; may be repeated")
	f.StringArrayVar(&filter.Contracts, "trade", nil, "only the fixings of the trade with this `id`; may be repeated")
	f.Var(dateValue{&date}, "date", "only the fixings of this day")
	f.Var(dateValue{&filter.From}, "from", "first day to list")
	f.Var(dateValue{&filter.To}, "to", "last day to list")
	cmd.MarkFlagsMutuallyExclusive("date", "from")
	cmd.MarkFlagsMutuallyExclusive("date", "to")
	cmd.AddCommand(newCorrectCommand(a), newWithdrawCommand(a))
	return cmd
}

// withLastPriced calls use with the run that the latest date with prices selects.
func (a *app) withLastPriced(use func(*ledger.Ledger, *ledger.Run) error) error {
	l, err := a.openLedger()
	if err != nil {
		return err
	}
	defer l.Close()
	last, _, err := l.List(ledger.Filter{Official: true, Limit: 1})
	if err != nil {
		return err
	}
	if len(last) == 0 {
		return fault.Invalid(errors.New("no run has prices yet: see `pannier runs`"))
	}
	run, err := l.Resolve(last[0].ID)
	if err != nil {
		return err
	}
	return use(l, run)
}
