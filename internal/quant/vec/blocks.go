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
	for k, w := range weights {
		axpyGo(dst, w, x[k:], dst)
	}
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

func tileGo(dst, a, x []float64, rows, inner, n int, add bool) {
	if !add {
		clear(dst[:rows*n])
	}
	for r := range rows {
		row := dst[r*n : (r+1)*n]
		for k, factor := range a[r*inner : (r+1)*inner] {
			axpyGo(row, factor, x[k*n:], row)
		}
	}
}
