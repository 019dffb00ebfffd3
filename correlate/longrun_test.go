package correlate_test

import (
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

func reverting(o correlate.Options, window int) correlate.Options {
	o.LongRun = &correlate.LongRun{Window: window, HalfLifeDays: 30}
	return o
}

func severityOf(r correlate.Result, code, symbol string) market.Severity {
	for _, f := range r.Findings {
		if f.Code == code && f.Symbol == symbol {
			return f.Severity
		}
	}
	return ""
}

func fridays(h market.History) market.History {
	h.Closes = slices.DeleteFunc(slices.Clone(h.Closes), func(c market.Close) bool { return c.Date.Time().Weekday() != time.Friday })
	return h
}

func TestTheLongRunWeighsItsReturnsAlikeAndIsNotShrunk(t *testing.T) {
	histories := synthetic(1, 2, 700, 0.5)
	shrunk := with(func(o *correlate.Options) { o.Shrinkage = 0.5 })
	r := estimate(t, histories, today, reverting(shrunk, 500))
	var xy, xx, yy float64
	for k, a, b := 200, histories[0].Closes, histories[1].Closes; k < 700; k++ {
		x, y := math.Log(a[k].Adjusted/a[k-1].Adjusted), math.Log(b[k].Adjusted/b[k-1].Adjusted)
		xy, xx, yy = xy+x*y, xx+x*x, yy+y*y
	}
	rho := xy / math.Sqrt(xx*yy)
	near(t, "the long run", r.LongRun.Matrix[0][1], rho, 1e-12)
	near(t, "its error", r.LongRunEvidence.StdErr[0][1], (1-rho*rho)/math.Sqrt(500), 1e-12)
	near(t, "the half-life", r.LongRun.HalfLifeDays, 30, 0)
	r.LongRun, r.LongRunEvidence = nil, nil
	if without := estimate(t, histories, today, shrunk); !reflect.DeepEqual(r, without) {
		t.Errorf("today's estimate is %+v, and %+v without a long run", r, without)
	}
}

func TestTheLongRunTreatsClosesAsAWindowDoes(t *testing.T) {
	histories := punch(synthetic(2, 30, 90, 0.9), 0.1)
	histories[3] = fridays(synthetic(2, 30, 90, 0.9)[3])
	histories[5].Closes = histories[5].Closes[:4]
	r, want := estimate(t, histories, today, reverting(correlate.DefaultOptions(), 25)), estimate(t, histories, today, window(25))
	evidence := correlate.Evidence{StdErr: want.StdErr, Observations: want.Observations, Repair: want.Repair}
	if !reflect.DeepEqual(r.LongRun.Matrix, want.Matrix) || !reflect.DeepEqual(*r.LongRunEvidence, evidence) {
		t.Error("the long run is not the window's estimate")
	}
	if !found(r, "long-run-repaired", "") || !found(r, "short-history", "S5") {
		t.Errorf("found %v", r.Findings)
	}
}

func TestAShortHistoryIsNamedAndNotItsPartners(t *testing.T) {
	histories := synthetic(3, 4, 700, 0.5)
	histories[1].Closes, histories[2].Closes, histories[3] = histories[1].Closes[220:], histories[2].Closes[600:], fridays(histories[3])
	r := estimate(t, histories, today, reverting(correlate.DefaultOptions(), 500))
	for symbol, want := range map[string]market.Severity{"S0": "", "S1": market.Note, "S2": market.Warning, "S3": ""} {
		if got := severityOf(r, "short-long-run", symbol); got != want {
			t.Errorf("%s has the finding %q, want %q", symbol, got, want)
		}
	}
}

func TestAStatedMatrixRevertsToAnEstimate(t *testing.T) {
	histories := synthetic(4, 4, 300, 0.5)
	for i, symbol := range []string{"B", "D", "C", "A"} {
		histories[i].Symbol = symbol
	}
	histories[2].Closes = nil
	r := estimate(t, histories, today, reverting(stated([]float64{1, -0.3, 0}, []float64{-0.3, 1, 0}, []float64{0, 0, 1}), 250))
	want := estimate(t, []market.History{histories[0], histories[3]}, today, window(250))
	if !slices.Equal(r.Symbols, want.Symbols) || r.Matrix[0][1] != -0.3 || !reflect.DeepEqual(r.LongRun.Matrix, want.Matrix) {
		t.Errorf("got %+v reverting to %+v", r.Correlation, r.LongRun)
	}
	testkit.Found(t, r.Findings, "no-history", "not-stated")
}

func statedLongRun(halfLife float64, matrix ...[]float64) correlate.Options {
	o := stated([]float64{1, 0, 0}, []float64{0, 1, 0}, []float64{0, 0, 1})
	o.Stated.LongRun = &market.LongRun{Matrix: matrix, HalfLifeDays: halfLife}
	return o
}

func TestAStatedLongRunIsCheckedAndRepairedOnRequest(t *testing.T) {
	o := statedLongRun(30, []float64{1, 0.9, 0.9}, []float64{0.9, 1, -0.9}, []float64{0.9, -0.9, 1})
	testkit.Refused(t, o.Validate(), "stated: long_run.matrix: the matrix is not positive semidefinite")
	o.Repair = true
	r := estimate(t, []market.History{{Symbol: "C"}, {Symbol: "B"}}, today, o)
	near(t, "the entry", r.LongRun.Matrix[0][1], -0.5, 1e-7)
	near(t, "the setting", o.Stated.LongRun.Matrix[0][1], 0.9, 0)
	testkit.Found(t, r.Findings, "long-run-repaired")
}

func TestALongRunThatMakesNoSenseIsRefused(t *testing.T) {
	identity := [][]float64{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}
	for want, o := range map[string]correlate.Options{
		"long_run.window: 5 ":                  reverting(correlate.DefaultOptions(), 5),
		"long_run.window: 1000000 ":            reverting(correlate.DefaultOptions(), 1e6),
		"long_run.half_life_days: 0 ":          with(func(o *correlate.Options) { o.LongRun = &correlate.LongRun{Window: 500} }),
		"long_run: it would estimate":          reverting(statedLongRun(30, identity...), 500),
		"stated: long_run.half_life_days: NaN": statedLongRun(math.NaN(), identity...),
		"stated: long_run.matrix: 3 symbols":   statedLongRun(30, []float64{1}),
		"stated: the method ewma":              with(func(o *correlate.Options) { o.Stated.LongRun = &market.LongRun{} }),
	} {
		testkit.Refused(t, o.Validate(), want)
	}
}
