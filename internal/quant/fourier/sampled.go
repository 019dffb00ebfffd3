package fourier

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/growth"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/price/qmc"
)

// orderOf ranks the assets by how much each bends a period's log growth: its share times its variance against the fund.
func orderOf(period *growth.Period) string {
	n := len(period.Shares)
	withFund, bends, order := make([]float64, n), make([]float64, n), make([]rune, n)
	vec.MatMul(withFund, period.Shares, period.Covariance, 1, n, n)
	own := vec.Dot(withFund, period.Shares)
	for j, share := range period.Shares {
		order[j], bends[j] = rune(j), share*(period.Covariance[j*n+j]-2*withFund[j]+own)
	}
	slices.SortStableFunc(order, func(i, j rune) int { return cmp.Compare(bends[j], bends[i]) })
	return string(order)
}

// A sampler follows a period along scrambled Sobol' points. They drive Cholesky's root of its residual
// in the plan's order, so that a small bump moves each point only a little.
type sampler struct {
	*transformer
	residual
	plan      Plan
	factors   *growth.Factors
	generator *qmc.Generator
	root      []float64
	bins      *histogram
	// tail is the scale of the residual growth's upper tail, as the points' errors see it.
	tail float64
}

// sample sets dst to a period's transform by each replicate, and then by the first again with the coarser main rule.
func (t *transformer) sample(dst []complex128, period *growth.Period, p Plan) (err error) {
	n := len(period.Shares)
	s := sampler{transformer: t, residual: residualOf(period), plan: p, factors: period.Factors()}
	if s.generator, err = qmc.New(qmc.Sobol, "", n, p.Seed); err != nil {
		return err
	}
	var order []int
	for _, j := range p.Order {
		order = append(order, int(j))
	}
	s.root, _ = factor.Cholesky(s.covariance, n, order)
	s.bins = newHistogram(math.Sqrt(period.Variance))
	if c := t.cumulantsAt(s.residual, s.excess(), 0); c.variance > 0 && c.third > 0 {
		s.tail = tailScales * c.third / (2 * c.variance)
	}
	for r := range replicates {
		if err := s.replicate(dst[r*p.Terms:][:p.Terms], r, lineOf(p.fineMain())); err != nil {
			return err
		}
	}
	return s.replicate(dst[replicates*p.Terms:], 0, lineOf(p.Main))
}

// tailScales is how many times a gamma law's scale the tail is taken to have. Evenly spread points err mostly far out in it.
const tailScales = 9

func (s *sampler) replicate(dst []complex128, replicate int, main *line) error {
	n, m, points := len(s.shares), len(main.nodes), s.plan.Points
	batch := min(batchNodes, points)
	along, logs, across := s.buffer(0, m*n), s.buffer(1, m*batch), s.buffer(3, n*batch)
	for i, z := range main.nodes {
		row := along[i*n:][:n]
		vec.ExpAffine(row, z, s.main, 0)
		vec.Mul(row, row, s.factors.Scales)
	}
	sums := make([]float64, n)
	for first := 0; first < points; first += batch {
		draws, err := s.normals(qmc.Block{Replicate: replicate, First: uint64(first), Points: batch})
		if err != nil {
			return err
		}
		vec.MatMul(across, s.root, draws, n, n, batch)
		vec.Exp(across, across)
		for j := range sums {
			sums[j] += vec.Sum(across[j*batch:][:batch])
		}
		vec.MatMul(logs, along, across, m, n, batch)
		vec.Log(logs, logs)
		for i, weight := range main.weights {
			s.bins.add(logs[i*batch:][:batch], weight/float64(points))
		}
	}
	s.bins.drain(s.transformer, dst, s.plan.step())
	s.control(dst, sums)
	s.addCommon(dst, s.factors.Common, s.plan.step())
	return nil
}

// keptDraws bounds the draws of a replicate that a transformer keeps for its next period, to 16 MiB in all.
const keptDraws = 1 << 18

// A drawsKey names a block of normal draws.
type drawsKey struct {
	qmc.Block
	seed uint64
}

func (s *sampler) normals(b qmc.Block) ([]float64, error) {
	n, key := len(s.shares), drawsKey{b, s.plan.Seed}
	if draws := s.draws[key]; draws != nil {
		return draws, nil
	}
	draws := s.buffer(2, n*b.Points)
	if err := s.generator.Normals(draws, b); err != nil {
		return nil, err
	}
	if n*(int(b.First)+b.Points) <= keptDraws {
		if s.draws == nil {
			s.draws = map[drawsKey][]float64{}
		}
		s.draws[key] = slices.Clone(draws)
	}
	return draws, nil
}

// control corrects a transform by the error of the points' mean growth, given the sum of each asset's residual growths.
// If x has a gamma law of scale λ, the slope of exp(iux) on x is iu/(1 − iuλ) times its mean.
func (s *sampler) control(dst []complex128, sums []float64) {
	var surplus float64
	for j, sum := range sums {
		mean := math.Exp(s.covariance[j*len(sums)+j] / 2)
		surplus += s.shares[j] * (sum/float64(s.plan.Points)/mean - 1)
	}
	for k := range dst {
		u := float64(k) * s.plan.step()
		dst[k] *= cmplx.Exp(complex(0, -u*surplus) / complex(1, -u*s.tail))
	}
}
