package fundpaths

import (
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A mixing makes the logarithms of the assets and of the deflator out of the rows of a frame's drivers.
type mixing struct {
	// legs is by stop and then by asset. deflators is by day seen, and nil if rates are certain.
	legs, deflators []logarithm
}

// A logarithm is a level plus a sum of the drivers, whose rows start at first.
type logarithm struct {
	level float64
	sum   hybrid.Loading
	first int
}

func newMixing(f *hybrid.Frame, g Grid, times []float64) *mixing {
	m := &mixing{}
	for stop, at := range f.Along(times) {
		first := stop * at.Total.N
		for _, leg := range f.Legs {
			level, sum := f.Deflated(leg, at)
			if leg.Share >= 0 {
				sum = append(sum, hybrid.Term{Driver: leg.Share, Weight: 1}) // its row is ln M
			}
			m.legs = append(m.legs, logarithm{level, sum, first})
		}
		if f.Deflates() && g.stops[stop].seen {
			level, sum := f.Deflator(at, 0)
			m.deflators = append(m.deflators, logarithm{level, sum, first})
		}
	}
	return m
}

// combine returns a row for each logarithm, or nil if there is none or no driver.
func combine(b *sim.Block, logs []logarithm, drivers []float64) []float64 {
	if logs == nil || drivers == nil {
		return nil
	}
	rows := b.Rows(len(logs))
	for i, l := range logs {
		row := b.Row(rows, i)
		vec.Fill(row, l.level)
		l.sum.Add(row, 1, drivers[l.first*b.N:])
	}
	return rows
}
