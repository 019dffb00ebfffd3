package projection

import (
	"context"
	"math"

	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/market"
)

// An Event is what one policy is expected to do on one of its days.
type Event struct {
	Date market.Date `json:"date"`
	// InForce is the chance that it is still in force after the day. The next three are means over the policies that are.
	// At the maturity, all four are those of the policies that mature.
	InForce        float64 `json:"in_force"`
	Account        float64 `json:"account"`
	Guarantee      float64 `json:"guarantee"`
	DeathGuarantee float64 `json:"death_guarantee"`
	// Amounts come to PresentValues when today's curve discounts them. Those sum to the policy's parts.
	Amounts       life.Parts[float64] `json:"amounts"`
	PresentValues life.Parts[float64] `json:"present_values"`
}

// Trace projects one policy in the base case, on the very paths of its price, and returns its events.
func (b *Bank) Trace(ctx context.Context, p Policy, state life.State) ([]Event, error) {
	batch := Batch{Band: BandOf(int(p.End() - b.cases[0].today)), Policies: []Policy{p}}
	batch.State = func(int, int) (life.State, bool) { return state, true }
	w, err := b.newWorker(ctx, batch)
	if err != nil {
		return nil, err
	}
	defer w.release()
	d := w.docket(0, b.goal.points)
	var events []Event
	w.observe = func(f *frame, _ *claim, weight float64) {
		steps := f.steps
		if events == nil {
			events = make([]Event, len(steps))
		}
		for i := range steps {
			f.steps = steps[i : i+1]
			clear(f.sums)
			project(f)
			events[i].add(f, weight/float64(len(f.sums[0].inForce)), &p, d.today, i == len(steps)-1)
		}
	}
	if err := w.settle(ctx, d); err != nil {
		return nil, err
	}
	for i := range events {
		if e := &events[i]; e.InForce > 0 {
			e.Account, e.Guarantee, e.DeathGuarantee = e.Account/e.InForce, e.Guarantee/e.InForce, e.DeathGuarantee/e.InForce
		}
	}
	return events, d.claims[0].err
}

// add adds the paths of a frame that has just run the event's step alone.
func (e *Event) add(f *frame, weight float64, p *Policy, today market.Date, isLast bool) {
	s := &f.steps[0]
	e.Date = today.AddDays(int(s.day))
	for part := range parts {
		for r := range f.sums[0].amounts[part] {
			*e.Amounts.Each()[part] += weight * p.Size * float64(f.sums[0].amounts[part][r])
			*e.PresentValues.Each()[part] += weight * p.Size * float64(f.sums[0].values[part][r])
		}
	}
	rollup, surviving := math.Pow(1+p.Rollup, today.YearsTo(e.Date)), float64(s.surviving)
	if isLast {
		surviving = float64(s.living) / rollup
	}
	for i, staying := range f.staying[:f.width] {
		inForce := weight * surviving * float64(staying)
		amount := inForce * rollup * p.Size
		e.InForce += inForce
		e.Account += amount * float64(f.account[i])
		if p.HasGuarantee {
			e.Guarantee += amount * float64(f.guarantee[i])
		}
		if p.HasDeathGuarantee {
			e.DeathGuarantee += amount * float64(f.deathGuarantee[i])
		}
	}
}
