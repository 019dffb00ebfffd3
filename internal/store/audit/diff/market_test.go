package diff

import (
	"math"
	"testing"

	"github.com/pannier-go/pannier/market"
)

// The vols are those of SSVI's formula (Gatheral and Jacquier 2014, equations 4.1 and 4.5).
func TestANewSmileMovesTheSkewFrom90To110(t *testing.T) {
	const atm, rho, eta, gamma = 0.2, -0.6, 1, 0.4
	vol := func(years, moneyness float64) float64 {
		theta := atm * atm * years
		x := math.Log(moneyness) * eta / (math.Pow(theta, gamma) * math.Pow(1+theta, 1-gamma))
		return atm * math.Sqrt((1+rho*x+math.Sqrt((x+rho)*(x+rho)+1-rho*rho))/2)
	}
	flat := market.Asset{Symbol: "AAA", Spot: 100, Vol: market.FlatVol(atm)}
	skewed := flat
	skewed.Smile = &market.Smile{Rho: rho, Eta: eta, Gamma: gamma}
	moves, _ := compareModels(market.Model{Assets: []market.Asset{flat}}, market.Model{Assets: []market.Asset{skewed}}, 0)
	if len(moves.Items) != len(tenors) {
		t.Fatalf("the moves are %+v", moves.Items)
	}
	for _, m := range moves.Items {
		if want := vol(m.Maturity, 0.9) - vol(m.Maturity, 1.1); m.From != 0 || math.Abs(m.To-want) > 1e-12 {
			t.Errorf("got %+v, want a move from 0 to %v", m, want)
		}
	}
}
