// Package localvol draws paths of correlated assets under Dupire's local vol.
//
// Each asset is a function of its own Brownian motion, step by step, and has its surface's exact distribution at
// the end of every step. Only the joint law of assets and times has an error. To measure that, each path is built
// twice from the same draws: on a fine grid, and on one of half the steps.
package localvol

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// Bias times a figure's change from the coarse grid to the fine one is counted as what the fine steps leave.
// Halving the steps divides their error by 2.3 or more, which gives 1/(2.3 − 1).
const Bias = 0.75

// Past mostComponentAssets, principal components at every step cost more than they save.
const mostComponentAssets = 50

// MostLevel is the finest level, at which a term has 512 steps.
const MostLevel = 7

// LevelFor returns the level whose steps usually leave less than a relative tolerance.
func LevelFor(tolerance float64) int {
	const errorAtLevel0 = 3e-3
	return min(max(int(math.Ceil(math.Log2(errorAtLevel0/tolerance)/2)), 1), MostLevel)
}

// TooMany reports whether a path of so many draws is past the limit.
func TooMany(draws int) bool { return limit.SmileSteps.Check(int64(draws)) != nil }

// Options say how paths are built.
type Options struct {
	// Level 0 gives the whole term at least four fine steps, and each level up halves them.
	Level int
	// Graded counts the first times, all after today, whose intervals each take at least as many steps as the whole term has.
	Graded int
	// Construction is by default the bridge, with principal components across up to mostComponentAssets.
	Construction paths.Construction
	// Lamperti takes steps on Dupire's formula in place of Bass's, for a check.
	Lamperti bool
	// FineOnly leaves out the coarse grid, for times so close that it would be the same. Logs then gives no rows for it.
	FineOnly bool
	// Base is zero, or the Basis of a base case at the same level.
	Base Basis
	// Lenders are those of other cases with these options. They only lend their tables, which changes no path.
	Lenders []Basis
	// Cache, if set, is asked for the tables that no Basis has.
	Cache *Cache
}

// A Basis keeps a nearby model's paths on the same grid and draws, and lends it the tables of assets that have not changed.
type Basis struct {
	grid   grid
	roots  paths.Basis
	assets []asset
}

// Steps returns the number of fine steps.
func (b Basis) Steps() int { return len(b.grid.times) }

// Repaired returns an asset's [smile.Surface.Repaired].
func (b Basis) Repaired(asset int) []float64 { return b.assets[asset].repaired }

// A Builder makes paths. Many goroutines may use it at once.
type Builder struct {
	Basis   Basis
	drivers *paths.Builder
	// clocks has the drivers' vol curves and correlations, and variances holds each driver's at the end of each fine step.
	clocks    market.Model
	variances []float64
	// steps lists the fine grid's places.
	steps    []int
	fineOnly bool
}

// New returns a Builder for m's assets at times that do not fall, of which the last is after today.
// The rows of m's correlation must follow its assets.
func New(ctx context.Context, m market.Model, times []float64, o Options) (*Builder, error) {
	return newBuilder(ctx, m, times, o, func(clocks market.Model, steps []float64) (*paths.Law, error) {
		if err := paths.CheckSize(clocks, steps); err != nil {
			return nil, err
		}
		return paths.NewLaw(ctx, clocks, steps), nil
	})
}

// NewOn is [New] for a view. With a frame it draws that frame's drivers, and the row of one that is no share is the driver itself.
func NewOn(ctx context.Context, v hybrid.View, times []float64, o Options) (*Builder, error) {
	if v.Frame == nil {
		return New(ctx, v.Model, times, o)
	}
	return newBuilder(ctx, v.Frame.Drivers, times, o, func(clocks market.Model, steps []float64) (*paths.Law, error) {
		onClocks := *v.Frame
		onClocks.Drivers = clocks
		return paths.NewDriverLaw(ctx, &onClocks, steps)
	})
}

// A lawMaker returns the law of the drivers at the ends of the steps, given the model of their clocks.
type lawMaker func(clocks market.Model, steps []float64) (*paths.Law, error)

