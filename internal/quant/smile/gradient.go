package smile

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/normal"
)

// A Gradient gives the derivatives of a slice's option prices in its coefficients.
//
// Let Below(y) and Above(y) be the parts of M's mean to each side of the score y. A steeper slope at y moves the
// quantiles on its two sides apart, and the mean stays 1, so the option struck at the score z gains
// Below(min(y, z)) × Above(max(y, z)). Each derivative is the integral of that against one B-spline.
type Gradient struct {
	slice *Slice
	// lower and upper hold the integrals of Below and of Above against the three B-splines of each cell.
	lower, upper [][3]float64
}

// Gradient prepares the slice's derivatives.
func (s *Slice) Gradient() Gradient {
	n := len(s.slopes)
	g := Gradient{slice: s, lower: make([][3]float64, n), upper: make([][3]float64, n)}
	whole := basisAreas(1)
	for cell := range n {
		for b, area := range whole {
			g.lower[cell][b], g.upper[cell][b] = s.width*area*s.below[cell], s.width*area*s.above[cell+1]
		}
		for q, x := range gaussPoints {
			mass := s.width * s.masses[cell*len(gaussPoints)+q]
			for b, area := range basisAreas(x + 0.5) {
				g.lower[cell][b] += mass * (whole[b] - area)
				g.upper[cell][b] += mass * area
			}
		}
	}
	return g
}

// basisAreas integrates, over the share u of a cell, the B-splines of the cell before, of the cell itself and of the next.
func basisAreas(u float64) [3]float64 {
	rest := 1 - u
	return [3]float64{(1 - rest*rest*rest) / 6, u * (0.5 + u*(0.5-u/3)), u * u * u / 6}
}

// At sets dst to the derivatives of the price of the call, or equally the put, that is struck at the score z.
func (g Gradient) At(dst []float64, z float64) {
	s, n := g.slice, len(dst)
	first, last := s.edge(0), s.edge(n)
	lowTail, highTail := s.tailArea(first, s.below[0], -1), s.tailArea(last, s.above[n], 1)
	clear(dst)
	switch {
	case z <= first:
		below := s.tail(z, -1)
		beyond := s.tailArea(z, below, -1)
		g.addCells(dst, -1, below, 1-below)
		dst[0] += (1-below)*beyond + below*(first-z-lowTail+beyond)
		dst[n-1] += below * highTail
	case z >= last:
		above := s.tail(z, 1)
		beyond := s.tailArea(z, above, 1)
		g.addCells(dst, n, 1-above, above)
		dst[n-1] += (1-above)*beyond + above*(z-last-highTail+beyond)
		dst[0] += above * lowTail
	default:
		cell := min(int((z-first)/s.width), n-1)
		below, lower := s.partOfCell(cell, z, -1)
		above, upper := s.partOfCell(cell, z, 1)
		g.addCells(dst, cell, below, above)
		spread(dst, cell, above, lower)
		spread(dst, cell, below, upper)
		dst[0] += above * lowTail
		dst[n-1] += below * highTail
	}
}

// AtEdge is [Gradient.At] for the left edge of a cell, or the right edge of the last.
func (g Gradient) AtEdge(dst []float64, edge int) {
	s, n := g.slice, len(dst)
	below, above := s.below[edge], s.above[edge]
	clear(dst)
	g.addCells(dst, edge, below, above)
	if edge < n {
		spread(dst, edge, below, g.upper[edge])
	}
	dst[0] += above * s.tailArea(s.edge(0), s.below[0], -1)
	dst[n-1] += below * s.tailArea(s.edge(n), s.above[n], 1)
}

// addCells adds the parts of all cells but the strike's own.
func (g Gradient) addCells(dst []float64, own int, below, above float64) {
	for cell := range own {
		spread(dst, cell, above, g.lower[cell])
	}
	for cell := own + 1; cell < len(dst); cell++ {
		spread(dst, cell, below, g.upper[cell])
	}
}

// spread adds a multiple of a cell's three integrals to the coefficients that they belong to.
func spread(dst []float64, cell int, multiple float64, parts [3]float64) {
	dst[max(cell-1, 0)] += multiple * parts[0]
	dst[cell] += multiple * parts[1]
	dst[min(cell+1, len(dst)-1)] += multiple * parts[2]
}

// tailArea integrates Below or Above over the tail beyond z on the side ±1, given its value at z.
func (s *Slice) tailArea(z, mass, side float64) float64 {
	k, slope := s.at(z)
	return side*(slope-z)*mass + math.Exp(k-z*z/2)*normal.Density(0)
}

// partOfCell returns Below or Above at z, and its integrals against the B-splines from there to the cell's edge on the side ±1.
func (s *Slice) partOfCell(cell int, z, side float64) (mass float64, integrals [3]float64) {
	left := s.edge(cell)
	u, end, outside := (z-left)/s.width, 0.0, s.below[cell]
	if side > 0 {
		end, outside = 1, s.above[cell+1]
	}
	own := basisAreas(u)
	add := func(at, part float64) {
		mass += part
		for b, area := range basisAreas(at) {
			integrals[b] += s.width * part * side * (area - own[b])
		}
	}
	add(end, outside)
	unit := math.Abs(end-u) * s.width * normal.Density(0)
	for q, x := range gaussPoints {
		at := u + (x+0.5)*(end-u)
		score := left + at*s.width
		k, _ := s.at(score)
		add(at, gaussWeights[q]*unit*math.Exp(k-score*score/2))
	}
	return mass, integrals
}
