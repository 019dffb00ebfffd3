package calendar

import (
	"slices"
	"sync"
	"time"

	"github.com/rickar/cal/v2"
	"github.com/rickar/cal/v2/aa"
	"github.com/rickar/cal/v2/ecb"
	"github.com/rickar/cal/v2/gb"
	"github.com/rickar/cal/v2/us"
	"github.com/rickar/cal/v2/za"

	"github.com/pannier-go/pannier/market"
)

// Target names the calendar of the euro's payment system, on whose days the ECB publishes its exchange rates.
const Target = "target"

// The special closures go back to 2000. Later ones are added in Settings.Holidays.
var (
	nyse = &exchange{
		name: "nyse", zone: "America/New_York", close: "16:00", earlyClose: "13:00",
		rules: sync.OnceValue(nyseRules), earlyCloses: nyseEarlyCloses,
	}
	exchanges = []*exchange{
		nyse,
		{
			name: "london", zone: "Europe/London", close: "16:30", earlyClose: "12:30",
			rules: sync.OnceValue(londonRules), earlyCloses: yearEndEves,
		},
		{name: "xetra", zone: "Europe/Berlin", close: "17:30", earlyClose: "14:00", rules: sync.OnceValue(xetraRules)},
		{
			name: "euronext", zone: "Europe/Paris", close: "17:30", earlyClose: "14:05",
			rules: sync.OnceValue(targetRules), earlyCloses: eves,
		},
		{name: "milan", zone: "Europe/Rome", close: "17:30", earlyClose: "14:00", rules: sync.OnceValue(milanRules)},
		{name: "zurich", zone: "Europe/Zurich", close: "17:30", earlyClose: "14:00", rules: sync.OnceValue(zurichRules)},
		{
			name: "toronto", zone: "America/Toronto", close: "16:00", earlyClose: "13:00",
			rules: sync.OnceValue(torontoRules), earlyCloses: christmasEve,
		},
		{name: "tokyo", zone: "Asia/Tokyo", close: "15:30", earlyClose: "11:30", rules: sync.OnceValue(tokyoRules)},
		{
			name: "johannesburg", zone: "Africa/Johannesburg", close: "17:00", earlyClose: "12:00",
			rules: sync.OnceValue(johannesburgRules), earlyCloses: yearEndEves,
		},
		{name: Target, zone: "Europe/Berlin", close: "18:00", earlyClose: "14:00", rules: sync.OnceValue(targetRules)},
		{name: "custom", zone: "UTC", close: "16:00", earlyClose: "13:00"},
	}
)

// once returns closures of the given days in one month.
func once(name string, year int, month time.Month, days ...int) []*cal.Holiday {
	var out []*cal.Holiday
	for _, day := range days {
		out = append(out, &cal.Holiday{Name: name, StartYear: year, EndYear: year, Month: month, Day: day, Func: cal.CalcDayOfMonth})
	}
	return out
}

func nyseRules() []*cal.Holiday {
	const mourning = "a national day of mourning"
	return slices.Concat(
		[]*cal.Holiday{
			us.NewYear, us.MlkDay.Clone(&cal.Holiday{StartYear: 1998}), us.PresidentsDay, aa.GoodFriday, us.MemorialDay,
			us.Juneteenth.Clone(&cal.Holiday{StartYear: 2022}), us.IndependenceDay, us.LaborDay, us.ThanksgivingDay, us.ChristmasDay,
		},
		once("the closure after 11 September", 2001, time.September, 11, 12, 13, 14),
		once(mourning, 2004, time.June, 11),
		once(mourning, 2007, time.January, 2),
		once("Hurricane Sandy", 2012, time.October, 29, 30),
		once(mourning, 2018, time.December, 5),
		once(mourning, 2025, time.January, 9),
	)
}

func nyseEarlyCloses(year int) []market.Date {
	thanksgiving, _ := us.ThanksgivingDay.Calc(year)
	return []market.Date{market.NewDate(year, time.July, 3), market.DateOf(thanksgiving) + 1, market.NewDate(year, time.December, 24)}
}

// yearEndEves returns the last weekdays before Christmas and the new year.
func yearEndEves(year int) []market.Date {
	days := []market.Date{market.NewDate(year, time.December, 24), market.NewDate(year, time.December, 31)}
	for i := range days {
		for isWeekend(days[i]) {
			days[i]--
		}
	}
	return days
}

func londonRules() []*cal.Holiday {
	return slices.Concat(
		[]*cal.Holiday{
			gb.NewYear, gb.GoodFriday, gb.EasterMonday, gb.EarlyMay, gb.VEDay, gb.CoronationDay,
			gb.SpringHoliday.Clone(&cal.Holiday{Except: []int{2002, 2012, 2022}}), gb.SpringHoliday2022, gb.PlatinumJubilee,
			gb.SummerHoliday, gb.ChristmasDay, gb.BoxingDay,
		},
		once("the Golden Jubilee", 2002, time.June, 3, 4),
		once("a royal wedding", 2011, time.April, 29),
		once("the Diamond Jubilee", 2012, time.June, 4, 5),
		once("a state funeral", 2022, time.September, 19),
	)
}

func targetRules() []*cal.Holiday {
	return slices.Concat(ecb.Holidays, once("the changeover to the euro", 2001, time.December, 31))
}

func johannesburgRules() []*cal.Holiday {
	const election, declared = "an election day", "a declared public holiday"
	// A Christmas on Sunday moves onto the Day of Goodwill. The Tuesday is a holiday only where it was declared one.
	goodwill := za.GoodwillDay.Clone(&cal.Holiday{Observed: []cal.AltDay{{Day: time.Sunday, Offset: 1}}})
	return slices.Concat(
		[]*cal.Holiday{
			za.NewYear, za.HumanRightsDay, za.GoodFriday, za.FamilyDay, za.FreedomDay, za.WorkersDay, za.YouthDay,
			za.WomensDay, za.HeritageDay, za.ReconciliationDay, za.ChristmasDay, goodwill,
		},
		once(election, 2004, time.April, 14),
		once(election, 2006, time.March, 1),
		once(declared, 2008, time.May, 2),
		once(election, 2009, time.April, 22),
		once(election, 2011, time.May, 18),
		once(declared, 2011, time.December, 27),
		once(election, 2014, time.May, 7),
		once(election, 2016, time.August, 3),
		once(declared, 2016, time.December, 27),
		once(election, 2019, time.May, 8),
		once(election, 2021, time.November, 1),
		once(declared, 2022, time.December, 27),
		once(declared, 2023, time.December, 15),
		once(election, 2024, time.May, 29),
		once(election, 2026, time.November, 4),
	)
}
