package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/run/queue"
	"github.com/pannier-go/pannier/internal/run/risk"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/greeks"
	"github.com/pannier-go/pannier/internal/value/scenario"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
)

func newStressCommand(a *app) *cobra.Command {
	var file string
	var list listing
	cmd := &cobra.Command{
		Use:   "stress RUN",
		Short: "Revalue a stored run under scenarios",
		Long: `Revalue a stored run under shocks, without fetching. Built in are ladders of each risk
factor that the run has, and the Solvency II equity, rate and currency shocks. A book
with policy types also gets ladders of mortality and lapses, and the Solvency II life shocks.
These are the shocks' effects on this book, not a capital figure.

A file of scenarios is a list of {name, shocks}. A shock moves spot, vol, skew, dividend or
correlation, for all shares or its symbols; rate, fx or fx_vol, for all currencies or its
currencies; or rate_vol. A rate may be limited by from_years and to_years, or by key_rates.
Spot, skew and fx shocks are relative, and the others are added.

Policies with a type also take mortality and lapse, which are relative; mass_lapse, the share
that lapse at once; and catastrophe, which is added to the next year's mortality. A scenario
of these alone may say "adverse: true", and then spares each policy whose price it would lower.`,
		Example: "  pannier stress latest --symmetric-adjustment 0.025\n  pannier stress 2026-08-21 --scenarios crash.yaml --json",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			s, err := a.settings()
			if err != nil {
				return err
			}
			return a.withRunOrBundle(args[0], func(run *ledger.Run) error {
				scenarios, findings, err := scenariosFor(run, file, s.Risk)
				if err != nil {
					return err
				}
				stressed, err := a.stress(cmd.Context(), s, run, scenarios, &list)
				if err != nil {
					return err
				}
				stressed.Findings = append(stressed.Findings, findings...)
				if a.json {
					err = term.JSON(a.stdout, stressed)
				} else {
					show.Stress(a.stdout, stressed)
				}
				if stressed.Unpriced > 0 || slices.ContainsFunc(stressed.Scenarios, func(b risk.StressedBook) bool { return b.Unpriced > 0 }) {
					err = cmp.Or(err, fault.Partial(errors.New("some contracts have no price")))
				}
				return err
			})
		},
	}
	list.addFlags(cmd)
	addQueueFlags(cmd)
	addStickyFlag(cmd)
	a.addByFlag(cmd)
	cmd.Flags().StringVar(&file, "scenarios", "", "`file` of scenarios, in place of the built-in ones")
	cmd.Flags().Float64("symmetric-adjustment", 0, "EIOPA's addition to the Solvency II equity shocks, as a fraction")
	cmd.Flags().Int("solvency-rules", 0, "`year` of the Solvency II shocks: 2026, or 2027 for those from 30 January 2027 (default by the run's date)")
	return cmd
}

// scenariosFor returns the scenarios of a file, or the built-in ones if it has no name.
func scenariosFor(run *ledger.Run, file string, settings config.Risk) ([]scenario.Scenario, []market.Finding, error) {
	if file == "" {
		return risk.BuiltIn(run, settings.Solvency)
	}
	model, err := stored.Model(run)
	if err != nil {
		return nil, nil, err
	}
	data, err := limit.DocumentBytes.ReadFile(file)
	if err != nil {
		return nil, nil, fault.Invalid(fmt.Errorf("cannot read the scenarios: %w", err))
	}
	scenarios, err := scenario.Parse(file, data, model, greeks.Tenors(settings.Options))
	return scenarios, nil, fault.Invalid(err)
}

func (a *app) stress(ctx context.Context, s config.Settings, run *ledger.Run, scenarios []scenario.Scenario, list *listing) (stressed risk.Stressed, err error) {
	listed := make([][]risk.StressedContract, len(scenarios))
	headings := []string{"id", "scenario", "quantity", "price", "change", "stderr", "error"}
	foreign := len(run.Total.Currencies) > 0
	if foreign {
		headings = append(headings, "currency", "converted change")
	}
	each := func(contracts []risk.StressedContract) error {
		lists := list.lists(contracts[0].ID)
		for i, c := range contracts {
			var price, change, stdErr *float64
			if c.Shift != nil && lists {
				c.Shift = new(*c.Shift)
			}
			if lists {
				listed[i] = append(listed[i], c)
			}
			if list.csv == nil {
				continue
			}
			if c.Shift != nil {
				price, change, stdErr = &c.Price, &c.Change, c.StdErr
			}
			row := []string{display.Cell(c.ID), display.Cell(scenarios[i].Name), number(&c.Quantity), number(price), number(change), number(stdErr), display.Cell(c.Error)}
			if c.Shift != nil && foreign {
				row = append(row, c.Currency, number(&c.InRunCurrency().Change))
			} else if foreign {
				row = append(row, "", "")
			}
			if err := list.csv.Write(row); err != nil {
				return err
			}
		}
		return nil
	}
	err = list.run(a, headings, func() error {
		return queue.Use(ctx, s.Queue, a.logger(), a.engine(s), func(engine valuation.Engine) (err error) {
			stressed, err = risk.Stress(ctx, engine, run, scenarios, s.Risk.Sticky, each, a.by...)
			return err
		})
	})
	for i := range stressed.Scenarios {
		stressed.Scenarios[i].Results = append(stressed.Scenarios[i].Results, listed[i]...)
	}
	return stressed, err
}
