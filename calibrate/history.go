package calibrate

import (
	"cmp"
	"math"

	"github.com/pannier-go/pannier/market"
)

// History fits a name without options from its closes, by the method that its settings name.
func History(history market.History, date market.Date, o Options) (Fit, error) {
	s := o.symbol(history.Symbol)
	f := Fit{Asset: market.Asset{Symbol: history.Symbol}, Date: date, Method: s.VolFrom}
	var sum, weight, before float64
	for _, c := range history.Closes {
		if p := cmp.Or(c.Adjusted, c.Traded); c.Date <= date && p > 0 {
			if before > 0 {
				r := math.Log(p / before)
				sum, weight = o.Lambda*sum+r*r, o.Lambda*weight+1
			}
			before, f.Asset.Spot = p, cmp.Or(c.Traded, p)
		}
	}
	if weight == 0 {
		return f, f.fail("no-closes", "there are no closes")
	}
	f.Asset.Vol = market.FlatVol(math.Sqrt(252 * sum / weight))
	if s.Vol != nil {
		f.Asset.Vol = market.FlatVol(*s.Vol)
	}
	if s.Dividend != nil {
		f.Asset.Dividend = market.FlatRate(*s.Dividend)
	}
	return f, nil
}
