package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/output/chart"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/run/stages"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
)

func newCorrelateCommand(a *app) *cobra.Command {
	var flags closesFlags
	var scoring backtestFlags
	cmd := &cobra.Command{
		Use:   "correlate [SYMBOL...]",
		Short: "Estimate the correlation matrix, and show its evidence",
		Long: `Estimate the correlation of the named symbols, or of those that the book's contracts
need together, as a run would. A currency of market.currencies is named by its
code, and the short rate as rate.

Print each entry's sampling error, the smallest eigenvalue, any repair, and every
return that was doubted. Nothing is stored.
With correlate.long_run, also print the long-run matrix, and each pair's mean
correlation from today to several horizons.

With --backtest, score the estimators on these closes instead: how far each one's
forecasts were from the correlations that followed, at several horizons, and which
settings select the best. Given --closes and neither symbols nor --book, it takes
every symbol in that file.

The correlate section of the settings chooses the method. The exit code is 3 if a
symbol had to be left out.`,
		Example: "  pannier correlate --date 2026-08-21\n  pannier correlate AAPL USD rate\n" +
			"  pannier correlate AAPL MSFT NVDA --closes prices.csv --plot matrix.svg\n" +
			"  pannier correlate --backtest --closes prices.csv --horizons 21,126",
		RunE: func(cmd *cobra.Command, symbols []string) error {
			if err := scoring.check(cmd, symbols); err != nil {
				return fault.Invalid(err)
			}
			s, err := flags.settings(a, symbols)
			if err != nil {
				return err
			}
			if scoring.on {
				return a.backtest(cmd, s, symbols, scoring.options)
			}
			result, err := estimateCorrelation(cmd.Context(), s, symbols)
			if err != nil {
				return err
			}
			if a.json {
				err = term.JSON(a.stdout, result)
			} else {
				a.printCorrelation(result, s.Correlate)
			}
			if len(result.Symbols) == 0 {
				return errors.New("no symbol could be correlated: the findings say why")
			}
			err = errors.Join(err, flags.draw(chart.HeatMap{Title: "Correlation on " + s.Date.String(), Labels: result.Symbols, Values: result.Matrix}))
			if n := len(result.LeftOut); err == nil && n > 0 {
				return fault.Partial(fmt.Errorf("%d of %d symbols had to be left out: the findings say why", n, n+len(result.Symbols)))
			}
			return err
		},
	}
	flags.add(cmd, "the matrix")
	scoring.add(cmd)
	cmd.Flags().String("book", "", "`file` of the book whose symbols to use")
	return cmd
}

// closesFlags are the flags of the commands that work on closes alone.
type closesFlags struct{ closes, plot string }

func (f *closesFlags) add(cmd *cobra.Command, drawn string) {
	addDateFlag(cmd)
	cmd.Flags().StringVar(&f.closes, "closes", "", "`file` of closes to read in place of the settings' source; it may hold {symbol}")
	cmd.Flags().StringVar(&f.plot, "plot", "", "draw "+drawn+" to this .svg or .png `file`")
}

// settings checks the command line, and returns the settings with the flags' file and a date.
func (f *closesFlags) settings(a *app, symbols []string) (config.Settings, error) {
	for i, symbol := range symbols {
		if symbol == "" || slices.Contains(symbols[:i], symbol) {
			return config.Settings{}, fault.Invalid(fmt.Errorf("the symbol %q is empty or repeated: name each once", symbol))
		}
	}
	if err := chart.CheckName(f.plot); f.plot != "" && err != nil {
		return config.Settings{}, fault.Invalid(err)
	}
	s, err := a.settings()
	if err != nil {
		return s, err
	}
	if f.closes != "" {
		s.Market.History, s.Market.Sources.History = f.closes, []string{"files"}
	}
	s.Date = stages.Date(s, time.Now())
	return s, nil
}

func (f *closesFlags) draw(c chart.Chart) error {
	if f.plot == "" {
		return nil
	}
	return chart.Save(f.plot, c)
}

