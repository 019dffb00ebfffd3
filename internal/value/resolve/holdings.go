package resolve

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
)

// holdings resolves every product that pays on units held.
func (r *resolver) holdings(t book.Trade) error {
	if err := r.checkSuspects(t); err != nil {
		return err
	}
	c := &r.out.Contract
	for i, s := range r.series {
		c.Holdings[i].Units = r.unitsToday(t, s)
	}
	past := r.layFixings(t)
	if err := limit.Fixings.Check(int64(len(past) + len(c.Fixings))); err != nil {
		return fmt.Errorf("fixings: %w", err)
	}
	f, err := r.newFixer(t)
	if err != nil {
		return err
	}
	defer f.reportDoubts()
	if err := r.settle(f, past); err != nil || r.out.Ended() {
		return err
	}
	if err := needModel(r.series); err != nil {
		return err
	}
	values := make([]float64, len(r.series))
	for i, s := range r.series {
		values[i] = c.Holdings[i].Units * s.now
	}
	r.out.Underlying = r.product.Performance.Of(values)
	return nil
}

// layFixings sets the schedule and the times still to come, and returns the days already passed.
func (r *resolver) layFixings(t book.Trade) (past []market.Date) {
	c := &r.out.Contract
	if !r.product.HasFixings() {
		return nil
	}
	if !t.Dated() {
		for _, at := range t.Fixings.Times(r.term) {
			if at-r.elapsed > book.SameTime {
				c.Fixings = append(c.Fixings, min(at-r.elapsed, c.Maturity))
			} else {
				past = append(past, min(r.today, r.maturity))
			}
		}
		return past
	}
	r.out.Schedule = t.Fixings.Days(r.calendar, r.start, r.maturity)
	made, _ := slices.BinarySearch(r.out.Schedule, r.today+1)
	for _, d := range r.out.Schedule[made:] {
		c.Fixings = append(c.Fixings, r.timeTo(d))
	}
	return r.out.Schedule[:made]
}

// someOf lists the first few of many days for a message.
func someOf(days []string) string {
	const most = 6
	text := strings.Join(days[:min(most, len(days))], ", ")
	if len(days) > most {
		text += fmt.Sprintf(" and %d more days", len(days)-most)
	}
	return text
}
