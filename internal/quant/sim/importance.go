package sim

import (
	"context"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/price/qmc"
)

// An Importance makes more of a path's draws, for a payoff of which nothing is known but a pilot's paths. It turns
// them so that the first runs where the payoff grows, and moves that one toward where a rare
// payoff pays. The zero value leaves them as they are.
type Importance struct {
	turn reflection
	// shift is how far the first draw is moved, on the side that its sign gives.
	shift float64
}

const (
	// A pilot doubles from fewestPilotPaths until enoughPaying of them pay, or until mostPilotPaths.
	fewestPilotPaths = 1 << 10
	mostPilotPaths   = 1 << 14
	enoughPaying     = 64
	// It stops sooner past mostPilotDraws, about a second's work, and a path too long for that gets none.
	mostPilotDraws = 1 << 26
	// A draw counts in the direction if its covariance with the payoff is directionErrors of its standard errors.
	directionErrors = 2
	// A shift must divide the payoff's mean square by leastShiftGain, since its weights cost the points some evenness.
	leastShiftGain = 3.5
	mostShift      = 3.5
	// The shift fades out for draws under −shiftFade. That bounds every weight, in case the payoff also pays on the other side.
	shiftFade = 2.5
)

// FindImportance runs a pilot on a replicate of its own. pay sets out to the payoff of the dim rows of draws z, which it may overwrite.
func FindImportance(ctx context.Context, dim, rows int, seed uint64, pay func(b *Block, z, out []float64)) (Importance, error) {
	mostPaths := min(mostPilotPaths, mostPilotDraws/dim)
	if mostPaths < fewestPilotPaths {
		return Importance{}, nil
	}
	source, err := NewSource(dim, rows, Options{Sequence: qmc.Sobol, Randomize: qmc.Owen, Seed: seed})
	if err != nil {
		return Importance{}, err
	}
	p := newPilot(dim)
	for paying(p.values) < enoughPaying && 2*len(p.values) <= mostPaths {
		if err := p.extend(ctx, source, max(2*len(p.values), fewestPilotPaths), pay); err != nil {
			return Importance{}, err
		}
	}
	return p.importance(), nil
}

// A pilot holds the leading draws of some paths, and what each path gave.
type pilot struct {
	dim    int
	draws  [][]float64
	values []float64
}

func newPilot(dim int) *pilot { return &pilot{dim: dim, draws: make([][]float64, min(dim, turnedDraws))} }

// extend adds paths until there are so many.
func (p *pilot) extend(ctx context.Context, source Source, paths int, value func(b *Block, z, out []float64)) error {
	for j := range p.draws {
		p.draws[j] = slices.Grow(p.draws[j], paths-len(p.values))
	}
	return source.Blocks(ctx, Replicates, len(p.values), paths, func(b *Block) {
		z, out := b.Rows(p.dim), b.Rows(1)
		b.Normals(z, 0)
		for j := range p.draws {
			p.draws[j] = append(p.draws[j], b.Row(z, j)...)
		}
		value(b, z, out)
		p.values = append(p.values, out...)
	})
}

// centred returns the values less their mean.
func (p *pilot) centred() []float64 {
	centred := make([]float64, len(p.values))
	vec.Affine(centred, 1, p.values, -vec.Sum(p.values)/float64(len(centred)))
	return centred
}

// paying returns the number of paths that in effect carry the payoffs (Kish 1965).
func paying(payoffs []float64) float64 {
	sum := 0.0
	for _, x := range payoffs {
		sum += math.Abs(x)
	}
	return sum * sum / max(vec.Dot(payoffs, payoffs), math.SmallestNonzeroFloat64)
}

func (p *pilot) importance() Importance {
	centred, products := p.centred(), make([]float64, len(p.values))
	direction := make([]float64, len(p.draws))
	for j, z := range p.draws {
		vec.Mul(products, centred, z)
		if sum := vec.Sum(products); sum*sum > directionErrors*directionErrors*vec.Dot(products, products) {
			direction[j] = sum
		}
	}
	turn, _ := reflectionTo(direction)
	if turn == nil {
		return Importance{}
	}
	along := make([]float64, len(p.values))
	for j, z := range p.draws {
		vec.Axpy(along, direction[j], z, along)
	}
	return Importance{turn, bestShift(along, p.values)}
}

// bestShift returns the shift of a draw that would give the weighted payoff its least mean square, if that is worth it.
func bestShift(draw, payoffs []float64) (best float64) {
	const step = 0.25
	squares, weights := make([]float64, len(draw)), make([]float64, len(draw))
	vec.Mul(squares, payoffs, payoffs)
	least := vec.Sum(squares) / leastShiftGain
	for shift := -mostShift; shift <= mostShift; shift += step {
		vec.ExpAffine(weights, -shift, draw, shift*shift/2)
		if sum := vec.Dot(squares, weights); sum < least {
			best, least = shift, sum
		}
	}
	return best
}

// Fits reports whether m can serve a path of so many draws.
func (m Importance) Fits(dim int) bool { return len(m.turn) <= dim }

// Shifts reports whether m moves the draws, and so weights the paths.
func (m Importance) Shifts() bool { return m.shift != 0 }

// Apply changes the rows of draws z, and multiplies each path's weight by its likelihood ratio.
func (m Importance) Apply(b *Block, z, weights []float64) {
	if m.Shifts() {
		m.move(b, b.Row(z, 0), weights)
	}
	m.turn.apply(b, z)
}

// move takes a draw z to x = z + shift·Φ(±z + shiftFade), whose weight is φ(x)/φ(z)·dx/dz.
func (m Importance) move(b *Block, z, weights []float64) {
	u, moved := b.Rows(1), b.Rows(1)
	vec.Affine(u, math.Copysign(1, m.shift), z, shiftFade)
	vec.NormCDF(moved, u)
	vec.Affine(moved, m.shift, moved, 0)

	vec.Mul(u, u, u)
	vec.ExpAffine(u, -0.5, u, 0)
	vec.Affine(u, math.Abs(m.shift)/math.Sqrt(2*math.Pi), u, 1)
	vec.Mul(weights, weights, u)

	vec.Axpy(u, 0.5, moved, z)
	vec.Mul(u, u, moved)
	vec.ExpAffine(u, -1, u, 0)
	vec.Mul(weights, weights, u)
	vec.Add(z, z, moved)
}
