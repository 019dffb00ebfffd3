package main

import (
	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/internal/output/term"
)

type newCommand func(*app) *cobra.Command

// groups lists every command, under its heading in the help.
var groups = []struct {
	title    string
	commands []newCommand
}{
	{"Start:", []newCommand{newDemoCommand, newInitCommand, newDoctorCommand, newGenerateCommand}},
	{"Value:", []newCommand{newRunCommand, newPriceCommand, newStressCommand, newExplainCommand, newFairChargeCommand}},
	{"Control:", []newCommand{newAssumptionsCommand, newHedgeCommand, newMarksCommand}},
	{"One stage:", []newCommand{newFetchCommand, newCalibrateCommand, newCorrelateCommand, newWeightsCommand, newStudyCommand}},
	{"Read the ledger:", []newCommand{newRunsCommand, newShowCommand, newEventsCommand, newReportCommand, newExportCommand, newHistoryCommand, newDiffCommand}},
	{"Audit:", []newCommand{newReplayCommand, newVerifyCommand, newApproveCommand, newFixingsCommand, newDoubtsCommand, newBackupCommand}},
	{"Keep running:", []newCommand{newScheduleCommand, newServeCommand, newWorkerCommand}},
}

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
	for _, g := range groups {
		root.AddGroup(&cobra.Group{ID: g.title, Title: g.title})
		for _, command := range g.commands {
			cmd := command(a)
			cmd.GroupID = g.title
			root.AddCommand(cmd)
		}
	}
	root.AddCommand(newSchemaCommand(a), newVersionCommand(a))
	return root
}
