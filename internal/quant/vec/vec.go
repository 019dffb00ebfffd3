// Package vec holds the kernels that simulation spends its time in.
//
// Each works on whole slices. The destination comes first and sets the
// length; a shorter operand panics. The destination may be one of the
// operands, but must not otherwise overlap them. Lengths that are multiples of
// 16 run fastest.
//
// Each has an AVX-512, an AVX2, a NEON and a portable version, and all give the
// same bits on any machine, but for the payload of a NaN. The generator in gen
// holds the formulas. GODEBUG=cpu.avx512f=off or cpu.avx2=off selects a lower
// version on amd64, and cpu.all=off the portable one on arm64.
package vec

//go:generate go run -C gen . -out ../kernels_amd64.s

// portable is the lowest level of instruction set. Each architecture numbers its own from there.
const portable = 0

var level = bestLevel()

// Kernels names the instruction set in use: "avx512", "avx2", "neon" or "portable".
func Kernels() string { return names[level] }

// first is the first n elements of x. Unlike x[:n], it does not reach into spare capacity.
func first[T any](x []T, n int) []T { return x[:n:len(x)] }

// Fill sets every element to c.
func Fill(dst []float64, c float64) { fill(dst, c) }

// Add sets dst = x + y.
func Add(dst, x, y []float64) { add(dst, first(x, len(dst)), first(y, len(dst))) }

// Sub sets dst = x − y.
func Sub(dst, x, y []float64) { sub(dst, first(x, len(dst)), first(y, len(dst))) }

// Mul sets dst = x·y.
func Mul(dst, x, y []float64) { mul(dst, first(x, len(dst)), first(y, len(dst))) }

// Div sets dst = x/y.
func Div(dst, x, y []float64) { div(dst, first(x, len(dst)), first(y, len(dst))) }

// Max sets dst = max(x, y), or y if either is NaN.
func Max(dst, x, y []float64) { larger(dst, first(x, len(dst)), first(y, len(dst))) }

// Min sets dst = min(x, y), or y if either is NaN.
func Min(dst, x, y []float64) { smaller(dst, first(x, len(dst)), first(y, len(dst))) }

// Clamp sets dst = min(max(x, lo), hi). A NaN stays.
func Clamp(dst, x []float64, lo, hi float64) { clamp(dst, first(x, len(dst)), lo, hi) }

// Select sets dst to yes where x ≥ 0, and to no where x < 0. A NaN in x stays.
func Select(dst, x, yes, no []float64) {
	pick(dst, first(x, len(dst)), first(yes, len(dst)), first(no, len(dst)))
}

// Lookup sets dst to a function of x that is table[i] at from + i·step, linear
// between those points and flat outside them. The table needs two or more elements.
func Lookup(dst, x, table []float64, from, step float64) {
	_ = table[1]
	lookup(dst, first(x, len(dst)), table, 1/step, -from/step, float64(len(table)-1))
}

// LookupAndMove reads two tables of one length at x + y, as Lookup does. It sets dst from the first, and adds the second to x.
func LookupAndMove(dst, x, y, table, moves []float64, from, step float64) {
	_ = table[1]
	lookupAndMove(dst, first(x, len(dst)), first(y, len(dst)), table, first(moves, len(table)), 1/step, -from/step, float64(len(table)-1))
}

// Cubic sets dst to a function of x that is table[i] at from + i·step. It takes the cubic through the four nearest
// points, and straight lines in the first and last cells and past the ends. The table needs four or more elements.
func Cubic(dst, x, table []float64, from, step float64) {
	_ = table[3]
	cubic(dst, first(x, len(dst)), table, from, 1/step, float64(len(table)-4))
}

// MulAdd sets dst = x·y + z, rounded once.
func MulAdd(dst, x, y, z []float64) {
	mulAdd(dst, first(x, len(dst)), first(y, len(dst)), first(z, len(dst)))
}

