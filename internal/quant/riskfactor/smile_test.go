package riskfactor

import (
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/smiletest"
	"github.com/pannier-go/pannier/market"
)

// onSlices returns a model of one asset whose slopes fall with the score, by a tilt for each maturity.
func onSlices(curve market.VolCurve, tilts ...float64) market.Model {
	s := &market.Smile{}
	for i, tilt := range tilts {
		shape := make([]float64, 21)
		for j := range shape {
			shape[j] = math.Exp(-tilt * math.Tanh(float64(j-10)/5))
		}
		s.Slices = append(s.Slices, market.SmileSlice{Maturity: curve[i].Maturity, Level: 1.01, Shape: shape})
	}
	return market.Model{Assets: []market.Asset{{Symbol: "A", Spot: 100, Vol: curve, Smile: s}}}
}

func sliced() market.Model {
	return onSlices(market.VolCurve{{Maturity: 0.25, Vol: 0.2}, {Maturity: 1, Vol: 0.22}}, 0.8, 0.6)
}

func TestASkewBumpKeepsTheVolAtTheForward(t *testing.T) {
	for _, base := range []market.Model{everyFactor(), sliced()} {
		vol := func(by, k float64) float64 {
			m, _ := Of(Skew).Bump(base, by)
			return smile.New(m.Assets[0], 1).Vol(0.5, k)
		}
		strength := func(by float64) float64 { return vol(by, -0.05) - vol(by, 0.05) }
		if math.Abs(vol(0.1, 0)-vol(0, 0)) > 1e-10 || math.Abs(vol(-1, -0.3)-vol(0, 0)) > 1e-8 {
			t.Errorf("the vol at the forward of %v became %v, and the flat smile has %v", vol(0, 0), vol(0.1, 0), vol(-1, -0.3))
		}
		if ratio := strength(0.1) / strength(0); math.Abs(ratio-1.1) > 0.02 {
			t.Errorf("a bump of 10%% makes the skew %v times as steep", ratio)
		}
	}
}

func TestASmileIsHeldAtItsStrongest(t *testing.T) {
	for _, base := range []market.Model{everyFactor(), sliced()} {
		m, repairs := Of(Skew).Bump(base, 9)
		testkit.NoError(t, Check(m, Shocked))
		if _, more := Of(Skew).Bump(m, 1e-6); len(repairs) != 1 || len(more) != 1 || !strings.Contains(repairs[0], "is held at") {
			t.Errorf("the repairs are %q, and then %q", repairs, more)
		}
	}
}

func TestEveryFigureOfASmileAndALongRunIsCompared(t *testing.T) {
	base := everyFactor()
	base.Assets[1].Smile = sliced().Assets[0].Smile
	for want, edit := range map[string]func(m *market.Model){
		"the smile's rho of A":                                  func(m *market.Model) { m.Assets[0].Smile.Rho = 0 },
		"the smile's eta of A":                                  func(m *market.Model) { m.Assets[0].Smile.Eta = 0 },
		"the smile's gamma of A":                                func(m *market.Model) { m.Assets[0].Smile.Gamma = 0 },
		"the smile's shift of B":                                func(m *market.Model) { m.Assets[1].Smile.Shift = 0.1 },
		"the smile's number of slices of B":                     func(m *market.Model) { m.Assets[1].Smile = nil },
		"the smile's maturity of B to 1 years":                  func(m *market.Model) { m.Assets[1].Smile.Slices[1].Maturity++ },
		"the smile's level of B to 1 years":                     func(m *market.Model) { m.Assets[1].Smile.Slices[1].Level = 0 },
		"the smile's shape of B to 1 years":                     func(m *market.Model) { m.Assets[1].Smile.Slices[1].Shape[20]++ },
		"the smile's number of coefficients of B to 0.25 years": func(m *market.Model) { m.Assets[1].Smile.Slices[0].Shape = nil },
		"the long-run correlation of A and B":                   func(m *market.Model) { m.Correlation.LongRun = nil },
		"the correlations' half-life in days":                   func(m *market.Model) { m.Correlation.LongRun.HalfLifeDays++ },
	} {
		other, got := base.Clone(), ""
		edit(&other)
		for c := range Compare(base, other) {
			if from, to := c.At(1); from != to && got == "" {
				got = c.Name(c.Points()[0])
			}
		}
		if got != want || Differs(base, other) == "" {
			t.Errorf("the first difference is %q, want %q", got, want)
		}
	}
}

