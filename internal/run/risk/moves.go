package risk

import (
	"context"

	"github.com/pannier-go/pannier/internal/store/audit/replay"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/valuation"
)

// Moves revalues a run in each of some markets, and returns what each does to the book's value, beside the one before it.
func Moves(ctx context.Context, e valuation.Engine, run *ledger.Run, markets []resolve.Market) ([]replay.Money, error) {
	s, err := open(run)
	if err != nil {
		return nil, err
	}
	scenarios, moves := make([]valuation.Scenario, len(markets)), make([]replay.Money, len(markets))
	for i, m := range markets {
		scenarios[i].Market = m
	}
	err = s.each(ctx, e, scenarios, func(r revalued) error {
		if r.result.Valuation == nil {
			return nil
		}
		value, priced := r.convertedBase().Value, true
		for i := range moves {
			next, err := r.under(i)
			next = r.convert(next, markets[i].Model)
			switch {
			case priced != (err == nil):
				moves[i].Unpriced++
			case priced:
				replay.Add(&moves[i], r.result.Quantity*(next.Value-value))
			}
			value, priced = next.Value, err == nil
		}
		return nil
	})
	return moves, err
}
