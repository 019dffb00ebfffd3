package smile

import (
	"math"
	"testing"

	"github.com/pannier-go/pannier/market"
)

func TestQuickQuantilesHaveTheirScores(t *testing.T) {
	const from, step = -6.25, 0.125
	for _, s := range []market.Smile{{Rho: -0.7, Eta: 1.1, Gamma: 0.45}, {Rho: -0.95, Eta: 1.02, Gamma: 0.5}, {Rho: 0.8, Eta: 1, Gamma: 0.3}} {
		for _, variance := range []float64{1e-5, 0.04, 4} {
			m, logs := ssvi(s, variance), make([]float64, 101)
			QuickLogQuantiles(m, logs, from, step)
			for i, k := range logs {
				if got, want := m.quantileAt(k).score, from+step*float64(i); !(math.Abs(got-want) < 2e-3) {
					t.Errorf("%+v at a variance of %v: the quantile of %v has the score %v", s, variance, want, got)
				}
			}
			if leaps := m.leaps([]quantile{m.quantileAt(-variance / 2)}, -2*step, from); variance < 1 && leaps[len(leaps)-1].score > from {
				t.Errorf("%+v at a variance of %v: its leaps end at %v", s, variance, leaps[len(leaps)-1].score)
			}
		}
	}
}
