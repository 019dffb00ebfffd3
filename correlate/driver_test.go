package correlate_test

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

func shares(histories []market.History) (drivers []correlate.Driver) {
	for _, h := range histories {
		drivers = append(drivers, correlate.Driver{Name: h.Symbol, Kind: correlate.Share, History: h})
	}
	return drivers
}

// estimateDrivers also holds that both matrices are valid, and that each driver is accounted for.
func estimateDrivers(t *testing.T, drivers []correlate.Driver, o correlate.Options) correlate.Result {
	t.Helper()
	r := testkit.Must(correlate.EstimateDrivers(t.Context(), drivers, today, o))(t)
	testkit.NoError(t, correlate.Check(r.Matrix))
	if r.LongRun != nil {
		testkit.NoError(t, correlate.Check(r.LongRun.Matrix))
	}
	if len(r.Symbols)+len(r.LeftOut) != len(drivers) || r.Series != nil && len(r.Series) != len(r.Symbols) {
		t.Fatalf("%d drivers became %v and %v, with %v", len(drivers), r.Symbols, r.LeftOut, r.Series)
	}
	return r
}

// hybrid returns S0, S1, USD and the rate, and the four shares that they are made from. The ten-year
// yield changes by a twentieth of the last share's log return, and is negative.
func hybrid(days int) ([]correlate.Driver, []market.History) {
	histories := synthetic(5, 4, days, 0.4)
	drivers := shares(synthetic(5, 4, days, 0.4))
	drivers[2].Name, drivers[2].Kind = "USD", correlate.Currency
	drivers[3] = correlate.Driver{Name: market.ShortRate, Kind: correlate.Rate}
	for k, c := range histories[3].Closes {
		ten, twist := math.Log(c.Adjusted/100)/20-0.001, 0.001*math.Sin(float64(k*k))
		drivers[3].Curves = append(drivers[3].Curves, market.Yields{Date: c.Date, Basis: market.Annual, Points: []market.RatePoint{
			{Maturity: 1, Rate: 0}, {Maturity: 5, Rate: ten - twist}, {Maturity: 20, Rate: ten + 2*twist},
		}})
	}
	return drivers, histories
}

func longRun(o *correlate.Options) { o.LongRun = &correlate.LongRun{Window: 200, HalfLifeDays: 30} }

func statedPair(a, b string, value float64) correlate.Pair {
	return correlate.Pair{Between: []string{a, b}, Value: &value}
}

func message(r correlate.Result, code string) string {
	if i := slices.IndexFunc(r.Findings, func(f market.Finding) bool { return f.Code == code }); i >= 0 {
		return r.Findings[i].Message
	}
	return ""
}

func TestACurrencyAndTheRateAreEstimatedAsSharesAre(t *testing.T) {
	drivers, histories := hybrid(300)
	r, want := estimateDrivers(t, drivers, with(longRun)), estimate(t, histories, today, with(longRun))
	for i := range 4 {
		for j := range i {
			near(t, "today's", r.Matrix[i][j], want.Matrix[i][j], 1e-10)
			near(t, "the long run's", r.LongRun.Matrix[i][j], want.LongRun.Matrix[i][j], 1e-10)
		}
	}
	if len(r.Findings) > 0 {
		t.Error(r.Findings)
	}
	short := estimateDrivers(t, drivers, with(func(o *correlate.Options) { o.RateTenor = 1 }))
	if got := message(short, "correlation-assumed"); !strings.Contains(got, "never moves") || short.Matrix[0][3] != 0 {
		t.Errorf("a yield that stays at 0 gives %v and %q", short.Matrix[0][3], got)
	}
}

