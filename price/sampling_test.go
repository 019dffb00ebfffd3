package price_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pannier-go/pannier/price"
)

const (
	threeAssets = "date: 2026-01-05, rate: 0.04, correlation: %v, assets: [{symbol: A, spot: 100, vol: 0.2, dividend: 0.01%s}, " +
		"{symbol: B, spot: 100, vol: 0.3%[2]s}, {symbol: C, spot: 100, vol: 0.25}]"
	indexSmile = ", smile: {rho: -0.7, eta: 1.1, gamma: 0.45}"
	onRatios   = "notional: 100, initial: {A: 100, B: 105, C: 95}, maturity: 1, fixings: 4, "
)

func formula(lines ...string) string {
	return fmt.Sprintf("product: formula, formula: %q", strings.Join(lines, "\n"))
}

func TestSurvivingPathsHaveTheMeanOfPlainOnes(t *testing.T) {
	for _, c := range []struct {
		keys        string
		correlation float64
		conditional bool
	}{
		{"product: autocall, performance: best-of, call_level: [1.2, 1.15, 1.1, 1], coupon: 5%, coupon_level: 1, memory: true", 0.5, true},
		{"product: autocall, call_level: 0.9, coupon: 5%, coupon_level: 1, knock_in: {level: 0.7, watched: fixings}, payment_lag: 20", 0.9, true},
		{"product: barrier, performance: worst-of, option: put, strike: 1, barrier: {type: down-and-out, level: 0.75, rebate: 3%}", 0, true},
		{formula("on fixings:", " if min(ratio) <= 0.8:", "  pay min(ratio)", "  stop", " if max(ratio) >= 1.25:", "  pay 2", "  stop",
			" pay max(ratio) / 10"), 0.3, true},
		{formula("variable last = 0", "on fixings:", " if max(ratio) < 1:", "  pay last", "  stop", " last = min(ratio)"), 0.5, true},
		{"product: autocall, call_level: 0.9, coupon: 5%", -0.5, false}, // no one draw raises all three
		{"product: autocall, performance: basket, call_level: 1, coupon: 5%", 0.5, false},
	} {
		for _, smile := range []string{"", indexSmile} {
			market, keys := fmt.Sprintf(threeAssets, c.correlation, smile), onRatios+c.keys
			got := onTermSheet(t, market, keys+", method: {paths: 16384, tolerance: 1e-3}")
			plain := onTermSheet(t, market, keys+", method: {paths: 65536, tolerance: 1e-3, engine: general, seed: 1}")
			wantAlike(t, c.keys+smile, got.Price, plain.Price)
			if strings.Contains(got.Method, "conditional") != c.conditional || strings.Contains(plain.Method, "conditional") {
				t.Errorf("%s%s: by %s, and by %s", c.keys, smile, got.Method, plain.Method)
			}
		}
	}
}

func TestADigitalOnOneAssetIsItsClosedForm(t *testing.T) {
	got := onTermSheet(t, marketOfTwo, "product: formula, formula: digital, parameters: {strike: 150%}, notional: 1, symbols: [A], maturity: 1")
	want := math.Exp(-0.04) * distuv.UnitNormal.CDF((0.04-0.01-0.02-math.Log(1.5))/0.2)
	if math.Abs(got.Price.Value-want) > 1e-10 || len(got.Findings) > 0 {
		t.Errorf("got %v with %v, want %v", got.Price.Value, got.Findings, want)
	}
}

func TestSurvivalCutsThePhoenixsErrorAndKeepsItsPlan(t *testing.T) {
	for _, name := range []string{"notes/phoenix", "notes-smile/phoenix"} {
		r := referenceNamed(t, "notes", name)
		got := priced(t, r.contract, r.model, price.Method{Paths: 1 << 15})
		plain := priced(t, r.contract, r.model, price.Method{Paths: 1 << 15, Engine: price.EngineGeneral})
		if strings.Contains(got.Method, "40 bass") {
			t.Errorf("%s: by %s, where extrapolation should need fewer steps", name, got.Method)
		}
		if got.Price.StdErr() > 0.75*plain.Price.StdErr() || repriced(t, r.contract, r.model, got) != got.Price {
			t.Errorf("%s: an error of %.2g, against %.2g on plain paths", name, got.Price.StdErr(), plain.Price.StdErr())
		}
	}
}

func TestDailyWatchesKeepPlainPaths(t *testing.T) {
	const knockOut = "product: barrier, option: call, strike: 1, notional: 1000, symbols: [A, B], maturity: 1, " +
		"barrier: {type: down-and-out, level: 0.7}, method: {paths: 256}, fixings: "
	for fixings, survives := range map[string]bool{"monthly": true, "daily": false} {
		if got := onTermSheet(t, marketOfTwo, knockOut+fixings); strings.Contains(got.Method, "conditional") != survives {
			t.Errorf("on %s fixings it was priced by %s", fixings, got.Method)
		}
	}
}

func TestATrialGivesACliquetItsSteps(t *testing.T) {
	r := referenceNamed(t, "notes", "notes/cliquet")
	got := priced(t, r.contract, r.model, price.Method{Tolerance: 3e-4, MaxPaths: 1 << 18})
	if !strings.HasSuffix(got.Method, "step") || got.PathLimit || repriced(t, r.contract, r.model, got) != got.Price {
		t.Errorf("it took %d paths by %s", got.Paths, got.Method)
	}
}

// With -seeds 400 this gives the manual's table.
func TestCoverageOfNotes(t *testing.T) {
	seeds, tolerance, held, runs := 20, 3e-3, 0, 0
	if *coverageSeeds > 0 {
		seeds, tolerance = *coverageSeeds, 1e-3
	}
	for _, r := range references(t, "notes") {
		if _, id, _ := strings.Cut(r.name, "/"); !slices.Contains([]string{"phoenix", "step-down", "protected", "cliquet"}, id) {
			continue
		}
		t.Run(r.name, func(t *testing.T) {
			if *coverageSeeds > 0 {
				long := price.Method{Engine: price.EngineGeneral, Paths: 1 << 21, Seed: 1 << 40}
				if r.contract.Cliquet != nil {
					long.Construction = price.Step
				}
				r.price = repriced(t, r.contract, r.model, price.Result{Plan: price.AtLevel(r.contract, long, 4)}).Value
			}
			hits := 0
			for seed := range uint64(seeds) {
				got := priced(t, r.contract, r.model, price.Method{Tolerance: tolerance, Seed: seed})
				if low, high := got.Price.Interval(); low <= r.price && r.price <= high {
					hits++
				}
			}
			t.Logf("%.1f%% of the intervals hold %.4f", 100*float64(hits)/float64(seeds), r.price)
			if held, runs = held+hits, runs+seeds; *coverageSeeds > 0 && float64(hits) < 0.93*float64(seeds) {
				t.Fail()
			}
		})
	}
	if float64(held) < 0.93*float64(runs) {
		t.Errorf("the interval held the price in %d of %d runs", held, runs)
	}
}

func BenchmarkNotesToOneBasisPoint(b *testing.B) {
	for _, name := range []string{"notes/phoenix", "notes/cliquet", "notes-smile/phoenix"} {
		r := referenceNamed(b, "notes", name)
		b.Run(strings.Replace(name, "/", "-", 1), func(b *testing.B) { benchmark(b, price.Pricer{Workers: 1}, r, price.Method{}) })
	}
}
