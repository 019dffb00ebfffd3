package book

import (
	"math"

	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/market"
)

const (
	// DaysPerYear turns days into years, as ACT/365 does.
	DaysPerYear = 365
	// SameTime is the gap, in years, below which two times are one: 100 steps of 0.1 end at 10.
	SameTime = 1e-9
	// farYears is past any maturity, and short of overflow.
	farYears = 1000
)

// DayAfter returns the day by which so many years have passed since another.
func DayAfter(from market.Date, years float64) market.Date {
	return from.AddDays(int(math.Ceil((years - SameTime) * DaysPerYear)))
}

// Length returns the interval's length where there are no dates to count on.
func (i Interval) Length() float64 {
	switch i.Period {
	case Daily:
		return 1.0 / 252
	case Weekly:
		return 1.0 / 52
	case Monthly:
		return 1.0 / 12
	case Quarterly:
		return 0.25
	case Semiannually:
		return 0.5
	case Annually:
		return 1
	case Never:
		return farYears
	}
	return i.Years
}

// nth returns the day k intervals after start, before any move to a trading day.
// Years that make whole months count in months, so that 0.25 is quarterly.
func (i Interval) nth(start market.Date, k int) market.Date {
	years := min(i.Length(), farYears)
	switch months := math.Round(12 * years); {
	case i.Period == Daily:
		return start.AddDays(k)
	case i.Period == Weekly:
		return start.AddDays(7 * k)
	case months > 0 && math.Abs(12*years-months) < 1e-2:
		return start.AddMonths(k * int(months))
	}
	return start.AddDays(int(math.Round(float64(k) * max(years*DaysPerYear, 1))))
}

// Days returns the trading days after start and before end on which the interval falls, each once.
func (i Interval) Days(cal *calendar.Calendar, start, end market.Date) []market.Date {
	var out []market.Date
	for k, last := 1, start; ; k++ {
		d := cal.OnOrAfter(i.nth(start, k))
		if d >= end {
			return out
		}
		if d > last {
			out, last = append(out, d), d
		}
	}
}

// Times returns first, and each interval after it, while they are before end.
func (i Interval) Times(first, end float64) []float64 {
	var out []float64
	for k := 0; ; k++ {
		t := first + float64(float64(k)*i.Length())
		if t > end-SameTime {
			return out
		}
		out = append(out, t)
	}
}

// Dated reports whether t's schedule runs on the calendar. Otherwise it is in years from the valuation date.
func (t Trade) Dated() bool {
	named := t.Fixings.Period != "" || t.Rebalance.Period != "" || t.WatchesDaily() || t.PaymentLag > 0 || t.schedulesPeriod()
	return !t.Start.IsZero() || len(t.Fixings.Dates)+len(t.PaymentDates)+len(t.scheduleDates()) > 0 || named && t.NamesDate() && t.NextRebalance == nil
}

// Days returns the fixing days, rising. A count or a list may put two on one day, and both count.
func (f Fixings) Days(cal *calendar.Calendar, start, maturity market.Date) []market.Date {
	if f.Period != "" {
		out := Interval{Period: f.Period}.Days(cal, start, maturity)
		if n := len(out); f.Period == Daily && n > 0 && !cal.IsTradingDay(maturity) {
			return out // the last close is fixed already
		}
		return append(out, maturity)
	}
	out := make([]market.Date, 0, f.Count+len(f.Dates))
	for i := 1; i <= f.Count; i++ {
		out = append(out, start.AddDays(int(math.Ceil(float64(i)*float64(maturity-start)/float64(f.Count)-0.5))))
	}
	out = append(out, f.Dates...)
	for i, d := range out {
		out[i] = min(cal.OnOrAfter(d), maturity)
	}
	return out
}

// Times returns the times of a count or a period of fixings over a term of years.
func (f Fixings) Times(term float64) []float64 {
	if f.Period != "" {
		every := Interval{Period: f.Period}
		return append(every.Times(every.Length(), term), term)
	}
	out := make([]float64, f.Count)
	for i := range out {
		out[i] = term * (float64(i+1) / float64(f.Count))
	}
	return out
}
