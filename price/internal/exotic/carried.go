package exotic

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A carriage is what the design of a split chose.
type carriage struct {
	rows lognormals // those that it was made for
	// The components weight each holding by its share of the sum, so that the sum's second-order term has no cross products.
	components components
	fineness   fineness
	// bias is the measured error of the passage's quadrature.
	bias     float64
	proposal *proposal
}

// finenesses lists the grids that a passage tries in turn.
var finenesses = [...]fineness{{1, 5.25}, {0.8, 6}, {0.65, 7}, {0.5, 8}}

const (
	// Past mostSplitVariance a price hangs on one holding's tail, which only a mixture of shifts reaches.
	mostSplitVariance = 3
	// With under leastSplitShare of the sum's variance, W smooths too little.
	leastSplitShare = 0.25
	// With more than mostSplitNodes at the mean time, a split takes longer than the paths that it saves.
	mostSplitNodes = 500
	// Its bridge keeps matrices for each time. These bound their size, and their entries in all.
	mostSplitAssets  = 64
	mostSplitEntries = 1 << 21
	// A holding that has under leastCorrelation with the sum is a way to pay that W does not reach.
	leastCorrelation = 0.25
	// A price under leastSplitPrice of the barrier lies in the tails that a passage leaves out.
	leastSplitPrice = 1e-8
	// A lookback's split takes some three times as long for a path, so its error must be lookbackHandicap times smaller.
	lookbackHandicap = 1.5
	// A lookback that is more than deepestLookback deviations in the money would give the levels near its strike heavy weights.
	deepestLookback = 1
	// A grid's error is held to one part in gridParts of the tolerance.
	gridParts = 8
)

// splits reports whether a split can price w.
func (w Watched) splits() bool {
	return w.long() && len(w.Units) > 1 && len(w.times()) > 1 && w.wanted(0).level > 0
}

// untouchedSide is 1 if the sum falls to the barrier or to a record, and −1 if it rises.
func (w Watched) untouchedSide() float64 {
	if w.Barrier == nil {
		return -w.Sign
	}
	return w.Barrier.Side
}

// carriedAfresh returns the design on a split, if that applies and does better in a trial than the usual one.
// A split is aimed at one way to pay, so it must also agree with the usual design, which has a mixture.
func (w Watched) carriedAfresh(ctx context.Context, rows lognormals, tolerance float64, usual Design) (d Design, ok bool) {
	const trialPaths = 256
	n, times := len(w.Units), len(w.times())
	if !w.splits() || n > mostSplitAssets || n*n*times > mostSplitEntries {
		return d, false
	}
	k, s, ok := newCarriage(ctx, w, rows, tolerance)
	if !ok {
		return d, false
	}
	d = k.design(s)
	d.Afresh = true
	ours, theirs := try(ctx, d, trialPaths), try(ctx, usual, trialPaths)
	agrees := ours.agrees(theirs)
	if w.Barrier == nil {
		ours.stdErr *= lookbackHandicap
	}
	return d, agrees && ours.beats(theirs) && ours.value > leastSplitPrice*w.wanted(0).level
}

// follow returns the design of a scenario, if k, which may be nil, still suits it.
func (k *carriage) follow(ctx context.Context, w Watched, rows lognormals) (d Design, ok bool) {
	if k == nil || !w.splits() || len(w.Units) != len(k.components.scales) || !k.rows.near(rows) {
		return d, false
	}
	// A scenario has twice the room of a base case, so that a bump keeps to its plan.
	r := w.sumReturn()
	if !r.moves(w, rows, 2) {
		return d, false
	}
	s, ok := k.split(ctx, w, rows, r, 2*mostSplitNodes)
	if !ok {
		return d, false
	}
	return k.design(s), true
}

