package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func reductionParams(product bool) string {
	if product {
		return "x []float64, y []float64"
	}
	return "x []float64"
}

// reduction adds up whole runs of 16 terms in 16 running sums, and then folds those in halves.
func (t target) reduction(name string, product bool) {
	const run = 16
	base := t.begin(name, reductionParams(product), "float64")
	n, i := build.Load(build.Param("x").Len(), build.GP64()), zero()
	sums := run / t.lanes
	for v := range sums {
		emit("VXORPD", t.vector(v), t.vector(v), t.vector(v))
	}
	t.loop(i, n, run, func() {
		for v := range sums {
			if product {
				t.load(t.at(base["x"], i, v), t.vector(sums), false)
				emit("VFMADD231PD", t.at(base["y"], i, v), t.vector(sums), t.vector(v))
			} else {
				emit("VADDPD", t.at(base["x"], i, v), t.vector(v), t.vector(v))
			}
		}
	})
	for half := sums / 2; half > 0; half /= 2 {
		for v := range half {
			emit("VADDPD", t.vector(v+half), t.vector(v), t.vector(v))
		}
	}
	if t.wide() {
		emit("VEXTRACTF64X4", operand.U8(1), reg.Z0, reg.Y1)
		emit("VADDPD", reg.Y1, reg.Y0, reg.Y0)
	}
	emit("VEXTRACTF128", operand.U8(1), reg.Y0, reg.X1)
	emit("VADDPD", reg.X1, reg.X0, reg.X0)
	emit("VHADDPD", reg.X0, reg.X0, reg.X0)
	build.VZEROUPPER()
	build.Store(reg.X0, build.ReturnIndex(0))
	build.RET()
}

const convolutionParams = "dst []float64, x []float64, weights []float64"

// convolution keeps a run of sums in registers while it goes through the weights, of which there must be one or more.
func (t target) convolution() {
	const most = 8 // sums enough to hide the latency of a multiply-add
	base := t.begin("convolve", convolutionParams, "")
	n, i := build.Load(build.Param("dst").Len(), build.GP64()), zero()
	for vectors := most; ; vectors /= 2 {
		t.loop(i, n, vectors*t.lanes, func() {
			masked, width := vectors == 0, max(vectors, 1)
			factor, column := t.vector(width), t.vector(width+1)
			for v := range width {
				emit("VXORPD", t.vector(v), t.vector(v), t.vector(v))
			}
			weight, x := build.GP64(), build.GP64()
			build.MOVQ(base["weights"], weight)
			build.LEAQ(t.at(base["x"], i, 0), x)
			left := build.Load(build.Param("weights").Len(), build.GP64())
			label := fmt.Sprint("term", vectors)
			build.Label(label)
			emit("VBROADCASTSD", operand.Mem{Base: weight}, factor)
			for v := range width {
				t.load(operand.Mem{Base: x, Disp: 8 * t.lanes * v}, column, masked)
				emit("VFMADD231PD", column, factor, t.vector(v))
			}
			build.ADDQ(operand.U8(8), weight)
			build.ADDQ(operand.U8(8), x)
			build.DECQ(left)
			build.JG(operand.LabelRef(label))
			for v := range width {
				t.store(t.vector(v), t.at(base["dst"], i, v), masked)
			}
		})
		if vectors == 0 {
			break
		}
	}
	end()
}

// tileRows are the numbers of rows of a matrix product that are made at once.
var tileRows = []int{6, 4, 2, 1}

// A tile multiplies some rows of a, which hold inner values, by x, whose rows hold n.
const tileParams = "dst []float64, a []float64, x []float64, inner int, n int, add bool"

// tile keeps a rectangle of the product in registers while it runs down the inner dimension.
func (t target) tile(rows int) {
	base := t.begin(fmt.Sprint("tile", rows), tileParams, "")
	n, i := build.Load(build.Param("n"), build.GP64()), zero()
	step := build.Load(build.Param("inner"), build.GP64())
	build.SHLQ(operand.U8(3), step)
	for vectors := t.lanes / 2; ; vectors /= 2 {
		t.loop(i, n, vectors*t.lanes, func() { t.rectangle(base, i, n, step, rows, vectors) })
		if vectors == 0 {
			break
		}
	}
	end()
}

func (t target) rectangle(base map[string]reg.Register, i, n, step reg.Register, rows, vectors int) {
	label := func(name string) string { return fmt.Sprint(name, vectors) }
	masked, width := vectors == 0, max(vectors, 1)
	sum := func(r, v int) reg.Register { return t.vector(r*width + v) }
	column := func(v int) reg.Register { return t.vector(rows*width + v) }
	factor := column(width)
	eachSum := func(f func(at operand.Mem, r reg.Register)) {
		row := build.GP64()
		build.MOVQ(base["dst"], row)
		for r := range rows {
			for v := range width {
				f(t.at(row, i, v), sum(r, v))
			}
			build.LEAQ(t.at(row, n, 0), row)
		}
	}

	for r := range rows * width {
		emit("VXORPD", t.vector(r), t.vector(r), t.vector(r))
	}
	add := build.Load(build.Param("add"), build.GP8())
	build.TESTB(add, add)
	build.JEQ(operand.LabelRef(label("start")))
	eachSum(func(at operand.Mem, r reg.Register) { t.load(at, r, masked) })
	build.Label(label("start"))

	// Addresses reach three rows of a from each of two pointers.
	a, x := []reg.Register{build.GP64(), build.GP64()}, build.GP64()
	build.MOVQ(base["a"], a[0])
	build.LEAQ(operand.Mem{Base: a[0], Index: step, Scale: 2}, a[1])
	build.ADDQ(step, a[1])
	build.LEAQ(t.at(base["x"], i, 0), x)
	left := build.Load(build.Param("inner"), build.GP64())
	build.Label(label("term"))
	for v := range width {
		t.load(operand.Mem{Base: x, Disp: 8 * t.lanes * v}, column(v), masked)
	}
	for r := range rows {
		at := operand.Mem{Base: a[r/3]}
		if r%3 > 0 {
			at.Index, at.Scale = step, uint8(r%3)
		}
		emit("VBROADCASTSD", at, factor)
		for v := range width {
			emit("VFMADD231PD", column(v), factor, sum(r, v))
		}
	}
	build.ADDQ(operand.U8(8), a[0])
	build.ADDQ(operand.U8(8), a[1])
	build.LEAQ(t.at(x, n, 0), x)
	build.DECQ(left)
	build.JG(operand.LabelRef(label("term")))
	eachSum(func(at operand.Mem, r reg.Register) { t.store(r, at, masked) })
}
