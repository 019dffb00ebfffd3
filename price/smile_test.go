package price_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// withSmiles returns m with the same smile on every asset.
func withSmiles(m market.Model, s market.Smile) market.Model {
	m = m.Clone()
	for i := range m.Assets {
		m.Assets[i].Smile = &s
	}
	return m
}

func TestReferencesOnTheSmile(t *testing.T) {
	for _, r := range references(t, "smile", "speed-smile") {
		got := r.agree(t, price.Method{Tolerance: 5e-4})
		vanilla := strings.HasPrefix(r.name, "vanilla/")
		if (got.Paths == 0) != vanilla || got.Price.StdErr() > 5e-4*got.Price.Value || !strings.HasPrefix(got.Method, "local-vol") || len(got.Findings) > 0 {
			t.Errorf("%s by %s: %d paths, an error of %g, and %v", r.name, got.Method, got.Paths, got.Price.StdErr(), got.Findings)
		}
		if vanilla {
			r.agree(t, price.Method{Engine: price.EngineSimulate, Tolerance: 1e-3})
		}
	}
}

// A smile that is only nearly flat goes through Bass's steps, where a flat one goes to the lognormal engines.
func TestAFlatSmileGivesTheLognormalReferences(t *testing.T) {
	for _, r := range references(t, "papers", "curves", "speed") {
		want := priced(t, r.contract, r.model, price.Method{Tolerance: 1e-3})
		r.model = withSmiles(r.model, market.Smile{Gamma: 0.5})
		if got := priced(t, r.contract, r.model, price.Method{Model: price.LocalVol, Tolerance: 1e-3}); got.Price != want.Price {
			t.Errorf("%s: %v with a flat smile, and %v with none", r.name, got.Price.Value, want.Price.Value)
		}
		r.model = withSmiles(r.model, market.Smile{Rho: -0.5, Eta: 1e-10, Gamma: 0.5})
		r.agree(t, price.Method{Paths: 1 << 12, Tolerance: 1e-3})
	}
}

func TestLognormalLeavesOutTheSmile(t *testing.T) {
	for _, r := range references(t, "speed-smile") {
		bare := r.model.Clone()
		for i := range bare.Assets {
			bare.Assets[i].Smile = nil
		}
		got, want := priced(t, r.contract, r.model, price.Method{Model: price.Lognormal}), priced(t, r.contract, bare, price.Method{})
		if got.Price != want.Price || got.Method != want.Method || r.model.Assets[0].Smile == nil {
			t.Errorf("%s: %v by %s, want %v by %s, with the market as it was", r.name, got.Price.Value, got.Method, want.Price.Value, want.Method)
		}
	}
}

func TestWhatWouldIgnoreASmileIsRefused(t *testing.T) {
	fund, basket := referenceNamed(t, "speed-smile", "rebalanced-4x32/t"), referenceNamed(t, "speed-smile", "basket-5/t")
	for _, engine := range []price.Engine{price.EngineFourier, price.EngineHoldings} {
		_, err := price.Pricer{}.Price(t.Context(), fund.contract, fund.model, price.Method{Engine: engine})
		refused(t, err, "would ignore the market's smile")
	}
	_, err := price.Pricer{}.Price(t.Context(), basket.contract, basket.model, price.Method{Reduce: price.ReduceCurran})
	refused(t, err, "reduce: curran")
	_, err = price.Pricer{}.Price(t.Context(), basket.contract, withSmiles(basket.model, market.Smile{Rho: -0.7, Eta: 1.5, Gamma: 0.5}), price.Method{})
	refused(t, err, "butterfly arbitrage")
	refused(t, price.ValidateModel(withSmiles(basket.model, market.Smile{Rho: -0.7, Eta: 1.1, Gamma: 0.5, Shift: 1})), "smile.shift")
}

func TestAVanillaOnTheSmileKeepsParityForAnyUnits(t *testing.T) {
	r := referenceNamed(t, "smile", "vanilla/K85-T1")
	for _, terms := range [][2]float64{{2, 170}, {-2, -170}, {-2, 50}, {2, 0}, {0.5, 70}} {
		c := r.contract
		c.Holdings, c.Strike = []price.Holding{{Symbol: "A", Units: terms[0]}}, terms[1]
		c.Option = market.Put
		put := priced(t, c, r.model, price.Method{})
		wantAlike(t, "the put by simulation", priced(t, c, r.model, price.Method{Paths: 1 << 13}).Price, put.Price)
		c.Option = market.Call
		forward := r.model.Rate.Discount(1) * (terms[0]*r.model.Forward(r.model.Assets[0], 1) - terms[1])
		if call := priced(t, c, r.model, price.Method{}); math.Abs(call.Price.Value-put.Price.Value-forward) > 1e-11 || call.Paths+put.Paths > 0 {
			t.Errorf("%v: a call of %v and a put of %v, on a forward of %v", terms, call.Price.Value, put.Price.Value, forward)
		}
	}
}

