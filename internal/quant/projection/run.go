package projection

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/fundpaths"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// runAll adds a tile's paths to the claims of a docket that take any of them.
func (w *worker) runAll(d *docket, tile int) {
	var claims []*claim
	funds := make([]*fundpaths.Fund, len(d.followers))
	for i := range d.claims {
		if c := &d.claims[i]; c.needs(tile) {
			claims = append(claims, c)
			for _, fund := range w.Policies[c.policy].Funds {
				funds[fund] = d.followers[fund].Fund
			}
		}
	}
	w.tile.grow(funds)
	for _, c := range claims {
		s, err := w.scheduleOf(d, c)
		if c.err = err; err != nil {
			continue
		}
		// A fund that rebalances more often than the grid is extrapolated from two grids of rebalancings (Richardson).
		var extrapolation float64
		for _, fund := range w.Policies[c.policy].Funds {
			extrapolation = max(extrapolation, d.followers[fund].Extrapolation)
		}
		w.load(d, c, s, tile, false)
		onFine := w.run(d, c, 1+extrapolation)
		onCoarse := onFine
		if extrapolation > 0 {
			w.load(d, c, s, tile, true)
			onCoarse = w.run(d, c, -extrapolation)
		}
		if c.detail != nil {
			c.extrapolated += extrapolation * (onFine - onCoarse)
			c.exposure = exposure(&w.Policies[c.policy], c.state, s)
		}
	}
}

func (w *worker) scheduleOf(d *docket, c *claim) (_ *schedule, err error) {
	if w.timing != d.timing {
		w.timing = d.timing
		clear(w.schedules)
		w.scheduler.reset()
	}
	s := &w.schedules[c.policy]
	if !w.keep {
		s.steps = nil
		w.scheduler.reset()
	}
	if s.steps == nil {
		*s, err = w.scheduler.schedule(&w.Policies[c.policy], w.grid, d.timing, c.state.Account() > 0)
	}
	return s, err
}

// load sets the frame up for a claim's paths in a tile.
func (w *worker) load(d *docket, c *claim, s *schedule, tile int, coarse bool) {
	f, p, own := &w.frame, &w.Policies[c.policy], c.span.in(tile)
	first := own.first * sim.Replicates
	f.steps, f.width, f.rounding = s.steps, own.points*sim.Replicates, c.span.rounding(p.Key, tile)
	f.deflators, f.discounts = w.tile.deflators[first:], d.discounts
	f.holdings = slices.Grow(f.holdings[:0], len(p.Funds))[:len(p.Funds)]
	for k, fund := range p.Funds {
		h, follower := &f.holdings[k], d.followers[fund]
		h.rows, h.prepaid = w.tile.rows(fund, follower.Fund, coarse).rows[first:], follower.prepaid
		if h.units == nil {
			h.units = new([lanes]float32)
		}
		fill(h.units[:f.width], c.state.Holdings[k]/p.Size)
	}
	fill(f.guarantee[:f.width], c.state.Guarantee/p.Size)
	fill(f.deathGuarantee[:f.width], c.state.DeathGuarantee/p.Size)
	fill(f.staying[:f.width], 1)

	factor := float32(p.Dynamic.Factor(0))
	f.intercept, f.slope, f.floor, f.cap = factor, 0, factor, factor
	if l := p.Dynamic; l != nil && l.Slope != 0 && p.HasGuarantee {
		f.intercept, f.slope, f.floor, f.cap = float32(1+l.Slope*l.Threshold), float32(l.Slope), float32(l.Floor), float32(l.Cap)
	}
	periods := 1
	// A scenario on all of the base case's paths is summed by year as that is, so that rounding is no change.
	if f.periodMask = 0; c.span.points == w.goal.points && w.observe == nil {
		periods, f.periodMask = int(s.steps[len(s.steps)-1].period)+1, math.MaxUint32
	}
	f.sums = slices.Grow(f.sums[:0], periods)[:periods]
	clear(f.sums)
	if s.closing.days > 0 {
		from, to, share := w.grid.move(s.closing, f.rounding, d.elapsed())
		w.tile.close(f, from, to, share)
	}
}

// fill sets some points of every replicate.
func fill(dst []float32, x float64) {
	first := (*byReplicate)(dst)
	for r := range first {
		first[r] = float32(x)
	}
	for at := len(first); at < len(dst); at += len(first) {
		*(*byReplicate)(dst[at:]) = *first
	}
}

// run runs the frame, and adds a multiple of its sums to a claim. It returns their part in the claim's price, before that multiple.
func (w *worker) run(d *docket, c *claim, weight float64) (net float64) {
	f, p := &w.frame, &w.Policies[c.policy]
	perPath := 1 / float64(c.span.points)
	if w.observe != nil {
		w.observe(f, c, weight*perPath)
		return 0
	}
	project(f)
	var values [parts][sim.Replicates]float64
	for i := range f.sums {
		for part := range values {
			addTo(&values[part], 1, &f.sums[i].values[part])
		}
	}
	scale := p.Size * perPath
	for r := range c.sums {
		x := scale * (values[maturityPart][r] + values[deathPart][r] + values[withdrawalPart][r] - values[chargesPart][r])
		c.sums[r], net = c.sums[r]+weight*x, net+x/sim.Replicates
	}
	if c.detail != nil && isFinite(net) {
		for part := range values {
			vec.Axpy(c.parts[part][:], weight*scale, values[part][:], c.parts[part][:])
		}
		w.addYears(d.years, weight*perPath*p.Count, p.Size, w.schedules[c.policy].start)
	}
	return net
}

// addYears adds the frame's sums, which are by year, to a batch's.
func (w *worker) addYears(years *[]sums[float64], weight, size, start float64) {
	f := &w.frame
	for len(*years) < len(f.sums) {
		*years = append(*years, sums[float64]{})
	}
	for year := range f.steps[0].period { // it has no event left in the first
		fill(f.sums[year].inForce[:], start*float64(f.width/sim.Replicates))
	}
	for i := range f.sums {
		from, to := &f.sums[i], &(*years)[i]
		addTo(&to.inForce, weight, &from.inForce)
		for part := range parts {
			if from.amounts[part] != (byReplicate{}) {
				addTo(&to.amounts[part], weight*size, &from.amounts[part])
				addTo(&to.values[part], weight*size, &from.values[part])
			}
		}
	}
}

func addTo(to *[sim.Replicates]float64, weight float64, x *byReplicate) {
	for r := range to {
		to[r] += weight * float64(x[r])
	}
}
