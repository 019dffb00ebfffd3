package exotic

import (
	"math"
	"testing"
)

// One lognormal row, of variance 0.01, must end above a level so many deviations away.
func TestShiftsAimOnlyAtWhatIsRareAndCanBeWeighted(t *testing.T) {
	rows := lognormals{signs: []float64{1}, logs: []float64{0}, variance: []float64{0.01}}
	times := func(_ int, w []float64) []float64 { return []float64{0.01 * w[0]} }
	for deviations, shifted := range map[float64]bool{1: false, 4: true, 40: false} {
		s := rows.shiftsFor([]event{{[]constraint{{0, 1, 1, math.Exp(0.1 * deviations)}}, -1}}, times)
		if (len(s.duals) > 0) != shifted || shifted && math.Abs(0.1*s.duals[0][0]-deviations) > 1e-9 {
			t.Errorf("%v deviations away: %v", deviations, s.duals)
		}
	}
}

func TestAWorthlessPartGetsNoPaths(t *testing.T) {
	if s := allot([][]float64{{1}, {2}, {3}}, []float64{0, -10, -30}); len(s.duals) != 2 {
		t.Errorf("it kept %v", s.duals)
	}
}