// gatherCloses fetches the symbols' histories up to the settings' date, and nothing else. None is taken for a currency or the rate.
func gatherCloses(ctx context.Context, s config.Settings, symbols []string) (stages.Quotes, error) {
	return gatherHistories(ctx, asSymbols(s, symbols), symbols)
}

// asSymbols returns settings under which none of the names is a currency or the rate.
func asSymbols(s config.Settings, names []string) config.Settings {
	isNamed := func(c fetch.Currency) bool { return slices.Contains(names, c.Code) }
	s.Market.Currencies, s.Calibrate.RateModel = slices.DeleteFunc(slices.Clone(s.Market.Currencies), isNamed), nil
	return s
}

// gatherHistories fetches the past of the named symbols, currencies and rate up to the settings' date, and nothing else.
func gatherHistories(ctx context.Context, s config.Settings, names []string) (stages.Quotes, error) {
	sources, err := fetch.NewSources(s.Market, time.Now)
	if err != nil {
		return stages.Quotes{}, fault.Invalid(err)
	}
	return stages.Gatherer{Settings: s, Sources: sources.For}.
		Gather(ctx, stages.Demand{Date: s.Date, Correlations: slices.Sorted(slices.Values(names))})
}

func estimateCorrelation(ctx context.Context, s config.Settings, names []string) (correlate.Result, error) {
	demand, quotes, err := gatherRows(ctx, s, names, s.Correlate.ReadsCloses())
	if err != nil {
		return correlate.Result{}, err
	}
	result, err := stages.Correlate(ctx, demand, quotes, s)
	result.Findings = append(quotes.Findings, result.Findings...)
	return result, err
}

// gatherRows returns the demand for the names' correlations or, without names, for the book's. If withPast is set, it fetches their past.
func gatherRows(ctx context.Context, s config.Settings, names []string, withPast bool) (_ stages.Demand, quotes stages.Quotes, err error) {
	gather := func(names []string) (err error) {
		if withPast {
			quotes, err = gatherHistories(ctx, s, names)
		}
		return err
	}
	if len(names) > 0 {
		err = gather(names)
	} else {
		var b book.Book
		if b, _, err = stages.ReadBook(s); err != nil {
			return stages.Demand{}, quotes, err
		}
		demand := stages.DemandOf(b, s.Date)
		if names = rowsOf(demand, s, nil); len(names) == 0 {
			return demand, quotes, fault.Invalid(fmt.Errorf("no contract of the book is in force on %s: name the symbols", s.Date))
		}
		// The closes may tell of a currency that the settings do not list the symbol under.
		if err = gather(names); err == nil && !slices.Equal(names, rowsOf(demand, s, quotes.Currencies)) {
			names = rowsOf(demand, s, quotes.Currencies)
			err = gather(names)
		}
	}
	return stages.Demand{Date: s.Date, Correlations: names}, quotes, err
}

// rowsOf returns the names that a book needs together or, if there are none, all its symbols.
func rowsOf(d stages.Demand, s config.Settings, currencies map[string]string) []string {
	if rows := d.In(s, currencies).Correlations; len(rows) > 0 {
		return rows
	}
	return d.Fits
}

// widestMatrix is the most symbols whose matrix fits a terminal.
const widestMatrix = 12

