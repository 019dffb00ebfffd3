package vec

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
)

// eachLevel runs f with each instruction set that this CPU has, portable first.
func eachLevel(f func()) {
	defer func(best int) { level = best }(level)
	for level = portable; level <= bestLevel(); level++ {
		f()
	}
}

func sin(dst, x []float64) { SinCos(dst, make([]float64, len(dst)), x) }
func cos(dst, x []float64) { SinCos(make([]float64, len(dst)), dst, x) }

func at(f func(dst, x []float64), x float64) float64 {
	y := []float64{x}
	f(y, y)
	return y[0]
}

func same(a, b float64) bool {
	return math.Float64bits(a) == math.Float64bits(b) || math.IsNaN(a) && math.IsNaN(b)
}

func TestWorstErrorAgainstMultiplePrecision(t *testing.T) {
	text, err := os.ReadFile("testdata/figures.txt")
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		name  string
		f     func(dst, x []float64)
		bound float64
	}{
		{"exp", Exp, 2e-16}, {"log", Log, 2.5e-16}, {"normCDF", NormCDF, 8e-16},
		{"normInv", NormInv, 9e-16}, {"sin", sin, 2.5e-16}, {"cos", cos, 2.5e-16},
	} {
		worst, count := 0.0, 0
		for line := range strings.Lines(string(text)) {
			if rest, ok := strings.CutPrefix(line, c.name+" "); ok {
				var x, high, low float64
				if _, err := fmt.Sscan(rest, &x, &high, &low); err != nil {
					t.Fatal(err)
				}
				worst = max(worst, math.Abs((at(c.f, x)-high-low)/high))
				count++
			}
		}
		t.Logf("%-8s worst relative error %.1e at %d points", c.name, worst, count)
		if count == 0 || !(worst <= c.bound) {
			t.Errorf("%s: error %g at %d points, want at most %g", c.name, worst, count, c.bound)
		}
	}
}

func TestInversesAcrossTheirRange(t *testing.T) {
	for x := -37.0; x < 0; x += 1.0 / 512 {
		p := math.Erfc(-x/math.Sqrt2) / 2
		if got := at(NormInv, p); !(math.Abs(got-x) <= 2e-15*max(1, -x)) {
			t.Fatalf("NormInv(%g) = %v, want %v", p, got, x)
		}
		// Moro (1995) claims 3e-9 out to seven standard deviations.
		if got := at(Moro, p); x > -7 && !(math.Abs(got-x) <= 3.1e-9) {
			t.Fatalf("Moro(%g) = %v, want %v", p, got, x)
		}
		if got := at(Moro, 1-p); x > -5 && !(math.Abs(got+x) <= 3.1e-9) {
			t.Fatalf("Moro(1 - %g) = %v, want %v", p, got, -x)
		}
	}
}

func TestEdgeValues(t *testing.T) {
	inf, nan, tiny := math.Inf(1), math.NaN(), math.SmallestNonzeroFloat64
	for name, c := range map[string]struct {
		f     func(dst, x []float64)
		pairs [][2]float64
	}{
		"exp":     {Exp, [][2]float64{{0, 1}, {-inf, 0}, {inf, inf}, {710, inf}, {-746, 0}, {-744.5, tiny}, {tiny, 1}, {nan, nan}}},
		"log":     {Log, [][2]float64{{1, 0}, {0, -inf}, {inf, inf}, {-1, nan}, {-inf, nan}, {tiny, -1074 * math.Ln2}, {nan, nan}}},
		"normCDF": {NormCDF, [][2]float64{{0, 0.5}, {-inf, 0}, {inf, 1}, {-39, 0}, {1e300, 1}, {nan, nan}}},
		"normInv": {NormInv, [][2]float64{{0.5, 0}, {0, -inf}, {1, inf}, {-0.1, nan}, {1.1, nan}, {inf, nan}, {nan, nan}}},
		"moro":    {Moro, [][2]float64{{0.5, 0}, {0, -inf}, {1, inf}, {-0.1, nan}, {nan, nan}}},
		"sin":     {sin, [][2]float64{{0, 0}, {tiny, tiny}, {inf, nan}, {1e13, nan}, {nan, nan}}},
		"cos":     {cos, [][2]float64{{0, 1}, {math.Pi, -1}, {-inf, nan}}},
	} {
		eachLevel(func() {
			for _, p := range c.pairs {
				if got := at(c.f, p[0]); !same(got, p[1]) {
					t.Errorf("%s: %s(%g) = %v, want %v", Kernels(), name, p[0], got, p[1])
				}
			}
		})
	}
}