// SubMul sets dst = x − y·z, rounded once.
func SubMul(dst, x, y, z []float64) {
	subMul(dst, first(x, len(dst)), first(y, len(dst)), first(z, len(dst)))
}

// Affine sets dst = a·x + b, rounded once.
func Affine(dst []float64, a float64, x []float64, b float64) { affine(dst, a, first(x, len(dst)), b) }

// Axpy sets dst = a·x + y, rounded once.
func Axpy(dst []float64, a float64, x, y []float64) {
	axpy(dst, a, first(x, len(dst)), first(y, len(dst)))
}

// Sqrt sets dst = √x.
func Sqrt(dst, x []float64) { sqrt(dst, first(x, len(dst))) }

// InvSqrt sets dst = 1/√x.
func InvSqrt(dst, x []float64) { invSqrt(dst, first(x, len(dst))) }

// Exp sets dst = exp(x).
func Exp(dst, x []float64) { exp(dst, first(x, len(dst))) }

// ExpAffine sets dst = exp(a·x + b).
func ExpAffine(dst []float64, a float64, x []float64, b float64) {
	expAffine(dst, a, first(x, len(dst)), b)
}

// AddExp adds c·exp(x) to dst.
func AddExp(dst []float64, c float64, x []float64) { addExp(dst, c, first(x, len(dst))) }

// Log sets dst = ln x.
func Log(dst, x []float64) { log(dst, first(x, len(dst))) }

// NormCDF sets dst = Φ(x). The lower tail keeps its relative accuracy.
func NormCDF(dst, x []float64) { normCDF(dst, first(x, len(dst))) }

// NormBetween sets dst to the chance that a normal of variance 1 and the given
// mean falls between lo and hi, or 0 if hi < lo. Both tails keep their relative accuracy.
func NormBetween(dst, lo, hi []float64, mean float64) {
	normBetween(dst, first(lo, len(dst)), first(hi, len(dst)), mean)
}

// NormInv sets dst = Φ⁻¹(p): infinite at 0 and 1, and NaN outside them.
func NormInv(dst, p []float64) { normInv(dst, first(p, len(dst))) }

// Moro sets dst to the Beasley-Springer-Moro approximation of Φ⁻¹(p), which is good to about 3e-9.
func Moro(dst, p []float64) { moro(dst, first(p, len(dst))) }

// SinCos sets sin and cos to the sine and cosine of x, or to NaN if |x| ≥ 2⁴⁰.
func SinCos(sin, cos, x []float64) { sinCos(sin, first(cos, len(sin)), first(x, len(sin))) }

// Black sets dst to Black's undiscounted price, as a share of the strike. x is
// ln(forward/strike), sd is the standard deviation of the logarithm and may be
// 0, and sign is 1 for a call or −1 for a put.
func Black(dst, x []float64, sd, sign float64) {
	sd = max(sd, 1e-150)
	black(dst, first(x, len(dst)), sd, 1/sd, sign)
}

// Xor sets dst = x ^ mask.
func Xor(dst, x []uint64, mask uint64) { flip(dst, first(x, len(dst)), mask) }

// Uniforms reads the low 32 bits of each x as binary digits, the first in
// bit 0, and sets dst to the centre of the interval that they name.
func Uniforms(dst []float64, x []uint64) { uniforms(dst, first(x, len(dst))) }

// Scramble is Uniforms after a nested scramble of the digits. It writes all of
// x scrambled by the first key, then by the next. Keys must be random in every bit.
func Scramble(dst []float64, x, keys []uint64) { scramble(x, keys, first(dst, len(x)*len(keys))) }

// above, below and choose serve the portable kernels. They treat NaN and
// signed zeros as the vector instructions do.
func above(x, y float64) float64 { return choose(x > y, x, y) }
func below(x, y float64) float64 { return choose(x < y, x, y) }

func choose(condition bool, yes, no float64) float64 {
	if condition {
		return yes
	}
	return no
}

// Finite reports whether x is neither infinite nor NaN.
func Finite(x float64) bool { return x-x == 0 }
