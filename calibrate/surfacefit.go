package calibrate

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/calibrate/internal/vanilla"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/quant/smilefit"
	"github.com/pannier-go/pannier/market"
)

// mostSurfaceSlices bounds the time and the size of a surface. The busiest real chains have about 60 expiries.
const mostSurfaceSlices = 200

// fitSurface fits the surface to the quotes of the slices. It changes nothing else, but for a note. side is [Shift.Quotes].
func (f *Fit) fitSurface(rates market.RateCurve, side float64) {
	listings := f.listings(rates)
	stride := (len(listings)-1)/mostSurfaceSlices + 1
	var expiries []smilefit.Expiry
	for i := (len(listings) - 1) % stride; i < len(listings); i += stride {
		l := listings[i]
		expiries = append(expiries, smilefit.Expiry{Maturity: l.model.Years, Vol: f.Asset.Vol.Vol(l.model.Years), Quotes: l.vols(side)})
	}
	curve, fitted, err := smilefit.Fit(expiries)
	if err == nil {
		for i, p := range curve {
			fitted.Slices[i].Level = p.Vol / f.Asset.Vol.Vol(p.Maturity)
		}
		err = smile.Check(fitted)
	}
	if err != nil {
		f.find(market.Note, "no-surface", 0, "no surface fits the quotes (%v): look at them with pannier calibrate --plot, or state a smile", err)
		return
	}
	f.Surface = &Surface{Smile: *fitted, Source: FromQuotes}
	f.Surface.Bands = f.bands(rates)
}

// A listing is the slice that stands for one expiry date, on the terms on which a trade of that date is priced.
type listing struct {
	Slice
	// model prices European options on the asset's curves, to the close of that date.
	model    *vanilla.Expiry
	american bool
}

// listings returns one for each date, of the root that the curves pass through.
func (f Fit) listings(rates market.RateCurve) (out []listing) {
	for _, s := range f.Slices {
		years := f.Date.YearsTo(s.Expiry)
		model := &vanilla.Expiry{Forward: market.Model{Rate: rates}.Forward(f.Asset, years), Years: years, Rate: rates.Rate(years)}
		l := listing{Slice: s, model: model, american: f.Exercise == American}
		switch last := len(out) - 1; {
		case last < 0 || out[last].Expiry != s.Expiry:
			out = append(out, l)
		case s.outranks(out[last].Slice):
			out[last] = l
		}
	}
	return out
}

func (l listing) moneyness(q Quote) float64 { return math.Log(q.Strike / l.model.Forward) }

func (l listing) isOutOfTheMoney(q Quote) bool {
	return (q.Right == market.Call) == (q.Strike >= l.model.Forward)
}

// spread returns the European vols of a quote's bid and ask on the listing's terms, and whether it has both.
func (l listing) spread(q Quote) (bid, ask float64, ok bool) {
	if l.american || l.Maturity == l.model.Years {
		return q.BidVol, q.AskVol, q.BidVol > 0 && q.AskVol > 0
	}
	bid, hasBid := l.model.Vol(q.Right, q.Strike, q.Bid)
	ask, hasAsk := l.model.Vol(q.Right, q.Strike, q.Ask)
	return bid, ask, hasBid && hasAsk
}

// vols returns what the surface is fitted to: the quotes that SVI used, those that it could not reach or bend to, and
// the asks that have no bid, which hold a wing down. Each two-sided spread is centred on the side that is asked for.
func (l listing) vols(side float64) (out []smilefit.Quote) {
	for _, q := range l.withoutStrays() {
		bid, ask, ok := l.spread(q)
		by := side * (ask - bid) / 2
		bid, ask = max(bid+by, 0), ask+by
		if q.Dropped == NoBid {
			// The premium for early exercise is left in, which only loosens the bound.
			bid = 0
			ask, ok = l.model.Vol(q.Right, q.Strike, q.Ask)
		}
		if ok {
			out = append(out, smilefit.Quote{K: l.moneyness(q), Bid: bid, Ask: ask})
		}
	}
	return out
}

// strayRatio is how far a bid must be above the asks of the strikes just nearer the money to be of another time.
const strayRatio = 2

// withoutStrays walks out from the money on each side, and leaves out the quotes whose prices rise where they must fall.
// Contracts from before a split can outnumber the live ones in a wing, and would outvote them.
func (l listing) withoutStrays() (kept []Quote) {
	const neighbours = 3
	for _, right := range []market.Right{market.Put, market.Call} {
		outward := slices.All(l.Quotes)
		if right == market.Put {
			outward = slices.Backward(l.Quotes)
		}
		var asks []float64
		for _, q := range outward {
			doubted := q.Dropped == Wing || q.Dropped == Outlier || q.Dropped == NoBid && l.isOutOfTheMoney(q)
			if q.Right != right || q.Dropped != "" && !doubted {
				continue
			}
			if doubted && len(asks) > 0 && q.Bid > strayRatio*median(slices.Clone(asks[max(len(asks)-neighbours, 0):])) {
				continue
			}
			kept = append(kept, q)
			if q.Ask > 0 {
				asks = append(asks, q.Ask)
			}
		}
	}
	return kept
}
