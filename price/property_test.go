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

var propertyCases = flag.Int("cases", 120, "the number of random contracts in each property test")

// A draw makes random contracts and markets. Extreme ones reach to the edge of what is valid.
type draw struct {
	*rand.Rand
	extreme bool
}

// forEachDraw runs a subtest for each seed, so that a failure names the one to repeat.
func forEachDraw(t *testing.T, extreme bool, test func(*testing.T, draw)) {
	for seed := range *propertyCases {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { test(t, draw{rand.New(rand.NewPCG(uint64(seed), 1)), extreme}) })
	}
}

func (d draw) between(low, high float64) float64 { return low + (high-low)*d.Float64() }

func pick[T any](d draw, choices ...T) T { return choices[d.IntN(len(choices))] }

func (d draw) model() market.Model {
	n := pick(d, 1, 2, 2, 3, 4, 5, 8, 12)
	m := market.Model{Rate: market.RateCurve{{Maturity: 0.5, Rate: d.between(-0.03, 0.08)}, {Maturity: 4, Rate: d.between(-0.02, 0.06)}}}
	// Correlations come from unit vectors; fewer dimensions than assets make the matrix singular.
	rank, common := pick(d, 1, 2, n+1, 2*n, 3*n), pick(d, 0, 1, 3.0)
	vectors := make([][]float64, n)
	for i := range n {
		vol := d.between(0.08, 0.6)
		if d.extreme {
			vol = pick(d, 0, 1e-6, 0.01, vol, vol, d.between(0, 3), 3)
		}
		curve := pick(d, market.FlatVol(vol), market.VolCurve{{Maturity: 0.3, Vol: vol * d.between(0.6, 1)}, {Maturity: 1.5, Vol: vol * d.between(0.7, 1)}})
		m.Assets = append(m.Assets, market.Asset{Symbol: fmt.Sprint("S", i), Spot: d.between(5, 300), Vol: curve, Dividend: market.FlatRate(d.between(0, 0.05))})
		m.Correlation.Symbols = append(m.Correlation.Symbols, m.Assets[i].Symbol)
		vectors[i] = make([]float64, rank)
		for k := range rank {
			vectors[i][k] = d.NormFloat64()
		}
		vectors[i][0] += common
	}
	dot := func(i, j int) (sum float64) {
		for k, x := range vectors[i] {
			sum += x * vectors[j][k]
		}
		return sum
	}
	for i := range n {
		row := make([]float64, n)
		for j := range n {
			row[j] = dot(i, j) / math.Sqrt(dot(i, i)*dot(j, j))
		}
		m.Correlation.Matrix = append(m.Correlation.Matrix, row)
	}
	return m
}

// contract returns one of the given products on all of m's assets, each holding worth about 100.
func (d draw) contract(m market.Model, products ...price.Product) price.Contract {
	c := price.Contract{Product: pick(d, products...), Option: pick(d, market.Call, market.Put), Maturity: d.between(0.1, 3)}
	moneyness := d.between(-0.3, 0.3)
	if d.extreme {
		c.Maturity = pick(d, 1.0/365, 0.1, c.Maturity, 10, 60)
		moneyness = pick(d, moneyness, moneyness, -2, -1, -0.9, 2, 100)
	}
	c.Geometric = c.Product == price.Asian && d.IntN(4) == 0
	short := !c.Geometric && c.Product != price.Rebalanced && d.IntN(3) == 0
	var values []float64
	var net, gross float64
	for i, a := range m.Assets {
		value := d.between(20, 180)
		if d.extreme && i > 0 {
			value *= pick(d, 0, 1e-3, 1, 1, 1, 1)
		}
		if short {
			value *= pick(d, 1, -1.0)
		}
		values, net, gross = append(values, value), net+value, gross+math.Abs(value)
		c.Holdings = append(c.Holdings, price.Holding{Symbol: a.Symbol, Units: value / a.Spot})
	}
	c.Strike = net + gross*moneyness
	var times []float64
	for i, count := 0, pick(d, 1, 2, 3, 6, 12); i < count; i++ {
		times = append(times, c.Maturity*float64(i+1)/float64(count))
	}
	switch c.Product {
	case price.Asian, price.Lookback:
		c.Fixings, c.Past = times, pick(d, nil, []float64{net * 0.9, net * 1.05})
	case price.Barrier:
		c.Fixings = times
		c.Knock = &price.Knock{Type: pick(d, price.DownAndOut, price.DownAndIn, price.UpAndOut, price.UpAndIn), Level: net + gross*d.between(-0.3, 0.3)}
	case price.BestOf, price.WorstOf:
		c.Strike = 100 * (1 + moneyness)
	case price.Rebalanced:
		c.Holdings, c.Fund = nil, &price.Fund{Value: net, Rebalances: times[:len(times)-1]}
		for i, a := range m.Assets {
			c.Fund.Weights = append(c.Fund.Weights, price.Weight{Symbol: a.Symbol, Target: values[i] / net})
		}
	}
	return c
}

