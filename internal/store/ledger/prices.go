package ledger

import (
	"context"
	"sync"

	"github.com/pannier-go/pannier/internal/base/parallel"
	"github.com/pannier-go/pannier/internal/store/record"
)

// Price is what one run made of a contract.
type Price struct {
	// Price is nil exactly when Error is set.
	Price, StdErr *float64
	Quantity      float64
	Error         string
	// Result is the whole of it, if that had to be read.
	Result *record.Result
}

// Prices returns a contract's price in each of the listed runs, or nil where the run does not hold it.
// A run's first thousand results come from the index; a later one costs the reading of a chunk.
func (l *Ledger) Prices(ctx context.Context, id string, runs []Summary) ([]*Price, error) {
	type indexed struct {
		run int64
		Price
	}
	rows, err := collect(l.db, func(p *indexed) []any { return []any{&p.run, &p.Price.Price, &p.StdErr, &p.Quantity, &p.Error} },
		`SELECT p.run, p.price, p.stderr, p.quantity, p.error FROM runs r CROSS JOIN prices p ON p.run = r.seq AND p.contract = ?`, validText(id))
	if err != nil {
		return nil, l.explain(err)
	}
	byRun := make(map[int64]*Price, len(rows))
	for i := range rows {
		byRun[rows[i].run] = &rows[i].Price
	}
	prices := make([]*Price, len(runs))
	finder := priceFinder{id: id, positions: map[record.Hash]func() (int, error){}}
	return prices, parallel.For(ctx, 0, len(runs), func(_ context.Context, i int) error {
		if prices[i] = byRun[runs[i].seq]; prices[i] != nil || runs[i].results <= indexedPrices {
			return nil
		}
		run, err := l.read(runs[i])
		if err != nil {
			return err
		}
		prices[i], err = finder.find(run)
		return l.explain(err)
	})
}

// priceFinder finds one contract in many runs, and reads a list of ids that they share only once.
type priceFinder struct {
	id        string
	mu        sync.Mutex
	positions map[record.Hash]func() (int, error)
}

func (f *priceFinder) find(run *Run) (*Price, error) {
	f.mu.Lock()
	position := f.positions[run.ids]
	if position == nil {
		position = sync.OnceValues(func() (int, error) { return run.position(f.id) })
		f.positions[run.ids] = position
	}
	f.mu.Unlock()
	at, err := position()
	if err != nil || at < 0 {
		return nil, err
	}
	result, err := run.resultAt(at, f.id)
	price := &Price{Quantity: result.Quantity, Error: result.Error, Result: &result}
	if result.Valuation != nil {
		price.Price, price.StdErr = &result.Price, result.StdErr
	}
	return price, err
}
