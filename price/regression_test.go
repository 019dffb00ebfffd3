package price_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

var briefly = price.Method{Paths: 1 << 13}

// bounds reads them from a Bermudan option's note.
func bounds(t *testing.T, r price.Result) (low, high float64) {
	t.Helper()
	note := r.Findings[slices.IndexFunc(r.Findings, func(f market.Finding) bool { return f.Code == "exercise-bounds" })].Message
	testkit.Must(fmt.Sscanf(note, "the fitted rule of exercise is worth %f and no rule more than %f", &low, &high))(t)
	return low, high
}

func TestReferencesOfExerciseByRegression(t *testing.T) {
	for _, r := range references(t, "exercise") {
		if len(r.contract.Holdings) == 1 {
			got := r.agree(t, price.Method{Engine: price.EngineGeneral, Paths: 1 << 12})
			if !strings.HasPrefix(got.Method, "regression") || r.price == 25 && got.Price.Value < 25 {
				t.Errorf("%s by %s: %v", r.name, got.Method, got.Price.Value)
			}
			continue
		}
		got := r.agree(t, price.Method{})
		low, high := bounds(t, got)
		_, top := got.Price.Interval()
		if got.Paths > 1<<19 || got.Price.StdErr() > 6e-4*r.price || high <= low || high-low > 4e-4*r.price || top < high {
			t.Errorf("%s: %g ± %.2g on %d paths, with the bounds %g and %g", r.name, got.Price.Value, got.Price.StdErr(), got.Paths, low, high)
		}
	}
}

// A rule from a thousand paths loses several times the noise of a price that is then taken on many.
func TestTheErrorCoversWhatAPoorRuleLoses(t *testing.T) {
	m := withDividends(sharesAt100(0, 0.3, 0.3), 0.1, 0.1)
	c := oneYear(price.WorstOf, call, 125, 1, 1).bermudan(2, 4)
	want, short := onLattice(c, m), 0.0
	for seed := range uint64(4) {
		plan := price.WithPaths(priced(t, c, m, price.Method{Paths: 1 << 9, Seed: seed}).Plan, 1<<17)
		got := repriced(t, c, m, price.Result{Plan: plan})
		if _, top := got.Interval(); top < want {
			t.Errorf("%g ± %.2g does not reach %g", got.Value, got.StdErr(), want)
		}
		got.Residual = 0
		short += (want - got.Value) / got.StdErr() / 4
	}
	if short < 2.5 {
		t.Errorf("the rules lose only %.2g times the noise, which shows nothing", short)
	}
}

func TestPathsStopOnceTheGapIsMostOfTheError(t *testing.T) {
	got := priced(t, americanOn(put, 100, 2), oneShare(0.08, 0, 0.02, nil), price.Method{Engine: price.EngineSimulate, MaxPaths: 1 << 14})
	if got.PathLimit || len(got.Findings) != 1 || !strings.Contains(got.Findings[0].Message, "misses the tolerance of 0.0001") {
		t.Errorf("on %d paths: %v", got.Paths, got.Findings)
	}
}

func TestExerciseOfManyAssetsOrDaysIsWorthMoreThanNone(t *testing.T) {
	ones := func(n int, x float64) []float64 { return slices.Repeat([]float64{x}, n) }
	for _, c := range []price.Contract{
		oneYear(price.Basket, put, 100, ones(30, 1.0/30)...).bermudan(1, 4),
		oneYear(price.WorstOf, put, 100, ones(10, 1)...).bermudan(1, 4),
		oneYear(price.Basket, put, 100, 0.5, 0.5).bermudan(1, 250),
	} {
		m := sharesAt100(0.5, ones(len(c.Holdings), 0.3)...)
		got := priced(t, c, m, price.Method{Paths: 1 << 12}).Price
		c.Exercise, c.Fixings = "", nil
		if european := priced(t, c, m, price.Method{Tolerance: 1e-3}).Price.Value; got.Value < european || got.StdErr() > 0.005*european {
			t.Errorf("on %d assets: %g ± %.2g, and the European %g", len(c.Holdings), got.Value, got.StdErr(), european)
		}
	}
}

func TestExerciseThatFewPathsReachOwnsUp(t *testing.T) {
	c, m := americanOn(put, 36, 1), oneShare(0.08, 0, 0.3, nil)
	want := priced(t, c, m, price.Method{}).Price.Value
	for seed := range uint64(3) {
		plan := price.WithPaths(priced(t, c, m, price.Method{Paths: 1 << 9, Seed: seed}).Plan, 1<<15)
		if got := repriced(t, c, m, price.Result{Plan: plan}); math.Abs(got.Value-want) > 2*got.Residual {
			t.Errorf("%g ± %.2g, want %g", got.Value, got.Residual, want)
		}
	}
}

