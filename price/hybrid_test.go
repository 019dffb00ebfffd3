package price_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

func TestHybridReferences(t *testing.T) {
	for _, r := range references(t, "hybrid") {
		method := price.Method{}
		onSmile := r.model.Assets[0].Smile != nil
		if onSmile {
			method.Tolerance = 5e-4
		}
		got := r.agree(t, method)
		t.Logf("%s: %.6f ± %.2g by %s, z = %.2f", r.name, got.Price.Value, got.Price.StdErr(), got.Method,
			(got.Price.Value-r.price)/math.Hypot(got.Price.StdErr(), r.uncertainty))
		if !onSmile && strings.HasPrefix(got.Method, "general") {
			t.Errorf("%s left the fast engines: %s", r.name, got.Method)
		}
		r.agree(t, price.Method{Engine: price.EngineGeneral, Paths: 1 << 14})
	}
}

// randomHybrid returns a synthetic euro market with shares, bond funds and cash in three currencies.
func randomHybrid(random *rand.Rand) market.Model {
	between := func(low, high float64) float64 { return low + (high-low)*random.Float64() }
	rates := func() market.RateCurve {
		return market.RateCurve{{Maturity: 1, Rate: between(-0.01, 0.05)}, {Maturity: 6, Rate: between(-0.01, 0.05)}}
	}
	vols := func(low, high float64) market.VolCurve {
		vol := between(low, high)
		return market.VolCurve{{Maturity: 0.7, Vol: vol * between(0.7, 1.3)}, {Maturity: 4, Vol: vol}}
	}
	m := market.Model{Currency: "EUR", Rate: rates(), Currencies: []market.Currency{
		{Code: "GBP", Spot: 1.2, Rate: rates(), Vol: vols(0.05, 0.2)}, {Code: "USD", Spot: 0.85, Rate: rates(), Vol: vols(0.05, 0.2)},
	}}
	for _, a := range [][2]string{{"A", ""}, {"B", "USD"}, {"C", "GBP"}} {
		m.Assets = append(m.Assets, market.Asset{Symbol: a[0], Currency: a[1], Spot: 100, Vol: vols(0.1, 0.3), Dividend: rates()})
	}
	m.Assets = append(m.Assets, market.Asset{Symbol: "BONDS", Spot: 100, Duration: new(7.0)}, market.Asset{Symbol: "CASH", Spot: 100, Duration: new(0.0)},
		market.Asset{Symbol: "LONG", Spot: 100, Duration: new(20.0)}, market.Asset{Symbol: "TREASURIES", Spot: 100, Duration: new(5.0), Currency: "USD"})
	matrix := func() [][]float64 {
		loadings, out := make([][2]float64, 6), make([][]float64, 6)
		for i := range loadings {
			loadings[i] = [2]float64{between(-0.3, 0.7), between(-0.7, 0.7)}
		}
		for i, x := range loadings {
			for _, y := range loadings {
				out[i] = append(out[i], x[0]*y[0]+x[1]*y[1])
			}
			out[i][i] = 1
		}
		return out
	}
	m.Correlation = market.Correlation{Symbols: []string{"A", "B", "C", "GBP", "USD", market.ShortRate}, Matrix: matrix()}
	if random.IntN(2) == 0 {
		m.Correlation.LongRun = &market.LongRun{Matrix: matrix(), HalfLifeDays: between(20, 400)}
	}
	if random.IntN(4) > 0 {
		m.RateModel = &market.RateModel{MeanReversion: []float64{0, 0.03, 0.5}[random.IntN(3)], Vol: between(0.005, 0.02)}
	}
	return m
}

func evenTimes(maturity float64, n int) (times []float64) {
	for k := 1; k <= n; k++ {
		times = append(times, maturity*float64(k)/float64(n))
	}
	times[n-1] = maturity
	return times
}

