package correlate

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

// series is one symbol's closes, screened. Step k runs from dates[k-1] to dates[k]; step 0 is unused.
type series struct {
	Series
	dates   []market.Date
	step    []float64 // log returns
	dropped []bool
	// level sums the usable steps and breaks counts the others, so the return between two
	// days is the difference of their levels, and is usable if their breaks are equal.
	level    []float64
	breaks   []int32
	moves    bool
	flagged  int
	findings []market.Finding
}

func newSeries(h market.History, date market.Date, treatment Flagged) *series {
	s := &series{Series: Series{Symbol: h.Symbol}}
	closes := closesTo(h.Closes, date)
	n := len(closes)
	s.dates, s.step, s.dropped = make([]market.Date, n), make([]float64, n), make([]bool, n)
	for k, c := range closes {
		s.dates[k] = c.Date
		if k > 0 {
			s.step[k], s.dropped[k] = logReturn(h, closes[k-1], c)
			s.moves = s.moves || s.step[k] != 0
		}
	}
	if !s.moves {
		return s
	}
	if n := s.countDropped(); n > 0 {
		s.report(market.Note, "mixed-closes", "%d returns were left out, since they run between an adjusted close and one as traded", n)
	}
	s.dropFlatRuns()
	s.screenJumps(h.Splits, date, treatment)
	s.accumulate()
	s.reportHoles()
	if s.Returns > 0 && date-s.Last > holeDays {
		s.report(market.Warning, "stale-history",
			"its last usable return is on %s, %d days before %s, so its correlations are that old: update its closes", s.Last, date-s.Last, date)
	}
	return s
}

// closesTo returns the priced closes up to date, oldest first. Of two on one day the later row stands.
func closesTo(closes []market.Close, date market.Date) []market.Close {
	out := slices.DeleteFunc(slices.Clone(closes), func(c market.Close) bool {
		return c.Date.IsZero() || c.Date > date || !priced(c.Adjusted) && !priced(c.Traded)
	})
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

func (s *series) countDropped() (n int) {
	for _, d := range s.dropped {
		if d {
			n++
		}
	}
	return n
}

// dropFlatRuns drops each long run of zero returns, and the return that ends it, which holds many days' news.
func (s *series) dropFlatRuns() {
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
		runs, days, from, to = runs+1, days+k-start, s.dates[start-1], s.dates[k-1]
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

func (s *series) accumulate() {
	s.level, s.breaks = make([]float64, len(s.dates)), make([]int32, len(s.dates))
	for k := 1; k < len(s.dates); k++ {
		s.level[k], s.breaks[k] = s.level[k-1], s.breaks[k-1]
		if s.dropped[k] {
			s.breaks[k]++
			s.Dropped++
			continue
		}
		s.level[k] += s.step[k]
		if s.Returns == 0 {
			s.First = s.dates[k-1]
		}
		s.Returns, s.Last = s.Returns+1, s.dates[k]
	}
}

func (s *series) reportHoles() {
	var holes int
	var from, to market.Date
	for k := 1; k < len(s.dates); k++ {
		if gap := s.dates[k] - s.dates[k-1]; gap > holeDays {
			holes++
			if gap >= to-from {
				from, to = s.dates[k-1], s.dates[k]
			}
		}
	}
	if holes > 0 {
		s.report(market.Note, "history-hole",
			"it has no close between %s and %s (holes of over a week: %d); a return across a hole is scaled to one day", from, to, holes)
	}
}

// unusable returns a finding's code and cause if s can be correlated with nothing.
func (s *series) unusable(o Options) (code, cause string) {
	switch {
	case len(s.dates) == 0:
		return "no-history", "it has no closes on or before the date: supply its history, or state the matrix"
	case !s.moves && len(s.dates) > 2:
		return "flat-prices", fmt.Sprintf(
			"its price never moves from %s to %s, as if halted or back-filled, so it has no correlation: correct its closes, or state the matrix",
			s.dates[0], s.dates[len(s.dates)-1])
	case s.flagged > 0 && o.Flagged == Fail:
		return "flagged-returns", "its closes hold a likely split or change of unit: correct them, list the split, or set correlate.flagged to drop"
	case s.Returns < o.MinOverlap:
		return "short-history", fmt.Sprintf(
			"it has %d usable daily returns and needs %d: supply more closes, lower correlate.min_overlap, or state the matrix", s.Returns, o.MinOverlap)
	}
	return "", ""
}

func (s *series) report(severity market.Severity, code, format string, args ...any) {
	s.findings = append(s.findings, finding(severity, code, s.Symbol, format, args...))
}
