package returns

import (
	"fmt"
	"slices"
	"time"

	"github.com/pannier-go/pannier/market"
)

// A mender works on a copy of one history's closes, oldest first.
type mender struct {
	history market.History
	closes  []market.Close
	date    market.Date
	// open says whether the exchange trades on a day. It knows only of weekends unless hasCalendar is set.
	open        func(market.Date) bool
	hasCalendar bool
	findings    []market.Finding
}

// Mend returns h with only true closes, each under the day on which it was made, and findings in the name
// of stage. It removes rows that were filled in or interpolated, and moves each weekly or monthly bar to its last
// weekday. If isTradingDay is nil every weekday trades. A history that needs none of this is returned as
// it is, and so is one that has been mended.
func Mend(h market.History, date market.Date, stage string, isTradingDay func(market.Date) bool) (market.History, []market.Finding) {
	m := mender{history: h, closes: closesTo(h.Closes, date), date: date, open: isTradingDay, hasCalendar: isTradingDay != nil}
	if !m.hasCalendar {
		m.open = isWeekday
	}
	if !slices.ContainsFunc(m.closes, func(c market.Close) bool { return level(c) != level(m.closes[0]) }) {
		return h, nil // a constant price is true of every day
	}
	m.dropRepeated()
	m.dropInterpolated()
	m.dropClosedDays()
	m.dateBars()
	if len(m.findings) == 0 {
		return h, nil
	}
	for i := range m.findings {
		m.findings[i].Stage, m.findings[i].Symbol = stage, h.Symbol
	}
	h.Closes = m.closes
	return h, m.findings
}

// remove takes out the marked rows, and returns how many they were and the dates of the first and the last.
func (m *mender) remove(marked []bool) (n int, first, last market.Date) {
	kept := m.closes[:0]
	for k, c := range m.closes {
		if !marked[k] {
			kept = append(kept, c)
			continue
		}
		if n == 0 {
			first = c.Date
		}
		n, last = n+1, c.Date
	}
	m.closes = kept
	return n, first, last
}

func (m *mender) report(severity market.Severity, code, format string, args ...any) {
	m.findings = append(m.findings, market.Finding{Severity: severity, Code: code, Message: fmt.Sprintf(format, args...)})
}

// level returns a row's price, as traded if it has that.
func level(c market.Close) float64 {
	if priced(c.Traded) {
		return c.Traded
	}
	return c.Adjusted
}

// firstMonday is before any date in use.
var firstMonday = market.NewDate(1, time.January, 8)

// sinceMonday returns 0 for a Monday and 6 for a Sunday.
func sinceMonday(d market.Date) int { return (int(d-firstMonday)%7 + 7) % 7 }

const friday, sunday = 4, 6

func isWeekday(d market.Date) bool { return sinceMonday(d) <= friday }

// weekdays counts those after from, up to and including to.
func weekdays(from, to market.Date) int {
	upTo := func(d market.Date) int { return int(d-firstMonday)/7*5 + min(sinceMonday(d), friday) }
	return upTo(to) - upTo(from)
}
