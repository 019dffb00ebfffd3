package study

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
	"github.com/pannier-go/pannier/price/qmc"
)

const (
	// A call struck at 0 on a share of 100 pays the share, whose moments are known.
	share  = `{id: share, product: basket, option: call, strike: 0.000001, maturity: 1, units: {A: 1}}`
	basket = `{id: basket, product: basket, option: call, strike: 150, maturity: 1, units: {A: 1, B: 1}}`
	asian  = `{id: asian, product: asian, option: call, strike: 100, maturity: 1, units: {A: 1}, fixings: 12}`
	fund   = `{id: fund, product: rebalanced, option: put, strike: 100, maturity: 2, weights: {A: 0.5, B: 0.5}, value: 100, rebalance: 1}`
)

func request(t *testing.T, trades ...string) book.Request {
	t.Helper()
	return testkit.Must(book.ParseRequest("request.yaml", []byte(`
market: {rate: 0, correlation: 0.4, assets: [{symbol: A, spot: 100, vol: 0.2}, {symbol: B, spot: 50, vol: 0.3}]}
trades: [`+strings.Join(trades, ", ")+`]`)))(t)
}

func casesOf(t *testing.T, trades ...string) []Case {
	t.Helper()
	cases, _, err := resolveCases(request(t, trades...), nil)
	testkit.NoError(t, err)
	return cases
}

func near(t *testing.T, what string, got, want, within float64) {
	t.Helper()
	if !(math.Abs(got-want) <= within) {
		t.Errorf("%s is %g, want %g within %g", what, got, want, within)
	}
}

// With few points a price widens its stated error by a quarter or a half, none of which may reach the RMSE.
func TestRMSEIsTheKnownDeviationOverTheRootOfThePoints(t *testing.T) {
	cases := casesOf(t, share)
	cases[0].Reference.Value = 100
	for reduce, variance := range map[price.Reduction]float64{
		price.ReduceNone:       math.Expm1(0.04),
		price.ReduceAntithetic: math.Expm1(0.04) + math.Expm1(-0.04),
	} {
		p := testkit.Must(Lab{Trials: 1000}.Measure(t.Context(), cases, Method(qmc.Random, "", reduce, ""), 32))(t)
		want := 100 * math.Sqrt(variance/32)
		near(t, string(reduce), p.RMSE, want, 0.03*want)
		near(t, "the relative RMSE", p.RelativeRMSE, p.RMSE/100, 1e-12)
	}
}

func TestPointsThatAreNotRandomisedGiveTheErrorOfTheirOnePrice(t *testing.T) {
	cases, m := casesOf(t, basket), Method(qmc.Halton, qmc.None, price.ReduceNone, "")
	cases[0].Reference.Value = 11
	p := testkit.Must(Lab{Trials: 2}.Measure(t.Context(), cases, m, 1000))(t)
	m.Paths = 1000
	r := testkit.Must(price.Pricer{}.Price(t.Context(), cases[0].Contract, cases[0].Model, m))(t)
	near(t, "the RMSE", p.RMSE, math.Abs(r.Price.Value-11), 1e-12)
}

func TestRatesAreThoseOfTheory(t *testing.T) {
	r := testkit.Must(Run(t.Context(), request(t, basket), Options{
		Lab: Lab{Trials: 8}, Sequences: []qmc.Sequence{qmc.LatinHypercube, qmc.Sobol}, Points: []int64{4096, 64, 256, 1024}, Dimensions: []int{},
	}))(t)
	random, lhs, sobol := r.Methods[0], r.Methods[1], r.Methods[2]
	near(t, "the rate of random", *random.Rate, -0.5, 0.06)
	near(t, "the rate of lhs", *lhs.Rate, -0.55, 0.1)
	near(t, "the rate of sobol", *sobol.Rate, -1, 0.12)
	near(t, "the variance reduction of random", *random.VarianceReduction, 1, 0)
	if *lhs.VarianceReduction < 2 || *sobol.VarianceReduction < 1000 || r.Pairs[2].Discrepancy > r.Pairs[0].Discrepancy/4 {
		t.Errorf("the variance falls by %g and %g, with the pairs %+v", *lhs.VarianceReduction, *sobol.VarianceReduction, r.Pairs)
	}
}

func TestAPowerLawGivesItsRateAndItsErrorInBetween(t *testing.T) {
	c := Curve{{Points: 100, RMSE: 1, Seconds: 1}, {Points: 1600, RMSE: 0.125, Seconds: 16}}
	near(t, "the rate", c.Rate(), -0.75, 1e-12)
	near(t, "the error after 4 s", c.In(4), math.Pow(4, -0.75), 1e-12)
	near(t, "the error after 16 s", c.In(16), 0.125, 0)
	if !math.IsNaN(c.In(0.5)) || !math.IsNaN(c.In(17)) || !math.IsNaN(c[:1].Rate()) {
		t.Error("a figure came from beyond the measurements")
	}
}

