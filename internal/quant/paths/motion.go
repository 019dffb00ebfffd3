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
	type gap struct {
		left, middle, right int // left is -1 for today
		share, sd           float64
	}
	last := len(clock) - 1
	gaps := append(make([]gap, 0, last), gap{left: -1, right: last})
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
		for _, half := range [2]gap{{left: g.left, right: g.middle}, {left: g.middle, right: g.right}} {
			if half.right-half.left > 1 {
				gaps = append(gaps, half)
			}
		}
	}
	end := math.Sqrt(clock[last])
	return func(w, z []float64, size int) {
		vec.Affine(w[last*size:][:size], end, z, 0)
		for i, g := range gaps {
			x := w[g.middle*size:][:size]
			vec.Affine(x, g.sd, z[(i+1)*size:], 0)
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
