package correlate

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pannier-go/pannier/internal/base/parallel"
	"github.com/pannier-go/pannier/internal/quant/returns"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// negligible is the EWMA weight below which a return is ignored.
const negligible = 1e-12

// pairs holds the raw estimate for every two series. Observations is 0 where there is none.
type pairs struct {
	correlation, observations [][]float64
	// days is the trading days that the returns span.
	days [][]float64
	// laggedErr and laggedObservations are the evidence of the entries that have a lead and a lag, and 0 for
	// the others. They are nil if that is off.
	laggedErr, laggedObservations [][]float64
}

func setPair(matrix [][]float64, i, j int, x float64) { matrix[i][j], matrix[j][i] = x, x }

// estimatePairs computes Σwxy / √(Σwx² Σwy²) for each pair, on the returns between the
// days that the two share. Series on one calendar are aligned once, as a group.
func estimatePairs(ctx context.Context, s sample, o Options) (pairs, error) {
	n := len(s.all)
	p := pairs{correlation: square(n), observations: square(n), days: square(n)}
	if o.LeadLag.isOn() {
		p.laggedErr, p.laggedObservations = square(n), square(n)
	}
	groups := byCalendar(s.all)
	workers := min(runtime.GOMAXPROCS(0), len(groups))
	return p, parallel.For(ctx, workers, workers, func(ctx context.Context, first int) error {
		e := estimator{pairs: p, all: s.all, drivers: s.drivers, options: o}
		for g := first; g < len(groups); g += workers {
			for _, those := range groups[g:] {
				if err := e.between(ctx, groups[g], those); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

// estimator is one worker's buffers. No two workers write the same entry.
type estimator struct {
	pairs
	all         []*returns.Series
	drivers     []Driver
	options     Options
	common      overlap
	left, right weighted
}

// between estimates every pair with one series in each of two groups.
func (e *estimator) between(ctx context.Context, these, those []int) error {
	e.common.align(e.all[these[0]], e.all[those[0]], e.options)
	if e.common.shared < e.options.MinOverlap {
		return nil
	}
	e.left.fill(e.all, these, e.common.left, e.common.scale)
	e.right.fill(e.all, those, e.common.right, e.common.scale)
	if e.options.LeadLag.isOn() {
		e.common.link()
		e.left.lag(e.common.links)
		e.right.lag(e.common.links)
	}
	for x, i := range these {
		if err := ctx.Err(); err != nil {
			return err
		}
		for y, j := range those {
			norm := math.Sqrt(e.left.squares[x] * e.right.squares[y])
			if norm == 0 || these[0] == those[0] && j < i {
				continue
			}
			rho := clamp(vec.Dot(e.left.row(x), e.right.row(y)) / norm)
			if i != j && e.options.LeadLag.covers(e.drivers[i], e.drivers[j]) {
				var variance float64
				rho, variance = e.leadLag(x, y)
				setPair(e.laggedErr, i, j, math.Sqrt(variance/e.common.effective))
				setPair(e.laggedObservations, i, j, e.common.effective/(1+2*e.common.linked))
			}
			setPair(e.correlation, i, j, rho)
			setPair(e.observations, i, j, e.common.effective)
			setPair(e.days, i, j, e.common.days)
		}
	}
	return nil
}

// byCalendar groups the indices of the series that have the same days and the same dropped returns.
func byCalendar(all []*returns.Series) (groups [][]int) {
	for i, s := range all {
		g := slices.IndexFunc(groups, func(g []int) bool {
			t := all[g[0]]
			return t.Usable == s.Usable && slices.Equal(t.Dates, s.Dates) && slices.Equal(t.Breaks, s.Breaks)
		})
		if g < 0 {
			g, groups = len(groups), append(groups, nil)
		}
		groups[g] = append(groups[g], i)
	}
	return groups
}

// span is a return's first and last day, as indices into a series.
type span struct{ from, to int32 }

// overlap lists the weighted returns that two calendars share, newest first.
type overlap struct {
	left, right []span
	scale       []float64 // the root of each return's weight
	shared      int       // the returns seen, weighted or not
	effective   float64   // (Σw)² / Σw², Kish's effective sample size
	days        float64   // the trading days that the returns seen count for
	short       []bool    // whether each return is short enough for a lead and a lag
	links       []float64 // see link
	linked      float64   // the share of the weight that has a link
}

func (v *overlap) align(a, b *returns.Series, o Options) {
	*v = overlap{left: v.left[:0], right: v.right[:0], scale: v.scale[:0], short: v.short[:0], links: v.links}
	lambda, most := o.Lambda, math.Inf(1)
	if o.Method == Window {
		lambda, most = 1, float64(o.Window)
	}
	var sum, squares, elapsed float64
	root, decay := 1.0, math.Sqrt(lambda)
	lastI, lastJ := -1, -1
	for i, j := len(a.Dates)-1, len(b.Dates)-1; i >= 0 && j >= 0 && (elapsed < most || v.shared < o.MinOverlap); {
		if a.Dates[i] != b.Dates[j] {
			if a.Dates[i] > b.Dates[j] {
				i--
			} else {
				j--
			}
			continue
		}
		if lastI >= 0 && a.Breaks[i] == a.Breaks[lastI] && b.Breaks[j] == b.Breaks[lastJ] {
			v.shared++
			left, right := span{int32(i), int32(lastI)}, span{int32(j), int32(lastJ)}
			days, weight, fall, scale := 1.0, 1.0, decay, returns.Scale(a.Dates[i], a.Dates[lastI])
			if length := sharedLength(a, b, left, right); length > 0 {
				fall, weight = returns.Decay(lambda, length)
				days, fall, scale = length, math.Sqrt(fall), math.Sqrt(weight/length)
			}
			elapsed += days
			if w := root * root * weight; w > negligible {
				v.left, v.right, v.scale = append(v.left, left), append(v.right, right), append(v.scale, root*scale)
				v.short = append(v.short, a.Dates[lastI]-a.Dates[i] <= longestLinked)
				sum, squares, root = sum+w, squares+w*w, root*fall
			} else if v.shared >= o.MinOverlap {
				break
			}
		}
		lastI, lastJ = i, j
		i, j = i-1, j-1
	}
	v.effective, v.days = sum*sum/squares, elapsed
}

// sharedLength returns the trading days that a shared return counts for, or 0 if it is an ordinary day's.
// The sparser of the two series sets the pace.
func sharedLength(a, b *returns.Series, left, right span) float64 {
	if a.Days == nil && b.Days == nil {
		return 0
	}
	x, y := left.length(a), right.length(b)
	if a.Sparse(int(left.to)) || b.Sparse(int(right.to)) || min(x, y) > 0 {
		return max(x, y)
	}
	return 0
}

// length sums the lengths of the steps that are not daily.
func (s span) length(of *returns.Series) float64 {
	if of.Days == nil {
		return 0
	}
	return floats.Sum(of.Days[s.from+1 : s.to+1])
}

// weighted holds a group's scaled returns, a row for each series, and each row's sum of squares.
type weighted struct {
	cells, squares []float64
	width          int
	// earlier and variances are their like for a lead and a lag.
	earlier, variances []float64
}

func (w *weighted) row(k int) []float64 { return w.cells[k*w.width : (k+1)*w.width] }

func (w *weighted) fill(all []*returns.Series, group []int, spans []span, scale []float64) {
	w.width, w.squares = len(spans), w.squares[:0]
	w.cells = slices.Grow(w.cells[:0], len(group)*w.width)[:len(group)*w.width]
	for k, i := range group {
		row, level := w.row(k), all[i].Level
		for t, s := range spans {
			row[t] = scale[t] * (level[s.to] - level[s.from])
		}
		w.squares = append(w.squares, vec.Dot(row, row))
	}
}

// dropUnpaired leaves some of the given series out until every remaining pair has an estimate, and returns
// the indices of the rest. The one that lacks most goes first, then the one that ends
// earliest, then the shortest.
func (r *Result) dropUnpaired(all []*returns.Series, kept []int, p pairs, minOverlap int) []int {
	lacks := make([]int, len(all))
	for _, i := range kept {
		for _, j := range kept {
			if p.observations[i][j] == 0 && j != i {
				lacks[i]++
			}
		}
	}
	for len(kept) > 0 {
		worst := slices.MaxFunc(kept, func(i, j int) int {
			a, b := all[i], all[j]
			return cmp.Or(lacks[i]-lacks[j], cmp.Compare(b.Last, a.Last), b.Usable-a.Usable, cmp.Compare(a.Symbol, b.Symbol))
		})
		if lacks[worst] == 0 {
			break
		}
		kept = slices.DeleteFunc(kept, func(i int) bool { return i == worst })
		var other string
		for _, j := range kept {
			if p.observations[worst][j] == 0 {
				lacks[j]--
				other = all[j].Symbol
			}
		}
		if lacks[worst] > 1 {
			other = fmt.Sprintf("each of %d symbols, such as %s", lacks[worst], other)
		}
		r.leaveOutForCloses(all[worst].Symbol, "short-overlap", fmt.Sprintf(
			"it shares fewer than %d usable daily returns with %s: supply closes for the same days, or state the matrix", minOverlap, other))
	}
	return kept
}

// shrunk returns the kept series' shrunk correlations, with the large-sample error (1 − ρ²)/√n of each.
func (p pairs) shrunk(kept []int, o Options) ([][]float64, Evidence) {
	n := len(kept)
	matrix, e := square(n), Evidence{StdErr: square(n), Observations: square(n)}
	for x, i := range kept {
		for y, j := range kept {
			rho, effective := p.correlation[i][j], p.observations[i][j]
			matrix[x][y], e.Observations[x][y] = 1, effective
			if i != j {
				matrix[x][y] = (1-o.Shrinkage)*rho + o.Shrinkage*o.ShrinkTo
				e.StdErr[x][y] = (1 - o.Shrinkage) * (1 - rho*rho) / math.Sqrt(effective)
			}
			if p.laggedErr != nil && p.laggedObservations[i][j] > 0 {
				e.StdErr[x][y], e.Observations[x][y] = (1-o.Shrinkage)*p.laggedErr[i][j], p.laggedObservations[i][j]
			}
		}
	}
	return matrix, e
}

// forgetUnless drops each estimate of a pair that has none in other.
func (p pairs) forgetUnless(other pairs) {
	for i, row := range other.observations {
		for j, n := range row {
			if n == 0 {
				p.observations[i][j] = 0
			}
		}
	}
}
