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
	var o risk.ExplainOptions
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
assumptions, charges received and claims paid, and a table sets actual against expected.

If the earlier run stored Greeks, each line of the market has beside it what they predicted,
and what that leaves unexplained. --greeks works out the Greeks that it lacks, with
cross-gammas, dividend risk, key rates and vega by expiry. Nothing is fetched or stored.`,
		Example: "  pannier explain 2026-08-20 2026-08-21\n  pannier explain 2026-08-20 2026-08-21 --greeks",
		Args:    cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			s, err := a.settings()
			if err != nil {
				return err
			}
			o.Sticky, o.By = s.Risk.Sticky, a.by
			return a.withRunOrBundle(args[0], func(earlier *ledger.Run) error {
				return a.withRunOrBundle(args[1], func(later *ledger.Run) error {
					return a.explain(cmd.Context(), s, earlier, later, o, &list)
				})
			})
		},
	}
	list.addFlags(cmd)
	addStickyFlag(cmd)
	a.addByFlag(cmd)
	cmd.Flags().BoolVar(&o.Greeks, "greeks", false, "work out the Greeks that the earlier run lacks, to predict the change from")
	cmd.Flags().BoolVar(&o.Pairs, "pairs", false, "as --greeks, with the sensitivity to each pair's correlation too")
	return cmd
}

func (a *app) explain(ctx context.Context, s config.Settings, earlier, later *ledger.Run, o risk.ExplainOptions, list *listing) error {
	headings := []string{"id", "error", "from", "to", "change", "noise", "expected noise"}
	causes, err := risk.CausesOf(earlier, later)
	if err != nil {
		return err
	}
	for _, cause := range causes {
		headings = append(headings, string(cause))
	}
	headings = append(headings, "cash received", "profit")
	if o.Predicts(earlier) {
		headings = append(headings, "predicted", "unexplained", "not predicted")
		for _, cause := range causes {
			if risk.IsPredicted(cause) {
				headings = append(headings, "predicted "+string(cause), "unexplained "+string(cause))
			}
		}
	}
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
			row = append(row, predictionCells(m.Attribution)...)
		}
		return list.csv.Write(row[:len(headings)])
	}
	var explained risk.Explained
	err = list.run(a, headings, func() (err error) {
		explained, err = risk.ExplainWith(ctx, a.engine(s), earlier, later, o, each)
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

// predictionCells returns the last cells of a contract's row, which only an explain with Greeks has.
func predictionCells(a *risk.Attribution) []string {
	if a.ByGreeks == nil {
		return nil
	}
	cells := []string{number(&a.ByGreeks.Predicted), number(&a.ByGreeks.Unexplained), number(&a.ByGreeks.Other)}
	for _, line := range a.Lines {
		if p := line.ByGreeks; p != nil {
			cells = append(cells, number(&p.Predicted), number(&p.Unexplained))
		}
	}
	return cells
}
