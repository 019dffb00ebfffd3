package price_test

import (
	"math"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/testkit"
	known "github.com/pannier-go/pannier/internal/testkit/reference"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
	"github.com/pannier-go/pannier/price/qmc"
)

// A reference is a contract whose price was computed apart from this package.
type reference struct {
	name               string
	contract           price.Contract
	model              market.Model
	price, uncertainty float64
}

// references reads the rows of expected.csv in the given folders, with their contracts.
func references(t testing.TB, folders ...string) (all []reference) {
	t.Helper()
	for _, folder := range folders {
		for _, c := range testkit.Must(known.Read(folder))(t) {
			all = append(all, reference{c.File + "/" + c.Trade.ID, c.Contract, c.Request.Model, c.Price, c.Uncertainty})
		}
	}
	return all
}

func referenceNamed(t testing.TB, folder, name string) reference {
	t.Helper()
	for _, r := range references(t, folder) {
		if r.name == name {
			return r
		}
	}
	t.Fatalf("no reference %s", name)
	return reference{}
}

func priced(t testing.TB, c price.Contract, m market.Model, method price.Method) price.Result {
	t.Helper()
	r, err := price.Pricer{}.Price(t.Context(), c, m, method)
	testkit.NoError(t, err)
	return r
}

// agree requires a price within four joint errors of the reference. Among so
// many a few miss by chance, so one that does gets 16 times the paths.
func (r reference) agree(t *testing.T, method price.Method) price.Result {
	t.Helper()
	near := func(got price.Result) bool {
		return math.Abs(got.Price.Value-r.price) <= 4*math.Hypot(got.Price.StdErr(), r.uncertainty)+1e-9*math.Abs(r.contract.Strike)
	}
	got := priced(t, r.contract, r.model, method)
	if !near(got) && got.Paths > 0 {
		t.Logf("%s by %s missed with %d paths", r.name, got.Method, got.Paths)
		method.Paths = 16 * got.Paths
		got = priced(t, r.contract, r.model, method)
	}
	if !near(got) {
		t.Errorf("%s by %s: %.10f ± %.2g, want %.10f ± %.2g", r.name, got.Method, got.Price.Value, got.Price.StdErr(), r.price, r.uncertainty)
	}
	return got
}

func TestReferencesByDefault(t *testing.T) {
	for _, r := range references(t, "papers", "curves", "speed") {
		got := r.agree(t, price.Method{})
		if got.PathLimit || got.Price.StdErr() > 1e-4*max(got.Price.Value, 1e-4*math.Abs(got.Underlying)) {
			t.Errorf("%s by %s: the error %g misses the tolerance", r.name, got.Method, got.Price.StdErr())
		}
	}
}

func TestReferencesByEveryMethodThatApplies(t *testing.T) {
	methods := []price.Method{
		{Engine: price.EngineSimulate}, {Engine: price.EngineFourier}, {Engine: price.EngineHoldings}, {Normal: price.NormalMoro},
		{Reduce: price.ReduceNone}, {Reduce: price.ReduceAntithetic}, {Reduce: price.ReduceVanilla}, {Reduce: price.ReduceMean},
		{Reduce: price.ReduceMean, Controls: []string{"S1"}}, {Reduce: price.ReduceGeometric}, {Reduce: price.ReduceCurran}, {Reduce: price.ReduceConditional},
	}
	for _, how := range []price.Construction{price.Step, price.Bridge, price.PCA} {
		methods = append(methods, price.Method{Construction: how}, price.Method{Construction: how, Reduce: price.ReduceNone})
	}
	for _, sequence := range []qmc.Sequence{qmc.Halton, qmc.Faure, qmc.Niederreiter, qmc.LatinHypercube, qmc.Random} {
		methods = append(methods, price.Method{Sequence: sequence})
	}
	for _, randomize := range []qmc.Randomization{qmc.Shift, qmc.Permute, qmc.Linear, qmc.FaureTezuka, qmc.OwenFaureTezuka} {
		methods = append(methods, price.Method{Randomize: randomize})
	}
	all := references(t, "papers", "curves", "speed")
	for _, method := range methods {
		if method.Engine != price.EngineFourier {
			method.Paths = 1 << 12
		}
		applied := 0
		for _, r := range all {
			if method.ValidateFor(r.contract) == nil {
				r.agree(t, method)
				applied++
			}
		}
		if applied == 0 {
			t.Errorf("%+v applies to no reference", method)
		}
	}
}

// BenchmarkOneBasisPoint times the default method on one core, from contract to result.
func BenchmarkOneBasisPoint(b *testing.B) {
	for _, r := range references(b, "speed") {
		b.Run(strings.TrimSuffix(r.name, "/t"), func(b *testing.B) { benchmark(b, price.Pricer{Workers: 1}, r, price.Method{}) })
	}
}

// benchmark prices r again and again, on a new seed each time.
func benchmark(b *testing.B, p price.Pricer, r reference, method price.Method) (paths float64) {
	b.ReportAllocs()
	for b.Loop() {
		method.Seed++
		got, err := p.Price(b.Context(), r.contract, r.model, method)
		testkit.NoError(b, err)
		paths += float64(got.Paths)
	}
	b.ReportMetric(paths/float64(b.N), "paths")
	return paths
}
