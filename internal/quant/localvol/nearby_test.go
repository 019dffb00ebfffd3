package localvol

import (
	"math"
	"reflect"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price/qmc"
)

// pair has two shares whose forward vols part within a step.
func pair() market.Model {
	index := func() *market.Smile { return &market.Smile{Rho: -0.7, Eta: 1.1, Gamma: 0.45} }
	return market.Model{
		Assets: []market.Asset{
			{Symbol: "A", Spot: 1, Vol: market.VolCurve{{Maturity: 0.7, Vol: 0.15}, {Maturity: 1, Vol: 0.3}}, Smile: index()},
			{Symbol: "B", Spot: 1, Vol: market.VolCurve{{Maturity: 0.7, Vol: 0.3}, {Maturity: 1, Vol: 0.27}}, Smile: index()},
		},
		Correlation: market.Correlation{Symbols: []string{"A", "B"}, Matrix: [][]float64{{1, 0.8}, {0.8, 1}}},
	}
}

func everyDay(days int) (times []float64) {
	for day := range days {
		times = append(times, float64(day+1)/252)
	}
	return times
}

func TestLessonsSaveMostStepsAllButOneRound(t *testing.T) {
	for name, s := range surfaces() {
		for steps, most := range map[int]int{40: 66, 100: 130} {
			rounds := 0
			for _, step := range bassChain(t, s, everyDay(steps), 1) {
				rounds += step.course.rounds
			}
			if rounds > most {
				t.Errorf("%s: %d days take %d rounds", name, steps, rounds)
			}
		}
	}
}

// Each step starts from the lessons of those before it, so a slip in one could grow along a chain.
func TestANudgeMovesEveryPathSmoothly(t *testing.T) {
	m, o := pair(), Options{Level: 1}
	b := testkit.Must(New(t.Context(), m, everyDay(1512), o))(t)
	slopes := func(nudge float64) (all []float64) {
		moved, _ := riskfactor.Of(riskfactor.Vol).Bump(m, nudge)
		near := testkit.Must(b.Nearby(t.Context(), moved.Assets, o))(t)
		source := testkit.Must(sim.NewSource(b.Dim(), 0, sim.Options{Sequence: qmc.Sobol, Randomize: qmc.Owen}))(t)
		testkit.NoError(t, source.Blocks(t.Context(), 0, 0, 256, func(block *sim.Block) {
			z := block.Rows(b.Dim())
			block.Normals(z, 0)
			drivers := b.Drivers(block, z)
			own, other := b.Fine(block, drivers), near.Logs(block, drivers, false)
			for i := len(own) - 2*block.N; i < len(own); i++ {
				all = append(all, (other[i]-own[i])/nudge)
			}
		}))
		return all
	}
	fine, gaps := slopes(1e-5), slopes(3e-4)
	vec.Sub(gaps, gaps, fine)
	if gap := math.Sqrt(vec.Dot(gaps, gaps) / vec.Dot(fine, fine)); !(gap < 0.04) {
		t.Errorf("the derivatives over two nudges differ by %.2g of their size", gap)
	}
}

func TestAForwardVolOfZeroHasNoDerivative(t *testing.T) {
	m := pair()
	m.Assets[0].Vol = market.VolCurve{{Maturity: 0.25, Vol: 0.2}, {Maturity: 1, Vol: 0.1}}
	b := testkit.Must(New(t.Context(), m, []float64{1}, Options{}))(t)
	moved, _ := riskfactor.Of(riskfactor.Vol).Bump(m, 1e-4)
	if near := testkit.Must(b.Nearby(t.Context(), moved.Assets, Options{}))(t); near.Reaches(0, 1) || !near.Reaches(1, 100) || near.Reaches(1, 1e4) {
		t.Errorf("the variances change by %v", near.changes)
	}
}

func TestAForwardVolOfZeroWithinAStepHasNoDerivativeEither(t *testing.T) {
	m := pair()
	m.Assets[0].Vol = market.VolCurve{{Maturity: 0.64, Vol: 0.2}, {Maturity: 0.81, Vol: 0.177779}, {Maturity: 1, Vol: 0.3}}
	b := testkit.Must(New(t.Context(), m, []float64{1}, Options{}))(t)
	moved, _ := riskfactor.Of(riskfactor.Vol).Bump(m, 2e-4)
	if near := testkit.Must(b.Nearby(t.Context(), moved.Assets, Options{}))(t); near.Reaches(0, 60) || !near.Reaches(1, 60) {
		t.Errorf("the steps change by %v", near.changes)
	}
}

