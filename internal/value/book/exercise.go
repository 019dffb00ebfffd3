package book

import (
	"cmp"
	"slices"

	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/market"
)

// exercise checks the terms of early exercise.
func (c checker) exercise(t Trade) {
	if !t.Definition().Takes("exercise") {
		return
	}
	switch hasFixings := c.node.Get("fixings") != nil; {
	case t.Exercise == product.Bermudan && !hasFixings:
		c.fault("exercise", "a Bermudan option needs fixings, which are the days on which it may be exercised: add them")
	case t.Exercise != product.Bermudan && hasFixings:
		c.fault("fixings", "it does not apply to the product %s, unless its exercise is bermudan: remove it, or change the product", t.Product)
	case t.Exercise != "" && (t.PaymentLag != 0 || t.PaymentDates != nil):
		c.fault("exercise", "an option that is exercised early is paid on that day: remove payment_lag and payment_dates")
	}
}

// exercised checks the day of an exercise against terms that are sound.
func (c checker) exercised(t Trade, in setting) {
	day, start, maturity := t.Exercised, cmp.Or(t.Start, in.date), t.Maturity.Date
	if maturity.IsZero() {
		maturity = DayAfter(in.date, t.Maturity.Years)
	}
	switch {
	case day.IsZero():
	case t.Exercise == "":
		c.fault("exercised", "a European option pays at its maturity: remove it, or add exercise: american or bermudan")
	case day > maturity:
		c.fault("exercised", "%s is after the maturity, %s: correct one of them", day, maturity)
	case day < t.Start:
		c.fault("exercised", "%s is before the start, %s: correct one of them", day, t.Start)
	case slices.ContainsFunc(t.PastFixings, func(p PastFixing) bool { return p.Date > day }):
		c.fault("past_fixings", "the option ended with its exercise, on %s: give the entry that date, or remove it", day)
	case t.Exercise == product.Bermudan:
		c.exerciseDay(t, start, maturity)
	}
}

// exerciseDay refuses a day that no calendar's holidays would make one of a Bermudan option's. The run's own calendar is tried later.
func (c checker) exerciseDay(t Trade, start, maturity market.Date) {
	cal, err := calendar.New(calendar.Defaults())
	if err != nil {
		return
	}
	if nearest := t.NearestExerciseDay(cal, start, maturity); daysApart(nearest, t.Exercised) > GapDays {
		c.fault("exercised", "%s is not one of its days of exercise; the nearest is %s: correct it", t.Exercised, nearest)
	}
}

func daysApart(a, b market.Date) int { return int(max(a-b, b-a)) }

// NearestExerciseDay returns the day of a Bermudan option's that is nearest to Exercised.
func (t Trade) NearestExerciseDay(cal *calendar.Calendar, start, maturity market.Date) market.Date {
	days := append(t.Fixings.Days(cal, min(start, maturity), maturity), maturity)
	return slices.MinFunc(days, func(a, b market.Date) int { return cmp.Compare(daysApart(a, t.Exercised), daysApart(b, t.Exercised)) })
}

// IsExercised reports whether t has been exercised by the close of date.
func (t Trade) IsExercised(date market.Date) bool {
	return !t.Exercised.IsZero() && t.Exercised <= date
}

// UpToExercise returns t as an option that matures on the day of its exercise.
func (t Trade) UpToExercise() Trade {
	// A listed day tells since when the units were held.
	made, _ := slices.BinarySearch(t.Fixings.Dates, t.Exercised+1)
	t.Maturity, t.Fixings = Term{Date: t.Exercised}, Fixings{Dates: t.Fixings.Dates[:made]}
	return t
}
