package resolve

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/formula"
	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
)

// layFormula sets the times of each schedule that a formula names. Those of the fixings, and the contract's lags, are set already.
func (r *resolver) layFormula(t book.Trade) error {
	c := &r.out.Contract
	fixings := slices.Concat(c.Made, c.Fixings)
	for _, use := range append([]formula.ScheduleUse{{Name: formula.Maturity}}, t.ScheduleUses()...) {
		var s formula.Schedule
		var days []market.Date
		days, s.Years = t.Lay(use, r.calendar, r.start, r.maturity, r.term)
		switch use.Name {
		case formula.Maturity:
			s.Times, s.Lags = []float64{c.Maturity}, c.Lags[max(len(c.Lags)-1, 0):]
		case formula.Fixings:
			s.Times, s.Lags = fixings, c.Lags[:max(len(c.Lags)-1, 0)]
		default:
			s.Times = r.timesOf(days, s.Years)
			if use.Fixes {
				s.Lags = r.lagsOf(t, s.Times)
				r.watched, c.Watches = append(r.watched, days...), slices.Concat(c.Watches, fixings, s.Times)
			}
		}
		c.Formula.Schedules[use.Name] = s
	}
	slices.Sort(r.watched)
	slices.Sort(c.Watches)
	c.Watches = slices.Compact(c.Watches)
	if err := limit.Fixings.Check(int64(len(c.Watches))); err != nil {
		return fmt.Errorf("schedules: %w", err)
	}
	return nil
}

// timesOf returns the times of a schedule's days or, if it has none, of its years from the start.
func (r *resolver) timesOf(days []market.Date, years []float64) []float64 {
	times := make([]float64, len(years))
	for i, at := range years {
		switch {
		case days == nil && at == 0:
			times[i] = r.timeOf(min(r.start, r.maturity))
		case days == nil:
			times[i] = r.timeAfter(at)
		case days[i] > r.maturity:
			times[i] = cmp.Or(r.today.YearsTo(days[i]), -program.Moment)
		default:
			times[i] = r.timeOf(days[i])
		}
	}
	return times
}

// lagsOf returns the years by which payment_lag delays what is fixed at each of the times.
func (r *resolver) lagsOf(t book.Trade, times []float64) (lags []float64) {
	if t.PaymentLag == 0 {
		return nil
	}
	for _, time := range times {
		lag := r.out.Contract.Lags[0]
		if t.Dated() {
			lag = r.lagTo(r.tradingDaysAfter(r.dayOf(time), t.PaymentLag), time)
		}
		lags = append(lags, lag)
	}
	return lags
}

// splitFormula keeps the prices that a formula reads in the shares that its terms were stated for, with what a hedge has added since.
// The holdings are in today's shares.
func (f *fixer) splitFormula(t book.Trade) error {
	c := &f.out.Contract
	for i, s := range f.series {
		h := &c.Formula.Holdings[i]
		hedge, err := f.hedgeGrowth(t, s)
		switch {
		case err != nil:
			return err
		case t.Notional == 0 && t.Units[s.symbol] != 0:
			h.Split *= c.Holdings[i].Units / t.Units[s.symbol]
		case t.Initial != nil:
			h.Split *= t.Initial[s.symbol] / f.statedInitial[s.symbol] * hedge
		default:
			h.Split *= s.splits.ratio(f.heldSince(t), f.spotDate) * hedge
		}
		if h.Split != 1 {
			if f.out.SplitFactors == nil {
				f.out.SplitFactors = book.Amounts{}
			}
			f.out.SplitFactors[s.symbol] = h.Split
		}
	}
	return nil
}

// doubtLevels warns of a formula whose levels are all far from its performance, as when one is a fraction and the other a price.
func (r *resolver) doubtLevels() {
	levels, figure := r.product.Levels(r.out.Contract), r.out.Underlying
	for _, l := range levels {
		if l.Level <= 0 || figure <= 0 || max(l.Level/figure, figure/l.Level) <= outOfScale {
			return
		}
	}
	if levels != nil {
		r.report(market.Warning, "out-of-scale", "", "its formula's %s of %g is far from its performance, which is %.6g: with a notional "+
			"write a level as a fraction or a percentage, and with units as an amount", levels[0].Name, levels[0].Level, figure)
	}
}
