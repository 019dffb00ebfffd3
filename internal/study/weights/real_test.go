package weights_test

import (
	"math"
	"os"
	"testing"

	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/study/weights"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

// The Hong Kong dollar is held between 7.75 and 7.85 to the US dollar.
func TestHongKongDollarIsADollarPeg(t *testing.T) {
	data, err := os.ReadFile(testkit.MarketData(t, "exports", "ecb_eurofxref-hist.csv"))
	if err != nil {
		t.Fatal(err)
	}
	parser := fetch.NewParser(fetch.DefaultOptions())
	var rates []market.History
	for _, s := range []string{"HKD", "USD", "JPY", "GBP"} {
		h, _, err := parser.History(fetch.Need{Kind: fetch.History, Symbol: s, Date: market.NewDate(2025, 1, 24)}, []fetch.Raw{{Name: "ecb", Data: data}})
		if err != nil {
			t.Fatal(err)
		}
		rates = append(rates, h)
	}
	prices, euro := weights.Invert(rates, "EUR")
	r := estimate(t, prices[0], append(prices[1:], euro))
	for _, e := range r.Estimators {
		mean := e.MeanWeights
		t.Logf("%s (%s): RMSE %.1f bp; mean weights %.3f, last %.3f of %v", e.Name, e.Setting, 1e4*e.RMSE, mean, e.Weights[len(e.Weights)-1], r.Members)
		for j, want := range []float64{1, 0, 0, 0} {
			if math.Abs(mean[j]-want) > 0.1 {
				t.Errorf("%s gives %s a mean weight of %.3f", e.Name, r.Members[j], mean[j])
			}
		}
	}
}
