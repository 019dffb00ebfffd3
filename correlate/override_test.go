package correlate_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

func pair(i, j int, value float64) correlate.Override {
	return correlate.Override{Between: []string{fmt.Sprint("S", i), fmt.Sprint("S", j)}, Value: &value, Reason: "a merger"}
}

func overridden(overrides ...correlate.Override) correlate.Options {
	return reverting(with(func(o *correlate.Options) { o.Overrides = overrides }), 100)
}

func TestAnOverrideHoldsAtEveryHorizonBetweenItsDates(t *testing.T) {
	histories, dated := synthetic(1, 3, 200, 0.3), pair(1, 0, 0)
	dated.From, dated.Until = today-2, today-1
	for date, want := range map[market.Date]float64{today - 3: 0.5, today - 2: 0, today - 1: 0, today: 0.5} {
		r, plain := estimate(t, histories, date, overridden(pair(0, 1, 0.5), dated)), estimate(t, histories, date, overridden())
		for _, matrix := range [][][]float64{plain.Matrix, plain.LongRun.Matrix} {
			matrix[0][1], matrix[1][0] = want, want
		}
		if !reflect.DeepEqual(r.Correlation, plain.Correlation) || r.StdErr[0][1] != 0 || len(r.Overrides) != 1 {
			t.Errorf("on %s: %v and %v by %v", date, r.Matrix, r.LongRun.Matrix, r.Overrides)
		}
		testkit.Found(t, r.Findings, "correlation-override")
		if !strings.HasSuffix(r.Findings[0].Message, "in the long run: a merger") {
			t.Errorf("found %v", r.Findings)
		}
	}
}

func TestAnOverrideThatChangesNothingIsNamed(t *testing.T) {
	histories, lapsed := synthetic(1, 3, 200, 0.3), pair(0, 8, 0.5)
	histories[2].Closes, lapsed.Until = nil, today-1
	r := estimate(t, histories, today, overridden(pair(0, 7, 0.5), pair(2, 0, 0.5), lapsed))
	testkit.Found(t, r.Findings, "no-history", "unused-setting", "unused-setting")
	if !found(r, "unused-setting", "S7") || !strings.Contains(r.Findings[2].Message, "as this symbol was left out") {
		t.Errorf("found %v", r.Findings)
	}
}

// dykstra finds the nearest matrix that keeps the diagonal and some entries by alternating projections, as Higham (2002) does.
func dykstra(a [][]float64, kept [][2]int) *mat.SymDense {
	n := len(a)
	y, correction := mat.NewSymDense(n, nil), mat.NewSymDense(n, nil)
	for i := range n {
		kept = append(kept, [2]int{i, i})
		for j := range n {
			y.SetSym(i, j, a[i][j])
		}
	}
	for range 2000 {
		y.AddSym(y, correction)
		var e mat.EigenSym
		var vectors mat.Dense
		e.Factorize(y, true)
		e.VectorsTo(&vectors)
		correction.Zero()
		for k, value := range e.Values(nil) {
			correction.SymRankOne(correction, min(value, 0), vectors.ColView(k))
			y.SymRankOne(y, -min(value, 0), vectors.ColView(k))
		}
		for _, at := range kept {
			y.SetSym(at[0], at[1], a[at[0]][at[1]])
		}
	}
	return y
}

func TestTheOtherPairsGiveWayAsLittleAsTheyCan(t *testing.T) {
	histories := synthetic(5, 6, 200, 0.7)
	want := estimate(t, histories, today, overridden()).Matrix
	want[0][1], want[1][0], want[1][4], want[4][1] = -0.6, -0.6, 0.9, 0.9
	nearest := dykstra(want, [][2]int{{0, 1}, {1, 4}})
	r := estimate(t, histories, today, overridden(pair(0, 1, -0.6), pair(4, 1, 0.9)))
	for i, row := range r.Matrix {
		for j, rho := range row {
			near(t, fmt.Sprint("entry ", i, j), rho, nearest.At(i, j), 1e-5)
		}
	}
	testkit.Found(t, r.Findings, "correlation-override", "correlation-override", "override-repaired", "override-repaired")
}

