package resolve

import (
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
)

// Exercised is the state of an option that the book says was exercised.
const Exercised State = "exercised"

// exercisable resolves an option that may be exercised early. A scenario that lets time pass does not
// foresee a recorded exercise, as it does not foresee a close.
func (r *resolver) exercisable(t book.Trade) error {
	if err := r.checkExerciseDay(t); err != nil {
		return err
	}
	if t.IsExercised(r.spotDate) {
		return r.exercised(t)
	}
	if !t.Exercised.IsZero() {
		t.PastFixings = nil
		r.report(market.Note, "exercise-not-yet-made", "", "it is exercised on %s, after the valuation date, and so is still in force", t.Exercised)
	}
	if err := r.holdings(t); err != nil || r.matured() {
		return err
	}
	c := &r.out.Contract
	if c.Exercise == product.American && r.start > r.today && c.Start <= 0 {
		c.FirstExercise = r.timeTo(r.start)
	}
	if slices.Contains(r.out.Schedule, r.today) { // the holder may still take today's close
		c.Fixings = slices.Insert(c.Fixings, 0, 0)
	}
	return nil
}

// checkExerciseDay refuses a Bermudan exercise on a day that the run's calendar does not give.
func (r *resolver) checkExerciseDay(t book.Trade) error {
	if t.Exercised.IsZero() || t.Exercise != product.Bermudan {
		return nil
	}
	if nearest := t.NearestExerciseDay(r.calendar, r.start, r.maturity); nearest != t.Exercised {
		return fmt.Errorf("exercised: %s is not one of its days of exercise; the nearest is %s: correct it", t.Exercised, nearest)
	}
	return nil
}

// exercised settles the option as one that matured on the day of its exercise.
func (r *resolver) exercised(t book.Trade) error {
	r.maturity, r.out.Contract.Maturity, r.out.Contract.Exercise, r.out.State = t.Exercised, 0, "", Exercised
	if err := r.holdings(t.UpToExercise()); err != nil {
		return err
	}
	r.out.State = Exercised
	if r.out.CashPaid() == 0 {
		r.report(market.Warning, "exercised-out-of-the-money", "",
			"it was exercised on %s, when its figure was %.8g and its strike %.8g, so it paid nothing: "+
				"check the day, or state the prices of the exercise in past_fixings", t.Exercised, r.out.Underlying, r.out.Contract.Strike)
	}
	return nil
}

// ending says, for a message, how a trade comes to its last day.
func (r *resolver) ending() string {
	if r.out.State == Exercised {
		return "was exercised"
	}
	return "expired"
}
