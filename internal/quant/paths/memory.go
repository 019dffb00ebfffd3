package paths

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/hullwhite"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A memory is what a random short rate adds to a law: over a step of length Δ, an asset that accrues gains B(Δ)·x, where x is
// the rate's deviation at the step's start. So for u ≤ t, Cov(yᵢ(t), yⱼ(u)) = Cov(yᵢ(u), yⱼ(u)) + accruesᵢ·B(t − u)·Cov(x(u), yⱼ(u)).
//
// Paths need no draws for x. Its forecast from the rows so far serves in its place, and the law's steps are
// the independent errors of the rows' forecasts (Kalman's filter in its innovations form: Anderson and Moore 1979, section 9.2).
type memory struct {
	// accrues is 1 for an asset that does, and else 0.
	accrues []float64
	// reach is each step's B(Δ), and decay its e^(−aΔ).
	reach, decay []float64
	// withRate and gain have an entry for each row: its covariance with x at its own time, and the weight of its error in x's forecast.
	withRate, gain []float64
	// sameTime holds each time's covariance matrix.
	sameTime [][]float64
	// unknown is the variance of x around its forecast, after the last step added.
	unknown float64
}

func newMemory(f *hybrid.Frame, times int) *memory {
	m := &memory{accrues: make([]float64, len(f.Legs)), sameTime: make([][]float64, 0, times)}
	for a, leg := range f.Legs {
		if leg.Accrues {
			m.accrues[a] = 1
		}
	}
	return m
}

// addStep turns step, the covariance of the legs' surprises given x, into that of their forecasts' errors.
func (m *memory) addStep(f *hybrid.Frame, logs []hybrid.Loading, at hybrid.Moment, step []float64) {
	n, x, a := len(logs), f.Reversion(), f.Rates().MeanReversion
	reach, decay := hullwhite.B(a, at.Length), math.Exp(-a*at.Length)
	cross := make([]float64, n)
	for i, log := range logs {
		row := step[i*n:][:n]
		vec.Axpy(row, m.accrues[i]*reach*reach*m.unknown, m.accrues, row)
		cross[i] = at.Step.Of(log, x) + m.accrues[i]*decay*reach*m.unknown
		m.withRate = append(m.withRate, at.Total.Of(log, x))
	}
	gain := factor.Solve(step, cross)
	m.unknown = max(decay*decay*m.unknown+at.Step.Of(x, x)-vec.Dot(gain, cross), 0)
	m.reach, m.decay, m.gain = append(m.reach, reach), append(m.decay, decay), append(m.gain, gain...)
	m.sameTime = append(m.sameTime, at.Total.Among(logs))
}

// apply turns the sums of the errors into the rows.
func (m *memory) apply(b *sim.Block, x []float64) {
	defer b.Rewind(b.Mark())
	n, size := len(m.accrues), len(m.accrues)*b.N
	forecast, accrued, errors, before := b.Rows(1), b.Rows(1), b.Rows(n), b.Rows(n)
	clear(forecast)
	clear(accrued)
	clear(before)
	for t, reach := range m.reach {
		now := x[t*size:][:size]
		vec.Sub(errors, now, before)
		copy(before, now)
		vec.Axpy(accrued, reach, forecast, accrued)
		vec.Affine(forecast, m.decay[t], forecast, 0)
		vec.MatMulAdd(forecast, m.gain[t*n:][:n], errors, 1, n, b.N)
		for a, accrues := range m.accrues {
			if accrues != 0 {
				vec.Add(b.Row(now, a), b.Row(now, a), accrued)
			}
		}
	}
}

// covarianceTimes is [Law.CovarianceTimes].
func (m *memory) covarianceTimes(v []float64) []float64 {
	n := len(m.accrues)
	out, later := make([]float64, len(v)), make([]float64, n)
	// Times from t on. ahead is the sum of B(u − t)·accrues·v(u) over them.
	ahead := 0.0
	for t, matrix := range slices.Backward(m.sameTime) {
		vec.Add(later, later, v[t*n:])
		for a := range n {
			out[t*n+a] = vec.Dot(matrix[a*n:][:n], later) + m.withRate[t*n+a]*ahead
		}
		ahead = m.reach[t]*vec.Dot(m.accrues, later) + m.decay[t]*ahead
	}
	// Times before t. rate is the covariance of x with their part of v.
	earlier, rate := make([]float64, n), 0.0
	for t, matrix := range m.sameTime {
		now, sum := v[t*n:][:n], out[t*n:][:n]
		vec.Axpy(earlier, m.reach[t]*rate, m.accrues, earlier)
		vec.Add(sum, sum, earlier)
		for a := range n {
			earlier[a] += vec.Dot(matrix[a*n:][:n], now)
		}
		rate = m.decay[t]*rate + vec.Dot(m.withRate[t*n:][:n], now)
	}
	return out
}

// column is [Law.Column].
func (m *memory) column(dst []float64, i int) {
	n := len(m.accrues)
	own, a := i/n, i%n
	for t, reach := own, 0.0; t >= 0; t-- {
		vec.Axpy(dst[t*n:][:n], m.accrues[a]*reach, m.withRate[t*n:], m.sameTime[t][a*n:])
		reach = m.reach[t] + m.decay[t]*reach
	}
	for t, rate := own+1, m.withRate[i]; t < len(m.reach); t++ {
		vec.Axpy(dst[t*n:][:n], m.reach[t]*rate, m.accrues, dst[(t-1)*n:])
		rate *= m.decay[t]
	}
}

// rowsOf is [Law.RowsOf].
func (m *memory) rowsOf(a int, column []float64, yield func(int, []float64) bool) {
	n, rate := len(m.accrues), slices.Clone(m.withRate)
	for t, matrix := range m.sameTime {
		past := column[:t*n]
		vec.Axpy(past, m.accrues[a]*m.reach[t], rate, past)
		vec.Affine(rate[:t*n], m.decay[t], rate, 0)
		copy(column[t*n:][:n], matrix[a*n:])
		if i := t*n + a; !yield(i, column[:i+1]) {
			return
		}
	}
}
