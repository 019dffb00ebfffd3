package price_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/hullwhite"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// onRandomRates returns a synthetic euro market with one share, whose vol is 25%, and its correlation with the rate.
func onRandomRates(rate, dividend, rho float64, smile *market.Smile) market.Model {
	m := oneShare(rate, dividend, 0.25, smile)
	m.Currency, m.RateModel = "EUR", &market.RateModel{MeanReversion: 0.05, Vol: 0.01}
	m.Currencies = []market.Currency{{Code: "USD", Spot: 1, Rate: market.FlatRate(0.05), Vol: market.FlatVol(0.12)}}
	m.Correlation = market.Correlation{
		Symbols: []string{"A", "USD", market.ShortRate}, Matrix: [][]float64{{1, 0.4, rho}, {0.4, 1, -0.2}, {rho, -0.2, 1}},
	}
	return m
}

// dollarShare is such a market with the share quoted in dollars.
func dollarShare(smile *market.Smile) market.Model {
	m := onRandomRates(0.04, 0, 0.3, smile)
	m.Assets[0].Currency = "USD"
	return m
}

func withFX(c price.Contract, fx price.FX) price.Contract {
	c.FX = fx
	return c
}

func withCertainRates(m market.Model) market.Model {
	m.RateModel = nil
	return m
}

func bermudanPut(years float64, days int) price.Contract {
	c := americanOn(market.Put, 100, years)
	c.Exercise, c.Fixings = product.Bermudan, evenTimes(years, days)
	return c
}

type knownOnFrame struct {
	name     string
	contract price.Contract
	model    market.Model
	// want is from testdata/exercise.py, and is good to within.
	want, within float64
}

func knownOnFrames() []knownOnFrame {
	noReversion := onRandomRates(0, 0, -0.5, nil)
	noReversion.RateModel.MeanReversion = 0
	put := func(years float64) price.Contract { return americanOn(market.Put, 100, years) }
	knockOut := continuousBarrier(market.Call, 100, 5, price.Knock{Type: price.DownAndOut, Level: 80, Rebate: 5})
	return []knownOnFrame{
		{"put", put(1), onRandomRates(0.04, 0, 0.3, nil), 8.33370, 1e-4},
		{"put at a rate of 0", americanOn(market.Put, 110, 2), noReversion, 20.26285, 3e-4},
		{"call", americanOn(market.Call, 90, 3), onRandomRates(0.02, 0.04, -0.3, nil), 18.33310, 2e-4},
		{"long put", put(15), onRandomRates(0.03, 0.01, 0.3, nil), 25.29660, 4e-4},
		{"bermudan", bermudanPut(5, 5), onRandomRates(0.03, 0, 0.3, nil), 16.08056, 2e-4},
		{"knock-out", knockOut, onRandomRates(0.03, 0, 0.3, nil), 24.28053, 3e-4},
		{"quanto", withFX(put(3), price.Quanto), dollarShare(nil), 12.70533, 1e-4},
		{"converted", withFX(put(3), price.Convert), dollarShare(nil), 16.81953, 1e-4},
		{"quanto on a smile", withFX(put(1), price.Quanto), withCertainRates(dollarShare(steepSmile)), 8.94448, 2e-4},
	}
}

// roughly simulates on few paths.
var roughly = price.Method{Engine: price.EngineGeneral, Paths: 1 << 13}

func TestOneShareOnAFrameAgainstAnotherGrid(t *testing.T) {
	for _, k := range knownOnFrames() {
		got := priced(t, k.contract, k.model, price.Method{})
		t.Logf("%s: %.5f ± %.5f by %s, want %.5f", k.name, got.Price.Value, got.Price.StdErr(), got.Method, k.want)
		wantNear(t, k.name, got, k.want, k.within)
		if got.Paths > 0 || got.Price.StdErr() > 1e-4*k.want*2 && !notes(got, "grid-lines") {
			t.Errorf("%s: ± %.2g by %s, with %v", k.name, got.Price.StdErr(), got.Method, got.Findings)
		}
		simulated := priced(t, k.contract, k.model, roughly)
		wantNear(t, k.name, simulated, k.want, simulated.Price.StdErr())
		if simulated.Price.StdErr() > 0.02*k.want {
			t.Errorf("%s: ± %.2g by %s", k.name, simulated.Price.StdErr(), simulated.Method)
		}
	}
}

