package reconcile_test

import (
	"bytes"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/reconcile"
	"github.com/pannier-go/pannier/market"
)

var (
	treasuryTenors = []float64{1.0 / 12, 0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30}
	curveFriday    = market.NewDate(2026, 8, 21)
)

// curveOf takes yields in percent.
func curveOf(date market.Date, basis market.Basis, tenors []float64, percents ...float64) market.Yields {
	y := market.Yields{Date: date, Basis: basis}
	for i, p := range percents {
		y.Points = append(y.Points, market.RatePoint{Maturity: tenors[i], Rate: p / 100})
	}
	return y
}

func parCurve(date market.Date, percents ...float64) market.Yields {
	return curveOf(date, market.Par, treasuryTenors, percents...)
}

// The Treasury's yields of 21 and 20 August 2026.
func fridayCurve() market.Yields {
	return parCurve(curveFriday, 3.8, 3.88, 3.95, 4.03, 4.24, 4.31, 4.43, 4.57, 4.74, 5.25, 5.27)
}

func thursdayCurve() market.Yields {
	return parCurve(curveFriday-1, 3.8, 3.87, 3.94, 3.99, 4.19, 4.26, 4.39, 4.53, 4.69, 5.2, 5.23)
}

// retyped returns y with the rates from point i to before point j changed.
func retyped(y market.Yields, i, j int, change func(float64) float64) market.Yields {
	y.Points = slices.Clone(y.Points)
	for k := i; k < j; k++ {
		y.Points[k].Rate = change(y.Points[k].Rate)
	}
	return y
}

func scaledBy(factor float64) func(float64) float64 {
	return func(r float64) float64 { return factor * r }
}
func shiftedBy(shift float64) func(float64) float64 {
	return func(r float64) float64 { return r + shift }
}

func wantCurveDoubt(t *testing.T, today, last market.Yields, code, says string) {
	t.Helper()
	found := reconcile.Curve(today, last)
	if len(found) != 1 || found[0].Code != code || found[0].Doubt == "" || found[0].Stage != "reconcile" || !strings.Contains(found[0].Message, says) {
		t.Errorf("%v: got %+v; want %s that says %q", today.Points, found, code, says)
	}
}

func wantSoundCurve(t *testing.T, name string, today, last market.Yields) {
	t.Helper()
	if found := reconcile.Curve(today, last); len(found) > 0 {
		t.Errorf("%s %s: %v", name, today.Date, found)
	}
}

func TestCurveNamesTheMistypedTenor(t *testing.T) {
	names := []string{"1 month", "3 months", "6 months", "1 year", "2 years", "3 years", "5 years", "7 years", "10 years", "20 years", "30 years"}
	for i, name := range names {
		for _, factor := range []float64{0.1, 10, -1, 0.01} {
			wantCurveDoubt(t, retyped(fridayCurve(), i, i+1, scaledBy(factor)), market.Yields{}, "curve-shape", "% at "+name+", against")
		}
		wantCurveDoubt(t, retyped(fridayCurve(), i, len(names), scaledBy(0)), thursdayCurve(), "curve-shape", "exactly 0 from "+name)
	}
	swapped := retyped(fridayCurve(), 8, 9, func(float64) float64 { return 0.0744 })
	wantCurveDoubt(t, swapped, market.Yields{}, "curve-shape", "7.44% at 10 years, against 4.57% at 7 years and 5.25% at 20 years")
	wantCurveDoubt(t, retyped(fridayCurve(), 7, 11, scaledBy(0.01)), market.Yields{}, "curve-shape", "forward rate")
	wantCurveDoubt(t, curveOf(0, market.Annual, []float64{5, 10}, 4, 0.4), market.Yields{}, "curve-shape", "forward rate of about -3.2%")
}