func TestExerciseOnSeveralAssetsWithNoVol(t *testing.T) {
	// The call is worth 100 e^(−0.04t) − 90 e^(−0.05t) at its largest, where the slopes meet.
	m, best := withDividends(sharesAt100(0, 0, 0), 0.04, 0.2), math.Log(4.5/4)/0.01
	worth := func(t float64) float64 { return 100*math.Exp(-0.04*t) - 90*math.Exp(-0.05*t) }
	option := oneYear(price.BestOf, call, 90, 1, 1)
	wantNear(t, "American", priced(t, option.american(20), m, price.Method{}), worth(best), 1e-7)
	wantNear(t, "Bermudan", priced(t, option.bermudan(20, 4), m, price.Method{}), worth(10), 1e-12)
	m.Assets[1].Vol = market.FlatVol(0.01) // it stays far behind
	wantNear(t, "with one asset that moves", priced(t, option.bermudan(20, 4), m, briefly), worth(10), 1e-9)
}

func TestExerciseToday(t *testing.T) {
	m, option := sharesAt100(0.5, 0.2, 0.2), oneYear(price.Basket, put, 160, 0.5, 0.5)
	today := option.bermudan(1, 2)
	today.Fixings = []float64{0, 0.5}
	for _, c := range []price.Contract{option.american(1), today} {
		if got := priced(t, c, m, briefly); got.Price.Value != 60 || !notes(got, "exercise-now") {
			t.Errorf("%s: %v, with %v", c.Exercise, got.Price.Value, got.Findings)
		}
	}
	wantNear(t, "on later days", priced(t, option.bermudan(1, 2), m, briefly), 160*math.Exp(-0.025)-100*math.Exp(-0.005), 0.01)
}

func TestScenariosOfExercise(t *testing.T) {
	c, m := oneYear(price.Basket, put, 100, 0.5, 0.5).bermudan(2, 4), sharesAt100(0.5, 0.2, 0.3)
	base := priced(t, c, m, price.Method{Paths: 1 << 14})
	if again := repriced(t, c, m, base); again != base.Price {
		t.Errorf("the base case gives %v, and then %v", base.Price, again)
	}
	older, free := c, m.Clone()
	older.Maturity, older.Fixings, free.Rate = 1.5, c.Fixings[:3], market.FlatRate(0)
	for name, s := range map[string]reference{
		"a small move of a vol": {contract: c, model: bumped(m, 0, 0, 0.01)},
		"a crash":               {contract: c, model: bumped(m, 0, -0.5, 0)},
		"a leap of a vol":       {contract: c, model: bumped(m, 1, 0, 0.4)},
		"no interest":           {contract: c, model: free},
		"a day fewer":           {contract: older, model: m},
	} {
		got, want := repriced(t, s.contract, s.model, base), onLattice(s.contract, s.model)
		if math.Abs(got.Value-want) > 3*got.StdErr() || got.StdErr() > 0.003*want {
			t.Errorf("%s: %g ± %.2g, want %g", name, got.Value, got.StdErr(), want)
		}
		r := testkit.Must(price.Pricer{}.Reprice(t.Context(), s.contract, s.model, base.Plan))(t)
		rule, biases := price.SharesExercise(r.Plan, base.Plan)
		if rule != (name == "a small move of a vol") || biases != (name != "a crash" && name != "a leap of a vol") {
			t.Errorf("%s: the rule is kept: %v; its biases are: %v", name, rule, biases)
		}
	}
}

func TestChecksOfExercise(t *testing.T) {
	pair, two := oneYear(price.WorstOf, put, 100, 1, 1).bermudan(1, 3), sharesAt100(0.5, 0.2, 0.3)
	for want, r := range map[string]reference{
		"regression, sobol": {contract: pair, model: two},
		"lamperti":          {contract: pair, model: withSmiles(two, *steepSmile)},
		"regression":        {contract: americanOn(put, 100, 1), model: oneShare(0.05, 0, 0.2, nil)},
	} {
		method := price.Method{Tolerance: 5e-3}
		first := priced(t, r.contract, r.model, method)
		second := testkit.Must(price.Pricer{}.Check(t.Context(), r.contract, r.model, first))(t)
		if len(second.Findings) > 0 || !strings.Contains(second.Method, want) || second.Price.Value == first.Price.Value {
			t.Errorf("%g by %s is checked by %s: %g, %v", first.Price.Value, first.Method, second.Method, second.Price.Value, second.Findings)
		}
		first.Price.Value *= 1.03
		if !notes(testkit.Must(price.Pricer{}.Check(t.Context(), r.contract, r.model, first))(t), "check-disagrees") {
			t.Errorf("a price by %s that is 3%% off passes", first.Method)
		}
	}
}

