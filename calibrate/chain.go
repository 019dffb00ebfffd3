package calibrate

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/calibrate/internal/svi"
	"github.com/pannier-go/pannier/market"
)

// Chain fits a symbol's listed options. With an error, the Fit still holds the evidence and findings.
func Chain(chain market.Chain, date market.Date, rates market.RateCurve, o Options) (Fit, error) {
	f := Fit{Asset: market.Asset{Symbol: chain.Symbol, Spot: chain.Spot}, Date: date, Method: o.Smile}
	best := map[market.Date]market.Quote{}
	var expiries []market.Date
	for _, q := range chain.Quotes {
		if q.Expiry <= date || q.Bid <= 0 || q.Ask < q.Bid || q.Right != market.Call || chain.Spot <= 0 {
			continue
		}
		b, ok := best[q.Expiry]
		if !ok {
			expiries = append(expiries, q.Expiry)
		}
		forward := chain.Spot / rates.Discount(date.YearsTo(q.Expiry))
		if !ok || math.Abs(q.Strike-forward) < math.Abs(b.Strike-forward) {
			best[q.Expiry] = q
		}
	}
	slices.Sort(expiries)
	for _, e := range expiries {
		q, t := best[e], date.YearsTo(e)
		forward := chain.Spot / rates.Discount(t)
		sd := math.Sqrt(2*math.Pi) * ((q.Bid+q.Ask)/2/rates.Discount(t) - (forward-q.Strike)/2) / forward
		if sd*sd <= f.Asset.Vol.Variance(f.LastQuoted) {
			continue
		}
		vol := math.Abs(sd) / math.Sqrt(t)
		f.Slices = append(f.Slices, Slice{Expiry: e, Maturity: t, Forward: forward, ATMVol: vol, Method: Flat, Smile: Smile(svi.Smile{A: sd * sd})})
		f.Asset.Vol, f.LastQuoted = append(f.Asset.Vol, market.VolPoint{Maturity: t, Vol: vol}), t
	}
	if len(f.Slices) == 0 {
		return f, f.fail("no-usable-quotes", "no usable quotes")
	}
	return f, nil
}
