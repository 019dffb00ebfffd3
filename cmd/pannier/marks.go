package main

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/options"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/store/audit/export"
	"github.com/pannier-go/pannier/internal/store/audit/marks"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/marksheet"
)

// The rows of each outcome that are listed by default.
const marksInTable, marksInJSON = 20, 1000

// marksCommand holds the flags of "marks".
type marksCommand struct {
	*app
	options         marks.Options
	thresholds      marks.Thresholds
	columns         []string
	signer          signer
	source, csvFile string
	top, number     int
	noStore         bool
	// comparing holds the flags that mean nothing without a file.
	comparing *pflag.FlagSet
}

func newMarksCommand(a *app) *cobra.Command {
	m := marksCommand{app: a}
	cmd := &cobra.Command{
		Use:   "marks RUN [FILE]",
		Short: "Compare a run with another's prices, and store the comparison",
		Long: `Compare a run with a counterparty's or a front office's file, in CSV or xlsx, that has an id
and a value, a price, or a bid and an ask for each contract. The file and the outcome are added
to the ledger's chain. RUN is an id, latest, a date or a bundle, for which nothing is stored.

A difference is a break if it is past the larger of --relative and --absolute, plus our own
standard errors. Exits 4 for a break, a bad row, or a contract that only one side has,
and otherwise 3 if the run has no price for some contract.

Without FILE, it lists the run's stored comparisons and shows the last.`,
		Example: `  pannier marks latest front-office.csv
  pannier marks 2026-08-21 acme.xlsx --tag counterparty=Acme --opposite --absolute 500
  pannier marks 2026-08-21 --number 1 --csv breaks.csv`,
		Args: cobra.RangeArgs(1, 2),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := m.checkFlags(len(args) > 1); err != nil {
				return fault.Invalid(err)
			}
			return a.withLedgerOrBundle(args[0], func(l *ledger.Ledger, run *ledger.Run) error {
				if len(args) == 1 {
					return m.showStored(cmd.Context(), l, run)
				}
				return m.compare(cmd.Context(), run, args[1], l != nil && !m.noStore)
			})
		},
	}
	m.addFlags(cmd)
	return cmd
}

func (m *marksCommand) addFlags(cmd *cobra.Command) {
	m.comparing = pflag.NewFlagSet("", pflag.ContinueOnError)
	f, o, t := m.comparing, &m.options, &m.thresholds
	relative, absolute, stdErrors := options.Marks{}.Thresholds()
	f.Float64Var(&t.Relative, "relative", relative, "`share` of our value that a difference may reach, in place of marks.relative")
	f.Float64Var(&t.Absolute, "absolute", absolute, "`amount` that a position's difference may reach, in place of marks.absolute")
	f.Float64Var(&t.StdErrors, "std-errors", stdErrors, "`number` of our standard errors to allow besides, in place of marks.std_errors")
	f.StringVar((*string)(&o.Basis), "compare", "", "`which` of the file's figures: value, bid-ask or price (default the first that it has)")
	f.StringArrayVar(&m.columns, "column", nil, "what a heading means, as `NAME=HEADING`, such as 'id=Our Ref'; may be repeated")
	f.StringVar(&o.Sheet, "sheet", "", "`name` of the one sheet to read")
	f.BoolVar(&o.AnyDate, "any-date", false, "accept marks of another day than the run's")
	f.BoolVar(&o.Opposite, "opposite", false, "the file is written from the other side, so its signs are turned")
	f.BoolVar(&o.Unsigned, "unsigned", false, "the file's quantities are sizes, with no sign")
	f.BoolVar(&o.PerShare, "per-share", false, "a contract with a multiplier is quoted for one share, and a future at its level")
	f.BoolVar(&o.Percent, "percent", false, "a trade with a notional is quoted in percent of it")
	f.StringVar(&o.Currency, "currency", "", "`code` of the currency of every figure, or own for each contract's, whatever the file says")
	f.BoolVar(&o.Sum, "sum", false, "add up the rows that share an id")
	f.StringArrayVar(&o.Tags, "tag", nil, "compare only the run's contracts with this `KEY=VALUE`; may be repeated")
	f.BoolVar(&o.Subset, "subset", false, "leave out the run's contracts that the file lacks")
	f.StringVar(&m.source, "source", "", "`name` of those whose marks they are (default the file's)")
	f.StringVar(&m.signer.by, "by", "", "`who` makes the comparison (default the user who is logged in)")
	f.BoolVar(&m.noStore, "no-store", false, "compare, and store nothing")
	f = cmd.Flags()
	f.AddFlagSet(m.comparing)
	f.IntVar(&m.number, "number", 0, "show the stored comparison with this `number` (default the last)")
	f.IntVar(&m.top, "top", marksInTable, "`rows` to list of each outcome, or 0 for all; with --json the default is 1000")
	f.StringVar(&m.csvFile, "csv", "", "also write every contract to this `file`, or only to standard output with -")
}

