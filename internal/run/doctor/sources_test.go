package doctor_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/run/doctor"
	"github.com/pannier-go/pannier/internal/run/stages"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
	"github.com/pannier-go/pannier/internal/testkit/feedtest"
)

func TestLiveSources(t *testing.T) {
	friday, symbols := starter.LastDay, starter.Symbols()[:2]
	desk := desktest.New(t)
	for name, c := range map[string]struct {
		route    feedtest.Route
		fault    feedtest.Fault
		hours    time.Duration // from the start of Friday in UTC
		fallback bool
		want     string
		says     string
	}{
		"healthy":            {"none", nil, 22, false, "rates ok, chains ok, history ok", "read as a sample"},
		"on Sunday":          {"none", nil, 70, false, "rates ok, chains ok, chains warning, history ok", "run in trading hours"},
		"consent":            {feedtest.Cookie, feedtest.AskConsent, 22, false, "rates ok, chains problem, chains problem, history ok", "consent"},
		"Treasury down":      {feedtest.Treasury, feedtest.OutagePage, 22, false, "rates problem, chains ok, history ok", "web page"},
		"down, with a spare": {feedtest.Treasury, feedtest.TooManyRequests, 22, true, "rates warning, rates ok, chains ok, history ok", "user_agent"},
	} {
		s := desk.Settings
		feed := feedtest.Start(t)
		feed.Load(t, s.Market, friday, symbols...)
		feed.Fail(c.route, "", feedtest.Always, c.fault)
		if s.Market = feed.Point(s.Market); c.fallback {
			s.Market.Sources.Rates = []string{"treasury", "files"}
		}
		now := func() time.Time { return friday.Time().Add(c.hours * time.Hour) }
		s.Date = 0
		date, err := doctor.Date(s, now())
		if err != nil || date != friday {
			t.Fatalf("%s: checks %s, %v", name, date, err)
		}
		checks, err := doctor.Sources(t.Context(), s, stages.DemandFor(symbols, date), now)
		var got []string
		for _, check := range checks {
			got = append(got, check.Part+" "+string(check.Status))
		}
		if err != nil || strings.Join(got, ", ") != c.want || !strings.Contains(fmt.Sprint(checks), c.says) {
			t.Errorf("%s: got %v, %v", name, checks, err)
		}
	}
}

func TestCurrenciesAreChecked(t *testing.T) {
	friday, symbols := starter.LastDay, starter.Symbols()[:1]
	s := desktest.New(t).Settings
	feed := feedtest.Start(t)
	feed.Load(t, s.Market, friday, symbols...)
	s.Market = feed.Point(s.Market)
	// The symbol is not listed: its source says that it is in dollars.
	s.Market.Currency, s.Market.Sources.Rates, s.Market.Currencies = "EUR", []string{"ecb"}, []fetch.Currency{{Code: "USD"}}
	now := func() time.Time { return friday.Time().Add(22 * time.Hour) }
	for perEuro, want := range map[float64]string{1.17: "fx ecb ok", 0.855: "fx ecb problem"} {
		feed.AddExchangeRate("USD", friday, perEuro)
		checks, err := doctor.Sources(t.Context(), s, stages.DemandFor(symbols, friday), now)
		var got []string
		for _, check := range checks {
			got = append(got, fmt.Sprint(check.Part, " ", check.Source, " ", check.Status))
		}
		if err != nil || strings.Join(got, ", ") != "rates ecb ok, rates treasury ok, "+want+", chains yahoo ok, history yahoo ok" {
			t.Errorf("at %v: got %v, %v", perEuro, checks, err)
		}
	}
}
