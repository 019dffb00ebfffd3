package fourier

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/growth"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// Given the main axis, a period's growth is a sum of lognormals with little variance left, and its first cumulants have
// closed forms. So one small Gauss rule with those cumulants can stand for all the other axes, however many they are.

// A residual is what the common term and the main axis leave of a period's law.
type residual struct {
	shares []float64
	// main holds each asset's loading on the main axis.
	main []float64
	// covariance is what is left, by rows.
	covariance []float64
}

func residualOf(period *growth.Period) residual {
	factors, n := period.Factors(), len(period.Shares)
	r := residual{shares: period.Shares, main: make([]float64, n), covariance: make([]float64, n*n)}
	if slope := math.Sqrt(vec.Dot(factors.Slope, factors.Slope)); slope > 0 {
		for j := range n {
			r.main[j] = vec.Dot(factors.Slope, factors.Loadings[j*(n-1):]) / slope
		}
	}
	for i := range n {
		for j := range i + 1 {
			x := period.Covariance[i*n+j] - factors.Common - r.main[i]*r.main[j]
			r.covariance[i*n+j], r.covariance[j*n+i] = x, x
		}
	}
	return r
}

// excess returns exp(c) − 1 of each covariance c.
func (r residual) excess() []float64 {
	n := len(r.shares)
	excess := make([]float64, n*n)
	for i := range n {
		for j := range i + 1 {
			x := math.Expm1(r.covariance[i*n+j])
			excess[i*n+j], excess[j*n+i] = x, x
		}
	}
	return excess
}

// cumulants are the first four of a law.
type cumulants struct{ mean, variance, third, fourth float64 }

// cumulantsAt returns those of the growth, without its common term, where the main axis stands at z.
//
// The k-th cumulant of a sum of lognormals is a sum over the connected graphs on k of its terms, in which a vertex
// counts for the term's mean and an edge for the pair's excess. One matrix product gives all but the complete graph on
// four. That is the smallest, and continues the ratio of the two before it, which is exact if all excesses are equal.
func (t *transformer) cumulantsAt(r residual, excess []float64, z float64) cumulants {
	n := len(r.shares)
	vectors, work, twoEdges := t.buffer(1, 5*n), t.buffer(2, n*n), t.buffer(3, n*n)
	means, edges, leaves, triangles, row := vectors[:n], vectors[n:2*n], vectors[2*n:3*n], vectors[3*n:4*n], vectors[4*n:]
	for j, loading := range r.main {
		means[j] = loading * (z - loading/2)
	}
	vec.Exp(means, means)
	vec.Mul(means, means, r.shares)
	form := func(x, matrix []float64) float64 {
		vec.MatMul(row, x, matrix, 1, n, n)
		return vec.Dot(x, row)
	}
	for j, mean := range means {
		vec.Affine(work[j*n:][:n], mean, excess[j*n:], 0)
	}
	vec.MatMul(twoEdges, excess, work, n, n, n)
	vec.MatMul(edges, means, excess, 1, n, n)
	vec.Mul(leaves, means, edges)
	vec.Mul(work, twoEdges, excess)
	vec.MatMul(triangles, means, work, 1, n, n)
	vec.Mul(work, work, twoEdges)
	diamonds := form(means, work)
	vec.Mul(work, twoEdges, twoEdges)
	squares := form(means, work)
	paths := form(leaves, excess)
	vec.Mul(row, edges, edges)
	stars := vec.Dot(leaves, row)

	c := cumulants{mean: vec.Sum(means), variance: vec.Sum(leaves)}
	c.third = 3*vec.Dot(leaves, edges) + vec.Dot(means, triangles)
	c.fourth = 4*stars + 12*paths + 12*vec.Dot(leaves, triangles) + 3*squares + 6*diamonds
	if squares > 0 {
		c.fourth += diamonds * diamonds / squares
	}
	return c
}

// A recurrence is that of a law's monic orthogonal polynomials: p[k+1] = (x − centres[k])·p[k] − norms[k]·p[k−1].
// Its first size terms give a Gauss rule of that many nodes.
type recurrence struct {
	centres, norms [fineNodes]float64
	size           int
}

const (
	fineNodes   = 5
	coarseNodes = 4
)

// meixner returns the recurrence of the law of Meixner's class with mean 0, variance 1, a skewness and an excess kurtosis.
// The class holds the normal and the gamma laws, between which the growth lies when periods are short.
func meixner(skewness, kurtosis float64, size int) recurrence {
	r := recurrence{size: size}
	widening := max(kurtosis-skewness*skewness, 0) / 2
	for k := range size {
		r.centres[k] = float64(k) * skewness
		r.norms[k] = float64(k) * (1 + float64(k-1)*widening)
	}
	return r
}

// at returns the last polynomial and its slope at x, and the weight that a node at x has.
func (r *recurrence) at(x float64) (value, slope, weight float64) {
	var before, slopeBefore, sum float64
	value, norm := 1.0, 1.0
	for k := range r.size {
		if k > 0 {
			norm *= r.norms[k]
		}
		sum += value * value / norm
		slope, slopeBefore = value+(x-r.centres[k])*slope-r.norms[k]*slopeBefore, slope
		value, before = (x-r.centres[k])*value-r.norms[k]*before, value
	}
	return value, slope, 1 / sum
}

