package queue

import (
	"testing"

	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/valuation"
)

func TestAnOutlookComesBackFromALargeTrade(t *testing.T) {
	s := newSite(t)
	s.tuning.pieceSeconds = 1e-4
	s.worker(nil)
	c, _ := s.client(t.Context(), patient)
	r := testkit.Must(book.ParseRequest("request", []byte(`{market: {rate: 0.03, assets: [{symbol: A, spot: 100, vol: 0.2}]}, trades: [
	 {id: note, product: autocall, notional: 1000, symbols: [A], maturity: 2, fixings: 8, call_level: 1, coupon: 0.02, method: {paths: 50001}}]}`)))(t)
	task := valuation.Task{Trades: r.Trades, Market: resolve.MarketOf(r), Outlook: true}
	if local := testkit.Must(valuation.Local{}.Trades(t.Context(), task))(t); local[0].Outlook == nil {
		t.Fatalf("there is no outlook in %+v", local[0])
	}
	testkit.NoError(t, s.start(c, task)())
	testkit.NoError(t, s.start(c, withScenarios(task, 2))())
}