func TestABarrierThatHasKnockedInIsAVanilla(t *testing.T) {
	r := referenceNamed(t, "smile", "vanilla/K85-T1")
	barrier := oneYear(price.Barrier, market.Put, 85, 1).over(1, 4).knock(price.DownAndIn, 70)
	barrier.Holdings = r.contract.Holdings
	if got := priced(t, barrier.after(90, 69).Contract, r.model, price.Method{}); got.Paths > 0 || !agreesWith(got, r.price, 1e-8) {
		t.Errorf("knocked in: %v by %s, want %v", got.Price.Value, got.Method, r.price)
	}
	if got := priced(t, barrier.after(90, 71).Contract, r.model, price.Method{Tolerance: 1e-2}); got.Price.Value > 0.95*r.price {
		t.Errorf("not knocked in: %v by %s", got.Price.Value, got.Method)
	}
}

func TestAFewPathsOfALongGuaranteeHaveAModestError(t *testing.T) {
	r := referenceNamed(t, "smile", "fund/fund-20y")
	if got := priced(t, r.contract, r.model, price.Method{Paths: 1 << 9}); got.Price.StdErr() > 0.05*r.price || len(got.Findings) > 0 {
		t.Errorf("%v ± %.2g, with %v", got.Price.Value, got.Price.StdErr(), got.Findings)
	}
}

func TestAGoPayoffOnTheSmile(t *testing.T) {
	for _, name := range []string{"paths/knock-out", "paths/lookback", "baskets/best"} {
		r := referenceNamed(t, "smile", name)
		got := testkit.Must(price.Pricer{}.PricePayoff(t.Context(), payoffOf(r.contract), r.model, price.Method{Tolerance: 1e-3}))(t)
		if !agreesWith(got, r.price, r.uncertainty) || !strings.HasPrefix(got.Method, "local-vol") {
			t.Errorf("%s by %s: %v ± %.2g, want %v", name, got.Method, got.Price.Value, got.Price.StdErr(), r.price)
		}
	}
}

func TestTheSmileGivesTheSameBitsOnAnyWorkersAndAgain(t *testing.T) {
	r, method := referenceNamed(t, "smile", "paths/asian"), price.Method{Tolerance: 2e-3}
	want := testkit.Must(price.Pricer{Workers: 1}.Price(t.Context(), r.contract, r.model, method))(t)
	if got := testkit.Must(price.Pricer{Workers: 3}.Price(t.Context(), r.contract, r.model, method))(t); got.Price != want.Price {
		t.Errorf("three workers give %v, and one %v", got.Price, want.Price)
	}
	if got := repriced(t, r.contract, r.model, want); got != want.Price {
		t.Errorf("its own plan gives %v, not %v", got, want.Price)
	}
	r.model.Assets[0].Smile.Eta /= 2 // the plan's tables must not be taken for the changed asset's
	if got := repriced(t, r.contract, r.model, want); got.Value > 0.98*want.Price.Value {
		t.Errorf("half the skew gives %v, from %v", got.Value, want.Price.Value)
	}
}

func TestTheErrorHoldsWhatTheStepsLeave(t *testing.T) {
	r := referenceNamed(t, "smile", "baskets/call")
	at := func(level int) price.Estimate {
		return repriced(t, r.contract, r.model, price.Result{Plan: price.AtLevel(r.contract, price.Method{Paths: 1 << 19}, level)})
	}
	coarse, fine := at(0), at(4)
	noise := price.Estimate{Deviations: coarse.Deviations}.StdErr()
	if miss := math.Abs(coarse.Value - fine.Value); miss < 5*noise || miss > 1.5*coarse.StdErr() {
		t.Errorf("four steps miss by %.2g, with a noise of %.2g and a stated error of %.2g", miss, noise, coarse.StdErr())
	}
}

func TestStepsAreRefinedUntilTheyMeetTheTolerance(t *testing.T) {
	// On opposite skews, correlated almost fully, a spread's value is nearly all in how the two assets part.
	m := withSmiles(sharesAt100(0.98, 0.3, 0.3), market.Smile{Rho: -0.8, Eta: 1.1, Gamma: 0.5})
	m.Assets[1].Smile = &market.Smile{Rho: 0.3, Eta: 1, Gamma: 0.5}
	c := oneYear(price.Basket, market.Call, 0, 1, -1).Contract
	got := priced(t, c, m, price.Method{Tolerance: 1e-3})
	if strings.Contains(got.Method, " 8 bass") || got.Price.StdErr() > 1e-3*got.Price.Value || len(got.Findings) > 0 {
		t.Errorf("%v ± %.2g by %s, with %v", got.Price.Value, got.Price.StdErr(), got.Method, got.Findings)
	}
	if again := repriced(t, c, m, got); again != got.Price {
		t.Errorf("its own plan gives %v, not %v", again, got.Price)
	}
}

func TestNoiseAloneDoesNotRefineTheSteps(t *testing.T) {
	r := referenceNamed(t, "smile", "vanilla/K60-T1") // every grid is exact for it
	refined := 0
	for seed := range uint64(10) {
		if got := priced(t, r.contract, r.model, price.Method{Engine: price.EngineSimulate, Tolerance: 1e-3, Seed: seed}); !strings.Contains(got.Method, " 8 bass") {
			refined++
		}
	}
	if refined > 3 {
		t.Errorf("%d of 10 took finer steps", refined)
	}
}