func (m *marksCommand) checkFlags(hasFile bool) (err error) {
	if m.json && !m.flags.Changed("top") {
		m.top = marksInJSON
	}
	m.comparing.VisitAll(func(f *pflag.Flag) {
		if f.Changed && !hasFile {
			err = fmt.Errorf("--%s needs a FILE to compare: a stored comparison is shown as it was made", f.Name)
		}
	})
	switch {
	case m.top < 0:
		return errors.New("--top must be 0, for all, or more")
	case hasFile && m.flags.Changed("number"):
		return errors.New("--number shows a stored comparison: leave out either it or the file")
	case m.json && m.csvFile == "-":
		return errors.New("--json and --csv - both write to standard output: give --csv a file")
	}
	for _, text := range m.columns {
		column, err := marksheet.ParseColumn(text)
		if err != nil {
			return err
		}
		m.options.Columns = append(m.options.Columns, column)
	}
	return err
}

// takeSettings fills in what the flags leave to the settings.
func (m *marksCommand) takeSettings() error {
	s, err := m.settings()
	if err != nil {
		return err
	}
	t := &m.thresholds
	if m.flags.Changed("relative") {
		s.Marks.Relative = &t.Relative
	}
	if m.flags.Changed("absolute") {
		s.Marks.Absolute = &t.Absolute
	}
	if m.flags.Changed("std-errors") {
		s.Marks.StdErrors = &t.StdErrors
	}
	m.options.Tables = s.Tables
	t.Relative, t.Absolute, t.StdErrors = s.Marks.Thresholds()
	return fault.Invalid(s.Marks.Validate())
}

func (m *marksCommand) compare(ctx context.Context, run *ledger.Run, name string, store bool) error {
	if err := m.takeSettings(); err != nil {
		return err
	}
	data, err := limit.FileBytes.ReadFile(name)
	if err != nil {
		return fault.Invalid(err)
	}
	run.Progress = m.progress.Report
	file := marks.File{Name: name, Source: m.source, Data: data}
	var out marksJSON
	if out.Comparison, err = marks.Compare(ctx, run, file, m.options, m.thresholds); err != nil {
		return err
	}
	// The CSV file first, so that a wrong path does not leave a comparison stored and unseen.
	if err := m.writeCSV(ctx, run, out.Comparison); err != nil {
		return err
	}
	if store {
		err := m.amendLedger(func(l *ledger.Ledger) (err error) {
			out.Head, err = out.Store(l, run, m.signer.withLogin(), file)
			return err
		})
		if err != nil {
			return fmt.Errorf("%w; --no-store compares without storing", err)
		}
	}
	if err := m.printMarks(out, nil, m.quiet && out.Passed); err != nil {
		return err
	}
	if !store && !m.json && !m.quiet {
		term.Line(m.stderr, "The comparison was not stored.")
	}
	verdict := fmt.Errorf("run %s against %s: %s", run.ID, out.Source, show.MarksVerdict(out.Comparison))
	switch {
	case out.Passed:
		return nil
	case out.Count(marks.Within)+out.Count(marks.Unpriced) == out.Total.Count:
		return fault.Partial(verdict)
	}
	return fault.Differs(verdict)
}

func (m *marksCommand) showStored(ctx context.Context, l *ledger.Ledger, run *ledger.Run) error {
	if l == nil {
		return fault.Invalid(errors.New("a bundle holds no comparisons: give a FILE to compare it with, or name the run in its ledger"))
	}
	all, err := marks.List(l, run)
	if err != nil {
		return err
	}
	out := marksJSON{Listed: marks.Listing(nil, all)}
	if !m.flags.Changed("number") {
		m.number = len(all)
	}
	if len(all) == 0 && !m.flags.Changed("number") && m.csvFile == "" {
		if m.json {
			return term.JSON(m.stdout, out)
		}
		term.Line(m.stdout, "Run %s has no stored comparison: make one with \"pannier marks %[1]s FILE\".", run.ID)
		return nil
	}
	if out.Comparison, err = marks.Read(l, run, m.number); err != nil {
		return err
	}
	if err := m.writeCSV(ctx, run, out.Comparison); err != nil {
		return err
	}
	return m.printMarks(out, all, false)
}

func (m *marksCommand) writeCSV(ctx context.Context, run *ledger.Run, c *marks.Comparison) error {
	m.progress.Clear()
	if m.csvFile == "" {
		return nil
	}
	return m.writeOutput(m.csvFile, func(w io.Writer) error { return export.CSV(ctx, w, run, export.Marks(c)) })
}

func (m *marksCommand) printMarks(out marksJSON, list []*marks.Comparison, silent bool) error {
	if m.csvFile == "-" || silent && !m.json {
		return nil
	}
	if err := out.Keep(m.top); err != nil {
		return err
	}
	if m.json {
		return term.JSON(m.stdout, out)
	}
	show.Marks(m.stdout, list, out.Comparison, m.verbose)
	if out.Head != "" {
		term.Heading(m.stdout, "head %s", out.Head)
	}
	return nil
}

// marksJSON is what "marks --json" prints. Without a file it has Stored, and a Comparison only if there is one.
type marksJSON struct {
	marks.Listed
	Head record.Hash `json:"head,omitempty"`
}
