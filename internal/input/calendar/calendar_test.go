package calendar

import (
	"strings"
	"testing"
	"time"

	"github.com/pannier-go/pannier/market"
)

func day(s string) market.Date {
	d, err := market.ParseDate(s)
	if err != nil {
		panic(err)
	}
	return d
}

func open(t testing.TB, s Settings) *Calendar {
	t.Helper()
	c, err := New(s)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// weekdays lists the weekdays in a range for which keep holds, as MM-DD.
func weekdays(first, last string, keep func(market.Date) bool) []string {
	var out []string
	for d := day(first); d <= day(last); d++ {
		if w := d.Time().Weekday(); w != time.Saturday && w != time.Sunday && keep(d) {
			out = append(out, d.String()[5:])
		}
	}
	return out
}

func TestYears(t *testing.T) {
	for _, c := range []struct{ name, year, closed, early string }{
		{"nyse", "2021", "01-01 01-18 02-15 04-02 05-31 07-05 09-06 11-25 12-24", "11-26"},
		{"nyse", "2025", "01-01 01-09 01-20 02-17 04-18 05-26 06-19 07-04 09-01 11-27 12-25", "07-03 11-28 12-24"},
		{"nyse", "2026", "01-01 01-19 02-16 04-03 05-25 06-19 07-03 09-07 11-26 12-25", "11-27 12-24"},
		{"london", "2022", "01-03 04-15 04-18 05-02 06-02 06-03 08-29 09-19 12-26 12-27", "12-23 12-30"},
		{"target", "2026", "01-01 04-03 04-06 05-01 12-25", ""},
		{"johannesburg", "2024", "01-01 03-21 03-29 04-01 05-01 05-29 06-17 08-09 09-24 12-16 12-25 12-26", "12-24 12-31"},
		{"johannesburg", "2026", "01-01 04-03 04-06 04-27 05-01 06-16 08-10 09-24 11-04 12-16 12-25", "12-24 12-31"},
		{"custom", "2026", "", ""},
	} {
		cal := open(t, Settings{Name: c.name})
		first, last := c.year+"-01-01", c.year+"-12-31"
		closed := weekdays(first, last, func(d market.Date) bool { return !cal.IsTradingDay(d) })
		if got := strings.Join(closed, " "); got != c.closed {
			t.Errorf("%s %s: closed on %s, want %s", c.name, c.year, got, c.closed)
		}
		if got := strings.Join(weekdays(first, last, cal.ClosesEarly), " "); got != c.early {
			t.Errorf("%s %s: early on %s, want %s", c.name, c.year, got, c.early)
		}
	}
}

// The counts are those of QuantLib's UnitedStates(NYSE), UnitedKingdom(Exchange) and TARGET.
func TestHolidaysOver180YearsAgreeWithQuantLib(t *testing.T) {
	for name, want := range map[string]int{"nyse": 1771, "london": 1454, "target": 878} {
		cal := open(t, Settings{Name: name})
		if got := len(weekdays("2000-01-01", "2180-12-30", func(d market.Date) bool { return !cal.IsTradingDay(d) })); got != want {
			t.Errorf("%s has %d holidays, want %d", name, got, want)
		}
	}
}

func TestSteps(t *testing.T) {
	cal := open(t, Settings{})
	thursday, friday, monday := day("2026-04-02"), day("2026-04-03"), day("2026-04-06")
	if cal.Next(thursday) != monday || cal.OnOrAfter(friday) != monday || cal.Previous(monday) != thursday || cal.OnOrBefore(monday) != monday {
		t.Error("the steps do not pass over Easter")
	}
	if got := len(cal.TradingDays(day("2025-01-01"), day("2025-12-31"))); got != 250 {
		t.Errorf("2025 has %d trading days, want 250", got)
	}
	for d, want := range map[market.Date]string{thursday: "", friday: "Good Friday", friday + 1: "Saturday"} {
		if got := cal.WhyClosed(d); got != want {
			t.Errorf("%s: %q, want %q", d, got, want)
		}
	}
}

func TestCloseFollowsTheClocks(t *testing.T) {
	own := Settings{Name: "custom", Zone: "Asia/Tokyo", Close: "15:30", EarlyClose: "11:30", EarlyCloses: []market.Date{day("2026-12-30")}}
	for _, c := range []struct {
		settings Settings
		want     string
	}{
		{Settings{}, "2026-03-06 21:00"},
		{Settings{}, "2026-03-09 20:00"},
		{Settings{}, "2026-11-27 18:00"},
		{Settings{Name: "London"}, "2026-07-01 15:30"},
		{Settings{Name: "johannesburg"}, "2026-07-01 15:00"},
		{own, "2026-12-29 06:30"},
		{own, "2026-12-30 02:30"},
	} {
		if got := open(t, c.settings).Close(day(c.want[:10])).UTC().Format("2006-01-02 15:04"); got != c.want {
			t.Errorf("%q closes at %s UTC, want %s", c.settings.Name, got, c.want)
		}
	}
	if got := open(t, Settings{}).Today(time.Date(2026, 8, 22, 2, 0, 0, 0, time.UTC)); got != day("2026-08-21") {
		t.Errorf("at 02:00 UTC it is %s in New York", got)
	}
}

func TestOwnLists(t *testing.T) {
	cal := open(t, Settings{Holidays: []market.Date{day("2026-08-20"), day("2026-08-18")}, TradingDays: []market.Date{day("2026-08-22")}})
	var got []string
	for _, d := range cal.TradingDays(day("2026-08-17"), day("2026-08-23")) {
		got = append(got, d.String()[8:])
	}
	if want := "17 19 21 22"; strings.Join(got, " ") != want {
		t.Errorf("trades on %v, want %s", got, want)
	}
}

func TestValidateNamesEachKey(t *testing.T) {
	both := []market.Date{day("2026-08-20")}
	_, err := New(Settings{Name: "nysse", Zone: "Mars/Olympus", Close: "4pm", EarlyClose: "25:00", Holidays: both, TradingDays: both})
	for _, key := range []string{"name", "zone", "close", "early_close", "trading_days"} {
		if err == nil || !strings.Contains("\n"+err.Error(), "\n"+key+": ") {
			t.Errorf("%s is not named in %v", key, err)
		}
	}
}

func BenchmarkTradingDaysOf150Years(b *testing.B) {
	cal := open(b, Settings{})
	for b.Loop() {
		cal.TradingDays(day("2026-01-01"), day("2176-01-01"))
	}
}
