package valuation

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/outlook"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// mostOutlookDays is the most days that an outlook lists one by one. With more it sums them by month.
const mostOutlookDays = 64

// endedEarly is the state of an ending that the contract does not name.
const endedEarly = "ended"

// lookAhead sets the trade's outlook, if the task asks for one and the trade has one.
func (p *Pending) lookAhead(ctx context.Context) error {
	o := &p.base
	// A future pays its margin day by day, and nothing at its maturity.
	if !p.task.Outlook || o.Resolved.Ended() || p.trade.Definition().Margined {
		return nil
	}
	expected, err := p.pricer.Outlook(ctx, o.Resolved.Contract, p.task.Market.Model, o.Result)
	if expected == nil {
		return err
	}
	d := diary{Outlook: expected, today: p.task.Market.Model.Date}
	d.size = cmp.Or(o.Resolved.Contract.Notional, max(math.Abs(o.Result.Underlying), math.Abs(o.Resolved.Contract.Strike)))
	o.Outlook = d.record(o.Resolved.State)
	return nil
}

// A diary puts an outlook on the calendar.
type diary struct {
	*outlook.Outlook
	// today is zero in a market without a date.
	today market.Date
	// size is the scale of the contract's amounts.
	size float64
}

func (d diary) record(state resolve.State) *record.Outlook {
	out := &record.Outlook{}
	if out.ExpectedCashFlows = d.cashFlows(false); len(out.ExpectedCashFlows) > mostOutlookDays || d.Monthly && len(d.Payments) > 1 {
		out.ExpectedCashFlows, out.CashFlowsByMonth = d.cashFlows(true), true
	}
	if out.Endings = d.endings(false); len(out.Endings) > mostOutlookDays || d.Monthly {
		out.Endings, out.EndingsByMonth = d.endings(true), true
	}
	switch {
	case state == resolve.KnockedIn:
		out.KnockIn = &record.Figure{Value: 1}
	case d.KnockIn != nil:
		out.KnockIn = new(d.figure(estimateOf(*d.KnockIn), 1))
	}
	life, mostLost := price.Estimate{Value: d.Maturity}, 0.0
	for _, e := range d.Endings {
		lost := d.Maturity - (e.Since+e.Time)/2
		life, mostLost = life.Plus(-lost, estimateOf(e.Chance)), max(mostLost, lost)
	}
	out.ExpectedLife = d.figure(life, mostLost)
	return out
}

func (d diary) cashFlows(byMonth bool) (flows []record.ExpectedCashFlow) {
	payments := slices.DeleteFunc(slices.Clone(d.Payments), func(x outlook.Payment) bool { return x.Settled && x.Amount == outlook.Mean{} })
	slices.SortStableFunc(payments, func(a, b outlook.Payment) int { return cmp.Compare(a.Time, b.Time) })
	for len(payments) > 0 {
		var amount, value price.Estimate
		var when record.When
		var unseen float64
		first := payments[0].Time
		for ; len(payments) > 0 && d.together(first, payments[0].Time, byMonth); payments = payments[1:] {
			x := payments[0]
			amount, value, when = amount.Plus(1, estimateOf(x.Amount)), value.Plus(1, estimateOf(x.PresentValue)), d.when(x.Time)
			if !x.Settled {
				unseen = d.size
			}
		}
		flows = append(flows, record.ExpectedCashFlow{When: when, Amount: d.figure(amount, unseen), PresentValue: value.Value})
	}
	return flows
}

func (d diary) endings(byMonth bool) (endings []record.Ending) {
	var chances []price.Estimate
	from := 0 // the first ending of the day or month in hand
	for _, e := range d.Endings {
		if e.State == "" && e.Time >= d.Maturity || e.Time == 0 && e.Chance.Value == 0 { // it simply expires, or has not ended today
			continue
		}
		if from < len(endings) && !d.together(endings[from].Years, e.Time, byMonth) {
			from = len(endings)
		}
		state := cmp.Or(e.State, endedEarly)
		at := from + slices.IndexFunc(endings[from:], func(x record.Ending) bool { return x.State == state })
		if at < from {
			at, endings, chances = len(endings), append(endings, record.Ending{State: state}), append(chances, price.Estimate{})
		}
		chances[at] = chances[at].Plus(1, estimateOf(e.Chance))
		endings[at].When, endings[at].Chance = d.when(e.Time), d.figure(chances[at], 1)
	}
	return endings
}

// figure adds to an estimate's error what all the paths may have missed: half a path's worth, of so large a figure.
func (d diary) figure(e price.Estimate, size float64) record.Figure {
	if d.Paths == 0 {
		return record.Figure{Value: e.Value, StdErr: e.StdErr()}
	}
	return record.Figure{Value: e.Value, StdErr: math.Hypot(e.StdErr(), sim.PayoffKinks*size/float64(d.Paths))}
}

// when returns the day by which a time has passed.
func (d diary) when(time float64) record.When {
	if d.today.IsZero() {
		return record.When{Years: time}
	}
	return record.When{Date: book.DayAfter(d.today, time), Years: time}
}

// together reports whether two times fall on one day, or in one month. Without dates a month is a twelfth of a year.
func (d diary) together(a, b float64, byMonth bool) bool {
	const months = 12
	switch {
	case d.today.IsZero() && byMonth:
		return math.Ceil((a-book.SameTime)*months) == math.Ceil((b-book.SameTime)*months)
	case d.today.IsZero():
		return math.Abs(a-b) <= book.SameTime
	case byMonth:
		x, y := d.when(a).Date.Time(), d.when(b).Date.Time()
		return x.Year() == y.Year() && x.Month() == y.Month()
	}
	return d.when(a).Date == d.when(b).Date
}

func estimateOf(m outlook.Mean) price.Estimate {
	return price.Estimate{Value: m.Value, Deviations: m.Deviations, Residual: m.Bias}
}