func newBuilder(ctx context.Context, m market.Model, times []float64, o Options, newLaw lawMaker) (*Builder, error) {
	cuts := o.Base.grid.cuts
	if !fits(cuts, times) {
		cuts = cutsFor(times, 2<<o.Level)
		grade(cuts[:o.Graded], 2<<o.Level)
	}
	g := newGrid(times, cuts)
	if err := limit.SmileSteps.Check(int64(len(g.times)) * int64(len(m.Assets))); err != nil {
		return nil, fmt.Errorf("model: %w, or use lognormal", err)
	}
	b := &Builder{Basis: Basis{grid: g, assets: make([]asset, len(m.Assets))}, steps: g.fine(), fineOnly: o.FineOnly}
	lenders := slices.DeleteFunc(append([]Basis{o.Base}, o.Lenders...), func(l Basis) bool {
		return !slices.Equal(g.times, l.grid.times) || len(l.assets) != len(m.Assets)
	})
	m.Assets = slices.Clone(m.Assets)
	for i, a := range m.Assets {
		var err error
		has := func(l Basis) bool { return l.assets[i].is(a) }
		if k := slices.IndexFunc(lenders, has); k >= 0 {
			b.Basis.assets[i] = lenders[k].assets[i]
		} else if b.Basis.assets[i], err = o.Cache.asset(ctx, a, g, o, asset{}); err != nil {
			return nil, err
		}
		m.Assets[i].Vol = b.Basis.assets[i].clock
	}
	how := paths.PrincipalBridge
	if len(m.Assets) > mostComponentAssets {
		how = paths.Bridge
	}
	law, err := newLaw(m, g.times)
	if err != nil {
		return nil, err
	}
	if o.Construction == paths.Step || o.Construction == paths.PCA {
		law.Anchors = g.anchors()
	}
	if b.drivers, err = law.Builder(cmp.Or(o.Construction, how), o.Base.roots); err != nil {
		return nil, err
	}
	b.Basis.roots, b.clocks, b.variances = b.drivers.Basis, m, law.Variance
	return b, nil
}

// Dim returns the number of draws in a path.
func (b *Builder) Dim() int { return b.drivers.Dim() }

// Law returns that of the drivers, on the fine grid.
func (b *Builder) Law() *paths.Law { return b.drivers.Law }

// Rows returns about how many of a block's rows Logs takes.
func (b *Builder) Rows() int { return 2*b.Dim() + 2*len(b.Basis.grid.asked)*len(b.Basis.assets) + 3 }

// Logs returns ln(price/forward) on each grid, from the block's first Dim coordinates. Row t·assets + a is asset a at time t.
func (b *Builder) Logs(block *sim.Block) (fine, coarse []float64) {
	z := block.Rows(b.Dim())
	block.Normals(z, 0)
	drivers := b.Drivers(block, z)
	if b.fineOnly {
		return b.Fine(block, drivers), nil
	}
	return b.Fine(block, drivers), b.Coarse(block, drivers)
}

// Drivers returns the assets' Brownian motions that Dim rows of draws make. It overwrites those.
func (b *Builder) Drivers(block *sim.Block, z []float64) []float64 { return b.drivers.Build(block, z) }

// Fine returns the rows of [Builder.Logs] on the fine grid.
func (b *Builder) Fine(block *sim.Block, drivers []float64) []float64 {
	return b.along(block, drivers, b.steps, func(a *asset) chain { return a.fine })
}

// Coarse returns them on the coarse grid.
func (b *Builder) Coarse(block *sim.Block, drivers []float64) []float64 {
	return b.along(block, drivers, b.Basis.grid.coarse, func(a *asset) chain { return a.coarse })
}

// Grid is Fine, or else Coarse.
func (b *Builder) Grid(block *sim.Block, drivers []float64, coarse bool) []float64 {
	if coarse {
		return b.Coarse(block, drivers)
	}
	return b.Fine(block, drivers)
}

func (b *Builder) along(block *sim.Block, drivers []float64, places []int, chainOf func(*asset) chain) []float64 {
	logs, work := block.Rows(len(b.Basis.grid.asked)*len(b.Basis.assets)), block.Rows(2)
	for i := range b.Basis.assets {
		if c := chainOf(&b.Basis.assets[i]); c == nil {
			b.lognormal(block, i, drivers, logs)
		} else {
			b.follow(block, i, c, places, drivers, logs, work)
		}
	}
	return logs
}

func (b *Builder) lognormal(block *sim.Block, a int, drivers, logs []float64) {
	n := len(b.Basis.assets)
	for t, place := range b.Basis.grid.asked {
		if dst := block.Row(logs, t*n+a); place < 0 {
			clear(dst)
		} else {
			vec.Affine(dst, 1, block.Row(drivers, place*n+a), -b.variances[place*n+a]/2)
		}
	}
}

// follow takes an asset along a chain whose steps end at the given places of the fine grid.
func (b *Builder) follow(block *sim.Block, a int, c chain, places []int, drivers, logs, work []float64) {
	n, asked, t := len(b.Basis.assets), b.Basis.grid.asked, 0
	state, unread := block.Row(work, 0), block.Row(work, 1)
	clear(state)
	for ; asked[t] < 0; t++ {
		clear(block.Row(logs, t*n+a))
	}
	for i, place := range places {
		dst := unread
		if asked[t] == place {
			dst = block.Row(logs, t*n+a)
			t++
		}
		c[i].end(dst, state, block.Row(drivers, place*n+a))
		for ; t < len(asked) && asked[t] == place; t++ {
			copy(block.Row(logs, t*n+a), dst)
		}
	}
}
