package price_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// revertingPair has two shares at 100 whose correlation goes from −0.9 to 0.8 with a half-life of a
// quarter of a year, while their forward vols change. There are no rates or dividends.
func revertingPair() market.Model {
	return market.Model{
		Assets: []market.Asset{
			{Symbol: "A", Spot: 100, Vol: market.VolCurve{{Maturity: 0.25, Vol: 0.5}, {Maturity: 1, Vol: math.Sqrt(0.25*0.25 + 0.75*0.04)}}},
			{Symbol: "B", Spot: 100, Vol: market.FlatVol(0.3)},
		},
		Correlation: market.Correlation{
			Symbols: []string{"A", "B"}, Matrix: [][]float64{{1, -0.9}, {-0.9, 1}},
			LongRun: &market.LongRun{Matrix: [][]float64{{1, 0.8}, {0.8, 1}}, HalfLifeDays: 365.0 / 4},
		},
	}
}

// pairVariance integrates, by quadrature, the variance of a·ln A + b·ln B in revertingPair between two times within a year.
func pairVariance(a, b, from, to float64) float64 {
	over := func(vol, from, to float64) float64 {
		return quad.Fixed(func(t float64) float64 {
			rho := 0.8 - 1.7*math.Pow(2, -4*t)
			return a*a*vol*vol + 2*a*b*rho*vol*0.3 + b*b*0.09
		}, from, to, 20, nil, 0)
	}
	return over(0.5, min(from, 0.25), min(to, 0.25)) + over(0.2, max(from, 0.25), max(to, 0.25))
}

func blackCall(forward, strike, variance float64) float64 {
	sd := math.Sqrt(variance)
	d := math.Log(forward/strike)/sd + sd/2
	return forward*distuv.UnitNormal.CDF(d) - strike*distuv.UnitNormal.CDF(d-sd)
}

func TestRevertingCorrelationsAgainstClosedForms(t *testing.T) {
	both := func(a, b float64) []price.Holding {
		return []price.Holding{{Symbol: "A", Units: a}, {Symbol: "B", Units: b}}
	}
	margrabe := blackCall(100, 100, pairVariance(1, -1, 0, 1))
	m := revertingPair()
	methods := []price.Method{{}, {Engine: price.EngineSimulate}, {Engine: price.EngineGeneral}}
	for _, test := range []struct {
		price.Contract
		want float64
	}{
		{price.Contract{Product: price.Basket, Holdings: both(1, -1)}, margrabe},
		{price.Contract{Product: price.BestOf, Holdings: both(1, 1)}, 100 + margrabe},
		{price.Contract{Product: price.WorstOf, Holdings: both(1, 1)}, 100 - margrabe},
		{price.Contract{Product: price.Lookback, Holdings: both(1, -1), Fixings: []float64{1}}, margrabe},
		{price.Contract{Product: price.Barrier, Holdings: both(1, -1), Fixings: []float64{0.1, 0.2, 0.4, 0.6, 0.8},
			Knock: &price.Knock{Type: price.DownAndOut, Level: -2000}}, margrabe},
	} {
		test.Option, test.Maturity = market.Call, 1
		for _, method := range methods {
			r := priced(t, test.Contract, m, method.With(quick))
			same(t, string(test.Product)+" by "+r.Method, r.Price, exactly(test.want), 100)
		}
	}
}

// The geometric mean of A and B over two fixings holds all of the first half-year's returns, and half of the second's.
func TestAGeometricBasketUnderRevertingCorrelations(t *testing.T) {
	variance := pairVariance(0.5, 0.5, 0, 0.5) + pairVariance(0.25, 0.25, 0.5, 1)
	drift := -(pairVariance(1, 0, 0, 0.5) + pairVariance(0, 1, 0, 0.5) + pairVariance(1, 0, 0, 1) + pairVariance(0, 1, 0, 1)) / 8
	f := price.Payoff{Symbols: []string{"A", "B"}, Maturity: 1, Times: []float64{0.5, 1}, Path: func(s [][]float64) float64 {
		return max(math.Pow(s[0][0]*s[0][1]*s[1][0]*s[1][1], 0.25)-100, 0)
	}}
	for _, how := range []price.Construction{price.Step, price.Bridge, price.PCA} {
		r := testkit.Must(price.Pricer{}.PricePayoff(t.Context(), f, revertingPair(), quick.With(price.Method{Construction: how})))(t)
		same(t, string(how), r.Price, exactly(blackCall(100*math.Exp(drift+variance/2), 100, variance)), 100)
	}
}

