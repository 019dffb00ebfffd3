package valuation_test

import (
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/greeks"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

const (
	vanillaPut = "product: basket, option: put, strike: 90, maturity: 1, units: {A: 1}"
	basketPut  = "product: basket, option: put, strike: 90, maturity: 1, units: {A: 0.5, B: 0.5}"
)

// onSmile returns the task of one trade on two assets, of which both have an SSVI smile of the given eta.
func onSmile(t *testing.T, eta float64, terms string) valuation.Task {
	t.Helper()
	asset := fmt.Sprintf("spot: 100, vol: 0.25, smile: {rho: -0.7, eta: %v, gamma: 0.45}", eta)
	r := testkit.Must(book.ParseRequest("request", fmt.Appendf(nil, `{market: {date: 2026-01-05, rate: 0.03, correlation: 0.5,
	 assets: [{symbol: A, %s}, {symbol: B, %[1]s}]}, trades: [{id: t, quantity: -10, %s}]}`, asset, terms)))(t)
	return valuation.Task{Trades: r.Trades, Market: resolve.MarketOf(r)}
}

func perform(t *testing.T, task valuation.Task) (record.Result, []market.Finding) {
	t.Helper()
	o := testkit.Must(valuation.Local{}.Trades(t.Context(), task))(t)[0]
	if o.Error != "" {
		t.Fatal(o.Error)
	}
	return o.Record(task.Trades[0]), o.Findings(task.Trades[0])
}

// The smile is Gatheral and Jacquier's equation 4.1, written out here, and the Greeks are Black's by the chain rule.
func TestGreeksOfAVanillaOnTheSmile(t *testing.T) {
	const spot, strike, rate, theta, rho, h = 100, 90, 0.03, 0.25 * 0.25, -0.7, 1e-6
	implied := func(k, eta float64) float64 {
		x := k * eta / (math.Pow(theta, 0.45) * math.Pow(1+theta, 0.55))
		return math.Sqrt(theta / 2 * (1 + rho*x + math.Sqrt((x+rho)*(x+rho)+1-rho*rho)))
	}
	n, k := distuv.UnitNormal, math.Log(strike/(spot*math.Exp(rate)))
	vol := implied(k, 1)
	d1 := -k/vol + vol/2
	delta, gamma, vega := n.CDF(d1)-1, n.Prob(d1)/(spot*vol), spot*n.Prob(d1)

	task := onSmile(t, 1, vanillaPut)
	task.Greeks = &greeks.Options{}
	r, _ := perform(t, task)
	near(t, "delta in moneyness", r.Greeks.Delta["A"], delta-vega*(implied(k+h, 1)-implied(k-h, 1))/(2*h*spot), 1e-5)
	near(t, "skew", r.Greeks.Skew["A"], vega*(implied(k, 1+h)-implied(k, 1-h))/(2*h), 1e-5)
	task.Sticky = riskfactor.InStrike
	r, _ = perform(t, task)
	near(t, "delta in strike", r.Greeks.Delta["A"], delta, 1e-5)
	near(t, "gamma in strike", r.Greeks.Gamma["A"], gamma, 1e-6)

	task.Method.Model = price.Lognormal
	r, _ = perform(t, task)
	task = onSmile(t, 0, vanillaPut)
	task.Greeks = &greeks.Options{}
	if flat, _ := perform(t, task); r.Greeks.Skew != nil || !reflect.DeepEqual(r, flat) {
		t.Errorf("the lognormal Greeks are %+v on a smile, and %+v without", r.Greeks, flat.Greeks)
	}
}

// expectGreeks requires each Greek to be within four errors of the one wanted, and its error to be within a share of it.
func expectGreeks(t *testing.T, got, want record.Result, shares map[string]float64) {
	t.Helper()
	named := func(g *record.Greeks) map[string]float64 {
		return map[string]float64{
			"delta": g.Delta["A"], "gamma": g.Gamma["A"], "vega": g.Vega["A"], "skew": g.Skew["A"], "rho": g.Rho, "correlation": g.Correlation,
		}
	}
	for name, share := range shares {
		exact, stdErr := named(want.Greeks)[name], named(got.GreeksStdErr)[name]
		t.Logf("%s: %.5g ± %.2g, want %.5g", name, named(got.Greeks)[name], stdErr, exact)
		near(t, name, named(got.Greeks)[name], exact, 4*math.Hypot(stdErr, named(want.GreeksStdErr)[name]))
		near(t, "the error of "+name, stdErr, 0, share*math.Abs(exact))
	}
}

func TestGreeksOfPlainPathsAreThoseOfTheFormula(t *testing.T) {
	for _, rule := range []riskfactor.Sticky{riskfactor.InMoneyness, riskfactor.InStrike} {
		task := onSmile(t, 1, vanillaPut)
		task.Greeks, task.Sticky = &greeks.Options{}, rule
		want, _ := perform(t, task)
		task.Method = price.Method{Engine: price.EngineGeneral, Paths: 1 << 15, Tolerance: 1e-3}
		got, _ := perform(t, task)
		expectGreeks(t, got, want, map[string]float64{"delta": 0.003, "gamma": 0.025, "vega": 0.003, "skew": 0.02, "rho": 0.005})
	}
}

// A slight smile takes a barrier to the plain paths, and leaves its Greeks those of the lognormal engines.
func TestGreeksOfABarrierOnPlainPaths(t *testing.T) {
	for _, units := range []string{"{A: 1}", "{A: 0.5, B: 0.5}"} {
		task := onSmile(t, 1e-4, `product: barrier, option: put, strike: 100, start: 2026-01-05, maturity: 2026-04-06,
		 fixings: weekly, barrier: {type: down-and-in, level: 85}, units: `+units)
		task.Greeks, task.Method = &greeks.Options{}, price.Method{Model: price.Lognormal, Tolerance: 1e-3}
		want, _ := perform(t, task)
		task.Method = price.Method{Paths: 1 << 17, Tolerance: 1e-3}
		got, _ := perform(t, task)
		expectGreeks(t, got, want, map[string]float64{"delta": 0.02, "gamma": 0.2, "vega": 0.025, "rho": 0.04, "correlation": 0.08})
	}
}

// Few paths cross a barrier in a fine step of the skew, and they make its Greek mostly noise.
func TestTheSkewOfABarrier(t *testing.T) {
	task := onSmile(t, 1, `product: barrier, option: put, strike: 100, maturity: 0.25, units: {A: 1},
	 fixings: 13, barrier: {type: down-and-in, level: 85}`)
	task.Greeks, task.Method = &greeks.Options{}, price.Method{Paths: 1 << 15, Tolerance: 1e-3}
	got, _ := perform(t, task)
	task.Method.Seed++
	again, _ := perform(t, task)
	expectGreeks(t, got, again, map[string]float64{"skew": 0.06})
}

func TestAWideStepGivesWayAtTheEdgeOfTheValidMarkets(t *testing.T) {
	r := testkit.Must(book.ParseRequest("request", []byte(`{market: {rate: 0, correlation: [[1, 0.9999, 0], [0.9999, 1, 0], [0, 0, 1]],
	 assets: [{symbol: A, spot: 100, vol: 0.2, smile: {rho: -0.5, eta: 1, gamma: 0.4}},
	 {symbol: B, spot: 100, vol: 0.2}, {symbol: C, spot: 100, vol: 0.2}]},
	 trades: [{id: t, product: basket, option: put, strike: 300, maturity: 1, units: {A: 1, B: 1, C: 1}}]}`)))(t)
	task := valuation.Task{Trades: r.Trades, Market: resolve.MarketOf(r), Method: price.Method{Paths: 1024}}
	task.Greeks = &greeks.Options{Pairs: true}
	got, findings := perform(t, task)
	if len(findings) > 0 || len(got.Greeks.Skew) != 1 {
		t.Errorf("it has the skews %v and the findings %v", got.Greeks.Skew, findings)
	}
}

// lognormally returns a task as a lognormal run has it, with its smiles beside its market.
func lognormally(task valuation.Task, threshold float64) valuation.Task {
	task.SmileWarning = valuation.SmileWarning{Threshold: threshold, Smiles: map[string]*market.Smile{}}
	task.Market.Model = task.Market.Model.Clone()
	for i, a := range task.Market.Model.Assets {
		task.SmileWarning.Smiles[a.Symbol], task.Market.Model.Assets[i].Smile = a.Smile, nil
	}
	return task
}

func TestALognormalPriceWarnsOfTheSmileByItsAmount(t *testing.T) {
	for _, terms := range []string{vanillaPut, basketPut} {
		task := onSmile(t, 1, terms)
		task.Method.Tolerance = 1e-3
		local, _ := perform(t, task)
		task.Greeks = &greeks.Options{}
		quiet, none := perform(t, lognormally(task, 0))
		var sent valuation.Task // as the queue would
		testkit.NoError(t, json.Unmarshal(testkit.Must(json.Marshal(lognormally(task, 0.02)))(t), &sent))
		loud, findings := perform(t, sent)
		if len(none) > 0 || len(findings) != 1 || findings[0].Code != valuation.SmileIgnored || !reflect.DeepEqual(quiet, loud) {
			t.Fatalf("the findings are %v and %v, and the results %+v and %+v", none, findings, quiet.Valuation, loud.Valuation)
		}
		var amount float64
		_, text, _ := strings.Cut(findings[0].Message, "the position by ")
		testkit.Must(fmt.Sscanf(text, "%f", &amount))(t)
		near(t, "the amount", amount, -10*(local.Price-loud.Price), 0.1*math.Abs(amount))

		// It is near enough to these thresholds to need a closer look.
		share := local.Price/loud.Price - 1
		for threshold, want := range map[float64]int{0.85 * share: 1, 1.05 * share: 0} {
			if _, findings := perform(t, lognormally(task, threshold)); len(findings) != want {
				t.Errorf("a move of %v at a threshold of %v gives %v", share, threshold, findings)
			}
		}
	}
}

func TestNoWarningWhereTheSmileIsUsedOrMovesATrifle(t *testing.T) {
	used := onSmile(t, 1, vanillaPut)
	used.SmileWarning.Threshold = 0.02
	for name, task := range map[string]valuation.Task{
		"local vol":   used,
		"a far call":  lognormally(onSmile(t, 1, "product: basket, option: call, strike: 250, maturity: 1, units: {A: 1}"), 0.02),
		"slight skew": lognormally(onSmile(t, 0.01, basketPut), 0.02),
	} {
		if _, findings := perform(t, task); len(findings) > 0 {
			t.Errorf("%s: %v", name, findings)
		}
	}
}

// Far below its error, a threshold would be passed by noise alone about every time.
func TestNoiseAloneSeldomWarns(t *testing.T) {
	task, warned := lognormally(onSmile(t, 1e-6, basketPut), 1e-5), 0
	for seed := range uint64(10) {
		task.Method.Seed = seed
		_, findings := perform(t, task)
		warned += len(findings)
	}
	if warned > 2 {
		t.Errorf("%d of 10 seeds warn", warned)
	}
}
