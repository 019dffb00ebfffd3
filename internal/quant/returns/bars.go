package returns

import (
	"slices"

	"github.com/pannier-go/pannier/market"
)

const (
	// leastBars is the fewest weekly or monthly rows in a row that are taken for bars.
	leastBars = 4
	// shortestWeek is the fewest days between weekly rows: from a Monday to the Friday before a Monday holiday.
	shortestWeek = 4
	// shortestMonth is the fewest days between monthly rows: from the 4th of February to the 1st of March.
	shortestMonth = 25
)

// A period is the length of a bar.
type period struct{ weeks, months int }

// end returns the last day of the bar that starts at or about d. That of a week is its Friday.
func (p period) end(d market.Date) market.Date {
	if p.months > 0 {
		return firstOfMonth(d).AddMonths(p.months) - 1
	}
	monday := d.AddDays(1 - sinceMonday(d+1))
	return monday.AddDays(7*(p.weeks-1) + friday)
}

func firstOfMonth(d market.Date) market.Date { return d.AddDays(1 - d.Time().Day()) }

// starts reports whether d is where a period starts: a Sunday, or a day of the week or month before which there was no trading.
// One holiday is allowed for, since the symbol's exchange may not be the calendar's.
func (m *mender) starts(p period, d market.Date) bool {
	first, open := d.AddDays(-sinceMonday(d+1)), 0
	if p.months > 0 {
		first = firstOfMonth(d)
	}
	for day := first; day < d; day++ {
		if m.open(day) {
			open++
		}
	}
	return open <= 1
}

// dateBars moves each weekly or monthly bar to the day of its close, and removes those that had not closed by the date.
func (m *mender) dateBars() {
	closed := make([]market.Date, len(m.closes)) // zero where the date stands
	var early, late int
	for first := 0; first < len(m.closes); {
		p, last := m.stretch(first)
		switch {
		case last-first+1 < leastBars:
		case m.datedAtStart(p, first, last):
			early += m.fromStart(p, first, last, closed)
		default:
			late += m.fromWeekend(first, last, closed)
		}
		first = max(last, first+1)
	}
	if early+late == 0 {
		return
	}
	k := slices.IndexFunc(closed, func(d market.Date) bool { return !d.IsZero() })
	if early == 0 {
		m.report(market.Note, "bars-dated-at-weekend", "%d weekly or monthly closes are dated at a weekend, and were moved to "+
			"the Friday before, such as that of %s to %s", late, m.closes[k].Date, closed[k])
	} else {
		m.report(market.Warning, "bars-dated-at-start", "%d rows look like weekly or monthly bars dated at their start, so each "+
			"was taken for the close of its last weekday, such as that of %s for %s: date each row by the day of its close, "+
			"or supply daily closes", early, m.closes[k].Date, closed[k])
	}
	m.move(closed)
}

// stretch returns the period of the rows from first onwards, and the last of those that are all weeks apart, or all months.
func (m *mender) stretch(first int) (p period, last int) {
	gap := func(k int) int { return int(m.closes[k+1].Date - m.closes[k].Date) }
	// One long gap among weeks is a hole, and two are a change to months.
	monthly := func(k int) bool {
		return gap(k) >= shortestMonth && (k > 0 && gap(k-1) >= shortestMonth || k+2 < len(m.closes) && gap(k+1) >= shortestMonth)
	}
	var gaps []int
	for last = first; last+1 < len(m.closes) && gap(last) >= shortestWeek && monthly(last) == monthly(first); last++ {
		gaps = append(gaps, gap(last))
	}
	if len(gaps) == 0 {
		return period{}, first
	}
	slices.Sort(gaps)
	usual := market.Date(gaps[(len(gaps)-1)/2])
	if monthly(first) {
		months, _ := wholeMonths(usual)
		return period{months: months}, last
	}
	weeks, _ := wholeWeeks(usual)
	return period{weeks: weeks}, last
}