func TestBlack(t *testing.T) {
	cdf := func(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }
	for _, sign := range []float64{1, -1} {
		for _, sd := range []float64{0.01, 0.3, 2, 25} {
			black := func(dst, x []float64) { Black(dst, x, sd, sign) }
			for d := -12.0; d <= 12; d += 0.125 {
				x := d * sd
				want := sign * (math.Exp(x)*cdf(sign*(d+sd/2)) - cdf(sign*(d-sd/2)))
				if got := at(black, x); !(math.Abs(got-want) <= 1e-10*want) {
					t.Fatalf("x %g, sd %g, sign %g: got %g, want %g", x, sd, sign, got, want)
				}
			}
		}
		for _, x := range []float64{math.Inf(-1), -0.5, 0, 0.5} {
			got := at(func(dst, x []float64) { Black(dst, x, 0, sign) }, x)
			if want := max(0, sign*math.Expm1(x)); !(math.Abs(got-want) <= 1e-15) {
				t.Errorf("x %g, sd 0, sign %g: got %g, want %g", x, sign, got, want)
			}
		}
	}
}

func TestNormBetween(t *testing.T) {
	inf, got := math.Inf(1), make([]float64, 6)
	NormBetween(got, []float64{-inf, 0, 11, -inf, 3, inf}, []float64{inf, 2, inf, -9, 2, inf}, 1)
	for i, want := range []float64{1, math.Erf(1 / math.Sqrt2), 7.619853024160527e-24, 7.619853024160527e-24, 0, 0} {
		if !(math.Abs(got[i]-want) <= 1e-15*want) {
			t.Errorf("interval %d: got %v, want %v", i, got[i], want)
		}
	}
}

func integers(x []float64) []uint64 {
	u := make([]uint64, len(x))
	for i, v := range x {
		u[i] = math.Float64bits(v)
	}
	return u
}

// An elementwise kernel, and where it is simple, its definition.
var elementwise = []struct {
	name string
	f    func(dst, x, y []float64)
	want func(x, y float64) float64
}{
	{"Fill", func(d, _, _ []float64) { Fill(d, 3) }, func(_, _ float64) float64 { return 3 }},
	{"Add", Add, func(x, y float64) float64 { return x + y }},
	{"Sub", Sub, func(x, y float64) float64 { return x - y }},
	{"Mul", Mul, func(x, y float64) float64 { return x * y }},
	{"Div", Div, func(x, y float64) float64 { return x / y }},
	{"Max", Max, func(x, y float64) float64 { return choose(x > y, x, y) }},
	{"Min", Min, func(x, y float64) float64 { return choose(x < y, x, y) }},
	{"Clamp", func(d, x, _ []float64) { Clamp(d, x, -1, 2) }, func(x, _ float64) float64 { return min(max(x, -1), 2) }},
	{"MulAdd", func(d, x, y []float64) { MulAdd(d, x, y, x) }, func(x, y float64) float64 { return math.FMA(x, y, x) }},
	{"SubMul", func(d, x, y []float64) { SubMul(d, x, y, x) }, func(x, y float64) float64 { return math.FMA(-x, y, x) }},
	{"InvSqrt", func(d, x, _ []float64) { InvSqrt(d, x) }, func(x, _ float64) float64 { return 1 / math.Sqrt(x) }},
	{"Affine", func(d, x, _ []float64) { Affine(d, 0.3, x, 7) }, func(x, _ float64) float64 { return math.FMA(0.3, x, 7) }},
	{"Axpy", func(d, x, y []float64) { Axpy(d, 0.3, x, y) }, func(x, y float64) float64 { return math.FMA(0.3, x, y) }},
	{"Sqrt", func(d, x, _ []float64) { Sqrt(d, x) }, func(x, _ float64) float64 { return math.Sqrt(x) }},
	{"ExpAffine", func(d, x, _ []float64) { ExpAffine(d, 0.3, x, 1) }, func(x, _ float64) float64 { return at(Exp, math.FMA(0.3, x, 1)) }},
	{"AddExp", func(d, x, _ []float64) { copy(d, x); AddExp(d, 0.3, x) }, func(x, _ float64) float64 { return math.FMA(0.3, at(Exp, x), x) }},
	{"Exp", func(d, x, _ []float64) { Exp(d, x) }, nil},
	{"Log", func(d, x, _ []float64) { Log(d, x) }, nil},
	{"NormCDF", func(d, x, _ []float64) { NormCDF(d, x) }, nil},
	{"NormBetween", func(d, x, y []float64) { NormBetween(d, x, y, 0.25) }, nil},
	{"NormInv", func(d, x, _ []float64) { NormInv(d, x) }, nil},
	{"Moro", func(d, x, _ []float64) { Moro(d, x) }, nil},
	{"Sin", func(d, x, _ []float64) { sin(d, x) }, nil},
	{"Cos", func(d, x, _ []float64) { cos(d, x) }, nil},
	{"Black", func(d, x, _ []float64) { Black(d, x, 0.3, -1) }, nil},
	{"Uniforms", func(d, x, _ []float64) { Uniforms(d, integers(x)) }, func(x, _ float64) float64 {
		return (float64(bits.Reverse32(uint32(math.Float64bits(x)))) + 0.5) / (1 << 32)
	}},
	{"Xor", func(d, x, _ []float64) {
		u := integers(x)
		Xor(u, u, 1<<63)
		for i := range d {
			d[i] = math.Float64frombits(u[i])
		}
	}, func(x, _ float64) float64 { return -x }},
	{"Scramble", func(d, x, _ []float64) {
		both := make([]float64, 2*len(d))
		Scramble(both, integers(x), []uint64{0x9e3779b97f4a7c15, 0xd1342543de82ef95})
		Sub(d, both, both[len(d):])
	}, nil},
	{"Select", func(d, x, y []float64) { Select(d, x, y, x) }, func(x, y float64) float64 { return choose(x >= 0, y, x) }},
	{"Lookup", func(d, x, _ []float64) { Lookup(d, x, []float64{3, -1, 4, 1, -5}, -0.25, 0.3) }, nil},
	{"LookupAndMove", func(d, x, y []float64) {
		moved := slices.Clone(x)
		LookupAndMove(d, moved, y, []float64{3, -1, 4, 1, -5}, []float64{2, 7, 1, -8, 2}, -0.25, 0.3)
		Add(d, d, moved[:len(d)])
	}, nil},
	{"Cubic", func(d, x, _ []float64) { Cubic(d, x, []float64{3, -1, 4, 1, -5, 9, 2}, -0.25, 0.2) }, nil},
}

