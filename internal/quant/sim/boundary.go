package sim

import (
	"context"
	"math"

	"github.com/pannier-go/pannier/internal/quant/normal"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/price/qmc"
)

// A Margin is what an option would pay if it had no floor at zero, such as the strike less a basket.
type Margin struct {
	// Dim is the number of draws in a path, and Rows about how many rows it works on.
	Dim, Rows int
	// Drivers returns Dim rows that are linear in the draws z, which it may overwrite.
	Drivers func(b *Block, z []float64) []float64
	// Value sets out to the margin on the paths of some drivers, which it leaves as they are.
	Value func(b *Block, drivers, out []float64)
}

// A Boundary is where a margin usually turns positive: at the level root of one combination y of the draws.
// Near there the margin is about slope·(exp(bend·(y − root)) − 1)/bend. The zero value is no boundary.
type Boundary struct {
	turn reflection
	// side times the first draw is y.
	side              float64
	root, slope, bend float64
}

const (
	// The direction is regressed on directionPaths paths, by so many sweeps of one draw at a time.
	directionPaths  = 1 << 8
	directionSweeps = 3
	// The margin's profile is taken at profileLevels levels of y, from lowestLevel up, on the same few paths of the other draws.
	profileLevels = 16
	lowestLevel   = -3.5
	levelStep     = 0.6
	// An option with a root under lowestRoot nearly always pays, so its kink matters less than the weights would.
	lowestRoot = -1.2
	// At most mostMissed of the price may lie well under the roots, as it does if the option also pays on the other side.
	mostMissed = 0.02
)

// FindBoundary runs a pilot on a replicate of its own. It finds none unless the margin rises through zero in one direction.
func FindBoundary(ctx context.Context, m Margin, seed uint64) (Boundary, error) {
	if m.Dim*directionPaths > mostPilotDraws {
		return Boundary{}, nil
	}
	source, err := NewSource(m.Dim, m.Rows, Options{Sequence: qmc.Sobol, Randomize: qmc.Owen, Seed: seed})
	if err != nil {
		return Boundary{}, err
	}
	p := newPilot(m.Dim)
	err = p.extend(ctx, source, directionPaths, func(b *Block, z, out []float64) { m.Value(b, m.Drivers(b, z), out) })
	var found Boundary
	if found.turn, found.side = reflectionTo(p.slopes()); err != nil || found.turn == nil {
		return Boundary{}, err
	}
	margins, err := found.profile(ctx, source, m)
	if err != nil || !found.fit(margins) || !found.holdsThePrice(margins) {
		return Boundary{}, err
	}
	return found, nil
}

// slopes returns the least-squares slope of the values on each draw, or 0 for one that is within its noise.
func (p *pilot) slopes() []float64 {
	n := float64(len(p.values))
	slopes, left := make([]float64, len(p.draws)), p.centred()
	for range directionSweeps {
		for j, z := range p.draws {
			change := vec.Dot(left, z) / vec.Dot(z, z)
			slopes[j] += change
			vec.Axpy(left, -change, z, left)
		}
	}
	noise := directionErrors * math.Sqrt(vec.Dot(left, left)) / n
	for j, slope := range slopes {
		if math.Abs(slope) < noise {
			slopes[j] = 0
		}
	}
	return slopes
}

// A profile holds the margin at each level of y, on each of a few paths of the other draws.
type profile [profileLevels][lanes]float64

func level(i int) float64 { return lowestLevel + float64(i)*levelStep }

func (f Boundary) profile(ctx context.Context, source Source, m Margin) (margins profile, err error) {
	others := make([]float64, m.Dim*lanes)
	err = source.Blocks(ctx, Replicates, 0, lanes, func(b *Block) { b.Normals(others, 0) })
	if err != nil {
		return margins, err
	}
	done := 0
	err = source.Blocks(ctx, Replicates, 0, profileLevels*lanes, func(b *Block) {
		z, out := b.Rows(m.Dim), b.Rows(1)
		for i := 0; i < b.N; i += lanes {
			for j := range m.Dim {
				copy(b.Row(z, j)[i:], others[j*lanes:][:lanes])
			}
			vec.Fill(z[i:][:lanes], f.side*level(done+i/lanes))
		}
		f.turn.apply(b, z)
		m.Value(b, m.Drivers(b, z), out)
		for ; len(out) > 0; out, done = out[lanes:], done+1 {
			copy(margins[done][:], out)
		}
	})
	return margins, err
}

// fit sets the root, slope and bend from the three levels that are nearest to where the mean margin last turns positive.
func (f *Boundary) fit(margins profile) bool {
	mean := func(i int) float64 { return vec.Sum(margins[i][:]) / lanes }
	i := profileLevels - 1
	for i > 0 && mean(i-1) > 0 {
		i--
	}
	if i > 0 && -mean(i-1) < mean(i) {
		i--
	}
	if i == 0 || i == profileLevels-1 {
		return false
	}
	below, above := mean(i)-mean(i-1), mean(i+1)-mean(i)
	f.slope, f.bend = (below+above)/(2*levelStep), math.Log(above/below)/levelStep
	f.bend = math.Copysign(max(math.Abs(f.bend), leastBend), f.bend)
	f.root = level(i) + math.Log1p(-f.bend*mean(i)/f.slope)/f.bend
	f.slope -= f.bend * mean(i)
	return below > 0 && above > 0 && f.slope > 0 && f.root > lowestRoot && f.root < level(profileLevels-1)
}

// leastBend keeps a straight margin from dividing by zero.
const leastBend = 1e-3

// holdsThePrice reports whether nearly all that the profile's paths pay is above their estimated roots, or within a level of them.
func (f Boundary) holdsThePrice(margins profile) bool {
	place := (f.root - lowestLevel) / levelStep
	i, share := int(place), place-math.Floor(place)
	var roots [lanes]float64
	for path := range roots {
		roots[path] = (1-share)*margins[i][path] + share*margins[i+1][path]
	}
	f.toRoots(roots[:])
	var paid, missed float64
	for i := range margins {
		for path, margin := range margins[i] {
			worth := max(margin, 0) * normal.Density(level(i))
			paid += worth
			if level(i+1) < roots[path] {
				missed += worth
			}
		}
	}
	return missed <= mostMissed*paid
}

// A path's root is within farthestRoot of the usual one, since the margin's shape is known only near that.
const farthestRoot = 3

// toRoots turns the margins at the usual root into each path's own root.
func (f Boundary) toRoots(margins []float64) {
	vec.Affine(margins, f.bend/f.slope, margins, 1)
	reach := math.Exp(math.Abs(f.bend) * farthestRoot)
	vec.Clamp(margins, margins, 1/reach, reach)
	vec.Log(margins, margins)
	vec.Affine(margins, -1/f.bend, margins, f.root)
}

// Found reports whether f is a boundary.
func (f Boundary) Found() bool { return f.turn != nil }

// Fits reports whether it is one that can serve a path of so many draws.
func (f Boundary) Fits(dim int) bool { return f.Found() && len(f.turn) <= dim }
