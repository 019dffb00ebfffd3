package main

import (
	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/internal/term"
)

var commands []func(*app) *cobra.Command

func register(command func(*app) *cobra.Command) { commands = append(commands, command) }

func newRootCommand(a *app) *cobra.Command {
	root := &cobra.Command{
		Use:   "pannier",
		Short: "Revalue a book of options on market quotes, and record every run",
		Long: `Pannier fetches quotes, calibrates vols and correlations, prices a book of
options by quasi-Monte Carlo, and records each run so that it can be replayed.

A flag beats the environment (PANNIER_...), which beats the settings file.
Results go to standard output, and all else to standard error.

Exit codes: 0 done; 1 failed; 2 bad usage, settings, book or request;
3 some contracts have no price; 4 a check found a difference.`,
		Example:       "  pannier demo\n  pannier init desk && cd desk && pannier run",
		SilenceErrors: true,
		SilenceUsage:  true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error {
			// Cobra checks these after this hook, where they would not count as bad usage.
			if err := cmd.ValidateRequiredFlags(); err != nil {
				return err
			}
			if err := cmd.ValidateFlagGroups(); err != nil {
				return err
			}
			a.started, a.flags = true, cmd.Flags()
			if !a.quiet {
				a.progress = term.NewProgress(a.stderr)
			}
			return nil
		},
	}
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	flags := root.PersistentFlags()
	flags.StringVar(&a.configFile, "config", "", "settings `file` (default $PANNIER_CONFIG, else pannier.yaml if there is one)")
	flags.String("ledger", "", "`folder` that holds the recorded runs")
	flags.Int("workers", 0, "cores to use (default all)")
	flags.BoolVar(&a.json, "json", false, "print JSON in place of tables")
	flags.BoolVarP(&a.quiet, "quiet", "q", false, "print only trouble")
	flags.BoolVarP(&a.verbose, "verbose", "v", false, "log each step, and list routine findings too")
	for _, command := range commands {
		root.AddCommand(command(a))
	}
	return root
}
