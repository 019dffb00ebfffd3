//go:build unix

package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/run/stages"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/reference"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/price"
)

// A load is an amount of work. With no steps a contract keeps its own fixings or periods.
type load struct{ contracts, paths, steps int }

// A subject is a kind of contract whose growth is measured.
type subject struct {
	name string
	// base is the load that grows. It has no steps if the subject has none to vary.
	base  load
	value func(l load, workers int) error
}

func subjects() ([]subject, error) {
	var failed error
	named := func(folder, name string) reference.Case {
		cases, err := readCases(folder, name)
		if err != nil {
			failed = err
			return reference.Case{}
		}
		return cases[0]
	}
	barrier := named("speed-smile", "worst-of-3")
	barrier.Trade.Product, barrier.Trade.Performance = price.Barrier, product.Worst
	barrier.Trade.Barrier = &price.Knock{Type: product.DownAndIn, Level: 60, Watched: product.WatchedContinuously}
	policies, err := projectedPolicies()
	return []subject{
		{"basket-30", load{100, 1 << 17, 0}, trades(named("speed", "basket-30"))},
		{"asian-73", load{100, 1 << 14, 73}, trades(named("speed", "asian-73"))},
		{"rebalanced-5x120", load{10, 1 << 13, 120}, trades(named("speed", "rebalanced-5x120"))},
		{"basket-5 on the smile", load{10, 1 << 16, 0}, trades(named("speed-smile", "basket-5"))},
		{"asian-3x16 on the smile", load{10, 1 << 15, 16}, trades(named("speed-smile", "asian-3x16"))},
		{"The phoenix on the smile", load{10, 1 << 15, 12}, trades(named("notes", "notes-smile/phoenix"))},
		{"worst-of-3 on the smile, with a continuous knock-in", load{2, 1 << 13, 0}, trades(barrier)},
		{"The Bermudan best-of-3", load{2, 1 << 15, 9}, trades(named("exercise", "best-of-3"))},
		{"Projected policies", load{1000, 1 << 12, 0}, policies},
	}, errors.Join(failed, err)
}

func task(r book.Request, l load) valuation.Task {
	prices++
	r.Model = afresh(r.Model, prices)
	return valuation.Task{Market: resolve.MarketOf(r), Method: price.Method{Paths: int64(l.paths)}}
}

// trades values a book of trades like c's as a run does. Their strikes spread over 20% of its own.
func trades(c reference.Case) func(load, int) error {
	return func(l load, workers int) error {
		like := c.Trade
		switch {
		case l.steps > 0 && like.Product == price.Rebalanced:
			like.Rebalance.Years = c.Contract.Maturity / float64(l.steps)
		case l.steps > 0:
			like.Fixings.Count = l.steps
		}
		t := task(c.Request, l)
		t.Trades = slices.Repeat([]book.Trade{like}, l.contracts)
		for i := range t.Trades {
			t.Trades[i].ID = fmt.Sprint("t", i)
			t.Trades[i].Strike = cmp.Or(like.Strike, 1) * (0.9 + 0.2*(float64(i)+0.5)/float64(l.contracts))
		}
		return valuation.Each(context.Background(), valuation.Local{Workers: workers}, t, func(_ book.Trade, o valuation.Outcome) error {
			if o.Error != "" {
				return errors.New(o.Error)
			}
			return nil
		})
	}
}

// projectedPolicies values copies of the reference policies, with smiles and random rates.
func projectedPolicies() (func(load, int) error, error) {
	name := testkit.Root("testdata", "reference", "policies", "insurer-everything.json")
	text, err := os.ReadFile(name)
	if err != nil {
		return nil, err
	}
	request, err := book.ParseRequestWith(name, text, stages.GridsBeside(name, config.Default()))
	if err != nil {
		return nil, err
	}
	if err := request.Book.ReadTables(name, stages.TablesBeside(name)); err != nil {
		return nil, err
	}
	file, err := stages.OpenPolicies(name, *request.Book, config.Default().Tables)
	if err != nil {
		return nil, err
	}
	var like []policy.Row
	for row, err := range file.Rows(nil) {
		if err != nil {
			return nil, err
		}
		if row.Projected != nil {
			like = append(like, row)
		}
	}
	return func(l load, workers int) error {
		rows := func(yield func(policy.Row, error) bool) {
			for i := range l.contracts {
				row := like[i%len(like)]
				row.ID = fmt.Sprint("p", i)
				if !yield(row, nil) {
					return
				}
			}
		}
		engine, tally := valuation.Engine{Workers: workers}, valuation.NewTally(nil, request.Model.Currency)
		_, err := valuation.Policies(context.Background(), engine, task(request, l), *request.Book, rows, tally, nil, func(...record.Result) error {
			return nil
		})
		if n := tally.Total().Unpriced; err == nil && n > 0 {
			return fmt.Errorf("%d policies were not priced", n)
		}
		return err
	}, nil
}
