package price_test

import (
	"math"
	"slices"
	"testing"

	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

func repriced(t testing.TB, c price.Contract, m market.Model, base price.Result) price.Estimate {
	t.Helper()
	r, err := price.Pricer{}.Reprice(t.Context(), c, m, base.Plan)
	testkit.NoError(t, err)
	return r.Price
}

// bumped returns m with one asset's spot scaled by 1 + spot, and vol added to its curve.
func bumped(m market.Model, asset int, spot, vol float64) market.Model {
	m = m.Clone()
	a := &m.Assets[asset]
	a.Spot *= 1 + spot
	for k := range a.Vol {
		a.Vol[k].Vol += vol
	}
	return m
}

func TestTheBaseCaseRepricesToTheSameBits(t *testing.T) {
	for _, extreme := range []bool{false, true} {
		forEachDraw(t, extreme, func(t *testing.T, d draw) {
			m := d.model()
			c := d.contract(m, allProducts...)
			method := price.Method{MaxPaths: 1 << 12, Reduce: pick(d, "", "", "", price.ReduceNone, price.ReduceConditional, price.ReduceVanilla)}
			if method.ValidateFor(c) != nil {
				method.Reduce = ""
			}
			base := priced(t, c, m, method)
			if again := repriced(t, c, m.Clone(), base); again != base.Price {
				t.Errorf("%s by %s: %v, then %v", c.Product, base.Method, base.Price, again)
			}
		})
	}
}

func TestAScenarioAgreesWithAFreshPrice(t *testing.T) {
	forEachDraw(t, false, func(t *testing.T, d draw) {
		m := d.model()
		c := d.contract(m, price.Basket, price.Asian)
		base := priced(t, c, m, quick)
		m = bumped(m, 0, pick(d, -0.5, -0.02, 0.3), pick(d, 0, 0.01, 0.4))
		if len(c.Fixings) > 1 && d.IntN(2) == 0 {
			c.Past, c.Fixings = append(slices.Clone(c.Past), base.Underlying), c.Fixings[1:]
		}
		same(t, base.Method, repriced(t, c, m, base), priced(t, c, m, quick.With(price.Method{Seed: 1})).Price, 100)
	})
}

// With equal vols and correlations all eigenvalues but one are equal, and any bump would reorder fresh eigenvectors.
func TestNoiseCancelsAmongEqualEigenvalues(t *testing.T) {
	r := manyShares(8)
	for i, row := range r.model.Correlation.Matrix {
		r.model.Assets[i].Vol = market.FlatVol(0.3)
		for j := range row {
			row[j] = 0.4
		}
		row[i] = 1
	}
	for _, reduce := range []price.Reduction{price.ReduceAuto, price.ReduceNone, price.ReduceMean, price.ReduceConditional} {
		for _, how := range []price.Construction{price.Step, price.PCA} {
			base := priced(t, r.contract, r.model, price.Method{Reduce: reduce, Construction: how, Paths: 1 << 12})
			change := repriced(t, r.contract, bumped(r.model, 3, 0, 1e-5), base).Plus(-1, base.Price)
			if change.Value <= 0 || change.StdErr() > base.Price.StdErr()/100 {
				t.Errorf("%s: the change is %g ± %g, from a price with an error of %g", base.Method, change.Value, change.StdErr(), base.Price.StdErr())
			}
		}
	}
}

func greeks(t testing.TB, c price.Contract, m market.Model, base price.Result) (price.Greeks, bool) {
	t.Helper()
	g, ok, err := price.Pricer{Workers: 1}.Greeks(t.Context(), c, m, base.Plan)
	testkit.NoError(t, err)
	return g, ok
}

func TestGreeksOfOneAssetAreBlackScholes(t *testing.T) {
	c, m := monthlyAsian()
	c.Product, c.Fixings = price.Basket, nil
	g, ok := greeks(t, c, m, priced(t, c, m, price.Method{}))
	if !ok {
		t.Fatal("no Greeks")
	}
	const d1 = 0.35
	density := math.Exp(-d1*d1/2) / math.Sqrt(2*math.Pi)
	same(t, "delta", g.Delta[0], exactly(math.Erfc(-d1/math.Sqrt2)/2), 1)
	same(t, "gamma", g.Gamma[0], exactly(density/20), 1)
	same(t, "vega", g.Vega[0], exactly(100*density), 100)
}

func TestGreeksMatchBumps(t *testing.T) {
	analytic := 0
	forEachDraw(t, false, func(t *testing.T, d draw) {
		m := d.model()
		c := d.contract(m, price.Basket, price.Asian)
		g, ok := greeks(t, c, m, priced(t, c, m, price.Method{Tolerance: 1e-5, MaxPaths: 1 << 12}))
		if !ok {
			return
		}
		analytic++
		const h = 2e-3
		i := d.IntN(len(m.Assets))
		spot := m.Assets[i].Spot
		base := priced(t, c, m, price.Method{Paths: 1 << 12, Seed: 1})
		at := func(spot, vol float64) price.Estimate { return repriced(t, c, bumped(m, i, spot, vol), base) }
		up, down := at(h, 0), at(-h, 0)
		// A difference over so wide a step is itself good to about a thousandth.
		near := func(what string, got, want price.Estimate, unit float64) {
			want.Residual = 3e-4*math.Abs(want.Value) + 1e-5*unit
			same(t, what+" by "+base.Method, got, want, 0)
		}
		near("delta", g.Delta[i], up.Plus(-1, down).Times(1/(2*h*spot)), 100/spot)
		near("gamma", g.Gamma[i], up.Plus(1, down).Plus(-2, base.Price).Times(1/(h*h*spot*spot)), 1000/(spot*spot))
		near("vega", g.Vega[i], at(0, h/10).Plus(-1, at(0, -h/10)).Times(5/h), 100)
	})
	if analytic < *propertyCases/2 {
		t.Errorf("only %d of %d contracts had analytic Greeks", analytic, *propertyCases)
	}
}

// BenchmarkGreeks times every delta, gamma and vega, once the price is known.
func BenchmarkGreeks(b *testing.B) {
	r := referenceNamed(b, "speed", "basket-30/t")
	base := priced(b, r.contract, r.model, price.Method{})
	for b.Loop() {
		if _, ok := greeks(b, r.contract, r.model, base); !ok {
			b.Fatal("no Greeks")
		}
	}
}
