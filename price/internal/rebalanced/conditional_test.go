package rebalanced

import (
	"testing"

	"github.com/pannier-go/pannier/internal/quant/growth"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/market"
)

// With two assets and one period there is one draw, which settles the quadratic part too.
func TestTheQuadraticPartIsAControlOnlyWhereItCanSurprise(t *testing.T) {
	for vol := 0.11; vol < 0.5; vol += 0.02 {
		m := market.Model{
			Assets:      []market.Asset{{Spot: 1, Vol: market.FlatVol(vol)}, {Spot: 1, Vol: market.FlatVol(0.3)}},
			Correlation: market.Correlation{Symbols: []string{"A", "B"}, Matrix: [][]float64{{1, 0.2}, {0.2, 1}}},
		}
		for controls, rebalances := range [][]float64{nil, {0.5}} {
			p := growth.New(hybrid.View{Model: m}, growth.Fund{Targets: []float64{0.7, 0.3}, Rebalances: rebalances})
			if e, _ := Conditional(Option{Process: p, Sign: -1, Value: 100, Strike: 100, Maturity: 1}, nil); e.Controls != controls {
				t.Errorf("at a vol of %v with rebalancings at %v it has %d controls", vol, rebalances, e.Controls)
			}
		}
	}
}
