package returns

import (
	"math"

	"github.com/pannier-go/pannier/market"
)

const (
	// A fill shows in leastPeriods whole weeks or months in a row that span leastRows rows, since a thinly
	// traded share has four or five such weeks by chance. At the end of the history, where chance
	// has one try and not hundreds, the periods alone are enough.
	leastPeriods, leastRows = 3, 30
	// leastFilled is the fewest filled rows in each of them. One is only a weekly close that did not change.
	leastFilled = 2
	// mostlyFilled is the share of the Saturdays, Sundays or holidays that must follow from their neighbours.
	// On an exchange that trades then, few do.
	mostlyFilled = 0.9
	// A rounded price stands still between moves of one tick, and looks straight between moves of several.
	stillTicks, straightTicks = 1.5, 8
)

// dropRepeated removes the rows that carry a weekly or monthly close forward.
func (m *mender) dropRepeated() {
	repeats := make([]bool, len(m.closes))
	for k := range repeats {
		repeats[k] = m.repeats(k)
	}
	if n, first, last := m.remove(m.periodicFill(repeats, stillTicks)); n > 0 {
		m.report(market.Warning, "filled-closes",
			"its price changes only every week or month from %s to %s, so the %d rows between were filled in: "+
				"they were removed, and serve as no fixing; supply daily closes if there are any", first, last, n)
	}
}

// periodicFill takes the rows that follow from their neighbours, and returns those among them
// that lie in a stretch whose other rows are whole weeks or months apart.
func (m *mender) periodicFill(derived []bool, leastTicks float64) []bool {
	var own []int
	for k, d := range derived {
		if !d {
			own = append(own, k)
		}
	}
	regular := func(i int) bool {
		return own[i+1]-own[i] > leastFilled && wholePeriods(m.closes[own[i+1]].Date-m.closes[own[i]].Date)
	}
	filled := make([]bool, len(derived))
	for first := 0; first < len(own); first++ {
		last := first
		for last+1 < len(own) && regular(last) {
			last++
		}
		long := own[last]-own[first] >= leastRows || last >= len(own)-2
		if last-first >= leastPeriods && long && m.wanders(own[first:last+1], leastTicks) {
			// The broken periods on either side were filled too.
			from, to := own[max(first-1, 0)], len(derived)
			if last+1 < len(own) {
				to = own[last+1]
			}
			copy(filled[from:to], derived[from:to])
			if first == 1 && derived[1] {
				filled[0] = true // the history starts within a period
			}
		}
		first = last
	}
	return filled
}

// wanders reports whether the rows' prices both rise and fall, mostly by over leastTicks.
// Otherwise rounding explains the rows between them, as it does for cash and penny shares.
func (m *mender) wanders(rows []int, leastTicks float64) bool {
	var rises, falls bool
	ticks := 0
	for i := 1; i < len(rows); i++ {
		before, after := level(m.closes[rows[i-1]]), level(m.closes[rows[i]])
		rises, falls = rises || after > before, falls || after < before
		if math.Abs(after-before) < leastTicks*min(tick(before), tick(after)) {
			ticks++
		}
	}
	return rises && falls && 2*ticks < len(rows)
}

// dropClosedDays removes the rows that were filled in for Saturdays, for Sundays or for holidays.
func (m *mender) dropClosedDays() {
	// One unchanged close is chance, and so are a few on a line.
	const holiday, leastRepeated, leastDerived = friday, 2, 8
	var rows, repeated, derived [sunday + 1]float64
	kind := func(k int) int { return max(sinceMonday(m.closes[k].Date), holiday) }
	filled := make([]bool, len(m.closes))
	for k := 1; k < len(m.closes); k++ {
		if m.open(m.closes[k].Date) {
			continue
		}
		rows[kind(k)]++
		filled[k] = m.repeats(k) || k+1 < len(m.closes) && (m.repeats(k+1) || m.onLine(k))
		if filled[k] {
			derived[kind(k)]++
		}
		if m.repeats(k) {
			repeated[kind(k)]++
		}
	}
	isFilled := func(kind int) bool {
		most := mostlyFilled * rows[kind]
		return repeated[kind] >= max(leastRepeated, most) || derived[kind] >= max(leastDerived, most)
	}
	for k := range filled {
		filled[k] = filled[k] && (isFilled(kind(k)) || isFilled(sunday))
	}
	if !m.hasCalendar && isFilled(sunday) {
		m.guessHolidays(filled, m.repeats)
		m.guessHolidays(filled, m.onLine)
	}
	if n, first, last := m.remove(filled); n > 0 {
		m.report(market.Note, "closed-days-filled",
			"%d rows from %s to %s are on days without trading, and follow from the closes around them: they were removed", n, first, last)
	}
}

// guessHolidays marks the weekdays that follow from their neighbours, if they are as few as holidays are. The last stays, as the spot.
func (m *mender) guessHolidays(filled []bool, follows func(k int) bool) {
	const mostHolidays = 0.06 // of all days: 22 a year
	var holidays []int
	for k := 1; k < len(m.closes)-1; k++ {
		if follows(k) && m.open(m.closes[k].Date) {
			holidays = append(holidays, k)
		}
	}
	for _, k := range holidays {
		filled[k] = filled[k] || float64(len(holidays)) <= mostHolidays*float64(len(m.closes))
	}
}

func (m *mender) repeats(k int) bool { return k > 0 && level(m.closes[k]) == level(m.closes[k-1]) }

// singlePrecision is the relative rounding of a price that a vendor held in 32 bits.
const singlePrecision = 0x1p-22

const cent = 0.01

// tick returns the last decimal place of a price, from a cent down to a millionth, or 0 if it has more.
func tick(price float64) float64 {
	for scale := 1 / cent; scale <= 1e6; scale *= 10 {
		if x := price * scale; math.Abs(x-math.Round(x)) < 1e-12*x {
			return 1 / scale
		}
	}
	return 0
}
