package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/run/queue"
	"github.com/pannier-go/pannier/internal/run/risk"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/value/valuation"
)

func newAssumptionsCommand(a *app) *cobra.Command {
	var list listing
	var sizes []string
	cmd := &cobra.Command{
		Use:   "assumptions RUN",
		Short: "Give the range in money that each uncertain input leaves a run",
		Long: `Revalue a stored run with each input that the market does not fix at other values, and give
the range that this leaves the book and each contract, the widest first. The inputs are the
correlations' sampling error and window; the long-term vol, skew and dividends; vols without
quotes; the quotes' bid and ask; the rate's vol; the choice of model; lapses and mortality.

Each size is a setting under "assumptions", or else the run's own. --verbose lists each case,
with the settings that repeat it in a run. Nothing is fetched or stored.`,
		Example: "  pannier assumptions latest\n  pannier assumptions 2026-08-21 --size long_vol=0.03 --size windows=125,500 --json",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			s, err := a.settingsWithSizes(sizes)
			if err != nil {
				return err
			}
			return a.withRunOrBundle(args[0], func(run *ledger.Run) error {
				assumed, err := a.assume(cmd.Context(), s, run, &list)
				if err != nil {
					return err
				}
				if a.json {
					err = term.JSON(a.stdout, assumed)
				} else {
					show.Assumptions(a.stdout, assumed, a.verbose, len(list.ids) > 0)
				}
				if assumed.Unpriced > 0 || slices.ContainsFunc(assumed.Assumptions, func(a risk.Assumption) bool { return !a.Whole() }) {
					err = cmp.Or(err, fault.Partial(errors.New("some contracts have no price")))
				}
				return err
			})
		},
	}
	list.addFlags(cmd)
	addQueueFlags(cmd)
	cmd.Flags().StringArrayVar(&sizes, "size", nil, "a setting under assumptions, as `key=value`; may be repeated")
	return cmd
}

func (a *app) settingsWithSizes(sizes []string) (config.Settings, error) {
	changes := a.changes()
	for _, size := range sizes {
		key, value, ok := strings.Cut(size, "=")
		if !ok {
			return config.Settings{}, fault.Invalid(fmt.Errorf("--size: %q has no value: write it as long_vol=0.03", size))
		}
		changes = append(changes, config.Change{Key: "assumptions." + key, Value: value})
	}
	s, err := a.settings()
	if err == nil {
		s, err = s.With(changes...)
	}
	return s, fault.Invalid(err)
}

func (a *app) assume(ctx context.Context, s config.Settings, run *ledger.Run, list *listing) (assumed risk.Assumed, err error) {
	var listed []risk.AssumedContract
	each := func(c risk.AssumedContract) error {
		if list.lists(c.ID) {
			listed = append(listed, c)
		}
		if list.csv == nil {
			return nil
		}
		for _, row := range rangeRows(c) {
			if err := list.csv.Write(row); err != nil {
				return err
			}
		}
		return nil
	}
	err = list.run(a, []string{"id", "value", "assumption", "low", "high", "low stderr", "high stderr", "error"}, func() error {
		return queue.Use(ctx, s.Queue, a.logger(), a.engine(s), func(engine valuation.Engine) (err error) {
			assumed, err = risk.Assumptions(ctx, engine, run, s.Assumptions, each)
			return err
		})
	})
	assumed.Results = append(assumed.Results, listed...)
	return assumed, err
}

// rangeRows returns a contract's rows of the CSV file: one for each range, or one that has none.
func rangeRows(c risk.AssumedContract) (rows [][]string) {
	id := display.Cell(c.ID)
	switch {
	case c.Error != "":
		return [][]string{{id, "", "", "", "", "", "", display.Cell(c.Error)}}
	case len(c.Ranges) == 0:
		return [][]string{{id, number(&c.Value), "", "0", "0", "0", "0", ""}}
	}
	for _, r := range c.Ranges {
		lack := ""
		if !r.Whole() {
			lack = "it has no price in some case"
		}
		rows = append(rows,
			[]string{id, number(&c.Value), r.Name, number(&r.Low.Value), number(&r.High.Value), number(r.Low.StdErr), number(r.High.StdErr), lack})
	}
	return rows
}