func (a *app) printCorrelation(r correlate.Result, o correlate.Options) {
	method := map[correlate.Method]string{
		correlate.EWMA:   fmt.Sprintf("by EWMA with lambda %v", o.Lambda),
		correlate.Window: fmt.Sprintf("over the last %d returns", o.Window),
		correlate.Stated: "as stated",
	}[r.Method]
	if o.Shrinkage > 0 {
		method += fmt.Sprintf(", shrunk %v of the way to %v", o.Shrinkage, o.ShrinkTo)
	}
	method += map[correlate.LeadLag]string{
		correlate.AcrossMarkets: ", with a day's lead and lag across markets",
		correlate.AllPairs:      ", with a day's lead and lag",
	}[o.LeadLag]
	term.Line(a.stdout, "Correlation on %s, %s", r.Date, method)
	if n := len(r.Symbols); n > widestMatrix {
		term.Line(a.stdout, "The matrix of %d symbols is too wide to print: use --json or --plot.", n)
	}
	a.printEstimate(r, r.Matrix, correlate.Evidence{StdErr: r.StdErr, Observations: r.Observations, SmallestEigenvalue: r.SmallestEigenvalue})
	for _, p := range r.Pairs {
		term.Line(a.stdout, "The correlation of %s and %s is stated as %v.", p.Between[0], p.Between[1], *p.Value)
	}
	if r.LongRun != nil && len(r.Symbols) > 1 {
		method = "as stated"
		if o.LongRun != nil {
			method = fmt.Sprintf("over the last %d returns", o.LongRun.Window)
		}
		term.Heading(a.stdout, "Long-run correlation, %s, approached with a half-life of %v days", method, r.LongRun.HalfLifeDays)
		a.printEstimate(r, r.LongRun.Matrix, *r.LongRunEvidence)
		a.printHorizons(r.Correlation)
	}
	term.Findings(a.stdout, r.Findings, a.verbose || len(r.Symbols) <= widestMatrix)
}

// printEstimate prints one of r's matrices with its evidence.
func (a *app) printEstimate(r correlate.Result, matrix [][]float64, e correlate.Evidence) {
	if len(r.Symbols) == 0 {
		return
	}
	if len(r.Symbols) <= widestMatrix {
		a.printMatrix(r.Symbols, matrix)
		if e.StdErr != nil {
			term.Heading(a.stdout, "Sampling error")
			a.printMatrix(r.Symbols, e.StdErr)
		}
	}
	if e.StdErr != nil {
		term.Heading(a.stdout, "Returns used")
		table := term.NewTable("Symbol", "From", "To", ">Returns", ">Dropped", ">Effective", ">Largest error")
		for i, s := range r.Series {
			table.Row(s.Symbol, s.First.String(), s.Last.String(), display.Count(s.Returns), display.Count(s.Dropped),
				display.Fixed(e.Observations[i][i], 1), display.Fixed(slices.Max(e.StdErr[i]), 3))
		}
		table.Print(a.stdout)
	}
	term.Heading(a.stdout, "Smallest eigenvalue %.4g", e.SmallestEigenvalue)
}

// printHorizons prints the mean correlation from today to several horizons: each pair's if they are few, and the mean of all.
func (a *app) printHorizons(c market.Correlation) {
	term.Heading(a.stdout, "Mean correlation from today to each horizon")
	table := term.NewTable("Pair", ">Today", ">1 month", ">3 months", ">1 year", ">10 years", ">Long run")
	var columns [][][]float64
	for _, years := range []float64{0, 1.0 / 12, 0.25, 1, 10} {
		columns = append(columns, factor.MeanCorrelation(c, 0, years))
	}
	columns = append(columns, c.LongRun.Matrix)
	n, all := len(c.Symbols), make([]float64, len(columns))
	addRow := func(name string, values []float64) {
		cells := []string{name}
		for _, x := range values {
			cells = append(cells, display.Fixed(x, 3))
		}
		table.Row(cells...)
	}
	pair := make([]float64, len(columns))
	for i := range n {
		for j := i + 1; j < n; j++ {
			for k, matrix := range columns {
				pair[k] = matrix[i][j]
				all[k] += pair[k] / float64(n*(n-1)/2)
			}
			if n <= widestMatrix {
				addRow(c.Symbols[i]+" and "+c.Symbols[j], pair)
			}
		}
	}
	if n > 2 {
		addRow("All pairs", all)
	}
	table.Print(a.stdout)
}

func (a *app) printMatrix(symbols []string, matrix [][]float64) {
	headings := []string{""}
	for _, s := range symbols {
		headings = append(headings, ">"+s)
	}
	table := term.NewTable(headings...)
	for i, row := range matrix {
		cells := []string{symbols[i]}
		for _, x := range row {
			cells = append(cells, display.Fixed(x, 3))
		}
		table.Row(cells...)
	}
	table.Print(a.stdout)
}