func TestACallOnAHeavyTailSaysWhatItsPathsMiss(t *testing.T) {
	m := withSmiles(sharesAt100(0, 0.55), market.Smile{Rho: 0.8, Eta: 1, Gamma: 0.45})
	c := oneYear(price.Basket, market.Call, 200, 1).Contract
	c.Maturity = 4
	got, want := priced(t, c, m, price.Method{Paths: 1 << 16}), priced(t, c, m, price.Method{})
	if !agreesWith(got, want.Price.Value, 0) || !hasFinding(got, "heavy-tail") {
		t.Errorf("got %v ± %.2g with %v, want %v", got.Price.Value, got.Price.StdErr(), got.Findings, want.Price.Value)
	}
}

func TestTheCheckOnTheSmileIsByAnotherScheme(t *testing.T) {
	for name, scheme := range map[string]string{"vanilla/K85-T1": "bass", "baskets/worst": "lamperti", "paths/knock-in": "lamperti"} {
		r := referenceNamed(t, "smile", name)
		method := price.Method{Tolerance: 2e-3}
		first := priced(t, r.contract, r.model, method)
		second := testkit.Must(price.Pricer{}.Check(t.Context(), r.contract, r.model, first))(t)
		if !strings.Contains(second.Method, scheme) || len(second.Findings) > 0 || !agreesWith(second, r.price, r.uncertainty) {
			t.Errorf("%s by %s: %v ± %.2g with %v, want %v", name, second.Method, second.Price.Value, second.Price.StdErr(), second.Findings, r.price)
		}
		first.Price.Value *= 1.03
		if second = testkit.Must(price.Pricer{}.Check(t.Context(), r.contract, r.model, first))(t); !hasFinding(second, "check-disagrees") {
			t.Errorf("%s: a price 3%% too high passed, on an error of %.2g", name, second.Price.StdErr())
		}
	}
}

func TestFixingsTodayAndSpellsWithNoVolOnTheSmile(t *testing.T) {
	m := withSmiles(sharesAt100(0.3, 0.2, 0), market.Smile{Rho: -0.6, Eta: 1, Gamma: 0.4})
	m.Assets[0].Vol = market.VolCurve{{Maturity: 0.25}, {Maturity: 0.5, Vol: 0.2}, {Maturity: 2, Vol: 0.1}}
	// Nothing moves but between a quarter and a half, so the later fixings are all one vanilla's.
	asian := oneYear(price.Asian, market.Put, 100, 1, 0).at(0, 0.2, 0.5, 0.7, 1).Contract
	m.Rate, m.Assets[0].Dividend = nil, nil
	vanilla := oneYear(price.Basket, market.Put, 100, 1).Contract
	wantAlike(t, "the asian", priced(t, asian, m, price.Method{Tolerance: 1e-3}).Price, priced(t, vanilla, m, price.Method{}).Price.Times(0.6))
}

// With -seeds 400 this gives the manual's table.
func TestCoverageOnTheSmile(t *testing.T) {
	seeds, tolerance, names := 40, 3e-3, []string{"vanilla/K85-T1", "vanilla/K120-T10", "baskets/call", "baskets/worst"}
	if *coverageSeeds > 0 {
		seeds, tolerance = *coverageSeeds, 1e-3
		names = append(names, "vanilla/K85-T0.1", "baskets/spread", "paths/asian", "paths/lookback", "paths/knock-in", "basket-5/t", "rebalanced-4x32/t")
	}
	held := 0
	for _, r := range references(t, "smile", "speed-smile") {
		if !slices.Contains(names, r.name) {
			continue
		}
		if *coverageSeeds > 0 && !strings.HasPrefix(r.name, "vanilla/") {
			long := price.AtLevel(r.contract, price.Method{Paths: 1 << 23, Seed: 1 << 40}, 4)
			r.price = repriced(t, r.contract, r.model, price.Result{Plan: long}).Value
		}
		hits := 0
		for seed := range uint64(seeds) {
			got := priced(t, r.contract, r.model, price.Method{Engine: price.EngineSimulate, Tolerance: tolerance, Seed: seed})
			if low, high := got.Price.Interval(); low <= r.price && r.price <= high {
				hits++
			}
		}
		t.Logf("| %s | %.1f%% |", r.name, 100*float64(hits)/float64(seeds))
		if held += hits; *coverageSeeds > 0 && float64(hits) < 0.93*float64(seeds) {
			t.Errorf("%s: the interval held the price in %d of %d runs", r.name, hits, seeds)
		}
	}
	if runs := seeds * len(names); float64(held) < 0.93*float64(runs) {
		t.Errorf("the interval held the price in %d of %d runs", held, runs)
	}
}

func BenchmarkSmileToTenBasisPoints(b *testing.B) {
	for _, r := range references(b, "speed-smile") {
		b.Run(strings.TrimSuffix(r.name, "/t"), func(b *testing.B) { benchmark(b, price.Pricer{Workers: 1}, r, price.Method{Tolerance: 1e-3}) })
	}
}
