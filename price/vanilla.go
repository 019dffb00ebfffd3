package price

import (
	"context"
	"math"

	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/market"
)

// isVanillaOnSmile takes a barrier only once it has knocked in.
func isVanillaOnSmile(c Contract, v hybrid.View, method Method) bool {
	if len(c.Holdings) != 1 || !hasSmile(v.Model) || method.Simulates() {
		return false
	}
	if c.Knock == nil {
		return true
	}
	past, err := product.Settle(c)
	return err == nil && past.State == product.KnockedIn
}

// designVanilla reads the price off the surface, which local vol reproduces exactly.
func designVanilla(_ context.Context, j job) (design, error) {
	c, a := j.contract, j.model.Assets[0]
	forward, right := j.holdingsAt(c.Maturity)[0], c.Option
	if c.Strike/forward <= 0 { // the holding never reaches the strike
		return j.onForwards()
	}
	if (forward < 0) == (right == market.Put) { // a put on a short holding is a call on the long one
		right = market.Call
	} else {
		right = market.Put
	}
	surface := smile.New(a, c.Maturity)
	value := math.Abs(forward) * smile.Price(surface.At(c.Maturity), right, math.Log(c.Strike/forward))
	return design{Name: string(LocalVol) + ", formula", Value: j.discount() * value, Findings: smile.Repairs(a.Symbol, surface.Repaired)}, nil
}
