package backtest

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

var today = market.NewDate(2026, 8, 21)

func options(t *testing.T, horizons ...int) Options {
	t.Helper()
	days := testkit.Must(calendar.New(config.Default().Calendar))(t)
	return Options{Own: correlate.DefaultOptions(), Date: today, Calendar: days, Horizons: horizons}
}

// synthetic returns shares S0, S1, … with so many returns up to today. Every pair is correlated by rho(t) on day t.
func synthetic(t *testing.T, seed uint64, names, returns int, rho func(t int) float64) []correlate.Driver {
	t.Helper()
	days := options(t).Calendar.TradingDays(today.AddDays(-2*returns), today)
	random := rand.New(rand.NewPCG(seed, 1))
	drivers, prices := make([]correlate.Driver, names), slices.Repeat([]float64{100}, names)
	for k, day := range days[len(days)-returns-1:] {
		common := random.NormFloat64()
		for i := range drivers {
			d := &drivers[i]
			prices[i] *= math.Exp(0.015 * (math.Sqrt(rho(k))*common + math.Sqrt(1-rho(k))*random.NormFloat64()))
			d.Name, d.Kind = fmt.Sprint("S", i), correlate.Share
			d.History.Closes = append(d.History.Closes, market.Close{Date: day, Adjusted: prices[i]})
		}
	}
	return drivers
}

func constant(rho float64) func(int) float64 { return func(int) float64 { return rho } }

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.6f, want %.6f within %.2g", what, got, want, tolerance)
	}
}

func codes(findings []market.Finding, stage string) (codes []string) {
	for _, f := range findings {
		if f.Stage == stage {
			codes = append(codes, f.Code)
		}
	}
	return codes
}

// Under a constant correlation, a forecast from n returns and the outcome of h more have independent sampling errors.
func TestErrorsOfAConstantCorrelation(t *testing.T) {
	const rho = 0.3
	o := options(t, 21, 63)
	o.Every = 63
	r := testkit.Must(Run(t.Context(), synthetic(t, 1, 16, 4000, constant(rho)), o))(t)
	for _, h := range r.Horizons {
		for k, n := range []float64{1.94 / 0.06, 1.97 / 0.03, 1.99 / 0.01, 60, 250, 500} {
			s, want := h.Scores[k], (1-rho*rho)*math.Sqrt(1/n+1/float64(h.Days))
			near(t, fmt.Sprint(s.Estimator, " over ", h.Days), s.RMSE, want, 0.06*want)
			near(t, "its bias", s.Bias, 0, 0.3*want)
		}
		if h.Best != "Window 500" || h.Comparison.Verdict != Better || h.Pairs != 120 || h.Periods != float64(h.Dates) {
			t.Errorf("%+v with %+v", h, h.Comparison)
		}
	}
}

func TestAShortMemoryWinsWhereCorrelationsSwing(t *testing.T) {
	o := options(t, 10)
	o.Own.Method, o.Own.Window, o.Every = correlate.Window, 500, 25
	swing := func(day int) float64 { return 0.45 + 0.45*math.Sin(float64(day)/60) }
	h := testkit.Must(Run(t.Context(), synthetic(t, 2, 8, 1500, swing), o))(t).Horizons[0]
	if !strings.HasPrefix(h.Best, "EWMA 0.94") || h.Comparison.Verdict != Better || len(h.Scores) != 7 || !h.Scores[5].Own {
		t.Errorf("%+v with %+v", h, h.Comparison)
	}
}

// untidy returns shares of which one has holes, one an unlisted split and one weekly closes.
func untidy(t *testing.T) []correlate.Driver {
	t.Helper()
	drivers := synthetic(t, 3, 5, 1100, constant(0.5))
	drivers[1].History.Closes = slices.DeleteFunc(drivers[1].History.Closes, func(c market.Close) bool { return c.Date%23 == 0 })
	for k := range 480 {
		drivers[2].History.Closes[k].Adjusted *= 4
	}
	drivers[3].History.Closes = slices.DeleteFunc(drivers[3].History.Closes, func(c market.Close) bool { return (today-c.Date)%7 != 0 })
	return drivers
}