// awkward mixes ordinary values, edge values and arbitrary bits.
func awkward(r *rand.Rand, n int) []float64 {
	edges := []float64{0, math.Copysign(0, -1), 1, 0.5, math.Inf(1), math.Inf(-1), 5e-324, 0x1p-1022, -740, 709.7, 1e-5, 1e-20}
	x := make([]float64, n)
	for i := range x {
		u := r.Float64()
		x[i] = [...]float64{u, u, u, math.FMA(80, u, -40), edges[r.IntN(len(edges))], math.Float64frombits(r.Uint64())}[r.IntN(6)]
	}
	return x
}

// The digest is the same on every machine: run this test under an emulator to check another.
func TestEveryVersionGivesTheSameBits(t *testing.T) {
	const digest = "b293c273d8862325"
	eachLevel(func() {
		r, hash := rand.New(rand.NewPCG(1, 2)), sha256.New()
		for _, k := range elementwise {
			for n := range 140 {
				x, y := awkward(r, n), awkward(r, n)
				got := append(slices.Clone(x), 42)
				k.f(got[:n], got[:n], y) // in place, with a guard after it
				if got[n] != 42 {
					t.Fatalf("%s: %s wrote past %d elements", Kernels(), k.name, n)
				}
				want, tested := make([]float64, n), level
				level = portable
				k.f(want, x, y)
				level = tested
				for i := range n {
					if !same(got[i], want[i]) || k.want != nil && !same(got[i], k.want(x[i], y[i])) {
						t.Fatalf("%s: %s(%v, %v) = %v at %d of %d; the portable twin gives %v", Kernels(), k.name, x[i], y[i], got[i], i, n, want[i])
					}
					if !math.IsNaN(got[i]) {
						hash.Write(binary.LittleEndian.AppendUint64(nil, math.Float64bits(got[i])))
					}
				}
			}
		}
		if got := fmt.Sprintf("%x", hash.Sum(nil)[:8]); got != digest {
			t.Errorf("%s: digest %s, want %s", Kernels(), got, digest)
		}
	})
}

func ordinary(r *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = r.Float64()
	}
	return x
}