func randomHybridContract(random *rand.Rand, m market.Model, kind price.Product) price.Contract {
	c := price.Contract{
		Product: kind, Option: []market.Right{market.Call, market.Put}[random.IntN(2)], Strike: 100, Maturity: float64(1 + random.IntN(10)),
		Currency: []string{"", "", "USD"}[random.IntN(3)], FX: []price.FX{price.Convert, price.Quanto, price.Hedged}[random.IntN(3)],
	}
	n := 1 + random.IntN(4)
	fund := price.Fund{Value: 100, Fee: 0.01, Reinvested: random.IntN(2) == 0, Rebalances: evenTimes(c.Maturity, 12)[:11]}
	for _, i := range random.Perm(len(m.Assets))[:n] {
		h := price.Holding{Symbol: m.Assets[i].Symbol, Units: 1 / float64(n)}
		fund.Weights = append(fund.Weights, price.Weight{Symbol: h.Symbol, Target: h.Units})
		if kind == price.WorstOf {
			h.Units = 1
		}
		c.Holdings = append(c.Holdings, h)
	}
	switch kind {
	case price.Rebalanced:
		c.Holdings, c.Fund = nil, &fund
	case price.Asian, price.Lookback:
		c.Fixings, c.Geometric = evenTimes(c.Maturity*0.9, 3+random.IntN(40)), kind == price.Asian && random.IntN(3) == 0
	case price.Barrier:
		c.Fixings, c.Knock = evenTimes(c.Maturity, 6), &price.Knock{Type: price.UpAndOut, Level: 150}
	}
	return c
}

func requireSamePrice(t *testing.T, what string, a, b price.Result) {
	t.Helper()
	if gap := math.Abs(a.Price.Value - b.Price.Value); gap > 4.5*math.Hypot(a.Price.StdErr(), b.Price.StdErr())+1e-9 {
		t.Errorf("%s: %.7f ± %.2g by %s, but %.7f ± %.2g by %s", what, a.Price.Value, a.Price.StdErr(), a.Method,
			b.Price.Value, b.Price.StdErr(), b.Method)
	}
}

// faintSmiles gives each share a smile too faint to change a price, which takes a contract onto the steps of its frame.
func faintSmiles(m market.Model) market.Model {
	m = m.Clone()
	for i, a := range m.Assets {
		if a.Duration == nil {
			m.Assets[i].Smile = &market.Smile{Rho: -0.1, Eta: 1e-6, Gamma: 0.5}
		}
	}
	return m
}

// The fast engines work under the measure of the payment, on adjusted curves or covariances. A call's steps simulate the deflator.
func TestFastEnginesAgreeWithStepsOnHybridMarkets(t *testing.T) {
	random := rand.New(rand.NewPCG(17, 1))
	for i := range 120 {
		m := randomHybrid(random)
		kind := []price.Product{price.Basket, price.Asian, price.Rebalanced, price.WorstOf, price.Lookback, price.Barrier}[i%6]
		c := randomHybridContract(random, m, kind)
		fast := priced(t, c, m, price.Method{Tolerance: 1e-3})
		stepped := priced(t, c, faintSmiles(m), price.Method{Engine: price.EngineGeneral, Paths: 1 << 13, Tolerance: 1e-3})
		requireSamePrice(t, fmt.Sprintf("case %d, %s %s of %v in %q", i, c.FX, kind, c.Symbols(), c.Currency), fast, stepped)
		stays := kind == price.Basket || kind == price.Asian || kind == price.Rebalanced && (c.FX != price.Quanto || m.RateModel == nil)
		if stays && strings.HasPrefix(fast.Method, "general") {
			t.Errorf("case %d: a %s %s left the fast engines", i, c.FX, kind)
		}
	}
}

func TestSurvivingPathsAgreeWithPlainOnesOnHybridMarkets(t *testing.T) {
	random := rand.New(rand.NewPCG(17, 2))
	note := referenceNamed(t, "notes", "notes/phoenix").contract
	for i := range 12 {
		m, c := randomHybrid(random), note
		c.FX, c.Currency = []price.FX{price.Convert, price.Quanto, price.Hedged}[i%3], []string{"", "", "", "USD"}[i%4]
		for a := 0; a < 3 && i%2 == 1; a++ {
			m.Assets[a].Smile = &market.Smile{Rho: -0.6, Eta: 1, Gamma: 0.45}
		}
		surviving := priced(t, c, m, price.Method{Tolerance: 5e-4})
		plain := priced(t, c, m, price.Method{Engine: price.EngineGeneral, Tolerance: 5e-4})
		requireSamePrice(t, fmt.Sprintf("case %d", i), surviving, plain)
		if !strings.Contains(surviving.Method, "conditional") {
			t.Errorf("case %d is priced by %s", i, surviving.Method)
		}
	}
}

