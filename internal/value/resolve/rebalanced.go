package resolve

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// fund resolves a trade on a rebalanced fund.
func (r *resolver) fund(t book.Trade) error {
	valueDate, onNotional := cmp.Or(t.ValueDate, r.start), t.Notional != 0
	t = t.FundInAmounts()
	if valueDate > r.spotDate && !onNotional {
		return notStarted(valueDate)
	}
	f := r.out.Contract.Fund
	anchors := r.layRebalances(t)
	if err := limit.Periods.Check(int64(len(anchors) + len(f.Rebalances))); err != nil {
		return fmt.Errorf("rebalance: %w", err)
	}
	if valueDate > r.spotDate { // it starts at its targets, whatever the spots do until then
		f.Value = t.Value * afterFee(1, t.Fee, valueDate, max(valueDate, min(r.today, r.maturity)))
		r.out.Contract.Start, r.out.Underlying = max(r.timeTo(valueDate), 0), f.Value
		return needModel(r.series)
	}
	stated, err := r.statedFixings(t)
	if err != nil {
		return err
	}
	symbols, targets := r.out.Contract.Symbols(), make([]float64, len(f.Weights))
	for i, w := range f.Weights {
		targets[i] = w.Target
	}
	if final, ok := stated[r.maturity]; ok && r.maturity <= r.spotDate {
		return r.expireFund(Fixing{Date: r.maturity, Value: final.Value, Source: Stated})
	}
	var current []float64
	if t.CurrentWeights != nil && (t.NextRebalance == nil || *t.NextRebalance > book.SameTime) {
		current = t.CurrentWeights.Proportions(symbols)
	}
	track := r.newTrack(r.calendar, r.series, targets, t.Dividends, anchors)
	track.restOn = r.restOn
	to, until := r.maturity, r.maturity
	if !r.matured() {
		if err := needModel(r.series); err != nil {
			return err
		}
		to, until = track.now(r.today), r.today
	}
	l := track.roll(current, valueDate, to)
	if l.err != nil {
		return l.err
	}
	f.Value, f.Weights = t.Value*afterFee(l.growth, t.Fee, valueDate, until), weigh(symbols, targets, l.weights)
	r.out.Underlying, r.out.Findings = f.Value, append(r.out.Findings, l.findings...)
	if r.matured() {
		return r.expireFund(Fixing{Date: r.maturity, Value: f.Value, Source: r.finalSource(f.Reinvested)})
	}
	return nil
}

func notStarted(valueDate market.Date) error {
	return fmt.Errorf("its fund's value is stated for %s, after the valuation date: value it from that day on, or give a forward-starting trade a notional", valueDate)
}

// layRebalances sets the schedule and the times still to come, and returns the start and the days already passed.
func (r *resolver) layRebalances(t book.Trade) []market.Date {
	f, anchors := r.out.Contract.Fund, []market.Date{r.start}
	if t.Dated() {
		r.out.Schedule = t.Rebalance.Days(r.calendar, r.start, r.maturity)
		made, _ := slices.BinarySearch(r.out.Schedule, r.today+1)
		for _, d := range r.out.Schedule[made:] {
			f.Rebalances = append(f.Rebalances, r.timeTo(d))
		}
		return append(anchors, r.out.Schedule[:made]...)
	}
	first := t.Rebalance.Length()
	if t.NextRebalance != nil && *t.NextRebalance > book.SameTime {
		first = *t.NextRebalance
	}
	for _, at := range t.Rebalance.Times(first, r.term) {
		if at-r.elapsed > book.SameTime {
			f.Rebalances = append(f.Rebalances, at-r.elapsed)
		} else if len(anchors) == 1 && r.today > r.start {
			anchors = append(anchors, r.today) // at held spots, one rebalancing does all that several would
		}
	}
	return anchors
}

func (r *resolver) finalSource(reinvested bool) Source {
	switch {
	case r.maturity > r.spotDate:
		return HeldSpot
	case slices.ContainsFunc(r.series, func(s *series) bool { return s.accrual != nil }):
		return Accrued
	case reinvested || slices.ContainsFunc(r.series, func(s *series) bool { return !s.has(&s.traded) && s.has(&s.adjusted) }):
		return AdjustedClose
	}
	return TradedClose
}

func (r *resolver) expireFund(final Fixing) error {
	c := r.out.Contract
	c.Fund.Value, r.out.Underlying, r.out.Fixings = final.Value, final.Value, []Fixing{final}
	paid, err := product.PaidOnFund(c, final.Value)
	if paid != 0 {
		r.out.CashFlows = []CashFlow{{Date: r.maturity, Amount: paid}}
	}
	r.end(Expired, r.maturity)
	return err
}

func afterFee(growth, fee float64, from, to market.Date) float64 {
	return growth * math.Exp(-fee*from.YearsTo(to))
}

func weigh(symbols []string, targets, current []float64) []price.Weight {
	out := make([]price.Weight, len(symbols))
	for i, s := range symbols {
		out[i] = price.Weight{Symbol: s, Target: targets[i], Current: current[i]}
	}
	return out
}
