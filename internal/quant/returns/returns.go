// Package returns turns a history of closes into log returns that can be
// trusted, with a finding for each one that was corrected, doubted or dropped.
package returns

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/market"
)

const (
	// holeDays is the most calendar days between closes that holidays commonly explain.
	holeDays = 7
	// flatReturns is the shortest run of zero returns that is taken for a halt or a back-fill.
	flatReturns = 5
)

// Series is one symbol's screened returns. Step k runs from Dates[k-1] to Dates[k].
type Series struct {
	Symbol string
	Dates  []market.Date
	// Days holds each step's length in trading days, or 0 where the closes are daily. It is nil if they all are.
	Days []float64
	// Level sums the usable steps and Breaks counts the others, so the return between two
	// days is the difference of their levels, and is usable if their breaks are equal.
	Level  []float64
	Breaks []int32
	// First and Last are the days on which the first usable step starts and the last ends.
	First, Last market.Date
	// Usable and Dropped count the steps; Flagged, those that look like a split or a change of unit.
	Usable, Dropped, Flagged int
	// Moves is false if the price never changes. No step is then usable, and the caller must say so.
	Moves    bool
	Findings []market.Finding

	stage   string
	step    []float64
	dropped []bool
}

// Screen returns the log returns of h up to and including date, with findings in the name of
// stage, after [Mend]. It prefers adjusted closes, and otherwise corrects closes as traded for the splits and
// dividends listed. Flagged returns are dropped unless keep is set.
func Screen(h market.History, date market.Date, stage string, keep bool) *Series {
	h, findings := Mend(h, date, stage, nil)
	s := Steps(h, date)
	s.stage, s.Findings = stage, findings
	if !s.Moves {
		return s
	}
	if n := s.countDropped(); n > 0 {
		s.report(market.Note, "mixed-closes", "%d returns were left out, since they run between an adjusted close and one as traded", n)
	}
	s.dropFlatRuns()
	s.screenJumps(h.Splits, date, keep)
	s.finish(date)
	return s
}

// finish sums the screened steps, and reports on their dates.
func (s *Series) finish(date market.Date) {
	s.accumulate()
	s.reportSpacing()
	s.reportHoles()
	if s.Usable > 0 && int(date-s.Last) > s.Patience() {
		s.report(market.Warning, "stale-history",
			"its last usable return is on %s, %d days before %s, so what is estimated from it is that old: update its closes", s.Last, date-s.Last, date)
	}
}

// Daily returns the usable returns, oldest first, each scaled to one trading day, and the trading days that each counts for.
func (s *Series) Daily() (daily, days []float64) {
	for k := 1; s.Moves && k < len(s.Dates); k++ {
		switch {
		case s.dropped[k]:
		case s.Days != nil && s.Days[k] > 0:
			daily, days = append(daily, s.step[k]/math.Sqrt(s.Days[k])), append(days, s.Days[k])
		default:
			daily, days = append(daily, s.step[k]*Scale(s.Dates[k-1], s.Dates[k])), append(days, 1)
		}
	}
	return daily, days
}

// Scale returns the factor that gives a return across a hole the size of one day's. It is 1 where there is no hole.
func Scale(from, to market.Date) float64 {
	if to-from <= holeDays {
		return 1
	}
	return 1 / math.Sqrt(float64(to-from)*5/7)
}

// closesTo returns the priced closes up to date, oldest first. Of two on one day the later row stands.
func closesTo(closes []market.Close, date market.Date) []market.Close {
	out := slices.DeleteFunc(slices.Clone(closes), func(c market.Close) bool {
		return c.Date.IsZero() || c.Date > date || !priced(c.Adjusted) && !priced(c.Traded)
	})
	ordered := true
	for k := 1; k < len(out) && ordered; k++ {
		ordered = out[k-1].Date < out[k].Date
	}
	if ordered {
		return out
	}
	slices.SortStableFunc(out, func(a, b market.Close) int { return cmp.Compare(a.Date, b.Date) })
	slices.Reverse(out)
	out = slices.CompactFunc(out, func(a, b market.Close) bool { return a.Date == b.Date })
	slices.Reverse(out)
	return out
}

func priced(x float64) bool { return x > 0 && !math.IsInf(x, 1) }

// logReturn returns the total return between two closes, unless they share no kind of price.
func logReturn(h market.History, from, to market.Close) (r float64, missing bool) {
	var growth float64
	switch {
	case priced(from.Adjusted) && priced(to.Adjusted):
		growth = to.Adjusted / from.Adjusted
	case priced(from.Traded) && priced(to.Traded):
		value := to.Traded
		for _, d := range h.Dividends {
			if from.Date < d.Date && d.Date <= to.Date && priced(d.Amount) {
				value += d.Amount
			}
		}
		for _, s := range h.Splits {
			if from.Date < s.Date && s.Date <= to.Date && priced(s.Ratio) {
				value *= s.Ratio
			}
		}
		growth = value / from.Traded
	}
	if !priced(growth) {
		return 0, true
	}
	return math.Log(growth), false
}

func (s *Series) countDropped() (n int) {
	for _, d := range s.dropped {
		if d {
			n++
		}
	}
	return n
}

// dropFlatRuns drops each long run of zero returns, and the return that ends it, which holds many days' news.
func (s *Series) dropFlatRuns() {
	var runs, days int
	var from, to market.Date
	for k := 1; k < len(s.step); k++ {
		start := k
		for k < len(s.step) && s.step[k] == 0 && !s.dropped[k] {
			k++
		}
		if k-start < flatReturns {
			continue
		}
		for i := start; i <= min(k, len(s.step)-1); i++ {
			s.dropped[i] = true
		}
		runs, days, from, to = runs+1, days+k-start, s.Dates[start-1], s.Dates[k-1]
	}
	if runs == 0 {
		return
	}
	when := fmt.Sprintf("from %s to %s", from, to)
	if runs > 1 {
		when = fmt.Sprintf("in %d spells, the last %s", runs, when)
	}
	s.report(market.Warning, "flat-prices", "its price never moves %s, as if halted or back-filled: those %d days were left out", when, days)
}

func (s *Series) accumulate() {
	s.Level, s.Breaks = make([]float64, len(s.Dates)), make([]int32, len(s.Dates))
	for k := 1; k < len(s.Dates); k++ {
		s.Level[k], s.Breaks[k] = s.Level[k-1], s.Breaks[k-1]
		if s.dropped[k] {
			s.Breaks[k]++
			s.Dropped++
			continue
		}
		s.Level[k] += s.step[k]
		if s.Usable == 0 {
			s.First = s.Dates[k-1]
		}
		s.Usable, s.Last = s.Usable+1, s.Dates[k]
	}
}

func (s *Series) reportHoles() {
	var holes int
	var from, to market.Date
	for k := 1; k < len(s.Dates); k++ {
		if gap := s.Dates[k] - s.Dates[k-1]; gap > holeDays && !s.Sparse(k) {
			holes++
			if gap >= to-from {
				from, to = s.Dates[k-1], s.Dates[k]
			}
		}
	}
	if holes > 0 {
		s.report(market.Note, "history-hole",
			"it has no close between %s and %s (holes of over a week: %d); a return across a hole is scaled to one day", from, to, holes)
	}
}

func (s *Series) report(severity market.Severity, code, format string, args ...any) {
	s.Findings = append(s.Findings, market.Finding{
		Stage: s.stage, Severity: severity, Code: code, Symbol: s.Symbol, Message: fmt.Sprintf(format, args...),
	})
}
