package touch

import (
	"context"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A deflator is exp(level + sum·rows), with the rows of one time.
type deflator struct {
	level float64
	sum   hybrid.Loading
}

// onFrame sets the watch up for the legs of a frame. The logs that it follows are then the rows of localvol.NewOn.
func (w *Watch) onFrame(ctx context.Context, f *hybrid.Frame) error {
	c := w.contract
	w.frame = f.OnClocks(c.Maturity)
	for _, at := range w.frame.Along(w.Times) {
		for _, l := range f.Legs {
			w.logForwards = append(w.logForwards, f.Level(l, at))
		}
		level, sum := f.Deflator(at, c.LastLag())
		w.deflators = append(w.deflators, deflator{level, sum})
	}
	surfaces := make([]*smile.Surface, len(f.Legs))
	for i, l := range f.Legs {
		if l.Share >= 0 && !smile.IsFlat(f.Drivers.Assets[l.Share]) {
			surfaces[i] = smile.New(f.Drivers.Assets[l.Share], c.Maturity)
		}
	}
	for place := w.Opens + 1; place < len(w.Times) && ctx.Err() == nil; place++ {
		w.steps = append(w.steps, w.legsStep(surfaces, w.Times[place-1], w.Times[place]))
	}
	return ctx.Err()
}

// legsStep returns how the legs move between two times. For a sum, each has its two parts: first all the shares', and then the rest.
func (w *Watch) legsStep(surfaces []*smile.Surface, from, to float64) (s step) {
	f, c := w.frame, w.frame.Instant(from, to)
	own, rest := make([]hybrid.Loading, len(f.Legs)), make([]hybrid.Loading, len(f.Legs))
	for i, l := range f.Legs {
		own[i], rest[i] = f.Parts(l)
	}
	moves := f.Logs()
	if w.onSum() {
		moves = slices.Concat(own, rest)
	}
	n := len(moves)
	s.correlation, s.vols = c.Among(moves), make([]localVols, n)
	for i := range n {
		s.deviations = append(s.deviations, max(math.Sqrt(s.correlation[i*n+i]), leastDeviation))
	}
	for i := range s.correlation {
		s.correlation[i] = min(max(s.correlation[i]/s.deviations[i/n]/s.deviations[i%n], -1), 1)
	}
	s.pair(n)
	for i, surface := range surfaces {
		if surface == nil || c.Of(own[i], own[i]) == 0 {
			continue
		}
		s.vols[i] = newLocalVols(surface, (surface.ATM.Variance(from)+surface.ATM.Variance(to))/2)
		if !w.onSum() {
			s.vols[i].dilute(c.Of(own[i], own[i]), c.Of(own[i], rest[i]), c.Of(rest[i], rest[i]))
		}
	}
	return s
}

// dilute turns a share's local vols into those of a leg, given the variances of its two parts and their covariance.
func (t *localVols) dilute(own, cross, rest float64) {
	least := own / (widestVol * widestVol)
	variance := func(ratio float64) float64 { return max(ratio*ratio*own+2*ratio*cross+rest, least) }
	for i, ratio := range t.values {
		t.values[i] = math.Sqrt(variance(ratio) / variance(1))
	}
	t.follows = (own + cross) / variance(1)
}

// locateLegs sets a point's logs to the shares', and its sizes to the random part of the legs' logarithms.
func (k *walk) locateLegs(p *point, place int) {
	if place == 0 {
		clear(p.logs)
		clear(p.sizes)
		return
	}
	rows := k.rowsAt(k.Block, k.logs, place)
	for i, l := range k.frame.Legs {
		own, size := k.Row(p.logs, i), k.Row(p.sizes, i)
		if l.Share < 0 {
			clear(own)
		} else {
			copy(own, k.Row(rows, l.Share))
		}
		copy(size, own)
		l.Others.Add(size, 1, rows)
	}
}

func (w *Watch) rowsAt(b *sim.Block, logs []float64, place int) []float64 {
	return logs[(place-1)*len(w.frame.Drivers.Assets)*b.N:]
}

// Deflate multiplies amounts by their random deflator over the curve's discount, which is 1 if rates are certain. They fall
// due between two places, so that it is the geometric mean of those at both, and are paid after the contract's lag.
func (w *Watch) Deflate(b *sim.Block, amounts, logs []float64, from, to int) {
	if w.frame == nil || !w.frame.Deflates() {
		return
	}
	defer b.Rewind(b.Mark())
	ratio := b.Rows(1)
	vec.Fill(ratio, (w.deflators[from].level+w.deflators[to].level)/2)
	for _, place := range [...]int{from, to} {
		if place > 0 {
			w.deflators[place].sum.Add(ratio, 0.5, w.rowsAt(b, logs, place))
		}
	}
	vec.Exp(ratio, ratio)
	vec.Mul(amounts, amounts, ratio)
}
