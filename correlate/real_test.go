package correlate_test

import (
	"encoding/csv"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

func read(t *testing.T, name string) string {
	t.Helper()
	data, err := os.ReadFile(testkit.MarketData(t, name))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// load reads each symbol's closes, later rows and all, from a file whose name may hold {symbol}.
func load(t *testing.T, name string, symbols ...string) (histories []market.History) {
	t.Helper()
	parser := fetch.NewParser(fetch.DefaultOptions())
	for _, s := range symbols {
		file := strings.ReplaceAll(name, "{symbol}", s)
		h, _, err := parser.History(fetch.Need{Kind: fetch.History, Symbol: s, Date: today}, []fetch.Raw{{Name: file, Data: []byte(read(t, file))}})
		if err != nil {
			t.Fatal(err)
		}
		histories = append(histories, h)
	}
	return histories
}

func TestReferenceMatrix(t *testing.T) {
	rows, err := csv.NewReader(strings.NewReader(read(t, "../reference/ewma-2026-08-21.csv"))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	symbols := append(slices.Clone(rows[0][1:]), "IBM", "SPY")
	r := estimate(t, load(t, "snapshots/2026-08-21/history/{symbol}.csv", symbols...), today, correlate.DefaultOptions())
	var worst float64
	for i, row := range rows[1:] {
		for j, cell := range row[1:] {
			want, _ := strconv.ParseFloat(cell, 64)
			worst = max(worst, math.Abs(r.Matrix[i][j]-want))
		}
	}
	t.Logf("largest difference %.2g", worst)
	near(t, "the largest difference", worst, 0, 1e-6)
	// IBM's fall of a quarter is named, but is no split.
	if !found(r, "large-move", "IBM") || slices.ContainsFunc(r.Findings, func(f market.Finding) bool { return f.Severity != market.Note }) {
		t.Errorf("findings %v", r.Findings)
	}
}

func TestHundredSharesWithBackFills(t *testing.T) {
	const file = "exports/wide_sp500_prices.csv"
	header, _, _ := strings.Cut(read(t, file), "\n")
	histories := load(t, file, strings.Split(strings.TrimSpace(header), ",")[1:]...)
	r := estimate(t, histories, market.NewDate(2026, 1, 21), window(1250))
	var warned []string
	for _, f := range r.Findings {
		if f.Severity != market.Note {
			warned = append(warned, f.Symbol+" "+f.Code)
		}
	}
	// Align and Centene did fall by more than a third in July 2025.
	want := []string{"ALGN large-move", "APP flat-prices", "CNC large-move", "COIN flat-prices", "EXE flat-prices"}
	if len(r.Symbols) != 100 || !slices.Equal(warned, want) {
		t.Errorf("%d symbols with the warnings %v, want %v", len(r.Symbols), warned, want)
	}
	early := estimate(t, histories, market.NewDate(2021, 3, 31), correlate.DefaultOptions())
	if len(early.LeftOut) != 2 || !found(early, "flat-prices", "APP") || !found(early, "flat-prices", "COIN") {
		t.Errorf("before their listing, left out %v", early.LeftOut)
	}
}

func TestASplitThatYahooLeftUnadjusted(t *testing.T) {
	histories := load(t, "exports/yfinance_history_4063.T_bad_split.csv", "4063.T")
	h := &histories[0]
	h.Splits = nil
	for k := range h.Closes {
		h.Closes[k].Adjusted = 0
	}
	if r := estimate(t, histories, market.NewDate(2023, 4, 14), correlate.DefaultOptions()); !found(r, "likely-split", "4063.T") || r.Series[0].Dropped != 1 {
		t.Errorf("findings %v", r.Findings)
	}
}

func TestAWildIndexIsNoSplit(t *testing.T) {
	r := estimate(t, load(t, "exports/yahoo_history_classic_VIX.csv", "VIX"), market.NewDate(2023, 3, 1), correlate.DefaultOptions())
	if r.Series[0].Dropped != 0 {
		t.Errorf("findings %v", r.Findings)
	}
}

// The figures are from NumPy, on the Treasury's ten-year yield and the days that both files have.
func TestSharesAgainstTheTreasurysYield(t *testing.T) {
	const file = "exports/treasury_par_yield_2025.csv"
	end := market.NewDate(2025, 12, 31)
	need := fetch.Need{Kind: fetch.RateHistory, Date: end, From: end.AddMonths(-24)}
	curves, _, err := fetch.NewParser(fetch.DefaultOptions()).YieldHistory(need, []fetch.Raw{{Name: file, Data: []byte(read(t, file))}})
	testkit.NoError(t, err)
	drivers := shares(load(t, "closes/{symbol}.csv", "JPM", "SPY"))
	drivers = append(drivers, correlate.Driver{Name: "rate", Kind: correlate.Rate, Curves: curves})
	r := testkit.Must(correlate.EstimateDrivers(t.Context(), drivers, end, window(500)))(t)
	near(t, "JPM", r.Matrix[0][2], 0.223842, 1e-6)
	near(t, "SPY", r.Matrix[1][2], 0.127808, 1e-6)
}
