package exotic

import "testing"

// These correlations would give the first holding a loading above 1.
func TestEveryHoldingKeepsSomeVarianceOfItsOwn(t *testing.T) {
	f, ok := nearestOneFactor([]float64{1, 0.8, 0.8, 0.8, 1, 0.4, 0.8, 0.4, 1}, []float64{1, 1, 1})
	if !ok || !(f.own[0] > 0) {
		t.Errorf("got %+v", f)
	}
}
