package fourier

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/growth"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// axes are a period's loadings, turned to suit a sparse rule. The log growth
// is nearly linear along the main axis, where its transform oscillates, and
// nearly a small sum of squares along the others.
type axes struct {
	main  []float64 // one loading an asset
	minor []float64 // a row of loadings for each other axis, most curved first
}

func axesOf(period *growth.Period) axes {
	factors, n := period.Factors(), len(period.Shares)
	k := n - 1
	a := axes{main: make([]float64, n)}
	if k == 0 {
		return a
	}
	// A Householder reflection puts the slope on the first axis.
	mirror := slices.Clone(factors.Slope)
	mirror[0] += math.Copysign(math.Sqrt(vec.Dot(mirror, mirror)), mirror[0])
	norm := vec.Dot(mirror, mirror)
	d := k - 1
	rest := make([]float64, d*n)
	for j := range n {
		row := factors.Loadings[j*k : (j+1)*k]
		var along float64
		if norm > 0 {
			along = 2 * vec.Dot(row, mirror) / norm
		}
		a.main[j] = row[0] - along*mirror[0]
		for i := range d {
			rest[i*n+j] = row[i+1] - along*mirror[i+1]
		}
	}
	a.minor = rest
	if d < 2 {
		return a
	}
	curvature, weighted := make([]float64, d*d), make([]float64, n)
	for i := range d {
		vec.Mul(weighted, rest[i*n:], period.Shares)
		for j := range i + 1 {
			x := vec.Dot(weighted, rest[j*n:(j+1)*n])
			curvature[i*d+j], curvature[j*d+i] = x, x
		}
	}
	// Any axes give a valid rule, so a failure to turn them costs accuracy that is then measured.
	if _, vectors, err := factor.Eigen(curvature, d); err == nil {
		a.minor = make([]float64, d*n)
		vec.MatMul(a.minor, factor.Transpose(vectors, d, d), rest, d, d, n)
	}
	return a
}

// A transformer computes the characteristic functions of one fund, and owns the buffers for it.
type transformer struct {
	axes    map[*growth.Period]axes
	matched map[matchKey][2]outcomes
	draws   map[drawsKey][]float64
	buffers [8][]float64
}

func (t *transformer) buffer(i, size int) []float64 {
	if cap(t.buffers[i]) < size {
		t.buffers[i] = make([]float64, size)
	}
	return t.buffers[i][:size]
}

// transform sets dst[k] to E exp(i·k·step·Y), where Y is the log of the period's
// growth over its mean, by the product of a main rule and a minor one.
func (t *transformer) transform(dst []complex128, period *growth.Period, step float64, main *line, minor *cloud) {
	a, ok := t.axes[period]
	if !ok {
		if t.axes == nil {
			t.axes = map[*growth.Period]axes{}
		}
		a = axesOf(period)
		t.axes[period] = a
	}
	factors, n, m := period.Factors(), len(period.Shares), len(main.nodes)
	along := t.buffer(0, n*m)
	// mean is the growth's, by the main rule and exactly on the other axes. It falls
	// short of 1 where part of it lies beyond the rule's reach, which costs a put nothing.
	var mean float64
	for j := range n {
		row := along[j*m : (j+1)*m]
		vec.ExpAffine(row, a.main[j], main.nodes, 0)
		mean += period.Shares[j] * vec.Dot(row, main.weights) * math.Exp(-a.main[j]*a.main[j]/2)
		vec.Affine(row, factors.Scales[j], row, 0)
	}

	clear(dst)
	for first, parts := 0, minor.parts; len(parts) > 0; {
		// Take a few parts at a time, to stay in the cache.
		take := 1
		for take < len(parts) && (parts[take].end-first)*m <= batchNodes {
			take++
		}
		end := parts[take-1].end
		count := end - first
		across := t.buffer(1, count*n)
		clear(across)
		if minor.dims > 0 {
			vec.MatMul(across, minor.nodes[first*minor.dims:end*minor.dims], a.minor, count, minor.dims, n)
		}
		vec.Exp(across, across)
		growths, weights := t.buffer(2, count*m), t.buffer(3, count*m)
		vec.MatMul(growths, across, along, count, n, m)
		vec.MatMul(weights, minor.weights[first:end], main.weights, count, 1, m)
		from := 0
		for _, p := range parts[:take] {
			// Each part is made to give the growth that mean. That restores the
			// drift of the axes which the part leaves out, the bulk of its error.
			to := (p.end - first) * m
			g, w := growths[from:to], weights[from:to]
			vec.Affine(g, mean/vec.Dot(g, w), g, 0)
			vec.Affine(w, p.factor, w, 0)
			from = to
		}
		vec.Log(growths, growths)
		t.accumulateLogs(dst, growths, weights, step)
		first, parts = end, parts[take:]
	}
	t.addCommon(dst, factors.Common, step)
}

const batchNodes = 256

// accumulateLogs adds Σ weights·exp(i·k·step·logs) to dst[k].
func (t *transformer) accumulateLogs(dst []complex128, logs, weights []float64, step float64) {
	for from := 0; from < len(logs); from += batchNodes {
		to := min(from+batchNodes, len(logs))
		t.accumulateBatch(dst, logs[from:to], weights[from:to], step)
	}
}

func (t *transformer) accumulateBatch(dst []complex128, logs, weights []float64, step float64) {
	// Each buffer holds cosines and then sines, and is padded with zeros to whole vectors.
	n := len(logs)
	half := (n + 7) &^ 7
	older, newer, plus, minus := t.buffer(4, 2*half), t.buffer(5, 2*half), t.buffer(6, 2*half), t.buffer(7, 2*half)
	clear(older)
	clear(newer)
	vec.Affine(plus[:n], step, logs, 0)
	vec.SinCos(newer[half:half+n], newer[:n], plus)
	vec.Affine(plus[:half], 2, newer, 0)
	copy(plus[half:], plus[:half])
	vec.Affine(minus, -1, plus, 0)
	copy(older, weights)
	vec.Mul(newer[:half], newer, older)
	vec.Mul(newer[half:], newer[half:], older)
	dst[0] += complex(vec.Sum(weights), 0)
	// Chebyshev's recurrence, with signs +, +, −, − so that each step is one multiply-add.
	for k := 1; k < len(dst); k++ {
		sum := complex(vec.Sum(newer[:half]), vec.Sum(newer[half:]))
		if k&2 == 0 {
			dst[k] += sum
		} else {
			dst[k] -= sum
		}
		vec.MulAdd(older, minus, newer, older)
		older, newer, plus, minus = newer, older, minus, plus
	}
}

// addCommon multiplies dst by the transform of a lognormal with mean 1.
func (t *transformer) addCommon(dst []complex128, variance, step float64) {
	n := len(dst)
	size, sin, cos := t.buffer(4, n), t.buffer(5, n), t.buffer(6, n)
	for k := range n {
		u := float64(k) * step
		size[k], cos[k] = -u*u*variance/2, -u*variance/2
	}
	vec.Exp(size, size)
	vec.SinCos(sin, cos, cos)
	mass := real(dst[0]) // 1 but for rounding, which thousands of periods would compound
	for k := range dst {
		dst[k] *= complex(size[k]*cos[k]/mass, size[k]*sin[k]/mass)
	}
}