func TestTheGridAgreesWithStepsOnASmileWithRandomRates(t *testing.T) {
	european := americanOn(market.Put, 90, 3)
	european.Exercise = ""
	knockIn := continuousBarrier(market.Put, 100, 1, price.Knock{Type: price.DownAndIn, Level: 75, Rebate: 3})
	for _, fx := range []price.FX{price.Hedged, price.Quanto, price.Convert} {
		for _, c := range []price.Contract{european, bermudanPut(3, 3), knockIn} {
			c, m := withFX(c, fx), dollarShare(steepSmile)
			onGrid := priced(t, c, m, price.Method{Tolerance: 1e-3})
			if onGrid.Paths > 0 {
				t.Errorf("%s left the grid: %s", fx, onGrid.Method)
			}
			requireSamePrice(t, string(fx), onGrid, priced(t, c, m, price.Method{Engine: price.EngineGeneral, Paths: 1 << 15}))
		}
	}
}

// The markets have curves and fading correlations. The contracts pay in either currency, and some are on a short holding.
func TestTheGridAgreesWithSimulationOnRandomFrames(t *testing.T) {
	random := rand.New(rand.NewPCG(6, 1))
	for i := range 36 {
		m := randomHybrid(random)
		c := randomHybridContract(random, m, price.Basket)
		units := []float64{1, 1, -1}[random.IntN(3)]
		c.Holdings, c.Strike = []price.Holding{{Symbol: m.Assets[random.IntN(2)].Symbol, Units: units}}, 100*units
		if i%3 == 0 || i%4 == 0 {
			m.Assets[0].Smile, m.Assets[1].Smile = steepSmile, steepSmile
		}
		switch i % 3 {
		case 1:
			c.Exercise, c.Fixings = product.Bermudan, evenTimes(c.Maturity, 4)
		case 2:
			kind := []price.KnockType{price.DownAndIn, price.DownAndOut}[random.IntN(2)]
			c.Product, c.Knock = price.Barrier, &price.Knock{Type: kind, Level: c.Strike - 35, Rebate: 4, Watched: product.WatchedContinuously}
		}
		simulated := priced(t, c, m, price.Method{Engine: price.EngineGeneral, Paths: 1 << 15})
		requireSamePrice(t, fmt.Sprintf("case %d", i), priced(t, c, m, price.Method{Tolerance: 1e-3}), simulated)
	}
}

func TestBarriersThatAreDecidedOnAFrame(t *testing.T) {
	m, european := onRandomRates(0.03, 0, 0.3, steepSmile), americanOn(market.Put, 100, 2)
	european.Exercise = ""
	vanilla := priced(t, european, m, price.Method{}).Price.Value
	for _, k := range []struct {
		knock price.Knock
		want  float64
	}{
		{price.Knock{Type: price.DownAndIn, Level: 100, Rebate: 3}, vanilla},
		{price.Knock{Type: price.DownAndOut, Level: 100, Rebate: 3}, 3},
		{price.Knock{Type: price.UpAndOut, Level: 1e6, Rebate: 3}, vanilla},
		{price.Knock{Type: price.UpAndIn, Level: 1e6, Rebate: 3}, 3 * m.Rate.Discount(2)},
	} {
		wantNear(t, string(k.knock.Type), priced(t, continuousBarrier(market.Put, 100, 2, k.knock), m, price.Method{}), k.want, 1e-4*k.want)
	}
}

// Under a rate that stays above 0, a call on holdings that pay nothing is never exercised early.
func TestACallWithNoDividendIsEuropeanOnAFrame(t *testing.T) {
	for _, smile := range []*market.Smile{nil, steepSmile} {
		m, c := dollarShare(smile), withFX(americanOn(market.Call, 100, 1), price.Convert)
		m.Rate = market.FlatRate(0.08)
		european := c
		european.Exercise = ""
		want := priced(t, european, m, price.Method{Tolerance: 1e-3})
		requireSamePrice(t, "on the grid", priced(t, c, m, price.Method{Tolerance: 1e-3}), want)
		requireSamePrice(t, "by regression", priced(t, c, m, roughly), want)
	}
}

