package reconcile_test

import (
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/reconcile"
	"github.com/pannier-go/pannier/market"
)

var lastRealDay = market.NewDate(2026, time.August, 21)

func raws(t *testing.T, path ...string) []fetch.Raw {
	name := testkit.MarketData(t, path...)
	return []fetch.Raw{{Name: name, Data: testkit.Must(os.ReadFile(name))(t)}}
}

func realHistory(t *testing.T, p *fetch.Parser, symbol string, date market.Date, file []fetch.Raw) market.History {
	t.Helper()
	h, found, err := p.History(fetch.Need{Kind: fetch.History, Symbol: symbol, Date: date}, file)
	testkit.NoError(t, err)
	for _, f := range found {
		if strings.HasPrefix(f.Code, "split-") && f.Code != "split-not-applied" {
			t.Errorf("%s: %v", file[0].Name, f)
		}
	}
	return h
}

// whole checks every close of a history, as if a contract had run from its first.
func whole(h market.History) reconcile.Verdict {
	return reconcile.Symbol(reconcile.Evidence{Date: h.Closes[len(h.Closes)-1].Date, History: h, From: h.Closes[0].Date})
}

// alarms returns the findings but one that is true. Some files under closes are joined from two downloads,
// between which a dividend was paid, so that their adjusted closes imply a negative payout at the seam.
func alarms(v reconcile.Verdict, file string) []market.Finding {
	if strings.HasPrefix(file, "closes") && len(v.Findings) == 1 && strings.Contains(v.Findings[0].Message, "imply a payout of -") {
		return nil
	}
	return v.Findings
}

// These hold falls of up to 46% in a day, the spring of 2020, April 2025 and the VIX.
func TestRealClosesRaiseNoAlarm(t *testing.T) {
	wide := raws(t, "exports", "wide_sp500_prices.csv")
	files := map[string][]string{
		"exports/wide_sp500_prices.csv":                           testkit.Must(csv.NewReader(strings.NewReader(string(wide[0].Data))).Read())(t)[1:],
		"exports/yfinance_download_multi.csv":                     {"AAPL", "BA", "MSFT", "ORCL", "TSLA"},
		"exports/yfinance_download_multi_old_mixed_calendars.csv": {"BA", "BTC-USD", "EURUSD=X", "GC=F", "MSFT", "^DJI"},
		"exports/yahoo_history_classic_VIX.csv":                   {"VIX"},
		"exports/nasdaq_HistoricalData_NVDA.csv":                  {"NVDA"},
		"exports/ariva_DAX_semicolon.csv":                         {"DAX"},
		"exports/yfinance_history_4063.T_bad_split.csv":           {"4063.T"},
		"funds/VWILX-1d-cg-double-count-fixed.csv":                {"VWILX"},
		"funds/1398-HK-1d-bad-div-fixed.csv":                      {"1398.HK"},
		"yahoo/raw/chart_MSFT_6mo.json":                           {"MSFT"},
		"yahoo/raw/chart_AAPL_6mo.json":                           {"AAPL"},
		"yahoo/reserialised/chart_NVDA_split.json":                {"NVDA"},
		"yahoo/reserialised/chart_MSFT_dividends.json":            {"MSFT"},
		"yahoo/reserialised/chart_AAPL_split_and_dividend.json":   {"AAPL"},
	}
	for _, folder := range []string{"closes", "snapshots/2026-08-21/history"} {
		for _, entry := range testkit.Must(os.ReadDir(testkit.MarketData(t, folder)))(t) {
			files[folder+"/"+entry.Name()] = []string{strings.TrimSuffix(entry.Name(), ".csv")}
		}
	}
	p := fetch.NewParser(fetch.DefaultOptions())
	for name, symbols := range files {
		file := raws(t, name)
		for _, symbol := range symbols {
			if v := whole(realHistory(t, p, symbol, lastRealDay, file)); alarms(v, name) != nil {
				t.Errorf("%s: %v", name, v.Findings)
			}
		}
	}
}

// The right growth is that of yfinance's own repairs. They reinvest at another price of the ex-date, which moves it by up to 0.4%.
func TestRealFundsGrowAsTheirPayoutsSay(t *testing.T) {
	p := fetch.NewParser(fetch.DefaultOptions())
	growth := func(h market.History) float64 { return h.Closes[len(h.Closes)-1].Adjusted / h.Closes[0].Adjusted }
	for symbol, name := range map[string]string{"VWILX": "VWILX-1d-cg-double-count", "1398.HK": "1398-HK-1d-bad-div"} {
		want := growth(realHistory(t, p, symbol, lastRealDay, raws(t, "funds", name+"-fixed.csv")))
		v := whole(realHistory(t, p, symbol, lastRealDay, raws(t, "funds", name+".csv")))
		if got := growth(v.History); math.Abs(got/want-1) > 5e-3 {
			t.Errorf("%s grows by %v, want %v", symbol, got, want)
		}
		testkit.Found(t, v.Findings, "adjusted-rebuilt")
	}
}

// The days hold both companies' earnings.
func TestRealChainsAgreeWithTheirCloses(t *testing.T) {
	p := fetch.NewParser(fetch.DefaultOptions())
	for _, symbol := range []string{"AAPL", "JPM"} {
		for _, closes := range []string{"closes", "snapshots/2026-08-21/history"} {
			var sightings []reconcile.Sighting
			file := raws(t, closes, symbol+".csv")
			for _, name := range testkit.Must(filepath.Glob(filepath.Join(testkit.MarketData(t, "daily-chains", symbol), "*.csv")))(t) {
				day := testkit.Must(market.ParseDate(strings.TrimSuffix(filepath.Base(name), ".csv")))(t)
				chain, _, err := p.Chain(fetch.Need{Kind: fetch.Chains, Symbol: symbol, Date: day}, raws(t, "daily-chains", symbol, filepath.Base(name)))
				testkit.NoError(t, err)
				v := reconcile.Symbol(reconcile.Evidence{Date: day, History: realHistory(t, p, symbol, day, file), Spot: chain.Spot, Sightings: sightings})
				if sightings = v.Sightings; alarms(v, closes) != nil || len(sightings) > 2 {
					t.Errorf("%s on %s, with %s: %v, and %d sightings", symbol, day, closes, v.Findings, len(sightings))
				}
			}
		}
	}
}
