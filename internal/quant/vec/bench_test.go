package vec

import (
	"math/rand/v2"
	"testing"
)

// BenchmarkKernels times each version on blocks of 512, and gives its speed over the portable twin's.
func BenchmarkKernels(b *testing.B) {
	const n, side = 512, 32
	r := rand.New(rand.NewPCG(1, 2))
	x, dst, other := ordinary(r, n), make([]float64, n), make([]float64, n)
	digits, keys := integers(x[:16]), integers(x[:n/16])
	a, block, out := ordinary(r, side*side), ordinary(r, side*128), make([]float64, side*128)
	still := make([]float64, len(a))
	for _, k := range []struct {
		name string
		size int
		f    func()
	}{
		{"NormInv", n, func() { NormInv(dst, x) }},
		{"Exp", n, func() { Exp(dst, x) }},
		{"Log", n, func() { Log(dst, x) }},
		{"NormCDF", n, func() { NormCDF(dst, x) }},
		{"Moro", n, func() { Moro(dst, x) }},
		{"SinCos", n, func() { SinCos(dst, other, x) }},
		{"Black", n, func() { Black(dst, x, 0.3, 1) }},
		{"Scramble", n, func() { Scramble(dst, digits, keys) }},
		{"Select", n, func() { Select(dst, x, other, x) }},
		{"Lookup", n, func() { Lookup(dst, x, a, 0, 1.0/side/side) }},
		{"LookupAndMove", n, func() { LookupAndMove(dst, other, x, a, still, 0, 1.0/side/side) }},
		{"Cubic", n, func() { Cubic(dst, x, a, 0, 1.0/side/side) }},
		{"Convolve", n * side, func() { Convolve(dst, a, x[:side]) }},
		{"Axpy", n, func() { Axpy(dst, 2, x, other) }},
		{"Dot", n, func() { Dot(x, other) }},
		{"MatMul", side * side * 128, func() { MatMul(out, a, block, side, side, 128) }},
	} {
		var twin float64
		eachLevel(func() {
			b.Run(k.name+"/"+Kernels(), func(b *testing.B) {
				for b.Loop() {
					k.f()
				}
				each := float64(b.Elapsed().Nanoseconds()) / float64(b.N*k.size)
				if level == portable {
					twin = each
				}
				b.ReportMetric(float64(k.size), "values/op")
				b.ReportMetric(each, "ns/value")
				if twin > 0 {
					b.ReportMetric(twin/each, "×portable")
				}
			})
		})
	}
}
