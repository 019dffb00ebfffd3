package resolve

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
)

// layDays sets the times of the trade's fixings, of its daily watch and of its payments.
func (r *resolver) layDays(t book.Trade) error {
	c := &r.out.Contract
	var all []float64
	if r.product.HasFixings() && t.Barrier == nil || t.Fixings.Stated() {
		r.out.Schedule, all = r.lay(t, t.Fixings)
	}
	made, _ := slices.BinarySearch(all, 0)
	if made < len(all) {
		c.Fixings = all[made:]
	}
	if made > 0 && r.product.HasFixings() {
		c.Made = all[:made:made]
	}
	if t.WatchesDaily() {
		r.layWatches(t)
	}
	if err := limit.Fixings.Check(int64(max(len(all), len(c.Watches), len(c.Made)))); err != nil {
		return fmt.Errorf("fixings: %w", err)
	}
	if err := t.CheckLastPeriod(r.out.Schedule); err != nil {
		return err
	}
	if c.Autocall != nil {
		if err := c.Autocall.Check(len(all)); err != nil {
			return err
		}
		r.doubtFinalDay(t)
	}
	if err := r.layPayments(t); err != nil || c.Formula == nil {
		return err
	}
	return r.layFormula(t)
}

// doubtFinalDay warns of a maturity that looks like the day of payment of the last fixing, since the figure is read on it.
func (r *resolver) doubtFinalDay(t book.Trade) {
	const longestLagDays = 21
	days := r.out.Schedule
	if t.KnockIn == nil || len(days) == 0 {
		return
	}
	if last := days[len(days)-1]; last < r.maturity && r.maturity-last <= longestLagDays {
		r.report(market.Warning, "final-figure-at-maturity", "", "its redemption rests on the figure at maturity, %s, and not at the last fixing, %s: "+
			"if the maturity is only the day of payment, make %[2]s the maturity and add payment_dates or payment_lag", r.maturity, last)
	}
}

// lay returns a schedule's times, of which those past are below 0, and its days if the trade is dated.
// A schedule that is not stated has the maturity alone.
func (r *resolver) lay(t book.Trade, f book.Fixings) (days []market.Date, times []float64) {
	if !f.Stated() {
		f.Count = 1
	}
	if t.Dated() {
		days = f.Days(r.calendar, min(r.start, r.maturity), r.maturity)
		for _, d := range days {
			times = append(times, r.timeOf(d))
		}
		return days, times
	}
	for _, at := range f.Times(r.term) {
		times = append(times, r.timeAfter(at))
	}
	return nil, times
}

// timeAfter returns the time of a fixing that is so many years after the day of the spots.
func (r *resolver) timeAfter(years float64) float64 {
	if years-r.elapsed > book.SameTime {
		return min(years-r.elapsed, r.out.Contract.Maturity)
	}
	return r.latestPast()
}

// layWatches sets the closes that can touch a barrier. One that is watched continuously has only those that are past.
func (r *resolver) layWatches(t book.Trade) {
	c := &r.out.Contract
	var times []float64
	r.watched, times = r.lay(t, book.Fixings{Period: book.Daily})
	if !c.WatchedContinuously() {
		c.Watches = times
		return
	}
	onStart := func(p book.PastFixing) bool { return p.Date == r.start }
	if slices.ContainsFunc(t.PastFixings, onStart) && !slices.Contains(r.watched, r.start) { // a touch on its first day
		r.watched, times = slices.Insert(r.watched, 0, r.start), slices.Insert(times, 0, r.timeOf(r.start))
	}
	if r.start > r.today && (t.Notional == 0 || t.Initial != nil) {
		c.FirstWatch = r.timeTo(r.start)
	}
	if made, _ := slices.BinarySearch(times, 0); made > 0 {
		c.Made = times[:made]
	}
}

// layPayments sets the years by which each fixing's payment lags, and last the maturity's.
func (r *resolver) layPayments(t book.Trade) error {
	if t.PaymentLag == 0 && t.PaymentDates == nil {
		return nil
	}
	c := &r.out.Contract
	times := append(slices.Concat(c.Made, c.Fixings), c.Maturity)
	if r.matured() {
		times[len(times)-1] = r.latestPast()
	}
	if !t.Dated() {
		c.Lags = slices.Repeat([]float64{float64(t.PaymentLag) * book.Interval{Period: book.Daily}.Length()}, len(times))
		return nil
	}
	if stated := len(t.PaymentDates); t.PaysAtFixings() && stated > 0 && stated != len(times) && stated != len(times)-1 {
		return fmt.Errorf("payment_dates: there are %d for %d fixings: give one for each", stated, len(times)-1)
	}
	for i, time := range times {
		fixed := r.dayOf(time)
		paid := r.tradingDaysAfter(fixed, t.PaymentLag)
		if t.PaymentDates != nil {
			paid = t.PaymentDates[min(i, len(t.PaymentDates)-1)]
		}
		if paid < fixed {
			return fmt.Errorf("payment_dates: %s is before its fixing, which falls on %s: correct it", paid, fixed)
		}
		r.out.Payments = append(r.out.Payments, paid)
		c.Lags = append(c.Lags, r.lagTo(paid, time))
	}
	return nil
}

// lagTo returns the years from a time to a day of payment.
func (r *resolver) lagTo(paid market.Date, time float64) float64 {
	return max(cmp.Or(r.today.YearsTo(paid), -program.Moment)-time, 0)
}

func (r *resolver) tradingDaysAfter(d market.Date, days int) market.Date {
	for range days {
		d = r.calendar.Next(d)
	}
	return d
}
