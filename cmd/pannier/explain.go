package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/run/risk"
	"github.com/pannier-go/pannier/internal/store/ledger"
)

func newExplainCommand(a *app) *cobra.Command {
	var list listing
	cmd := &cobra.Command{
		Use:   "explain RUN RUN",
		Short: "Say why the value moved from one run to a later one",
		Long: `Split the change in value between two runs, for the book and for each contract. The
earlier run's contracts are revalued step by step on its own plans: time, fixings and
rebalancing, each spot, each exchange rate, rates, dividends, each vol, each smile under
local vol, correlation, then a changed model or other settings. New, changed and ended trades follow.
What two releases compute differently is the changed method. What that leaves of the stored
change is simulation noise, shown beside its expected size.

A payment has a line of its own, so that it is no loss. The profit is the change in value
together with the cash received.

Runs with policy types get an analysis of change. Its further lines are premiums, ratchets,
deaths, lapses, maturities, exits with no reason, new business, changed terms, changed
assumptions, charges received and claims paid, and a table sets actual against expected.`,
		Example: "  pannier explain 2026-08-20 2026-08-21",
		Args:    cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			s, err := a.settings()
			if err != nil {
				return err
			}
			return a.withRunOrBundle(args[0], func(earlier *ledger.Run) error {
				return a.withRunOrBundle(args[1], func(later *ledger.Run) error {
					return a.explain(cmd.Context(), s, earlier, later, &list)
				})
			})
		},
	}
	list.addFlags(cmd)
	addStickyFlag(cmd)
	a.addByFlag(cmd)
	return cmd
}

func (a *app) explain(ctx context.Context, s config.Settings, earlier, later *ledger.Run, list *listing) error {
	headings := []string{"id", "error", "from", "to", "change", "noise", "expected noise"}
	causes, err := risk.CausesOf(earlier, later)
	if err != nil {
		return err
	}
	for _, cause := range causes {
		headings = append(headings, string(cause))
	}
	headings = append(headings, "cash received", "profit")
	var listed []risk.Move
	each := func(m risk.Move) error {
		if list.lists(m.ID) {
			listed = append(listed, m)
		}
		if list.csv == nil {
			return nil
		}
		row := make([]string, 2, len(headings))
		row[0], row[1] = display.Cell(m.ID), display.Cell(m.Error)
		if m.Attribution != nil {
			row = append(row, number(&m.From), number(&m.To), number(&m.Change), number(&m.Noise.Value), number(m.Noise.StdErr))
			for _, line := range m.Lines {
				row = append(row, number(&line.Value))
			}
			row = append(row, number(&m.Cash), number(&m.Profit))
		}
		return list.csv.Write(row[:len(headings)])
	}
	var explained risk.Explained
	err = list.run(a, headings, func() (err error) {
		explained, err = risk.Explain(ctx, a.engine(s), earlier, later, s.Risk.Sticky, each, a.by...)
		return err
	})
	explained.Results = append(explained.Results, listed...)
	if err != nil {
		return err
	}
	if a.json {
		return term.JSON(a.stdout, explained)
	}
	show.Explain(a.stdout, explained)
	return nil
}
