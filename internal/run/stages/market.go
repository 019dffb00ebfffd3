package stages

import (
	"cmp"
	"maps"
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
	adjusted, _ := Adjusted(fits, matrix.Correlation, s)
	return MarketOfAdjusted(d, q, s, adjusted, matrix, earlier)
}

// MarketOfAdjusted is [Market] for the fits that [Adjusted] has returned.
func MarketOfAdjusted(d Demand, q Quotes, s config.Settings, fits stored.Calibration, matrix correlate.Result,
	earlier stored.Earlier,
) resolve.Market {
	d = d.In(s, q.Currencies)
	model := fits.Model()
	if len(d.onSmile(s)) > 0 {
		for i, fit := range fits.Fits {
			model.Assets[i] = fit.WithSmile()
		}
	}
	model.Date, model.Currency, model.Correlation = d.Date, s.Market.Currency, matrix.Correlation
	lacksExchangeRate := func(a market.Asset) bool { _, ok := model.Money(a.Currency); return !ok }
	model.Assets = slices.DeleteFunc(model.Assets, lacksExchangeRate)
	m := resolve.NewMarket(model)
	m.Missing, m.ShortRates = fits.Missing, d.pastShortRates(q, s)
	if len(d.Currencies) > 0 {
		m.MaxFXAgeDays = s.Market.FXAgeDays()
	}
	for _, symbol := range d.held {
		if isBondFund(symbol, s) && q.hasNoCloses(symbol) && !hasOwnSpot(fits, symbol) {
			m.Accruing = append(m.Accruing, symbol)
		}
	}
	m.Seen, m.Calendar, m.AllowAdjustedFixings = earlier.Seen, s.Calendar, s.Market.AllowAdjustedFixings
	m.Seen.Sightings, m.Caveats = nil, q.caveats
	m.Splits = slices.DeleteFunc(slices.Clone(q.splits), func(s market.Split) bool { return s.Date > d.quotedOn(s.Symbol) })
	m.Histories, m.Currencies = map[string]market.History{}, map[string]string{}
	for _, fit := range fits.Fits {
		if fit.Calibrated != nil && !fit.NominalSpot {
			m.Spots[fit.Asset.Symbol] = fit.Calibrated.Spot
		}
	}
	for _, c := range fits.Currencies {
		if c.Fit != nil && c.Fit.Calibrated != nil {
			m.Spots[c.Code] = c.Fit.Calibrated.Spot
		}
	}
	for symbol, chain := range q.Chains {
		if chain.Currency != "" {
			m.Currencies[symbol] = chain.Currency
		}
	}
	maps.Copy(m.Currencies, q.Currencies)
	m.Dividends = d.dividends(q)
	maps.Copy(m.Histories, q.Histories)
	maps.Copy(m.Histories, q.Exchange)
	for symbol, h := range m.Histories {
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

// hasOwnSpot reports whether a bond fund's spot is more than nominal: a carried fit or an override may give it one.
func hasOwnSpot(fits stored.Calibration, symbol string) bool {
	fit, ok := fits.Fit(symbol)
	return ok && (!fit.NominalSpot || overridesSpot(fit.Overrides, symbol, fit.Date))
}

// pastShortRates returns the overnight rate of each past curve that a fixing may rest on. A curve that cannot be made is left out.
func (d Demand) pastShortRates(q Quotes, s config.Settings) map[string][]resolve.ShortRate {
	const overnight = 1.0 / 365
	var all map[string][]resolve.ShortRate
	for code, from := range d.shortRates {
		past := q.PastYields[code]
		first, _ := slices.BinarySearchFunc(past, from, func(y market.Yields, d market.Date) int { return cmp.Compare(y.Date, d) })
		for _, yields := range past[max(first-1, 0):] {
			curve, err := s.Calibrate.Rates(yields)
			if err != nil || yields.Date.IsZero() {
				continue
			}
			if all == nil {
				all = map[string][]resolve.ShortRate{}
			}
			all[code] = append(all[code], resolve.ShortRate{Date: yields.Date, Rate: curve.Rate(overnight)})
		}
	}
	return all
}
