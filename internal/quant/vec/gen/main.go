// Gen writes the kernels of package vec. Each is described once, as a program
// on one lane, and compiled to Go, AVX2, AVX-512 and NEON. Run go generate in
// the folder above.
package main

import (
	"log"

	"github.com/mmcloughlin/avo/build"
)

const (
	unary  = "dst []float64, x []float64"
	binary = unary + ", y []float64"
	affine = "dst []float64, a float64, x []float64, b float64"
)

// Long programs run out of registers.
var (
	light  = streams{4, 4, 4}
	medium = streams{8, 3, 8}
	heavy  = streams{4, 2, 4}
)

func of1(name string, most streams, f func(p *program, x *value) *value) kernel {
	return kernel{name, unary, most, func(p *program) { p.store("dst", f(p, p.load("x"))) }}
}

func of2(name string, f func(p *program, x, y *value) *value) kernel {
	return kernel{name, binary, light, func(p *program) { p.store("dst", f(p, p.load("x"), p.load("y"))) }}
}

var kernels = []kernel{
	of2("add", (*program).add),
	of2("sub", (*program).sub),
	of2("mul", (*program).mul),
	of2("div", (*program).div),
	of2("larger", (*program).max),
	of2("smaller", (*program).min),
	of1("sqrt", light, (*program).sqrt),
	of1("invSqrt", light, func(p *program, x *value) *value { return p.div(num(1), p.sqrt(x)) }),
	of1("exp", medium, (*program).exp),
	of1("log", heavy, (*program).log),
	of1("normCDF", heavy, (*program).normCDF),
	of1("moro", streams{2, 1, 2}, (*program).moro),
	{"normInv", unary, streams{6, 3, 6}, func(p *program) {
		p.store("dst", p.normInv(func() *value { return p.load("x") }, p.centre))
	}},
	{"roughNormInv", unary, streams{6, 4, 6}, func(p *program) {
		p.store("dst", p.normInv(func() *value { return p.load("x") }, p.roughCentre))
	}},
	of1("roughNormCDF", streams{4, 3, 4}, (*program).roughNormCDF),
	{"roughExpAffine", affine, streams{6, 4, 6}, func(p *program) {
		p.store("dst", p.roughExp(p.fma(p.load("x"), scalar("a"), scalar("b")), -650))
	}},
	{"fill", "dst []float64, a float64", light, func(p *program) {
		p.store("dst", scalar("a"))
	}},
	{"clamp", unary + ", lo float64, hi float64", light, func(p *program) {
		p.store("dst", p.clamp(p.load("x"), scalar("lo"), scalar("hi")))
	}},
	{"mulAdd", binary + ", z []float64", light, func(p *program) {
		p.store("dst", p.fma(p.load("x"), p.load("y"), p.load("z")))
	}},
	{"subMul", binary + ", z []float64", light, func(p *program) {
		p.store("dst", p.fnma(p.load("y"), p.load("z"), p.load("x")))
	}},
	{"affine", affine, light, func(p *program) {
		p.store("dst", p.fma(p.load("x"), scalar("a"), scalar("b")))
	}},
	{"axpy", "dst []float64, a float64, x []float64, y []float64", light, func(p *program) {
		p.store("dst", p.fma(p.load("x"), scalar("a"), p.load("y")))
	}},
	{"expAffine", affine, medium, func(p *program) {
		p.store("dst", p.exp(p.fma(p.load("x"), scalar("a"), scalar("b"))))
	}},
	{"addExp", "dst []float64, a float64, x []float64", medium, func(p *program) {
		p.store("dst", p.fma(p.exp(p.load("x")), scalar("a"), p.load("dst")))
	}},
	{"sinCos", "sin []float64, cos []float64, x []float64", heavy, func(p *program) {
		sin, cos := p.sinCos(p.load("x"))
		p.store("sin", sin)
		p.store("cos", cos)
	}},
	{"black", unary + ", sd float64, perSD float64, sign float64", streams{3, 1, 3}, func(p *program) {
		p.store("dst", p.black(p.load("x"), scalar("sd"), scalar("perSD"), scalar("sign")))
	}},
	{"normBetween", "dst []float64, lo []float64, hi []float64, mean float64", streams{3, 1, 3}, func(p *program) {
		p.store("dst", p.normBetween(p.sub(p.load("lo"), scalar("mean")), p.sub(p.load("hi"), scalar("mean"))))
	}},
	{"pick", unary + ", yes []float64, no []float64", streams{3, 2, 3}, func(p *program) {
		p.store("dst", p.pick(p.load("x"), p.load("yes"), p.load("no")))
	}},
	{"lookup", unary + ", table []float64, a float64, b float64, last float64", streams{4, 3, 4}, func(p *program) {
		p.store("dst", p.interpolate(p.fma(p.load("x"), scalar("a"), scalar("b")), scalar("last"), "table")[0])
	}},
	{"lookupAndMove", binary + ", table []float64, moves []float64, a float64, b float64, last float64", streams{4, 2, 4}, func(p *program) {
		position := p.fma(p.add(p.load("x"), p.load("y")), scalar("a"), scalar("b"))
		read := p.interpolate(position, scalar("last"), "table", "moves")
		p.store("dst", read[0])
		p.store("x", p.add(read[1], p.load("x")))
	}},
	{"cubic", unary + ", table []float64, from float64, perStep float64, lastStart float64", streams{2, 1, 2}, func(p *program) {
		position := p.fma(p.sub(p.load("x"), scalar("from")), scalar("perStep"), num(-1))
		p.store("dst", p.cubic("table", position, scalar("lastStart")))
	}},
	{"flip", "dst []uint64, x []uint64, mask uint64", light, func(p *program) {
		p.store("dst", p.xor(p.load("x"), scalar("mask")))
	}},
	{"uniforms", "dst []float64, x []uint64", light, func(p *program) {
		p.store("dst", p.uniform(p.load("x")))
	}},
	{"scramble", "x []uint64, keys []uint64, dst []float64", streams{4, 2, 4}, func(p *program) {
		p.store("dst", p.uniform(p.owen(p.load("x"), scalar("key"))))
	}},
}

func main() {
	if err := writeGo(); err != nil {
		log.Fatal(err)
	}
	for _, t := range targets {
		for _, k := range kernels {
			t.compile(k)
		}
		t.reduction("sum", false)
		t.reduction("dot", true)
		t.convolution()
		for _, rows := range tileRows {
			t.tile(rows)
		}
	}
	if err := arm.write("../kernels_arm64.s"); err != nil {
		log.Fatal(err)
	}
	build.Generate()
}