func TestARateWithoutADailyHistoryIsZeroUntilItIsStated(t *testing.T) {
	drivers, _ := hybrid(600)
	curves := drivers[3].Curves
	monthly := slices.DeleteFunc(slices.Clone(curves), func(c market.Yields) bool { return (today-c.Date)%28 != 0 })
	for _, drivers[3].Curves = range [][]market.Yields{nil, curves[599:], {{Points: market.FlatRate(0.03)}}, monthly} {
		o := with(longRun)
		r := estimateDrivers(t, drivers, o)
		if zeros := []float64{0, 0, 0, 1}; !slices.Equal(r.Matrix[3], zeros) || !slices.Equal(r.LongRun.Matrix[3], zeros) {
			t.Errorf("the rate's row is %v", r.Matrix[3])
		}
		o.Pairs = []correlate.Pair{statedPair("rate", "S1", 0.2)}
		r = estimateDrivers(t, drivers, o)
		if got := message(r, "correlation-assumed"); !strings.Contains(got, "with S0 and USD is taken as 0") || r.LongRun.Matrix[1][3] != 0.2 {
			t.Errorf("the long run has %v, with %q", r.LongRun.Matrix[3], got)
		}
		o.Pairs = append(o.Pairs, statedPair("S0", "rate", 0), statedPair("USD", "rate", -0.1))
		if r = estimateDrivers(t, drivers, o); found(r, "correlation-assumed", "rate") || len(r.Pairs) != 3 {
			t.Errorf("findings %v", r.Findings)
		}
	}
}

func TestACurveInPercentIsFlagged(t *testing.T) {
	drivers, _ := hybrid(300)
	drivers[3].Curves[290].Points[1].Rate = 3
	if r := estimateDrivers(t, drivers, correlate.DefaultOptions()); !found(r, "unit-change", "rate") || r.Series[3].Dropped != 2 {
		t.Errorf("findings %v", r.Findings)
	}
}

func TestACurrencyIsNoShare(t *testing.T) {
	changed := func(change func(k int, price float64) float64) correlate.Result {
		drivers, _ := hybrid(300)
		for k, c := range drivers[2].History.Closes {
			drivers[2].History.Closes[k].Adjusted = change(k, c.Adjusted)
		}
		return estimateDrivers(t, drivers, with(longRun))
	}
	from := func(day int, factor float64) correlate.Result {
		return changed(func(k int, price float64) float64 { return price * math.Pow(factor, float64(min(k/day, 1))) })
	}
	if r := from(200, 0.5); r.Series[2].Dropped != 0 || !found(r, "large-move", "USD") || found(r, "likely-split", "USD") {
		t.Errorf("a devaluation by half gives %v", r.Findings)
	}
	if r := from(200, 1000); r.Series[2].Dropped != 1 || !found(r, "unit-change", "USD") {
		t.Errorf("a redenomination gives %v", r.Findings)
	}
	for _, band := range []float64{0, 1e-4} {
		r := changed(func(k int, _ float64) float64 { return 0.134 * (1 + band*float64(k/7%2)) })
		if len(r.Findings) != 1 || !found(r, "pegged", "USD") || !slices.Equal(r.LongRun.Matrix[2], []float64{0, 0, 1, 0}) {
			t.Errorf("a peg gives %v and %v", r.LongRun.Matrix, r.Findings)
		}
	}
}

func TestACurrencyWithoutAHistoryHasNoRowUnlessItIsStated(t *testing.T) {
	drivers, _ := hybrid(300)
	closes := drivers[2].History.Closes
	drivers[0].History.Closes = drivers[0].History.Closes[100:]
	for _, drivers[2].History.Closes = range [][]market.Close{nil, closes[299:], closes[:100]} {
		o := correlate.DefaultOptions()
		r := estimateDrivers(t, drivers, o)
		if !slices.Equal(r.Symbols, []string{"S0", "S1", "rate"}) || !strings.Contains(r.LeftOut[0].Cause, "correlate.pairs") {
			t.Errorf("rows %v, and left out %v", r.Symbols, r.LeftOut)
		}
		o.Pairs = []correlate.Pair{statedPair("S0", "USD", -0.2)}
		if r = estimateDrivers(t, drivers, o); !slices.Equal(r.Matrix[2], []float64{-0.2, 0, 1, 0}) || !found(r, "correlation-assumed", "USD") {
			t.Errorf("the matrix is %v, with %v", r.Matrix, r.Findings)
		}
	}
}

func TestSharesDoNotGiveWayToACurrency(t *testing.T) {
	drivers := shares(synthetic(6, 21, 30, 0.5))
	dollar := &drivers[20]
	dollar.Kind, dollar.Market = correlate.Currency, "ECB"
	o := leadLag(window(15), correlate.AcrossMarkets)
	r, alone := estimateDrivers(t, drivers, o), estimateDrivers(t, drivers[:20], o)
	if got := testkit.Must(r.Select(alone.Symbols))(t); r.Repair == nil || !reflect.DeepEqual(got.Matrix, alone.Matrix) {
		t.Errorf("the shares' correlations moved, or nothing was repaired: %+v", r.Repair)
	}
}