// upTo returns the drivers without their closes after date.
func upTo(drivers []correlate.Driver, date market.Date) []correlate.Driver {
	drivers = slices.Clone(drivers)
	for i := range drivers {
		h := &drivers[i].History
		h.Closes = slices.DeleteFunc(slices.Clone(h.Closes), func(c market.Close) bool { return c.Date > date })
	}
	return drivers
}

// With one forecast date, the bias is the mean forecast less the mean outcome. Both are made here from closes
// that end on their own day, with the settings that the backtest prints, so a forecast that saw further would differ.
func TestForecastsAreARunsAndSeeNoLaterClose(t *testing.T) {
	o := options(t, 63)
	o.Every = 1000
	o.Own.Shrinkage, o.Own.ShrinkTo, o.Own.LeadLag, o.Own.MinOverlap = 0.2, 0.4, correlate.AllPairs, 8
	o.Own.LongRun = &correlate.LongRun{Window: 300, HalfLifeDays: 45}
	drivers := untidy(t)
	trial := trial{Options: o}
	testkit.NoError(t, trial.run(t.Context(), drivers))
	h, date, end := trial.result.Horizons[0], trial.days[500], trial.days[563]
	if h.Dates != 1 || h.First != date || h.Pairs != 10 || len(h.Scores) != 8 || !h.Scores[7].Own {
		t.Fatalf("%+v", h)
	}
	realised, _, err := testkit.Must(correlate.NewRealised(t.Context(), upTo(drivers, end), end, o.Own))(t).Between(t.Context(), date, end)
	testkit.NoError(t, err)
	for k, e := range trial.estimators {
		file := filepath.Join(t.TempDir(), "pannier.yaml")
		testkit.NoError(t, os.WriteFile(file, []byte(e.yaml()), 0o666))
		settings := testkit.Must(config.Load(file))(t).Correlate
		if settings.LeadLag != correlate.AllPairs || e.own && !reflect.DeepEqual(settings, o.Own) {
			t.Errorf("%s gives %+v", e.yaml(), settings)
		}
		run := testkit.Must(correlate.EstimateDrivers(t.Context(), upTo(drivers, date), date, settings))(t)
		var sum, squares float64
		for i, row := range factor.MeanCorrelation(run.Correlation, 0, date.YearsTo(end)) {
			for j, rho := range row[:i] {
				sum, squares = sum+rho-realised[i][j], squares+(rho-realised[i][j])*(rho-realised[i][j])
			}
		}
		near(t, e.name()+": bias", h.Scores[k].Bias, sum/10, 1e-12)
		near(t, e.name()+": RMSE", h.Scores[k].RMSE, math.Sqrt(squares/10), 1e-12)
	}
}

func TestNeitherLaterClosesNorWorkersChangeTheScores(t *testing.T) {
	o := options(t, 21, 63)
	o.Date, o.Every = today.AddDays(-70), 40
	whole := testkit.Must(Run(t.Context(), untidy(t), o))(t)
	o.Workers = 1
	if cut := testkit.Must(Run(t.Context(), upTo(untidy(t), o.Date), o))(t); !reflect.DeepEqual(whole, cut) || whole.To != o.Date {
		t.Errorf("%+v\nbut without the later closes\n%+v", whole, cut)
	}
	// A month has too few weekly returns for a correlation.
	if month, quarter := whole.Horizons[0], whole.Horizons[1]; month.Pairs != 6 || quarter.Pairs != 10 {
		t.Errorf("%d and %d pairs", month.Pairs, quarter.Pairs)
	}
}

func TestALateStarterSpoilsNothing(t *testing.T) {
	o := options(t, 21)
	o.Every = 50
	drivers := synthetic(t, 4, 4, 1100, constant(0.4))
	alone := testkit.Must(Run(t.Context(), drivers[:3], o))(t)
	closes := drivers[3].History.Closes

	drivers[3].History.Closes = closes[900:]
	r := testkit.Must(Run(t.Context(), drivers, o))(t)
	if !reflect.DeepEqual(r.Horizons, alone.Horizons) || len(r.LeftOut) != 1 || r.LeftOut[0].Symbol != "S3" {
		t.Errorf("%+v\nbut without S3\n%+v", r, alone)
	}

	// It has three quarters of 500 days from day 775, and so takes part on days 800 to 1,050.
	drivers[3].History.Closes = closes[400:]
	r = testkit.Must(Run(t.Context(), drivers, o))(t)
	if h := r.Horizons[0]; h.Dates != 12 || h.Pairs != 6 || h.Forecasts != 12*3+6*3 || r.LeftOut != nil {
		t.Errorf("%+v", r)
	}
}