// Two ways to one exact amount differ by its rounding, which grows with the notional.
func TestACheckAllowsForTheRoundingOfANotional(t *testing.T) {
	c, m := price.Contract{Product: "bond", Notional: 1e9, Maturity: 3}, sharesAt100(0, 0.2)
	first := priced(t, c, m, price.Method{})
	for off, disagrees := range map[float64]bool{1e-13: false, 1e-6: true} {
		moved := first
		moved.Price.Value *= 1 + off
		if second := testkit.Must(price.Pricer{}.Check(t.Context(), c, m, moved))(t); notes(second, "check-disagrees") != disagrees {
			t.Errorf("off by %g: %v", off, second.Findings)
		}
	}
}

func TestExerciseIsTheSameOnAnyWorkersAndFromAnotherSetUp(t *testing.T) {
	c, m := oneYear(price.BestOf, put, 110, 1, 1).bermudan(1, 4), withSmiles(sharesAt100(0.5, 0.2, 0.3), *steepSmile)
	here := testkit.Must(price.Pricer{Workers: 1}.Begin(t.Context(), c, m, briefly))(t)
	there := testkit.Must(price.Pricer{Workers: 3}.Begin(t.Context(), c, m, briefly))(t)
	for round, due := here.Simulation().Next(); due; round, due = here.Simulation().Next() {
		here.Simulation().Add(t.Context(), testkit.Must(there.Simulation().Compute(t.Context(), round.Batches))(t))
	}
	if got, want := testkit.Must(here.Finish(t.Context()))(t), priced(t, c, m, briefly); got.Price != want.Price || !reflect.DeepEqual(got.Findings, want.Findings) {
		t.Errorf("%v is not %v", got, want)
	}
}

// endingAfter is a context that ends once it has been asked so many times.
type endingAfter struct {
	context.Context
	asked, most int
}

func (c *endingAfter) Err() error {
	if c.asked++; c.asked > c.most {
		return context.Canceled
	}
	return nil
}

func TestExerciseHeedsItsContextThroughout(t *testing.T) {
	c, m, whole := oneYear(price.Basket, put, 100, 0.5, 0.5).american(1), sharesAt100(0.5, 0.2, 0.3), &endingAfter{t.Context(), 0, math.MaxInt}
	testkit.Must(price.Pricer{Workers: 1}.Begin(whole, c, m, price.Method{Paths: 512}))(t)
	for most := 0; most < whole.asked; most += whole.asked / 8 {
		ctx := &endingAfter{t.Context(), 0, most}
		if _, err := (price.Pricer{Workers: 1}).Begin(ctx, c, m, price.Method{Paths: 512}); !errors.Is(err, context.Canceled) || ctx.asked > most+8 {
			t.Errorf("ended at %d of %d, it went on to %d and gave %v", most, whole.asked, ctx.asked, err)
		}
	}
}

func TestWhatRegressionRefuses(t *testing.T) {
	many := func(n int) exotic { return oneYear(price.Basket, put, 100, slices.Repeat([]float64{1}, n)...) }
	refused(t, price.Method{}.ValidateFor(many(51).american(1)), "exercise: past the limit of 50 assets")
	refused(t, price.Method{}.ValidateFor(many(20).bermudan(4, 1000)), "assets × days of exercise")
	refused(t, price.Method{Reduce: price.ReduceGeometric}.ValidateFor(many(2).american(1)), "no meaning for early exercise")
	lagged := many(2).american(1)
	lagged.Lags = []float64{0.1}
	_, err := price.Pricer{}.Price(t.Context(), lagged, sharesAt100(0, 0.2, 0.2), price.Method{})
	refused(t, err, "would ignore the early exercise")
}

func BenchmarkFiveAssetBermudan(b *testing.B) {
	benchmark(b, price.Pricer{Workers: 1}, referenceNamed(b, "exercise", "best-of-5/call"), price.Method{})
}