func TestCurveMoves(t *testing.T) {
	today, last := fridayCurve(), thursdayCurve()
	// Swapped decimals leave a shape that a market might have.
	for i, typed := range map[int]float64{3: 4.30, 7: 4.75, 8: 4.47, 9: 5.52, 10: 5.72} {
		slip := retyped(today, i, i+1, func(float64) float64 { return typed / 100 })
		wantSoundCurve(t, "alone", slip, market.Yields{})
		wantCurveDoubt(t, slip, last, "curve-move", "on 2026-08-20, while it moved by")
	}
	monthAgo := last
	monthAgo.Date -= 30
	wantCurveDoubt(t, retyped(today, 0, 11, scaledBy(0.01)), monthAgo, "curve-move", "check its unit")
	wantCurveDoubt(t, today, retyped(last, 0, 11, scaledBy(0.1)), "curve-move", "check its unit")
	wantCurveDoubt(t, retyped(today, 0, 11, shiftedBy(0.012)), last, "curve-move", "do not move so far")
	wantSoundCurve(t, "a month's move", retyped(today, 0, 11, shiftedBy(0.02)), monthAgo)
	wantSoundCurve(t, "after a slip", today, retyped(last, 8, 9, scaledBy(0.1)))

	cut := today
	cut.Points = today.Points[:10]
	wantCurveDoubt(t, cut, last, "curve-move", "ends at 20 years, and on 2026-08-20 it reached 30 years")
	cut.Points = today.Points[6:]
	wantCurveDoubt(t, cut, last, "curve-move", "starts at 5 years")
	wantSoundCurve(t, "a flat rate", curveOf(0, market.Continuous, []float64{1}, 0), last)
}

func TestCurveMovesOverTime(t *testing.T) {
	today, last := fridayCurve(), thursdayCurve()
	last.Date = today.Date - 3
	wantCurveDoubt(t, retyped(today, 0, 11, shiftedBy(0.012)), last, "curve-move", "do not move so far") // a weekend is one day
	last.Date = 0
	wantSoundCurve(t, "an undated curve", retyped(today, 0, 11, shiftedBy(0.02)), last)
	last.Date = today.Date - 2*365
	wantSoundCurve(t, "two years of tightening", today, retyped(last, 0, 11, scaledBy(0.1)))
	wantSoundCurve(t, "rates near zero", retyped(today, 0, 11, scaledBy(0.05)), retyped(thursdayCurve(), 0, 11, scaledBy(0.005)))
}

func TestCurveMovesAcrossTenorsAndBases(t *testing.T) {
	zeros := testkit.Must(calibrate.Rates(fridayCurve()))(t)
	annual := market.Yields{Date: curveFriday, Basis: market.Annual}
	for years := 0.8; years < 30; years++ {
		annual.Points = append(annual.Points, market.RatePoint{Maturity: years, Rate: math.Expm1(zeros.Rate(years))})
	}
	wantSoundCurve(t, "the same curve", annual, thursdayCurve())
	wantSoundCurve(t, "another source", retyped(annual, 0, 30, shiftedBy(-0.013)), thursdayCurve())
	wantCurveDoubt(t, retyped(annual, 0, 30, shiftedBy(-0.022)), thursdayCurve(), "curve-move", "the same kind of curve")
}

func TestACurveKeepsItsDoubtsID(t *testing.T) {
	slip := retyped(fridayCurve(), 8, 9, scaledBy(0.1))
	later := slip
	later.Date += 3
	id := func(today, last market.Yields) string { return reconcile.Curve(today, last)[0].Doubt }
	if id(slip, thursdayCurve()) != id(later, slip) || id(slip, slip) == id(retyped(fridayCurve(), 8, 9, scaledBy(10)), slip) {
		t.Error("the id does not follow the figure")
	}
}

