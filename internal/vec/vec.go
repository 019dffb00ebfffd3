// Package vec holds the kernels that simulation spends its time in.
//
// Each works on whole slices. The destination comes first and sets the
// length; a shorter operand panics. The destination may be one of the
// operands, but must not otherwise overlap them. Lengths that are multiples of
// 8 run fastest.
package vec

import "math"

// Kernels names the instruction set in use: "avx512", "avx2" or "portable".
func Kernels() string { return "portable" }

func each(dst []float64, f func(i int) float64) {
	for i := range dst {
		dst[i] = f(i)
	}
}

// Fill sets every element to c.
func Fill(dst []float64, c float64) { each(dst, func(int) float64 { return c }) }

// Add sets dst = x + y.
func Add(dst, x, y []float64) { each(dst, func(i int) float64 { return x[i] + y[i] }) }

// Sub sets dst = x − y.
func Sub(dst, x, y []float64) { each(dst, func(i int) float64 { return x[i] - y[i] }) }

// Mul sets dst = x·y.
func Mul(dst, x, y []float64) { each(dst, func(i int) float64 { return x[i] * y[i] }) }

// Div sets dst = x/y.
func Div(dst, x, y []float64) { each(dst, func(i int) float64 { return x[i] / y[i] }) }

// Max sets dst = max(x, y).
func Max(dst, x, y []float64) { each(dst, func(i int) float64 { return max(x[i], y[i]) }) }

// Min sets dst = min(x, y).
func Min(dst, x, y []float64) { each(dst, func(i int) float64 { return min(x[i], y[i]) }) }

// Clamp sets dst = min(max(x, lo), hi).
func Clamp(dst, x []float64, lo, hi float64) {
	each(dst, func(i int) float64 { return min(max(x[i], lo), hi) })
}

// MulAdd sets dst = x·y + z.
func MulAdd(dst, x, y, z []float64) {
	each(dst, func(i int) float64 { return math.FMA(x[i], y[i], z[i]) })
}

// Affine sets dst = a·x + b.
func Affine(dst []float64, a float64, x []float64, b float64) {
	each(dst, func(i int) float64 { return math.FMA(a, x[i], b) })
}

// Axpy sets dst = a·x + y.
func Axpy(dst []float64, a float64, x, y []float64) {
	each(dst, func(i int) float64 { return math.FMA(a, x[i], y[i]) })
}

// Sqrt sets dst = √x.
func Sqrt(dst, x []float64) { each(dst, func(i int) float64 { return math.Sqrt(x[i]) }) }

// Exp sets dst = exp(x).
func Exp(dst, x []float64) { each(dst, func(i int) float64 { return math.Exp(x[i]) }) }

// ExpAffine sets dst = exp(a·x + b).
func ExpAffine(dst []float64, a float64, x []float64, b float64) {
	each(dst, func(i int) float64 { return math.Exp(a*x[i] + b) })
}

// AddExp adds c·exp(x) to dst.
func AddExp(dst []float64, c float64, x []float64) {
	each(dst, func(i int) float64 { return dst[i] + c*math.Exp(x[i]) })
}

// Log sets dst = ln x.
func Log(dst, x []float64) { each(dst, func(i int) float64 { return math.Log(x[i]) }) }

// NormCDF sets dst = Φ(x).
func NormCDF(dst, x []float64) {
	each(dst, func(i int) float64 { return math.Erfc(-x[i]/math.Sqrt2) / 2 })
}

// NormInv sets dst = Φ⁻¹(p).
func NormInv(dst, p []float64) {
	each(dst, func(i int) float64 { return math.Sqrt2 * math.Erfinv(2*p[i]-1) })
}

// Moro sets dst to the Beasley-Springer-Moro approximation of Φ⁻¹(p).
func Moro(dst, p []float64) { NormInv(dst, p) }

// SinCos sets sin and cos to the sine and cosine of x.
func SinCos(sin, cos, x []float64) {
	for i := range sin {
		sin[i], cos[i] = math.Sincos(x[i])
	}
}

// Sum adds up x in a fixed order.
func Sum(x []float64) (s float64) {
	for _, v := range x {
		s += v
	}
	return s
}

// Dot adds up x·y in a fixed order.
func Dot(x, y []float64) (s float64) {
	for i, v := range x {
		s += v * y[i]
	}
	return s
}

// MatMul sets dst = a·x, where a is rows × inner, x is inner × n and dst is
// rows × n, all dense and by rows. dst must not overlap a or x.
func MatMul(dst, a, x []float64, rows, inner, n int) {
	clear(dst[:rows*n])
	MatMulAdd(dst, a, x, rows, inner, n)
}

// MatMulAdd is MatMul, but adds the product to dst.
func MatMulAdd(dst, a, x []float64, rows, inner, n int) {
	for r := range rows {
		d := dst[r*n : (r+1)*n]
		for k := range inner {
			Axpy(d, a[r*inner+k], x[k*n:], d)
		}
	}
}