// inDollars returns the same market with certain rates, from the side of the dollar. It has no pounds.
func inDollars(m market.Model) market.Model {
	usd := m.Currencies[1]
	out := m.Clone()
	out.Currency, out.Rate, out.Currencies = "USD", usd.Rate, []market.Currency{{Code: "EUR", Spot: 1 / usd.Spot, Rate: m.Rate, Vol: usd.Vol}}
	for i, a := range m.Assets {
		out.Assets[i].Currency = map[string]string{"": "EUR"}[a.Currency]
	}
	const row = 4
	out.Correlation.Symbols[row], out.Correlation.LongRun = "EUR", nil
	for i := range out.Correlation.Matrix {
		out.Correlation.Matrix[i][row] *= -1
		out.Correlation.Matrix[row][i] *= -1
	}
	return out
}

func TestAPriceDoesNotDependOnTheMarketsCurrency(t *testing.T) {
	random := rand.New(rand.NewPCG(17, 3))
	for i := range 24 {
		m := randomHybrid(random)
		m.RateModel, m.Correlation.LongRun, m.Assets = nil, nil, append(m.Assets[:2:2], m.Assets[3:]...)
		if i%4 == 3 {
			m.Assets[1].Smile = &market.Smile{Rho: -0.6, Eta: 1, Gamma: 0.45}
		}
		c := randomHybridContract(random, m, []price.Product{price.Basket, price.Asian, price.Rebalanced}[i%3])
		other := c
		other.Currency = map[string]string{"": "EUR"}[c.Currency]
		method := price.Method{Tolerance: 1e-3}
		requireSamePrice(t, fmt.Sprintf("case %d", i), priced(t, c, m, method), priced(t, other, inDollars(m), method))
	}
}

// A put on cash struck at K pays as much as K·D − cash when that is positive, which is Black's formula on the rate's integral.
func TestAnOptionOnCashFollowsTheRatesIntegral(t *testing.T) {
	const vol, years, rate = 0.01, 20.0, -0.004
	m := market.Model{Rate: market.FlatRate(rate), RateModel: &market.RateModel{Vol: vol}, Assets: []market.Asset{{Symbol: "CASH", Spot: 1, Duration: new(0.0)}}}
	forward := math.Exp(rate * years)
	want := math.Erf(math.Sqrt(vol*vol*years*years*years/3) / 2 / math.Sqrt2)
	basket := price.Contract{Product: price.Basket, Option: market.Put, Strike: forward, Maturity: years, Holdings: []price.Holding{{Symbol: "CASH", Units: 1}}}
	fund := basket
	fund.Product, fund.Holdings = price.Rebalanced, nil
	fund.Fund = &price.Fund{Value: 1, Weights: []price.Weight{{Symbol: "CASH", Target: 1}}, Rebalances: evenTimes(years, 80)[:79]}
	for _, c := range []price.Contract{basket, fund} {
		for _, method := range []price.Method{{}, {Engine: price.EngineGeneral}} {
			reference{string(c.Product), c, m, want, 1e-8}.agree(t, method)
		}
	}
}

func TestALongPutIsDrawnUnderTheMeasureOfItsPayment(t *testing.T) {
	r := referenceNamed(t, "hybrid", "rates/fund-25y")
	r.model.RateModel, r.contract.Maturity, r.contract.Fund.Rebalances = &market.RateModel{Vol: 0.01}, 60, evenTimes(60, 30)[:29]
	exact := priced(t, r.contract, r.model, price.Method{})
	for _, m := range []market.Model{r.model, faintSmiles(r.model)} {
		got := priced(t, r.contract, m, price.Method{Engine: price.EngineGeneral, Paths: 1 << 12, Tolerance: 1e-3})
		if requireSamePrice(t, "the put", got, exact); got.Price.StdErr() > 0.005*got.Price.Value {
			t.Errorf("its error is %g of %g", got.Price.StdErr(), got.Price.Value)
		}
	}
}

