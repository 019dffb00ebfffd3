package sums

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A component is the law of a normal X moved by its covariance with θᵀX, taken for a share of the paths.
type component struct {
	share float64
	shift []float64
	// project sets dst to θᵀx, which has the given variance.
	project  func(b *sim.Block, dst, x []float64)
	variance float64
}

// A mixture draws from its parts or, with the share that they leave, unshifted
// (Hesterberg's defensive importance sampling, 1995). It takes the first coordinate to choose.
type mixture struct {
	parts []component
	// A path takes the first part whose edge is above its first draw.
	edges    []float64
	logPlain float64
}

func newMixture(parts []component) *mixture {
	m, total := &mixture{parts: parts, edges: make([]float64, len(parts))}, 0.0
	for k, part := range parts {
		total += part.share
		m.edges[k] = total
	}
	vec.NormInv(m.edges, m.edges)
	m.logPlain = math.Log(1 - total)
	return m
}

// draws returns the number of coordinates that m takes, which is none if it is nil.
func (m *mixture) draws() int {
	if m == nil {
		return 0
	}
	return 1
}

// move shifts each path of x by its part. It returns the logarithm of the mixture's density over the plain one.
func (m *mixture) move(b *sim.Block, x []float64) []float64 {
	pick, top, sum, logs := b.Rows(1), b.Rows(1), b.Rows(1), b.Rows(len(m.parts))
	b.Normals(pick, 0)
	for p, z := range pick {
		if k, _ := slices.BinarySearch(m.edges, z); k < len(m.parts) {
			for i, shift := range m.parts[k].shift {
				x[i*b.N+p] += shift
			}
		}
	}
	vec.Fill(top, m.logPlain)
	for k, part := range m.parts {
		row := b.Row(logs, k)
		part.project(b, row, x)
		vec.Affine(row, 1, row, math.Log(part.share)-part.variance/2)
		vec.Max(top, top, row)
	}
	vec.ExpAffine(sum, -1, top, m.logPlain)
	for k := range m.parts {
		vec.Sub(pick, b.Row(logs, k), top)
		vec.AddExp(sum, 1, pick)
	}
	vec.Log(sum, sum)
	vec.Add(sum, sum, top)
	return sum
}
