package price_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// sharesAt100 returns assets at 100, with a rate of 5%, a yield of 1% and one correlation.
func sharesAt100(rho float64, vols ...float64) market.Model {
	m := market.Model{Rate: market.RateCurve{{Maturity: 1, Rate: 0.05}}}
	for i, vol := range vols {
		symbol, row := fmt.Sprint("S", i), make([]float64, len(vols))
		for j := range row {
			row[j] = rho
		}
		row[i] = 1
		m.Assets = append(m.Assets, market.Asset{
			Symbol: symbol, Spot: 100, Dividend: market.RateCurve{{Maturity: 1, Rate: 0.01}}, Vol: market.VolCurve{{Maturity: 1, Vol: vol}},
		})
		m.Correlation.Symbols, m.Correlation.Matrix = append(m.Correlation.Symbols, symbol), append(m.Correlation.Matrix, row)
	}
	return m
}

// An exotic is a contract on sharesAt100, built in a line.
type exotic struct{ price.Contract }

func oneYear(p price.Product, right market.Right, strike float64, units ...float64) exotic {
	c := price.Contract{Product: p, Option: right, Strike: strike, Maturity: 1}
	for i, u := range units {
		c.Holdings = append(c.Holdings, price.Holding{Symbol: fmt.Sprint("S", i), Units: u})
	}
	if e := (exotic{c}); p == price.Lookback || p == price.Barrier {
		return e.over(1, 12)
	}
	return exotic{c}
}

func (e exotic) over(years float64, fixings int) exotic {
	e.Maturity, e.Fixings = years, nil
	for i := range fixings {
		e.Fixings = append(e.Fixings, float64(i+1)/float64(fixings)*years)
	}
	return e
}

func (e exotic) at(times ...float64) exotic   { e.Fixings = times; return e }
func (e exotic) after(past ...float64) exotic { e.Past = past; return e }

func (e exotic) knock(kind price.KnockType, level float64) exotic {
	e.Knock = &price.Knock{Type: kind, Level: level}
	return e
}

func (e exotic) in(t testing.TB, m market.Model, method price.Method) price.Result {
	t.Helper()
	r, err := price.Pricer{Workers: 1}.Price(t.Context(), e.Contract, m, method)
	if err != nil {
		t.Fatalf("%+v: %v", e.Contract, err)
	}
	return r
}

func alike(got, want price.Estimate) bool {
	return math.Abs(got.Value-want.Value) <= 4.5*math.Hypot(got.StdErr(), want.StdErr())+1e-11*math.Abs(want.Value)
}

func wantAlike(t testing.TB, what string, got, want price.Estimate) {
	t.Helper()
	if !alike(got, want) {
		t.Errorf("%s: got %.10g ± %.2g, want %.10g ± %.2g", what, got.Value, got.StdErr(), want.Value, want.StdErr())
	}
}

const call, put = market.Call, market.Put

var knockTypes = []price.KnockType{price.DownAndOut, price.DownAndIn, price.UpAndOut, price.UpAndIn}

// curved gives m vol curves of different shapes, one with a stretch of no variance, and a rate curve.
func curved(m market.Model) market.Model {
	m.Rate = market.RateCurve{{Maturity: 0.3, Rate: -0.01}, {Maturity: 1, Rate: 0.06}}
	for i := range m.Assets {
		v := m.Assets[i].Vol[0].Vol
		m.Assets[i].Vol = market.VolCurve{{Maturity: 0.2, Vol: v * 0.7}, {Maturity: 0.65, Vol: v}, {Maturity: 1, Vol: v * 1.1}}
		if i == 0 {
			m.Assets[i].Vol = market.VolCurve{{Maturity: 0.25, Vol: v * math.Sqrt2}, {Maturity: 0.5, Vol: v}, {Maturity: 1, Vol: v}}
		}
	}
	return m
}

// Broadie, Glasserman and Kou (1997): down-and-out calls watched 50 times.
func TestBarrierAgainstPublishedPrices(t *testing.T) {
	m := sharesAt100(0, 0.3)
	m.Rate[0].Rate, m.Assets[0].Dividend = 0.1, nil
	for level, want := range map[float64]float64{85: 6.322, 91: 5.977, 95: 4.907, 97: 3.834, 99: 2.337} {
		got := oneYear(price.Barrier, call, 100, 1).over(0.2, 50).knock(price.DownAndOut, level).in(t, m, price.Method{})
		if math.Abs(got.Price.Value-want) > 1e-3 || got.Method != "quadrature" {
			t.Errorf("barrier %v: got %.4f by %s, want %v", level, got.Price.Value, got.Method, want)
		}
	}
}

