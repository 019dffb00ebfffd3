package exotic

import (
	"math"
	"slices"
	"sort"

	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A passage carries the density of a Brownian motion W from fixing to fixing, past a barrier that is
// different on each path of a block. The side above the barrier is the one that has not touched it.
//
// The nodes are measured from the barrier, so the paths' kernels differ only in their means. That
// difference splits into a factor for the node left and one for the node reached, and what remains is one matrix product.
type passage struct {
	// in says to carry the paths that have touched the barrier, and not those that have not.
	in bool
	// sd is that of each step, and variance that of W after it.
	sd, variance []float64
	// growth is the most that the payoff's logarithm rises with W.
	growth float64
	fineness
	// nodes rise, and are in units of each time's spacing. Those from len/2 on are above the barrier.
	nodes, weights []float64
}

// A fineness is the spacing of a passage's nodes and the tails that it keeps, both in standard deviations.
type fineness struct{ spacing, tails float64 }

// The trapezoid rule is nearly exact for a normal density, but not at an edge. These take the place of its nodes
// at 0 to 4, as in Alpert (1999). They are a least-squares fit to normal densities of deviation 0.75 to 6, cut anywhere.
var (
	edgeNodes   = []float64{0.0959406990428, 0.501781637708, 1.18464233063, 2.04973335553, 3.00781189761, 4.00039092565}
	edgeWeights = []float64{0.246467891119, 0.557806333249, 0.790874699624, 0.924107009714, 0.98232640973, 0.998417786412}
)

// newPassage returns the passage through steps of the given variances. It has no nodes until layOut.
func newPassage(steps []float64, in bool, growth float64, f fineness) *passage {
	p := &passage{in: in, growth: growth, fineness: f}
	var total float64
	for _, v := range steps {
		total += v
		p.sd, p.variance = append(p.sd, math.Sqrt(v)), append(p.variance, total)
	}
	return p
}

// widths returns how many nodes span W's range at each time before maturity.
func (p *passage) widths() []float64 {
	widths := make([]float64, len(p.sd)-1)
	for t := range widths {
		widths[t] = 2 * p.reach(p.variance[t]) / p.gap(t)
	}
	return widths
}

// layOut makes the nodes.
func (p *passage) layOut() {
	count := int(slices.Max(p.widths())) + 2*len(edgeNodes)
	p.nodes, p.weights = make([]float64, 2*count), make([]float64, 2*count)
	for j := range count {
		node, weight := float64(j-1), 1.0
		if j < len(edgeNodes) {
			node, weight = edgeNodes[j], edgeWeights[j]
		}
		p.nodes[count+j], p.weights[count+j] = node, weight
		p.nodes[count-1-j], p.weights[count-1-j] = -node, weight
	}
}

// gap is the spacing of the nodes at time t, which must resolve the steps before and after it.
func (p *passage) gap(t int) float64 {
	return p.spacing * math.Sqrt2 * p.sd[t] * p.sd[t+1] / math.Hypot(p.sd[t], p.sd[t+1])
}

// reach is how far a normal of some variance goes, when it is weighted by the payoff.
func (p *passage) reach(variance float64) float64 {
	return p.tails*math.Sqrt(variance) + p.growth*variance
}

// A layer is the density at one time, with a row for each node from first to before last.
type layer struct {
	first, last int
	gap         float64
	density     []float64
}

// span returns the nodes between two distances from the barrier.
func (p *passage) span(gap, lo, hi float64) (first, last int) {
	first = sort.SearchFloat64s(p.nodes, lo/gap)
	return first, max(first, sort.SearchFloat64s(p.nodes, hi/gap))
}

// An ending is the range of W at maturity in which each path of a block is paid. An open side is nil.
type ending struct{ lo, hi []float64 }

// carry returns the density one step before maturity. barriers has a row of W's levels for each time up to then.
// It brings those that are out of W's reach to the edge of it.
func (p *passage) carry(b *sim.Block, barriers []float64, end ending) (now layer) {
	layers, most := p.layers(b, barriers, end)
	spaces, rise := [2][]float64{b.Rows(most), b.Rows(most)}, b.Rows(1)
	for t, next := range layers {
		next.density = spaces[t%2]
		barrier := b.Row(barriers, t)
		edge := min(max(len(p.nodes)/2, next.first), next.last)
		p.free(b, next.part(b, next.first, edge), barrier, t) // every path under the barrier has touched it
		above := next.part(b, edge, next.last)
		switch {
		case t > 0:
			vec.Sub(rise, barrier, b.Row(barriers, t-1))
			vec.Affine(rise, 1/p.sd[t], rise, 0)
			p.step(b, above, now, rise, p.sd[t])
		case p.in:
			next.last = edge
		default:
			p.free(b, above, barrier, t)
		}
		now = next
	}
	return now
}

// layers returns, for each time, the nodes that matter to some path of the block, and the most of them at one time.
func (p *passage) layers(b *sim.Block, barriers []float64, end ending) (layers []layer, most int) {
	defer b.Rewind(b.Mark())
	layers = make([]layer, len(p.sd)-1)
	for t := range layers {
		row, reach := b.Row(barriers, t), p.reach(p.variance[t])
		vec.Clamp(row, row, -reach, reach)
	}
	total, rise := p.variance[len(layers)], b.Rows(1)
	nearest := math.Inf(1) // the least fall that has touched the barrier
	for t := range layers {
		v, row := p.variance[t], b.Row(barriers, t)
		low, high := bounds(row)
		bottom, top := max(-p.reach(v)-high, 0), p.reach(v)
		if p.in {
			// By reflection, a path that has touched is as rare as one that went twice that fall further.
			nearest = min(nearest, max(-high, 0))
			top = max(top-2*nearest, low)
			// Of the paths under the barrier, only those that may step over it are needed.
			bottom = -p.reach(v) - high
			next := end.lo
			if t+1 < len(layers) {
				next = b.Row(barriers, t+1)
			}
			if next != nil {
				vec.Sub(rise, next, row)
				least, _ := bounds(rise)
				bottom = max(bottom, min(least-p.reach(p.sd[t+1]*p.sd[t+1]), 0))
			}
		}
		if end.hi != nil { // a path must have time to come back
			_, highest := bounds(end.hi)
			top = min(top, max(highest, 0)*v/total+p.reach(v*(total-v)/total))
		}
		l := &layers[t]
		l.gap = p.gap(t)
		l.first, l.last = p.span(l.gap, bottom, top-low)
		most = max(most, l.last-l.first)
	}
	return layers, most
}

func bounds(x []float64) (least, most float64) {
	least, most = x[0], x[0]
	for _, v := range x {
		if v < least {
			least = v
		}
		if v > most {
			most = v
		}
	}
	return least, most
}

// part returns some of l's rows.
func (l layer) part(b *sim.Block, first, last int) layer {
	return layer{first, last, l.gap, l.density[(first-l.first)*b.N : (last-l.first)*b.N]}
}

// free sets l to the density of every path at time t.
func (p *passage) free(b *sim.Block, l layer, barrier []float64, t int) {
	sd := math.Sqrt(p.variance[t])
	for j := l.first; j < l.last; j++ {
		vec.Affine(b.Row(l.density, j-l.first), 1/sd, barrier, p.nodes[j]*l.gap/sd)
	}
	vec.Mul(l.density, l.density, l.density)
	vec.ExpAffine(l.density, -0.5, l.density, -math.Log(sd*math.Sqrt2*math.SqrtPi))
}

const (
	// A matrix product makes tileRows nodes at once.
	tileRows = 6
	// The factors of a step stay within floating point while they serve at most segmentRows nodes,
	// and the barriers' rises are within mostRise deviations of their middle.
	segmentRows = 8 * tileRows
	mostRise    = 10
)

// step sets to to the density one step after from. The barriers rise by so many of the step's deviations.
func (p *passage) step(b *sim.Block, to, from layer, rise []float64, sd float64) {
	defer b.Rewind(b.Mark())
	least, most := bounds(rise)
	// In deviations, a step from y to z is z − y + shared + own, where own differs by path.
	shared, spread := (least+most)/2, (most-least)/2
	own, square := b.Rows(1), b.Rows(1)
	vec.Affine(own, 1, rise, -shared)
	if spread > mostRise { // take the upper and the lower paths apart
		upper := layer{to.first, to.last, to.gap, b.Rows(to.last - to.first)}
		vec.Clamp(square, rise, shared, most)
		p.step(b, upper, from, square, sd)
		vec.Clamp(square, rise, least, shared)
		p.step(b, to, from, square, sd)
		for j := range to.last - to.first {
			vec.Select(b.Row(to.density, j), own, b.Row(upper.density, j), b.Row(to.density, j))
		}
		return
	}
	vec.Mul(square, own, own)
	vec.ExpAffine(square, -0.5, square, 0)
	scaled, kernel := b.Rows(from.last-from.first), b.Rows(tileRows*(from.last-from.first)/b.N+1)
	reach, out, in := p.tails+p.growth*sd+spread, to.gap/sd, from.gap/sd
	sources := func(first, last int) (int, int) {
		lo, hi := p.span(in, p.nodes[first]*out+shared-reach, p.nodes[last-1]*out+shared+reach)
		return min(max(lo, from.first), from.last), min(max(hi, from.first), from.last)
	}
	for start := to.first; start < to.last; start += segmentRows {
		stop := min(start+segmentRows, to.last)
		lo, hi := sources(start, stop)
		centre := p.nodes[(start+stop)/2] * out
		p.tilt(b, scaled, from.part(b, lo, hi), own, in, -centre-shared, nil)
		for first := start; first < stop; first += tileRows {
			last := min(first+tileRows, stop)
			left, right := sources(first, last)
			width := right - left
			tile := kernel[:(last-first)*width]
			for j := first; j < last; j++ {
				vec.Affine(tile[(j-first)*width:][:width], -in, p.nodes[left:], p.nodes[j]*out+shared)
			}
			vec.Mul(tile, tile, tile)
			vec.ExpAffine(tile, -0.5, tile, math.Log(in/(math.Sqrt2*math.SqrtPi)))
			vec.MatMul(to.part(b, first, last).density, tile, scaled[(left-lo)*b.N:], last-first, width, b.N)
		}
		reached := to.part(b, start, stop)
		p.tilt(b, reached.density, reached, own, -out, centre, square)
	}
}

// tilt sets dst to l's density times exp(own·(scale·node + offset)), and times either by or, if that is nil, the node's weight.
func (p *passage) tilt(b *sim.Block, dst []float64, l layer, own []float64, scale, offset float64, by []float64) {
	factor, ratio := b.Rows(1), b.Rows(1)
	vec.ExpAffine(ratio, scale, own, 0)
	for j := l.first; j < l.last; j++ {
		switch {
		case j > l.first && p.weights[j] == 1 && p.weights[j-1] == 1:
			vec.Mul(factor, factor, ratio)
		case by == nil:
			vec.ExpAffine(factor, scale*p.nodes[j]+offset, own, math.Log(p.weights[j]))
		default:
			vec.ExpAffine(factor, scale*p.nodes[j]+offset, own, 0)
			vec.Mul(factor, factor, by)
		}
		vec.Mul(b.Row(dst, j-l.first), b.Row(l.density, j-l.first), factor)
	}
}

// finish takes the last step from l, whose nodes are measured from origin. To each row of sums it adds
// the mean of exp(loading·W) over the paths that come to the ending.
func (p *passage) finish(b *sim.Block, sums, loadings []float64, l layer, origin []float64, end ending) {
	defer b.Rewind(b.Mark())
	sd := p.sd[len(p.sd)-1]
	reach := p.tails + p.growth*sd
	parts, distance, chance := b.Rows(len(loadings)), b.Rows(1), b.Rows(1)
	clear(parts)
	end.halves(b, func(edge []float64, side, sign float64) {
		vec.Sub(distance, origin, edge)
		vec.Affine(distance, side/sd, distance, 0)
		least, most := bounds(distance)
		for j := l.first; j < l.last; j++ {
			node, density := p.nodes[j]*l.gap, b.Row(l.density, j-l.first)
			inside := side * node / sd
			if most+inside < -reach {
				continue
			}
			for i, a := range loadings {
				reached := density
				if least+inside < reach {
					vec.Affine(chance, 1, distance, inside+side*a*sd)
					vec.NormCDF(chance, chance)
					vec.Mul(chance, chance, density)
					reached = chance
				}
				vec.Axpy(b.Row(parts, i), sign*p.weights[j]*l.gap*math.Exp(a*node), reached, b.Row(parts, i))
			}
		}
	})
	for i, a := range loadings {
		vec.ExpAffine(chance, a, origin, a*a*sd*sd/2)
		vec.MulAdd(b.Row(sums, i), chance, b.Row(parts, i), b.Row(sums, i))
	}
}

// halves writes e as half lines, each on a side of an edge and counted with a sign.
func (e ending) halves(b *sim.Block, use func(edge []float64, side, sign float64)) {
	switch {
	case e.hi == nil:
		use(e.lo, 1, 1)
	case e.lo == nil:
		use(e.hi, -1, 1)
	default:
		lo := b.Rows(1)
		vec.Min(lo, e.lo, e.hi)
		use(e.hi, -1, 1)
		use(lo, -1, -1)
	}
}
