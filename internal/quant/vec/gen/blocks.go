package main

import "fmt"

func reductionParams(product bool) string {
	if product {
		return "x []float64, y []float64"
	}
	return "x []float64"
}

// reduction adds up whole runs of 16 terms in 16 running sums, and then folds those in halves.
func (t target) reduction(name string, product bool) {
	const run = 16
	base := t.begin(name+t.name, reductionParams(product), "float64")
	n, i := t.length("x"), t.zero()
	sums := run / t.lanes
	term, factor := register(sums), register(sums+1)
	t.clearFirst(sums)
	t.loop(i, n, run, func() {
		var y address
		x := t.element(base["x"], i)
		if product {
			y = t.element(base["y"], i)
		}
		for v := range sums {
			t.load(t.vector(x, v), term, false)
			if product {
				t.load(t.vector(y, v), factor, false)
				t.multiplyAdd(factor, term, register(v))
			} else {
				t.add(term, register(v))
			}
		}
	})
	for half := sums / 2; half > 0; half /= 2 {
		for v := range half {
			t.add(register(v+half), register(v))
		}
	}
	t.endWithTotal()
}

func (t target) clearFirst(registers int) {
	for r := range register(registers) {
		t.clear(r)
	}
}

// strips covers the elements from 0 to n with strips of the most vectors, then of half as many, and last with a part of one vector.
func (t target) strips(n general, most int, strip func(i general, width int, masked bool, label string)) {
	i := t.zero()
	for vectors := most; ; vectors /= 2 {
		t.loop(i, n, vectors*t.lanes, func() { strip(i, max(vectors, 1), vectors == 0, fmt.Sprint("term", vectors)) })
		if vectors == 0 {
			return
		}
	}
}

const convolutionParams = "dst []float64, x []float64, weights []float64"

// convolution keeps a strip of sums in registers while it goes through the weights, of which there must be one or more.
func (t target) convolution() {
	const most = 8 // sums enough to hide the latency of a multiply-add
	base := t.begin("convolve"+t.name, convolutionParams, "")
	t.strips(t.length("dst"), most, func(i general, width int, masked bool, label string) {
		factor, term := register(width), register(width+1)
		t.clearFirst(width)
		weight, x := t.plus(base["weights"], 0), t.pointer(base["x"], i)
		t.repeat(t.length("weights"), label, func() {
			t.broadcast(weight, factor)
			for v := range width {
				t.load(t.vector(address{base: x}, v), term, masked)
				t.multiplyAdd(term, factor, register(v))
			}
			t.advance(weight, 8)
			t.advance(x, 8)
		})
		dst := t.element(base["dst"], i)
		for v := range width {
			t.store(register(v), t.vector(dst, v), masked)
		}
	})
	t.end()
}

// tileRows are the numbers of rows of a matrix product that are made at once.
var tileRows = []int{6, 4, 2, 1}

// A tile multiplies some rows of a, which hold inner values, by x, whose rows hold n.
const tileParams = "dst []float64, a []float64, x []float64, inner int, n int, add bool"

// tile keeps a rectangle of the product in registers while it runs down the inner dimension.
func (t target) tile(rows int) {
	base := t.begin(fmt.Sprint("tile", rows, t.name), tileParams, "")
	n := t.integer("n")
	most := t.registers / 8 // six rows of sums, and room for a row of x and a factor
	t.strips(n, most, func(i general, width int, masked bool, label string) {
		sum := func(r, v int) register { return register(r*width + v) }
		term := func(v int) register { return register(rows*width + v) }
		factor := term(width)
		eachSum := func(f func(at address, r register)) {
			row := t.pointer(base["dst"], i)
			for r := range rows {
				for v := range width {
					f(t.vector(address{base: row}, v), sum(r, v))
				}
				t.skipElements(row, n)
			}
		}

		t.clearFirst(rows * width)
		t.jumpUnless("add", label+"start")
		eachSum(func(at address, r register) { t.load(at, r, masked) })
		t.label(label + "start")

		x, inner := t.pointer(base["x"], i), t.integer("inner")
		broadcast, next := t.columns(base["a"], inner, rows)
		t.repeat(inner, label, func() {
			for v := range width {
				t.load(t.vector(address{base: x}, v), term(v), masked)
			}
			for r := range rows {
				broadcast(r, factor)
				for v := range width {
					t.multiplyAdd(term(v), factor, sum(r, v))
				}
			}
			next()
			t.skipElements(x, n)
		})
		eachSum(func(at address, r register) { t.store(r, at, masked) })
	})
	t.end()
}
