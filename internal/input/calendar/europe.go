package calendar

import (
	"slices"
	"time"

	"github.com/rickar/cal/v2"
	"github.com/rickar/cal/v2/aa"
	"github.com/rickar/cal/v2/ecb"

	"github.com/pannier-go/pannier/market"
)

// yearly returns a closure on a day of the year, which does not move from a weekend.
func yearly(name string, month time.Month, day int) *cal.Holiday {
	return &cal.Holiday{Name: name, Month: month, Day: day, Func: cal.CalcDayOfMonth}
}

// eves returns the days before Christmas and the new year.
func eves(year int) []market.Date {
	return []market.Date{market.NewDate(year, time.December, 24), market.NewDate(year, time.December, 31)}
}

// continentalRules are the closures that Frankfurt, Milan and Zurich share: TARGET's, and the two eves.
func continentalRules(more ...*cal.Holiday) []*cal.Holiday {
	return slices.Concat(ecb.Holidays, more,
		[]*cal.Holiday{yearly("Christmas Eve", time.December, 24), yearly("New Year's Eve", time.December, 31)})
}

func xetraRules() []*cal.Holiday {
	const whitMonday, unity = "Whit Monday", "the Day of German Unity"
	return slices.Concat(
		continentalRules(
			aa.PentecostMonday.Clone(&cal.Holiday{Name: whitMonday, StartYear: 2015, EndYear: 2021}),
			yearly(unity, time.October, 3).Clone(&cal.Holiday{StartYear: 2014, EndYear: 2021}),
		),
		once(whitMonday, 2007, time.May, 28),
		once("Reformation Day", 2017, time.October, 31),
	)
}

func milanRules() []*cal.Holiday { return continentalRules(yearly("Ferragosto", time.August, 15)) }

func zurichRules() []*cal.Holiday {
	return continentalRules(
		yearly("Berchtold's Day", time.January, 2), aa.AscensionDay, aa.PentecostMonday, yearly("Swiss National Day", time.August, 1))
}