func TestALongRunIsChecked(t *testing.T) {
	m := everyFactor()
	m.Correlation.LongRun.HalfLifeDays = 0
	testkit.Refused(t, Check(m, Stated), "long_run", "half_life_days")
	m = everyFactor()
	m.Correlation.LongRun.Matrix[0][1] = 0.5
	testkit.Refused(t, Check(m, Stated), "long_run", "symmetric")
}

// An explain's line of vols must take all of the move at the forward, and leave the shape to the next.
func TestSettingTheVolTakesTheLevelsAndNoStaleShift(t *testing.T) {
	moved, _ := Of(Spot).Bump(sliced(), 0.1)
	earlier := Follow(InStrike, sliced(), moved)
	later := onSlices(market.VolCurve{{Maturity: 0.25, Vol: 0.3}, {Maturity: 1, Vol: 0.28}}, 0.2, 0.1)
	later.Assets[0].Smile.Slices[0].Level = 0.95
	got := Of(Vol).Set(earlier, later).Assets[0]
	for _, years := range []float64{0.1, 0.25, 0.6, 3} {
		if is, want := smile.New(got, 3).Vol(years, 0), smile.New(later.Assets[0], 3).Vol(years, 0); math.Abs(is-want) > 1e-9 {
			t.Errorf("the vol at the forward to %v years is %v, want %v", years, is, want)
		}
	}
	if !reflect.DeepEqual(got.Smile.Slices[0].Shape, earlier.Assets[0].Smile.Slices[0].Shape) {
		t.Error("the shape has moved too")
	}
}

func TestASlicePushedIntoTheOneBeforeIsReported(t *testing.T) {
	base := onSlices(market.VolCurve{{Maturity: 1, Vol: 0.2}, {Maturity: 1.5, Vol: 0.2}}, 0.5, 0.4)
	shocked, _ := Of(Skew).Bump(base, 3)
	if _, repairs := Mend(base, shocked); len(repairs) != 1 || !strings.Contains(repairs[0], "calendar arbitrage at 1 of its 2") {
		t.Errorf("got %q", repairs)
	}
	milder, _ := Of(Skew).Bump(shocked, -0.01)
	if _, repairs := Mend(shocked, milder); repairs != nil {
		t.Errorf("a repair that the base needs too is blamed on the shock: %q", repairs)
	}
}

func TestShockedSurfacesHaveNoArbitrage(t *testing.T) {
	random, refitted := rand.New(rand.NewPCG(1, 2)), 0
	between := func(low, high float64) float64 { return low + (high-low)*random.Float64() }
	for i := range 12 {
		vol := between(0.15, 0.4)
		curve := market.VolCurve{{Maturity: 0.1, Vol: vol}, {Maturity: 0.5, Vol: vol * between(0.8, 1.2)}, {Maturity: 2, Vol: vol}}
		base := onSlices(curve, between(0.3, 1.2), between(0.3, 1), between(0.2, 0.8))
		if i%2 == 0 {
			rho := between(-0.9, 0.3)
			base.Assets[0].Smile = &market.Smile{Rho: rho, Eta: between(0.5, 1) * smile.MostEta(rho), Gamma: between(0.3, 0.5)}
		}
		m, _ := Of(Spot).Bump(base, between(-0.5, 0.5))
		m, _ = Of(Vol).Bump(m, between(-0.1, 0.2))
		m, _ = Of(Skew).Bump(m, between(-0.5, 1))
		for _, rule := range []Sticky{InMoneyness, InStrike} {
			followed := Follow(rule, base, m)
			mended, _ := Mend(base, followed)
			testkit.NoError(t, Check(mended, Shocked))
			a := mended.Assets[0]
			smiletest.FreeOfArbitrage(t, a)
			if !reflect.DeepEqual(a.Vol, m.Assets[0].Vol) {
				t.Errorf("case %d: the vol curve has moved, and with it any lognormal price", i)
			}
			if is, want := smile.New(a, 2).Vol(2, -0.1), smile.New(followed.Assets[0], 2).Vol(2, -0.1); math.Abs(is-want) > 0.005 {
				t.Errorf("case %d: mending takes a two-year vol from %v to %v", i, want, is)
			}
			if rule == InStrike && a.Smile.Shift == 0 {
				refitted++
			}
		}
	}
	if refitted == 0 || refitted == 12 {
		t.Errorf("%d of 12 were fitted again, so one of the two ways is untested", refitted)
	}
}
