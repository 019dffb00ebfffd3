package calendar

import (
	"sync/atomic"

	"github.com/rickar/cal/v2"

	"github.com/pannier-go/pannier/market"
)

// session is how much of a day an exchange trades.
type session uint8

const (
	full session = iota
	short
	closed
)

const (
	blockDays = 512
	blocks    = 2048 // to the year 2871; later days are plain weekdays
)

// exchange holds an exchange's rules, and the days already worked out from them.
type exchange struct {
	name, zone, close, earlyClose string
	rules                         func() []*cal.Holiday
	// earlyCloses may name days without trading, which stay so.
	earlyCloses func(year int) []market.Date
	known       atomic.Pointer[[blocks]atomic.Pointer[[blockDays]session]]
}

// isWeekend relies on day 1, 0001-01-01, being a Monday.
func isWeekend(d market.Date) bool { return d%7 == 6 || d%7 == 0 }

func (e *exchange) session(d market.Date) session {
	if isWeekend(d) {
		return closed
	}
	if d < 0 || d >= blocks*blockDays || e.rules == nil {
		return full
	}
	if e.known.Load() == nil {
		e.known.CompareAndSwap(nil, new([blocks]atomic.Pointer[[blockDays]session]))
	}
	slot := &e.known.Load()[d/blockDays]
	block := slot.Load()
	if block == nil {
		block = e.block(d - d%blockDays)
		slot.Store(block)
	}
	return block[d%blockDays]
}

func (e *exchange) block(first market.Date) *[blockDays]session {
	var block [blockDays]session
	mark := func(d market.Date, s session) {
		if d >= first && d < first+blockDays {
			block[d-first] = s
		}
	}
	for year := first.Time().Year(); year <= (first + blockDays).Time().Year(); year++ {
		if e.earlyCloses != nil {
			for _, d := range e.earlyCloses(year) {
				mark(d, short)
			}
		}
		for d := range e.holidaysOf(year) {
			mark(d, closed)
		}
	}
	return &block
}

// holidaysOf names the year's closures. None is carried into another year: when
// 1 January is a Saturday, the NYSE trades on the Friday before.
func (e *exchange) holidaysOf(year int) map[market.Date]string {
	if e.rules == nil {
		return nil
	}
	names := map[market.Date]string{}
	for _, h := range e.rules() {
		if _, observed := h.Calc(year); !observed.IsZero() && observed.Year() == year {
			names[market.DateOf(observed)] = h.Name
		}
	}
	return names
}
