package regression

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/localvol"
	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

// alike returns an option on so many independent shares at 100, and their market. With no days it is American.
func alike(name product.Name, right market.Right, strike float64, assets, days int, vol, yield float64) (product.Contract, market.Model) {
	c := product.Contract{Product: name, Option: right, Strike: strike, Maturity: 1, Exercise: product.American}
	m := market.Model{Rate: market.FlatRate(0.06)}
	for i := range assets {
		symbol, row := fmt.Sprint("S", i), make([]float64, assets)
		row[i] = 1
		c.Holdings = append(c.Holdings, product.Holding{Symbol: symbol, Units: 1})
		m.Assets = append(m.Assets, market.Asset{Symbol: symbol, Spot: 100, Vol: market.FlatVol(vol), Dividend: market.FlatRate(yield)})
		m.Correlation.Symbols, m.Correlation.Matrix = append(m.Correlation.Symbols, symbol), append(m.Correlation.Matrix, row)
	}
	for day := range days {
		c.Exercise, c.Fixings = product.Bermudan, append(c.Fixings, float64(day+1)/float64(days))
	}
	return c, m
}

func lawOf(t *testing.T, c product.Contract, m market.Model) *Law {
	t.Helper()
	l, _, err := Lognormal(t.Context(), NewOption(c, NewGrid(c, m, Grid{})), hybrid.View{Model: m}, paths.Bridge, paths.Basis{})
	testkit.NoError(t, err)
	return l
}

// samples returns the estimator's value on each of so many paths.
func samples(t *testing.T, l *Law, r Rule, hedged bool, count int) (all []float64) {
	testkit.NoError(t, testkit.Must(l.source(Effort{}))(t).Blocks(t.Context(), 0, 0, count, func(b *sim.Block) {
		out := b.Rows(1)
		l.Estimator(r, hedged).Sample(b, out)
		all = append(all, out...)
	}))
	return all
}

func meanOf(x []float64) Mean { return tallyOf(x).mean() }

// The larger of two independent standard normals has the mean 1/√π and the variance 1 − 1/π.
func TestClarkOnTwoNormals(t *testing.T) {
	c, m := alike(product.BestOf, market.Call, 0, 2, 2, 0.2, 0)
	b := sim.Fixed(16)
	defer b.Release()
	v := lawOf(t, c, m).newView(b)
	for i := range v.means {
		v.means[i], v.scales[i] = 5, 1
	}
	mean, variance := b.Rows(1), b.Rows(1)
	v.clark(mean, variance, []float64{1, 0, 0, 1})
	if math.Abs(mean[0]-5-1/math.SqrtPi) > 1e-12 || math.Abs(variance[0]-1+1/math.Pi) > 1e-12 || v.exposures[0] != 0.5 {
		t.Errorf("the mean is %v, the variance %v and the first's part %v", mean[0], variance[0], v.exposures[0])
	}
}

func TestTheHedgeLessensTheNoiseAndKeepsTheMean(t *testing.T) {
	c, m := alike(product.WorstOf, market.Put, 100, 2, 8, 0.3, 0)
	l := lawOf(t, c, m)
	rule := testkit.Must(l.Fit(t.Context(), Effort{Paths: 2048}))(t)
	plain, hedged := meanOf(samples(t, l, rule, false, 1<<14)), meanOf(samples(t, l, rule, true, 1<<14))
	if math.Abs(plain.Value-hedged.Value) > 2*plain.StdErr || hedged.StdErr > plain.StdErr/3 {
		t.Errorf("%v becomes %v", plain, hedged)
	}
}

func TestAPathsValueHasNoJump(t *testing.T) {
	c, m := alike(product.Basket, market.Put, 105, 1, 4, 0.3, 0)
	l := lawOf(t, c, m)
	rule := testkit.Must(l.Fit(t.Context(), Effort{Paths: 2048}))(t)
	before := samples(t, l, rule, false, 1<<15)
	m.Assets[0].Vol = market.FlatVol(0.3001)
	for i, after := range samples(t, lawOf(t, c, m), rule, false, 1<<15) {
		if math.Abs(after-before[i]) > 3 {
			t.Fatalf("a path's value goes from %g to %g", before[i], after)
		}
	}
}

func TestTheGapIsSmall(t *testing.T) {
	c, m := alike(product.BestOf, market.Call, 100, 3, 12, 0.3, 0.2)
	l, gap := lawOf(t, c, m), 0.0
	for seed := range uint64(3) {
		rule := testkit.Must(l.Fit(t.Context(), Effort{2048, seed}))(t)
		gap += testkit.Must(l.gap(t.Context(), rule, Effort{4096, seed}))(t).Value / 3
	}
	if gap <= 0 || gap > 0.058 {
		t.Errorf("the gap is %g", gap)
	}
}

