// Package policy values an insurer's guarantees: very many policies on a few funds, in a base market and in any number of scenarios.
//
// Rows are read a window at a time, cut into tasks, performed by an [Executor], and handed back in the file's order, so memory does
// not grow with the results. The plain puts on a fund share one Fourier surface or, as under local vol, its paths. Package projected
// values the rows that have a type. Each policy is priced itself, and no price depends on another row.
package policy

import (
	"cmp"
	"context"
	"iter"
	"reflect"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/pannier-go/pannier/internal/base/currency"
	"github.com/pannier-go/pannier/internal/base/parallel"
	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/projected"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/price"
)

// A Job is a book of policies to value.
type Job struct {
	Funds []book.Fund
	Types []life.Type
	// Written turns the sign of every row's count, and Tags are the keys of the rows' tags.
	Written bool
	Tags    []string
	// Rows is read once; see [File.Rows].
	Rows iter.Seq2[Row, error]
	Base resolve.Market
	// Scenarios are valued on the base case's plans. One that changes nothing
	// of a fund's own symbols, the rate or the date costs that fund nothing.
	Scenarios []resolve.Market
	// ProjectedScenarios, if set, stand in for those for the rows that have a type.
	ProjectedScenarios []resolve.Market
	Method             price.Method
	// Sample is the number of plain puts to price again as trades, by simulation; see [DefaultSample].
	// ProjectedSample is that of the other policies to price again, path by path.
	Sample, ProjectedSample int
	// Workers bounds the goroutines that price; 0 means one for each core.
	Workers int
	// Executor is Local by default.
	Executor Executor
	// Priced, if set, is told the size of each task that the default Executor ends, by several goroutines at once.
	Priced func(rows int)
}

// JobOf returns the job of valuing a book's rows in a market.
func JobOf(b book.Book, rows iter.Seq2[Row, error], m resolve.Market, method price.Method) Job {
	return Job{Funds: b.Funds, Types: b.Types, Written: b.Writes(), Tags: b.PolicyTags, Rows: rows, Base: m, Method: method}
}

// DefaultSample is the size of a daily run's check by simulation.
const DefaultSample = 32

const (
	blockRows = 1 << 15
	// simulatedBlockRows keeps a task to seconds when every policy is simulated.
	simulatedBlockRows = 64
	// sharedBlockRows keeps a task's reply to some megabytes, although each price has its replicates.
	sharedBlockRows = 1 << 13
	chunkRows       = 4096
)

// Value prices every row, and calls emit with each chunk of results in the
// file's order, on one goroutine. A row that cannot be priced gets a result with
// an Error; an error from Value means that the rows, the executor or emit failed.
func Value(ctx context.Context, job Job, emit func(Chunk) error) (Summary, error) {
	cache := new(projected.Cache)
	if job.Executor == nil {
		job.Executor = Local{Workers: job.Workers, Cache: cache, Done: job.Priced}
	}
	by := newSorter(job)
	sums := newTally(job)
	group, running := errgroup.WithContext(ctx)
	read, priced := make(chan *window), make(chan *window)
	group.Go(func() (err error) {
		defer parallel.Recover(&err)
		defer close(read)
		return by.readWindows(running, read)
	})
	group.Go(func() (err error) {
		defer parallel.Recover(&err)
		defer close(priced)
		for w := range read {
			if err := w.execute(running, job.Executor); err != nil {
				return err
			}
			if err := send(running, priced, w); err != nil {
				return err
			}
		}
		return nil
	})
	group.Go(func() (err error) {
		defer parallel.Recover(&err)
		for w := range priced {
			sums.addWindow(w)
			for from := 0; from < len(w.rows); from += chunkRows {
				chunk := w.chunk(from, min(from+chunkRows, len(w.rows)))
				sums.add(chunk)
				if err := cmp.Or(running.Err(), emit(chunk)); err != nil {
					return err
				}
			}
		}
		return nil
	})
	if err := group.Wait(); err != nil {
		return Summary{}, err
	}
	summary := sums.summary()
	if err := summary.check(ctx, job, by.funds, sums.sample.picks); err != nil {
		return Summary{}, err
	}
	return summary, summary.checkProjected(ctx, job, by, cache, sums.projectedSample.picks)
}

func send(ctx context.Context, to chan<- *window, w *window) error {
	select {
	case to <- w:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// A fund is what the tasks of one fund have in common.
type fund struct {
	book.Fund
	symbols []string
	// currency is the fund's, or else the market's.
	currency string
	markets  []TaskMarket
	// slots gives each scenario's place in markets, which is 0 if it does not touch the fund.
	slots []int
	// err says why the base market, and errs why a scenario, cannot be cut down to the fund.
	err  error
	errs map[int]error
	// blockRows bounds a task's policies, and priceBytes is about the size of a price in one market.
	blockRows, priceBytes int
}

// takes reports whether a policy that states a currency, or none, is in the fund's. GBp and ZAc are hundredths.
func (f *fund) takes(stated string) bool {
	isHundredths := stated == "GBp" || stated == "ZAc"
	return stated == "" || stated == f.currency || strings.EqualFold(stated, f.currency) && !isHundredths ||
		stated == "$" && currency.UsesDollarSign(strings.ToUpper(f.currency))
}

func prepare(job Job) map[string]*fund {
	funds := make(map[string]*fund, len(job.Funds))
	for _, terms := range job.Funds {
		symbols := terms.Weights.Symbols()
		base, err := job.Base.Select(symbols)
		f := &fund{Fund: terms, symbols: symbols, markets: []TaskMarket{{Market: base}}, slots: make([]int, len(job.Scenarios)), err: err, errs: map[int]error{}}
		f.currency = cmp.Or(f.Currency, job.Base.Model.Currency, book.DefaultCurrency)
		funds[f.Name] = f
		for s, scenario := range job.Scenarios {
			m, err := scenario.Select(symbols)
			m.Life = base.Life // a plain put has no decrements
			if err != nil {
				f.errs[s] = err
			}
			if err != nil || reflect.DeepEqual(m, base) {
				continue
			}
			same := reflect.DeepEqual(m.Histories, base.Histories)
			if same {
				m.Histories = nil
			}
			f.slots[s], f.markets = len(f.markets), append(f.markets, TaskMarket{m, same})
		}
		f.blockRows, f.priceBytes = blockRows, 16
		if job.Method.Simulates() {
			f.blockRows, f.priceBytes = simulatedBlockRows, 500
		} else if sharesPaths(f.Fund, f.markets, job.Method) {
			f.blockRows, f.priceBytes = sharedBlockRows, 16+deviationBytes
		}
	}
	return funds
}