func TestResizeKeepsTheContractValidAndTheOriginalWhole(t *testing.T) {
	for _, c := range casesOf(t, basket, asian, fund) {
		before := testkit.Must(json.Marshal(c))(t)
		resized := Resize(c, 40)
		testkit.NoError(t, resized.Contract.Validate())
		testkit.NoError(t, price.ValidateModel(resized.Model))
		r := testkit.Must(price.Pricer{}.Price(t.Context(), resized.Contract, resized.Model, price.Method{}))(t)
		near(t, c.ID+"'s underlying", r.Underlying, c.Contract.Strike, 1e-9)
		if Dimension(resized.Contract) != 40 || !bytes.Equal(before, testkit.Must(json.Marshal(c))(t)) {
			t.Errorf("%s has the dimension %d, or has changed", c.ID, Dimension(resized.Contract))
		}
	}
}

func TestAnAsianOfOneFixingIsReferredToBlackScholes(t *testing.T) {
	cases := []Case{Resize(casesOf(t, asian)[0], 1)}
	testkit.NoError(t, Lab{}.Refer(t.Context(), cases, 1<<12))
	near(t, "the reference", cases[0].Reference.Value, 100*(2*distuv.UnitNormal.CDF(0.1)-1), 1e-9)
}

func TestErrorsDependOnTheSeedAndNotOnTheWorkers(t *testing.T) {
	rmse := func(l Lab) float64 {
		r := testkit.Must(Run(t.Context(), request(t, basket, asian, fund), Options{Lab: l, Points: []int64{32}, Dimensions: []int{4}}))(t)
		last := r.Methods[len(r.Methods)-1]
		return last.ByPoints[0].RMSE + last.ByDimension[0].RMSE
	}
	if one := rmse(Lab{Workers: 1}); one != rmse(Lab{Workers: 3}) || one == rmse(Lab{Seed: 1}) {
		t.Error("the workers changed an error, or the seed did not")
	}
}

func TestAnExactMethodIsFlaggedAndWritesNoNaN(t *testing.T) {
	r := testkit.Must(Run(t.Context(), request(t, share), Options{Reductions: []price.Reduction{price.ReduceAuto}, Points: []int64{32, 64}, Dimensions: []int{1}}))(t)
	if auto := r.Methods[1]; !auto.Floored || auto.Rate != nil || r.Methods[0].Floored {
		t.Errorf("got %+v", r.Methods)
	}
	var text, table bytes.Buffer
	r.Print(&text, true)
	testkit.NoError(t, r.CSV(&table))
	if all := text.String() + table.String() + string(testkit.Must(json.Marshal(r))(t)); strings.Contains(all, "NaN") || strings.Contains(all, "Inf") {
		t.Error(all)
	}
	if rows := testkit.Must(csv.NewReader(&table).ReadAll())(t); len(rows) != 1+2*3 {
		t.Errorf("the CSV is %q", rows)
	}
}

func TestOptionsWithNoMeaningAreRefused(t *testing.T) {
	for want, o := range map[string]Options{
		"points: 8":           {Points: []int64{64, 8}},
		"trials: -1":          {Lab: Lab{Trials: -1}},
		"dimensions: 5000":    {Dimensions: []int{5000}},
		"pair: [3]":           {Pair: []int{3}},
		"pair: 0":             {Pair: []int{0, 1}},
		"reference: 2 prices": {References: []float64{1, 2}},
		"reference: NaN":      {References: []float64{math.NaN()}},
		`"sobel"`:             {Sequences: []qmc.Sequence{qmc.Sobol, "sobel"}},
		`"owens"`:             {Randomizations: []qmc.Randomization{qmc.Owen, "owens"}},
		"curran has no":       {Reductions: []price.Reduction{price.ReduceCurran}},
	} {
		if _, err := Run(t.Context(), request(t, fund), o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestASmileIsRefused(t *testing.T) {
	r := request(t, basket)
	r.Model.Assets[0].Smile = &market.Smile{Rho: -0.7, Eta: 1, Gamma: 0.4}
	if _, _, err := resolveCases(r, nil); err == nil || !strings.Contains(err.Error(), "would ignore the smile") {
		t.Errorf("got %v", err)
	}
}

func TestRandomRatesAndBondFundsAreRefused(t *testing.T) {
	for cause, change := range map[string]func(*market.Model){
		"a rate_model":  func(m *market.Model) { m.RateModel = &market.RateModel{Vol: 0.008} },
		"the bond fund": func(m *market.Model) { m.Assets[0].Duration, m.Assets[0].Vol = new(7.0), nil },
	} {
		r := request(t, basket)
		change(&r.Model)
		if _, _, err := resolveCases(r, nil); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: got %v", cause, err)
		}
	}
}