func TestCurvesOfHardDays(t *testing.T) {
	day := market.NewDate(2008, 10, 17)
	for name, days := range map[string][2]market.Yields{
		// The Treasury's own figures.
		"bills in October 2008": {
			parCurve(day, 0.13, 0.83, 1.25, 1.34, 1.64, 1.9, 2.83, 3.3, 3.98, 4.66, 4.32),
			parCurve(day+3, 0.53, 1.24, 1.74, 1.69, 1.71, 2, 2.82, 3.26, 3.91, 4.6, 4.26),
		},
		"the 20 years in November 2008": {
			parCurve(day+14, 0.12, 0.46, 0.94, 1.34, 1.56, 1.8, 2.8, 3.29, 4.01, 4.74, 4.35),
			parCurve(day+17, 0.2, 0.49, 1.07, 1.31, 1.45, 1.69, 2.71, 3.21, 3.96, 4.73, 4.33),
		},
		"the return of the 3 years": {
			parCurve(day+21, 0.13, 0.31, 0.83, 1.2, 1.33, 1.71, 2.56, 3.11, 3.83, 4.57, 4.25),
			parCurve(day+24, 0.11, 0.29, 0.91, 1.16, 1.27, 1.78, 2.51, 3.06, 3.82, 4.5, 4.21),
		},
		"18 March 2009": {
			parCurve(day+151, 0.14, 0.24, 0.45, 0.69, 1.05, 1.45, 2, 2.64, 3.02, 3.99, 3.83),
			parCurve(day+152, 0.15, 0.21, 0.4, 0.6, 0.82, 1.14, 1.54, 2.11, 2.51, 3.65, 3.57),
		},
		// Synthetic, after the days that they name.
		"March 2020": {
			parCurve(day, 1.45, 1.27, 1.11, 0.97, 0.86, 0.85, 0.89, 1.03, 1.13, 1.46, 1.65),
			parCurve(day+10, 0.57, 0.33, 0.27, 0.31, 0.38, 0.4, 0.46, 0.56, 0.54, 0.87, 0.99),
		},
		"March 2023": {
			parCurve(day, 4.81, 5.01, 5.17, 4.9, 4.6, 4.31, 3.96, 3.86, 3.7, 3.9, 3.7),
			parCurve(day+3, 4.62, 4.87, 4.81, 4.3, 4.03, 3.88, 3.68, 3.65, 3.55, 3.85, 3.7),
		},
		"a debt ceiling": {
			curveOf(day, market.Par, []float64{1.0 / 12, 1.0 / 6, 0.25, 0.5, 2}, 3.36, 4.98, 5.14, 5.07, 4.17),
			curveOf(day+1, market.Par, []float64{1.0 / 12, 1.0 / 6, 0.25, 0.5, 2}, 4.42, 5.1, 5.2, 5.06, 4.12),
		},
		"gilts in September 2022": {
			curveOf(day, market.Continuous, treasuryTenors[3:], 4.2, 4.6, 4.7, 4.7, 4.6, 4.5, 5, 4.9),
			curveOf(day+1, market.Continuous, treasuryTenors[3:], 3.9, 4.25, 4.3, 4.3, 4.15, 4, 4.1, 3.75),
		},
		"the franc in January 2015": {
			parCurve(day, -0.2, -0.15, -0.15, -0.2, -0.25, -0.2, -0.1, 0.02, 0.2, 0.55, 0.65),
			parCurve(day+2, -1.1, -0.9, -0.85, -0.9, -0.9, -0.8, -0.55, -0.3, 0, 0.3, 0.4),
		},
		"a negative curve that ends at zero": {
			parCurve(day, -0.6, -0.65, -0.68, -0.72, -0.78, -0.8, -0.76, -0.67, -0.5, -0.15, -0.04),
			parCurve(day+1, -0.6, -0.65, -0.68, -0.72, -0.77, -0.79, -0.74, -0.64, -0.47, -0.11, 0),
		},
		"yen near zero": {
			curveOf(day, market.Par, []float64{2, 5, 7, 10}, -0.01, 0, 0, 0.01),
			curveOf(day+30, market.Par, []float64{2, 5, 7, 10}, 0.04, 0.1, 0.2, 0.4),
		},
		"1981": {
			parCurve(day, 14, 15.6, 16.9, 16.9, 16.6, 16.2, 15.9, 15.5, 15.2, 15.1, 14.5),
			parCurve(day+1, 15.5, 17, 18.1, 17.9, 17.4, 16.9, 16.4, 16.1, 15.7, 15.6, 14.9),
		},
		"few tenors": {
			curveOf(day, market.Par, []float64{1, 2, 10}, 0.2, 0.4, 3),
			curveOf(day+365, market.Par, []float64{0.25, 2, 30}, 1.8, 3.45, 3.45),
		},
	} {
		wantSoundCurve(t, name, days[0], market.Yields{})
		wantSoundCurve(t, name, days[1], days[0])
	}
}