func TestAStatedMatrixMayLackOrHoldThem(t *testing.T) {
	drivers, _ := hybrid(300)
	drivers[3].Curves = nil
	o := with(func(o *correlate.Options) {
		o.Method = correlate.Stated
		o.Stated = market.Correlation{Symbols: []string{"rate", "S0", "S1"}, Matrix: [][]float64{{1, 0.3, 0.1}, {0.3, 1, 0.5}, {0.1, 0.5, 1}}}
	})
	want := [][]float64{{1, 0.5, 0, 0.3}, {0.5, 1, 0, 0.1}, {0, 0, 1, 0}, {0.3, 0.1, 0, 1}}
	if r := estimateDrivers(t, drivers, o); !reflect.DeepEqual(r.Matrix, want) || !found(r, "correlation-assumed", "USD") {
		t.Errorf("the matrix is %v, with %v", r.Matrix, r.Findings)
	}
	longRun(&o)
	r := estimateDrivers(t, drivers, o)
	if !reflect.DeepEqual(r.Matrix, want) || !slices.Equal(r.LongRun.Matrix[3], want[3]) || !found(r, "long-run-stated", "rate") {
		t.Errorf("the matrices are %v and %v, with %v", r.Matrix, r.LongRun.Matrix, r.Findings)
	}
	if r := estimateDrivers(t, []correlate.Driver{drivers[0], drivers[3]}, o); r.Matrix[0][1] != 0.3 || r.LongRun.Matrix[0][1] != 0.3 {
		t.Errorf("one share has %v and %v", r.Matrix, r.LongRun.Matrix)
	}
	o.Stated.Matrix = [][]float64{{1, 0.7, -0.7}, {0.7, 1, -0.5}, {-0.7, -0.5, 1}}
	if r := estimateDrivers(t, drivers, o); !found(r, "long-run-repaired", "") || r.Matrix[0][3] != 0.7 {
		t.Errorf("a row that the long run has no room for gives %v", r.Findings)
	}
}

func TestPairsSurviveRepairAndYieldToOverrides(t *testing.T) {
	drivers, _ := hybrid(300)
	o := with(longRun)
	o.Pairs = []correlate.Pair{
		statedPair("S0", "rate", 0.9), statedPair("S1", "rate", -0.9), statedPair("S0", "USD", 0.5), statedPair("S0", "usd", 0.1),
	}
	o.Overrides = []correlate.Override{{Between: []string{"USD", "S0"}, Value: new(0.3), Reason: "a crisis"}}
	r := estimateDrivers(t, drivers, o)
	for _, m := range [][][]float64{r.Matrix, r.LongRun.Matrix} {
		if m[0][3] != 0.9 || m[1][3] != -0.9 || m[0][2] != 0.3 || m[0][1] > -0.62 {
			t.Errorf("the matrix is %v", m)
		}
	}
	if !found(r, "override-repaired", "") || !found(r, "unused-setting", "usd") || r.StdErr[0][3] != 0 {
		t.Errorf("findings %v", r.Findings)
	}
	o.Pairs[3] = statedPair("S0", "S1", 0.9)
	_, err := correlate.EstimateDrivers(t.Context(), drivers, today, o)
	testkit.Refused(t, err, "correlate.pairs[0]", "correlate.pairs[1]", "correlate.pairs[3]", "contradict")
}

func TestTheNewSettingsAreChecked(t *testing.T) {
	o := with(func(o *correlate.Options) {
		o.LeadLag, o.RateTenor = "yes", math.NaN()
		o.Pairs = []correlate.Pair{statedPair("A", "B", 20), statedPair("A", "rate", 0.2), statedPair("rate", "A", 0.1), {Between: []string{"A"}}}
	})
	testkit.Refused(t, o.Validate(), "lead_lag:", "rate_tenor:", "pairs[0].value:", "pairs[2].between: pairs[1]", "pairs[3].between:")
}