// rule returns the Gauss rule. Newton's method falls monotonically to the largest root that has not been divided out.
func (r *recurrence) rule() (nodes, weights [fineNodes]float64) {
	const mostSteps, settled = 100, 1e-9
	var above float64
	for k := range r.size {
		above = max(above, r.centres[k]+2*math.Sqrt(r.norms[min(k+1, r.size-1)]))
	}
	for i := range r.size {
		x := above
		for range mostSteps {
			value, slope, _ := r.at(x)
			for _, root := range nodes[:i] {
				slope -= value / (x - root)
			}
			x -= value / slope
			if math.Abs(value) <= settled*math.Abs(slope) {
				break
			}
		}
		_, _, weights[i] = r.at(x)
		// Each gap between the roots is about the standard deviation or more.
		nodes[i], above = x, x-0.25
	}
	return nodes, weights
}

// fine returns the recurrence that a price is made with. Lognormals have a longer tail than any law of Meixner's class,
// so its later terms grow as those of Pearson's law with the same four cumulants do at first, times tailGrowth.
func (c cumulants) fine() recurrence {
	s, k := c.skewness(), c.kurtosis()
	beyondGamma := max(2*k-3*s*s, 0)
	pearson := beyondGamma / (12 + 5*beyondGamma + 3*s*s)
	return meixner(s, k, fineNodes).stretched(math.Exp(3 * pearson * tailGrowth))
}

// coarse returns the recurrence that measures the error. It has the same four cumulants, and a tail that is too short.
func (c cumulants) coarse() recurrence {
	return meixner(c.skewness(), c.kurtosis(), coarseNodes).stretched(shortTail)
}

const (
	// tailGrowth was fitted to fine sparse grids, on yearly periods of 6 to 20 assets.
	tailGrowth = 1.2
	// shortTail keeps the two rules apart where the law is nearly a gamma's.
	shortTail = 0.85
	// unmatched is the share of a put's price that both rules may miss alike, as when an asset of little weight has a long tail.
	unmatched = 3e-8
)

// stretched returns r with the terms that bear on the fifth and later moments growing by a further ratio.
func (r recurrence) stretched(ratio float64) recurrence {
	centre, norm := ratio, 1.0
	for k := 2; k < r.size; k++ {
		r.centres[k] *= centre
		r.norms[k] *= norm
		centre, norm = centre*ratio, norm*ratio*math.Sqrt(ratio)
	}
	return r
}

func (c cumulants) kurtosis() float64 { return c.fourth / (c.variance * c.variance) }

func (c cumulants) skewness() float64 { return c.third / (c.variance * math.Sqrt(c.variance)) }

// leastGrowth keeps a node positive, as a share of the mean. The rules disagree widely long before one falls so low.
const leastGrowth = 1e-3

// outcomes are a rule for the log of a period's growth, without its common term.
type outcomes struct{ logs, weights []float64 }

func (t *transformer) outcomesOf(r residual, excess []float64, main *line, law func(cumulants) recurrence) outcomes {
	size := fineNodes * len(main.nodes)
	o := outcomes{make([]float64, 0, size), make([]float64, 0, size)}
	for i, z := range main.nodes {
		c := t.cumulantsAt(r, excess, z)
		if c.variance < roundoff*roundoff*c.mean*c.mean {
			o.logs, o.weights = append(o.logs, c.mean), append(o.weights, main.weights[i])
			continue
		}
		polynomials := law(c)
		nodes, weights := polynomials.rule()
		for k, x := range nodes[:polynomials.size] {
			o.logs = append(o.logs, max(c.mean+math.Sqrt(c.variance)*x, leastGrowth*c.mean))
			o.weights = append(o.weights, main.weights[i]*weights[k])
		}
	}
	vec.Log(o.logs, o.logs)
	return o
}

// A matchKey names a period's fine and coarse outcomes, which serve every plan with that size of main rule.
type matchKey struct {
	period *growth.Period
	main   int
}

// matchMoments sets dst to a period's transform by the fine rule, and then by the coarse one.
func (t *transformer) matchMoments(dst []complex128, period *growth.Period, p Plan) {
	key := matchKey{period, p.Main}
	rules, ok := t.matched[key]
	if !ok {
		r := residualOf(period)
		excess := r.excess()
		rules[0] = t.outcomesOf(r, excess, lineOf(p.fineMain()), cumulants.fine)
		rules[1] = t.outcomesOf(r, excess, lineOf(p.Main), cumulants.coarse)
		if t.matched == nil {
			t.matched = map[matchKey][2]outcomes{}
		}
		t.matched[key] = rules
	}
	for i, o := range rules {
		own := dst[i*p.Terms:][:p.Terms]
		t.accumulateLogs(own, o.logs, o.weights, p.step())
		t.addCommon(own, period.Factors().Common, p.step())
	}
}
