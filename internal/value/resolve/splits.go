package resolve

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
)

// split is a share split that has happened.
type split struct {
	market.Split
	stated bool // in the settings, and not only in the history
}

type splits []split

// sameSplitDays is how far apart two dates of one split may be, as a notice gives several.
const sameSplitDays = 7

// splitsOf joins the history's splits with the settings', whose ratio wins where both name one.
func (m Market) splitsOf(symbol string) splits {
	var out splits
	for _, s := range m.Histories[symbol].Splits {
		out = append(out, split{Split: s})
	}
	for _, s := range m.Splits {
		if s.Symbol != symbol {
			continue
		}
		i := slices.IndexFunc(out, func(o split) bool { return !o.stated && max(o.Date-s.Date, s.Date-o.Date) <= sameSplitDays })
		if i < 0 {
			out = append(out, split{s, true})
		} else {
			out[i].Ratio, out[i].stated = s.Ratio, true
		}
	}
	slices.SortStableFunc(out, func(a, b split) int { return cmp.Compare(a.Date, b.Date) })
	return slices.DeleteFunc(out, func(s split) bool { return s.Date > m.spotDate() || !(s.Ratio > 0) || s.Ratio == 1 })
}

// ratio returns the shares that one held on day from has become by day to.
func (all splits) ratio(from, to market.Date) float64 {
	ratio := 1.0
	for _, s := range all {
		if from < s.Date && s.Date <= to {
			ratio *= s.Ratio
		}
	}
	return ratio
}

// showsIn reports whether a step from the price before to the price after holds
// the split's jump. Known is false where an ordinary day's move could hide it.
func (s split) showsIn(before, after float64) (shows, known bool) {
	const clearJump = 0.3 // in log price
	jump := -math.Log(s.Ratio)
	if before <= 0 || after <= 0 || math.Abs(jump) < clearJump {
		return false, false
	}
	step := math.Log(after / before)
	return math.Abs(step-jump) < math.Abs(step), true
}

// heldSince returns the earliest day that is known of a trade. Its units were held by then.
func (r *resolver) heldSince(t book.Trade) market.Date {
	held := r.spotDate
	days := []market.Date{t.Start, t.Maturity.Date, r.Seen.booked(t)}
	for _, d := range append(days, t.Fixings.Dates[:min(1, len(t.Fixings.Dates))]...) {
		held = min(held, cmp.Or(d, held))
	}
	return held
}

// checkSuspects refuses a trade that was in force across a suspected split.
func (r *resolver) checkSuspects(t book.Trade) error {
	for _, s := range r.series {
		for _, suspect := range s.caveats.Suspects {
			// Restated closes are wrong for the days before, too.
			inForce := suspect.Date <= r.maturity || !suspect.InCloses
			if inForce && (t.Start.IsZero() && r.Seen.booked(t).IsZero() || r.heldSince(t) < suspect.Date) {
				return fmt.Errorf("%s: %s", s.symbol, suspect.Cause)
			}
		}
	}
	return nil
}

// unitsToday restates units of one symbol for the splits since they were held.
func (r *resolver) unitsToday(t book.Trade, s *series, units float64) float64 {
	const recentDays = 90
	if len(s.splits) == 0 {
		return units
	}
	held := r.heldSince(t)
	for _, sp := range s.splits {
		switch {
		case sp.Date > held:
			units *= sp.Ratio
			r.report(market.Note, "split", s.symbol, "its units were multiplied by %g for the split of %s", sp.Ratio, sp.Date)
		case !t.Start.IsZero():
		case sp.stated:
			units *= sp.Ratio
			r.report(market.Warning, "split-assumed", s.symbol,
				"its units were multiplied by %g for the split of %s in the settings; give the trade a start to say when they were held", sp.Ratio, sp.Date)
		case r.spotDate-sp.Date <= recentDays:
			r.report(market.Warning, "split-not-applied", s.symbol,
				"its units were taken to be from after the %g-for-1 split of %s; give the trade a start to say when they were held", sp.Ratio, sp.Date)
		}
	}
	return units
}