func TestAnOptionDeepInTheMoneyIsExercisedTodayUnderRandomRates(t *testing.T) {
	for _, smile := range []*market.Smile{nil, steepSmile} {
		r := priced(t, americanOn(market.Put, 200, 1), onRandomRates(0.06, 0, 0.3, smile), price.Method{})
		if math.Abs(r.Price.Value-100) > 1e-9 || !notes(r, "exercise-now") {
			t.Errorf("%.9f by %s, with %v", r.Price.Value, r.Method, r.Findings)
		}
	}
}

// Calibration lowers a share's own vol until its European options keep their prices. Only the worth of early exercise then changes.
func TestAmericanOptionsKeepTheirPricesWhenTheRateIsRandom(t *testing.T) {
	const vol = 0.25
	for _, k := range []struct{ years, rho, allowed float64 }{
		{0.25, 0, 2e-4}, {0.25, 0.3, 2e-3}, {0.25, -0.3, 2e-3},
		{1, 0, 5e-4}, {1, 0.3, 6e-3}, {1, -0.3, 6e-3},
		{2, 0, 3e-3}, {2, 0.3, 0.015}, {2, -0.3, 0.015},
	} {
		m := onRandomRates(0.04, 0.01, k.rho, nil)
		a, rateVol := m.RateModel.MeanReversion, m.RateModel.Vol
		random := m.Clone()
		random.Assets[0].Vol = nil
		before, variance := 0.0, 0.0
		for _, years := range evenTimes(k.years, 8) {
			// Each piece's vol makes the variance of the forward to its end that of the quotes.
			cross := k.rho * rateVol * hullwhite.IntegralB(a, years-before)
			left := vol*vol*years - rateVol*rateVol*hullwhite.IntegralBSquared(a, years) - variance
			from := 0.0
			for _, p := range random.Assets[0].Vol {
				own := math.Sqrt((random.Assets[0].Vol.Variance(p.Maturity) - random.Assets[0].Vol.Variance(from)) / (p.Maturity - from))
				left -= 2 * k.rho * rateVol * own * (hullwhite.IntegralB(a, years-from) - hullwhite.IntegralB(a, years-p.Maturity))
				from = p.Maturity
			}
			own := (math.Sqrt(cross*cross+left*(years-before)) - cross) / (years - before)
			before, variance = years, variance+own*own*(years-before)
			random.Assets[0].Vol = append(random.Assets[0].Vol, market.VolPoint{Maturity: years, Vol: math.Sqrt(variance / years)})
		}
		most := 0.0
		for _, strike := range []float64{80, 90, 100, 110, 120} {
			for _, right := range []market.Right{market.Put, market.Call} {
				c := americanOn(right, strike, k.years)
				quoted := priced(t, c, withCertainRates(m), price.Method{}).Price.Value
				most = max(most, math.Abs(priced(t, c, random, price.Method{}).Price.Value/quoted-1))
			}
		}
		t.Logf("over %g years at a correlation of %g, a price changes by at most %.3f%%", k.years, k.rho, 100*most)
		if !(most < k.allowed) {
			t.Error("that is too much")
		}
	}
}

// eachRandomFrame calls check with baskets and worst-ofs in every currency, on shares, bond funds and cash. Some are struck later.
func eachRandomFrame(cases int, check func(name string, c price.Contract, m market.Model)) {
	random := rand.New(rand.NewPCG(5, 8))
	for i := range cases {
		m := randomHybrid(random)
		c := randomHybridContract(random, m, []price.Product{price.Basket, price.WorstOf}[i%2])
		if i%3 == 0 {
			m.Assets[0].Smile, m.Assets[1].Smile = steepSmile, steepSmile
		}
		if i%5 == 4 {
			c.Start, c.Strike = 0.5, 1
		}
		check(fmt.Sprintf("case %d", i), c, m)
	}
}