// Spitzer's identity: n·aₙ = Σ E[max(1, Sₖ/S₀)]·aₙ₋ₖ, where aₙ is the mean of the largest of S₀..Sₙ over S₀.
func TestLookbackAgainstSpitzersIdentity(t *testing.T) {
	const n = 60
	cdf := func(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }
	for _, c := range [][2]float64{{0.3, 1}, {0.02, 5}, {3, 60}} {
		vol, years := c[0], c[1]
		for right, sign := range map[market.Right]float64{call: 1, put: -1} {
			a := []float64{1}
			for m := 1; m <= n; m++ {
				sum := 0.0
				for k := 1; k <= m; k++ {
					time := years * float64(k) / n
					sd := vol * math.Sqrt(time)
					d := 0.04*time/sd + sd/2
					sum += (math.Exp(0.04*time)*cdf(sign*d) + cdf(-sign*(d-sd))) * a[m-k]
				}
				a = append(a, sum/float64(m))
			}
			want := price.Estimate{Value: sign * 100 * (a[n] - 1) * math.Exp(-0.05*years)}
			e, m := oneYear(price.Lookback, right, 100, 1).over(years, n), sharesAt100(0, vol)
			wantAlike(t, fmt.Sprint(right, c), e.in(t, m, price.Method{}).Price, want)
			wantAlike(t, fmt.Sprint("simulated ", right, c), e.in(t, m, price.Method{Paths: 1 << 13}).Price, want)
		}
	}
}

// With independent assets the extreme's distribution is a product, and the price one integral.
func TestExtremesOfIndependentAssetsFarFromTheMoney(t *testing.T) {
	vols := []float64{0.2, 0.4, 0.15, 0.3, 0.35, 0.25, 0.38, 0.2, 0.3}
	for _, n := range []int{2, 5, 9} {
		for _, c := range []struct {
			product            price.Product
			right              market.Right
			strike, side, sign float64
		}{
			{price.BestOf, call, 120, 1, 1}, {price.BestOf, call, 400, 1, 1}, {price.BestOf, call, 3000, 1, 1}, {price.BestOf, put, 100, 1, -1},
			{price.WorstOf, put, 30, -1, -1}, {price.WorstOf, put, 4, -1, -1}, {price.WorstOf, call, 90, -1, 1},
		} {
			want := quad.Fixed(func(u float64) float64 {
				y, logAll := c.strike*math.Exp(c.sign*u), 0.0
				for _, v := range vols[:n] {
					logAll += math.Log1p(-math.Erfc(c.side*(math.Log(y/100)-0.04+v*v/2)/v/math.Sqrt2) / 2)
				}
				if c.side == c.sign {
					return -y * math.Expm1(logAll)
				}
				return y * math.Exp(logAll)
			}, 0, 4, 400, nil, 1) * math.Exp(-0.05)
			e := oneYear(c.product, c.right, c.strike, slices.Repeat([]float64{1}, n)...)
			for _, method := range []price.Method{{Tolerance: 1e-3}, {Paths: 1 << 14}} {
				got := e.in(t, sharesAt100(0, vols[:n]...), method).Price
				if wantAlike(t, fmt.Sprint(n, c), got, price.Estimate{Value: want}); got.StdErr() > 0.1*want {
					t.Errorf("%d %v: the error of %g is %g", n, c, want, got.StdErr())
				}
			}
		}
	}
}

func TestExtremesOfManyAssets(t *testing.T) {
	vols, ones := slices.Repeat([]float64{0.2, 0.35, 0.3}, 4), slices.Repeat([]float64{1}, 12)
	equal, uneven := sharesAt100(0.5, vols...), sharesAt100(0.5, vols...)
	uneven.Correlation.Matrix[0][1], uneven.Correlation.Matrix[1][0] = 0.8, 0.8
	for name, m := range map[string]market.Model{"quadrature": equal, "one-factor control": uneven} {
		for _, e := range []exotic{
			oneYear(price.BestOf, call, 0, ones...), oneYear(price.BestOf, call, 230, ones...), oneYear(price.BestOf, put, 130, ones...),
			oneYear(price.WorstOf, call, -10, ones...), oneYear(price.WorstOf, call, 80, ones...), oneYear(price.WorstOf, put, 80, ones...),
		} {
			got, what := e.in(t, m, price.Method{Tolerance: 1e-3}), fmt.Sprint(e.Product, e.Option, e.Strike, name)
			wantAlike(t, what, got.Price, e.in(t, m, price.Method{Reduce: price.ReduceNone, Paths: 1 << 17, Seed: 1}).Price)
			if sequential := name != "quadrature" && strings.HasPrefix(got.Method, "sequential"); !sequential && !strings.Contains(got.Method, name) {
				t.Errorf("%s: priced by %s", what, got.Method)
			}
		}
	}
}