func TestNoisyTablesAreNotCarriedOn(t *testing.T) {
	m, o := pair(), Options{Level: 2}
	m.Assets[0].Vol = market.VolCurve{{Maturity: 0.25, Vol: 0.2}, {Maturity: 1, Vol: 0.10001}}
	b := testkit.Must(New(t.Context(), m, []float64{1}, o))(t)
	moved, _ := riskfactor.Of(riskfactor.Skew).Bump(m, -1e-3)
	if near := testkit.Must(b.Nearby(t.Context(), moved.Assets, o))(t); near.Reaches(0, 100) || !near.Reaches(1, 200) {
		t.Errorf("the shifts slip by %v", near.slips)
	}
}

func TestACacheSharesTablesAndChangesNone(t *testing.T) {
	cache, m := new(Cache), pair()
	build := func(times []float64, o Options) asset {
		want := testkit.Must(New(t.Context(), m, times, o))(t).Basis.assets[0]
		o.Cache = cache
		got := testkit.Must(New(t.Context(), m, times, o))(t).Basis.assets[0]
		if !reflect.DeepEqual(got.fine, want.fine) || !reflect.DeepEqual(got.coarse, want.coarse) {
			t.Errorf("at %v with %+v the tables differ", times, o)
		}
		return got
	}
	first, again := build([]float64{1}, Options{}), build([]float64{1}, Options{})
	if &first.fine[0] != &again.fine[0] {
		t.Error("the tables were solved twice")
	}
	build([]float64{0.5, 1}, Options{})
	build([]float64{1}, Options{Level: 1})
	build([]float64{1}, Options{Lamperti: true})
	build([]float64{1}, Options{FineOnly: true})
	m.Assets[0].Smile.Eta /= 2
	build([]float64{1}, Options{})
}

// A field that the key lacked would let one symbol take another's tables.
func TestTheKeyOfASurfaceHasEveryField(t *testing.T) {
	if smiles, slices := reflect.TypeFor[market.Smile]().NumField(), reflect.TypeFor[market.SmileSlice]().NumField(); smiles != 5 || slices != 3 {
		t.Fatal("a smile has a new field: add it to smile.Key, and here")
	}
	a := market.Asset{Vol: market.FlatVol(0.2), Smile: &market.Smile{Slices: []market.SmileSlice{{Maturity: 1, Shape: []float64{1, 1}}}}}
	s, slice := a.Smile, &a.Smile.Slices[0]
	seen := map[string]bool{smile.Key(a, 0.5): true}
	for _, x := range []*float64{new(0.0), &a.Vol[0].Vol, &a.Vol[0].Maturity, &s.Rho, &s.Eta, &s.Gamma, &s.Shift, &slice.Maturity, &slice.Level, &slice.Shape[1]} {
		*x += 0.125
		seen[smile.Key(a, 2)] = true
	}
	if len(seen) != 11 {
		t.Errorf("11 surfaces have %d keys", len(seen))
	}
}

func TestANudgeThatIsCarriedOnStandsForAWideBump(t *testing.T) {
	m, times, o := pair(), []float64{0.5, 1}, Options{Level: 1}
	b := testkit.Must(New(t.Context(), m, times, o))(t)
	for kind, sizes := range map[riskfactor.Kind]struct{ nudge, wide float64 }{riskfactor.Vol: {1e-4, 0.01}, riskfactor.Skew: {-1e-3, 0.06}} {
		by := func(size float64) market.Model {
			moved, _ := riskfactor.Of(kind).Bump(m, size, "A")
			return moved
		}
		near := testkit.Must(b.Nearby(t.Context(), by(sizes.nudge).Assets, o))(t)
		logs := func(w Walk) []float64 { // after a path that moves evenly to each of some ends
			state, spare, ends := make([]float64, 16), make([]float64, 16), table{from: -0.6, step: 0.07}.points(make([]float64, 16))
			for place := range b.Basis.Steps() {
				w.Shift(state, spare, place, 0)
				vec.Axpy(state, 1/float64(b.Basis.Steps()), ends, state)
			}
			w.Log(spare, state, b.Basis.Steps()-1, 0)
			return spare
		}
		got, want := make([]float64, 16), make([]float64, 16)
		for _, sign := range []float64{1, -1} {
			vec.Axpy(got, sign, logs(near.Carried(0, sign*sizes.wide/sizes.nudge).Walk(false)), got)
			vec.Axpy(want, sign, logs(testkit.Must(New(t.Context(), by(sign*sizes.wide), times, o))(t).Walk(false)), want)
		}
		vec.Sub(got, got, want)
		if gap := math.Sqrt(vec.Dot(got, got) / vec.Dot(want, want)); !(gap < 0.02) {
			t.Errorf("%s: they differ by %.2g of the change", kind, gap)
		}
	}
}