func (k *carriage) design(s *split) Design {
	p := s.passage(k.fineness)
	p.layOut()
	d := Design{Name: "conditional quadrature, importance sampling", Construction: paths.PrincipalBridge, Plan: &Plan{carriage: k}}
	levels := 0 // the coordinates that draw a level
	if s.Barrier == nil {
		levels = 1
	}
	d.Estimator = sim.Estimator{
		Dim: levels + s.rest.dim(), MinPoints: kinkedPoints, Smooth: true, Cost: 3*vec.Sum(p.widths()) + 20*float64(s.rest.dim()),
		Tail: func(int64) float64 { return k.bias },
		Sample: func(b *sim.Block, out []float64) {
			uniforms := b.Rows(levels)
			b.Normals(uniforms, 0)
			vec.NormCDF(uniforms, uniforms)
			z, weights := k.proposal.draw(b, levels)
			s.value(b, p, z, uniforms, out)
			weigh(out, weights)
			vec.Affine(out, 1, out, s.discount()*s.Banked)
		},
	}
	return d
}

// newCarriage makes the choices for a split of w, and returns that too.
func newCarriage(ctx context.Context, w Watched, rows lognormals, tolerance float64) (k *carriage, s *split, ok bool) {
	n, r := len(w.Units), w.sumReturn()
	if !r.leads(w, rows) {
		return nil, nil, false
	}
	k = &carriage{rows: rows, components: components{scales: make([]float64, n)}}
	vec.Sqrt(k.components.scales, r.shares)
	s, ok = k.split(ctx, w, rows, r, mostSplitNodes)
	if !ok || vec.Sum(s.steps) < leastSplitShare*r.variance || !k.chooseGrid(ctx, s, tolerance) {
		return nil, nil, false
	}
	p := s.passage(k.fineness)
	p.layOut()
	k.proposal, ok = fitProposal(ctx, n, len(s.steps), func(b *sim.Block, z, out []float64) { s.value(b, p, z, nil, out) })
	return k, s, ok
}

// split takes W along the sum's own return, so that the rest matters mostly to second order, in a bumped market too.
// It fails if W stands still in a step, or if the mean time takes more than so many nodes.
func (k *carriage) split(ctx context.Context, w Watched, rows lognormals, r sumReturn, nodes float64) (s *split, ok bool) {
	s = &split{Watched: w, logs: rows.logs, loadings: append(scaled(r.loadings, w.untouchedSide()), 0)}
	covariances := s.divide(ctx)
	widths := s.passage(finenesses[0]).widths()
	if fits := slices.Min(s.steps) > 0 && vec.Sum(widths) <= nodes*float64(len(widths)); !fits {
		return nil, false
	}
	if k.components.vectors == nil {
		whole := k.components.weigh(slices.Clone(covariances[len(covariances)-1]))
		_, vectors, err := factor.Eigen(whole, len(w.Units))
		if err != nil {
			return nil, false
		}
		k.components.vectors = vectors
	}
	s.rest = newBridge(ctx, covariances, k.components)
	return s, ctx.Err() == nil
}

// chooseGrid takes the coarsest fineness that agrees with the next on a pilot's paths. It fails if none does.
func (k *carriage) chooseGrid(ctx context.Context, s *split, tolerance float64) bool {
	const pilot = 16
	b := sim.Fixed(pilot)
	defer b.Release()
	draws, coarse, fine := b.Rows(s.rest.dim()), b.Rows(1), b.Rows(1)
	source := rand.New(rand.NewPCG(0, 0))
	for i := range draws {
		draws[i] = source.Float64()
	}
	vec.NormInv(draws, draws)
	var size float64
	for level, f := range finenesses {
		p := s.passage(f)
		p.layOut()
		coarse, fine = fine, coarse
		s.value(b, p, draws, nil, fine)
		if level == 0 || ctx.Err() != nil {
			continue
		}
		k.fineness, size, k.bias = finenesses[level-1], vec.Sum(fine)/pilot, 0
		for i, v := range fine {
			k.bias += math.Abs(v-coarse[i]) / pilot
		}
		if k.bias < min(tolerance, 1e-3)/gridParts*size {
			return true
		}
	}
	return k.bias < beyondSimulation*size
}
