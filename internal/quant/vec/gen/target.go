package main

import (
	"fmt"
	"slices"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A target is an instruction set.
type target struct {
	name      string
	lanes     int
	registers int
}

var targets = []target{{"AVX512", 8, 32}, {"AVX2", 4, 16}}

func (t target) wide() bool { return t.lanes == 8 }

// emit writes one instruction, with its operands in the Go assembler's order.
// Vector registers are assigned here, not by avo, which need only know the
// general registers that an instruction reads.
func emit(opcode string, operands ...operand.Op) {
	i := &ir.Instruction{Opcode: opcode, Operands: operands}
	for _, o := range operands {
		switch o := o.(type) {
		case operand.Mem, reg.GPVirtual:
			i.Inputs = append(i.Inputs, o)
		}
	}
	build.Instruction(i)
}

// vector is register number i, at the target's width.
func (t target) vector(i int) reg.Register {
	if t.wide() {
		return reg.Vector.Lookup(reg.Index(i), reg.S512)
	}
	return reg.Vector.Lookup(reg.Index(i), reg.S256)
}

var tables = map[string]operand.Mem{}

// table is the address of read-only words.
func table(name string, words ...uint64) operand.Mem {
	if _, ok := tables[name]; !ok {
		tables[name] = build.GLOBL(name, attr.RODATA|attr.NOPTR)
		for i, w := range words {
			build.DATA(8*i, operand.U64(w))
		}
	}
	return tables[name]
}

// constant is the address of four copies of a word: an AVX2 operand, or one for AVX-512 to broadcast.
func constant(word uint64) operand.Mem {
	return table(fmt.Sprintf("c%016x", word), slices.Repeat([]uint64{word}, 4)...)
}

// begin starts a function, and returns a register for each slice's address.
func (t target) begin(name, params, result string) map[string]reg.Register {
	build.TEXT(name+t.name, attr.NOSPLIT, fmt.Sprintf("func(%s) %s", params, result))
	base := map[string]reg.Register{}
	for _, a := range parse(params) {
		if a.slice() {
			base[a.name] = build.Load(build.Param(a.name).Base(), build.GP64())
		}
	}
	return base
}

func end() {
	build.VZEROUPPER()
	build.RET()
}

// loop repeats body while size or more elements are left between i and n, and advances i.
// With a size of 0 it takes what is left of a vector, under a mask.
func (t target) loop(i, n reg.Register, size int, body func()) {
	label, last := fmt.Sprint("by", size), build.GP64()
	build.LEAQ(operand.Mem{Base: n, Disp: -max(size, 1)}, last)
	build.CMPQ(i, last)
	build.JG(operand.LabelRef(label + "done"))
	if size == 0 {
		build.MOVQ(n, last)
		build.SUBQ(i, last)
		t.setMask(last)
		body()
	} else {
		build.Label(label)
		body()
		build.ADDQ(operand.U8(size), i)
		build.CMPQ(i, last)
		build.JLE(operand.LabelRef(label))
	}
	build.Label(label + "done")
}

// The mask of a partial vector is in K7, or with AVX2 in the last register.
func (t target) mask() reg.Register {
	if t.wide() {
		return reg.K7
	}
	return t.vector(t.registers - 1)
}

// setMask selects the first lanes, as many as left, which is less than a vector.
func (t target) setMask(left reg.GPVirtual) {
	const all = 1<<64 - 1
	address := build.GP64()
	if t.wide() {
		build.LEAQ(table("firstBits", 0x7f3f1f0f07030100), address)
		emit("KMOVB", operand.Mem{Base: address, Index: left, Scale: 1}, t.mask())
		return
	}
	build.LEAQ(table("firstLanes", all, all, all, all, 0, 0, 0, 0), address)
	build.NEGQ(left)
	emit("VMOVUPD", operand.Mem{Base: address, Index: left, Scale: 8, Disp: 32}, t.mask())
}

func (t target) load(from operand.Mem, to reg.Register, masked bool) {
	switch {
	case !masked:
		emit("VMOVUPD", from, to)
	case t.wide():
		emit("VMOVUPD.Z", from, t.mask(), to)
	default:
		emit("VMASKMOVPD", from, t.mask(), to)
	}
}

func (t target) store(from reg.Register, to operand.Mem, masked bool) {
	switch {
	case !masked:
		emit("VMOVUPD", from, to)
	case t.wide():
		emit("VMOVUPD", from, t.mask(), to)
	default:
		emit("VMASKMOVPD", from, t.mask(), to)
	}
}

// at is the address of vector v from element i of a slice.
func (t target) at(base, i reg.Register, v int) operand.Mem {
	return operand.Mem{Base: base, Index: i, Scale: 8, Disp: 8 * t.lanes * v}
}

func zero() reg.Register {
	r := build.GP64()
	build.XORQ(r, r)
	return r
}
