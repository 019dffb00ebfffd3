package price

import (
	"context"

	"github.com/pannier-go/pannier/internal/quant/localvol"
	"github.com/pannier-go/pannier/internal/quant/outlook"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// watchedOutlookLevel gives steps whose bias is well under an outlook's noise.
const watchedOutlookLevel = 2

// watchedOutlook returns the outlook of a barrier that awaits its touch, with an event for each fine step, and its sampler.
// A step ends with each month, so that both grids agree on the month of a touch.
func (j *job) watchedOutlook(ctx context.Context) (*outlook.Layout, outlook.Sampler, error) {
	c := j.contract
	o := localvol.Options{Level: watchedOutlookLevel, Graded: j.graded()}
	builder, grids, err := j.watchedGrids(ctx, o, monthEnds(j.model.Date, c.WatchOpens(), c.Maturity))
	if err != nil {
		return nil, outlook.Sampler{}, err
	}
	fine, coarse := grids[0], grids[1]
	steps := Contract{ // a barrier on fixings has the same events
		Product: Barrier, Maturity: c.Maturity, Holdings: c.Holdings, Fixings: fine.watch.Times[fine.watch.Opens:],
		Knock: &Knock{Type: c.Knock.Type, Rebate: c.Knock.Rebate},
	}
	runner, err := product.Program(steps)
	if err != nil {
		return nil, outlook.Sampler{}, err
	}
	for i := range runner.Events {
		runner.Events[i].Lag = c.LastLag()
	}
	l := outlook.Of(&runner.Program, c.Maturity)
	if !fine.in {
		l.Monthly = true
		for i := range l.Endings {
			l.Endings[i].Since = fine.since(fine.watch.Opens + i)
		}
	}
	trace := func(b *sim.Block, onFine, onCoarse program.Witness) {
		z := b.Rows(builder.Dim())
		b.Normals(z, 0)
		drivers := builder.Drivers(b, z)
		fine.trace(b, drivers, steps.Fixings, onFine)
		coarse.trace(b, drivers, steps.Fixings, onCoarse)
	}
	return l, outlook.Sampler{Dim: builder.Dim(), Rows: watchedRows(builder, fine), Trace: trace, Bias: fine.watch.Bias()}, nil
}

// trace tells the witness what happens at the events: the opening, the ends of the fine steps, and then the maturity.
// A touch in a longer step is shared evenly among the events that it spans.
func (g *watchedGrid) trace(b *sim.Block, drivers, events []float64, w program.Witness) {
	share, deflators, next := b.Rows(1), b.Rows(1), 0
	logs := g.Logs(b, drivers)
	survival, paid := g.watch.Follow(b, logs, func(place int, chances []float64) {
		first := next
		for next < len(events) && events[next] <= g.watch.Times[place] {
			next++
		}
		for event := first; event < next && !g.in; event++ {
			vec.Affine(share, 1/float64(next-first), chances, 0)
			w.Ended(event, product.KnockedOut, share)
			if g.rebate != 0 {
				vec.Affine(share, g.rebate, share, 0)
				vec.Fill(deflators, g.touchDiscounts[place])
				g.deflateTouch(b, deflators, logs, place)
				w.Paid(event, share, deflators)
			}
		}
	})
	if g.in {
		vec.Affine(share, -1, survival, 1)
		w.Entered(product.KnockedIn, share)
	}
	g.atMaturity(b, paid, survival)
	vec.Fill(deflators, g.discount)
	g.deflateLast(b, deflators, logs)
	w.Paid(len(events), paid, deflators)
}

// monthEnds returns the times at which months end between two times, and then the second. Without a date a month is a twelfth of a year.
func monthEnds(today market.Date, from, to float64) (ends []float64) {
	const months = 12
	for month := 1; ; month++ {
		end := float64(month) / months
		if !today.IsZero() {
			first := today.AddDays(1 - today.Time().Day())
			end = today.YearsTo(first.AddMonths(month).AddDays(-1))
		}
		if end >= to-program.Moment {
			return append(ends, to)
		}
		if end > from {
			ends = append(ends, end)
		}
	}
}
