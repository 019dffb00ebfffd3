package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/output/chart"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/study"
	"github.com/pannier-go/pannier/price"
	"github.com/pannier-go/pannier/price/qmc"
)

func newStudyCommand(a *app) *cobra.Command {
	var o study.Options
	var sequences, randomizations, reductions, constructions []string
	var files studyFiles
	cmd := &cobra.Command{
		Use:   "study FILE",
		Short: "Compare simulation methods on a request",
		Long: `Measure each method's error on the trades of a request: against the number of points,
against the dimension, and for equal time. Print the fitted rate of convergence, and the
variance reduction over plain pseudo-random simulation. Nothing is fetched or stored.

By default it compares every sequence and every reduction that applies. Given lists, it
compares all their combinations; a list left out means sobol, or no reduction.`,
		Example: "  pannier study request.yaml --plot errors.svg --csv errors.csv\n" +
			"  pannier study request.yaml --sequence sobol,halton --randomize none,shift,owen --reduce none,auto\n" +
			"  pannier study request.yaml --sequence halton --randomize none --pair 49,50 --plot-pairs pairs.svg",
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := files.check(a.json); err != nil {
				return fault.Invalid(err)
			}
			a.flags = cmd.InheritedFlags() // this command's own flags are lists, not settings
			request, s, err := a.request(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			if request.Book != nil {
				return fault.Invalid(fmt.Errorf("%s: a study is of trades alone: remove the policies, or give the file to pannier price", args[0]))
			}
			if !cmd.Flags().Changed("seed") {
				o.Seed = s.Price.Seed
			}
			if slices.Equal(o.Dimensions, []int{0}) {
				o.Dimensions = []int{}
			}
			o.Sequences, o.Randomizations = typed[qmc.Sequence](sequences), typed[qmc.Randomization](randomizations)
			o.Reductions, o.Constructions = typed[price.Reduction](reductions), typed[price.Construction](constructions)
			o.Workers, o.Progress = s.Workers, a.progress.Report
			result, err := study.Run(cmd.Context(), request, o)
			a.progress.Clear()
			if err != nil {
				return err
			}
			switch {
			case a.json:
				err = term.JSON(a.stdout, result)
			case files.csv != "-":
				result.Print(a.stdout, a.verbose)
			default:
				term.Findings(a.stderr, result.Findings, a.verbose)
			}
			return errors.Join(err, files.write(a, result))
		},
	}
	f := cmd.Flags()
	f.StringSliceVar(&sequences, "sequence", nil, "`list` from sobol, halton, faure, niederreiter, lhs and random")
	f.StringSliceVar(&randomizations, "randomize", nil, "`list` from none, shift, permute, linear, owen, faure-tezuka and owen-faure-tezuka")
	f.StringSliceVar(&reductions, "reduce", nil, "`list` from auto, none, antithetic, vanilla, mean, geometric, curran and conditional")
	f.StringSliceVar(&constructions, "construction", nil, "`list` from step, bridge and pca")
	f.Int64SliceVar(&o.Points, "points", nil, "`list` of the points in one randomisation (default 32, 64 and on, for a few seconds)")
	f.IntSliceVar(&o.Dimensions, "dimensions", nil, "`list` of dimensions to resize the trades to, or 0 for none (default 4,16,64)")
	f.IntVar(&o.Trials, "trials", 0, "prices of each trade behind each error, with 16 randomisations in each (default up to 4)")
	f.Float64SliceVar(&o.References, "reference", nil, "`list` of the trades' true prices (default computed)")
	f.IntSliceVar(&o.Pair, "pair", nil, "two `coordinates` whose discrepancy to measure (default 1,2)")
	f.Uint64Var(&o.Seed, "seed", 0, "picks the randomisations")
	f.StringVar(&files.csv, "csv", "", "write every measurement to this `file`, or - for standard output")
	f.StringVar(&files.plot, "plot", "", "draw the errors to this .svg or .png `file`")
	f.StringVar(&files.pairs, "plot-pairs", "", "draw each sequence's pair of coordinates to this .svg or .png `file`")
	return cmd
}

func typed[T ~string](words []string) []T {
	out := make([]T, len(words))
	for i, w := range words {
		out[i] = T(w)
	}
	return out
}

// studyFiles names the files that a study is to write.
type studyFiles struct{ csv, plot, pairs string }

func (f studyFiles) check(json bool) (err error) {
	if json && f.csv == "-" {
		return errors.New("--json and --csv - would both write to standard output: give --csv a file")
	}
	for _, name := range []string{f.plot, f.pairs} {
		if name != "" {
			err = errors.Join(err, chart.CheckName(name))
		}
	}
	return err
}

func (f studyFiles) write(a *app, r study.Result) (err error) {
	if f.csv != "" {
		err = a.writeOutput(f.csv, r.CSV)
	}
	if f.plot != "" {
		err = errors.Join(err, chart.Save(f.plot, r.Chart()))
	}
	if f.pairs != "" {
		err = errors.Join(err, chart.Save(f.pairs, study.PairsChart(r.Pairs, 3)))
	}
	return err
}
