package market_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/pannier-go/pannier/market"
)

func TestDates(t *testing.T) {
	leap := market.NewDate(2024, time.January, 31)
	tokyo := time.Date(2025, time.March, 1, 1, 0, 0, 0, time.FixedZone("", 9*3600))
	got := fmt.Sprint(leap.AddMonths(1), leap.AddMonths(13), leap.AddMonths(-2), leap.AddDays(30), market.DateOf(tokyo), market.NewDate(1969, time.July, 20), leap.YearsTo(leap+73))
	if want := "2024-02-29 2025-02-28 2023-11-30 2024-03-01 2025-03-01 1969-07-20 0.2"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func FuzzParseDate(f *testing.F) {
	for _, text := range []string{"2026-08-21", "0001-01-01", "0000-12-31", "2026-02-30", "21.08.2026", ""} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if d, err := market.ParseDate(text); err == nil && (d.IsZero() || d.String() != text) {
			t.Errorf("%q was read as %q", text, d)
		}
	})
}

func TestCurvesAreLinearInTheirIntegrals(t *testing.T) {
	rates := market.RateCurve{{Maturity: 1, Rate: 0.02}, {Maturity: 3, Rate: 0.04}}
	vols := market.VolCurve{{Maturity: 1, Vol: 0.3}, {Maturity: 3, Vol: 0.2}}
	for i, c := range [][2]float64{
		{rates.Rate(0), 0.02}, {rates.Integral(0.5), 0.01}, {rates.Rate(2), 0.035}, {rates.Rate(10), 0.04}, {market.RateCurve{}.Discount(5), 1},
		{vols.Vol(0), 0.3}, {vols.Variance(2), 0.105}, {vols.Vol(3), 0.2}, {vols.Vol(30), 0.2}, {market.VolCurve{}.Vol(1), 0},
	} {
		if math.Abs(c[0]-c[1]) > 1e-15 {
			t.Errorf("case %d: got %v, want %v", i, c[0], c[1])
		}
	}
}

func ExampleModel_Select() {
	m := market.Model{
		Rate: market.FlatRate(0.05),
		Assets: []market.Asset{
			{Symbol: "A", Spot: 100, Vol: market.FlatVol(0.2), Dividend: market.FlatRate(0.01)},
			{Symbol: "B", Spot: 50, Vol: market.FlatVol(0.3)},
			{Symbol: "C", Spot: 20, Vol: market.FlatVol(0.4)},
		},
		Correlation: market.Correlation{Symbols: []string{"A", "B", "C"}, Matrix: [][]float64{{1, 0.5, 0.2}, {0.5, 1, 0.3}, {0.2, 0.3, 1}}},
	}
	pair, _ := m.Select([]string{"C", "A"})
	fmt.Printf("%v %.4f\n", pair.Correlation.Matrix, pair.Forward(pair.Assets[1], 1))
	_, err := m.Select([]string{"D"})
	fmt.Println(err)
	// Output:
	// [[1 0.2] [0.2 1]] 104.0811
	// the market has no asset "D": add it, or correct the symbol
}
