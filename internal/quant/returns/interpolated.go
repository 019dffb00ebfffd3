package returns

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/market"
)

// dropInterpolated removes the rows that lie on straight lines between weekly or monthly closes.
func (m *mender) dropInterpolated() {
	end := len(m.closes) - 1
	derived := make([]bool, end+1)
	corner := 0
	for k := 1; k < end; k++ {
		derived[k] = m.onLine(k)
		if !derived[k] {
			corner = k
		}
	}
	// The last row has no later neighbour. Part of the way through a period, it leans on a close after the date.
	derived[end] = end > 0 && (m.repeats(end) || derived[end-1] && !wholePeriods(m.closes[end].Date-m.closes[corner].Date))
	filled := m.periodicFill(derived, straightTicks)
	m.keepStraightCorners(filled)
	if n, first, last := m.remove(filled); n > 0 {
		m.report(market.Warning, "interpolated-closes",
			"%d rows from %s to %s lie on straight lines between weekly or monthly closes, so they were interpolated: "+
				"they were removed, and serve as no fixing; supply daily closes if there are any", n, first, last)
	}
}

// keepStraightCorners unmarks the true closes at which the line happens not to bend. They are where the usual period ends.
func (m *mender) keepStraightCorners(filled []bool) {
	var lines [][2]int
	var gaps []market.Date
	for from, k := -1, 0; k < len(filled); k++ {
		if filled[k] {
			continue
		}
		if from >= 0 && k > from+1 {
			lines, gaps = append(lines, [2]int{from, k}), append(gaps, m.closes[k].Date-m.closes[from].Date)
		}
		from = k
	}
	if len(gaps) == 0 {
		return
	}
	slices.Sort(gaps)
	usual := gaps[len(gaps)/4]
	weeks, _ := wholeWeeks(usual)
	months, monthly := wholeMonths(usual)
	for _, line := range lines {
		from, to := m.closes[line[0]].Date, m.closes[line[1]].Date
		for n := 1; from+market.Date(n)*usual+usual/2 < to; n++ {
			// A holiday may have brought either end forward.
			day := from.AddDays(7*weeks*n + max(0, sinceMonday(to)-sinceMonday(from)))
			switch {
			case monthly && firstOfMonth(from+shortestWeek) > from:
				day = firstOfMonth(from).AddMonths(months*n+1) - 1
			case monthly:
				day = from.AddMonths(months * n)
			}
			for day > from && !m.open(day) {
				day--
			}
			after, _ := slices.BinarySearchFunc(m.closes, day+1, func(c market.Close, d market.Date) int { return int(c.Date - d) })
			filled[min(max(after-1, line[0]), line[1])] = false
		}
	}
}

// onLine reports whether row k lies, to within rounding, on the line between its
// neighbours: in price or in log price, and against rows, days or weekdays.
func (m *mender) onLine(k int) bool {
	from, day, to := m.closes[k-1].Date, m.closes[k].Date, m.closes[k+1].Date
	before, x, after := level(m.closes[k-1]), level(m.closes[k]), level(m.closes[k+1])
	if x < min(before, after) || x > max(before, after) {
		return false
	}
	byDays, byWeekdays := float64(day-from)/float64(to-from), float64(weekdays(from, day))/float64(max(weekdays(from, to), 1))
	// The line in log price sags below the other by less than this, which spares most rows the logarithm.
	sag := (after - before) * (after - before) / (8 * min(before, after))
	for _, share := range [...]float64{0.5, byDays, byWeekdays} {
		miss := math.Abs(before + share*(after-before) - x)
		if miss > sag+1.01*max(cent, singlePrecision*x) {
			continue
		}
		rounding := 1.01 * max(min(tick(before), tick(x), tick(after)), singlePrecision*x)
		if miss <= rounding || math.Abs(before*math.Pow(after/before, share)-x) <= rounding {
			return true
		}
	}
	return false
}
