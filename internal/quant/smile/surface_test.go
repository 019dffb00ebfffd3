package smile

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/normal"
	"github.com/pannier-go/pannier/market"
)

var index = market.Asset{Symbol: "A", Spot: 100, Vol: market.FlatVol(0.2), Smile: &market.Smile{Rho: -0.7, Eta: 1.1, Gamma: 0.45}}

// randomAsset has slices whose shapes have nothing to do with each other, so that most need a repair.
func randomAsset(r *rand.Rand) market.Asset {
	a := market.Asset{Smile: &market.Smile{}}
	t, variance := 0.0, 0.0
	for range 1 + r.IntN(6) {
		dt := 0.02 * math.Exp(4*r.Float64())
		t, variance = t+dt, variance+dt*math.Pow(0.05+0.5*r.Float64(), 2)
		a.Vol = append(a.Vol, market.VolPoint{Maturity: t, Vol: math.Sqrt(variance / t)})
		shape, tilt, bend, wave := make([]float64, 41), r.Float64()-0.7, 0.3*r.Float64(), 0.3*r.Float64()
		for i := range shape {
			z := float64(i-20) / 4
			shape[i] = math.Exp(2*tilt*math.Tanh(z/2) + bend*math.Hypot(z, 1) + wave*math.Sin(2*z))
		}
		a.Smile.Slices = append(a.Smile.Slices, market.SmileSlice{Maturity: t, Shape: shape})
	}
	return a
}

func TestAFlatShapeIsBlacksFormula(t *testing.T) {
	shape := make([]float64, 41)
	for i := range shape {
		shape[i] = 3
	}
	a := market.Asset{Vol: market.FlatVol(0.3), Smile: &market.Smile{Slices: []market.SmileSlice{{Maturity: 1, Shape: shape}, {Maturity: 2, Shape: shape}}}}
	s := New(a, math.Inf(1))
	for _, years := range []float64{1e-4, 0.3, 1, 1.5, 60} {
		for _, deviations := range []float64{-7, -3, -0.4, 0, 1, 7} {
			k := deviations * 0.3 * math.Sqrt(years)
			if vol, local := s.Vol(years, k), s.LocalVols(years, []float64{k})[0]; !(math.Abs(vol-0.3) < 1e-9 && math.Abs(local-0.3) < 1e-4) {
				t.Errorf("%v years, %v deviations: vol %v, local vol %v", years, deviations, vol, local)
			}
		}
	}
}

func TestAnySlicesOnAnyCurveAreFreeOfArbitrage(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for trial := range 40 {
		a := randomAsset(r)
		s := New(a, math.Inf(1))
		for years := 0.003; years < 60; years *= 1.17 {
			if got, want := s.Vol(years, 0), a.Vol.Vol(years); !(math.Abs(got-want) < 1e-9) {
				t.Fatalf("trial %d, %v years: the vol at the forward is %v, not the curve's %v", trial, years, got, want)
			}
			var ks []float64
			for x := -5.0; x <= 5; x += 0.13 {
				ks = append(ks, x*math.Sqrt(a.Vol.Variance(years)))
			}
			for i, local := range s.LocalVols(years, ks) {
				if !(local >= 0 && local < 30) && s.At(years).Density(ks[i]) > 1e-200 {
					t.Fatalf("trial %d, %v years, k %v: the local vol is %v", trial, years, ks[i], local)
				}
			}
		}
	}
}

func TestAMarginalsPartsAgree(t *testing.T) {
	shifted := index
	shifted.Smile = &market.Smile{Rho: -0.7, Eta: 1.1, Gamma: 0.45, Shift: 0.03}
	for name, a := range map[string]market.Asset{"ssvi": index, "shifted": shifted, "slices": randomAsset(rand.New(rand.NewPCG(3, 4)))} {
		m := New(a, 2).At(0.7)
		quantiles := make([]float64, 81)
		m.LogQuantiles(quantiles, -4, 0.1)
		for i, k := range quantiles {
			const h = 1e-4
			put := func(k float64) float64 { return Price(m, market.Put, k) }
			chance := (put(k+h) - put(k-h)) / (2 * h * math.Exp(k))
			density := (put(k+h)-2*put(k)+put(k-h))/(h*h*math.Exp(k)) - chance
			if want := normal.CDF(-4 + 0.1*float64(i)); math.Abs(chance-want) > 1e-5 || math.Abs(density-m.Density(k)) > 1e-4*(1+density) {
				t.Fatalf("%s at %v: chance %v for %v, density %v for %v", name, k, chance, want, m.Density(k), density)
			}
			w, up, down := m.Implied(k), m.Implied(k+h).Total, m.Implied(k-h).Total
			if math.Abs((up-down)/(2*h)-w.Slope) > 1e-6 || math.Abs((up-2*w.Total+down)/(h*h)-w.Curvature) > 1e-3 {
				t.Fatalf("%s at %v: %+v between %v and %v", name, k, w, down, up)
			}
		}
	}
}

func TestLocalVariancesAreDupires(t *testing.T) {
	a := randomAsset(rand.New(rand.NewPCG(5, 6)))
	from := scaled(a.Smile.Slices[0].Shape, 0.3)
	change := make([]float64, len(from.slopes))
	for i := range change {
		change[i] = 1e-6 * (1 + math.Sin(float64(i)))
	}
	to := NewSlice(along(from.slopes, 1, change))
	for edge, got := range from.LocalVariances(change) {
		k := from.edges[edge]
		want := 2 * (to.OutOfTheMoney(k) - from.OutOfTheMoney(k)) / (math.Exp(k) * from.Density(k))
		if math.Abs(got/want-1) > 1e-3 {
			t.Errorf("edge %d: got %v, want %v", edge, got, want)
		}
	}
}

func TestTheWidestSurfacesStayFinite(t *testing.T) {
	a := randomAsset(rand.New(rand.NewPCG(7, 8)))
	for _, vol := range []float64{1e-6, 3, 10} {
		a.Vol = market.FlatVol(vol)
		for _, years := range []float64{1e-6, 60, 150} {
			if call := Price(New(a, years).At(years), market.Call, 0); !(math.Abs(call-Black(0, vol*math.Sqrt(years))) < 1e-9) {
				t.Errorf("a vol of %v for %v years: the call at the forward is %v", vol, years, call)
			}
		}
	}
}

func TestALevelFadesWithoutStoppingTheClock(t *testing.T) {
	a := randomAsset(rand.New(rand.NewPCG(7, 8)))
	a.Vol, a.Smile.Slices = market.FlatVol(0.2), a.Smile.Slices[:1]
	last := &a.Smile.Slices[0]
	last.Level = 1.5
	s := New(a, math.Inf(1))
	if at, later := s.Vol(last.Maturity, 0), s.Vol(5*last.Maturity, 0); math.Abs(at-0.3) > 1e-9 || math.Abs(later-0.2) > 1e-9 {
		t.Errorf("the vol at the forward goes from %v to %v", at, later)
	}
	if local := s.LocalVols(1.5*last.Maturity, []float64{0})[0]; !(local > 0.05) {
		t.Errorf("the local vol on the way is %v", local)
	}
}
