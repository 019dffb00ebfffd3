package pathwise

import (
	"math/bits"

	"github.com/pannier-go/pannier/internal/quant/dynamics"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// Surviving paths smooth the jump at a call or a barrier, which leaves a gamma a twentieth of its variance. But a move there changes
// every asset's path, so its cost grows with the assets. Past mostSurvivingAssets, more plain paths give as much in the same time.
const mostSurvivingAssets = 5

// survivals returns the program's value on the surviving paths of each grid, or nil if the moves of its spots are not to take those.
func (of Subject) survivals() (fine, coarse *dynamics.Survival) {
	if !of.Survives || len(of.Program.Symbols) > mostSurvivingAssets {
		return nil, nil
	}
	return of.Law.Survival(of.Program, false), of.Law.Survival(of.Program, true)
}

// onSurvivingPaths returns the set of some moves that only scale prices.
func (of Subject) onSurvivingPaths(fine, coarse *dynamics.Survival, moves []placed) Set {
	// Each move costs about half of a price.
	set := Set{Rows: of.Law.Builder.Rows(), Share: 1 << bits.Len(uint(len(moves)/3))}
	onFine, onCoarse := []*dynamics.Survival{fine}, []*dynamics.Survival{coarse}
	for _, m := range moves {
		set.Served = append(set.Served, m.place)
		onFine, onCoarse = append(onFine, fine.Scaled(m.asset, m.scale())), append(onCoarse, coarse.Scaled(m.asset, m.scale()))
	}
	set.Changes = func(b *sim.Block, drivers, out []float64, isCoarse bool) {
		all, base := onFine, b.Rows(1)
		if isCoarse {
			all = onCoarse
		}
		all[0].Value(b, drivers, base)
		for i, moved := range all[1:] {
			change := b.Row(out, i)
			moved.Value(b, drivers, change)
			vec.Sub(change, change, base)
		}
	}
	return set
}
