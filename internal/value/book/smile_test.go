package book_test

import (
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/book"
)

// withAsset reads a request whose first asset, and whose market, have the given keys.
func withAsset(asset, market string) (book.Request, error) {
	return book.ParseRequest("r.yaml", fmt.Appendf(nil, `market: {rate: 0.04, correlation: 0.3, %s assets: [
  {symbol: A, spot: 100, dividend: 0.01, %s}, {symbol: B, spot: 1, vol: 0.2}, {symbol: C, spot: 1, vol: 0.2}]}
trades: [{id: a, product: basket, option: put, strike: 90, maturity: 1, units: {A: 1}}]`, market, asset))
}

// ssviVol is Gatheral and Jacquier's formula, at a vol of 20%.
func ssviVol(years, strike float64) float64 {
	const rho, eta, gamma = -0.6, 1.0, 0.4
	theta, k := 0.04*years, math.Log(strike/100)-0.03*years
	phi := eta / (math.Pow(theta, gamma) * math.Pow(1+theta, 1-gamma))
	return math.Sqrt(theta / 2 * (1 + rho*phi*k + math.Sqrt((phi*k+rho)*(phi*k+rho)+1-rho*rho)) / years)
}

var gridYears, gridStrikes = []float64{0.25, 1, 3}, []float64{70, 80, 90, 100, 110, 120}

// surface writes that smile as a grid, with the one-year vol at 90 raised by a bump.
func surface(bump float64) string {
	var points []string
	for _, years := range gridYears {
		for _, strike := range gridStrikes {
			vol := ssviVol(years, strike)
			if years == 1 && strike == 90 {
				vol += bump
			}
			points = append(points, fmt.Sprintf("{maturity: %v, strike: %v, vol: %.6f}", years, strike, vol))
		}
	}
	return "surface: [" + strings.Join(points, ", ") + "]"
}

func TestASurfaceIsMetAtItsOwnStrikes(t *testing.T) {
	r := testkit.Must(withAsset(surface(0), ""))(t)
	testkit.Found(t, r.Findings)
	fitted := smile.New(r.Model.Assets[0], math.Inf(1))
	for _, years := range gridYears {
		for _, strike := range gridStrikes {
			if got, want := fitted.Vol(years, math.Log(strike/100)-0.03*years), ssviVol(years, strike); math.Abs(got-want) > 1e-4 {
				t.Errorf("at %v years and %v: got %v, want %v", years, strike, got, want)
			}
		}
	}
}

func TestSmilesAndTheLongRunAreWrittenBackToTheBit(t *testing.T) {
	for asset, market := range map[string]string{
		"vol: 0.2, smile: {rho: 0, eta: 1.1, gamma: 0.45}": "long_run: {correlation: 0.5, half_life_days: 30},",
		surface(0): "long_run: {correlation: [[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]], half_life_days: 7.5},",
	} {
		r := testkit.Must(withAsset(asset, market))(t)
		again := testkit.Must(book.ParseRequest("again", testkit.Must(json.Marshal(r))(t)))(t)
		if r.Model.Assets[0].Smile == nil || len(r.Model.Correlation.LongRun.Matrix) != 3 || !reflect.DeepEqual(r.Model, again.Model) {
			t.Errorf("%+v came back as %+v", r.Model, again.Model)
		}
	}
}

func TestAnArbitrageIsNamedAndRepairedOnlyOnRequest(t *testing.T) {
	for _, c := range []struct{ asset, named, repaired string }{
		{surface(0.04), "(line 2, maturity 1 and strike 90)", "(line 2, maturity 1 and strike 90)"},
		// 30% for a year needs 21.21% for two.
		{"vol: [{maturity: 1, vol: 0.3}, {maturity: 2, vol: 0.2}]", "calendar arbitrage", "largest change is 1.21 vol points"},
		{"vol: 0.2, smile: {rho: -0.6, eta: 2, gamma: 0.7}", "butterfly arbitrage", "became {eta: 1.25, gamma: 0.5}"},
	} {
		_, err := withAsset(c.asset, "")
		testkit.Refused(t, err, `r.yaml:2: market: asset "A"`, c.named, "arbitrage", "set market.repair_surface to true")
		r := testkit.Must(withAsset(c.asset, "repair_surface: true,"))(t)
		testkit.Found(t, r.Findings, "surface-repaired")
		if f := r.Findings[0]; f.Symbol != "A" || !strings.Contains(f.Message, c.repaired) {
			t.Errorf("got %v, want %q", f, c.repaired)
		}
		again := testkit.Must(book.ParseRequest("again", testkit.Must(json.Marshal(r))(t)))(t)
		testkit.Found(t, again.Findings)
	}
}

func TestBadSmilesAndLongRuns(t *testing.T) {
	const point = "surface: [{maturity: 1, strike: 100, vol: 0.2}, "
	for _, c := range [][3]string{
		{"currency: USD", "", "vol is missing"},
		{"vol: 0.2, smile: {rho: -0.5, gamma: 0.4}", "", "eta is missing"},
		{"vol: 0.2, smile: {rho: -70, eta: 1, gamma: 0.4}", "repair_surface: true,", "Write -70% as -0.7"},
		{"vol: 0.2, " + surface(0), "", "remove vol and smile"},
		{"surface: []", "", "it has no vols"},
		{"surface: [{maturity: 1, strike: 0.9, vol: 0.2}, {maturity: 1, strike: 1.1, vol: 0.2}]", "", "not as moneyness"},
		{point + "{maturity: 1, strike: 100, vol: 0.21}]", "", "has two vols"},
		{point + "{maturity: 1, strike: 90, vol: 22}]", "", "is it a percentage?"},
		{point + "{maturity: 0, strike: 90, vol: 0.2}]", "", "must be above 0"},
		{point + "{maturity: 2027-01-15, strike: 90, vol: 0.2}]", "", "add market.date"},
		{"vol: 0.2", "long_run: {correlation: 0.5},", "half_life_days is missing"},
		{"vol: 0.2", "long_run: {correlation: 0.5, half_life_days: 0},", "long_run: half_life_days: 0 must be above 0"},
		{"vol: 0.2", "long_run: {correlation: -0.9, half_life_days: 30},", "market.repair_correlation"},
		{"vol: 0.2", "long_run: {correlation: [[1]], half_life_days: 30},", "long_run: correlation: the matrix has 1 rows"},
	} {
		_, err := withAsset(c[0], c[1])
		testkit.Refused(t, err, "r.yaml:", c[2])
	}
}

// The vol is flat up to the money and then climbs steeply, which is no arbitrage but is no smooth smile either.
func TestASurfaceThatTheFitMissesEarnsAWarning(t *testing.T) {
	var points []string
	for _, strike := range []float64{80, 102, 103, 104, 105, 106, 107, 108} {
		points = append(points, fmt.Sprintf("{maturity: 1, strike: %v, vol: %v}", strike, 0.2+0.008*max(strike-103, 0)))
	}
	testkit.Found(t, testkit.Must(withAsset("surface: ["+strings.Join(points, ", ")+"]", ""))(t).Findings, "poor-grid")
}

func TestAWorthlessOptionsVolMayBeMissed(t *testing.T) {
	const wing = "{maturity: 0.02, strike: 200, vol: 0.2}, {maturity: 0.02, strike: 150, vol: 0.3}"
	const near = "{maturity: 0.02, strike: 95, vol: 0.22}, {maturity: 0.02, strike: 100, vol: 0.2}, {maturity: 0.02, strike: 105, vol: 0.19}"
	testkit.Found(t, testkit.Must(withAsset("surface: ["+near+", "+wing+"]", ""))(t).Findings)
}
