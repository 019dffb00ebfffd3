package pathwise

import (
	"github.com/pannier-go/pannier/internal/quant/dynamics"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// Surviving paths smooth the jump at a call or a barrier, which leaves a gamma a twentieth of its variance. But a move there changes
// every asset's path, so its cost grows with the assets. Past mostSurvivingAssets, more plain paths give as much in the same time.
const mostSurvivingAssets = 5

// About movesPerShare moves cost as much as a price on the same paths.
const movesPerShare = 2

// onSurvivingPaths values so many moves as the price was valued. It returns the zero Set if they are to take plain paths.
func (of Subject) onSurvivingPaths(directions []direction, moves int) Set {
	if !of.Survives || len(of.Program.Symbols) > mostSurvivingAssets {
		return Set{}
	}
	fine, coarse := of.survivors(directions, false), of.survivors(directions, true)
	set := Set{Share: int64(max(moves/movesPerShare, 1)), Rows: of.Law.Builder.Rows() + of.Law.Builder.Dim()}
	set.Changes = func(b *sim.Block, drivers, out []float64, onCoarse bool) {
		if onCoarse {
			coarse(b, drivers, out)
		} else {
			fine(b, drivers, out)
		}
	}
	return set
}

// survivors returns [Set.Changes] on one grid.
func (of Subject) survivors(directions []direction, coarse bool) func(b *sim.Block, drivers, out []float64) {
	own := of.Law.Survival(of.Program, coarse)
	var moved []*dynamics.Survival // by row
	for _, d := range directions {
		for _, s := range d.moves {
			survival := own
			if d.nearby != nil {
				survival = survival.Carried(d.nearby.Carried(s.asset, s.multiple), coarse)
			}
			if s.scale != 1 {
				survival = survival.Scaled(s.asset, s.scale)
			}
			moved = append(moved, survival)
		}
	}
	return func(b *sim.Block, drivers, out []float64) {
		defer b.Rewind(b.Mark())
		base := b.Rows(1)
		own.Value(b, drivers, base)
		for _, d := range directions {
			var nearby []float64
			if d.nearby != nil {
				nearby = d.nearby.Drivers(b, drivers)
			}
			for _, s := range d.moves {
				mark, change, on := b.Mark(), b.Row(out, s.row), drivers
				if d.nearby != nil {
					on = d.nearby.Carried(s.asset, s.multiple).Drivers(b, drivers, nearby)
				}
				moved[s.row].Value(b, on, change)
				vec.Sub(change, change, base)
				b.Rewind(mark)
			}
		}
	}
}