var allProducts = []price.Product{price.Basket, price.Asian, price.BestOf, price.WorstOf, price.Lookback, price.Barrier, price.Rebalanced}

// quick bounds the work on a hard contract.
var quick = price.Method{MaxPaths: 1 << 14}

// forwards returns the forward values of c's long and short holdings, summed over its fixings or at maturity.
func forwards(c price.Contract, m market.Model) (long, short float64) {
	times := c.Fixings
	if len(times) == 0 || c.Product == price.Barrier {
		times = []float64{c.Maturity}
	}
	for _, t := range times {
		for i, h := range c.Holdings {
			value := h.Units * m.Forward(m.Assets[i], t)
			long, short = long+max(value, 0), short+max(-value, 0)
		}
	}
	for _, x := range c.Past {
		long, short = long+max(x, 0), short+max(-x, 0)
	}
	if c.Product == price.Asian {
		count := float64(len(c.Fixings) + len(c.Past))
		return long / count, short / count
	}
	if c.Fund != nil {
		long, from := c.Fund.Value, 0.0
		for _, to := range append(slices.Clone(c.Fund.Rebalances), c.Maturity) {
			growth := 0.0
			for i, w := range c.Fund.Weights {
				growth += w.Target * m.Forward(m.Assets[i], to) / m.Forward(m.Assets[i], from)
			}
			long, from = long*growth, to
		}
		return long, 0
	}
	return long, short
}

// same requires two estimates to be within five joint errors, or rounding at the given scale.
func same(t *testing.T, what string, got, want price.Estimate, scale float64) {
	t.Helper()
	if gap := math.Abs(got.Value - want.Value); !(gap <= 5*math.Hypot(got.StdErr(), want.StdErr())+1e-9*scale) {
		t.Errorf("%s: %.10g ± %.2g, want %.10g ± %.2g", what, got.Value, got.StdErr(), want.Value, want.StdErr())
	}
}

func exactly(x float64) price.Estimate { return price.Estimate{Value: x} }

func TestExtremeMarketsStayInsideTheBounds(t *testing.T) {
	for _, product := range allProducts {
		t.Run(string(product), func(t *testing.T) {
			forEachDraw(t, true, func(t *testing.T, d draw) {
				m := d.model()
				c := d.contract(m, product)
				r := priced(t, c, m, quick)
				long, short := forwards(c, m)
				low, high := long-short-c.Strike, long+max(-c.Strike, 0)
				if c.Option == market.Put {
					low, high = -low, short+max(c.Strike, 0)
				}
				if linear := product == price.Basket || product == price.Rebalanced || product == price.Asian && !c.Geometric; !linear {
					low = 0
				}
				discount := m.Rate.Discount(c.Maturity)
				slack := 5*r.Price.StdErr() + 1e-9*discount*(long+short+math.Abs(c.Strike))
				if v := r.Price.Value; !(v >= max(discount*low-slack, 0) && v <= discount*high+slack) || math.IsInf(slack, 0) {
					t.Errorf("%g ± %g by %s is outside %g to %g", v, r.Price.StdErr(), r.Method, discount*low, discount*high)
				}
			})
		})
	}
}

