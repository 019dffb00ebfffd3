package calendar

import (
	"strings"
	"testing"

	"github.com/pannier-go/pannier/market"
)

// The counts are those of the Python package exchange_calendars 4.8.
func TestTradingDaysOf22YearsAgreeWithExchangeCalendars(t *testing.T) {
	for name, want := range map[string]int{"xetra": 5591, "euronext": 5635, "milan": 5589, "zurich": 5530, "toronto": 5524, "tokyo": 5386} {
		if got := len(open(t, Settings{Name: name}).TradingDays(day("2004-01-01"), day("2025-12-31"))); got != want {
			t.Errorf("%s has %d trading days, want %d", name, got, want)
		}
	}
}

func TestASymbolFollowsItsOwnCalendarAlone(t *testing.T) {
	ours, theirs, labourDay := day("2026-08-20"), day("2026-08-19"), day("2026-09-07")
	s := Settings{Name: "xetra", Holidays: []market.Date{ours}, Symbols: []Listing{
		{Symbols: []string{"AAPL"}, Name: "nyse", Holidays: []market.Date{theirs}},
		{Symbols: []string{"BP"}, Name: "london"},
	}}
	main := open(t, s)
	if apple := main.Of("AAPL"); !apple.IsTradingDay(ours) || apple.IsTradingDay(theirs) || apple.IsTradingDay(labourDay) {
		t.Error("AAPL does not follow New York and its own list")
	}
	if other, own := s.Of("SAP"); own || other.Name != "xetra" || other.Symbols != nil || main.Of("SAP") != main {
		t.Errorf("SAP has %+v", other)
	}
	if all := s.BySymbol(); len(all) != 2 || all["BP"].Name != "london" || Defaults().BySymbol() != nil {
		t.Errorf("by symbol: %+v", all)
	}
	if main.UsualClose() != main.Of("BP").UsualClose() || main.Of("AAPL").UsualClose() != "21:00" {
		t.Error("Frankfurt and London close together, and New York at 21:00 UTC")
	}
}

func TestValidateNamesTheListing(t *testing.T) {
	err := Settings{Symbols: []Listing{
		{Symbols: []string{"A"}, Name: "paris"}, {Symbols: []string{"A"}, Close: "5pm"}, {Name: "tokyo"},
	}}.Validate()
	for _, key := range []string{"symbols[0].name", "symbols[1].name", "symbols[1].close", "symbols[1].symbols", "symbols[2].symbols"} {
		if err == nil || !strings.Contains("\n"+err.Error(), "\n"+key+": ") {
			t.Errorf("%s is not named in %v", key, err)
		}
	}
}
