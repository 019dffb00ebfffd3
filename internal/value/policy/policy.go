// Package policy values an insurer's guarantees: very many puts on a few
// rebalanced funds, in a base market and in any number of scenarios.
//
// Rows are read a window at a time, cut into tasks by fund, performed by an
// [Executor], and handed back in the file's order, so memory does not grow with
// the results. Policies on a fund share one Fourier surface, or, as under local vol,
// its paths. Each is priced itself, and no price depends on another row.
package policy

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"reflect"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/pannier-go/pannier/internal/base/currency"
	"github.com/pannier-go/pannier/internal/base/parallel"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/price"
)

// A Job is a book of policies to value.
type Job struct {
	Funds []book.Fund
	// Rows is read once; see [File.Rows].
	Rows iter.Seq2[Row, error]
	Base resolve.Market
	// Scenarios are valued on the base case's plans. One that changes nothing
	// of a fund's own symbols, the rate or the date costs that fund nothing.
	Scenarios []resolve.Market
	Method    price.Method
	// Sample is the number of policies to price again as trades, by simulation; see [DefaultSample].
	Sample int
	// Workers bounds the goroutines that price; 0 means one for each core.
	Workers int
	// Executor is Local by default.
	Executor Executor
}

// DefaultSample is the size of a daily run's check by simulation.
const DefaultSample = 32

const (
	windowBytes = 128 << 20 // of rows and their prices; up to three windows are in hand
	windowRows  = 1 << 17
	blockRows   = 1 << 15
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
	if job.Executor == nil {
		job.Executor = Local{Workers: job.Workers}
	}
	funds, sums := prepare(job), newTally(job)
	group, running := errgroup.WithContext(ctx)
	read, priced := make(chan *window), make(chan *window)
	group.Go(func() (err error) {
		defer parallel.Recover(&err)
		defer close(read)
		return readWindows(running, job, funds, read)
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
			sums.addFindings(w)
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
	return summary, summary.check(ctx, job, funds, sums.sample.picks)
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

// A window is consecutive rows, and the tasks that they were cut into.
type window struct {
	rows     []Row
	places   []place
	tasks    []Task
	outcomes []Outcome
	// funds names each outcome's.
	funds []string
	// open is the task that each fund's next policy joins.
	open  map[*fund]int
	bytes int
}

// A place says where a row is among the tasks. fund is nil for a row that is in none.
type place struct {
	fund        *fund
	task, index int32
}

func readWindows(ctx context.Context, job Job, funds map[string]*fund, to chan<- *window) error {
	names := make([]string, len(job.Funds))
	for i, f := range job.Funds {
		names[i] = f.Name
	}
	known := table.List(names)
	w := &window{open: map[*fund]int{}}
	for row, err := range job.Rows {
		if err != nil {
			return err
		}
		var at place
		switch f := funds[row.Fund]; {
		case row.Fault != "":
		case f == nil:
			row.Fault = fmt.Sprintf("%s: the book has no fund %q: add it, or use one of %s", row.place(), row.Fund, known)
		case f.err != nil:
			row.Fault = fundFault(row, f.err.Error())
		case !f.takes(row.Currency):
			row.Fault = fundFault(row, fmt.Sprintf("the policy is in %.60q but the fund is in %s, and nothing is converted: "+
				"value it on a market in its own currency, or correct its currency", row.Currency, f.currency))
		default:
			at = w.assign(f, row.Policy, job.Method)
			w.bytes += f.priceBytes * len(f.markets)
		}
		w.rows, w.places = append(w.rows, row), append(w.places, at)
		if w.bytes += 232 + len(row.ID) + len(row.Fund) + len(row.Fault); w.bytes >= windowBytes || len(w.rows) == windowRows {
			if err := send(ctx, to, w); err != nil {
				return err
			}
			w = &window{rows: make([]Row, 0, len(w.rows)), places: make([]place, 0, len(w.rows)), open: map[*fund]int{}}
		}
	}
	return send(ctx, to, w)
}

func fundFault(row Row, cause string) string {
	return fmt.Sprintf("%s: fund %s: %s", row.place(), row.Fund, cause)
}

func (w *window) assign(f *fund, p book.Policy, method price.Method) place {
	task, ok := w.open[f]
	if !ok || w.tasks[task].Policies.Len() == f.blockRows {
		task = len(w.tasks)
		w.open[f], w.tasks = task, append(w.tasks, Task{Fund: f.Fund, Method: method, Markets: f.markets})
	}
	policies := &w.tasks[task].Policies
	policies.add(p)
	return place{f, int32(task), int32(policies.Len() - 1)}
}

func (w *window) execute(ctx context.Context, e Executor) (err error) {
	if len(w.tasks) == 0 {
		return nil
	}
	if w.outcomes, err = e.Execute(ctx, w.tasks); err != nil {
		return err
	}
	for i, t := range w.tasks {
		if i >= len(w.outcomes) || !w.outcomes[i].answers(t) {
			return fmt.Errorf("the prices that came back for fund %s are not those asked for: use the same build on every machine", t.Fund.Name)
		}
	}
	for _, t := range w.tasks {
		w.funds = append(w.funds, t.Fund.Name)
	}
	w.tasks = nil
	return nil
}

// answers reports whether o has the shape that t calls for.
func (o Outcome) answers(t Task) bool {
	n := t.Policies.Len()
	for _, p := range o.Prices {
		if len(p.Values) != n || len(p.Errors) != n || p.Sampled != nil && len(p.Sampled) != n ||
			p.Deviations != nil && len(p.Deviations) != n*deviationBytes {
			return false
		}
	}
	return len(o.Prices) == len(t.Markets) && len(o.Underlyings) == n
}
