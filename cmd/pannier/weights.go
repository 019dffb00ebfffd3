package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/base/parallel"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/study/weights"
	"github.com/pannier-go/pannier/market"
)

func newWeightsCommand(a *app) *cobra.Command {
	var flags closesFlags
	var per string
	options := weights.DefaultOptions()
	cmd := &cobra.Command{
		Use:   "weights BASKET MEMBER...",
		Short: "Recover a fund's or a pegged currency's weights from its values",
		Long: `Recover the unknown, changing weights of a basket from its daily values and its members'
prices, by four estimators: adaptive, recursive, window and Kalman. Print their forecast
errors side by side, with the latest weights. Nothing is stored.

Exchange rates quoted as units of each currency for one of a base, as the ECB's are,
need --per. The base can then be a member too.`,
		Example: "  pannier weights FUND AAPL MSFT NVDA --closes prices.csv --plot weights.svg\n" +
			"  pannier weights HKD USD JPY GBP EUR --closes eurofxref-hist.csv --per EUR",
		Args: cobra.MinimumNArgs(2),
		RunE: func(cmd *cobra.Command, symbols []string) error {
			s, err := flags.settings(a, symbols)
			if err != nil {
				return err
			}
			prices, findings, err := gatherPrices(cmd.Context(), s, symbols, per)
			if err != nil {
				return err
			}
			result, err := parallel.Await(cmd.Context(), func() (weights.Result, error) {
				return weights.Estimate(prices[0], prices[1:], options)
			})
			if err != nil {
				return fault.Invalid(err)
			}
			result.Findings = append(findings, result.Findings...)
			if a.json {
				err = term.JSON(a.stdout, result)
			} else {
				a.printWeights(result)
			}
			return errors.Join(err, flags.draw(result.Chart()))
		},
	}
	flags.add(cmd, "the weights over time")
	f := cmd.Flags()
	f.StringVar(&per, "per", "", "the closes are units of each currency for one of this `currency`")
	f.IntVar(&options.Horizon, "horizon", options.Horizon, "`days` ahead that the forecasts look")
	f.IntVar(&options.Window, "window", options.Window, "`days` in the window estimator's window")
	f.IntVar(&options.Step, "step", 0, "`days` by which the adaptive window grows (default 30, or 3 for each member)")
	return cmd
}

// gatherPrices returns the symbols' prices in order. If per is set, they are in that currency.
func gatherPrices(ctx context.Context, s config.Settings, symbols []string, per string) ([]market.History, []market.Finding, error) {
	if per != "" {
		s.Market.Closes = "adjusted" // a currency has no dividends to lack
	}
	quoted := slices.DeleteFunc(slices.Clone(symbols), func(symbol string) bool { return symbol == per })
	for _, symbol := range quoted {
		if a, b := s.Market.QuotedIn(quoted[0]), s.Market.QuotedIn(symbol); a != b {
			return nil, nil, fault.Invalid(fmt.Errorf("%s is quoted in %s and %s in %s, but weights compares closes as they stand: "+
				"supply all in one currency", quoted[0], cmp.Or(a, s.Market.Currency), symbol, cmp.Or(b, s.Market.Currency)))
		}
	}
	// Each name stands for its file of closes, even one that a run would take for a currency or a bond fund.
	s.Market.Currencies, s.Market.FX, s.Market.Sources.FX, s.Calibrate.Symbols, s.Calibrate.RateModel = nil, "", nil, nil, nil
	quotes, err := gatherCloses(ctx, s, quoted)
	for _, gap := range quotes.Gaps {
		err = errors.Join(err, fmt.Errorf("%s: %s", gap.Need.Symbol, gap.Cause))
	}
	if err != nil {
		return nil, nil, err
	}
	var prices []market.History
	for _, symbol := range quoted {
		prices = append(prices, quotes.Histories[symbol])
	}
	if per != "" {
		var base market.History
		prices, base = weights.Invert(prices, per)
		if at := slices.Index(symbols, per); at >= 0 {
			prices = slices.Insert(prices, at, base)
		}
	}
	return prices, quotes.Findings, nil
}

func (a *app) printWeights(r weights.Result) {
	last := len(r.Dates) - 1
	headings := []string{""}
	for _, e := range r.Estimators {
		headings = append(headings, ">"+e.Name)
	}
	add := func(table *term.Table, label string, cell func(weights.Estimator) string) {
		cells := []string{label}
		for _, e := range r.Estimators {
			cells = append(cells, cell(e))
		}
		table.Row(cells...)
	}
	term.Line(a.stdout, "Errors of %s forecasts of %s, %d-day horizon, in basis points of its value", display.Count(r.Forecasts), r.Basket, r.Horizon)
	errs := term.NewTable(headings...)
	add(errs, "Root mean square", func(e weights.Estimator) string { return display.Fixed(1e4*e.RMSE, 2) })
	add(errs, "Mean absolute", func(e weights.Estimator) string { return display.Fixed(1e4*e.MAE, 2) })
	errs.Print(a.stdout)
	term.Line(a.stdout, "The %s estimator forecasts best.", r.Best)

	shares, means, units := term.NewTable(headings...), term.NewTable(headings...), term.NewTable(headings...)
	for j, member := range r.Members {
		add(shares, member, func(e weights.Estimator) string { return display.Percent(e.Weights[last][j], 1) })
		add(means, member, func(e weights.Estimator) string { return display.Percent(e.MeanWeights[j], 1) })
		add(units, member, func(e weights.Estimator) string { return display.Amount(e.Units[last][j]) })
	}
	term.Heading(a.stdout, "Weights on %s, as shares of the value", r.Dates[last])
	shares.Print(a.stdout)
	term.Heading(a.stdout, "Mean weights since %s", r.Dates[0])
	means.Print(a.stdout)
	term.Heading(a.stdout, "Units held for one %s on %s", r.Basket, r.Dates[last])
	units.Print(a.stdout)
	term.Heading(a.stdout, "The latest estimates rest on")
	for _, e := range r.Estimators {
		term.Line(a.stdout, "  %-9s  %s", e.Name, e.Setting)
	}
	term.Findings(a.stdout, r.Findings, a.verbose)
}
