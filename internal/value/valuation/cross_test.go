package valuation_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/greeks"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/price"
)

var crossAndDividends = &greeks.Options{CrossGammas: true, DividendRisk: true}

// Margrabe (1978). A yield moves a forward as the spot does, so a European option's dividend risk is −T × S × delta.
func TestCrossGammaAndDividendRiskOfAnExchangeOption(t *testing.T) {
	const a, b, years = 100.0, 90.0, 2.0
	deviation := math.Sqrt((0.3*0.3 + 0.2*0.2 - 2*0.4*0.3*0.2) * years)
	d1 := (math.Log(a/b)-0.02*years)/deviation + deviation/2
	n, kept := distuv.UnitNormal, math.Exp(-0.02*years)
	for engine, share := range map[price.Engine]float64{"": 1e-3, price.EngineGeneral: 0.03} {
		g := value(t, `{market: {rate: 0.03, correlation: 0.4,
		  assets: [{symbol: A, spot: 100, vol: 0.3, dividend: 0.02}, {symbol: B, spot: 90, vol: 0.2}]},
		 trades: [{id: t, product: basket, option: call, strike: 0, maturity: 2, units: {A: 1, B: -1}}]}`,
			price.Method{Engine: engine, Paths: 1 << 16}, crossAndDividends).Greeks
		if len(g.CrossGammas) != 1 || g.CrossGammas[0].Name() != "A and B" {
			t.Fatalf("the cross-gammas are %v", g.CrossGammas)
		}
		nearShare(t, "cross-gamma", g.CrossGammas[0].Gamma, -kept*n.Prob(d1)/(b*deviation), share)
		nearShare(t, "dividend risk of A", g.DividendRisk["A"], -years*a*kept*n.CDF(d1), share)
		nearShare(t, "dividend risk of B", g.DividendRisk["B"], years*b*n.CDF(d1-deviation), share)
	}
}

// The trade pays in dollars on a share in pence, so in euros it is a function of the share and of two exchange rates.
func TestTheBooksCrossGammasCountTheConversion(t *testing.T) {
	r := testkit.Must(book.ParseRequest("request", []byte(`{market: {currency: EUR, rate: 0.02,
	  currencies: [{code: USD, spot: 0.9, rate: 0.04, vol: 0.1}, {code: GBP, spot: 1.2, rate: 0.03, vol: 0.08}],
	  assets: [{symbol: Z, spot: 700, vol: 0.25, currency: GBp}]},
	 trades: [{id: t, product: basket, option: call, strike: 9, maturity: 1, units: {Z: 1}, currency: USD, fx: convert, quantity: 1e4}]}`)))(t)
	task := valuation.Task{Trades: r.Trades, Market: resolve.MarketOf(r), Greeks: crossAndDividends}
	o := testkit.Must(valuation.Local{}.Trades(t.Context(), task))(t)[0]
	tally := valuation.NewTally(r.Trades, "EUR")
	tally.Add(o.Record(r.Trades[0]), o.Result.Price, o.Greeks)
	spots := map[string]*float64{"Z": new(7.0), "USD": new(0.9), "GBP": new(1.2)}
	inEuros := func() float64 {
		forward := *spots["Z"] * *spots["GBP"] / *spots["USD"] * math.Exp(0.04)
		return 1e4 * *spots["USD"] * blackCall(forward, 9, 0.25*0.25+0.1*0.1+0.08*0.08, math.Exp(-0.04))
	}
	var all []record.CrossGamma
	if g := tally.Total().Greeks; g != nil {
		all = g.CrossGammas
	}
	if len(all) != 3 {
		t.Fatalf("the cross-gammas are %v; %s", all, o.Error)
	}
	for _, c := range all {
		want := slopeBy(spots[c.Symbols[0]], func() float64 { return slopeBy(spots[c.Symbols[1]], inEuros) })
		if c.Symbols[0] == "Z" {
			want /= 100
		}
		nearShare(t, c.Name(), c.Gamma, want, 1e-3)
	}
}

func TestTooManyCrossGammasAreRefused(t *testing.T) {
	var assets, units []string
	for i := range 101 {
		assets, units = append(assets, fmt.Sprintf("{symbol: S%d, spot: 1, vol: 0.2}", i)), append(units, fmt.Sprintf("S%d: 1", i))
	}
	r := testkit.Must(book.ParseRequest("request", fmt.Appendf(nil, `{market: {rate: 0, correlation: 0.5, assets: [%s]},
	 trades: [{id: t, product: basket, option: call, strike: 100, maturity: 1, units: {%s}}]}`,
		strings.Join(assets, ", "), strings.Join(units, ", "))))(t)
	task := valuation.Task{Trades: r.Trades, Market: resolve.MarketOf(r), Method: price.Method{Paths: 256}, Greeks: crossAndDividends}
	if got := testkit.Must(valuation.Local{}.Trades(t.Context(), task))(t)[0].Error; !strings.Contains(got, "cross-gammas cannot") {
		t.Errorf("5,050 pairs gave the error %q", got)
	}
}
