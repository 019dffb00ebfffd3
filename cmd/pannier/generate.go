package main

import (
	"errors"
	"fmt"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/output/term"
)

func newGenerateCommand(a *app) *cobra.Command {
	var (
		policies    int
		seed        uint64
		plain, next bool
	)
	cmd := &cobra.Command{
		Use:   "generate DIR",
		Short: "Write a synthetic book of many policies, ready to run",
		Long: `Write settings, synthetic quotes, 20 funds and a file of policies into DIR. The
funds hold two to six assets and are rebalanced monthly, quarterly or annually.
The policies are a mix of guarantees at maturity and on death, ratchets, roll-ups,
savings plans, withdrawals and whole life, with synthetic tables of mortality.
The settings use local vol, random rates and a tolerance of 1e-3. No file is ever
overwritten.

With --next there is also ` + starter.NextBookFile + `, whose extract is that of the last day
with quotes, ` + starter.LastDay.String() + `: some policies have left or changed since ` + starter.FirstDay.String() + `,
and some are new.

With --plain each policy is a single-premium put that matures on any day of the
next 30 years, and rates are certain. From ` + display.Count(starter.LargeBook) + ` policies the tolerance is
1e-3, and for fewer, 5e-3, which is several times quicker.`,
		Example: "  pannier generate insurer --policies 1000000\n  pannier run --config insurer/pannier.yaml",
		Args:    cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			if policies < 1 {
				return fault.Invalid(fmt.Errorf("--policies: %d is too few: ask for 1 or more", policies))
			}
			if err := limit.Policies.Check(int64(policies)); err != nil {
				return fault.Invalid(fmt.Errorf("--policies: %w", err))
			}
			var err error
			switch {
			case plain && next:
				err = fault.Invalid(errors.New("--next needs the policy types that --plain leaves out: give one of the two flags"))
			case plain:
				err = starter.WriteInsurer(args[0], policies, seed)
			default:
				err = starter.WriteMixedInsurer(args[0], policies, seed, next)
			}
			if err != nil {
				return err
			}
			term.Line(a.stderr, "Wrote %s synthetic policies on %d funds. Next: pannier run --config %s",
				display.Count(policies), starter.Funds, display.ShellWord(filepath.Join(args[0], starter.SettingsFile)))
			return nil
		},
	}
	cmd.Flags().IntVar(&policies, "policies", 10_000, "how many policies to write")
	cmd.Flags().Uint64Var(&seed, "seed", 0, "picks the policies; the funds and quotes stay the same")
	cmd.Flags().BoolVar(&plain, "plain", false, "write single-premium puts, with no policy types")
	cmd.Flags().BoolVar(&next, "next", false, "also write a later extract and its book, for an analysis of change")
	return cmd
}
