package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/stored"
)

func newShowCommand(a *app) *cobra.Command {
	var id string
	var request, log bool
	var line int
	cmd := &cobra.Command{
		Use:   "show RUN",
		Short: "Print a recorded run, or trace one price",
		Long: `Print a run's prices, market and findings. RUN is an id, "latest", a bundle, or a date:
that date's approved run, else its last that did not fail.

With --trade it traces one trade or policy: terms, schedule, fixings, cash flows, outlook,
curves, vols, the quotes behind them, matrix, findings, method and seed. A projected policy
has its type, its past, its parts and its projection: by year, or with --verbose by event.`,
		Example: `  pannier show latest
  pannier show latest --by desk
  pannier show 2026-08-21 --trade tech-call
  pannier show latest --trade tech-call --request | pannier price -`,
		Args: cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			if request && id == "" {
				return fault.Invalid(errors.New("--request needs --trade, to say for which contract"))
			}
			if line != 0 && id == "" {
				return fault.Invalid(errors.New("--line needs --trade, with the id on that line"))
			}
			return a.withRunOrBundle(args[0], func(run *ledger.Run) error {
				switch {
				case log:
					return a.showLog(run)
				case id != "":
					return a.showTrade(run, id, line, request)
				}
				v, err := show.InFull(run)
				if err != nil {
					return err
				}
				if err := v.GroupBy(run, a.by); err != nil {
					return err
				}
				return a.print(v)
			})
		},
	}
	cmd.Flags().StringVar(&id, "trade", "", "`id` of the trade or policy to trace")
	cmd.Flags().IntVar(&line, "line", 0, "with --trade, the `line` of the policy in its file, where rows share an id")
	cmd.Flags().BoolVar(&request, "request", false, `print a request from which "pannier price" gives the trade's price`)
	cmd.Flags().BoolVar(&log, "log", false, "print the run's log, as JSON lines")
	a.addByFlag(cmd)
	cmd.MarkFlagsMutuallyExclusive("trade", "log", "by")
	return cmd
}

func (a *app) showTrade(run *ledger.Run, id string, line int, asRequest bool) error {
	p, err := stored.ProvenanceAt(run, id, line)
	switch {
	case err != nil:
		return err
	case asRequest:
		request, err := p.Request(run)
		if err != nil {
			return err
		}
		return term.JSON(a.stdout, request)
	case a.json:
		return term.JSON(a.stdout, p)
	}
	return show.Trace(a.stdout, p, a.verbose)
}

func (a *app) showLog(run *ledger.Run) error {
	if run.Parts.Log == "" {
		return fmt.Errorf("run %s is %s and has stored no log", run.ID, run.Status)
	}
	log, err := run.ReadFile(run.Parts.Log)
	if err == nil {
		_, err = a.stdout.Write(log)
	}
	return err
}
