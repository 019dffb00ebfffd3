package vec

import "math"

// run is the number of running sums in Sum and Dot.
const run = 16

// Sum adds up x in a fixed order.
func Sum(x []float64) float64 {
	whole, s := len(x)&^(run-1), 0.0
	if whole > 0 {
		s = sum(x[:whole])
	}
	for _, v := range x[whole:] {
		s += v
	}
	return s
}

// Dot adds up x·y in a fixed order. x sets the length.
func Dot(x, y []float64) float64 {
	y = first(y, len(x))
	whole, s := len(x)&^(run-1), 0.0
	if whole > 0 {
		s = dot(x[:whole], y)
	}
	for i := whole; i < len(x); i++ {
		s = math.FMA(x[i], y[i], s)
	}
	return s
}

func sumGo(x []float64) float64 {
	var sums [run]float64
	for i, v := range x {
		sums[i%run] += v
	}
	return fold(&sums)
}

func dotGo(x, y []float64) float64 {
	var sums [run]float64
	for i, v := range x {
		sums[i%run] = math.FMA(v, y[i], sums[i%run])
	}
	return fold(&sums)
}

func fold(sums *[run]float64) float64 {
	for half := run / 2; half > 0; half /= 2 {
		for i := range half {
			sums[i] += sums[i+half]
		}
	}
	return sums[0]
}

// Convolve sets dst[j] to the sum of weights[k]·x[j+k], by fused multiply-adds in the order of k.
// It needs one or more weights, and dst must not overlap x.
func Convolve(dst, x, weights []float64) {
	_ = weights[0]
	convolve(dst, first(x, len(dst)+len(weights)-1), weights)
}

func convolveGo(dst, x, weights []float64) {
	clear(dst)
	addRows(dst, weights, x, 1)
}

// MatMul sets dst = a·x, where a is rows × inner, x is inner × n and dst is
// rows × n, all dense and by rows. dst must not overlap a or x.
func MatMul(dst, a, x []float64, rows, inner, n int) {
	product(dst, a, x, rows, inner, n, false)
}

// MatMulAdd is MatMul, but adds the product to dst.
func MatMulAdd(dst, a, x []float64, rows, inner, n int) {
	product(dst, a, x, rows, inner, n, true)
}

func product(dst, a, x []float64, rows, inner, n int, add bool) {
	if rows < 0 || inner < 0 || n < 0 {
		panic("vec: negative size")
	}
	dst, a, x = first(dst, rows*n), first(a, rows*inner), first(x, inner*n)
	if inner == 0 {
		if !add {
			clear(dst)
		}
		return
	}
	for r := 0; r < rows; {
		size := [...]int{1, 1, 2, 2, 4, 4, 6, 6, 4, 6}[min(rows-r, 9)]
		// Direct calls keep the caller's slices from escaping to the heap.
		switch dst, a := dst[r*n:], a[r*inner:]; size {
		case 6:
			tile6(dst, a, x, inner, n, add)
		case 4:
			tile4(dst, a, x, inner, n, add)
		case 2:
			tile2(dst, a, x, inner, n, add)
		default:
			tile1(dst, a, x, inner, n, add)
		}
		r += size
	}
}

// tileGo keeps a block of a in registers, two rows by four columns. Sums kept there instead, as in the vector
// tiles, gain nothing on amd64, where each math.FMA may be a call and so has them saved to memory.
func tileGo(dst, a, x []float64, rows, inner, n int, add bool) {
	if !add {
		clear(dst[:rows*n])
	}
	for r := 0; r < rows; r += 2 {
		upper, p := dst[r*n:][:n], a[r*inner:][:inner]
		if r+1 == rows {
			addRows(upper, p, x, n)
			return
		}
		lower, q := dst[(r+1)*n:][:n], a[(r+1)*inner:][:inner]
		k := 0
		for ; k+4 <= inner; k += 4 {
			addBlock(upper, lower, p[k:], q[k:], x[k*n:])
		}
		addRows(upper, p[k:], x[k*n:], n)
		addRows(lower, q[k:], x[k*n:], n)
	}
}

// addBlock adds the first four rows of x to upper with the factors p, and to lower with q.
func addBlock(upper, lower, p, q, x []float64) {
	n := len(upper)
	p0, p1, p2, p3 := p[0], p[1], p[2], p[3]
	q0, q1, q2, q3 := q[0], q[1], q[2], q[3]
	x0, x1, x2, x3 := x[:n], x[n:][:n], x[2*n:][:n], x[3*n:][:n]
	lower = lower[:n]
	for j, s := range upper {
		t := lower[j]
		s, t = math.FMA(p0, x0[j], s), math.FMA(q0, x0[j], t)
		s, t = math.FMA(p1, x1[j], s), math.FMA(q1, x1[j], t)
		s, t = math.FMA(p2, x2[j], s), math.FMA(q2, x2[j], t)
		upper[j], lower[j] = math.FMA(p3, x3[j], s), math.FMA(q3, x3[j], t)
	}
}

// addRows adds factors[k]·x[k·stride+j] to dst[j], in the order of k, and four terms to a pass.
func addRows(dst, factors, x []float64, stride int) {
	row := func(k int) []float64 { return x[k*stride:][:len(dst)] }
	k := 0
	for ; k+4 <= len(factors); k += 4 {
		p0, p1, p2, p3 := factors[k], factors[k+1], factors[k+2], factors[k+3]
		x0, x1, x2, x3 := row(k), row(k+1), row(k+2), row(k+3)
		for j, s := range dst {
			dst[j] = math.FMA(p3, x3[j], math.FMA(p2, x2[j], math.FMA(p1, x1[j], math.FMA(p0, x0[j], s))))
		}
	}
	for ; k < len(factors); k++ {
		axpyGo(dst, factors[k], row(k), dst)
	}
}
