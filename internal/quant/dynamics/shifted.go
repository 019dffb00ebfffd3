package dynamics

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// Shifted returns the paths on which each price S after today is scale·(S + multiple·(S′ − S)), where S′ is the price on
// the nearby paths. Those may be nil, and so the same. Today's prices stay, since what they settle is already held.
func (o *observations) Shifted(base, nearby program.Paths, scale, multiple float64) program.Paths {
	return &shiftedPaths{base, nearby, o, scale, multiple}
}

type shiftedPaths struct {
	program.Paths
	nearby          program.Paths
	observed        *observations
	scale, multiple float64
}

func (p *shiftedPaths) Price(spare []float64, event, asset int) []float64 {
	price := p.Paths.Price(spare, event, asset)
	switch {
	case p.observed.places[event] < 0:
		return price
	case p.nearby == nil:
		vec.Affine(spare, p.scale, price, 0)
		return spare
	}
	// After today both kinds of price are rows of their own, so spare is free.
	vec.Affine(spare, p.scale*(1-p.multiple), price, 0)
	vec.Axpy(spare, p.scale*p.multiple, p.nearby.Price(spare, event, asset), spare)
	vec.Clamp(spare, spare, lowestPrice, math.Inf(1))
	return spare
}

func (p *shiftedPaths) TotalReturn(spare []float64, event, asset int) []float64 {
	return p.observed.reinvest(spare, p.Price(spare, event, asset), event, asset)
}
