package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/store/audit/export"
	"github.com/pannier-go/pannier/internal/store/bundle"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/stored"
)

type exportOptions struct {
	output, format  string
	tables          []string
	bundle, program bool
	stress          bool
	against         string
}

func newExportCommand(a *app) *cobra.Command {
	var o exportOptions
	cmd := &cobra.Command{
		Use:   "export RUN [OUTPUT]",
		Short: "Write a run as CSV, JSON or xlsx, or as a bundle that replays anywhere",
		Long: `Write a run's tables: ` + strings.Join(export.Names(), ", ") + `.

The output's ending chooses the format. A .json or .xlsx file holds every table, a .csv
file holds one (the results, unless --table names another), and a folder gets a CSV file
for each. With no output, CSV and JSON go to standard output.

--stress adds the tables of the built-in stress, and --against those of the explain from
another run. Each revalues the book, which takes most of the time on a large one.

--bundle writes the run with all its inputs as one zip archive, which replay, verify,
diff and export accept on a machine that has no ledger. --program writes the executable that
made the run, if keep_program was set, and does not run it. RUN is an id, latest or a date.`,
		Example: "  pannier export latest > results.csv\n  pannier export latest --table greeks\n" +
			"  pannier export 2026-08-21 run.xlsx\n  pannier export latest pack.xlsx --stress --against 2026-07-31\n" +
			"  pannier export latest tables/\n  pannier export latest --bundle run.zip\n  pannier export 2026-08-21 --program old-pannier",
		Args: cobra.RangeArgs(1, 2),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := o.settle(args[1:], a.json); err != nil {
				return fault.Invalid(err)
			}
			ctx := cmd.Context()
			if o.program {
				return a.withRunOrBundle(args[0], func(run *ledger.Run) error { return a.exportProgram(run, o.output) })
			}
			if !o.bundle {
				return a.withRunOrBundle(args[0], func(run *ledger.Run) error { return a.exportTables(ctx, run, o) })
			}
			return a.withRun(args[0], func(l *ledger.Ledger, run *ledger.Run) error {
				name := exportName(o.output, run, ".zip")
				return a.exported(run, a.writeOutput(name, func(w io.Writer) error { return bundle.Write(ctx, w, l, run) }), name)
			})
		},
	}
	f := cmd.Flags()
	f.StringVarP(&o.output, "output", "o", "", "`file` or folder to write, or - for standard output")
	f.StringVar(&o.format, "format", "", "`one` of csv, json, xlsx (default by the output's ending, else csv)")
	f.StringSliceVar(&o.tables, "table", nil, "`tables` to write, with commas")
	f.BoolVar(&o.bundle, "bundle", false, "write the whole run as one archive")
	f.BoolVar(&o.program, "program", false, "write the program that made the run")
	f.BoolVar(&o.stress, "stress", false, "add the stress")
	f.StringVar(&o.against, "against", "", "add the explain of the change from this `run` or bundle")
	for _, ofTables := range []string{"format", "table", "stress", "against"} {
		cmd.MarkFlagsMutuallyExclusive("bundle", "program", ofTables)
	}
	return cmd
}

// settle works out the output and the format, and refuses those that contradict each other.
func (o *exportOptions) settle(output []string, asJSON bool) error {
	if len(output) > 0 {
		if o.output != "" {
			return errors.New("the output is named twice: give it after the run or with --output")
		}
		o.output = output[0]
	}
	formats := []string{"csv", "json", "xlsx"}
	ending := strings.ToLower(strings.TrimPrefix(filepath.Ext(o.output), "."))
	switch {
	case o.format != "" && !slices.Contains(formats, o.format):
		return fmt.Errorf("--format is csv, json or xlsx, not %q", o.format)
	case o.bundle || o.program || ending == "" || isFolder(o.output):
	case slices.Contains(formats, ending) && cmp.Or(o.format, ending) != ending:
		return fmt.Errorf("%s is no name for %s: change it, or drop --format", o.output, o.format)
	case slices.Contains(formats, ending):
		o.format = ending
	case o.format == "":
		return fmt.Errorf("the ending of %s names no format: use .csv, .json or .xlsx, or give --format or --bundle", o.output)
	}
	if asJSON {
		o.format = cmp.Or(o.format, "json")
	}
	o.format = cmp.Or(o.format, "csv")
	return o.settleRisk()
}

func isFolder(name string) bool {
	info, err := os.Stat(name)
	return err == nil && info.IsDir() || name != "" && os.IsPathSeparator(name[len(name)-1])
}

// exportName returns the file to write: the output, unless that is a folder or not given.
func exportName(output string, run *ledger.Run, ending string) string {
	if output != "" && !isFolder(output) {
		return output
	}
	return filepath.Join(output, "pannier-"+display.FileName(run.ID)+ending)
}

func (a *app) exportProgram(run *ledger.Run, output string) error {
	program, err := stored.Program(run)
	if err != nil {
		return err
	}
	defer program.Close()
	ending := ""
	if run.CPU.OS == "windows" {
		ending = ".exe"
	}
	name := exportName(output, run, ending)
	return a.exported(run, a.writeOutputAs(name, 0o777, func(w io.Writer) error {
		_, err := io.Copy(w, program)
		return err
	}), name)
}

func (a *app) exportTables(ctx context.Context, run *ledger.Run, o exportOptions) error {
	if !run.Good() {
		a.logger().Warn("the run has no results", "run", run.ID, "status", run.Status, "cause", run.Cause)
	}
	if o.output == "" && o.format != "xlsx" {
		o.output = "-"
	}
	if o.output != "-" {
		run.Progress = a.progress.Report
	}
	_, missing := os.Stat(o.output)
	toFolder := isFolder(o.output) || missing != nil && o.output != "-" && filepath.Ext(o.output) == ""
	onlyOne := o.format == "csv" && !toFolder
	chosen := o.chosen(onlyOne)
	if onlyOne && len(chosen) > 1 {
		return fault.Invalid(errors.New("a CSV file holds one table: name one, or write to a folder"))
	}
	revalued, err := a.riskTables(ctx, run, o)
	if err != nil {
		return err
	}
	tables := slices.DeleteFunc(append(export.Stored(), revalued...), func(t export.Table) bool { return !slices.Contains(chosen, t.Name) })
	if o.format != "csv" {
		name, write := exportName(o.output, run, "."+o.format), export.JSON
		if o.format == "xlsx" {
			write = export.XLSX
		}
		return a.exported(run, a.writeOutput(name, func(w io.Writer) error { return write(ctx, w, run, tables) }), name)
	}
	var names []string
	for _, t := range tables {
		name := o.output
		if toFolder {
			name = filepath.Join(name, t.Name+".csv")
		}
		if err := a.writeOutput(name, func(w io.Writer) error { return export.CSV(ctx, w, run, t) }); err != nil {
			return err
		}
		names = append(names, name)
	}
	return a.exported(run, nil, names...)
}

// exported says which files were written, unless that failed or they went to standard output.
func (a *app) exported(run *ledger.Run, err error, names ...string) error {
	a.progress.Clear()
	switch {
	case err != nil || names[0] == "-":
		return err
	case a.json:
		return term.JSON(a.stdout, exportJSON{run.ID, names})
	case !a.quiet:
		term.Line(a.stderr, "Wrote run %s to %s", run.ID, strings.Join(names, ", "))
	}
	return nil
}

// exportJSON is what "export --json" prints.
type exportJSON struct {
	Run   string   `json:"run"`
	Files []string `json:"files"`
}
