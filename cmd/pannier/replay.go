package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/store/ledger"
)

func newReplayCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:   "replay RUN",
		Short: "Compute a run again from its stored inputs, and compare",
		Long: `Compute each stage of a run again from that stage's stored inputs, offline, and report it.
On the same build and kind of CPU it must match bit for bit. Elsewhere it may be within a
stated tolerance, or changed by a named revision of its method, and the change is given in
money. Only a difference that no revision explains exits 4.
RUN is an id, "latest", a date or a bundle, which needs no ledger.`,
		Example: "  pannier replay 2026-08-21\n  pannier replay run.zip",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			s, err := a.settings()
			if err != nil {
				return err
			}
			r, err := a.runner(s).Replay(cmd.Context(), args[0])
			a.progress.Clear()
			switch {
			case errors.Is(err, ledger.ErrDamaged):
				return fault.Differs(err)
			case err != nil:
				return err
			case a.json:
				err = term.JSON(a.stdout, r)
			case !a.quiet:
				show.Replay(a.stdout, r.Run, r.Tolerance, r.Stages)
			}
			if r.Stage != "" {
				return fault.Differs(fmt.Errorf("run %s differs first at the %s stage: %s", r.Run, r.Stage, r.Difference))
			}
			return err
		},
	}
}
