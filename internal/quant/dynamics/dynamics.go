// Package dynamics turns blocks of normal draws into the market at a program's events.
package dynamics

import (
	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/internal/quant/sim"
)

// Dynamics is a model's law at the events of one program. Many goroutines may use it at once.
type Dynamics interface {
	// Draws is the number of normal draws in a path, most important first.
	Draws() int
	// Rows is about how many of a block's rows Simulate takes.
	Rows() int
	// Simulate returns the prices and deflators on the block's paths. They last as long as its rows.
	// A law that takes time steps returns the same paths on a coarser grid too, and any other returns nil for that.
	Simulate(b *sim.Block) (fine, coarse program.Paths)
}

// Observed returns the distinct times after today at which p reads prices, and each event's
// place among them. The place is −1 until the first of those times.
func Observed(p *program.Program) (times []float64, places []int) {
	places = make([]int, len(p.Events))
	last := 0.0
	for i, e := range p.Events {
		if e.Time > last && p.Observes(i) {
			times, last = append(times, e.Time), e.Time
		}
		places[i] = len(times) - 1
	}
	return times, places
}
