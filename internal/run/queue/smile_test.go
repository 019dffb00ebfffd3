package queue

import (
	"context"
	"sync/atomic"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/greeks"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/valuation"
)

const onTheSmile = `
market:
  rate: 0.03
  correlation: 0.3
  long_run: {correlation: 0.6, half_life_days: 30}
  assets:
    - {symbol: A, spot: 100, vol: 0.2, smile: {rho: -0.7, eta: 1.1, gamma: 0.45}}
    - {symbol: B, spot: 100, surface: [{maturity: 1, strike: 80, vol: 0.3}, {maturity: 1, strike: 100, vol: 0.25}, {maturity: 1, strike: 120, vol: 0.22}]}
trades:
  - {id: vanilla, product: basket, option: put, strike: 80, maturity: 1, units: {A: 1}}
  - {id: worst, product: worst-of, option: put, strike: 80, maturity: 1, units: {A: 1, B: 1}, method: {paths: 20001}}
  - {id: warned, product: basket, option: put, strike: 150, maturity: 1, units: {A: 1, B: 1}, method: {model: lognormal}}
`

func TestLocalVolComesBackWithTheBitsOfALocalRun(t *testing.T) {
	s := newSite(t)
	s.tuning.pieceSeconds = 1e-4
	var byPaths atomic.Int64
	s.worker(func(_ context.Context, r request) error {
		byPaths.Add(int64(len(r.Batches)))
		return nil
	})
	c, _ := s.client(t.Context(), patient)
	r := testkit.Must(book.ParseRequest("request", []byte(onTheSmile)))(t)
	task := withScenarios(valuation.Task{Trades: r.Trades, Market: resolve.MarketOf(r)}, 2)
	task.Greeks, task.Sticky, task.SmileWarning.Threshold = &greeks.Options{}, riskfactor.InStrike, 0.02
	testkit.NoError(t, s.start(c, task)())
	if byPaths.Load() == 0 {
		t.Error("no trade was spread by paths")
	}
}
