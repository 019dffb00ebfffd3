package stages_test

import (
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/internal/run/stages"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

func TestCashHasARowOfZerosInTheLongRunToo(t *testing.T) {
	q := stages.Quotes{Histories: map[string]market.History{}}
	for symbol, pace := range map[string]float64{"B": 1, "C": 2} {
		var h market.History
		for d := today - 200; d <= today; d++ {
			if day := d.Time().Weekday(); day != time.Saturday && day != time.Sunday {
				x := float64(d) * float64(d)
				h.Closes = append(h.Closes, market.Close{Date: d, Adjusted: 100 + math.Sin(x) + math.Cos(pace*x*1.7)})
			}
		}
		q.Histories[symbol] = h
	}
	all := []string{"A", "B", "C"}
	for _, method := range []correlate.Method{correlate.EWMA, correlate.Stated} {
		s := config.Default()
		s.Calibrate.Symbols = []calibrate.SymbolOptions{{Symbol: "A", Vol: new(0.0)}}
		s.Correlate.Method, s.Correlate.LongRun = method, &correlate.LongRun{Window: 100, HalfLifeDays: 30}
		if method == correlate.Stated {
			s.Correlate.Stated = market.Correlation{Symbols: all, Matrix: [][]float64{{1, 0, 0}, {0, 1, 0.2}, {0, 0.2, 1}}}
		}
		of := func(symbols []string) correlate.Result {
			return testkit.Must(stages.Correlate(t.Context(), stages.Demand{Date: today, Correlations: symbols}, q, s))(t)
		}
		r, shares := of(all), of(all[1:])
		rho := shares.LongRun.Matrix[0][1]
		if want := [][]float64{{1, 0, 0}, {0, 1, rho}, {0, rho, 1}}; rho == 0 || !reflect.DeepEqual(r.LongRun.Matrix, want) {
			t.Errorf("%s: got %v, want %v", method, r.LongRun.Matrix, want)
		}
		if len(r.Series) != 3 || !slices.Equal(r.LongRunEvidence.Observations[1], []float64{0, 100, 100}) {
			t.Errorf("%s: the evidence is %+v of %v", method, r.LongRunEvidence, r.Series)
		}
	}
}

func TestAnOverrideIsNamedWhenNothingIsCorrelated(t *testing.T) {
	s := config.Default()
	s.Correlate.Overrides = []correlate.Override{{Between: []string{"A", "B"}, Value: new(0.5), Reason: "a merger"}}
	r := testkit.Must(stages.Correlate(t.Context(), stages.Demand{Date: today}, stages.Quotes{}, s))(t)
	testkit.Found(t, r.Findings, "unused-setting")
}
