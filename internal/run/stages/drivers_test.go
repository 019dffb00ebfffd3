package stages_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/run/stages"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

// wandering returns synthetic closes for the weekdays to today. Each pace gives other ones.
func wandering(pace float64) (h market.History) {
	level := 0.0
	for d := today - 200; d <= today; d++ {
		if day := d.Time().Weekday(); day != time.Saturday && day != time.Sunday {
			x := float64(d) * float64(d)
			level += 0.01 * (math.Sin(x) + math.Cos(pace*x*1.7))
			h.Closes = append(h.Closes, market.Close{Date: d, Adjusted: math.Exp(level)})
		}
	}
	return h
}

// euroDesk has two euro shares and two dollar shares, with the dollar's history and none of the pound or the curve.
func euroDesk() (stages.Quotes, config.Settings) {
	s := config.Default()
	s.Market.Currency, s.Market.FX = "EUR", "fx.csv"
	s.Market.Currencies = []fetch.Currency{{Code: "USD", Symbols: []string{"US1", "US2"}}, {Code: "GBP"}}
	s.Calibrate.RateModel = &calibrate.RateModelOptions{MeanReversion: new(0.03), Vol: new(0.008)}
	s.Calibrate.Symbols = []calibrate.SymbolOptions{{Symbol: "BONDS", Duration: new(7.0)}}
	return stages.Quotes{
		Histories:  map[string]market.History{"EU1": wandering(1), "EU2": wandering(2), "US1": wandering(3), "US2": wandering(4)},
		Exchange:   map[string]market.History{"USD": wandering(5)},
		Currencies: map[string]string{"US1": "USD", "US2": "USD"},
	}, s
}

func correlated(t *testing.T, q stages.Quotes, s config.Settings, names ...string) correlate.Result {
	t.Helper()
	return testkit.Must(stages.Correlate(t.Context(), stages.Demand{Date: today, Correlations: names}, q, s))(t)
}

func TestMarketsAreToldApartByCurrencyAndHour(t *testing.T) {
	q, s := euroDesk()
	s.Calendar.Name = "xetra"
	check := func(want bool, names ...string) {
		t.Helper()
		findings := correlated(t, q, s, names...).Findings
		if slices.ContainsFunc(findings, func(f market.Finding) bool { return f.Code == "closes-apart" }) != want {
			t.Errorf("%v give %v", names, findings)
		}
	}
	check(false, "EU1", "EU2")
	check(false, "US1", "US2")
	check(false, "US1", "rate") // which is not estimated
	check(true, "EU1", "US1")
	check(true, "US1", "USD")
	check(true, "EU1", "USD")
	s.Calendar.Symbols = []calendar.Listing{{Symbols: []string{"EU2"}, Name: "milan"}}
	check(false, "EU1", "EU2")
	s.Calendar.Symbols[0].Name = "nyse"
	check(true, "EU1", "EU2")
}

func TestEachNameGetsARowOrACause(t *testing.T) {
	q, s := euroDesk()
	r := correlated(t, q, s, "BONDS", "GBP", "US1", "USD", "rate")
	if !slices.Equal(r.Symbols, []string{"US1", "USD", "rate"}) || len(r.LeftOut) != 1 || r.LeftOut[0].Symbol != "GBP" || r.Matrix[0][1] == 0 {
		t.Errorf("rows %v of %v, and left out %v", r.Symbols, r.Matrix, r.LeftOut)
	}
	s.Calibrate.Currencies = []calibrate.CurrencyOptions{{Code: "GBP", Vol: new(0.0)}}
	if r := correlated(t, q, s, "GBP", "US1"); len(r.LeftOut) > 0 {
		t.Errorf("a currency without a vol is left out: %v", r.LeftOut)
	}
	s.Correlate.Method = correlate.Stated
	s.Correlate.Stated = market.Correlation{Symbols: []string{"EU1", "EU2", "BONDS"}, Matrix: [][]float64{{1, 0, 0.2}, {0, 1, 0}, {0.2, 0, 1}}}
	testkit.Found(t, correlated(t, q, s, "EU1", "EU2").Findings, "unused-setting")
}
