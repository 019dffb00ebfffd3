package pipeline_test

import (
	"strings"
	"testing"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
	"github.com/pannier-go/pannier/market"
)

func thinWarnings(t *testing.T, d *desktest.Desk) (all string) {
	for _, f := range testkit.Must(stored.Findings(d.Run(starter.LastDay)))(t) {
		if strings.HasPrefix(f.Code, "thin-long") || f.Code == "shifted" {
			all += f.Code + ": " + f.Message + "\n"
		}
	}
	return all
}

func TestLongContractsOnThinDataWarn(t *testing.T) {
	t.Parallel()
	d := desktest.New(t)
	d.Write("book.yaml", `trades:
  - {id: long, product: basket, option: put, strike: 400, maturity: 2031-08-20, units: {ALDER: 1, BIRCH: 1}}
  - {id: short, product: basket, option: put, strike: 400, maturity: 2028-02-18, units: {ALDER: 1, BIRCH: 1}}
  - {id: alone, product: basket, option: put, strike: 200, maturity: 2036-08-20, units: {ALDER: 1}}
`)
	d.Settings.Assumptions.LongYears, d.Settings.Price.Tolerance = nil, 1e-2
	usual, fromCloses := d.Settings, []calibrate.SymbolOptions{{Symbol: "ALDER", VolFrom: calibrate.EWMA}}
	for _, c := range []struct {
		change func(*config.Settings)
		want   string
	}{
		{func(*config.Settings) {}, "thin-long-correlation: long is a long contract, and rests on correlations from a few weeks of data " +
			"(that of ALDER and BIRCH is worth 32 daily returns): set correlate.long_run"},
		{func(s *config.Settings) { s.Assumptions.LongYears = new(1.0) }, "thin-long-correlation: 2 long contracts"},
		{func(s *config.Settings) { s.Assumptions.LongYears = new(0.0) }, ""},
		{func(s *config.Settings) { s.Correlate.Lambda = 0.97 }, ""},
		{func(s *config.Settings) { s.Correlate.LongRun = &correlate.LongRun{Window: 500, HalfLifeDays: 30} }, ""},
		{func(s *config.Settings) { s.Correlate.LongRun = &correlate.LongRun{Window: 500, HalfLifeDays: 3000} }, "thin-long-correlation: long"},
		{func(s *config.Settings) {
			s.Correlate.Pairs = []correlate.Pair{{Between: []string{"ALDER", "BIRCH"}, Value: new(0.5)}}
		}, ""},
		{func(s *config.Settings) { s.Correlate.Lambda, s.Calibrate.Symbols = 0.99, fromCloses }, "thin-long-vol: 2 long contracts " +
			"rest on a vol from a few weeks of data (for alone, that of ALDER is worth 32 returns)"},
		{func(s *config.Settings) {
			s.Correlate.Lambda, s.Calibrate.Symbols, s.Calibrate.LongEnd.Vol = 0.99, fromCloses, 0.2
		}, ""},
		{func(s *config.Settings) {
			brief := calibrate.SymbolOptions{Symbol: "BIRCH", VolCurve: &market.VolCurve{{Maturity: 0.2, Vol: 0.3}}}
			s.Correlate.Lambda, s.Calibrate.Symbols = 0.99, []calibrate.SymbolOptions{brief}
		}, "thin-long-vol: long is a long contract, and rests on a vol from a few weeks of data (those of BIRCH run for only 73 days)"},
		{func(s *config.Settings) { s.Correlate.Lambda, s.Calibrate.Shift.LongVol = 0.99, 0.02 }, "shifted: the prices are not the best estimate"},
	} {
		d.Settings = usual
		c.change(&d.Settings)
		if got := thinWarnings(t, d); !strings.HasPrefix(got, c.want) || strings.Count(got, "\n") != min(len(c.want), 1) {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}

// Each fund holds one share, so only the policy that holds both rests on a correlation.
func TestAPolicyInTwoFundsWarnsOfTheirCorrelation(t *testing.T) {
	t.Parallel()
	d := desktest.Insurer(t)
	d.Settings.Assumptions.LongYears = nil
	if got := thinWarnings(t, d); !strings.HasPrefix(got, "thin-long-correlation: policy life is a long") {
		t.Errorf("got %q", got)
	}
}

func TestACurrencysThinVolWarns(t *testing.T) {
	t.Parallel()
	d := desktest.Euro(t)
	d.Settings.Correlate.Lambda = 0.99
	if got := thinWarnings(t, d); got != "" {
		t.Errorf("the usual decay of a currency's vol gave %q", got)
	}
	d.Settings.Calibrate.Currencies = []calibrate.CurrencyOptions{{Code: "USD", Lambda: 0.94}}
	if got := thinWarnings(t, d); !strings.Contains(got, "(that of USD is worth 32 returns)") {
		t.Errorf("got %q", got)
	}
}
