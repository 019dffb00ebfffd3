package correlate_test

import (
	"flag"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

var lastDays = flag.Int("days", 40, "the days on which to price the ten-year put; 755 have a full window")

// A ten-year put on four shares is priced on each day's correlations, with all else held still.
func TestTheLongRunSteadiesATenYearPut(t *testing.T) {
	symbols := []string{"AAPL", "BAC", "KO", "XOM"}
	histories := load(t, "exports/wide_sp500_prices.csv", symbols...)
	m := market.Model{Rate: market.FlatRate(0.04)}
	put := price.Contract{Product: price.Basket, Option: market.Put, Strike: 100, Maturity: 10}
	for _, s := range symbols {
		m.Assets = append(m.Assets, market.Asset{Symbol: s, Spot: 100, Vol: market.FlatVol(0.25)})
		put.Holdings = append(put.Holdings, price.Holding{Symbol: s, Units: 0.25})
	}
	days := histories[0].Closes[len(histories[0].Closes)-*lastDays:]
	dailyMove := func(name string, o correlate.Options) float64 {
		var moves []float64
		var before float64
		for _, day := range days {
			m.Correlation = testkit.Must(correlate.Estimate(histories, day.Date, o))(t).Correlation
			value := testkit.Must(price.Pricer{Workers: 1}.Price(t.Context(), put, m, price.Method{Tolerance: 1e-5}))(t).Price.Value
			if before > 0 {
				moves = append(moves, 100*math.Abs(value/before-1))
			}
			before = value
		}
		rms := math.Sqrt(stat.MomentAbout(2, moves, 0, nil))
		t.Logf("%s: %d moves from %s to %s, of %.2f%% (root mean square) and at most %.1f%%",
			name, len(moves), days[0].Date, days[len(days)-1].Date, rms, slices.Max(moves))
		return rms
	}
	alone := dailyMove("EWMA alone", correlate.DefaultOptions())
	if steadied := dailyMove("with the long run", reverting(correlate.DefaultOptions(), 500)); steadied > alone/5 {
		t.Errorf("the put moves by %.2f%% a day, and by %.2f%% without the long run", steadied, alone)
	}
}