// datedAtStart reports whether the rows start their periods, most of them on the very first day. Those at
// the two ends are passed over, since they may belong to closes of another spacing.
func (m *mender) datedAtStart(p period, first, last int) bool {
	// Now and then an exchange is shut for days. Closes of Mondays that give way to the Friday before a holiday stray more often.
	const mostStrays = 0.03
	inner, exact, strays := m.closes[first+1:last], 0, 0.0
	for _, c := range inner {
		if !m.starts(p, c.Date) {
			strays++
		}
		if p.months > 0 && weekdays(firstOfMonth(c.Date)-1, c.Date-1) == 0 || p.weeks > 0 && sinceMonday(c.Date+1) <= 1 {
			exact++
		}
	}
	return 2*exact >= len(inner) && strays <= mostStrays*float64(len(inner))
}

// fromStart notes the closing days of bars that are dated at their start, and counts them.
func (m *mender) fromStart(p period, first, last int, closed []market.Date) (n int) {
	for k := first; k <= last; k++ {
		day := m.closes[k].Date
		daily := k+2 < len(m.closes) && m.open(day) && m.closes[k+1].Date == day+1 // the first of daily closes
		borders := k == last || k == first && k > 0                                // a download may start within its first bar
		if daily || borders && !m.starts(p, day) {
			continue
		}
		closed[k] = lastWeekday(p.end(day))
		n++
	}
	return n
}

// fromWeekend notes the closing days of bars that are dated at the weekend that ends them, and counts them.
func (m *mender) fromWeekend(first, last int, closed []market.Date) (n int) {
	for k := first; k <= last; k++ {
		if day := m.closes[k].Date; !isWeekday(day) && !m.open(day) {
			closed[k] = lastWeekday(day)
			n++
		}
	}
	return n
}

// lastWeekday returns the last one on or before d. A bar ends there even on a holiday: the symbol's own exchange
// may have been open, and its close would then fix the day before, and be paired with that day's.
func lastWeekday(d market.Date) market.Date { return d.AddDays(-max(0, sinceMonday(d)-friday)) }

// move gives the bars their closing days. One that would pass a neighbour gives way to it.
func (m *mender) move(closed []market.Date) {
	unusable := make([]bool, len(closed))
	var before market.Date
	for k, day := range closed {
		c := &m.closes[k]
		switch {
		case day.IsZero():
		case day > m.date:
			unusable[k] = true
			m.report(market.Warning, "bar-not-closed",
				"its bar of %s runs to %s, so its price may be from after the valuation date: it was not used", c.Date, day)
		case day <= before || k+1 < len(closed) && day >= m.closes[k+1].Date:
			unusable[k] = true
		default:
			// A split within the bar was undone as if the close came before it.
			for _, s := range m.history.Undone {
				if c.Date < s.Date && s.Date <= day && priced(s.Ratio) {
					c.Traded /= s.Ratio
				}
			}
			c.Date = day
		}
		if !unusable[k] {
			before = c.Date
		}
	}
	m.remove(unusable)
}

// OtherDates lists the other days on which a series of bars may have closed: up to a
// week from its dates, or from those of the bars before. It is empty if many closes are daily.
func (s *Series) OtherDates() (candidates [][]market.Date) {
	daily := 0
	for k := 1; k < len(s.Dates); k++ {
		if !s.Sparse(k) {
			daily++
		}
	}
	if len(s.Dates) < leastBars || daily > 1 { // one may be the row of the day of the download
		return nil
	}
	earlier := append([]market.Date{2*s.Dates[0] - s.Dates[1]}, s.Dates[:len(s.Dates)-1]...)
	for _, from := range [][]market.Date{s.Dates, earlier} {
		for shift := -5; shift <= 5; shift++ {
			dates := make([]market.Date, len(from))
			for k, day := range from {
				n := weekdays(firstMonday, day) + shift
				dates[k] = firstMonday.AddDays(n/5*7 + n%5)
			}
			candidates = append(candidates, dates)
		}
	}
	return candidates
}

// Redate gives a screened series other dates, and cuts off those after the last that may be used.
func (s *Series) Redate(dates []market.Date, last market.Date) {
	n, _ := slices.BinarySearch(dates, last+1)
	s.Dates, s.Days, s.step, s.dropped = dates[:n], s.Days[:n], s.step[:n], s.dropped[:n]
	s.Usable, s.Dropped = 0, 0
	s.accumulate()
}
