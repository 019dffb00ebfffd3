package returns

import (
	"math"

	"github.com/pannier-go/pannier/market"
)

// TradingDays is the length of a year, on which vols and decays are stated.
const TradingDays = 252

// The lengths of other steps, in trading days.
const (
	monthLength   = TradingDays / 12.0
	weekLength    = TradingDays / 52.0
	weekdayLength = weekLength / 5
	dayLength     = TradingDays / 365.0
)

// wholeWeeks returns the nearest number of weeks to a gap, and whether a holiday explains the difference.
func wholeWeeks(gap market.Date) (int, bool) {
	weeks := max(1, (int(gap)+3)/7)
	return weeks, math.Abs(float64(int(gap)-7*weeks)) <= 1
}

// wholeMonths returns the nearest number of months to a gap, and whether their lengths and a long weekend explain the difference.
func wholeMonths(gap market.Date) (int, bool) {
	const month, slack = 365.25 / 12, 4
	months := max(1, math.Round(float64(gap)/month))
	return int(months), math.Abs(float64(gap)-month*months) <= slack
}

func wholePeriods(gap market.Date) bool {
	weeks, weekly := wholeWeeks(gap)
	_, monthly := wholeMonths(gap)
	return weekly && weeks <= 13 || monthly
}

// lengths returns each step's length in trading days, or 0 where the closes are one for each
// trading day, holidays and holes aside. It returns nil if that is so throughout.
func lengths(dates []market.Date) []float64 {
	var days []float64
	set := func(k int, length float64) {
		if days == nil {
			days = make([]float64, len(dates))
		}
		days[k] = length
	}
	markDense(dates, set)
	for k, sparse := range sparseSteps(dates) {
		if sparse {
			set(k, sparseLength(dates, k))
		}
	}
	return days
}

// markDense sets the lengths of the steps around which there is trading on six or seven days a week.
func markDense(dates []market.Date, set func(k int, length float64)) {
	// Three weeks hold 15 weekdays, and now and then a special session.
	const window, leastRows = 21, 17
	if len(dates) == 0 || dates[len(dates)-1]-dates[0] < window-1 {
		return
	}
	from, to := 0, 0
	for k := 1; k < len(dates); k++ {
		start := max(dates[0], min(dates[k]-window/2, dates[len(dates)-1]-window+1))
		for dates[from] < start {
			from++
		}
		for to < len(dates) && dates[to] < start+window {
			to++
		}
		if rows := to - from; rows >= leastRows {
			set(k, dayLength*window/float64(rows))
		}
	}
}

// sparseSteps marks the steps that skip weekdays by habit, and not for a holiday or a hole.
func sparseSteps(dates []market.Date) []bool {
	const (
		// Two steps in a row of so many weekdays are weeks. No exchange's holidays fall so.
		shortWeek = 4
		// Where so many of a window of steps skip a weekday, there are closes on two or three days a week.
		window, leastSkips = 12, 7
	)
	n := len(dates)
	spans, sparse := make([]int, n+1), make([]bool, n)
	for k := 1; k < n; k++ {
		spans[k] = weekdays(dates[k-1], dates[k])
	}
	skips := 0
	for k := 1; k < n; k++ {
		sparse[k] = spans[k] >= shortWeek && max(spans[k-1], spans[k+1]) >= shortWeek
		if spans[k] > 1 {
			skips++
		}
		if k > window && spans[k-window] > 1 {
			skips--
		}
		for j := k; skips >= leastSkips && j > max(0, k-window); j-- {
			sparse[j] = spans[j] > 1
		}
	}
	// A broken period may start or end a stretch.
	habit := append([]bool(nil), sparse...)
	for k := 1; k < n; k++ {
		sparse[k] = spans[k] > 1 && (habit[k-1] || habit[k] || k+1 < n && habit[k+1])
	}
	return sparse
}

// sparseLength returns the length of step k, on a year of 12 months or 52 weeks.
func sparseLength(dates []market.Date, k int) float64 {
	gap := dates[k] - dates[k-1]
	weeks, weekly := wholeWeeks(gap)
	months, monthly := wholeMonths(gap)
	fourWeekly := gap == 4*7 && (k > 1 && dates[k-1]-dates[k-2] == gap || k+1 < len(dates) && dates[k+1]-dates[k] == gap)
	switch {
	case monthly && !fourWeekly:
		return float64(months) * monthLength
	case weekly:
		return float64(weeks) * weekLength
	}
	return float64(weekdays(dates[k-1], dates[k])) * weekdayLength
}

// Sparse reports whether step k is one of closes that are less than daily, such as weekly ones.
func (s *Series) Sparse(k int) bool { return s.Days != nil && s.Days[k] > 1 }

// Irregular reports whether some of the closes are less than daily.
func (s *Series) Irregular() bool {
	for k := range s.Days {
		if s.Sparse(k) {
			return true
		}
	}
	return false
}

// Patience returns how many days old the last close may be before the history is out of date: a week, and one step if it is sparse.
func (s *Series) Patience() int {
	k := len(s.Dates) - 1
	if k < 1 || !s.Sparse(k) {
		return holeDays
	}
	return holeDays + int(min(s.Dates[k]-s.Dates[k-1], s.Dates[k-1]-s.Dates[max(k-2, 0)]))
}

// Decay returns what an exponential weight falls by over a step of so many trading days, and the sum
// of those days' weights, the latest being 1. A return then counts as that many days of its mean variance.
func Decay(lambda, days float64) (fall, weight float64) {
	if lambda == 1 || days == 1 {
		return lambda, days
	}
	fall = math.Pow(lambda, days)
	return fall, (1 - fall) / (1 - lambda)
}

// reportSpacing says which of the closes are not one for each trading day.
func (s *Series) reportSpacing() {
	for _, sparse := range []bool{true, false} {
		var steps, days int
		var from, to market.Date
		for k, length := range s.Days {
			if length == 0 || s.Sparse(k) != sparse {
				continue
			}
			if steps == 0 {
				from = s.Dates[k-1]
			}
			steps, days, to = steps+1, days+int(s.Dates[k]-s.Dates[k-1]), s.Dates[k]
		}
		switch {
		case steps == 0:
		case sparse:
			s.report(market.Note, "sparse-closes", "its closes from %s to %s are about %.0f days apart, and not daily: "+
				"each return counts for the time that it spans", from, to, float64(days)/float64(steps))
		default:
			s.report(market.Note, "weekend-closes", "it trades at weekends too from %s to %s, so its year has %.0f returns, and not %d",
				from, to, 365*float64(steps)/float64(days), TradingDays)
		}
	}
}
