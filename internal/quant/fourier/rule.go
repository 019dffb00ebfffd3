package fourier

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/combin"
)

// line is a quadrature rule for one standard normal.
type line struct{ nodes, weights []float64 }

// hermiteLimit is the size past which evenly spaced nodes follow an oscillation better than Gauss-Hermite's.
const hermiteLimit = 24

var lines sync.Map // by size

func lineOf(size int) *line {
	if l, ok := lines.Load(size); ok {
		return l.(*line)
	}
	l := &line{make([]float64, size), make([]float64, size)}
	if size <= hermiteLimit {
		quad.Hermite{}.FixedLocations(l.nodes, l.weights, math.Inf(-1), math.Inf(1))
		for i := range size {
			l.nodes[i] *= math.Sqrt2
			l.weights[i] /= math.SqrtPi
		}
	} else {
		// Both the reach and the density grow with the size, so that comparing two sizes tests both.
		reach := min(math.Sqrt(math.Pi*float64(size)/2), 6+math.Log(float64(size))/2)
		step := 2 * reach / float64(size)
		for i := range size {
			z := (float64(i)+0.5)*step - reach
			l.nodes[i], l.weights[i] = z, step*math.Exp(-z*z/2)/math.Sqrt(2*math.Pi)
		}
	}
	lines.Store(size, l)
	return l
}

// A cloud is a rule for several standard normals: a signed sum of rules whose weights each sum to 1.
type cloud struct {
	dims    int
	nodes   []float64 // one row a node
	weights []float64
	parts   []part
}

type part struct {
	end    int // one past its last node
	factor float64
}

// levelSizes are the sizes of the one-dimensional rules that a sparse grid combines.
var levelSizes = [...]int{1, 3, 5, 8, 12, 18, 28, 42, 64}

var sparseGrids sync.Map // by dimensions and level

// sparseGrid returns Smolyak's rule as a combination of small product rules
// (Gerstner and Griebel 1998).
func sparseGrid(dims, level int) *cloud {
	key := [2]int{dims, level}
	if c, ok := sparseGrids.Load(key); ok {
		return c.(*cloud)
	}
	c := &cloud{dims: dims}
	levels := make([]int, dims)
	var visit func(from, left int)
	visit = func(from, left int) {
		switch {
		case dims == 0:
			c.addProduct(nil, 1)
		case left < dims:
			c.addProduct(levels, float64((1-left%2*2)*combin.Binomial(dims-1, left)))
		}
		for d := from; d < dims && left > 0; d++ {
			levels[d]++
			visit(d, left-1)
			levels[d]--
		}
	}
	visit(0, level)
	sparseGrids.Store(key, c)
	return c
}

func (c *cloud) addProduct(levels []int, factor float64) {
	count := 1
	for _, level := range levels {
		count *= levelSizes[level]
	}
	for i := range count {
		weight := 1.0
		for _, level := range levels {
			if level == 0 {
				c.nodes = append(c.nodes, 0)
				continue
			}
			size := levelSizes[level]
			l := lineOf(size)
			c.nodes = append(c.nodes, l.nodes[i%size])
			weight *= l.weights[i%size]
			i /= size
		}
		c.weights = append(c.weights, weight)
	}
	c.parts = append(c.parts, part{len(c.weights), factor})
}

// sparseSize returns the number of nodes in sparseGrid(dims, level).
func sparseSize(dims, level int) float64 {
	// count[l] is the number of nodes in the product rules whose levels sum to l.
	count := [len(levelSizes)]float64{1}
	for range dims {
		for l := level; l > 0; l-- {
			for own := 1; own <= l; own++ {
				count[l] += count[l-own] * float64(levelSizes[own])
			}
		}
	}
	var size float64
	for l := max(level-dims+1, 0); l <= level; l++ {
		size += count[l]
	}
	return max(size, 1)
}
