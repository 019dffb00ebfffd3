// Package calendar says on which days an exchange trades, and when it closes.
package calendar

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	_ "time/tzdata" // Windows and small containers have no zone files

	"github.com/pannier-go/pannier/internal/base/choice"
	"github.com/pannier-go/pannier/market"
)

// Settings chooses a calendar. The zero value is the NYSE's.
type Settings struct {
	// Name is nyse, london, xetra, euronext, milan, zurich, toronto, tokyo, johannesburg, target,
	// or custom for weekdays less the listed holidays.
	Name string `json:"name,omitempty"`
	// Holidays are days without trading, added to the named calendar's.
	Holidays []market.Date `json:"holidays,omitempty"`
	// TradingDays are days with trading although the named calendar has none.
	TradingDays []market.Date `json:"trading_days,omitempty"`
	// EarlyCloses are days that end at EarlyClose, added to the named calendar's.
	EarlyCloses []market.Date `json:"early_closes,omitempty"`
	// Zone is an IANA time zone such as Europe/Zurich. It is the exchange's by default, and UTC for custom.
	Zone string `json:"zone,omitempty"`
	// Close is the time of the close in that zone, as HH:MM. It is the exchange's by default.
	Close string `json:"close,omitempty"`
	// EarlyClose is the time of an early close, as HH:MM. It is the exchange's by default.
	EarlyClose string `json:"early_close,omitempty"`
	// Symbols gives other calendars to the symbols that trade elsewhere, and to currencies.
	Symbols []Listing `json:"symbols,omitempty"`
}

// Defaults returns the settings of the NYSE's calendar.
func Defaults() Settings { return Settings{Name: nyse.name} }

// Validate reports every fault, each starting with its key.
func (s Settings) Validate() error { return errors.Join(append(s.faults(), s.listingFaults()...)...) }

func (s Settings) faults() (errs []error) {
	if _, err := find(s.Name); err != nil {
		errs = append(errs, err)
	}
	if _, err := time.LoadLocation(s.Zone); err != nil || s.Zone == "Local" {
		errs = append(errs, fmt.Errorf("zone: %q is not a time zone: write one such as America/New_York", s.Zone))
	}
	for _, c := range [][2]string{{"close", s.Close}, {"early_close", s.EarlyClose}} {
		if _, err := time.Parse(clockLayout, c[1]); c[1] != "" && err != nil {
			errs = append(errs, fmt.Errorf("%s: %q is not a time of day: write it as HH:MM", c[0], c[1]))
		}
	}
	holidays := sorted(s.Holidays)
	for _, d := range s.TradingDays {
		if has(holidays, d) {
			errs = append(errs, fmt.Errorf("trading_days: %s is in holidays too: remove it from one of them", d))
		}
	}
	return errs
}

const clockLayout = "15:04"

// Calendar answers for any date. It is safe for concurrent use.
type Calendar struct {
	exchange *exchange
	settings Settings // with its lists sorted
}

// New returns the calendar that s describes. It is cheap: rules are worked out
// as dates are asked for, once for the process.
func New(s Settings) (*Calendar, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	e, err := find(s.Name)
	s.Holidays, s.TradingDays, s.EarlyCloses = sorted(s.Holidays), sorted(s.TradingDays), sorted(s.EarlyCloses)
	return &Calendar{e, s}, err
}

func find(name string) (*exchange, error) {
	for _, e := range exchanges {
		if strings.EqualFold(e.name, cmp.Or(name, nyse.name)) {
			return e, nil
		}
	}
	return nil, fmt.Errorf("name: there is no calendar %q: use %s", name, names())
}

// names lists the calendars, for a message.
func names() string {
	all := make([]string, len(exchanges))
	for i, e := range exchanges {
		all[i] = e.name
	}
	return choice.List(all)
}

func sorted(dates []market.Date) []market.Date {
	if slices.IsSorted(dates) {
		return dates
	}
	return slices.Sorted(slices.Values(dates))
}

func has(dates []market.Date, d market.Date) bool {
	_, ok := slices.BinarySearch(dates, d)
	return ok
}

// Name returns the calendar's name in lower case.
func (c *Calendar) Name() string { return c.exchange.name }

// IsTradingDay reports whether the exchange opens on d.
func (c *Calendar) IsTradingDay(d market.Date) bool {
	if c.exchange.session(d) == closed {
		return has(c.settings.TradingDays, d)
	}
	return !has(c.settings.Holidays, d)
}

// WhyClosed names the holiday or the day of the weekend, and is empty on a trading day.
func (c *Calendar) WhyClosed(d market.Date) string {
	if c.IsTradingDay(d) {
		return ""
	}
	if isWeekend(d) {
		return d.Time().Weekday().String()
	}
	return cmp.Or(c.exchange.holidaysOf(d.Time().Year())[d], "a listed holiday")
}

// OnOrAfter returns d if it is a trading day, and otherwise the next one.
func (c *Calendar) OnOrAfter(d market.Date) market.Date {
	for !c.IsTradingDay(d) {
		d++
	}
	return d
}

// OnOrBefore returns d if it is a trading day, and otherwise the last one before it.
func (c *Calendar) OnOrBefore(d market.Date) market.Date {
	for !c.IsTradingDay(d) {
		d--
	}
	return d
}

// Next returns the first trading day after d.
func (c *Calendar) Next(d market.Date) market.Date { return c.OnOrAfter(d + 1) }

// Previous returns the last trading day before d.
func (c *Calendar) Previous(d market.Date) market.Date { return c.OnOrBefore(d - 1) }

// TradingDays lists the trading days from first to last, both included.
func (c *Calendar) TradingDays(first, last market.Date) []market.Date {
	var days []market.Date
	for d := c.OnOrAfter(first); d <= last; d = c.Next(d) {
		days = append(days, d)
	}
	return days
}

// ClosesEarly reports whether d is a trading day that ends early.
func (c *Calendar) ClosesEarly(d market.Date) bool {
	return c.IsTradingDay(d) && (c.exchange.session(d) == short || has(c.settings.EarlyCloses, d))
}

// Zone returns the exchange's time zone.
func (c *Calendar) Zone() *time.Location {
	zone, _ := time.LoadLocation(cmp.Or(c.settings.Zone, c.exchange.zone)) // New checked it
	return zone
}

// Today returns the exchange's date at the moment now.
func (c *Calendar) Today(now time.Time) market.Date { return market.DateOf(now.In(c.Zone())) }

// Close returns the moment at which trading ends on d, or would if d were a trading day.
func (c *Calendar) Close(d market.Date) time.Time {
	text := cmp.Or(c.settings.Close, c.exchange.close)
	if c.ClosesEarly(d) {
		text = cmp.Or(c.settings.EarlyClose, c.exchange.earlyClose)
	}
	clock, _ := time.Parse(clockLayout, text) // New checked it
	year, month, day := d.Time().Date()
	return time.Date(year, month, day, clock.Hour(), clock.Minute(), 0, 0, c.Zone())
}

// UsualClose returns the time of a full day's close in January, as HH:MM in UTC. Markets that have the same one close together.
func (c *Calendar) UsualClose() string {
	return c.Close(market.NewDate(2025, time.January, 15)).UTC().Format(clockLayout)
}
