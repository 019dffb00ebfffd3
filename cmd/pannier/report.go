package main

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/output/report"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/run/risk"
	"github.com/pannier-go/pannier/internal/store/bundle"
	"github.com/pannier-go/pannier/internal/store/ledger"
)

type reportOptions struct {
	output, against                    string
	noExplain, noStress, noAssumptions bool
}

// reportJSON is what "report --json" prints.
type reportJSON struct {
	Run  string `json:"run"`
	File string `json:"file"`
}

func newReportCommand(a *app) *cobra.Command {
	var o reportOptions
	cmd := &cobra.Command{
		Use:   "report RUN",
		Short: "Write a run as one HTML file",
		Long: `Write one HTML file that needs nothing else and prints well. It opens with the total, what
it rests on, its change since the date before and why, and anything that went wrong. Then come
prices, Greeks, hedges, stress, the model and how it reprices the quotes, surfaces, smiles, curves, correlations,
convergence and provenance.

RUN is an id, "latest", a date or a bundle. The assumptions, the explain and the stress
revalue the book, which takes most of the time on a large one.`,
		Example: "  pannier report latest\n  pannier report 2026-08-21 --against 2026-07-31 -o august.html",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			// The other two have always made a report that revalues nothing.
			if o.noExplain && o.noStress && !cmd.Flags().Changed("no-assumptions") {
				o.noAssumptions = true
			}
			written, err := a.report(cmd.Context(), args[0], o)
			switch {
			case err != nil || o.output == "-":
				return err
			case a.json:
				return term.JSON(a.stdout, written)
			case !a.quiet:
				term.Line(a.stdout, "Wrote %s. Open it in a browser: %s", written.File, fileURL(written.File))
			}
			return nil
		},
	}
	f := cmd.Flags()
	f.StringVarP(&o.output, "output", "o", "", "`file` to write, or - for standard output (default report-RUN.html)")
	f.StringVar(&o.against, "against", "", "`run` or bundle to explain the change from (default that of the date before)")
	f.BoolVar(&o.noExplain, "no-explain", false, "leave out why the value moved")
	f.BoolVar(&o.noAssumptions, "no-assumptions", false, "leave out the ranges of the assumptions, as --no-explain with --no-stress does")
	f.BoolVar(&o.noStress, "no-stress", false, "leave out the stress")
	return cmd
}

// report writes the report of the run or bundle that name selects.
func (a *app) report(ctx context.Context, name string, o reportOptions) (written reportJSON, err error) {
	err = a.withSubject(name, func(s report.Subject) error {
		written = reportJSON{s.Run.ID, cmp.Or(o.output, display.FileName("report-"+s.Run.ID+".html"))}
		if o.against == "" {
			return a.writeReport(ctx, s, written.File, o)
		}
		return a.withRunOrBundle(o.against, func(before *ledger.Run) error {
			s.Before = before
			if err := checkAgainst(before, s.Run); err != nil {
				return err
			}
			return a.writeReport(ctx, s, written.File, o)
		})
	})
	return written, err
}

func checkAgainst(before, run *ledger.Run) error {
	if report.Explainable(before, run) {
		return nil
	}
	return fault.Invalid(fmt.Errorf("--against: run %s must be no later than run %s, and both must have prices", before.ID, run.ID))
}

func (a *app) withSubject(name string, use func(report.Subject) error) error {
	if bundle.Is(name) {
		return a.withRunOrBundle(name, func(run *ledger.Run) error { return use(report.Subject{Run: run, Bundled: true}) })
	}
	return a.withRun(name, func(l *ledger.Ledger, run *ledger.Run) error {
		s, err := report.SubjectOf(l, run)
		if err != nil {
			return err
		}
		settings, err := a.settings()
		if err != nil {
			return err
		}
		s.Setup = a.setup(settings, l)
		return use(s)
	})
}

// writeReport writes the report even if a revaluation fails. The page then says so, and so does the error.
func (a *app) writeReport(ctx context.Context, s report.Subject, file string, o reportOptions) error {
	settings, err := a.settings()
	if err != nil {
		return err
	}
	if !o.noExplain && report.Explainable(s.Before, s.Run) {
		s.Change = report.OutcomeOf(report.Explain(ctx, a.engine(settings), s.Before, s.Run))
	}
	if !o.noStress && s.Run.Good() {
		s.Stress = report.OutcomeOf(report.Stress(ctx, a.engine(settings), s.Run))
	}
	if !o.noAssumptions && s.Run.Good() {
		s.Assumed = report.OutcomeOf(report.Assumptions(ctx, a.engine(settings), s.Run, settings.Assumptions))
	}
	if quick, _ := risk.HedgeIsStored(s.Run); quick { // an error is for a run without prices, or one whose page fails below
		s.Hedged = report.OutcomeOf(risk.Hedge(ctx, a.engine(settings), s.Run, ""))
	}
	a.progress.Clear()
	if ctx.Err() != nil {
		return ctx.Err()
	}
	for _, f := range s.BaseWarnings() {
		a.logger().Warn(f.Message)
	}
	if err := cmp.Or(s.Assumed.Err, s.Hedged.Err); err != nil {
		a.logger().Warn("the report lacks its assumptions or its hedges, and says so", "error", err)
	}
	page, err := report.Report(ctx, s)
	if err != nil {
		return err
	}
	if err := a.writeOutput(file, page.Write); err != nil {
		return err
	}
	if err := cmp.Or(s.Change.Err, s.Stress.Err); err != nil {
		return fmt.Errorf("%s is written, but lacks a revaluation: %w", file, err)
	}
	return nil
}

// fileURL returns a link that a terminal can open.
func fileURL(name string) string {
	if whole, err := filepath.Abs(name); err == nil {
		name = whole
	}
	return (&url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(name), "/")}).String()
}
