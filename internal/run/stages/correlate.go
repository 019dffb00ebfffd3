package stages

import (
	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/market"
)

// Correlate estimates the matrix of the symbols that the demand needs together.
func Correlate(d Demand, q Quotes, s config.Settings) (correlate.Result, error) {
	if len(d.Correlations) == 0 {
		return correlate.Result{Date: d.Date, Method: s.Correlate.Method}, nil
	}
	histories := make([]market.History, len(d.Correlations))
	for i, symbol := range d.Correlations {
		histories[i] = q.Histories[symbol]
		histories[i].Symbol = symbol
	}
	return correlate.Estimate(histories, d.Date, s.Correlate)
}