func TestLookup(t *testing.T) {
	squares := []float64{1, 4, 9, 16} // at 1, 2, 3 and 4
	inf, nan := math.Inf(1), math.NaN()
	eachLevel(func() {
		for _, c := range [][2]float64{{1, 1}, {2, 4}, {3, 9}, {4, 16}, {1.5, 2.5}, {3.25, 10.75}, {0, 1}, {-inf, 1}, {5, 16}, {inf, 16}, {nan, nan}} {
			if got := at(func(dst, x []float64) { Lookup(dst, x, squares, 1, 1) }, c[0]); !same(got, c[1]) {
				t.Errorf("%s: Lookup(%v) = %v, want %v", Kernels(), c[0], got, c[1])
			}
		}
	})
}

func TestCubic(t *testing.T) {
	inf, nan := math.Inf(1), math.NaN()
	cubes := []float64{1, 8, 27, 64, 125, 216} // at 1 to 6
	cases := [][2]float64{{1, 1}, {1.5, 4.5}, {-1, -13}, {5.5, 170.5}, {6, 216}, {8, 398}, {-inf, -inf}, {inf, inf}, {nan, nan}}
	for x := 2.0; x <= 5; x += 0.125 {
		cases = append(cases, [2]float64{x, x * x * x})
	}
	eachLevel(func() {
		for _, c := range cases {
			got := at(func(dst, x []float64) { Cubic(dst, x, cubes, 1, 1) }, c[0])
			if !same(got, c[1]) && !(math.Abs(got-c[1]) <= 1e-13) {
				t.Errorf("%s: Cubic(%v) = %v, want %v", Kernels(), c[0], got, c[1])
			}
		}
		// The four-point rule of Dubuc (1986) weighs the points around a cell's middle by −1, 9, 9 and −1 sixteenths.
		got := []float64{0.75, 1.25, 1.75, 2.25}
		Cubic(got, got, []float64{0, 0, 0, 16, 0, 0, 0}, 0, 0.5)
		if !slices.Equal(got, []float64{-1, 9, 9, -1}) {
			t.Errorf("%s: the cubics around a spike give %v", Kernels(), got)
		}
	})
}

func TestConvolve(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 8))
	for n := range 200 {
		weights := ordinary(r, 1+r.IntN(20))
		x, want := ordinary(r, n+len(weights)-1), append(make([]float64, n), 42)
		for j := range n {
			for k, w := range weights {
				want[j] = math.FMA(w, x[j+k], want[j])
			}
		}
		eachLevel(func() {
			got := append(ordinary(r, n), 42)
			Convolve(got[:n], x, weights)
			if !slices.Equal(got, want) {
				t.Fatalf("%s: wrong convolution of %d values with %d weights", Kernels(), n, len(weights))
			}
		})
	}
}

func TestSumAndDot(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for n := range 100 {
		x, y := ordinary(r, n), ordinary(r, n)
		var sum, dot float64
		for i := range x {
			sum, dot = sum+x[i], dot+x[i]*y[i]
		}
		var seen [][2]float64
		eachLevel(func() { seen = append(seen, [2]float64{Sum(x), Dot(x, y)}) })
		if len(slices.Compact(seen)) != 1 || math.Abs(seen[0][0]-sum) > 1e-13 || math.Abs(seen[0][1]-dot) > 1e-13 {
			t.Errorf("%d terms: got %v, want %v and %v from every version", n, seen, sum, dot)
		}
	}
}

func TestMatrixProducts(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 6))
	for range 300 {
		rows, inner, n := r.IntN(16), r.IntN(12), r.IntN(75)
		a, x, start := ordinary(r, rows*inner), ordinary(r, inner*n), ordinary(r, rows*n+1)
		check := func(f func(dst, a, x []float64, rows, inner, n int), keep float64) {
			want := slices.Clone(start)
			for i := range rows * n {
				want[i] *= keep
				for k := range inner {
					want[i] = math.FMA(a[i/n*inner+k], x[k*n+i%n], want[i])
				}
			}
			eachLevel(func() {
				got := slices.Clone(start)
				if f(got, a, x, rows, inner, n); !slices.Equal(got, want) {
					t.Fatalf("%s: wrong product of %d × %d by %d × %d", Kernels(), rows, inner, inner, n)
				}
			})
		}
		check(MatMul, 0)
		check(MatMulAdd, 1)
	}
}

func TestShortOperandPanics(t *testing.T) {
	defer func() {
		if recover() == nil {
			t.Error("Exp read past the end of its operand")
		}
	}()
	x := make([]float64, 8)
	Exp(x, x[:7])
}
