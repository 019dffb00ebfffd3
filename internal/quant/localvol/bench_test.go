package localvol

import (
	"testing"
)

func BenchmarkTablesOf32Steps(b *testing.B) {
	times := make([]float64, 32)
	for i := range times {
		times[i] = float64(i+1) / 4
	}
	for name, s := range surfaces() {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				bassChain(b, s, times, 1)
			}
		})
	}
}
