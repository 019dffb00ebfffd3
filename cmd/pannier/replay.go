package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/store/ledger"
)

func newReplayCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:   "replay RUN",
		Short: "Compute a run again from its stored inputs, and compare",
		Long: `Compute every stage of a run again from its stored raw inputs and settings, offline.
On the same build and kind of CPU it must match bit for bit; elsewhere a stated
tolerance applies. It names the first stage that differs, and exits 4.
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
			case !r.Exact:
				term.Line(a.stdout, "This is another build or kind of CPU than the run's, so a tolerance applies: %s.", r.Tolerance)
			}
			if r.Stage != "" {
				return fault.Differs(fmt.Errorf("run %s differs first at the %s stage: %s", r.Run, r.Stage, r.Difference))
			}
			if how := "bit for bit"; !a.json && !a.quiet {
				if !r.Exact {
					how = "within the tolerance"
				}
				term.Line(a.stdout, "Run %s matches at every stage, %s.", r.Run, how)
			}
			return err
		},
	}
}
