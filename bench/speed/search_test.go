//go:build unix

package main

import (
	"math"
	"testing"

	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/reference"
)

func TestThePeerGetsTheLeastSizeThatLaterOnesConfirm(t *testing.T) {
	for _, c := range []struct {
		misses        []float64 // at sizes 2, 4, 8...; a size takes as many seconds
		through, want int
	}{
		{[]float64{9, 0.5, -3, -0.9, 0.2}, 0, 16},
		{[]float64{9, 9, 9, 9, 0.5, 0.5}, 0, 32},
		{[]float64{9, 9, 9, 9, 9, 9}, 0, 0},
		{[]float64{9, 9, 9, 9, 9, 0.5}, 0, 0},
		{[]float64{0.5, 0.5, 3, 0.5, 0.5, 0.5}, 64, 16},
		{[]float64{9, 9, 0.5}, 8, 8},
		{[]float64{0.5, 0.5, 3}, 8, 0},
	} {
		asked := 0
		got, err := leastSize(func() (trial, error) {
			asked++
			return trial{setting{size: 1 << asked}, c.misses[asked-1], float64(int(1) << asked)}, nil
		}, func(miss float64) bool { return math.Abs(miss) <= 1 }, c.through, 60)
		testkit.NoError(t, err)
		if got.size != c.want {
			t.Errorf("%v through %d: got %d, want %d", c.misses, c.through, got.size, c.want)
		}
	}
}

func TestTheTrueErrorIsFromAPublishedIntervalIfThereIsOne(t *testing.T) {
	for _, c := range []struct {
		published   string
		price, want float64
	}{{"", 99, 0.01}, {"98.5", 102, 0.02}, {"98 to 102", 99, 0}, {"98 to 102", 97, 0.01}, {"98 to 102", 104, 0.02}} {
		if got := trueError(reference.Case{Price: 100, Published: c.published}, c.price); got != c.want {
			t.Errorf("%v beside %q: got %v, want %v", c.price, c.published, got, c.want)
		}
	}
}
