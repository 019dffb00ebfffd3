package main

import (
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/output/term"
)

func newDemoCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "demo [DIR]",
		Short: "Run the whole pipeline for a week on a synthetic market",
		Long: `Write a synthetic market and book into DIR, or a new temporary folder, and revalue the
book on each of five days through every real stage, under local vol. Then write the last
day's report there, as report.html. It needs no network.`,
		Example: "  pannier demo",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			dir, err := demoFolder(args)
			if err != nil {
				return err
			}
			a.configFile = filepath.Join(dir, starter.SettingsFile)
			s, err := a.settings()
			if err != nil {
				return err
			}
			term.Line(a.stderr, "The demo's market and book are synthetic: no figure is real.")
			for date := starter.FirstDay; date < starter.LastDay; date++ {
				outcome, err := a.runner(s).Run(cmd.Context(), date)
				if err != nil {
					return err
				}
				a.progress.Clear()
				term.Line(a.stderr, "Run %s for %s: %s, total %s", outcome.ID, date, outcome.Status, display.Money(outcome.Total.Price))
			}
			s.Greeks = true
			outcome, err := a.runner(s).Run(cmd.Context(), starter.LastDay)
			if err := a.printOutcome(s, outcome, err); err != nil {
				return err
			}
			written, err := a.report(cmd.Context(), outcome.ID, reportOptions{output: filepath.Join(dir, "report.html")})
			if err != nil {
				return err
			}
			term.Heading(a.stderr, "Open the last day's report in a browser: %s", fileURL(written.File))
			term.Heading(a.stderr, "Try next:")
			for _, command := range []string{
				"show latest --trade phoenix", "show latest --by desk", "explain 2026-08-19 2026-08-20", "events latest --days 120",
				"stress latest", "replay latest", "serve",
			} {
				term.Line(a.stderr, "  pannier --ledger %s %s", display.ShellWord(s.Ledger), command)
			}
			return nil
		},
	}
	addMethodFlags(cmd)
	return cmd
}

// demoFolder writes the demo's set-up, and returns its folder.
func demoFolder(args []string) (dir string, err error) {
	files, err := starter.Demo()
	if err != nil {
		return "", err
	}
	if len(args) > 0 {
		dir = args[0]
	} else if dir, err = os.MkdirTemp("", "pannier-demo-"); err != nil {
		return "", err
	}
	return dir, starter.Write(dir, files)
}