// realTable returns a real file as text, since a workbook is slow to open for each of its curves.
func realTable(t *testing.T, path string) []fetch.Raw {
	data := testkit.Must(os.ReadFile(testkit.MarketData(t, path)))(t)
	if strings.HasSuffix(path, ".xlsx") {
		book := testkit.Must(excelize.OpenReader(bytes.NewReader(data)))(t)
		data = nil
		for _, row := range testkit.Must(book.GetRows("RFR_spot_no_VA", excelize.Options{RawCellValue: true}))(t) {
			data = append(data, strings.Join(row, ",")+"\n"...)
		}
	}
	return []fetch.Raw{{Name: path, Data: data}}
}

func curveOn(o fetch.Options, date market.Date, raws []fetch.Raw) (market.Yields, error) {
	y, _, err := fetch.NewParser(o).Yields(fetch.Need{Kind: fetch.Rates, Date: date}, raws)
	return y, err
}

func TestEveryRealTreasuryCurveIsSound(t *testing.T) {
	var curves []market.Yields
	years := append(realTable(t, "exports/treasury_par_yield_2025.csv"), realTable(t, "snapshots/2026-08-21/daily-treasury-rates.csv")...)
	for day := market.NewDate(2025, 1, 2); day <= curveFriday; day++ {
		if y := testkit.Must(curveOn(fetch.DefaultOptions(), day, years))(t); y.Date == day {
			curves = append(curves, y)
		}
	}
	if len(curves) < 400 {
		t.Fatalf("only %d curves", len(curves))
	}
	for i, today := range curves {
		for _, last := range curves[:i] {
			wantSoundCurve(t, "the Treasury", today, last)
		}
		for j := range today.Points {
			for _, factor := range []float64{0.1, 10, -1} {
				wantCurveDoubt(t, retyped(today, j, j+1, scaledBy(factor)), market.Yields{}, "curve-shape", "mistyped")
			}
		}
	}
}

func TestEveryRealEIOPACurveIsSound(t *testing.T) {
	const currencies = "AUD BGN BRL CAD CHF CLP CNY COP CZK DKK EUR GBP HKD HUF INR ISK JPY KRW MXN MYR NOK NZD PLN RON RUB SEK SGD THB TRY TWD USD ZAR"
	o, read := fetch.DefaultOptions(), 0
	o.RateUnit, o.MaxRateAgeDays = "fraction", 3660
	months := [][]fetch.Raw{
		realTable(t, "exports/eiopa_rfr_2023-08_Curves_no_VA.csv"),
		realTable(t, "euro/EIOPA_RFR_20241231_Term_Structures.xlsx"),
		realTable(t, "euro/EIOPA_RFR_20260630_Term_Structures.xlsx"),
	}
	for o.Currency = range strings.FieldsSeq(currencies) {
		var last market.Yields
		for _, month := range months {
			y, err := curveOn(o, curveFriday, month)
			if err != nil {
				t.Log(err) // not every currency is in every file
				continue
			}
			wantSoundCurve(t, o.Currency, y, last)
			last, read = y, read+1
		}
	}
	if want := 32 + 31 + 19; read != want {
		t.Errorf("read %d curves, want %d", read, want)
	}
}
