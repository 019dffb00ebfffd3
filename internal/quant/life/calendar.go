package life

import (
	"time"

	"github.com/pannier-go/pannier/market"
)

// A civil date is a month, counted from January of the year 0, and a day in it. Stepping one by months needs no time.Time,
// which would cost more than a policy's paths do.
type civil struct{ month, day int }

const monthsPerYear = 12

func civilOf(d market.Date) civil {
	year, month, day := d.Time().Date()
	return civil{monthsPerYear*year + int(month-time.January), day}
}

// plus returns the same day so many months on, or that month's last if it is shorter.
func (c civil) plus(months int) market.Date {
	day := monthStart(c.month+months) + market.Date(c.day-1)
	const shortestMonth = 28
	if c.day > shortestMonth {
		return min(day, monthStart(c.month+months+1)-1)
	}
	return day
}

// monthsTo returns the whole months from c to a day, which is negative for an earlier one.
func (c civil) monthsTo(d market.Date) int {
	months := civilOf(d).month - c.month
	if c.plus(months) > d {
		months--
	}
	return months
}

// monthStart counts years from March, so that a leap day ends one and the months' lengths follow a straight line.
func monthStart(month int) market.Date {
	const daysFromMarch = 306 // to the next January
	year, fromMarch := (month-2)/monthsPerYear, (month-2)%monthsPerYear
	return market.Date(365*year + year/4 - year/100 + year/400 + (153*fromMarch+2)/5 + 1 - daysFromMarch)
}

// Age returns the years that a life born on one day has completed on a later one.
func Age(birth, on market.Date) int { return civilOf(birth).monthsTo(on) / monthsPerYear }
