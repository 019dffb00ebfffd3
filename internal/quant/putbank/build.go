package putbank

import (
	"context"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/fundpaths"
	"github.com/pannier-go/pannier/internal/quant/localvol"
	"github.com/pannier-go/pannier/internal/quant/sim"
)

const (
	// firstPoints of each replicate come before an error is trusted, unless the goal allows fewer paths. A block takes fewestPoints.
	firstPoints, fewestPoints = 256, 16
	// A scenario takes one in pilotShare of its base's points, and borrows the rest from it.
	pilotShare = 8
	// bankDraws bounds the draws of a band of one year, and grows with the fourth root of the years. It keeps 20 funds well within a minute.
	bankDraws = 1 << 24
	// Counting a path at a node takes about as long as nodeDraws draws.
	nodeDraws = 2
	// Under usualTolerance the bound grows as the tolerance falls, up to mostEffort times.
	usualTolerance, mostEffort = 1e-4, 100
)

// mostPoints returns the points of each replicate at which a bank stops short of the tolerance.
func (g Goal) mostPoints(band Band, draws int) int {
	effort := min(max(usualTolerance/g.Tolerance, 1), mostEffort)
	affordable := effort * bankDraws * math.Sqrt(math.Sqrt(fundpaths.Years(band.last()))) / float64(draws)
	paths := min(max(affordable, sim.Replicates*firstPoints), float64(g.MaxPaths))
	points := fewestPoints
	for float64(2*points*sim.Replicates) <= paths {
		points *= 2
	}
	return points
}

// Over a book the draws' errors largely cancel, but the steps' add up. So the steps are chosen for
// the share stepsShare of a loose tolerance, as far down as usualTolerance.
const stepsShare = 0.1

// level returns that of the steps that are tried first.
func (g Goal) level() int {
	return localvol.LevelFor(min(g.Tolerance, max(stepsShare*g.Tolerance, usualTolerance)))
}

// A builder draws the banks of one band.
type builder struct {
	*Pricer
	band Band
	// nodes and assets are the base case's, once it has been set up.
	nodes  []int
	assets *fundpaths.Assets
}

// setUp prepares the base case's paths on steps of the given level.
func (b *builder) setUp(ctx context.Context, level int) (err error) {
	base := b.cases[0]
	b.nodes = b.band.nodes(base)
	grid := fundpaths.NewGrid(slices.Compact(slices.Clone(b.nodes)), base.rebalancesBefore(b.band.last()), level)
	b.assets, err = fundpaths.New(ctx, base.View, grid)
	return err
}

// The steps are halved, up to mostHalvings times, while the first points show that they leave more than
// the tolerance, and more than plainBias times the error of those points.
const (
	mostHalvings = 3
	plainBias    = 2
)

// drawBase doubles the base case's points until its bank meets the goal.
func (b *builder) drawBase(ctx context.Context) (*bank, error) {
	usual := b.goal.level()
	for level := usual; ; level++ {
		if err := b.setUp(ctx, level); err != nil {
			return nil, err
		}
		finest := level == min(usual+mostHalvings, localvol.MostLevel) || localvol.TooMany(2*b.assets.Dim())
		if out, err := b.drawOn(ctx, level, finest); out != nil || err != nil {
			return out, err
		}
	}
}

// drawOn is drawBase on the steps that have been set up. It returns no bank if they are too long, unless they are the finest.
func (b *builder) drawOn(ctx context.Context, level int, finest bool) (*bank, error) {
	d, err := b.newDrawing(b.assets, b.nodes, b.cases[0])
	if err != nil {
		return nil, err
	}
	most, rounds := b.goal.mostPoints(b.band, b.assets.Dim()+nodeDraws*len(b.nodes)), map[int][]table{}
	first := min(firstPoints, most)
	for done, points := 0, first; ; done, points = points, 2*points {
		if err := d.draw(ctx, done, points); err != nil {
			return nil, err
		}
		out := d.tallies[0].bank(points)
		draws, steps := out.relativeErrors()
		if done == 0 && !finest && steps > max(b.goal.Tolerance, plainBias*draws) {
			return nil, nil
		}
		rounds[points], out.Error = out.tables, math.Hypot(draws, steps)
		out.Limited = out.Error > b.goal.Tolerance
		if !out.Limited || points == most {
			out.level, out.pilotPoints = level, max(points/pilotShare, first)
			out.pilot = rounds[out.pilotPoints]
			return out, nil
		}
	}
}

// drawScenarios returns the banks of some scenarios that have one law. Each is drawn on the base's pilot points alone.
// The two differ little there, in the clock's units, so the base's further points serve the scenario as a control.
func (b *builder) drawScenarios(ctx context.Context, base *bank, group []*subject) ([]*bank, error) {
	if b.assets == nil {
		if err := b.setUp(ctx, base.level); err != nil {
			return nil, err
		}
	}
	assets, err := b.assets.Scenario(ctx, group[0].View, group[0].elapsed)
	if err != nil {
		return nil, err
	}
	d, err := b.newDrawing(assets, b.nodes, group...)
	if err != nil {
		return nil, err
	}
	if err := d.draw(ctx, 0, base.pilotPoints); err != nil {
		return nil, err
	}
	banks := make([]*bank, len(group))
	for i, t := range d.tallies {
		banks[i] = t.bank(base.pilotPoints)
		banks[i].Accuracy = base.Accuracy
		for node := range b.nodes {
			banks[i].tables[node].correct(&base.tables[node], &base.pilot[node])
		}
	}
	return banks, nil
}