func TestABermudanOptionWithOneDayIsEuropeanOnAFrame(t *testing.T) {
	eachRandomFrame(20, func(name string, c price.Contract, m market.Model) {
		want := priced(t, c, m, price.Method{Tolerance: 2e-3})
		c.Exercise, c.Fixings = product.Bermudan, []float64{c.Maturity}
		requireSamePrice(t, name, priced(t, c, m, roughly), want)
	})
}

// The bounds are close only if the functions know the legs' means and the strike's value at each short rate.
func TestTheBoundsOfExerciseAreCloseOnAFrame(t *testing.T) {
	eachRandomFrame(12, func(name string, c price.Contract, m market.Model) {
		european := priced(t, c, m, price.Method{Tolerance: 2e-3})
		c.Exercise, c.Fixings = product.Bermudan, evenTimes(c.Maturity, 4)[1:]
		r := priced(t, c, m, price.Method{Engine: price.EngineGeneral, Paths: 1 << 15})
		t.Logf("%s: %.5f ± %.2g, and European %.5f", name, r.Price.Value, r.Price.StdErr(), european.Price.Value)
		least := european.Price.Value - 4*(r.Price.StdErr()+european.Price.StdErr())
		if r.Price.StdErr() > 0.01*r.Price.Value+2e-4*c.Strike || r.Price.Value < least {
			t.Errorf("%s: %.5f ± %.2g, and European %.5f", name, r.Price.Value, r.Price.StdErr(), european.Price.Value)
		}
	})
}

func TestInAndOutMakeTheOptionOnAFrame(t *testing.T) {
	eachRandomFrame(15, func(name string, c price.Contract, m market.Model) {
		want := priced(t, c, m, price.Method{Tolerance: 2e-3})
		if c.Product == price.WorstOf {
			c.Performance = product.Worst
		}
		c.Product, c.Knock = price.Barrier, &price.Knock{Type: price.DownAndIn, Level: 0.85 * c.Strike, Watched: product.WatchedContinuously}
		both := priced(t, c, m, roughly)
		c.Knock.Type = price.DownAndOut
		out := priced(t, c, m, roughly)
		both.Price.Value, both.Price.Residual = both.Price.Value+out.Price.Value, math.Abs(both.Price.Residual)+out.Price.StdErr()
		requireSamePrice(t, name, both, want)
	})
}

// twinShares returns a market with a second dollar share that moves as the first does.
func twinShares(smile *market.Smile) market.Model {
	m := dollarShare(smile)
	m.Assets = append(m.Assets, m.Assets[0])
	m.Assets[1].Symbol = "B"
	m.Correlation = market.Correlation{
		Symbols: []string{"A", "B", "USD", market.ShortRate},
		Matrix:  [][]float64{{1, 1, 0.4, 0.3}, {1, 1, 0.4, 0.3}, {0.4, 0.4, 1, -0.2}, {0.3, 0.3, -0.2, 1}},
	}
	return m
}

func TestASumOfTwinsOnAFrameIsOneShare(t *testing.T) {
	knockOut := continuousBarrier(market.Call, 100, 2, price.Knock{Type: price.DownAndOut, Level: 80, Rebate: 5})
	for _, smile := range []*market.Smile{nil, steepSmile} {
		for _, c := range []price.Contract{withFX(knockOut, price.Convert), withFX(bermudanPut(4, 4), price.Quanto)} {
			m := twinShares(smile)
			want := priced(t, c, m, price.Method{Tolerance: 1e-3})
			c.Holdings = []price.Holding{{Symbol: "A", Units: 0.3}, {Symbol: "B", Units: 0.7}}
			requireSamePrice(t, string(c.Product), priced(t, c, m, price.Method{Paths: 1 << 15}), want)
		}
	}
}

// With certain rates, one lognormal leg is a plain asset on adjusted curves. A faint smile takes it onto its frame.
func TestAdjustedCurvesGiveTheGridTheLawOfTheFrame(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 9))
	for i := range 12 {
		m := withCertainRates(randomHybrid(random))
		c := bermudanPut(3, 6)
		if i%3 > 0 {
			c = continuousBarrier(market.Call, 100, 3, price.Knock{Type: price.DownAndOut, Level: 80, Rebate: 5})
		}
		c.Holdings[0].Symbol, c.FX, c.Currency = "B", []price.FX{price.Quanto, price.Convert}[i%2], []string{"", "GBP"}[i/2%2]
		onFrame := price.Method{}
		if i >= 6 {
			c.Start, c.Holdings[0].Units, onFrame = 0.25, 100, price.Method{Paths: 1 << 15}
		}
		if i%3 == 2 {
			c.Lags, onFrame = []float64{0.1}, price.Method{Paths: 1 << 15}
		}
		requireSamePrice(t, fmt.Sprintf("case %d", i), priced(t, c, m, onFrame), priced(t, c, faintSmiles(m), onFrame))
	}
}

