package main

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/run/risk"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/market"
)

type hedgeOptions struct{ tag, tradesFile, csvFile string }

func newHedgeCommand(a *app) *cobra.Command {
	var o hedgeOptions
	cmd := &cobra.Command{
		Use:   "hedge RUN",
		Short: "Set the liabilities beside their hedges, and give the trades that flatten the net",
		Long: `Show a stored run's liabilities, hedges and net in money: by symbol, by currency and by
key rate. Then give the shares, zero-coupon bonds and foreign cash that would together take
every net delta, currency and key rate to zero. Gamma and vega stay.

Shares, futures, bonds, cash and listed options are hedges, and the rest are liabilities,
unless a contract has the tag "role: hedge" or "role: liability". The run's stored Greeks
serve if they have key rates. Otherwise they are worked out. Nothing is fetched or stored.

It ends with code 3 if some contracts have no price or no Greeks, since the figures leave them out.`,
		Example: "  pannier hedge latest\n  pannier hedge 2026-08-21 --trades hedges.yaml",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			s, err := a.settings()
			if err != nil {
				return err
			}
			if err := o.check(s.Book); err != nil {
				return fault.Invalid(err)
			}
			return a.withRunOrBundle(args[0], func(run *ledger.Run) error {
				hedged, err := risk.Hedge(cmd.Context(), a.engine(s), run, o.tag)
				a.progress.Clear()
				if err != nil {
					return err
				}
				return a.writeHedge(hedged, o)
			})
		},
	}
	cmd.Flags().StringVar(&o.tag, "tag", "", "the `tag` whose values hedge and liability give a contract's side (default role)")
	cmd.Flags().StringVar(&o.tradesFile, "trades", "", "also write the trades to this `file`, as a book's YAML")
	cmd.Flags().StringVar(&o.csvFile, "csv", "", "also write every figure of the two sides to this `file`")
	return cmd
}

// check refuses files that would replace each other, or the book, to which a user may expect the trades to be added.
func (o hedgeOptions) check(book string) error {
	if o.tradesFile != "" && o.tradesFile == o.csvFile {
		return errors.New("--trades and --csv name the same file: give each its own")
	}
	// SameFile is false for a file that is not there.
	bookInfo, _ := os.Stat(book)
	if info, _ := os.Stat(o.tradesFile); os.SameFile(info, bookInfo) {
		return fmt.Errorf("--trades would replace the book %s: name another file, and copy its trades into the book", book)
	}
	return nil
}

func (a *app) writeHedge(h risk.Hedged, o hedgeOptions) (err error) {
	if o.tradesFile != "" {
		err = a.writeOutput(o.tradesFile, func(w io.Writer) error {
			_, err := w.Write(risk.HedgeBook(h.Date, h.Trades))
			return err
		})
	}
	if o.csvFile != "" && err == nil {
		err = a.writeOutput(o.csvFile, func(w io.Writer) error { return csv.NewWriter(w).WriteAll(hedgeRows(h)) })
	}
	switch {
	case err != nil:
		return err
	case o.tradesFile == "-" || o.csvFile == "-": // standard output holds that file alone
		term.Findings(a.stderr, h.Findings, true)
	case a.json:
		err = term.JSON(a.stdout, h)
	default:
		show.Hedge(a.stdout, h)
	}
	if err == nil && (h.Unpriced > 0 || slices.ContainsFunc(h.Findings, func(f market.Finding) bool { return f.Severity == market.Failure })) {
		err = fault.Partial(errors.New("some contracts have no price or no Greeks, so the figures and the trades leave them out"))
	}
	return err
}

func hedgeRows(h risk.Hedged) [][]string {
	rows := [][]string{{"by", "name", "maturity", "figure", "liabilities", "hedges", "net", "stderr", "hedged"}}
	add := func(by, name string, maturity *float64, figure string, s risk.Sides) {
		rows = append(rows, []string{
			by, display.Cell(name), number(maturity), figure,
			number(&s.Liabilities), number(&s.Hedges), number(&s.Net), number(s.StdErr), number(s.Hedged),
		})
	}
	addSpots := func(by string, all []risk.SpotRisk) {
		for _, r := range all {
			add(by, r.Name, nil, "exposure", r.Exposure)
			add(by, r.Name, nil, "one_percent", r.OnePercent)
			add(by, r.Name, nil, "gamma", r.Gamma)
			add(by, r.Name, nil, "vega", r.Vega)
		}
	}
	add("book", "", nil, "value", h.Value)
	addSpots("symbol", h.Symbols)
	addSpots("currency", h.Currencies)
	for _, curve := range h.KeyRates {
		for _, k := range curve.Tenors {
			add("key_rate", curve.Currency, &k.Maturity, "basis_point", k.Sides)
		}
	}
	return rows
}
