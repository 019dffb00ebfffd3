package paths

import (
	"context"
	"fmt"
	"iter"
	"slices"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// A Law is the joint distribution of assets' log returns from today to several
// times. Row t·Assets + a of a path is asset a at time t.
type Law struct {
	Assets, Times int
	// Variance is that of each row's log return, and Forward is each row's
	// forward price. The price on a path is Forward·exp(x − Variance/2).
	Variance, Forward []float64
	// Anchors, if set, lists the places of the times that a payoff reads, the last time among them.
	// A Builder's construction then applies to those, and the others take the last draws.
	Anchors []int

	// clock is the sum of the assets' variances at each time. Step t has the
	// covariance rates[rateOf[t]] for each unit of it, and whole is their mean.
	clock  []float64
	whole  []float64
	rates  [][]float64
	rateOf []int
	// The rows are the sums of those steps, unless one of these is set to make them from the sums.
	drivers *driverFilter
	memory  *memory

	ctx context.Context
}

// Err returns the error of the context in which l was made. Once there is one, work
// on l stops early, and neither l nor anything that was set up from it may be used.
func (l *Law) Err() error { return l.ctx.Err() }

// CheckSize refuses a law that would not fit in memory, since each step has its own matrix until the correlations settle.
func CheckSize(m market.Model, times []float64) error {
	steps, _ := slices.BinarySearch(times, factor.Settled(m.Correlation))
	n := int64(len(m.Assets))
	if err := limit.StepCovariances.Check(n * n * int64(steps)); err != nil {
		return fmt.Errorf("long_run: %w, or shorten half_life_days", err)
	}
	return nil
}

// NewLaw returns the law of m's assets at rising times, which must pass [CheckSize]. The rows of m's correlation must follow its assets.
func NewLaw(ctx context.Context, m market.Model, times []float64) *Law {
	n, end := len(m.Assets), times[len(times)-1]
	l := &Law{ctx: ctx, Assets: n, Times: len(times), clock: make([]float64, len(times)), rateOf: make([]int, len(times))}
	l.Variance, l.Forward = make([]float64, l.Dim()), make([]float64, l.Dim())
	for t, time := range times {
		growth := m.Rate.Integral(time)
		for a := range m.Assets {
			asset := &m.Assets[a]
			l.Variance[t*n+a], l.Forward[t*n+a] = asset.Vol.Variance(time), growth-asset.Dividend.Integral(time)
			l.clock[t] += l.Variance[t*n+a]
		}
		l.clock[t] = max(l.clock[t], l.clock[max(t-1, 0)])
	}
	vec.Exp(l.Forward, l.Forward)
	for t := range times {
		for a := range m.Assets {
			l.Forward[t*n+a] *= m.Assets[a].Spot
		}
	}
	l.whole = perUnit(factor.Covariance(m, 0, end), l.clock[l.Times-1])
	l.rates = [][]float64{l.whole}
	if n > 1 && l.Times > 1 {
		l.followCurves(m, times)
	}
	return l
}

// followCurves gives steps their own rates where forward vols or correlations change.
// Once the correlations have settled, steps between the same two changes of vol share one.
func (l *Law) followCurves(m market.Model, times []float64) {
	pieces, settled := factor.Pieces(m, 0, times[l.Times-1]), factor.Settled(m.Correlation)
	if len(pieces) == 1 && settled == 0 {
		return
	}
	l.rates = nil
	from, shared := 0.0, -1
	for t, to := range times {
		piece, _ := slices.BinarySearch(pieces, to)
		inside := from >= settled && (piece == 0 || pieces[piece-1] <= from)
		if !inside || piece != shared {
			l.rates = append(l.rates, perUnit(factor.Covariance(m, from, to), l.tick(t)))
		}
		l.rateOf[t] = len(l.rates) - 1
		from, shared = to, -1
		if inside && l.tick(t) > 0 {
			shared = piece
		}
		if l.Err() != nil {
			return
		}
	}
}

func perUnit(c []float64, clock float64) []float64 {
	if clock == 0 {
		clear(c)
	}
	vec.Affine(c, 1/max(clock, 1e-300), c, 0)
	return c
}

// tick returns how far the clock runs in step t.
func (l *Law) tick(t int) float64 {
	if t == 0 {
		return l.clock[0]
	}
	return l.clock[t] - l.clock[t-1]
}

// Dim returns the number of rows in a path, which is also the number of draws that it takes.
func (l *Law) Dim() int { return l.Assets * l.Times }

// CovarianceTimes returns C·v, where C is the covariance of the rows.
func (l *Law) CovarianceTimes(v []float64) []float64 {
	if l.memory != nil {
		return l.memory.covarianceTimes(v)
	}
	n := l.Assets
	out := slices.Clone(v)
	for i := len(v) - n - 1; i >= 0; i-- {
		out[i] += out[i+n]
	}
	if n == 1 {
		sum := 0.0
		for t, later := range out {
			sum += l.tick(t) * later
			out[t] = sum
		}
		return out
	}
	sum := make([]float64, n)
	for t := range l.Times {
		rate, later := l.rates[l.rateOf[t]], out[t*n:][:n]
		for a := range sum {
			sum[a] += l.tick(t) * vec.Dot(rate[a*n:][:n], later)
		}
		copy(later, sum)
	}
	return out
}

// Column sets dst to the covariance of row i with every row.
func (l *Law) Column(dst []float64, i int) {
	if l.memory != nil {
		l.memory.column(dst, i)
		return
	}
	n := l.Assets
	last, a := i/n, i%n
	if n == 1 {
		vec.Clamp(dst, l.clock, 0, l.clock[last])
		return
	}
	vec.Affine(dst[:n], l.tick(0), l.rates[0][a*n:], 0)
	for t := 1; t < l.Times; t++ {
		if t <= last {
			vec.Axpy(dst[t*n:][:n], l.tick(t), l.rates[l.rateOf[t]][a*n:], dst[(t-1)*n:])
		} else {
			copy(dst[t*n:][:n], dst[last*n:])
		}
	}
}

// Remembers reports whether a step's returns depend on the earlier ones, as they do with random rates.
func (l *Law) Remembers() bool { return l.memory != nil }

// RowsOf yields each row of an asset, with its covariances with the rows up to itself. They are kept in work, which has Dim values.
func (l *Law) RowsOf(asset int, work []float64) iter.Seq2[int, []float64] {
	return func(yield func(int, []float64) bool) {
		if l.memory != nil {
			l.memory.rowsOf(asset, work, yield)
			return
		}
		// Up to its own time, each row has the covariances of the asset's last.
		l.Column(work, l.Dim()-l.Assets+asset)
		for i := asset; i < l.Dim(); i += l.Assets {
			if !yield(i, work[:i+1]) {
				return
			}
		}
	}
}
