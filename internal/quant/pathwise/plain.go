package pathwise

import (
	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A payoff with jumps is run again for every step of every move, so it takes one path in jumpShare.
const jumpShare = 2

// onPlainPaths values the moves by running the program again with one asset's prices shifted.
func (of Subject) onPlainPaths(directions []direction) Set {
	law, split := of.Law, of.Program.Split()
	set := Set{Share: 1, Rows: law.Builder.Rows() + law.Builder.Dim() + split.Rows()}
	if of.Program.Jumps() {
		set.Share = jumpShare
	}
	set.Changes = func(b *sim.Block, drivers, out []float64, coarse bool) {
		defer b.Rewind(b.Mark())
		base, change, paths := b.Rows(1), b.Rows(1), law.Paths(b, law.Builder.Grid(b, drivers, coarse))
		tape := split.Record(base, b.Rows(split.Rows()), paths)
		for _, d := range directions {
			mark := b.Mark()
			var nearby program.Paths
			if d.nearby != nil {
				nearby = law.Paths(b, d.nearby.Logs(b, drivers, coarse))
			}
			for i, s := range d.moves {
				if i == 0 || s.shift != d.moves[i-1].shift {
					tape.Moved(change, s.asset, law.Shifted(paths, nearby, s.scale, s.multiple))
					vec.Sub(change, change, base)
				}
				vec.Affine(b.Row(out, s.row), s.gain, change, 0)
			}
			b.Rewind(mark)
		}
	}
	return set
}
