package putbank

import (
	"context"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/base/parallel"
	"github.com/pannier-go/pannier/internal/quant/fundpaths"
	"github.com/pannier-go/pannier/internal/quant/localvol"
	"github.com/pannier-go/pannier/internal/quant/sim"
)

// counts are one node's histograms in each replicate, on each grid.
type counts [sim.Replicates]struct{ fine, coarse histogram }

// A tally is a bank in the making.
type tally struct {
	// empty is the bank without its tables.
	empty   bank
	assets  *fundpaths.Assets
	fund    *fundpaths.Fund
	ladders []*ladder
	// counts has an entry for each day on which the fund is seen, and seen gives each node's.
	counts []counts
	seen   []int
}

func newTally(s *subject, nodes []int, assets *fundpaths.Assets) *tally {
	t, times := &tally{assets: assets, fund: assets.Fund(s.process)}, make([]float64, len(nodes))
	for i, day := range nodes {
		times[i] = fundpaths.Time(day, s.elapsed)
	}
	t.empty.clock = s.clock(times)
	for i, day := range nodes {
		deviation := math.Sqrt(t.empty.clock.Variance(times[i]))
		if i == 0 || day > nodes[i-1] {
			t.ladders = append(t.ladders, newLadder(deviation))
		}
		t.seen = append(t.seen, len(t.ladders)-1)
		t.empty.days, t.empty.deviations = append(t.empty.days, day-s.elapsed), append(t.empty.deviations, deviation)
	}
	t.counts = make([]counts, len(t.ladders))
	return t
}

// bank returns the bank so far, after so many points of each replicate.
func (t *tally) bank(points int) *bank {
	b := t.empty
	b.Paths, b.tables = sim.Replicates*int64(points), make([]table, len(t.seen))
	for node, i := range t.seen {
		b.tables[node] = newTable(t.ladders[i], &t.counts[i], points, t.assets)
	}
	return &b
}

// A drawing adds some assets' paths to the tallies of the funds that follow them.
type drawing struct {
	assets  *fundpaths.Assets
	source  sim.Source
	tallies []*tally
	workers int
}

func (p *Pricer) newDrawing(assets *fundpaths.Assets, nodes []int, funds ...*subject) (d drawing, err error) {
	d = drawing{assets: assets, workers: max(p.Workers, 1)}
	for _, s := range funds {
		d.tallies = append(d.tallies, newTally(s, nodes, assets))
	}
	d.source, err = sim.NewSource(assets.Dim(), assets.Rows()+2*len(nodes), sim.Options{Seed: p.goal.Seed, Memory: p.Memory})
	return d, err
}

// draw adds each replicate's points from first up to last. A replicate has its own counts, so the workers change no sum.
func (d drawing) draw(ctx context.Context, first, last int) error {
	days := len(d.tallies[0].ladders)
	return parallel.For(ctx, d.workers, sim.Replicates, func(ctx context.Context, r int) error {
		return d.source.Blocks(ctx, r, first, last, func(b *sim.Block) {
			prices, fine, coarse, spare := d.assets.Draw(b), b.Rows(days), b.Rows(days), b.Rows(1)
			for _, t := range d.tallies {
				t.fund.Grow(fine, coarse, prices)
				for i, l := range t.ladders {
					t.counts[i][r].fine.add(b.Row(fine, i), spare, l.deviation)
					t.counts[i][r].coarse.add(b.Row(coarse, i), spare, l.deviation)
				}
			}
		})
	})
}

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

// assetsOf returns the paths of the base case in a band that has the given nodes.
func (p *Pricer) assetsOf(ctx context.Context, band Band, nodes []int) (*fundpaths.Assets, error) {
	base, seen := p.cases[0], slices.Compact(slices.Clone(nodes))
	grid := fundpaths.NewGrid(seen, base.rebalancesBefore(band.last()), localvol.LevelFor(p.goal.Tolerance))
	return fundpaths.New(ctx, base.Model, grid)
}

// drawBase doubles the base case's points until its bank meets the goal.
func (p *Pricer) drawBase(ctx context.Context, band Band, nodes []int, assets *fundpaths.Assets) (*bank, error) {
	d, err := p.newDrawing(assets, nodes, p.cases[0])
	if err != nil {
		return nil, err
	}
	most, rounds := p.goal.mostPoints(band, assets.Dim()+nodeDraws*len(nodes)), map[int][]table{}
	first := min(firstPoints, most)
	for done, points := 0, first; ; done, points = points, 2*points {
		if err := d.draw(ctx, done, points); err != nil {
			return nil, err
		}
		b := d.tallies[0].bank(points)
		rounds[points], b.Error = b.tables, b.relativeError()
		if b.Limited = b.Error > p.goal.Tolerance; !b.Limited || points == most {
			b.pilotPoints = max(points/pilotShare, first)
			b.pilot = rounds[b.pilotPoints]
			return b, nil
		}
	}
}

// drawScenarios returns the banks of some scenarios that have one law. Each is drawn on the base's pilot points alone.
// The two differ little there, in the clock's units, so the base's further points serve the scenario as a control.
func (p *Pricer) drawScenarios(ctx context.Context, base *bank, nodes []int, assets *fundpaths.Assets, group []*subject) ([]*bank, error) {
	assets, err := assets.Scenario(ctx, group[0].Model, group[0].elapsed)
	if err != nil {
		return nil, err
	}
	d, err := p.newDrawing(assets, nodes, group...)
	if err == nil {
		err = d.draw(ctx, 0, base.pilotPoints)
	}
	if err != nil {
		return nil, err
	}
	banks := make([]*bank, len(group))
	for i, t := range d.tallies {
		banks[i] = t.bank(base.pilotPoints)
		banks[i].Accuracy = base.Accuracy
		for node := range nodes {
			banks[i].tables[node].correct(&base.tables[node], &base.pilot[node])
		}
	}
	return banks, nil
}
