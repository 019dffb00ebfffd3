package greeks

import (
	"errors"
	"math"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

func TestEveryRiskFactorSaysWhichGreeksItHas(t *testing.T) {
	for _, f := range riskfactor.Table {
		if differentiate[f.Kind] == nil {
			t.Errorf("the %s has no entry in differentiate", f.Kind)
		}
	}
}

func TestTheGreeksOfAKnownFunction(t *testing.T) {
	base := resolve.NewMarket(market.Model{
		Date: 20_000, Rate: market.FlatRate(0.03),
		Assets:      []market.Asset{{Symbol: "A", Spot: 10, Vol: market.FlatVol(0.2)}, {Symbol: "B", Spot: 20, Vol: market.FlatVol(0.3)}},
		Correlation: market.Correlation{Symbols: []string{"A", "B"}, Matrix: [][]float64{{1, 0.5}, {0.5, 1}}},
	})
	value := func(m market.Model) price.Estimate {
		a, b := m.Assets[0], m.Assets[1]
		days := float64(m.Date - base.Model.Date)
		return price.Estimate{Value: a.Spot*a.Spot + 2*b.Spot + 3*a.Vol.Vol(1) + 4*m.Rate.Rate(1) + 5*m.Correlation.Matrix[0][1] + 6*days}
	}
	symbols := []string{"A", "B"}
	d := NewDesign(base, Subject{Groups: [][]string{symbols}, Horizon: 1, Maturity: 1}, Options{})
	markets := d.Markets()
	p := Position{Symbols: symbols, Quantity: 1, Price: value(base.Model), Under: func(i int) (price.Estimate, error) { return value(markets[i].Model), nil }}
	g, _ := Record(testkit.Must(d.Of(nil, p))(t))
	for i, c := range [][2]float64{{g.Delta["A"], 20}, {g.Gamma["A"], 2}, {g.Delta["B"], 2}, {g.Vega["A"], 3}, {g.Vega["B"], 0}, {g.Rho, 4}, {g.Correlation, 5}, {g.Theta, 6}} {
		if math.Abs(c[0]-c[1]) > 1e-6 {
			t.Errorf("Greek %d is %v, want %v", i, c[0], c[1])
		}
	}
	p.Quantity = 1e140
	if _, err := d.Of(nil, p); !errors.Is(err, ErrOverflow) {
		t.Errorf("a huge position gave %v", err)
	}
	p.Ended, p.Under = true, nil
	if g, _ := Record(testkit.Must(d.Of(nil, p))(t)); len(g.Delta) != 2 || g.Delta["A"] != 0 || g.Theta != 0 {
		t.Errorf("an ended position has %+v", g)
	}
}
