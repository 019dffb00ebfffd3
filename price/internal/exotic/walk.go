package exotic

import (
	"context"
	"math"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A step of a walk is normal.
type step struct{ mean, sd float64 }

// A walk is the law of a random walk on the positive half line, which loses whatever steps below zero.
//
// It is held as masses at Gauss-Legendre nodes in panels of equal width. A step
// then moves mass between two panels by a small matrix that depends only on how
// far apart they are, so it is a few matrix products. The density is smooth
// above zero, and the error falls geometrically with the nodes in a panel.
type walk struct {
	grid
	nodes, weights []float64 // in the panel that starts at zero
	gaps           []float64 // between each pair of nodes
	// mass has a row for each node of a panel, and a column for each panel. Every
	// row starts with margin zeros, and more follow the last, so that it can be read shifted.
	mass, next, kernel []float64
	stride             int
}

// A grid is the panels first to first + panels − 1, counted from zero.
type grid struct {
	width                 float64
	first, panels, margin int
}

// tails is how many standard deviations are kept: Φ(−8.5) is 1e-17.
const tails = 8.5

// span is how far a step reaches from its mean. Weighting by a price moves it by its variance.
func (s step) span() float64 { return s.sd * (tails + s.sd) }

// newGrid covers [lo, hi] finely enough for every step. It fails if the steps would take more than about a second.
func newGrid(lo, hi float64, steps []step) (g grid, ok bool) {
	const panelSDs, mostProducts = 4, 1e8
	g.width = math.Inf(1)
	for _, s := range steps {
		g.width = min(g.width, panelSDs*s.sd)
	}
	first := math.Floor(max(lo, 0) / g.width)
	panels := max(math.Ceil(hi/g.width)-first, 1)
	var margin, products float64
	for _, s := range steps {
		margin = max(margin, min((math.Abs(s.mean)+s.span())/g.width+2, panels))
		products += (2*min(s.span()/g.width, panels) + 2) * (2*panels + 32)
	}
	g.first, g.panels, g.margin = int(first), int(panels), int(margin)
	return g, products < mostProducts && panels < 1<<15
}

func newWalk(g grid, nodes int) *walk {
	w := &walk{grid: g, nodes: make([]float64, nodes), weights: make([]float64, nodes), stride: (g.margin + g.panels + 7) &^ 7}
	quad.Legendre{}.FixedLocations(w.nodes, w.weights, 0, g.width)
	w.gaps, w.kernel = make([]float64, 0, nodes*nodes), make([]float64, nodes*nodes)
	for _, to := range w.nodes {
		for _, from := range w.nodes {
			w.gaps = append(w.gaps, to-from)
		}
	}
	size := nodes*w.stride + 2*g.margin
	w.mass, w.next = make([]float64, size), make([]float64, size)
	return w
}

// row is node i of every panel, in one of the walk's arrays.
func (w *walk) row(x []float64, i int) []float64 { return x[w.margin+i*w.stride:][:w.panels] }

// places sets dst to where node i of each panel is.
func (w *walk) places(dst []float64, i int) {
	for k := range dst {
		dst[k] = float64(w.first+k)*w.width + w.nodes[i]
	}
}

// density turns each x into scale times the step's density at x + offset.
func (s step) density(x []float64, offset, scale float64) {
	vec.Affine(x, 1/s.sd, x, (offset-s.mean)/s.sd)
	vec.Mul(x, x, x)
	vec.ExpAffine(x, -0.5, x, math.Log(scale/(s.sd*math.Sqrt2*math.SqrtPi)))
}

// advance takes a step. A further mass of fresh takes it from zero.
func (w *walk) advance(s step, fresh float64) {
	p := len(w.nodes)
	clear(w.next)
	nearest := max(math.Floor((s.mean-s.span())/w.width), float64(1-w.panels))
	farthest := min(math.Ceil((s.mean+s.span())/w.width), float64(w.panels-1))
	for apart := nearest; apart <= farthest; apart++ {
		copy(w.kernel, w.gaps)
		s.density(w.kernel, apart*w.width, 1)
		vec.MatMulAdd(w.next[w.margin:], w.kernel, w.mass[w.margin-int(apart):], p, p, w.stride)
	}
	for i, weight := range w.weights {
		mass, arrived := w.row(w.mass, i), w.row(w.next, i)
		if fresh > 0 {
			w.places(mass, i)
			s.density(mass, 0, fresh)
			vec.Add(arrived, arrived, mass)
		}
		vec.Affine(mass, weight, arrived, 0)
	}
}

// run takes the steps from zero. If sticky, what would be lost stays at zero,
// and the result is that mass. It gives up, with a wrong result, if ctx ends.
func (w *walk) run(ctx context.Context, steps []step, sticky bool) (atZero float64) {
	atZero = 1
	for _, s := range steps {
		if ctx.Err() != nil {
			break
		}
		w.advance(s, atZero)
		atZero = 0
		if sticky {
			atZero = max(1-vec.Sum(w.mass), 0)
		}
	}
	return atZero
}

// points returns every node's place and mass.
func (w *walk) points() (places, masses []float64) {
	places = make([]float64, len(w.nodes)*w.panels)
	for i := range w.nodes {
		w.places(places[i*w.panels:][:w.panels], i)
		masses = append(masses, w.row(w.mass, i)...)
	}
	return places, masses
}
