package price_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// payoffOf writes a contract's terms as a function of the path, sharing nothing with its estimators.
func payoffOf(c price.Contract) price.Payoff {
	sign := map[market.Right]float64{call: 1, put: -1}[c.Option]
	return price.Payoff{Symbols: c.Symbols(), Maturity: c.Maturity, Times: append(slices.Clone(c.Fixings), c.Maturity), Path: func(prices [][]float64) float64 {
		low, high := math.Inf(1), math.Inf(-1)
		see := func(x float64) { low, high = min(low, x), max(high, x) }
		for _, x := range c.Past {
			see(x)
		}
		var x float64
		for t, row := range prices {
			x = 0
			for a, h := range c.Holdings {
				if x += h.Units * row[a]; c.Product == price.BestOf || c.Product == price.WorstOf {
					see(h.Units * row[a])
				}
			}
			if t < len(c.Fixings) {
				see(x)
			}
		}
		switch {
		case c.Product == price.BestOf || c.Product == price.Lookback && sign > 0:
			x = high
		case c.Product != price.Barrier:
			x = low
		case c.Knock.Type == price.DownAndOut && low <= c.Knock.Level, c.Knock.Type == price.DownAndIn && low > c.Knock.Level,
			c.Knock.Type == price.UpAndOut && high >= c.Knock.Level, c.Knock.Type == price.UpAndIn && high < c.Knock.Level:
			return 0
		}
		return max(sign*(x-c.Strike), 0)
	}}
}

// anyExotic draws a contract and a market, with the given vols and maturities.
func anyExotic(r *rand.Rand, vols, years []float64) (exotic, market.Model) {
	pick := func(x ...float64) float64 { return x[r.IntN(len(x))] }
	n := 1 + r.IntN(4)
	sigma, units, sum := make([]float64, n), make([]float64, n), 0.0
	kinds := [][]float64{{1, 0.9}, {1, 0.9}, {-1, -0.9}, {1, 0.5, 0, -1}}[r.IntN(4)]
	for i := range n {
		sigma[i], units[i] = pick(vols...), pick(kinds...)
		sum += 100 * units[i]
	}
	m := sharesAt100(pick(0, 0.4, 0.4, 0.95, 1, -1/max(float64(n-1), 1)), sigma...)
	if r.IntN(3) == 0 {
		m = curved(m)
	}
	product := []price.Product{price.BestOf, price.WorstOf, price.Lookback, price.Barrier, price.Barrier}[r.IntN(5)]
	e, end := oneYear(product, []market.Right{call, put}[r.IntN(2)], 0, units...), pick(years...)
	near := func() float64 { return sum + pick(-31, -9, 0, 11, 29)*math.Sqrt(float64(n)) }
	if e.Maturity = end; product == price.BestOf || product == price.WorstOf {
		e.Strike = pick(-100, 0, 80, 100, 100, 125) * pick(kinds...)
		return e, m
	}
	e.Strike, e.Fixings = pick(near(), near(), near(), 0), nil
	for _, share := range [][]float64{{1}, {0, 0.3, 0.45, 0.5, 1}, {0.01, 0.4, 0.4, 0.8}, {0.25, 0.5, 0.75, 1}, {0}}[r.IntN(5)] {
		e.Fixings = append(e.Fixings, share*end)
	}
	if r.IntN(3) == 0 {
		e = e.after(near())
	}
	if product == price.Barrier {
		e = e.knock(knockTypes[r.IntN(4)], pick(near(), near(), near(), 0))
	}
	return e, m
}

var exoticCases = flag.Int("exotics", 400, "how many random exotic contracts to try")

func TestEveryExoticMethodAgreesWithThePayoff(t *testing.T) {
	for seed := range uint64(*exoticCases) {
		e, m := anyExotic(rand.New(rand.NewPCG(seed, 1)), []float64{0, 0.15, 0.2, 0.2, 0.3, 0.45}, []float64{0.5, 1, 2})
		const paths = 1 << 12
		reference := func(paths int64) price.Estimate {
			r, err := price.Pricer{Workers: 1}.PricePayoff(t.Context(), payoffOf(e.Contract), m, price.Method{Reduce: price.ReduceNone, Paths: paths, Seed: ^seed})
			if err != nil {
				t.Fatal(err)
			}
			r.Price.Residual += 30 / float64(paths) // what so few paths can miss altogether
			return r.Price
		}
		want := reference(paths)
		methods := []price.Method{
			{Tolerance: 1e-3, MaxPaths: paths}, {Paths: paths}, {Paths: paths, Construction: []price.Construction{price.Step, price.Bridge, price.PCA}[seed%3]},
			{Paths: paths, Reduce: price.ReduceAntithetic}, {Paths: paths, Reduce: price.ReduceVanilla},
		}
		if len(e.Fixings) == 0 {
			methods = append(methods, price.Method{Paths: paths, Reduce: price.ReduceMean}, price.Method{Paths: paths, Reduce: price.ReduceMean, Controls: []string{"S0"}})
		}
		for _, method := range methods {
			method.Seed = seed
			if got := e.in(t, m, method); !alike(got.Price, want) { // among so many, some miss by chance
				method.Paths, method.MaxPaths = 16*method.Paths, 16*method.MaxPaths
				wantAlike(t, fmt.Sprintf("case %d by %s", seed, got.Method), e.in(t, m, method).Price, reference(16*paths))
			}
		}
	}
}

// In markets where plain simulation fails, the estimators must still agree with each other and with parity.
func TestExoticsInExtremeMarkets(t *testing.T) {
	for seed := range uint64(*exoticCases) {
		e, m := anyExotic(rand.New(rand.NewPCG(seed, 2)), []float64{0, 0.001, 0.2, 1, 3}, []float64{1.0 / 365, 1, 10, 60})
		what, method := fmt.Sprint("case ", seed), price.Method{Paths: 1 << 12, Seed: seed}
		slack := price.Estimate{Residual: 1e-3 * (100 + math.Abs(e.Strike)) * m.Rate.Discount(e.Maturity)}
		got := e.in(t, m, method).Price.Plus(1, slack)
		wantAlike(t, what, got, e.in(t, m, price.Method{Tolerance: 1e-3, MaxPaths: 1 << 13, Seed: ^seed}).Price)
		if e.Knock != nil {
			other := e.knock(knockTypes[slices.Index(knockTypes, e.Knock.Type)^1], e.Knock.Level)
			vanilla := exotic{price.Contract{Product: price.Basket, Option: e.Option, Strike: e.Strike, Maturity: e.Maturity, Holdings: e.Holdings}}
			wantAlike(t, what+", in plus out", got.Plus(1, other.in(t, m, method).Price), vanilla.in(t, m, method).Price)
		}
	}
}
