package localvol

import (
	"context"
	"reflect"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/market"
)

// An asset is the chains of one vol curve and smile. They are nil if it is lognormal.
type asset struct {
	vol          market.VolCurve
	smile        *market.Smile
	clock        market.VolCurve
	repaired     []float64
	fine, coarse chain
	// last is its marginal at the last time, or nil if it never moves.
	last smile.Marginal
}

// is reports whether these are the chains of the given asset.
func (own asset) is(a market.Asset) bool {
	return slices.Equal(own.vol, a.Vol) && reflect.DeepEqual(own.smile, a.Smile)
}

// newAsset solves a's tables on a grid. If like has chains, the solver takes their course, so that the two assets differ smoothly.
func newAsset(ctx context.Context, a market.Asset, surface *smile.Surface, g grid, o Options, like asset) (out asset, err error) {
	out = asset{vol: a.Vol, smile: a.Smile, clock: a.Vol}
	if end := g.end(); surface.ATM.Variance(end) > 0 {
		out.last = surface.At(end)
	}
	if smile.IsFlat(a) {
		return out, nil
	}
	out.clock, out.repaired = surface.ATM, surface.Repaired
	if o.Lamperti {
		if out.fine, err = newLampertiChain(ctx, surface, g.times); err != nil || o.FineOnly {
			return out, err
		}
		out.coarse, err = newLampertiChain(ctx, surface, at(g.times, g.coarse))
		return out, err
	}
	q, err := quantilesOf(ctx, surface, g.times, o.Level)
	if err != nil {
		return out, err
	}
	if out.fine, err = newBassChain(ctx, q, o.Level, like.fine); err != nil || o.FineOnly {
		return out, err
	}
	q = quantiles{at(q.variances, g.coarse), at(q.logs, g.coarse)}
	out.coarse, err = newBassChain(ctx, q, o.Level-1, like.coarse)
	return out, err
}

// at returns the elements at the given places.
func at[T any](all []T, places []int) []T {
	out := make([]T, len(places))
	for i, place := range places {
		out[i] = all[place]
	}
	return out
}
