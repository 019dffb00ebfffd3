package risk

import (
	"context"
	"errors"
	"iter"

	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/greeks"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
)

// greeksAsked returns the options that the run's stored Greeks were made with, if it has any.
func (s source) greeksAsked() greeks.Options {
	return greeks.In(s.market.Model, s.settings.Risk.Options)
}

// A greekRun values a stored run again, with Greeks that it did not store.
type greekRun struct {
	source
	options greeks.Options
	rule    riskfactor.Sticky
	// total and findings are set once all of the results have been read.
	total    record.Total
	findings []market.Finding
}

// results is like [ledger.Run.All]. It works a block ahead of its reader.
func (g *greekRun) results(ctx context.Context, e valuation.Engine) iter.Seq2[record.Result, error] {
	return func(yield func(record.Result, error) bool) {
		stopped := errors.New("the reader has stopped")
		err := g.value(ctx, e, func(results ...record.Result) error {
			for _, r := range results {
				if !yield(r, nil) {
					return stopped
				}
			}
			return nil
		})
		if err != nil && !errors.Is(err, stopped) {
			yield(record.Result{}, err)
		}
	}
}

func (g *greekRun) value(ctx context.Context, e valuation.Engine, use func(...record.Result) error) error {
	task := valuation.Task{Trades: g.book.Trades, Market: g.market, Method: g.settings.Price, Greeks: &g.options, Sticky: g.rule}
	tally := valuation.NewTally(nil, g.market.Model.Currency)
	err := valuation.Each(ctx, e.ForTrades(len(task.Trades)), task, func(t book.Trade, o valuation.Outcome) error {
		r := o.Record(t)
		tally.Add(r, o.Result.Price, o.Greeks)
		g.findings = append(g.findings, ofGreeks(o.Findings(t))...)
		return use(r)
	})
	if err != nil {
		return err
	}
	if g.book.Policies != "" {
		summary, err := valuation.Policies(ctx, e, task, g.book, g.rows(), tally, nil, use)
		if err != nil {
			return err
		}
		g.findings = append(g.findings, ofGreeks(summary.Findings)...)
	}
	g.total = tally.Total()
	return nil
}

// ofGreeks picks the findings that qualify a run's Greeks.
func ofGreeks(all []market.Finding) (findings []market.Finding) {
	for _, f := range all {
		switch f.Code {
		case "bump-repaired", "policies-side-unstated", "policies-without-greeks":
			findings = append(findings, f)
		}
	}
	return findings
}
