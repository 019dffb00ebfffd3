package dynamics

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/localvol"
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

// Scaled returns s with each of an asset's prices after today multiplied by a scale.
func (s *Survival) Scaled(asset int, scale float64) *Survival {
	prices, moved := *s.prices, *s
	prices.offsets = slices.Clone(prices.offsets)
	for t := range s.stages {
		prices.offsets[t*s.assets()+asset] += math.Log(scale)
	}
	moved.prices, moved.stages = &prices, slices.Clone(s.stages)
	return moved.recut()
}

// Carried returns s, which must have no frame, on one grid of a model in which an asset has another vol or smile.
func (s *Survival) Carried(c localvol.Carried, coarse bool) *Survival {
	moved := *s
	moved.walk, moved.stages = c.Walk(coarse), slices.Clone(s.stages)
	for t, at := range s.stages {
		if at.cuts != nil {
			moved.stages[t].factor = at.factor.Mixed(c.Asset, c.Mix(at.place))
		}
	}
	return moved.recut()
}

// recut finds the edges of each cut again. A gate that can no longer be cut is left to the program.
func (s *Survival) recut() *Survival {
	for t, at := range s.stages {
		s.stages[t].cuts = nil
		for _, c := range at.cuts {
			if cut, ok := s.cutAt(c, t); ok {
				s.stages[t].cuts = append(s.stages[t].cuts, cut)
			}
		}
	}
	return s
}
