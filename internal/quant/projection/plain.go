package projection

import (
	"context"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/fundpaths"
	"github.com/pannier-go/pannier/internal/quant/growth"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/market"
)

// Plainly values a policy with neither the bank nor the kernel, as a second opinion. It draws the policy's own funds on its very
// days and on each of their rebalancings, and walks it along one path at a time in double precision. The case has just those funds.
// It takes so many points of each replicate, a multiple of 16.
func Plainly(ctx context.Context, c Case, smiles bool, p life.Policy, state life.State, points int, seed uint64) (v Value, err error) {
	s := &subject{Case: c}
	if err := s.see(smiles); err != nil {
		return v, err
	}
	w := walker{policy: p, state: state, steps: p.Steps(nil, c.Model.Date, p.End())}
	if err := p.Decrement(w.steps, life.Shock{}); err != nil {
		return v, err
	}
	if err := w.prepare(ctx, s, smiles); err != nil {
		return v, err
	}
	source, err := sim.NewSource(w.assets.Dim(), w.assets.Rows()+len(w.steps)*len(c.Funds), sim.Options{Seed: seed})
	if err != nil {
		return v, err
	}
	var values [parts][sim.Replicates]float64
	for r := range sim.Replicates {
		err := source.Blocks(ctx, r, 0, points, func(b *sim.Block) {
			sum := w.walk(b)
			for part, x := range sum.Each() {
				values[part][r] += *x / float64(points)
			}
		})
		if err != nil {
			return v, err
		}
	}
	for part, e := range v.Each() {
		e.Mean = meanOf(&values[part])
	}
	return v, nil
}

// A walker takes one policy along paths that are drawn for it alone.
type walker struct {
	policy life.Policy
	state  life.State
	steps  []life.Step

	assets *fundpaths.Assets
	funds  []*fundpaths.Fund
	// nodes and discounts are by step, and forwards by fund and then by step.
	nodes     []int
	discounts []float64
	forwards  [][]float64
}

// PlainDays returns the days ahead on which [Plainly] draws some funds for a policy.
func PlainDays(p life.Policy, today market.Date, funds []*Fund) (days []int) {
	for _, s := range p.Steps(nil, today, p.End()) {
		days = append(days, int(s.To-today))
	}
	for _, f := range funds {
		for i := 0; len(f.Symbols) > 1 && i < len(f.Rebalances) && fundpaths.Days(f.Rebalances[i]) < int(p.End()-today); i++ {
			days = append(days, fundpaths.Days(f.Rebalances[i]))
		}
	}
	slices.Sort(days)
	return slices.Compact(days)
}

// plainLevel gives a short policy at least 64 steps of local vol.
const plainLevel = 4

func (w *walker) prepare(ctx context.Context, s *subject, smiles bool) (err error) {
	today := s.Model.Date
	days := PlainDays(w.policy, today, s.Funds)
	if w.assets, err = fundpaths.New(ctx, s.view, fundpaths.NewSharedGrid(days, plainLevel)); err != nil {
		return err
	}
	for _, step := range w.steps {
		node, _ := slices.BinarySearch(days, int(step.To-today))
		w.nodes, w.discounts = append(w.nodes, node), append(w.discounts, s.view.Model.Rate.Discount(today.YearsTo(step.To)))
	}
	for k, f := range s.Funds {
		view, _, err := hybrid.OfFunds(s.Model, smiles, f.Holdings)
		if err != nil {
			return err
		}
		process, forwards := growth.New(view, f.Fund), make([]float64, len(w.steps))
		for i, step := range w.steps {
			forwards[i] = process.PrepaidAt(today.YearsTo(step.To)) / w.discounts[i]
		}
		w.funds, w.forwards = append(w.funds, w.assets.Among(process, s.places[k])), append(w.forwards, forwards)
	}
	return nil
}

// walk returns the sum of the values on a block's paths.
func (w *walker) walk(b *sim.Block) (sum life.Parts[float64]) {
	prices, rows := w.assets.Draw(b), make([][]float64, len(w.funds))
	for k, f := range w.funds {
		rows[k] = b.Rows(len(w.steps))
		for c, node, i := f.Follow(prices, false), 0, 0; i < len(w.steps); node++ {
			if row := c.Next(); node == w.nodes[i] {
				copy(b.Row(rows[k], i), row)
				i++
			}
		}
	}
	growth := make([]float64, len(w.funds))
	for path := range b.N {
		walk, levels := life.NewWalk(w.policy, w.state), slices.Repeat([]float64{1}, len(w.funds))
		for i, step := range w.steps {
			deflator := 1.0
			if prices.Deflators != nil {
				deflator = prices.Deflators[w.nodes[i]*b.N+path]
			}
			for k := range growth {
				level := rows[k][i*b.N+path] / deflator * w.forwards[k][i]
				growth[k], levels[k] = level/levels[k], level
			}
			walk.Paid = life.Parts[float64]{}
			walk.Take(step, growth)
			for part, paid := range walk.Paid.Each() {
				*sum.Each()[part] += *paid * deflator * w.discounts[i]
			}
		}
	}
	return sum
}
