package main

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/market"
)

func newInitCommand(a *app) *cobra.Command {
	var source string
	cmd := &cobra.Command{
		Use:   "init [DIR]",
		Short: "Write working settings, a book and synthetic quotes",
		Long: `Write commented settings, a book, a request and synthetic quotes into DIR, or the
working folder. They run as they are. No file is ever overwritten.`,
		Example: "  pannier init desk\n  pannier init live --source yahoo",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(_ *cobra.Command, args []string) (err error) {
			dir, next := ".", "pannier run"
			var files []starter.File
			switch source {
			case "files":
				files, err = starter.Synthetic()
			case "yahoo", "tradier":
				files, err = starter.Live(source, market.DateOf(time.Now()))
				next = "pannier doctor && " + next
				if source == "tradier" {
					next = "export PANNIER_MARKET_LIVE_TRADIER_TOKEN=... && " + next
				}
			default:
				err = fault.Invalid(fmt.Errorf("--source: %q is not files, yahoo or tradier", source))
			}
			if err != nil {
				return err
			}
			if len(args) > 0 {
				dir, next = args[0], "cd "+display.ShellWord(args[0])+" && "+next
			}
			if err := starter.Write(dir, files); err != nil {
				return err
			}
			term.Line(a.stderr, "Wrote %s, book.yaml and %d more files. Next: %s", starter.SettingsFile, len(files)-2, next)
			return nil
		},
	}
	cmd.Flags().StringVar(&source, "source", "files", "files, for synthetic quotes, or yahoo or tradier, for a live set-up")
	return cmd
}
