package fetch_test

import (
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

// TestEveryRealFile reads each vendor's file as it came, under a name that tells nothing.
// The figure is a chain's spot, the last adjusted close, or the first rate.
func TestEveryRealFile(t *testing.T) {
	const c, h, r, late = fetch.Chains, fetch.History, fetch.Rates, "2026-08-21"
	root, covered := testkit.MarketData(t), map[string]bool{}
	for _, file := range []struct {
		glob         string
		kind         fetch.Kind
		symbol, date string
		count        int
		figure       float64
		says         string
	}{
		{"exports/ariva_DAX_semicolon.csv", h, "DAX", late, 756, 13719, ""},
		{"exports/ecb_eurofxref-hist.csv", h, "JPY", late, 520, 163.9, ""},
		{"exports/fred_DEXUSEU.csv", h, "DEXUSEU", late, 1247, 1.0647, ""},
		{"exports/investing_com_Apple.csv", h, "AAPL", late, 520, 271.86, ""},
		{"exports/nasdaq_HistoricalData_AAPL.csv", h, "AAPL", late, 520, 165.63, ""},
		{"exports/nasdaq_HistoricalData_NVDA.csv", h, "NVDA", late, 520, 274.53, ""},
		{"exports/stooq_aapl_us_d.csv", h, "AAPL", late, 520, 283.78, ""},
		{"exports/wide_sp500_prices.csv", h, "BF.B", late, 1255, 28.01, ""},
		{"exports/yahoo_history_classic_VIX.csv", h, "^VIX", late, 520, 26.74, ""},
		{"exports/yfinance_download_multi.csv", h, "TSLA", late, 300, 208.41, ""},
		{"exports/yfinance_download_multi_old_mixed_calendars.csv", h, "MSFT", late, 276, 245.29, ""},
		{"exports/yfinance_history_4063.T_bad_split.csv", h, "4063.T", late, 22, 4129, ""},
		{"exports/cboe_spx_quotedata_2022-06-10.csv", c, "SPX", "2022-06-10", 4070, 3900.9, ""},
		{"exports/optionsdx_qqq_eod_201301.txt", c, "QQQ", "2013-01-02", 28, 67.19, ""},
		{"exports/yfinance_option_chain_NVDA_*.csv", c, "NVDA", "2024-09-27", 198, 0, ""},
		{"exports/treasury_par_yield_2025.csv", r, "", "2025-12-31", 14, 0.0374, ""},
		{"exports/eiopa_rfr_2023-08_Curves_no_VA.csv", r, "", "2023-08-31", 150, 0.05353, ""},
		{"cboe/_RUT.json", c, "RUT", "2023-09-20", 6680, 1806.1, ""},
		{"yahoo/raw/chart_AAPL_6mo.json", h, "AAPL", late, 127, 269.7, ""},
		{"yahoo/raw/chart_GS2C.DE.json", h, "GS2C.DE", late, 5, 19.948, ""},
		{"yahoo/raw/chart_MSFT_6mo.json", h, "MSFT", late, 127, 541.55, ""},
		{"yahoo/raw/chart_WSU.DE_null_bar.json", h, "WSU.DE", late, 2, 33.2, ""},
		{"yahoo/raw/chart_error_404_delisted.json", h, "X", late, 0, 0, "Yahoo"},
		{"yahoo/raw/chart_fund_null_bar.json", h, "0P0000XTS7", late, 1, 11887, ""},
		{"yahoo/raw/options_AAPL.json", c, "AAPL", "2025-10-29", 112, 269.7, ""},
		{"yahoo/raw/options_AAPL_intraday.json", c, "AAPL", "2025-09-25", 109, 253.91, ""},
		{"yahoo/raw/quote_AAPL_MSFT.json", h, "AAPL", late, 1, 269.7, ""},
		{"yahoo/raw/quote_empty.json", h, "X", late, 0, 0, "Yahoo"},
		{"yahoo/reserialised/chart_AAPL_split_and_dividend.json", h, "AAPL", late, 49, 115.93, ""},
		{"yahoo/reserialised/chart_MSFT_dividends.json", h, "MSFT", late, 252, 299.87, ""},
		{"yahoo/reserialised/chart_NVDA_split.json", h, "NVDA", late, 252, 22.802, ""},
		{"yahoo/reserialised/chart_OCDO.L_pence.json", h, "OCDO.L", late, 1, 12.595, ""},
		{"yahoo/reserialised/chart_error_400_no_data.json", h, "X", late, 0, 0, "Yahoo"},
		{"yahoo/reserialised/options_AAPL_premarket.json", c, "AAPL", "2025-02-21", 102, 245.55, ""},
		{"yahoo/reserialised/options_AAPL_unknown_expiry.json", c, "AAPL", "2025-02-21", 0, 0, "lists no options"},
		{"yahoo/reserialised/options_EPAC_thin.json", c, "EPAC", "2025-02-21", 1, 45.46, ""},
		{"yahoo/reserialised/options_QQQ_premarket.json", c, "QQQ", "2025-02-21", 180, 526.12, ""},
		{"yahoo/reserialised/options_none_listed.json", c, "ADH", "2019-06-28", 0, 0, "lists no options"},
		{"yahoo/reserialised/quote_EURUSD.json", h, "EURUSD=X", late, 1, 1.049, ""},
		{"yahoo/reserialised/quote_OCDO.L_pence.json", h, "OCDO.L", late, 1, 3.088, ""},
		{"yahoo/reserialised/quote_no_price.json", h, "ADH", late, 0, 0, "no closes"},
	} {
		paths, _ := filepath.Glob(filepath.Join(root, file.glob))
		var raws []fetch.Raw
		for i, path := range paths {
			data, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			raws, covered[path] = append(raws, fetch.Raw{Name: string(rune('a' + i)), Data: data}), true
		}
		value, _, err := parse(fetch.DefaultOptions(), fetch.Need{Kind: file.kind, Symbol: file.symbol, Date: day(file.date)}, raws...)
		if file.says != "" {
			wantError(t, err, file.says)
		} else if err != nil || size(value) != file.count || math.Abs(figure(value)-file.figure) > 1e-4*file.figure {
			t.Errorf("%s: %d values and %v, want %d and %v; %v", file.glob, size(value), figure(value), file.count, file.figure, err)
		}
	}
	for _, dir := range []string{"exports", "cboe", "yahoo"} {
		err := filepath.WalkDir(filepath.Join(root, dir), func(path string, d fs.DirEntry, err error) error {
			if err == nil && !d.IsDir() && !covered[path] {
				t.Errorf("%s is not among the cases", path)
			}
			return err
		})
		if err != nil {
			t.Error(err)
		}
	}
}

func figure(value any) float64 {
	if size(value) == 0 {
		return 0
	}
	switch v := value.(type) {
	case market.Chain:
		return v.Spot
	case market.History:
		return v.Closes[len(v.Closes)-1].Adjusted
	}
	return value.(market.Yields).Points[0].Rate
}
