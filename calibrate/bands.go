package calibrate

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/market"
)

// bandNames are those of the bands, which are one standard deviation wide but for the two at the ends.
var bandNames = [...]string{"under -3", "-3 to -2", "-2 to -1", "-1 to 0", "0 to 1", "1 to 2", "2 to 3", "over 3"}

// bands reprices the slices' quotes through the pricer's model. It counts each two-sided market that is out of the
// money, even one that no fit used. It returns nil if there is none.
func (f Fit) bands(rates market.RateCurve) []Band {
	bands := make([]Band, len(bandNames))
	for i, name := range bandNames {
		bands[i].Name = name
	}
	surface := smile.New(f.WithSmile(), math.Inf(1))
	for _, l := range f.listings(rates) {
		years := l.model.Years
		flat := f.Asset.Vol.Vol(years)
		if flat == 0 {
			continue
		}
		marginal := surface.At(years)
		for _, q := range l.Quotes {
			if !l.isOutOfTheMoney(q) || slices.Contains(notMarkets, q.Dropped) {
				continue
			}
			k := l.moneyness(q)
			place := math.Floor(k/(flat*math.Sqrt(years))) + float64(len(bands)/2)
			band := &bands[int(min(max(place, 0), float64(len(bands)-1)))]
			band.Quotes++
			if l.encloses(q, math.Sqrt(marginal.Implied(k).Total/years)) {
				band.Inside++
			}
			if l.encloses(q, flat) {
				band.InsideLognormal++
			}
		}
	}
	if !slices.ContainsFunc(bands, func(b Band) bool { return b.Quotes > 0 }) {
		return nil
	}
	return bands
}

// notMarkets are the reasons that keep a quote out of the bands. One that is dropped as in the
// money, though its strike is short of the forward, is worth exercising, and so says nothing of the vol.
var notMarkets = []Reason{Invalid, Adjusted, Expired, NoBid, NoAsk, Crossed, Duplicate, InTheMoney}

// encloses reports whether the price at a European vol lies within a quote's bid and ask.
func (l listing) encloses(q Quote, vol float64) bool {
	if l.american {
		return q.BidVol > 0 && q.BidVol <= vol && vol <= q.AskVol
	}
	price := l.model.Price(q.Right, q.Strike, vol)
	return q.Bid <= price && price <= q.Ask
}
