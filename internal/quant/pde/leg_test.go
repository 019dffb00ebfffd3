package pde

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

// A legTrial is a trial under a random rate, which has the correlation rho with the share. With fx, the share is a foreign one.
type legTrial struct {
	trial
	rates market.RateModel
	rho   float64
	fx    product.FX
}

func (c legTrial) view(t *testing.T) hybrid.View {
	t.Helper()
	m := market.Model{
		Currency: "EUR", Rate: market.FlatRate(c.rate), RateModel: &c.rates,
		Assets: []market.Asset{
			{Symbol: "A", Spot: c.spot, Dividend: market.FlatRate(c.dividend), Vol: market.FlatVol(c.vol), Smile: c.smile},
		},
		Currencies: []market.Currency{{Code: "USD", Spot: 1, Rate: market.FlatRate(0.04), Vol: market.FlatVol(0.08)}},
		Correlation: market.Correlation{
			Symbols: []string{"A", "USD", market.ShortRate}, Matrix: [][]float64{{1, -0.3, c.rho}, {-0.3, 1, 0.1}, {c.rho, 0.1, 1}},
		},
	}
	if c.fx != "" {
		m.Assets[0].Currency = "USD"
	}
	v, err := hybrid.See(m, hybrid.Terms{FX: c.fx, Horizon: c.Maturity})
	testkit.NoError(t, err)
	return v
}

func (c legTrial) price(t *testing.T, want Accuracy, base Plan) Result {
	t.Helper()
	v := c.view(t)
	r, err := PriceLeg(t.Context(), c.Option, v.Model.Assets[0], v.Frame, want, base)
	testkit.NoError(t, err)
	return r
}

// refined returns a plan with the most points for the factors, on finer grids.
func refined(p Plan) Plan {
	p.level, p.climb.level, p.climb.rungs = p.level+1, firstLevel, lastRung
	return p
}

func TestTheIntervalOfALegCoversAFinerGrid(t *testing.T) {
	trials, missed, random := *coverageTrials/4, 0, rand.New(rand.NewPCG(3, 4))
	for i := range trials {
		c := legTrial{trial: randomTrial(random, i), rho: 1.2*random.Float64() - 0.6}
		c.fx = []product.FX{"", "", "", product.Quanto, product.Convert}[i%5]
		c.rates = market.RateModel{MeanReversion: []float64{0, 0.05, 0.5}[random.IntN(3)], Vol: 0.004 + 0.01*random.Float64()}
		got := c.price(t, byDefault, Plan{})
		want := c.price(t, byDefault, refined(got.Plan))
		if miss := math.Abs(got.Value - want.Value); !(miss <= 2*math.Abs(got.Residual)+1e-9) {
			missed++
			t.Logf("%+v: %.7f ± %.2g, but %.7f ± %.2g", c, got.Value, got.Residual, want.Value, want.Residual)
		}
	}
	t.Logf("%d of %d intervals cover", trials-missed, trials)
	if missed > trials/10 {
		t.Error("that is too few")
	}
}

// The term of the covariance is explicit, and a strong one must not grow the ripples beside the exercise boundary.
func TestManyLinesAreStableUnderAStrongCorrelation(t *testing.T) {
	put := trial{Option{Right: market.Put, Strike: 141.76, Maturity: 1.5, American: true}, 100, 0.045, 0.056, 0.21, steep}
	for _, rho := range []float64{-mostCorrelation, mostCorrelation} {
		c := legTrial{trial: put, rates: market.RateModel{MeanReversion: 0.05, Vol: 0.013}, rho: rho}
		got := c.price(t, byDefault, Plan{})
		plan := got.Plan
		plan.climb.level, plan.climb.rungs = firstLevel, lastRung
		want := c.price(t, byDefault, plan)
		if !(math.Abs(got.Value-want.Value) < 2*math.Abs(got.Residual) && math.Abs(want.Residual) < 5e-4*want.Value) {
			t.Errorf("at %g: %+v, but %+v", rho, got, want)
		}
		if c.rho *= 1.01; Suits(c.view(t).Frame, c.Maturity) {
			t.Errorf("the grid takes a correlation of %g", c.rho)
		}
	}
}

func TestTheGreeksOfALegAreSmooth(t *testing.T) {
	put := func(strike, years float64) Option {
		return Option{Right: market.Put, Strike: strike, Maturity: years, American: true}
	}
	knockOut := Option{Right: market.Call, Strike: 100, Maturity: 2, Barrier: &Barrier{Level: 85, Rebate: 2}}
	for _, base := range []trial{
		{put(100, 1), 100, 0.03, 0.01, 0.25, nil}, {put(120, 1), 100, 0.04, 0, 0.25, nil}, {put(105, 2), 100, 0.005, 0, 0.25, nil},
		{put(90, 0.5), 100, 0.03, 0.01, 0.25, steep}, {knockOut, 100, 0.03, 0.01, 0.25, nil},
	} {
		c := legTrial{trial: base, rates: market.RateModel{MeanReversion: 0.05, Vol: 0.01}, rho: 0.3}
		greeks := func(plan Plan) [5]float64 {
			at := func(spot, vol, rate, rateVol float64) float64 {
				b := c
				b.spot, b.vol, b.rate, b.rates.Vol = b.spot+spot, b.vol+vol, b.rate+rate, b.rates.Vol+rateVol
				return b.price(t, byDefault, plan).Value
			}
			up, down, value := at(0.25, 0, 0, 0), at(-0.25, 0, 0, 0), at(0, 0, 0, 0)
			return [5]float64{up - down, up + down - 2*value, at(0, 1e-3, 0, 0) - value, at(0, 0, 1e-4, 0) - value, at(0, 0, 0, 1e-4) - value}
		}
		plan := c.price(t, byDefault, Plan{}).Plan
		got, want := greeks(plan), greeks(refined(plan))
		for i, name := range []string{"delta", "gamma", "vega", "rho", "the rate's vega"} {
			miss := math.Abs(got[i]/want[i] - 1)
			t.Logf("%v at %g: %s is %.2g%% off", c.Right, c.Strike, name, 100*miss)
			if !(miss < [...]float64{0.002, 0.01, 0.005, 0.02, 0.05}[i]) {
				t.Errorf("%+v: %s is %.6g, and %.6g on a finer grid", c, name, got[i], want[i])
			}
		}
	}
}

func TestAStencilTakesPolynomialsToTheirMeans(t *testing.T) {
	c := legTrial{trial{Option{Maturity: 3}, 100, 0.03, 0, 0.25, steep}, market.RateModel{MeanReversion: 0.1, Vol: 0.01}, 0.3, product.Convert}
	v := c.view(t)
	l := newLegProblem(c.Option, v.Model.Assets[0], v.Frame).leg
	var stencils []stencil
	var last hybrid.Covariance
	for _, at := range l.frame.Along([]float64{0, 2, 3}) {
		stencils, last = append(stencils, l.newStencil(at, [2]int{5, 3})), at.Total
	}
	// Two moves, one after the other, give the factors their covariance.
	first, second, mean := make([]float64, 15), make([]float64, 15*15), 0.0
	l.expectations(first, stencils[0], stencils[1])
	l.expectations(second, stencils[1], stencils[2])
	for i, chance := range second {
		rate, other := stencils[2].at(i % 15)
		mean += first[i/15] * chance * rate * other
	}
	if want := last.Of(l.factors[rateFactor], l.factors[otherFactor]); !(math.Abs(mean/want-1) < 1e-10) {
		t.Errorf("the covariance is %g, want %g", mean, want)
	}
}