func TestAPlanHasTheSameBitsOnAnyNumberOfWorkers(t *testing.T) {
	c, m := alike(product.WorstOf, market.Put, 100, 2, 0, 0.3, 0)
	american := lawOf(t, c, m)
	c, m = alike(product.BestOf, market.Call, 100, 2, 5, 0.2, 0.1)
	m.Assets[0].Smile = &market.Smile{Rho: -0.7, Eta: 1.1, Gamma: 0.45}
	onSmile, _, err := LocalVol(t.Context(), NewOption(c, Grid{}), hybrid.View{Model: m}, localvol.Options{})
	testkit.NoError(t, err)
	for name, l := range map[string]*Law{"American": american, "Bermudan on the smile": onSmile} {
		plan := func(workers int) *Plan {
			l.Workers = workers
			return testkit.Must(l.Plan(t.Context(), Effort{Paths: 1024}, nil))(t)
		}
		want := plan(1)
		for _, workers := range []int{2, 7} {
			if got := plan(workers); !reflect.DeepEqual(got, want) {
				t.Errorf("%s: the plan on %d workers differs, with the biases %v for %v", name, workers, got.Biases, want.Biases)
			}
		}
	}
}

func TestCancellingStopsEachWorkerAfterItsJob(t *testing.T) {
	for _, workers := range []int{1, 3} {
		ctx, cancel := context.WithCancel(t.Context())
		jobs := make([]int, workers)
		err := share(ctx, workers, 100, func(_ context.Context, w, _ int) error {
			jobs[w]++
			cancel()
			return nil
		})
		cancel()
		if !errors.Is(err, context.Canceled) || slices.Max(jobs) != 1 {
			t.Errorf("the workers did %v jobs, and the error is %v", jobs, err)
		}
	}
}

func TestFunctionsThatFewPathsReachStayTame(t *testing.T) {
	c, m := alike(product.Basket, market.Put, 70, 1, 0, 0.2, 0)
	l := lawOf(t, c, m)
	rule := testkit.Must(l.Fit(t.Context(), Effort{Paths: 1024}))(t)
	if worst := slices.Max(samples(t, l, rule, true, 1<<13)); worst > 20 {
		t.Errorf("a path is worth %g", worst)
	}
}

// At so low a vol the put is exercised within a few of the grid's steps, and extrapolation falls short. The
// perpetual put has a formula (Merton 1973), and a year is as good as for ever.
func TestWhatExtrapolationLeavesIsWithinReach(t *testing.T) {
	const vol = 0.015
	c, m := alike(product.Basket, market.Put, 100, 1, 0, vol, 0)
	power := 2 * 0.06 / (vol * vol)
	want := 100 / (1 + power) * math.Pow(power/(1+power), power)
	l := lawOf(t, c, m)
	p := testkit.Must(l.Plan(t.Context(), Effort{Paths: 8192}, nil))(t)
	got := meanOf(samples(t, l, p.Rule, true, 1<<15))
	if math.Abs(got.Value-want) > p.Biases.Reach() {
		t.Errorf("%v with the biases %v, want %g", got, p.Biases, want)
	}
}

// The second share has no vol, so the holder exercises as the first falls through it. The value is a one-asset lattice's.
func TestExtrapolationReachesThePriceOfARidge(t *testing.T) {
	const want = 5.8653
	c, m := alike(product.BestOf, market.Put, 74, 2, 0, 0.4, 0.141)
	c.Maturity, m.Rate, m.Assets[0].Spot = 10, market.FlatRate(-0.003), 113.9
	m.Assets[1].Spot, m.Assets[1].Vol, m.Assets[1].Dividend = 89.8, market.FlatVol(0), market.FlatRate(0.025)
	l := lawOf(t, c, m)
	p := testkit.Must(l.Plan(t.Context(), Effort{Paths: 2048}, nil))(t)
	if got := meanOf(samples(t, l, p.Rule, true, 1<<15)); math.Abs(got.Value-want) > min(p.Biases.Reach(), 0.006) {
		t.Errorf("%v with the biases %v, want %g", got, p.Biases, want)
	}
}

func TestAGridHasTheSharpTurnsOfItsCurves(t *testing.T) {
	c, m := alike(product.Basket, market.Call, 100, 1, 0, 0.2, 0)
	m.Rate = market.RateCurve{{Maturity: 0.11, Rate: 0.04}, {Maturity: 1, Rate: 0.0401}}
	m.Assets[0].Dividend = market.RateCurve{{Maturity: 0.33, Rate: 0}, {Maturity: 2, Rate: 0.03}}
	m.Assets[0].Vol = market.VolCurve{{Maturity: 0.77, Vol: 0.3}, {Maturity: 1, Vol: 0.27}}
	g := NewGrid(c, m, Grid{})
	if !slices.Equal(g.ends, []float64{0, 0.33, 0.77, 1}) {
		t.Errorf("its ends are %v", g.ends)
	}
	days := NewOption(c, g).Days
	for k, d := range days {
		if !d.Open[everyDay] || d.Open[everyOtherDay] != (k%2 == 1) || slices.Contains(g.ends, d.Time) && k%2 == 0 {
			t.Errorf("day %d of %d is %+v", k, len(days), d)
		}
	}
}
