package calendar

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/market"
)

// Listing is the calendar of some symbols. It takes nothing from the main calendar, not even its listed holidays.
type Listing struct {
	// Symbols are spelt as in the book. A currency is named by its code.
	Symbols []string `json:"symbols"`
	// Name is that of any calendar, as for the main one.
	Name string `json:"name"`
	// Holidays are days without trading, added to the named calendar's.
	Holidays []market.Date `json:"holidays,omitempty"`
	// TradingDays are days with trading although the named calendar has none.
	TradingDays []market.Date `json:"trading_days,omitempty"`
	// Zone is an IANA time zone such as Asia/Hong_Kong. It is the exchange's by default, and UTC for custom.
	Zone string `json:"zone,omitempty"`
	// Close is the time of the close in that zone, as HH:MM. It is the exchange's by default.
	Close string `json:"close,omitempty"`
}

func (l Listing) settings() Settings {
	return Settings{Name: l.Name, Holidays: l.Holidays, TradingDays: l.TradingDays, Zone: l.Zone, Close: l.Close}
}

// Of returns a symbol's calendar, and whether it has one of its own. If not, that is the main one. Neither lists any symbols.
func (s Settings) Of(symbol string) (_ Settings, own bool) {
	for _, l := range s.Symbols {
		if slices.Contains(l.Symbols, symbol) {
			return l.settings(), true
		}
	}
	s.Symbols = nil
	return s, false
}

// BySymbol returns the calendar of each symbol that has its own. It is nil if none has.
func (s Settings) BySymbol() map[string]Settings {
	if len(s.Symbols) == 0 {
		return nil
	}
	all := map[string]Settings{}
	for _, l := range s.Symbols {
		for _, symbol := range l.Symbols {
			all[symbol] = l.settings()
		}
	}
	return all
}

// Of returns a symbol's own calendar, or c itself if it has none.
func (c *Calendar) Of(symbol string) *Calendar {
	s, own := c.settings.Of(symbol)
	if !own {
		return c
	}
	days, _ := New(s) // c's settings were checked, with their listings
	return days
}

func (s Settings) listingFaults() (errs []error) {
	listed := map[string]int{}
	for i, l := range s.Symbols {
		faults := l.settings().faults()
		if l.Name == "" {
			faults = append(faults, fmt.Errorf("name: say which calendar these symbols follow: %s", names()))
		}
		if len(l.Symbols) == 0 || slices.ContainsFunc(l.Symbols, func(s string) bool { return strings.TrimSpace(s) == "" }) {
			faults = append(faults, errors.New("symbols: list the symbols that follow this calendar, such as [SAP.DE, SIE.DE]"))
		}
		for _, symbol := range l.Symbols {
			if first, twice := listed[symbol]; twice && first != i {
				faults = append(faults, fmt.Errorf("symbols: %s has a calendar in symbols[%d] already: remove it from one of them", symbol, first))
			}
			listed[symbol] = i
		}
		for _, err := range faults {
			errs = append(errs, fmt.Errorf("symbols[%d].%w", i, err))
		}
	}
	return errs
}
