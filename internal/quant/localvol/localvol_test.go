package localvol

import (
	"math"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

func surfaces() map[string]*smile.Surface {
	wavy := func(tilt, wave float64) []float64 {
		shape := make([]float64, 41)
		for i := range shape {
			z := float64(i-20) / 4
			shape[i] = math.Exp(tilt*math.Tanh(z/2) + wave*math.Sin(2*z))
		}
		return shape
	}
	all := map[string]*smile.Surface{}
	for name, s := range map[string]market.Smile{
		"an index":     {Rho: -0.7, Eta: 1.1, Gamma: 0.45},
		"the steepest": {Rho: -0.95, Eta: 1.02, Gamma: 0.5},
		"a fitted one": {Slices: []market.SmileSlice{{Maturity: 0.5, Shape: wavy(-1, 0.1)}, {Maturity: 1, Shape: wavy(-0.7, -0.1)}}},
	} {
		all[name] = smile.New(market.Asset{Vol: market.FlatVol(0.2), Smile: &s}, math.Inf(1))
	}
	return all
}

func bassChain(t testing.TB, s *smile.Surface, times []float64, level int) chain {
	t.Helper()
	q := testkit.Must(quantilesOf(t.Context(), s, times, level))(t)
	return testkit.Must(newBassChain(t.Context(), q, level, nil))(t)
}

// twoSteps integrates a function of M at two times, over the two draws, by the trapezoid rule.
func twoSteps(c chain, first, second float64, f func(m1, m2 float64) float64) (mean float64) {
	const n, reach = 1008, 6.3
	z, weights := make([]float64, n), make([]float64, n)
	for i := range z {
		z[i] = reach * (2*float64(i)/(n-1) - 1)
		weights[i] = math.Exp(-z[i]*z[i]/2) / math.Sqrt(2*math.Pi) * 2 * reach / (n - 1)
	}
	row := func() []float64 { return make([]float64, n) }
	state, before, after, log1, log2 := row(), row(), row(), row(), row()
	for i := range z {
		for j := range z {
			state[j], before[j] = 0, math.Sqrt(first)*z[i]
			after[j] = before[j] + math.Sqrt(second-first)*z[j]
		}
		c[0].end(log1, state, before)
		c[1].end(log2, state, after)
		m1 := math.Exp(log1[0])
		for j := range z {
			mean += weights[i] * weights[j] * f(m1, math.Exp(log2[j]))
		}
	}
	return mean
}

func TestAStepIsAMartingaleWithTheSurfacesMarginal(t *testing.T) {
	for name, s := range surfaces() {
		for _, times := range [][]float64{{0.5, 1}, {0.9, 1}, {0.996, 1}, {1e-3, 1}, {1e-9, 1}, {10, 20}} {
			c := bassChain(t, s, times, 2)
			first, second := s.ATM.Variance(times[0]), s.ATM.Variance(times[1])
			k := -math.Sqrt(second)
			put := twoSteps(c, first, second, func(_, m2 float64) float64 { return max(math.Exp(k)-m2, 0) })
			if want := s.At(times[1]).OutOfTheMoney(k); !(math.Abs(put/want-1) < 1e-4) {
				t.Errorf("%s, %v: a put is %v, not %v", name, times, put, want)
			}
			// Holding the asset after a fall gains nothing. Beside the step's own variance, a drift is a wrong local vol.
			gain := twoSteps(c, first, second, func(m1, m2 float64) float64 { return (m2 - m1) * math.Tanh((1-m1)/math.Sqrt(first)) })
			if scale := (second - first) / math.Sqrt(second); !(math.Abs(gain) < 2e-4*scale) {
				t.Errorf("%s, %v: a drift of %.2g of the step's scale", name, times, gain/scale)
			}
		}
	}
}

func TestAStepOfNoLengthChangesNothing(t *testing.T) {
	c := bassChain(t, surfaces()["an index"], []float64{1, 1 + 1e-13}, 1)
	if c[0].shift.values != nil {
		t.Error("it has a table, which can only be of rounding errors")
	}
}

func TestAGridHalvesAllButShortLateIntervals(t *testing.T) {
	days := make([]float64, 252)
	for i := range days {
		days[i] = float64(i+1) / 252
	}
	if g := newGrid(days, cutsFor(days, 2)); len(g.coarse) != 252 || len(g.times) != 256 || g.times[g.asked[99]] != days[99] {
		t.Errorf("daily fixings take %d fine steps and %d coarse ones", len(g.times), len(g.coarse))
	}
	times := []float64{0, 1, 1}
	if g := newGrid(times, cutsFor(times, 2)); len(g.times) != 4 || g.times[0] != 1.0/16 || g.times[g.coarse[0]] != 0.25 || g.asked[0] != -1 || g.asked[2] != 3 {
		t.Errorf("got %+v", g)
	}
}

// The rounds of a hard step must end near where they would with no limit on them.
func TestTheRoundsConvergeQuickly(t *testing.T) {
	s := surfaces()["the steepest"]
	for _, times := range [][]float64{{0.1, 1}, {10, 20}} {
		c := bassChain(t, s, times, 4)
		first, second := s.ATM.Variance(times[0]), s.ATM.Variance(times[1])
		gain := twoSteps(c, first, second, func(m1, m2 float64) float64 { return (m2 - m1) * math.Tanh((1-m1)/math.Sqrt(first)) })
		if scale := (second - first) / math.Sqrt(second); !(math.Abs(gain) < 1e-5*scale) {
			t.Errorf("%v: a drift of %.2g of the step's scale", times, gain/scale)
		}
	}
}

func TestAKernelHasTheDrawsVarianceAtAnyWidth(t *testing.T) {
	for _, cells := range []float64{0.05, 0.4, 0.89, 0.91, 5} {
		weights, variance := make([]float64, 1+2*kernelReach(cells, kernelDeviations)), 0.0
		normalKernel(weights, cells)
		for i, w := range weights {
			variance += w * math.Pow(float64(i-len(weights)/2), 2)
		}
		if math.Abs(variance/(cells*cells)-1) > 1e-5 {
			t.Errorf("a deviation of %v cells has the variance %v", cells, variance)
		}
	}
}