func TestExoticsThatAreSettled(t *testing.T) {
	m := sharesAt100(0.5, 0.3, 0.2)
	for name, e := range map[string]exotic{
		"touched exactly":     oneYear(price.Barrier, call, 100, 1).knock(price.DownAndOut, 85).after(90, 85),
		"touched today":       oneYear(price.Barrier, call, 100, 1).knock(price.UpAndOut, 100).at(0, 1),
		"never knocked in":    oneYear(price.Barrier, call, 100, 1).knock(price.DownAndIn, 85).at().after(90),
		"strike past barrier": oneYear(price.Barrier, call, 250, 1, 1).knock(price.UpAndOut, 240),
		"no negative prices":  oneYear(price.WorstOf, put, 0, 1, 1),
	} {
		if r := e.in(t, m, price.Method{}); r.Price != (price.Estimate{}) || r.Paths != 0 {
			t.Errorf("%s: got %+v, want exactly 0", name, r.Price)
		}
	}
}

func TestExoticsThatNoPathReachesKeepAnError(t *testing.T) {
	m := sharesAt100(0.5, 0.3, 0.2)
	for _, strike := range []float64{1000, 3000, 1e6} {
		for _, e := range []exotic{
			oneYear(price.BestOf, call, strike, 1, 1), oneYear(price.WorstOf, call, strike, 1, 1), oneYear(price.BestOf, call, 1e6*strike, 1),
			oneYear(price.Lookback, call, strike, 1), oneYear(price.Lookback, call, strike, 0.5, 0.5),
			oneYear(price.Barrier, call, 100, 1).knock(price.UpAndIn, strike), oneYear(price.Barrier, call, strike, 0.5, 0.5).knock(price.DownAndOut, 90),
			oneYear(price.Barrier, call, strike, 1).knock(price.DownAndIn, 10),
		} {
			if r := e.in(t, m, price.Method{}); !(r.Price.StdErr() > 0 && r.Price.StdErr() < 1e-6 && r.Price.Value < 1e-6) {
				t.Errorf("%s at %v: got %g ± %g by %s", e.Product, strike, r.Price.Value, r.Price.StdErr(), r.Method)
			}
		}
	}
}

// Here the barrier takes away a few basis points, through paths that a small sample would not hold.
func TestBarrierThatSeldomMattersKeepsAnHonestError(t *testing.T) {
	m, e := sharesAt100(0.5, 0.2, 0.25), oneYear(price.Barrier, put, 400, 0.5, 0.5)
	vanilla := oneYear(price.Basket, put, 400, 0.5, 0.5).in(t, m, price.Method{}).Price
	want := vanilla.Plus(-1, e.knock(price.DownAndIn, 50).in(t, m, price.Method{Tolerance: 1e-3}).Price)
	for seed := range uint64(10) {
		wantAlike(t, "knock-out", e.knock(price.DownAndOut, 50).in(t, m, price.Method{Seed: seed}).Price, want)
	}
}

// A bump of a hundredth of a percent shows any jump: noise would be thousands of times the price's error.
func TestExoticBumpsAreSmoothOnAPlan(t *testing.T) {
	one, equal := sharesAt100(0, 0.3), sharesAt100(0.5, 0.3, 0.3, 0.3) // equal eigenvalues
	third := slices.Repeat([]float64{1.0 / 3}, 3)
	for _, c := range []struct {
		e exotic
		m market.Model
	}{
		{oneYear(price.WorstOf, put, 90, 1, 1, 1), equal}, {oneYear(price.BestOf, call, 300, 1, 1, 1), equal},
		{oneYear(price.WorstOf, call, 100, 1, 1, 1), equal}, {oneYear(price.Barrier, put, 100, third...).knock(price.UpAndIn, 115), equal},
		{oneYear(price.Lookback, call, 100, 1), one}, {oneYear(price.Lookback, put, 60, third...), equal},
		{oneYear(price.Barrier, call, 100, 1).knock(price.DownAndOut, 99.5).at(0.004, 0.25, 0.5, 1), one},
		{oneYear(price.Barrier, call, 100, third...).knock(price.DownAndOut, 99.5).at(0.004, 0.25, 0.5, 1), equal},
		{oneYear(price.Barrier, put, 0, 1, -1).knock(price.DownAndIn, -40), equal},
	} {
		for _, method := range []price.Method{{Tolerance: 1e-3}, {Paths: 1 << 14}} {
			base := c.e.in(t, c.m, method)
			at := func(spot, vol float64) price.Estimate {
				m := c.m.Clone()
				m.Assets[0].Spot += spot
				m.Assets[0].Vol[0].Vol += vol
				r, err := price.Pricer{}.Reprice(t.Context(), c.e.Contract, m, base.Plan)
				if err != nil {
					t.Fatal(err)
				}
				return r.Price
			}
			if at(0, 0) != base.Price {
				t.Errorf("%s by %s: the plan does not repeat the price", c.e.Product, base.Method)
			}
			for _, bump := range [][2]float64{{0.01, 0}, {0, 1e-5}} {
				small, large := at(bump[0], bump[1]).Plus(-1, base.Price), at(10*bump[0], 10*bump[1]).Plus(-1, base.Price).Times(0.1)
				if limit := 0.05 * math.Abs(large.Value); !(math.Abs(small.Value-large.Value) < limit && small.StdErr() < limit) {
					t.Errorf("%s by %s, bump %v: %g ± %g, against %g", c.e.Product, base.Method, bump, small.Value, small.StdErr(), large.Value)
				}
			}
		}
	}
}

