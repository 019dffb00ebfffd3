package sim

import (
	"math"
	"slices"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/price/qmc"
)

// withImportance returns the mean of a function of one standard normal, which is spread over 8 of 40 draws.
func withImportance(t *testing.T, f func(x float64) float64) (Importance, Mean) {
	t.Helper()
	const dim, used = 40, 8
	pay := func(b *Block, z, out []float64) {
		clear(out)
		for j := range used {
			vec.Axpy(out, 1/math.Sqrt(used), b.Row(z, j), out)
		}
		for k, x := range out {
			out[k] = f(x)
		}
	}
	m := testkit.Must(FindImportance(t.Context(), dim, 0, 1, pay))(t)
	e := Estimator{Dim: dim, Sample: func(b *Block, out []float64) {
		z, weights := b.Rows(dim), b.Rows(1)
		b.Normals(z, 0)
		vec.Fill(weights, 1)
		m.Apply(b, z, weights)
		pay(b, z, out)
		vec.Mul(out, out, weights)
	}}
	return m, testkit.Must(Run(t.Context(), e, Options{Sequence: qmc.Sobol, Randomize: qmc.Owen, Paths: 1 << 14, Workers: 1}, Plan{}))(t).Price
}

// normalCall is the mean of max(x − k, 0).
func normalCall(k float64) float64 {
	return math.Exp(-k*k/2)/math.Sqrt(2*math.Pi) - k*math.Erfc(k/math.Sqrt2)/2
}

func TestImportanceFindsARarePayoff(t *testing.T) {
	for _, side := range []float64{-1, 1} {
		m, got := withImportance(t, func(x float64) float64 { return max(side*x-2.8, 0) })
		if want := normalCall(2.8); !m.Shifts() || math.Abs(got.Value-want) > 4*got.StdErr() || got.StdErr() > 0.005*want {
			t.Errorf("side %v: got %v ± %.2g, want %v", side, got.Value, got.StdErr(), want)
		}
	}
}

func TestImportanceKeepsWhatIsPaidOnTheOtherSide(t *testing.T) {
	m, got := withImportance(t, func(x float64) float64 { return 1e3*max(x-2.2, 0) + max(-x, 0) })
	if want := 1e3*normalCall(2.2) + normalCall(0); !m.Shifts() || math.Abs(got.Value-want) > 4*got.StdErr() || got.StdErr() > 0.004*want {
		t.Errorf("got %v ± %.2g, want %v", got.Value, got.StdErr(), want)
	}
}

func TestImportanceOnlyTurnsTheDrawsOfACommonPayoff(t *testing.T) {
	m, got := withImportance(t, func(x float64) float64 { return max(x+0.3, 0) })
	if want := normalCall(-0.3); m.Shifts() || math.Abs(got.Value-want) > 4*got.StdErr() || got.StdErr() > 3e-4*want {
		t.Errorf("got %v ± %.2g with a shift of %v, want %v", got.Value, got.StdErr(), m.shift, want)
	}
	if m, _ = withImportance(t, func(float64) float64 { return 1 }); m.turn != nil {
		t.Error("a constant has a direction")
	}
}

func TestImportanceTakesNoDirectionFromNoise(t *testing.T) {
	m, _ := withImportance(t, func(x float64) float64 { return max(x-1, 0) })
	if stray := len(slices.DeleteFunc(m.turn[8:], func(v float64) bool { return v == 0 })); stray > 4 {
		t.Errorf("%d draws that the payoff ignores are in the direction", stray)
	}
}

func TestAShiftsWeightsAreBounded(t *testing.T) {
	b := Fixed(128)
	defer b.Release()
	z, weights := b.Rows(1), b.Rows(1)
	for k := range z {
		z[k], weights[k] = float64(k-64)/8, 1
	}
	Importance{turn: []float64{1}, shift: 2}.Apply(b, z, weights)
	if most := slices.Max(weights); most > 25 {
		t.Errorf("a path weighs %v", most)
	}
}