// The overrides are the cosines between random directions, so they never contradict each other. Some directions are the same or opposite.
func TestARepairKeepsEveryOverrideThatSomeAssetsCouldHave(t *testing.T) {
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 2))
		n := 3 + random.IntN(14)
		directions, signs := make([]*mat.VecDense, n), make([]float64, n)
		for i := range n {
			directions[i], signs[i] = mat.NewVecDense(n+2, nil), float64(1-2*random.IntN(2))
			for k := range n + 2 {
				directions[i].SetVec(k, random.NormFloat64()+float64(seed%3*seed%7*3))
			}
			directions[i].ScaleVec(1/directions[i].Norm(2), directions[i])
			if random.IntN(5) == 0 {
				directions[i] = directions[random.IntN(i+1)]
			}
		}
		var overrides []correlate.Override
		want := map[[2]int]float64{}
		for range 1 + random.IntN(2*n) {
			at := random.Perm(n)
			cosine := mat.Dot(directions[at[0]], directions[at[1]])
			if directions[at[0]] == directions[at[1]] {
				cosine = 1
			}
			want[[2]int(at)] = signs[at[0]] * signs[at[1]] * cosine
			overrides = append(overrides, pair(at[0], at[1], want[[2]int(at)]))
		}
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			r := estimate(t, synthetic(seed, n, 120, 0.6), today, overridden(overrides...))
			testkit.NoError(t, correlate.Check(r.LongRun.Matrix))
			for at, value := range want {
				near(t, "today's entry", r.Matrix[at[0]][at[1]], value, 0)
				near(t, "the long run's", r.LongRun.Matrix[at[0]][at[1]], value, 0)
			}
		})
	}
}

func TestOverridesThatContradictEachOtherAreNamed(t *testing.T) {
	innocent := pair(0, 4, 0.2)
	for name, overrides := range map[string][]correlate.Override{
		"a triangle": {innocent, pair(0, 1, 0.9), pair(1, 2, 0.9), pair(0, 2, 0.6)},
		"a ring":     {innocent, pair(0, 1, 0.9), pair(1, 2, 0.9), pair(2, 3, 0.9), pair(3, 0, -0.2)},
		"twins":      {innocent, pair(0, 1, 1), pair(1, 2, 0.3), pair(0, 2, 0.31)},
		"triplets":   {innocent, pair(0, 1, 1), pair(1, 2, 1), pair(0, 2, -1)},
	} {
		_, err := correlate.Estimate(synthetic(1, 5, 200, 0.3), today, overridden(overrides...))
		testkit.Refused(t, err, "correlate.overrides[1] (S0 and S1 at ", "overrides[2]", "overrides[3]", "contradict each other on 2026-08-21")
		if err != nil && strings.Contains(err.Error(), "overrides[0]") {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAnIncompleteOverrideIsRefused(t *testing.T) {
	for want, change := range map[string]func(*correlate.Override){
		"between: name two":           func(o *correlate.Override) { o.Between = o.Between[:1] },
		"between: name two different": func(o *correlate.Override) { o.Between[1] = "S0" },
		"value: state":                func(o *correlate.Override) { o.Value = nil },
		"value: 60 ":                  func(o *correlate.Override) { *o.Value = 60 },
		"value: NaN":                  func(o *correlate.Override) { *o.Value = math.NaN() },
		"until: 2026-08-20 is before": func(o *correlate.Override) { o.From, o.Until = today, today-1 },
		"reason:":                     func(o *correlate.Override) { o.Reason = " " },
	} {
		o := pair(0, 1, 0.5)
		change(&o)
		testkit.Refused(t, overridden(o).Validate(), "overrides[0]."+want)
	}
}
