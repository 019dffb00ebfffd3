package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/base/parallel"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/run/stages"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/valuation"
)

func newPriceCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "price FILE",
		Short: "Price a request that states its own market",
		Long: `Price the trades and the policies of a request, in YAML or JSON, on the market
that it states. FILE may be "-" for standard input. Nothing is fetched or stored,
and no settings file is read unless one is named.`,
		Example: "  pannier price request.yaml\n  pannier price request.yaml --sequence halton --reduce none --paths 65536 --json",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			request, s, err := a.request(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			v, err := a.price(cmd.Context(), args[0], request, s)
			if err != nil {
				return err
			}
			return cmp.Or(a.print(v), partial(*v.Total))
		},
	}
	addMethodFlags(cmd)
	addValuationFlags(cmd)
	a.addByFlag(cmd)
	return cmd
}

// price values the trades of the request in the named file, and then its policies.
func (a *app) price(ctx context.Context, name string, request book.Request, s config.Settings) (v show.Valuation, err error) {
	task, b := stages.Task(s, request.Trades, resolve.MarketOf(request)), *cmp.Or(request.Book, &book.Book{})
	if err := stages.CheckMethods(name, task.Trades, task.Method); err != nil {
		return v, err
	}
	if err := valuation.CheckTagKeys(a.by, valuation.TagKeys(task.Trades, b.PolicyTags...)); err != nil {
		return v, err
	}
	policies, err := stages.OpenPolicies(name, b, s.Tables)
	if err != nil {
		return v, err
	}
	v = show.Valuation{By: a.by, Date: request.Model.Date, Status: record.OK}
	v.Findings = slices.Concat(request.Findings, stages.RequestFindings(request, task.Method))
	var results []record.Result
	engine, tally := a.engine(s), valuation.NewTally(task.Trades, request.Model.Currency, b.PolicyTags...)
	err = valuation.Each(ctx, engine.ForTrades(len(task.Trades)), task, func(t book.Trade, o valuation.Outcome) error {
		result := o.Record(t)
		tally.Add(result, o.Result.Price, o.Greeks)
		results, v.Findings = append(results, result), append(v.Findings, o.Findings(t)...)
		return nil
	})
	if err != nil {
		return v, err
	}
	if policies != nil {
		summary, err := valuation.Policies(ctx, engine, task, b, policies.Rows(b.Trades), tally, nil, func(chunk ...record.Result) error {
			results = append(results, chunk...)
			return nil
		})
		if err != nil {
			return v, err
		}
		v.Policies, v.Controls, v.Findings = &summary, policies.Controls(), slices.Concat(v.Findings, policies.Findings(), summary.Findings)
	}
	v.Results, v.Total = show.Listed(results), new(tally.Total())
	if v.Total.Unpriced > 0 {
		v.Status = record.Partial
	}
	v.Groups, err = tally.Subtotals().By(a.by...)
	return v, err
}

// request reads a request, with the settings of the flags, the environment and any file that is named.
func (a *app) request(ctx context.Context, name string) (book.Request, config.Settings, error) {
	s, err := a.load(cmp.Or(a.configFile, os.Getenv("PANNIER_CONFIG")))
	if err != nil {
		return book.Request{}, s, err
	}
	// Standard input may never end, and the repair of a large matrix takes minutes.
	request, err := parallel.Await(ctx, func() (book.Request, error) { return readRequest(name, s) })
	return request, s, err
}

func readRequest(name string, s config.Settings) (_ book.Request, err error) {
	var data []byte
	if name == "-" {
		data, err = io.ReadAll(limit.DocumentBytes.Reader(os.Stdin))
	} else {
		data, err = limit.DocumentBytes.ReadFile(name)
	}
	if err != nil {
		return book.Request{}, fault.Invalid(fmt.Errorf("cannot read the request: %w", err))
	}
	r, err := book.ParseRequestWith(name, data, stages.GridsBeside(name, s))
	if err == nil && r.Book != nil {
		err = r.Book.ReadTables(name, stages.TablesBeside(name))
	}
	return r, fault.Invalid(err)
}

// addValuationFlags adds the flags that ask for more than prices.
func addValuationFlags(cmd *cobra.Command) {
	cmd.Flags().Bool("greeks", false, "add delta, gamma, vega, rho, theta and the sensitivity to correlation")
	cmd.Flags().Bool("vega-by-expiry", false, "add the Greeks, with the vega at each expiry")
	cmd.Flags().Bool("pairs", false, "add the Greeks, with the sensitivity to each pair's correlation")
	cmd.Flags().Bool("key-rates", false, "add the Greeks, with each currency's rho by key rate")
	cmd.Flags().Bool("cross-gammas", false, "add the Greeks, with the cross-gamma of each pair of spots and exchange rates")
	cmd.Flags().Bool("dividend-risk", false, "add the Greeks, with the sensitivity to each symbol's dividend yield")
	cmd.Flags().Bool("check", false, "price each trade again by an independent method")
	addStickyFlag(cmd)
}

// addByFlag adds the flag that groups a book's totals.
func (a *app) addByFlag(cmd *cobra.Command) {
	cmd.Flags().StringSliceVar(&a.by, "by", nil, "add the totals for each value of these `tags`, with commas")
}

// addStickyFlag adds the flag that says how a smile follows its spot.
func addStickyFlag(cmd *cobra.Command) {
	cmd.Flags().String("sticky", "", "`what` a smile is kept in when its spot moves: moneyness (the default) or strike")
}

// print writes a valuation in the form that the flags ask for.
func (a *app) print(v show.Valuation) error {
	a.progress.Clear()
	switch {
	case a.json:
		return v.JSON(a.stdout)
	case a.quiet && v.Head != "":
		return v.PrintTrouble(a.stderr)
	}
	return v.Print(a.stdout, a.verbose)
}

// partial returns the error that gives exit code 3, if some contracts have no price.
func partial(total record.Total) error {
	if total.Unpriced == 0 {
		return nil
	}
	return fault.Partial(fmt.Errorf("no price for %s of %s contracts", display.Count(total.Unpriced), display.Count(total.Priced+total.Unpriced)))
}