// Near a singular matrix two coarse rules can agree and both be wrong.
func TestExtremeFormulaStatesItsError(t *testing.T) {
	r, misses := rand.New(rand.NewPCG(7, 7)), 0
	for range 600 {
		m := sharesAt100(0, 0.1+0.8*r.Float64(), 0.1+0.8*r.Float64(), 0.1+0.8*r.Float64())
		a, b, c := math.Pi*r.Float64(), math.Pi*r.Float64(), math.Pi*r.Float64()
		third := math.Cos(a)*math.Cos(b) + math.Sin(a)*math.Sin(b)*math.Cos(c)
		m.Correlation.Matrix = [][]float64{{1, math.Cos(a), math.Cos(b)}, {math.Cos(a), 1, third}, {math.Cos(b), third, 1}}
		e := oneYear([]price.Product{price.BestOf, price.WorstOf}[r.IntN(2)], []market.Right{call, put}[r.IntN(2)], 100, 0.4+r.Float64(), 0.4+r.Float64(), 0.4+r.Float64())
		got, fine := e.in(t, m, price.Method{MaxPaths: 256}), e.in(t, m, price.Method{Tolerance: 1e-7, MaxPaths: 256})
		if got.Paths == 0 && math.Abs(got.Price.Value-fine.Price.Value) > got.Price.StdErr()+fine.Price.StdErr() && fine.Paths == 0 {
			misses++
		}
	}
	if misses > 1 {
		t.Errorf("%d of 600 prices are further than their stated error from a finer rule's", misses)
	}
}

func BenchmarkExotics(b *testing.B) {
	one, five := sharesAt100(0, 0.3), sharesAt100(0.3, 0.2, 0.4, 0.15, 0.25, 0.3)
	fifth := slices.Repeat([]float64{0.2}, 5)
	for _, c := range []struct {
		name      string
		e         exotic
		m         market.Model
		tolerance float64
	}{
		{"worst-of-2", oneYear(price.WorstOf, put, 90, 1, 1), sharesAt100(0.5, 0.3, 0.2), 1e-4},
		{"worst-of-5", oneYear(price.WorstOf, put, 18, fifth...), five, 1e-4},
		{"worst-of-10", oneYear(price.WorstOf, put, 90, slices.Repeat([]float64{1}, 10)...), sharesAt100(0.3, slices.Repeat([]float64{0.2, 0.3}, 5)...), 1e-4},
		{"barrier-12", oneYear(price.Barrier, call, 100, 1).knock(price.DownAndOut, 85), one, 1e-4},
		{"barrier-252", oneYear(price.Barrier, call, 100, 1).knock(price.DownAndOut, 85).over(1, 252), one, 1e-4},
		{"lookback-12", oneYear(price.Lookback, call, 100, 1), one, 1e-4},
		{"barrier-5x12", oneYear(price.Barrier, call, 100, fifth...).knock(price.DownAndOut, 85), five, 1e-3},
		{"lookback-5x12", oneYear(price.Lookback, call, 100, fifth...), five, 1e-3},
	} {
		b.Run(c.name, func(b *testing.B) {
			var r price.Result
			for b.Loop() {
				r = c.e.in(b, c.m, price.Method{Tolerance: c.tolerance})
			}
			b.ReportMetric(float64(r.Paths), "paths")
		})
	}
}
