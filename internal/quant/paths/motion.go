package paths

import (
	"fmt"
	"math"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A motion fills w with Brownian motions at each time of a clock, from the draws z. Each time has size values.
type motion func(w, z []float64, size int)

func newMotion(clock []float64, how Construction) (motion, error) {
	switch {
	case how == Step || len(clock) == 1:
		return stepwise(clock), nil
	case how == Bridge || how == PrincipalBridge:
		return bridge(clock), nil
	}
	if err := limit.ComponentTimes.Check(int64(len(clock))); err != nil {
		return nil, fmt.Errorf("construction: %w, or use bridge", err)
	}
	return components(clock), nil
}

// deviations returns the standard deviation of each step.
func deviations(clock []float64) []float64 {
	sd, before := make([]float64, len(clock)), 0.0
	for t, c := range clock {
		sd[t], before = math.Sqrt(c-before), c
	}
	return sd
}

func stepwise(clock []float64) motion {
	sd := deviations(clock)
	return func(w, z []float64, size int) {
		vec.Affine(w[:size], sd[0], z, 0)
		for t := 1; t < len(sd); t++ {
			vec.Axpy(w[t*size:][:size], sd[t], z[t*size:], w[(t-1)*size:])
		}
	}
}

// bridge draws the end first, and then the middle of each gap, widest first.
func bridge(clock []float64) motion {
	return anchored(clock, []int{len(clock) - 1}, stepwise(clock[len(clock)-1:]))
}

// newAnchoredMotion builds the times at the given places first, of which the last must be one, and bridges the others.
func newAnchoredMotion(clock []float64, anchors []int, how Construction) (motion, error) {
	if anchors == nil {
		return newMotion(clock, how)
	}
	ticks := make([]float64, len(anchors))
	for i, place := range anchors {
		ticks[i] = clock[place]
	}
	first, err := newMotion(ticks, how)
	return anchored(clock, anchors, first), err
}

// anchored takes the anchors from the first motion, and then draws the middle of each gap between them.
func anchored(clock []float64, anchors []int, first motion) motion {
	type gap struct {
		left, middle, right int // left is -1 for today
		share, sd           float64
	}
	gaps := make([]gap, 0, len(clock)-len(anchors))
	open := func(left, right int) {
		if right-left > 1 {
			gaps = append(gaps, gap{left: left, right: right})
		}
	}
	before := -1
	for _, place := range anchors {
		open(before, place)
		before = place
	}
	for i := 0; i < len(gaps); i++ {
		g := &gaps[i]
		g.middle = (g.left + g.right + 1) / 2
		start := 0.0
		if g.left >= 0 {
			start = clock[g.left]
		}
		if span := clock[g.right] - start; span > 0 {
			g.share = (clock[g.middle] - start) / span
			g.sd = math.Sqrt(g.share * (clock[g.right] - clock[g.middle]))
		}
		open(g.left, g.middle)
		open(g.middle, g.right)
	}
	return func(w, z []float64, size int) {
		// The anchors are built at the end, where most of them belong if few gaps are open, and move down to their places.
		first(w[len(gaps)*size:], z, size)
		for i, place := range anchors {
			if place != len(gaps)+i {
				copy(w[place*size:][:size], w[(len(gaps)+i)*size:])
			}
		}
		for i, g := range gaps {
			x := w[g.middle*size:][:size]
			vec.Affine(x, g.sd, z[(len(anchors)+i)*size:], 0)
			vec.Axpy(x, g.share, w[g.right*size:], x)
			if g.left >= 0 {
				vec.Axpy(x, 1-g.share, w[g.left*size:], x)
			}
		}
	}
}

// components rotates the steps' draws by the principal components of an evenly
// sampled Brownian motion (Åkesson and Lehoczky, 1998). The rotation is
// orthogonal, so the covariance is exact on any clock, and it needs no eigenvalues.
func components(clock []float64) motion {
	m, sd := len(clock), deviations(clock)
	shapes, angles, sin := make([]float64, m*m), make([]float64, m), make([]float64, m)
	norm := 2 / math.Sqrt(float64(2*m+1))
	for t := range m {
		for k := range m {
			angles[k] = math.Pi * float64((2*t+1)*(2*k+1)%(8*m+4)) / float64(4*m+2)
		}
		row := shapes[t*m:][:m]
		vec.SinCos(sin, row, angles)
		vec.Affine(row, norm*sd[t], row, 0)
		if t > 0 {
			vec.Add(row, row, shapes[(t-1)*m:])
		}
	}
	return func(w, z []float64, size int) { vec.MatMul(w, shapes, z, m, m, size) }
}
