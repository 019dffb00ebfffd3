package stages

import (
	"cmp"
	"slices"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
)

// recentDays is how far back closes are kept for a symbol whose contracts need none yet.
const recentDays = 15

// Market joins the stages' outcomes into what contracts are resolved and priced on.
// It keeps only the closes that the demand can need, since it is stored with each run.
func Market(d Demand, q Quotes, s config.Settings, fits stored.Calibration, matrix correlate.Result, earlier stored.Earlier) resolve.Market {
	model := fits.Model()
	if len(d.onSmile(s)) > 0 {
		for i, fit := range fits.Fits {
			model.Assets[i] = fit.WithSmile()
		}
	}
	model.Date, model.Currency, model.Correlation = d.Date, s.Market.Currency, matrix.Correlation
	m := resolve.NewMarket(model)
	m.Seen, m.Calendar, m.AllowAdjustedFixings = earlier.Seen, s.Calendar, s.Market.AllowAdjustedFixings
	m.Seen.Sightings, m.Caveats = nil, q.caveats
	m.Splits = slices.DeleteFunc(slices.Clone(q.splits), func(s market.Split) bool { return s.Date > d.Quoted() })
	m.Histories, m.Currencies = map[string]market.History{}, map[string]string{}
	for _, fit := range fits.Fits {
		if fit.Calibrated != nil {
			m.Spots[fit.Asset.Symbol] = fit.Calibrated.Spot
		}
	}
	for symbol, chain := range q.Chains {
		if chain.Currency != "" {
			m.Currencies[symbol] = chain.Currency
		}
	}
	m.Dividends = d.dividends(q)
	for symbol, h := range q.Histories {
		from := cmp.Or(d.Past[symbol], d.Date.AddDays(-recentDays))
		first, _ := slices.BinarySearchFunc(h.Closes, from, func(c market.Close, d market.Date) int { return cmp.Compare(c.Date, d) })
		h.Closes, h.Until = h.Closes[max(first-1, 0):], 0
		m.Histories[symbol] = h
	}
	for _, f := range resolve.Doubts(d.trades, m) {
		if !slices.Contains(earlier.Acknowledged(), f.Doubt) {
			m.Doubted = append(m.Doubted, f.Doubt)
		}
	}
	return m
}