func TestPenceCountAsHundredthsOfAPound(t *testing.T) {
	m := randomHybrid(rand.New(rand.NewPCG(17, 4)))
	pence := m.Clone()
	pence.Assets[2].Currency, pence.Assets[2].Spot = "GBp", 100*m.Assets[2].Spot
	c := price.Contract{Product: price.Basket, Option: market.Call, Strike: 100, Maturity: 2, Holdings: []price.Holding{{Symbol: "C", Units: 1}}}
	for _, terms := range [][2]string{{"GBP", ""}, {"", "convert"}, {"USD", "convert"}} {
		c.Currency, c.FX = terms[0], price.FX(terms[1])
		requireSamePrice(t, fmt.Sprint(terms), priced(t, c, pence, price.Method{}), priced(t, c, m, price.Method{}))
	}
}

func TestAHybridContractThatLacksAnInputIsRefusedByName(t *testing.T) {
	for want, spoil := range map[string]func(*price.Contract, *market.Model){
		"fx: is missing: B is quoted in USD": func(c *price.Contract, _ *market.Model) { c.FX = "" },
		"fx: \"spot\"":                       func(c *price.Contract, _ *market.Model) { c.FX = "spot" },
		"pays in CHF":                        func(c *price.Contract, _ *market.Model) { c.Currency = "CHF" },
		"USD":                                func(_ *price.Contract, m *market.Model) { m.Currencies = m.Currencies[:1] },
		"no row for \"USD\"":                 func(_ *price.Contract, m *market.Model) { m.Correlation.Symbols[4] = "CAD" },
		"no row for \"rate\"":                func(_ *price.Contract, m *market.Model) { m.Correlation.Symbols[5] = "CAD" },
	} {
		m := randomHybrid(rand.New(rand.NewPCG(17, 5)))
		m.RateModel = &market.RateModel{Vol: 0.01}
		c := price.Contract{Product: price.Basket, Option: market.Put, Strike: 90, Maturity: 1, FX: price.Convert, Holdings: []price.Holding{{Symbol: "B", Units: 1}}}
		spoil(&c, &m)
		if _, err := (price.Pricer{}).Price(t.Context(), c, m, price.Method{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// inEuros returns a case with every other asset converted from dollars, under random rates.
func inEuros(r reference) reference {
	r.contract.FX, r.model = price.Convert, r.model.Clone()
	m := &r.model
	m.Currency, m.RateModel = "EUR", &market.RateModel{MeanReversion: 0.03, Vol: 0.008}
	m.Currencies = []market.Currency{{Code: "USD", Spot: 1, Rate: market.FlatRate(0.04), Vol: market.FlatVol(0.09)}}
	n := len(m.Assets)
	for i := range n {
		m.Assets[i].Currency = []string{"USD", ""}[i%2]
		m.Correlation.Matrix[i] = append(m.Correlation.Matrix[i], -0.1, 0.1)
	}
	m.Correlation.Symbols = append(m.Correlation.Symbols, "USD", market.ShortRate)
	m.Correlation.Matrix = append(m.Correlation.Matrix,
		append(slices.Repeat([]float64{-0.1}, n), 1, 0), append(slices.Repeat([]float64{0.1}, n), 0, 1))
	return r
}

// BenchmarkHybrid times the speed cases on one core, as they are and in euros.
func BenchmarkHybrid(b *testing.B) {
	for _, r := range append(references(b, "speed"), referenceNamed(b, "notes", "notes/phoenix")) {
		name := strings.TrimSuffix(r.name, "/t")
		b.Run(name+"/plain", func(b *testing.B) { benchmark(b, price.Pricer{Workers: 1}, r, price.Method{}) })
		b.Run(name+"/hybrid", func(b *testing.B) { benchmark(b, price.Pricer{Workers: 1}, inEuros(r), price.Method{}) })
	}
}

// BenchmarkHybridGrid prices basket-5 at five strikes and five maturities, since one case's time jumps with its quadrature's rule.
func BenchmarkHybridGrid(b *testing.B) {
	plain := referenceNamed(b, "speed", "basket-5/t")
	for name, r := range map[string]reference{"plain": plain, "hybrid": inEuros(plain)} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				for _, r.contract.Maturity = range []float64{0.25, 0.5, 1, 2, 5} {
					for _, share := range []float64{0.8, 0.9, 1, 1.1, 1.2} {
						r.contract.Strike = share * plain.contract.Strike
						testkit.Must(price.Pricer{Workers: 1}.Price(b.Context(), r.contract, r.model, price.Method{}))(b)
					}
				}
			}
		})
	}
}
