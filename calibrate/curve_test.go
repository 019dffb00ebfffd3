package calibrate_test

import (
	"math"
	"strconv"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

// published is a column of EIOPA's workbook.
type published struct {
	terms      calibrate.SmithWilson
	adjustment float64
	rates      market.RateCurve
}

func readEIOPA(t *testing.T, day, sheet string) map[string]published {
	book := must(excelize.OpenFile(testkit.MarketData(t, "euro", "EIOPA_RFR_"+day+"_Term_Structures.xlsx")))
	defer book.Close()
	rows, curves := must(book.GetRows(sheet, excelize.Options{RawCellValue: true})), map[string]published{}
	for col := 2; col < len(rows[1]); col++ {
		figure := func(row int) float64 {
			if col >= len(rows[row]) {
				return 0
			}
			x, _ := strconv.ParseFloat(rows[row][col], 64)
			return x
		}
		p := published{adjustment: figure(9) / 1e4}
		p.terms = calibrate.SmithWilson{LastLiquid: figure(4), Convergence: figure(5), UltimateRate: figure(6) / 100, Alpha: figure(7)}
		for year := 1; year <= 150; year++ {
			p.rates = append(p.rates, market.RatePoint{Maturity: float64(year), Rate: math.Log1p(figure(9 + year))})
		}
		if p.terms.Alpha > 0 {
			curves[rows[1][col]] = p
		}
	}
	return curves
}

// The workbook rounds its rates to 0.1 basis points, which moves the last liquid forward rate by up to 0.1 × its maturity.
func TestExtrapolationAgreesWithEIOPA(t *testing.T) {
	worst := map[string]float64{}
	for _, day := range []string{"20241231", "20260630"} {
		plain, adjusted := readEIOPA(t, day, "RFR_spot_no_VA"), readEIOPA(t, day, "RFR_spot_with_VA")
		if len(plain) < 40 {
			t.Fatalf("%s has %d curves", day, len(plain))
		}
		for name, p := range plain {
			stated, found, withSpread := p.terms, p.terms, adjusted[name].terms
			stated.Convergence, found.Alpha, withSpread.Alpha = 0, 0, 0
			for how, c := range map[string]struct {
				options calibrate.CurveOptions
				want    market.RateCurve
			}{
				"stated alpha": {calibrate.CurveOptions{SmithWilson: &stated}, p.rates},
				"found alpha":  {calibrate.CurveOptions{SmithWilson: &found}, p.rates},
				"adjusted":     {calibrate.CurveOptions{SmithWilson: &withSpread, Spread: adjusted[name].adjustment}, adjusted[name].rates},
			} {
				got, _, err := c.options.Apply(p.rates[:int(p.terms.LastLiquid)], market.Annual)
				if err != nil {
					t.Fatal(day, name, how, err)
				}
				miss := 0.0
				for _, want := range c.want {
					miss = max(miss, 1e4*math.Abs(math.Expm1(got.Rate(want.Maturity))-math.Expm1(want.Rate)))
				}
				near(t, day+" "+name+", "+how+": the miss in basis points", miss, 0, 1)
				worst[how] = max(worst[how], miss)
				if name == "Euro" {
					worst[name] = max(worst[name], miss)
				}
			}
		}
	}
	t.Logf("the largest misses in basis points: %v", worst)
}

func applied(t *testing.T, o calibrate.CurveOptions, rates market.RateCurve, quoted market.Basis, codes ...string) market.RateCurve {
	t.Helper()
	got, findings, err := o.Apply(rates, quoted)
	testkit.NoError(t, err)
	testkit.Found(t, findings, codes...)
	return got
}

func TestASpreadIsAddedAsTheCurveIsQuoted(t *testing.T) {
	for _, basis := range []market.Basis{market.Continuous, market.Annual, market.Semiannual, market.Simple} {
		curve := func(shift float64) market.RateCurve {
			points := []market.RatePoint{{Maturity: 0.5, Rate: shift - 0.004}, {Maturity: 20, Rate: shift + 0.03}}
			return must(calibrate.Rates(market.Yields{Basis: basis, Points: points}))
		}
		got := applied(t, calibrate.CurveOptions{Spread: 0.002}, curve(0), basis, "curve-spread")
		stated := applied(t, calibrate.CurveOptions{Spread: 0.002, SpreadCompounding: basis}, curve(0), market.Par, "curve-spread")
		for _, years := range []float64{0.5, 7, 20, 60} {
			near(t, string(basis), got.Rate(years), curve(0.002).Rate(years), 1e-15)
			near(t, "stated "+string(basis), stated.Rate(years), got.Rate(years), 0)
		}
	}
	byMaturity := calibrate.CurveOptions{SpreadCurve: market.RateCurve{{Maturity: 2, Rate: 0.001}, {Maturity: 12, Rate: 0.006}}}
	got := applied(t, byMaturity, market.FlatRate(0.03), market.Continuous, "curve-spread")
	for years, want := range map[float64]float64{0.1: 0.031, 2: 0.031, 7: 0.0335, 12: 0.036, 80: 0.036} {
		near(t, "the rate", got.Rate(years), want, 1e-15)
	}
}

func TestExtrapolationKeepsTheLiquidRatesAndConverges(t *testing.T) {
	sparse := market.RateCurve{{Maturity: 0.25, Rate: -0.006}, {Maturity: 5, Rate: -0.003}, {Maturity: 15, Rate: 0.001}, {Maturity: 30}}
	for _, rates := range []market.RateCurve{sparse, market.FlatRate(0.01)} {
		o := calibrate.CurveOptions{SmithWilson: &calibrate.SmithWilson{UltimateRate: 0.033, LastLiquid: 20}}
		got := applied(t, o, rates, market.Continuous, "curve-extrapolated")
		for _, years := range []float64{0.25, 5, 15, 20} {
			near(t, "a liquid rate", got.Rate(years), rates.Rate(years), 1e-15)
		}
		near(t, "the forward rate at 60 years", (got.Integral(61)-got.Integral(59))/2, math.Log(1.033)-1e-4, 1e-6)
		near(t, "the last forward rate", got.Integral(150)-got.Integral(149), math.Log(1.033), 1e-7)
	}
}

func TestCurvesThatCannotBeMadeAreRefused(t *testing.T) {
	rates := market.RateCurve{{Maturity: 1, Rate: 0.3}, {Maturity: 10, Rate: 0.3}}
	extend := func(s calibrate.SmithWilson) calibrate.CurveOptions { return calibrate.CurveOptions{SmithWilson: &s} }
	for want, o := range map[string]calibrate.CurveOptions{
		"curve.spread: 20 must be":      {Spread: 20},
		"as 0.002":                      {Spread: 0.2},
		"out of order":                  {SpreadCurve: market.RateCurve{{Maturity: 2}, {Maturity: 1}}},
		"spread_compounding":            {Spread: 0.001, SpreadCompounding: market.Par},
		"write 3.3% as 0.033":           extend(calibrate.SmithWilson{UltimateRate: 3.3, LastLiquid: 10}),
		"the curve ends at 10":          extend(calibrate.SmithWilson{UltimateRate: 0.033, LastLiquid: 20}),
		"discount factor below 0":       extend(calibrate.SmithWilson{UltimateRate: 0.033, LastLiquid: 10, Alpha: 0.05}),
		"no alpha up to 1":              extend(calibrate.SmithWilson{UltimateRate: 0.033, LastLiquid: 10, Convergence: 1}),
		"smith_wilson.convergence: it ": extend(calibrate.SmithWilson{UltimateRate: 0.033, LastLiquid: 10, Convergence: 40, Alpha: 0.1}),
	} {
		_, _, err := o.Apply(rates, market.Continuous)
		testkit.Refused(t, err, want)
	}
}
