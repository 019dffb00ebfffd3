package price_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// The right to swap the third of five shares for the best of them, after a year.
// It is the exchange option of Lüssem and Schumacher (2002), section 16.3.
func ExamplePricer_PricePayoff() {
	symbols := []string{"A", "B", "C", "D", "E"}
	model := market.Model{Rate: market.RateCurve{{Maturity: 1, Rate: 0.03}}, Correlation: market.Correlation{Symbols: symbols}}
	for i, symbol := range symbols {
		vol := market.VolCurve{{Maturity: 1, Vol: 0.2 + 0.05*float64(i)}}
		row := slices.Repeat([]float64{0.4}, len(symbols))
		row[i] = 1
		model.Assets = append(model.Assets, market.Asset{Symbol: symbol, Spot: 55, Vol: vol})
		model.Correlation.Matrix = append(model.Correlation.Matrix, row)
	}
	exchange := price.Payoff{
		Symbols:  symbols,
		Maturity: 1,
		Final:    func(prices []float64) float64 { return slices.Max(prices) - prices[2] },
	}
	r, err := price.Pricer{}.PricePayoff(context.Background(), exchange, model, price.Method{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f\n", r.Price.Value)
	// Output: 16.8
}

func TestOwnPayoffAgainstFormulas(t *testing.T) {
	m := sharesAt100(0.4, 0.3, 0.2, 0.25)
	cdf := func(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }
	formula := func(e exotic) float64 { return e.in(t, m, price.Method{Tolerance: 1e-6}).Price.Value }
	for name, c := range map[string]struct {
		payoff price.Payoff
		want   float64
	}{
		"Margrabe's exchange": {
			price.Payoff{Symbols: []string{"S1", "S0"}, Maturity: 1, Final: func(s []float64) float64 { return max(s[0]-s[1], 0) }},
			100 * math.Exp(-0.01) * (2*cdf(math.Sqrt(0.09+0.04-2*0.4*0.06)/2) - 1),
		},
		"a debt, far away": {
			price.Payoff{Symbols: []string{"S0"}, Maturity: 1, Final: func(s []float64) float64 { return min(500-s[0], 0) }},
			-formula(oneYear(price.BestOf, call, 500, 1)),
		},
		"a bond that seldom defaults": {
			price.Payoff{Symbols: []string{"S0"}, Maturity: 1, Final: func(s []float64) float64 { return min(s[0], 25) }},
			25*math.Exp(-0.05) - formula(oneYear(price.BestOf, put, 25, 1)),
		},
		"any of three, far away": {payoffOf(oneYear(price.WorstOf, put, 25, 1, 1, 1).Contract), formula(oneYear(price.WorstOf, put, 25, 1, 1, 1))},
		"a lookback, far away":   {payoffOf(oneYear(price.Lookback, call, 400, 1).Contract), formula(oneYear(price.Lookback, call, 400, 1))},
		"a knock-in": {
			payoffOf(oneYear(price.Barrier, call, 110, 1).knock(price.DownAndIn, 65).Contract), formula(oneYear(price.Barrier, call, 110, 1).knock(price.DownAndIn, 65)),
		},
	} {
		r, err := price.Pricer{}.PricePayoff(t.Context(), c.payoff, m, price.Method{Paths: 1 << 16})
		if err != nil {
			t.Fatal(name, err)
		}
		t.Logf("%s: %g ± %g by %s", name, r.Price.Value, r.Price.StdErr(), r.Method)
		if wantAlike(t, name, r.Price, price.Estimate{Value: c.want}); r.Price.StdErr() > 0.03*math.Abs(c.want) {
			t.Errorf("%s: the error of %g is %g", name, c.want, r.Price.StdErr())
		}
		if again, err := (price.Pricer{Workers: 1}).RepricePayoff(t.Context(), c.payoff, m, r.Plan); err != nil || again.Price != r.Price {
			t.Errorf("%s: the plan does not repeat the price: %v", name, err)
		}
	}
}

func TestOwnPayoffThatNeverPaysKeepsAnError(t *testing.T) {
	never := price.Payoff{Symbols: []string{"S0"}, Maturity: 1, Final: func([]float64) float64 { return 0 }}
	r, err := price.Pricer{}.PricePayoff(t.Context(), never, sharesAt100(0, 0.3), price.Method{MaxPaths: 1 << 12})
	if err != nil || r.Price.StdErr() == 0 || len(r.Findings) == 0 {
		t.Errorf("got %+v, %v", r, err)
	}
}

func TestOwnPayoffRefusals(t *testing.T) {
	one, final, path := []string{"S0"}, func(s []float64) float64 { return math.Log(s[0] - 100) }, func([][]float64) float64 { return 1 }
	for want, c := range map[string]struct {
		payoff price.Payoff
		method price.Method
	}{
		"Symbols is empty": {payoff: price.Payoff{Maturity: 1, Final: final}},
		"set either Final": {payoff: price.Payoff{Symbols: one, Maturity: 1, Path: path}},
		"Times must rise":  {payoff: price.Payoff{Symbols: one, Maturity: 1, Path: path, Times: []float64{0.5, 2}}},
		`no asset "X"`:     {payoff: price.Payoff{Symbols: []string{"X"}, Maturity: 1, Final: final}},
		"maturity":         {payoff: price.Payoff{Symbols: one, Maturity: math.NaN(), Final: final}},
		"returned NaN":     {payoff: price.Payoff{Symbols: one, Maturity: 1, Final: final}},
		"of your own":      {price.Payoff{Symbols: one, Maturity: 1, Final: final}, price.Method{Reduce: price.ReduceCurran}},
	} {
		if _, err := (price.Pricer{}).PricePayoff(t.Context(), c.payoff, sharesAt100(0, 0.3), c.method); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
