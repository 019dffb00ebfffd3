package sim

import (
	"cmp"
	"context"
	"math"
	"math/bits"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/price/qmc"
)

// Extremes is what a sample's rarest values are worth. Entry k is the most that
// any event of chance 2⁻ᵏ adds to the sample's mean distance from its mean.
type Extremes [48]float64

const (
	// A probe shares probePaths among ways to widen the first 1, 2, 4 and so on of the draws, up to probedDraws of them.
	probePaths  = 1 << 11
	probedDraws = 64
	// Each way adds probeVariance to its draws in all, so that they reach some four deviations further.
	probeVariance = 16.0
	// A tail is heavy if a sixteenth of its chance keeps heavyShare of its worth. A bounded one keeps a sixteenth.
	heavyShare = 0.2
)

// Worth returns what one path in so many can be worth. A jump of J gives J/paths, unless its chance is smaller still.
func (x *Extremes) Worth(paths int64) float64 {
	k := min(bits.Len64(uint64(paths))-1, len(x)-2)
	return x[k+1] + (x[k]-x[k+1])*max(math.Ldexp(2, k)/float64(paths)-1, 0)
}

// Heavy reports whether much of that worth lies where many more paths would still not reach.
func (x *Extremes) Heavy(paths int64) bool { return x.Worth(16*paths) > heavyShare*x.Worth(paths) }

// A probed path has a value, and stands for a chance.
type probed struct{ value, chance float64 }

// Probe finds the extremes of e's sample, on widened draws of a replicate of their own.
func Probe(ctx context.Context, e Estimator, seed uint64) (*Extremes, error) {
	d, err := newDriver(e, Options{Sequence: qmc.Sobol, Randomize: qmc.Owen, Seed: seed})
	if err != nil {
		return nil, err
	}
	draws, found := min(e.Dim, probedDraws), make([]probed, 0, probePaths)
	err = Source{d}.Blocks(ctx, Replicates, 0, probePaths, func(b *Block) {
		z, out := b.Rows(draws), b.Rows(d.outputs)
		b.Normals(z, 0)
		chances := widen(b, z)
		b.leading, b.SkipsBias = z, true
		e.Sample(b, out)
		b.leading, b.SkipsBias = nil, false
		for i, chance := range chances {
			if vec.Finite(out[i]) { // so far out, a payoff that has a price may yet overflow
				found = append(found, probed{out[i], chance})
			}
		}
	})
	return extremesOf(found), err
}

// widen stretches the rows of draws z, and returns each path's chance: its likelihood ratio against the mixture of all the ways.
func widen(b *Block, z []float64) []float64 {
	draws := len(z) / b.N
	ways := bits.Len(uint(draws-1)) + 1
	way := func(i int) (count int, variance float64) {
		count = min(1<<i, draws)
		return count, 1 + probeVariance/float64(count)
	}
	for path := range b.N {
		count, variance := way((int(b.at.First) + path) * ways / probePaths)
		for j := range count {
			z[j*b.N+path] *= math.Sqrt(variance)
		}
	}
	squares, density, chances, summed := b.Rows(1), b.Rows(1), b.Rows(1), 0
	clear(squares)
	clear(chances)
	for i := range ways {
		count, variance := way(i)
		for ; summed < count; summed++ {
			vec.MulAdd(squares, b.Row(z, summed), b.Row(z, summed), squares)
		}
		vec.ExpAffine(density, (1-1/variance)/2, squares, -float64(count)*math.Log(variance)/2)
		vec.Add(chances, chances, density)
	}
	vec.Fill(density, float64(ways)/probePaths)
	vec.Div(chances, density, chances)
	return chances
}

func extremesOf(paths []probed) *Extremes {
	var sum, chance float64
	for _, p := range paths {
		sum, chance = sum+p.chance*(p.value-paths[0].value), chance+p.chance
	}
	x := new(Extremes)
	if chance == 0 {
		return x
	}
	mean := paths[0].value + sum/chance
	for i := range paths {
		paths[i].value = math.Abs(paths[i].value - mean)
	}
	slices.SortFunc(paths, func(a, b probed) int { return cmp.Or(cmp.Compare(b.value, a.value), cmp.Compare(a.chance, b.chance)) })
	sum, chance = 0, 0
	for k := len(x) - 1; k >= 0; k-- {
		limit := math.Ldexp(1, -k)
		for ; len(paths) > 0 && chance+paths[0].chance <= limit; paths = paths[1:] {
			sum, chance = sum+paths[0].chance*paths[0].value, chance+paths[0].chance
		}
		if x[k] = sum; len(paths) > 0 {
			x[k] += (limit - chance) * paths[0].value
		}
	}
	return x
}
