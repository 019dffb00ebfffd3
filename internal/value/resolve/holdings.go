package resolve

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// holdings resolves every product that pays on units held.
func (r *resolver) holdings(t book.Trade) error {
	c := &r.out.Contract
	c.Geometric, c.Knock = t.Average == book.Geometric, t.Barrier
	c.Holdings = make([]price.Holding, len(r.series))
	for i, s := range r.series {
		c.Holdings[i] = price.Holding{Symbol: s.symbol, Units: r.unitsToday(t, s)}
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
	if err := r.fixPast(f, past); err != nil || r.out.Ended() {
		return err
	}
	if r.matured() {
		return r.expire(f)
	}
	if err := needModel(r.series); err != nil {
		return err
	}
	values := make([]float64, len(r.series))
	for i, s := range r.series {
		values[i] = c.Holdings[i].Units * s.now
	}
	r.out.Underlying = combine(c.Product, values)
	return nil
}

// layFixings sets the schedule and the times still to come, and returns the days already passed.
func (r *resolver) layFixings(t book.Trade) (past []market.Date) {
	c := &r.out.Contract
	if !book.HasFixings(t.Product) {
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

// fixPast makes the fixings of the given days. Those after a barrier is touched no longer matter, and are not made.
func (r *resolver) fixPast(f *fixer, days []market.Date) error {
	c := &r.out.Contract
	var missing []string
	var cause error
	for _, d := range days {
		x, err := f.fix(d)
		if err != nil {
			if missing = append(missing, d.String()); cause == nil {
				cause = err
			}
			continue
		}
		if c.Geometric && x <= 0 {
			return fmt.Errorf("the fixing of %s is %g, which has no geometric average: correct it in past_fixings", d, x)
		}
		c.Past, r.out.Underlying = append(c.Past, x), x
		if c.Knock == nil || !touches(*c.Knock, x) {
			continue
		}
		if r.out.State = KnockedIn; c.Knock.Type == price.DownAndOut || c.Knock.Type == price.UpAndOut {
			r.end(KnockedOut, d, 0)
		}
		break
	}
	if cause != nil {
		return fmt.Errorf("no fixing for %s: %w: add the closes as traded, or state the value in past_fixings", someOf(missing), cause)
	}
	return nil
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

func touches(k price.Knock, x float64) bool {
	// A sum that is the level on paper may miss it by rounding.
	slack := 1e-12 * math.Abs(k.Level)
	if k.Type == price.DownAndIn || k.Type == price.DownAndOut {
		return x <= k.Level+slack
	}
	return x >= k.Level-slack
}

// expire works out what a trade paid at maturity.
func (r *resolver) expire(f *fixer) error {
	c := r.out.Contract
	var figure float64
	switch {
	case c.Product == price.Asian:
		figure = average(c.Past, c.Geometric)
	case c.Product == price.Lookback && c.Option == market.Call:
		figure = slices.Max(c.Past)
	case c.Product == price.Lookback:
		figure = slices.Min(c.Past)
	case c.Knock != nil && r.out.State != KnockedIn && (c.Knock.Type == price.DownAndIn || c.Knock.Type == price.UpAndIn):
		figure = c.Strike // never knocked in, so it pays nothing
	default:
		var err error
		if figure, err = f.fix(r.maturity); err != nil {
			return fmt.Errorf("it expired on %s and what it paid is unknown: %w: add the closes as traded, or state the final value in past_fixings", r.maturity, err)
		}
		r.out.Underlying = figure
	}
	r.end(Expired, r.maturity, payoff(c.Option, c.Strike, figure))
	return nil
}

func average(values []float64, geometric bool) float64 {
	var sum float64
	for _, x := range values {
		if geometric {
			x = math.Log(x)
		}
		sum += x
	}
	if geometric {
		return math.Exp(sum / float64(len(values)))
	}
	return sum / float64(len(values))
}

// combine returns the figure that a product follows, from the value of each holding.
func combine(p price.Product, values []float64) float64 {
	switch p {
	case price.BestOf:
		return slices.Max(values)
	case price.WorstOf:
		return slices.Min(values)
	}
	var sum float64
	for _, x := range values {
		sum += x
	}
	return sum
}
