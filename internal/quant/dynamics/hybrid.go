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

// A deflator is exp(level + sum·drivers), with the drivers of the last time read. What an event pays is known by then.
type deflator struct {
	level float64
	sum   hybrid.Loading
}

// mix sets o up for rows that are a frame's drivers, but that each share's is its ln M.
func (o *observations) mix(f *hybrid.Frame, times []float64) {
	o.mixing = &mixing{frame: f}
	event := 0
	for t, at := range f.Along(times) {
		for _, l := range f.Legs {
			o.offsets = append(o.offsets, f.Level(l, at))
		}
		for ; f.Deflates() && event < len(o.places) && o.places[event] <= t; event++ {
			paid := o.forwards.Events[event].PaymentTime()
			level, sum := f.Deflator(at, paid-at.Time)
			o.mixing.deflators = append(o.mixing.deflators, deflator{math.Log(f.Curve().Discount(paid)) + level, sum})
		}
	}
}

// leg returns how an asset's price rests on the drivers.
func (o *observations) leg(asset int) hybrid.Leg {
	if o.mixing == nil {
		return hybrid.Leg{Share: asset}
	}
	return o.mixing.frame.Legs[asset]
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
			l.Others.Add(row, 1, now)
		}
	}
	return logs
}

// isRandom reports whether an event's deflator is.
func (o *observations) isRandom(event int) bool {
	return o.mixing != nil && o.mixing.deflators != nil && o.places[event] >= 0
}

// on sets dst to the deflator, given the drivers' rows at its time.
func (d deflator) on(dst, drivers []float64) []float64 {
	clear(dst)
	d.sum.Add(dst, 1, drivers)
	vec.ExpAffine(dst, 1, dst, d.level)
	return dst
}
