package sim

import (
	"math"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/normal"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/price/qmc"
)

// marginOf returns a function of two independent standard normals.
// The first is spread over 8 of 80 draws, and the second lies past those that are turned.
func marginOf(f func(x, far float64) float64) Margin {
	const dim, used = 80, 8
	return Margin{Dim: dim, Drivers: func(_ *Block, z []float64) []float64 { return z }, Value: func(b *Block, z, out []float64) {
		clear(out)
		for j := range used {
			vec.Axpy(out, 1/math.Sqrt(used), b.Row(z, j), out)
		}
		for k, x := range out {
			out[k] = f(x, b.Row(z, dim-1)[k])
		}
	}}
}

// conditionalMean returns the mean of the positive part of pays, on paths that are drawn for the margin.
func conditionalMean(t *testing.T, f Boundary, margin, pays Margin) Mean {
	t.Helper()
	c := f.On(margin)
	e := Estimator{Dim: margin.Dim, Controls: ConditionalControls, Sample: func(b *Block, out []float64) {
		payoff, weights := b.Row(out, 0), b.Rows(1)
		pays.Value(b, c.Draw(b, weights, out[b.N:]), payoff)
		vec.Clamp(payoff, payoff, 0, math.Inf(1))
		vec.Mul(payoff, payoff, weights)
	}}
	return testkit.Must(Run(t.Context(), e, Options{Sequence: qmc.Sobol, Randomize: qmc.Owen, Paths: 1 << 12, Workers: 1}, Plan{}))(t).Price
}

func blackMargin(sign, strike float64) Margin {
	return marginOf(func(x, far float64) float64 { return sign * (math.Exp(0.4*x+0.09*far-0.41*0.41/2) - strike) })
}

func TestConditionalPathsGiveBlacksPrice(t *testing.T) {
	for _, c := range []struct{ sign, strike, within float64 }{{1, 1, 6e-4}, {1, 4, 8e-3}, {-1, 0.9, 4e-4}, {-1, 0.25, 8e-3}} {
		m := blackMargin(c.sign, c.strike)
		f := testkit.Must(FindBoundary(t.Context(), m, 1))(t)
		if !f.Found() {
			t.Fatalf("%+v has no boundary", c)
		}
		d := -math.Log(c.strike)/0.41 + 0.41/2
		want := c.sign * (normal.CDF(c.sign*d) - c.strike*normal.CDF(c.sign*(d-0.41)))
		if got := conditionalMean(t, f, m, m); math.Abs(got.Value-want) > 4*got.StdErr() || got.StdErr() > c.within*want {
			t.Errorf("%+v: got %v ± %.2g of it, want %v", c, got.Value, got.StdErr()/want, want)
		}
	}
}

func TestConditionalPathsKeepWhatIsPaidUnderTheRoot(t *testing.T) {
	m := blackMargin(1, 1.3)
	f := testkit.Must(FindBoundary(t.Context(), m, 1))(t)
	got := conditionalMean(t, f, m, marginOf(func(x, _ float64) float64 { return -x }))
	if want := normalCall(0); math.Abs(got.Value-want) > 4*got.StdErr() || got.StdErr() > 0.01*want {
		t.Errorf("got %v ± %.2g, want %v", got.Value, got.StdErr(), want)
	}
}

func TestSomeMarginsHaveNoBoundaryWorthDrawingFor(t *testing.T) {
	for name, f := range map[string]func(x, far float64) float64{
		"on both sides":    func(x, _ float64) float64 { return math.Exp(0.6*x) + math.Exp(-0.5*x-0.3) - 2.4 },
		"nearly always":    func(x, _ float64) float64 { return x + 2 },
		"never":            func(x, _ float64) float64 { return -math.Exp(x) },
		"the same on each": func(_, _ float64) float64 { return 1 },
	} {
		if got := testkit.Must(FindBoundary(t.Context(), marginOf(f), 1))(t); got.Found() {
			t.Errorf("one that pays %s has the boundary %+v", name, got)
		}
	}
}