func TestExerciseAndTouchesDoNotDependOnTheMarketsCurrency(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 6))
	for i := range 8 {
		m := randomHybrid(random)
		m.RateModel, m.Correlation.LongRun, m.Assets = nil, nil, m.Assets[:2]
		m.Assets[1].Smile = steepSmile
		c := bermudanPut(2, 4)
		if i%2 == 0 {
			c = continuousBarrier(market.Call, 100, 2, price.Knock{Type: price.DownAndOut, Level: 70, Rebate: 5})
		}
		c.Holdings[0].Symbol, c.FX = "B", []price.FX{price.Quanto, price.Convert}[i/2%2]
		if i >= 4 {
			c.Holdings = []price.Holding{{Symbol: "A", Units: 0.5}, {Symbol: "B", Units: 0.5}}
		}
		other, method := c, price.Method{Tolerance: 3e-3}
		other.Currency = "EUR"
		requireSamePrice(t, fmt.Sprintf("case %d", i), priced(t, c, m, method), priced(t, other, inDollars(m), method))
	}
}

func TestOutlooksAndChecksUnderRandomRates(t *testing.T) {
	knockOut := continuousBarrier(market.Call, 100, 5, price.Knock{Type: price.DownAndOut, Level: 80, Rebate: 20})
	for _, c := range []price.Contract{bermudanPut(10, 5), knockOut} {
		m := onRandomRates(0.03, 0, 0.6, nil)
		m.RateModel.Vol = 0.02
		r := priced(t, c, m, price.Method{Engine: price.EngineGeneral, Paths: 1 << 17})
		o, err := price.Pricer{}.Outlook(t.Context(), c, m, r)
		testkit.NoError(t, err)
		total := 0.0
		for _, p := range o.Payments {
			total += p.PresentValue.Value
		}
		wantNear(t, "the present values' sum", r, total, 0.015*total)

		onGrid := priced(t, c, m, price.Method{})
		second, err := price.Pricer{}.CheckPrice(t.Context(), c, m, onGrid, price.Method{}, price.Method{Tolerance: 3e-3})
		testkit.NoError(t, err)
		if second.Findings != nil || second.Paths == 0 {
			t.Errorf("the check by %s: %v", second.Method, second.Findings)
		}
	}
}

func TestAnOptionOnABondFundIsLeftToRegression(t *testing.T) {
	m := onRandomRates(0.03, 0, 0, nil)
	m.Assets = []market.Asset{{Symbol: "A", Spot: 100, Duration: new(7.0)}}
	m.Correlation = market.Correlation{Symbols: []string{market.ShortRate}, Matrix: [][]float64{{1}}}
	if r := priced(t, americanOn(market.Put, 100, 2), m, price.Method{Tolerance: 1e-2}); !strings.HasPrefix(r.Method, "regression") {
		t.Error(r.Method)
	}
}

func BenchmarkAmericanOnAFrame(b *testing.B) {
	put := americanOn(market.Put, 100, 1)
	for _, k := range []knownOnFrame{
		{name: "lognormal", contract: put, model: onRandomRates(0.04, 0, 0.3, nil)},
		{name: "smile", contract: put, model: onRandomRates(0.04, 0, 0.3, steepSmile)},
		{name: "quanto", contract: withFX(put, price.Quanto), model: dollarShare(steepSmile)},
		{name: "converted", contract: withFX(put, price.Convert), model: dollarShare(steepSmile)},
	} {
		b.Run(k.name, func(b *testing.B) {
			for b.Loop() {
				if _, err := (price.Pricer{}).Price(b.Context(), k.contract, k.model, price.Method{}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
