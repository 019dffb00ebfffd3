package smilefit

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/market"
)

var (
	tenors    = []float64{1.0 / 12, 0.25, 0.5, 1, 2, 3, 5, 10}
	moneyness = []float64{0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 1, 1.05, 1.1, 1.2, 1.3, 1.5}
)

func ssvi(vol, rho, eta, gamma float64) *smile.Surface {
	return smile.New(market.Asset{Vol: market.FlatVol(vol), Smile: &market.Smile{Rho: rho, Eta: eta, Gamma: gamma}}, math.Inf(1))
}

// sample reads a surface at shares of the spot, with forwards that grow by 2% a year.
func sample(s *smile.Surface, maturities, strikes []float64) (points []Point) {
	for _, t := range maturities {
		for _, strike := range strikes {
			k := math.Log(strike) - 0.02*t
			points = append(points, Point{t, k, s.Vol(t, k)})
		}
	}
	return points
}

// gridSurface fits the points, and requires that the pricer has nothing to repair.
func gridSurface(t *testing.T, points []Point) (*smile.Surface, []float64) {
	t.Helper()
	curve, fitted, misses, err := Grid(points, 0)
	if err != nil {
		t.Fatal(err)
	}
	s := smile.New(market.Asset{Vol: curve, Smile: fitted}, math.Inf(1))
	if len(s.Repaired) > 0 {
		t.Errorf("the slices at %v cross their neighbours", s.Repaired)
	}
	return s, misses
}

func deviations(p Point) float64 { return math.Abs(p.K) / (p.Vol * math.Sqrt(p.Maturity)) }

func TestGridReproducesSSVI(t *testing.T) {
	for _, truth := range []*smile.Surface{index, ssvi(0.5, -0.3, 0.8, 0.5), ssvi(0.1, 0.2, 1.5, 0.3), ssvi(0.15, -0.9, 1, 0.5)} {
		points := sample(truth, tenors, moneyness)
		if found := Arbitrages(points, 0); len(found) > 0 {
			t.Errorf("SSVI has no arbitrage, but got %v", found)
		}
		s, misses := gridSurface(t, points)
		var at, far, between float64
		for i, p := range points {
			if deviations(p) < 4 {
				at = max(at, math.Abs(misses[i]))
			} else {
				far = max(far, math.Abs(misses[i]))
			}
		}
		for _, p := range sample(truth, []float64{0.4, 0.75, 1.5, 4}, []float64{0.65, 0.85, 0.98, 1.15}) {
			if deviations(p) < 4 {
				between = max(between, math.Abs(s.Vol(p.Maturity, p.K)-p.Vol))
			}
		}
		t.Logf("the largest miss in vol points is %.4f at the points, %.4f at worthless ones and %.4f between", 100*at, 100*far, 100*between)
		if at > 1e-4 || between > 1e-3 {
			t.Error("that is too much")
		}
	}
}

func TestGridExtendsAFewStrikes(t *testing.T) {
	truth := ssvi(0.2, -0.7, 1.1, 0.45)
	for name, points := range map[string][]Point{
		"two strikes":   sample(truth, []float64{1}, []float64{0.9, 1.1}),
		"three strikes": sample(truth, []float64{0.5, 1, 2}, []float64{0.9, 1, 1.1}),
		"one strike":    append(sample(truth, []float64{0.5, 2}, moneyness), sample(truth, []float64{1}, []float64{1})...),
	} {
		s, misses := gridSurface(t, points)
		if worst := max(slices.Max(misses), -slices.Min(misses)); worst > 1e-4 {
			t.Errorf("%s: a point is missed by %g", name, worst)
		}
		for _, k := range []float64{-0.4, -0.2, 0, 0.2} {
			if got, want := s.Vol(1, k), truth.Vol(1, k); math.Abs(got-want) > 0.15*want {
				t.Errorf("%s: the vol at %v is %.4f, far from %.4f", name, k, got, want)
			}
		}
	}
}

func TestAGridWithoutASmileIsAVolCurve(t *testing.T) {
	points := []Point{{2, 0, 0.2}, {1, -0.1, 0.3}, {1, 0.1, 0.3}, {3, 0.1, 0.25}}
	curve, fitted, misses, err := Grid(points, 0)
	want := market.VolCurve{{Maturity: 1, Vol: 0.3}, {Maturity: 2, Vol: math.Sqrt(0.045)}, {Maturity: 3, Vol: 0.25}}
	if err != nil || fitted != nil || !slices.Equal(curve, want) || math.Abs(misses[0]-0.01213) > 1e-5 {
		t.Errorf("got %v, %v, %v, %v", curve, fitted, misses, err)
	}
	if got := Arbitrages(points, 0); !reflect.DeepEqual(got, []Arbitrage{{"calendar", []int{1, 0}}}) {
		t.Errorf("got %v", got)
	}
}

func TestAnArbitrageIsNamedAndSmoothedAway(t *testing.T) {
	const place = 3*12 + 5 // one year, at 95%
	for kind, spoil := range map[string]func([]Point){
		"butterfly": func(p []Point) { p[place].Vol += 0.02 },
		"spread":    func(p []Point) { p[place].Vol *= 2 },
		"calendar": func(p []Point) {
			for i := place - 5; i < place+7; i++ {
				p[i].Vol *= 1.5
			}
		},
	} {
		points := sample(ssvi(0.2, -0.7, 1.1, 0.45), tenors, moneyness)
		spoil(points)
		named := func(a Arbitrage) bool { return a.Kind == kind && slices.Contains(a.Points, place) }
		if found := Arbitrages(points, 0); !slices.ContainsFunc(found, named) {
			t.Errorf("%s: got %v", kind, found)
		}
		_, misses := gridSurface(t, points)
		moved := 0
		for i := range points {
			points[i].Vol += misses[i]
			if math.Abs(misses[i]) > 0.001 && deviations(points[i]) < 4 {
				moved++
			}
		}
		if found := Arbitrages(points, 0); len(found) > 0 || moved > 24 {
			t.Errorf("%s: the repair moves %d points, and leaves %v", kind, moved, found)
		}
	}
}

func TestGridRefusesWhatIsNoVol(t *testing.T) {
	for _, points := range [][]Point{
		nil, {{0, 0, 0.2}}, {{1, 0, 0}}, {{1, math.NaN(), 0.2}}, {{1, 0, math.Inf(1)}}, {{1, 0, 1e6}, {1, 0.1, 2e6}},
	} {
		if _, _, _, err := Grid(points, 0); err == nil {
			t.Errorf("%v is accepted", points)
		}
	}
}