func TestAShortHistoryDropsWhatItCannotScore(t *testing.T) {
	o := options(t, DefaultHorizons()...)
	o.Every = 20
	r := testkit.Must(Run(t.Context(), synthetic(t, 5, 2, 500, constant(0.4)), o))(t)
	if want := []string{"estimator-not-scored", "horizon-not-scored"}; !slices.Equal(codes(r.Findings, stage), want) {
		t.Errorf("findings %v", r.Findings)
	}
	quarter := r.Horizons[len(r.Horizons)-1]
	if r.Lookback != 250 || quarter.Days != 63 || quarter.Scores[5].Estimator != "EWMA 0.94 to window 250, half-life 30" ||
		quarter.Comparison.Verdict != TooFewPeriods {
		t.Errorf("%+v", r)
	}
	for returns, cause := range map[int]string{5: "needs two symbols", 60: "too few for any estimator", 90: "shorten --horizons"} {
		_, err := Run(t.Context(), synthetic(t, 5, 2, returns, constant(0.4)), options(t, 63))
		testkit.Refused(t, err, cause)
	}
}

func TestAStatedMatrixIsScoredOnItsOwnSymbols(t *testing.T) {
	o := options(t, 21)
	o.Own.Method, o.Every = correlate.Stated, 21
	o.Own.Stated = market.Correlation{Symbols: []string{"S2", "S0"}, Matrix: [][]float64{{1, -0.5}, {-0.5, 1}}}
	drivers := synthetic(t, 6, 3, 500, constant(0.5))
	r := testkit.Must(Run(t.Context(), drivers, o))(t)
	own := r.Horizons[0].Scores[6]
	near(t, "the bias", own.Bias, -1, 0.15)
	if !own.Own || len(r.LeftOut) != 1 || !strings.Contains(r.LeftOut[0].Cause, "no row") {
		t.Errorf("%+v", r)
	}
	if r = testkit.Must(Run(t.Context(), drivers[:2], o))(t); r.Horizons[0].Comparison != nil || r.LeftOut != nil {
		t.Errorf("without a stated pair: %+v", r)
	}
}

// Seven estimators are equally good here. Their squared errors overlap as a quarter's do, and the first is the settings' own.
func TestChanceIsSeldomCalledBetter(t *testing.T) {
	const trials, dates, every, horizon, estimators = 2000, 70, 10, 60, 7
	random := rand.New(rand.NewPCG(7, 1))
	better := func(edge float64) (share float64) {
		for range trials {
			e, scores := evidence{make([]dateErrors, dates), horizon, every}, make([]Score, estimators)
			best := 0
			for k := range scores {
				var luck []float64
				for range dates + horizon/every {
					luck = append(luck, random.NormFloat64())
				}
				for i := range e.dates {
					square := 100 - edge*float64(min(k, 1))
					for _, x := range luck[i : i+horizon/every] {
						square += x
					}
					e.dates[i].pairs, e.dates[i].squares = 1, append(e.dates[i].squares, square)
					scores[k].RMSE += square / dates
				}
				if scores[k].RMSE = math.Sqrt(scores[k].RMSE); scores[k].RMSE < scores[best].RMSE {
					best = k
				}
			}
			if e.compare(scores, 0, best).Verdict == Better {
				share += 1.0 / trials
			}
		}
		return share
	}
	alarms, power := better(0), better(4)
	t.Logf("false alarms %.3f, and a true gain of four standard errors is found in %.3f", alarms, power)
	if alarms < 0.01 || alarms > falseAlarms || power < 0.6 {
		t.Fail()
	}
}

func TestItStopsWhenAsked(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	o, reports := options(t, 21), 0
	o.Workers, o.Progress = 1, func(string, int64, int64) { reports++; cancel() }
	if _, err := Run(ctx, synthetic(t, 8, 2, 500, constant(0)), o); !errors.Is(err, context.Canceled) || reports != 1 {
		t.Errorf("%v after %d dates", err, reports)
	}
}
