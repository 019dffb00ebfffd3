package putbank

import (
	"context"
	"math"

	"github.com/pannier-go/pannier/internal/base/parallel"
	"github.com/pannier-go/pannier/internal/quant/fundpaths"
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
	clock, sketches := s.clock(times)
	t.empty.clock, t.empty.meanDrawn = clock, s.hasQuanto()
	for i, day := range nodes {
		deviation := math.Sqrt(t.empty.clock.Variance(times[i]))
		if i == 0 || day > nodes[i-1] {
			l := newLadder(deviation)
			if s.process.Deflates() || s.hasQuanto() {
				l.control(sketches[times[i]], !s.hasQuanto())
			}
			t.ladders = append(t.ladders, l)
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
					var deflators []float64
					if prices.Deflators != nil {
						deflators = b.Row(prices.Deflators, i)
					}
					t.counts[i][r].fine.add(b.Row(fine, i), deflators, spare, l.width)
					t.counts[i][r].coarse.add(b.Row(coarse, i), deflators, spare, l.width)
				}
			}
		})
	})
}
