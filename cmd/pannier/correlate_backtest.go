package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/base/parallel"
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/run/stages"
	"github.com/pannier-go/pannier/internal/study/backtest"
	"github.com/pannier-go/pannier/market"
)

// backtestFlags are the flags of correlate --backtest.
type backtestFlags struct {
	on      bool
	options backtest.Options
}

func (b *backtestFlags) add(cmd *cobra.Command) {
	f := cmd.Flags()
	f.BoolVar(&b.on, "backtest", false, "score the estimators on past closes, in place of printing today's matrix")
	f.IntSliceVar(&b.options.Horizons, "horizons", backtest.DefaultHorizons(), "`list` of the trading days that the backtest looks ahead")
	f.IntVar(&b.options.Every, "every", 0, "trading `days` between the backtest's forecasts (default 5, or more to keep within 80 dates)")
}

// check refuses the flags that would be ignored.
func (b *backtestFlags) check(cmd *cobra.Command, symbols []string) error {
	given := cmd.Flags().Changed
	switch {
	case !b.on && (given("horizons") || given("every")):
		return errors.New("--horizons and --every are for a backtest: add --backtest, or remove them")
	case !b.on:
		return nil
	case given("plot"):
		return errors.New("--plot draws today's matrix, which --backtest does not make: remove one")
	case given("book") && len(symbols) > 0:
		return errors.New("both --book and the command line say which symbols to score: remove one")
	}
	return nil
}

func (a *app) backtest(cmd *cobra.Command, s config.Settings, symbols []string, o backtest.Options) (err error) {
	ctx, given := cmd.Context(), cmd.Flags().Changed
	o.Own, o.Date, o.Workers, o.Progress = s.Correlate, s.Date, s.Workers, a.progress.Report
	if o.Calendar, err = calendar.New(s.Calendar); err != nil {
		return fault.Invalid(err)
	}
	if err := o.Validate(); err != nil {
		return fault.Invalid(err)
	}
	if len(symbols) == 0 && given("closes") && !given("book") && !strings.Contains(s.Market.History, "{symbol}") {
		if symbols, err = symbolsInFile(ctx, s); err != nil {
			return err
		}
		s = asSymbols(s, symbols)
	}
	// The other estimators need every past, even where the settings state their matrix and would fetch none.
	s.Correlate.Method, s.Correlate.Stated = correlate.EWMA, market.Correlation{}
	demand, quotes, err := gatherRows(ctx, s, symbols, true)
	if err != nil {
		return err
	}
	drivers, findings := stages.Drivers(demand, quotes, s, o.Calendar)
	result, err := backtest.Run(ctx, drivers, o)
	a.progress.Clear()
	if ctx.Err() != nil {
		return ctx.Err()
	}
	result.Findings = slices.Concat(quotes.Findings, findings, result.Findings)
	switch {
	case err != nil:
		term.Findings(a.stderr, result.Findings, a.verbose)
		return err
	case a.json:
		err = term.JSON(a.stdout, result)
	default:
		result.Print(a.stdout, a.verbose)
	}
	if n := len(result.LeftOut); err == nil && n > 0 {
		return fault.Partial(fmt.Errorf("%d of %d symbols had to be left out: the findings say why", n, n+len(result.Symbols)))
	}
	return err
}

// symbolsInFile returns every symbol that the settings' file of closes holds.
func symbolsInFile(ctx context.Context, s config.Settings) ([]string, error) {
	sources, err := fetch.NewSources(s.Market, time.Now)
	if err != nil {
		return nil, fault.Invalid(err)
	}
	need := fetch.Need{Kind: fetch.History, Date: s.Date}
	raws, err := sources.For(need)[0].Fetch(ctx, need)
	if err != nil {
		return nil, fault.Invalid(err)
	}
	symbols, err := parallel.Await(ctx, func() ([]string, error) { return fetch.NewParser(s.Market).Symbols(s.Date, raws) })
	if err == nil && len(symbols) < 2 {
		err = fmt.Errorf("%s names fewer than two symbols: head each column of closes with its symbol, or name the symbols to score",
			s.Market.History)
	}
	return symbols, fault.Invalid(err)
}
