//go:build unix

package main

import (
	"testing"

	"github.com/pannier-go/pannier/internal/testkit"
)

func TestThePeerGetsTheLeastSizeThatTheNextConfirms(t *testing.T) {
	for _, c := range []struct {
		misses  []float64 // in basis points, at sizes 2, 4, 8...; a size takes as many seconds
		size    int
		reached bool
	}{
		{[]float64{9, 0.5, -3, -0.9, 0.2}, 16, true},
		{[]float64{9, 9, 9, 9, 0.5, 0.5}, 32, true},
		{[]float64{9, 9, 9, 9, 9}, 32, false},
	} {
		asked := 0
		got, reached, err := leastSize(func(next *trial) error {
			*next = trial{2 << asked, 1 + c.misses[asked]*basisPoint, float64(int(2) << asked)}
			asked++
			return nil
		}, 1, 60)
		testkit.NoError(t, err)
		if got.size != c.size || reached != c.reached {
			t.Errorf("%v: got %d and %t, want %d and %t", c.misses, got.size, reached, c.size, c.reached)
		}
	}
}
