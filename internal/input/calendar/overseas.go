package calendar

import (
	"slices"
	"time"

	"github.com/rickar/cal/v2"
	"github.com/rickar/cal/v2/aa"
	"github.com/rickar/cal/v2/ca"
	"github.com/rickar/cal/v2/gb"
	"github.com/rickar/cal/v2/jp"

	"github.com/pannier-go/pannier/market"
)

func torontoRules() []*cal.Holiday {
	family := &cal.Holiday{
		Name: "Family Day", StartYear: 2008, Month: time.February, Weekday: time.Monday, Offset: 3, Func: cal.CalcWeekdayOffset,
	}
	// The year's ends move from a weekend as London's do.
	return slices.Concat(
		[]*cal.Holiday{
			gb.NewYear, family, aa.GoodFriday, ca.VictoriaDay, ca.CanadaDay, ca.CivicDay, ca.LabourDay, ca.ThanksgivingDay,
			gb.ChristmasDay, gb.BoxingDay,
		},
		once("the closure after 11 September", 2001, time.September, 11, 12),
	)
}

func christmasEve(year int) []market.Date { return eves(year)[:1] }

func tokyoRules() []*cal.Holiday {
	const newYear = "the new year's holiday"
	return slices.Concat(jp.Holidays,
		[]*cal.Holiday{yearly(newYear, time.January, 2), yearly(newYear, time.January, 3), yearly(newYear, time.December, 31)},
		once("a failure of the trading system", 2020, time.October, 1),
	)
}