// reverting returns a model of several assets whose correlations revert to unrelated ones.
func (d draw) reverting() market.Model {
	m, other := d.model(), d.model()
	for len(m.Assets) < 2 {
		m = d.model()
	}
	for len(other.Assets) != len(m.Assets) {
		other = d.model()
	}
	m.Correlation.LongRun = &market.LongRun{Matrix: other.Correlation.Matrix, HalfLifeDays: pick(d, 5, 30, 30, 200.0)}
	return m
}

func TestEveryEngineAgreesWithTheGeneralOneUnderRevertingCorrelations(t *testing.T) {
	var sensitive int
	forEachDraw(t, false, func(t *testing.T, d draw) {
		m := d.reverting()
		c := d.contract(m, allProducts...)
		method := price.Method{Tolerance: 1e-3, MaxPaths: 1 << 13, Reduce: pick(d, "", "", "", price.ReduceVanilla, price.ReduceConditional)}
		if method.ValidateFor(c) != nil {
			method.Reduce = ""
		}
		general := price.Method{Engine: price.EngineGeneral, Paths: 1 << 13, Seed: 1}
		fast, want := priced(t, c, m, method), priced(t, c, m, general).Price
		same(t, string(c.Product)+" by "+fast.Method, fast.Price, want, 100)
		m.Correlation.LongRun = nil
		if gap := priced(t, c, m, general).Price.Value - want.Value; math.Abs(gap) > 10*math.Hypot(want.StdErr(), fast.Price.StdErr()) {
			sensitive++
		}
	})
	if sensitive < *propertyCases/2 {
		t.Errorf("only %d of %d prices would show that the long run was ignored", sensitive, *propertyCases)
	}
}

func TestGreeksMatchBumpsUnderRevertingCorrelations(t *testing.T) {
	m := revertingPair()
	asian := price.Contract{Product: price.Asian, Option: market.Put, Strike: 200, Maturity: 1, Fixings: []float64{0.1, 0.2, 0.6, 1}}
	for _, c := range []price.Contract{asian, {Product: price.Basket, Option: market.Put, Strike: 200, Maturity: 2}} {
		c.Holdings = []price.Holding{{Symbol: "A", Units: 1}, {Symbol: "B", Units: 1}}
		base := priced(t, c, m, price.Method{Tolerance: 1e-5, MaxPaths: 1 << 14})
		g, ok := greeks(t, c, m, base)
		if !ok {
			t.Fatalf("the %s has no analytic Greeks", c.Product)
		}
		for i := range m.Assets {
			const h = 1e-3
			at := func(spot, vol float64) price.Estimate { return repriced(t, c, bumped(m, i, spot, vol), base) }
			near := func(what string, got, want price.Estimate) {
				want.Residual = 1e-4 * math.Abs(want.Value) // the difference's own error
				same(t, what+" by "+base.Method, got, want, 0)
			}
			near("delta", g.Delta[i], at(h, 0).Plus(-1, at(-h, 0)).Times(1/(200*h)))
			near("gamma", g.Gamma[i], at(h, 0).Plus(1, at(-h, 0)).Plus(-2, base.Price).Times(1/(1e4*h*h)))
			near("vega", g.Vega[i], at(0, h).Plus(-1, at(0, -h)).Times(1/(2*h)))
		}
	}
}

// BenchmarkRevertingFund prices a ten-year put on five shares, whose correlations revert with a half-life of 30 days or stay as they are.
func BenchmarkRevertingFund(b *testing.B) {
	for _, perYear := range []float64{12, 52, 252} {
		for _, reverts := range []bool{false, true} {
			fund := monthlyFund
			fund.period = 1 / perYear
			c, m := fund.build()
			if reverts {
				fund.rho = everyPair(0.5)
				_, long := fund.build()
				m.Correlation.LongRun = &market.LongRun{Matrix: long.Correlation.Matrix, HalfLifeDays: 30}
			}
			b.Run(fmt.Sprintf("%v a year/reverts=%v", perYear, reverts), func(b *testing.B) {
				for b.Loop() {
					if r := priceFund(b, c, m, price.Method{}); r.Method != "fourier" {
						b.Fatal(r.Method)
					}
				}
			})
		}
	}
}
