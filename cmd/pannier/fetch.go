package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"go.yaml.in/yaml/v3"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/run/stages"
	"github.com/pannier-go/pannier/market"
)

func newFetchCommand(a *app) *cobra.Command {
	var out string
	cmd := &cobra.Command{
		Use:   "fetch [SYMBOL...]",
		Short: "Save a day's market data as a snapshot that the files source reads",
		Long: `Fetch the chains, closes, curves and exchange rates of the named symbols, or of the
book's, and save them as they came in a folder for the date. A run on the snapshot
gives the same prices as a run on the sources. The ledger is not touched.

The files source reads the default folder unless the settings name other paths.
Data that a later fetch replaces is kept in the date's folder ".earlier".
The exit code is 3 if some data could not be had, and 1 if none could.`,
		Example: "  pannier fetch\n  pannier fetch AAPL MSFT --out /data/snapshots",
		RunE: func(cmd *cobra.Command, symbols []string) error {
			s, err := a.settings()
			if err != nil {
				return err
			}
			if slices.Contains(symbols, "") {
				return fault.Invalid(errors.New("a symbol is empty: name each one"))
			}
			demand := stages.DemandFor(symbols, stages.Date(s, time.Now()))
			if len(symbols) == 0 {
				book, _, err := stages.ReadBook(s)
				if err != nil {
					return err
				}
				demand = stages.DemandOf(book, demand.Date)
			}
			taker := stages.Taker{Settings: s, Now: time.Now, Progress: func(done, total int64) { a.progress.Report("fetching", done, total) }}
			saved, err := taker.Take(cmd.Context(), demand, cmp.Or(out, filepath.Join(filepath.Dir(a.settingsFile()), "snapshots")))
			a.progress.Clear()
			if err != nil {
				return err
			}
			return errors.Join(a.printSnapshot(saved), snapshotFault(saved))
		},
	}
	addDateFlag(cmd)
	cmd.Flags().String("book", "", "`file` of the book whose symbols to fetch")
	cmd.Flags().StringVar(&out, "out", "", "`folder` to save in (default \"snapshots\" beside the settings file)")
	return cmd
}

func snapshotFault(s stages.Snapshot) error {
	switch {
	case !slices.ContainsFunc(s.Findings, func(f market.Finding) bool { return f.Severity == market.Failure }):
		return nil
	case len(s.Saved) == 0:
		return fmt.Errorf("nothing could be fetched for %s: the findings say why", s.Date)
	}
	return fault.Partial(fmt.Errorf("some data of %s could not be fetched: the findings say why", s.Date))
}

func (a *app) printSnapshot(s stages.Snapshot) error {
	if a.json {
		return term.JSON(a.stdout, s)
	}
	if !a.quiet && len(s.Saved) > 0 {
		table := term.NewTable("Data", "Symbol", "Source", ">Values")
		for _, item := range s.Saved {
			table.Row(string(item.Kind), item.Symbol, item.Source, display.Count(item.Count))
		}
		table.Print(a.stdout)
		settings, err := settingsYAML(s.Market)
		if err != nil {
			return err
		}
		term.Heading(a.stdout, "Saved for %s. These settings read the snapshot:", s.Date)
		fmt.Fprint(a.stdout, "\n", display.Lines(string(settings)))
	}
	term.Findings(a.stdout, s.Findings, a.verbose)
	return nil
}

// settingsYAML writes the market section under the keys that it has in JSON, and in their order.
func settingsYAML(s stages.Settings) ([]byte, error) {
	text, err := json.Marshal(map[string]stages.Settings{"market": s})
	if err != nil {
		return nil, err
	}
	var root yaml.Node
	if err := yaml.Unmarshal(text, &root); err != nil {
		return nil, err
	}
	for nodes := []*yaml.Node{&root}; len(nodes) > 0; nodes = append(nodes[1:], nodes[0].Content...) {
		nodes[0].Style = 0 // without JSON's braces and quotes
	}
	return yaml.Marshal(&root)
}
