package dynamics

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A mixing makes prices and deflators out of the rows of a frame's drivers.
type mixing struct {
	frame *hybrid.Frame
	// deflators has an entry for each event if rates are random.
	deflators []deflator
}

// A deflator is exp(level − bond·drivers), with the drivers of the last time read. What an event pays is known by then.
type deflator struct {
	level float64
	bond  hybrid.Loading
}

// mix sets o up for a frame. Given a driver's variance, missing says what its row lacks of ln M if it is a share's, and else of the driver.
func (o *observations) mix(f *hybrid.Frame, times []float64, missing func(variance float64) (share, other float64)) {
	o.mixing = &mixing{frame: f}
	event := 0
	for t, at := range f.Along(times) {
		lacks := func(l hybrid.Loading) (sum float64) {
			for _, term := range l {
				_, other := missing(at.Total.Variance(term.Driver))
				sum += term.Weight * other
			}
			return sum
		}
		for _, l := range f.Legs {
			var share float64
			if l.Share >= 0 {
				share, _ = missing(at.Total.Variance(l.Share))
			}
			o.offsets = append(o.offsets, f.Level(l, at)+share+lacks(l.Others))
		}
		for ; f.Deflates() && event < len(o.places) && o.places[event] <= t; event++ {
			paid := o.forwards.Events[event].PaymentTime()
			bond := f.Bond(paid - at.Time)
			level := math.Log(f.Discount(paid)) - at.Total.Of(bond, bond)/2 - lacks(bond)
			o.mixing.deflators = append(o.mixing.deflators, deflator{level, bond})
		}
	}
}

// legs returns the legs' rows, by time and then by leg.
func (m *mixing) legs(b *sim.Block, drivers []float64, times int) []float64 {
	n, size := len(m.frame.Legs), len(m.frame.Drivers.Assets)*b.N
	logs := b.Rows(times * n)
	for t := range times {
		now := drivers[t*size:]
		for i, l := range m.frame.Legs {
			row := b.Row(logs, t*n+i)
			if l.Share < 0 {
				clear(row)
			} else {
				copy(row, b.Row(now, l.Share))
			}
			addLoading(row, 1, l.Others, now)
		}
	}
	return logs
}

// addLoading adds a multiple of a sum of the drivers, whose rows are as long as dst.
func addLoading(dst []float64, times float64, l hybrid.Loading, drivers []float64) {
	for _, term := range l {
		vec.Axpy(dst, times*term.Weight, drivers[term.Driver*len(dst):], dst)
	}
}

// mixedPaths are observedPaths with random deflators.
type mixedPaths struct {
	observedPaths
	drivers []float64
}

func (p mixedPaths) Deflator(spare []float64, event int) []float64 {
	place := p.places[event]
	if place < 0 {
		return p.forwards.Deflator(spare, event)
	}
	d := p.mixing.deflators[event]
	clear(spare)
	addLoading(spare, -1, d.bond, p.drivers[place*len(p.mixing.frame.Drivers.Assets)*len(spare):])
	vec.ExpAffine(spare, 1, spare, d.level)
	return spare
}