func TestPutCallParity(t *testing.T) {
	forEachDraw(t, true, func(t *testing.T, d draw) {
		m := d.model()
		c := d.contract(m, price.Basket, price.Asian, price.Rebalanced)
		c.Option, c.Geometric = market.Call, false
		call := priced(t, c, m, quick)
		c.Option = market.Put
		put := priced(t, c, m, quick.With(price.Method{Seed: 1}))
		long, short := forwards(c, m)
		discount := m.Rate.Discount(c.Maturity)
		same(t, call.Method, call.Price, put.Price.Plus(discount, exactly(long-short-c.Strike)), discount*(long+short+math.Abs(c.Strike)))
	})
}

func TestPricesAreMonotoneInTheStrike(t *testing.T) {
	forEachDraw(t, false, func(t *testing.T, d draw) {
		m := d.model()
		c := d.contract(m, allProducts...)
		method := price.Method{MaxPaths: 1 << 12}
		dearer := priced(t, c, m, method)
		if c.Strike += 5; c.Option == market.Put {
			c.Strike -= 10
		}
		fall := dearer.Price.Plus(-1, priced(t, c, m, method).Price)
		if slack := 5*fall.StdErr() + 1e-7; fall.Value < -slack || fall.Value > 5*m.Rate.Discount(c.Maturity)+slack {
			t.Errorf("a %s %s fell by %g ± %g when its strike moved by 5", c.Product, c.Option, fall.Value, fall.StdErr())
		}
	})
}

func blackScholes(c price.Contract, m market.Model) float64 {
	a := m.Assets[0]
	forward, sd := c.Holdings[0].Units*m.Forward(a, c.Maturity), math.Sqrt(a.Vol.Variance(c.Maturity))
	sign := map[market.Right]float64{market.Call: 1, market.Put: -1}[c.Option]
	cdf := func(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }
	d := math.Log(forward/c.Strike)/sd + sd/2
	return m.Rate.Discount(c.Maturity) * sign * (forward*cdf(sign*d) - c.Strike*cdf(sign*(d-sd)))
}

func TestOneAssetIsBlackScholes(t *testing.T) {
	forEachDraw(t, false, func(t *testing.T, d draw) {
		m := d.model()
		m.Assets = m.Assets[:1]
		c := d.contract(m, price.Basket, price.Asian, price.BestOf, price.WorstOf, price.Lookback)
		c.Holdings[0].Units, c.Strike, c.Past = 100/m.Assets[0].Spot, d.between(60, 150), nil
		if c.Fixings != nil {
			c.Fixings = []float64{c.Maturity}
		}
		same(t, string(c.Product), priced(t, c, m, quick).Price, exactly(blackScholes(c, m)), 100)
	})
}

func TestAFundNeverRebalancedIsABasket(t *testing.T) {
	forEachDraw(t, false, func(t *testing.T, d draw) {
		m := d.model()
		fund := d.contract(m, price.Rebalanced)
		fund.Fund.Rebalances = nil
		basket := price.Contract{Product: price.Basket, Option: fund.Option, Strike: fund.Strike, Maturity: fund.Maturity}
		for i, w := range fund.Fund.Weights {
			basket.Holdings = append(basket.Holdings, price.Holding{Symbol: w.Symbol, Units: fund.Fund.Value * w.Target / m.Assets[i].Spot})
		}
		same(t, "the fund", priced(t, fund, m, quick).Price, priced(t, basket, m, quick).Price, fund.Fund.Value)
	})
}

// The plain payoff shares nothing with the default estimator but the model.
func TestSumsAgreeWithThePlainPayoff(t *testing.T) {
	forEachDraw(t, false, func(t *testing.T, d draw) {
		m := d.model()
		c := d.contract(m, price.Basket, price.Asian)
		got := priced(t, c, m, price.Method{MaxPaths: 1 << 15})
		want := priced(t, c, m, price.Method{Reduce: price.ReduceNone, Paths: 1 << 15, Seed: 1})
		if want.Price.StdErr() > want.Price.Value/20 {
			t.Log("too few plain paths pay to trust their error")
			want.Price.Residual = 3 * max(want.Price.StdErr(), 1e-3)
		}
		same(t, got.Method, got.Price, want.Price, 100)
	})
}
