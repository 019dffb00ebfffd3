package localvol

import (
	"math"
	"testing"

	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

func TestTheInverseOfARowIsEachOnesState(t *testing.T) {
	m := market.Model{Assets: []market.Asset{{Symbol: "A", Spot: 1, Vol: market.FlatVol(0.25), Smile: &market.Smile{Rho: -0.7, Eta: 1.1, Gamma: 0.45}}}}
	walk := testkit.Must(New(t.Context(), m, []float64{0.25, 3}, Options{Level: 2}))(t).Walk(false)
	_, places := walk.Places()
	for _, place := range places {
		logs := table{from: -0.6, step: 0.9 / 64}.points(make([]float64, 64))
		states := append([]float64(nil), logs...)
		walk.Inverse(place, 0)(states, make([]float64, 2*len(logs)))
		for i, log := range logs {
			if want, _ := walk.State(log, place, 0); math.Abs(states[i]-want) > 3e-7 {
				t.Errorf("at step %d, ln M = %.3f has the state %.9f, want %.9f", place, log, states[i], want)
			}
		}
	}
}
