package main

import (
	"fmt"
	"log"
	"slices"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// An x86 is the assembler for AVX2, or if wide for AVX-512. Avo assigns its general registers.
type x86 struct {
	wide     bool
	generals []reg.GPVirtual
}

// emit writes one instruction, with its operands in the Go assembler's order.
// Vector registers are assigned here, not by avo, which need only know the
// general registers that an instruction reads.
func (x *x86) emit(opcode string, operands ...any) {
	i := &ir.Instruction{Opcode: opcode}
	for _, o := range operands {
		i.Operands = append(i.Operands, x.operand(o))
	}
	for _, o := range i.Operands {
		if _, ok := o.(operand.Mem); ok {
			i.Inputs = append(i.Inputs, o)
		}
	}
	build.Instruction(i)
}

func (x *x86) operand(o any) operand.Op {
	switch o := o.(type) {
	case address:
		m := operand.Mem{Base: x.generals[o.base], Disp: o.offset}
		if o.scale > 0 {
			m.Index, m.Scale = x.generals[o.index], uint8(o.scale)
		}
		return m
	case register:
		return x.physical(o)
	}
	return o.(operand.Op)
}

func (x *x86) physical(r register) reg.Register {
	switch {
	case r >= firstMask:
		return reg.Opmask.Lookup(reg.Index(r-firstMask), reg.S64)
	case x.wide:
		return reg.Vector.Lookup(reg.Index(r), reg.S512)
	}
	return reg.Vector.Lookup(reg.Index(r), reg.S256)
}

// fresh returns a new general register, which set fills.
func (x *x86) fresh(set func(r reg.GPVirtual)) general {
	r := build.GP64()
	set(r)
	x.generals = append(x.generals, r)
	return general(len(x.generals) - 1)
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

func (x *x86) begin(name, params, result string) map[string]general {
	build.TEXT(name, attr.NOSPLIT, fmt.Sprintf("func(%s) %s", params, result))
	base := map[string]general{}
	for _, a := range parse(params) {
		if a.slice() {
			base[a.name] = x.fresh(func(r reg.GPVirtual) { build.Load(build.Param(a.name).Base(), r) })
		}
	}
	return base
}

func (x *x86) end() {
	build.VZEROUPPER()
	build.RET()
}

func (x *x86) endWithTotal() {
	if x.wide {
		x.emit("VEXTRACTF64X4", operand.U8(1), reg.Z0, reg.Y1)
		x.emit("VADDPD", reg.Y1, reg.Y0, reg.Y0)
	}
	x.emit("VEXTRACTF128", operand.U8(1), reg.Y0, reg.X1)
	x.emit("VADDPD", reg.X1, reg.X0, reg.X0)
	x.emit("VHADDPD", reg.X0, reg.X0, reg.X0)
	build.VZEROUPPER()
	build.Store(reg.X0, build.ReturnIndex(0))
	build.RET()
}

func (x *x86) integer(param string) general {
	return x.fresh(func(r reg.GPVirtual) { build.Load(build.Param(param), r) })
}

func (x *x86) length(slice string) general {
	return x.fresh(func(r reg.GPVirtual) { build.Load(build.Param(slice).Len(), r) })
}

func (x *x86) zero() general { return x.fresh(func(r reg.GPVirtual) { build.XORQ(r, r) }) }

func (x *x86) effective(a address) general {
	return x.fresh(func(r reg.GPVirtual) { build.LEAQ(x.operand(a), r) })
}

func (x *x86) plus(r general, c int) general   { return x.effective(address{base: r, offset: c}) }
func (x *x86) pointer(base, i general) general { return x.effective(x.element(base, i)) }
func (x *x86) element(base, i general) address { return address{base: base, index: i, scale: 8} }
func (x *x86) advance(r general, by int)       { build.ADDQ(operand.U8(by), x.generals[r]) }
func (x *x86) locally(body func())             { body() }
func (x *x86) label(name string)               { build.Label(name) }
func (x *x86) compare(a, b general)            { build.CMPQ(x.generals[a], x.generals[b]) }
func (x *x86) decrement(r general)             { build.DECQ(x.generals[r]) }

func (x *x86) skipElements(pointer, count general) {
	build.LEAQ(x.operand(x.element(pointer, count)), x.generals[pointer])
}

func (x *x86) jump(on outcome, label string) {
	jumps := [...]func(operand.Op){always: build.JMP, equal: build.JEQ, less: build.JL, atMost: build.JLE, greater: build.JG}
	jumps[on](operand.LabelRef(label))
}

func (x *x86) jumpUnless(flag, label string) {
	r := build.Load(build.Param(flag), build.GP8())
	build.TESTB(r, r)
	x.jump(equal, label)
}

// The mask of a partial vector is in K7, or with AVX2 in the last register.
func (x *x86) mask() register {
	if x.wide {
		return firstMask + 7
	}
	return 15
}

func (x *x86) reserved(r register) bool { return r == x.mask() }

func (x *x86) setMask(i, n, scratch general) {
	const all = 1<<64 - 1
	left, masks := x.generals[scratch], build.GP64()
	build.MOVQ(x.generals[n], left)
	build.SUBQ(x.generals[i], left)
	if x.wide {
		build.LEAQ(table("firstBits", 0x7f3f1f0f07030100), masks)
		x.emit("KMOVB", operand.Mem{Base: masks, Index: left, Scale: 1}, x.mask())
		return
	}
	build.LEAQ(table("firstLanes", all, all, all, all, 0, 0, 0, 0), masks)
	build.NEGQ(left)
	x.emit("VMOVUPD", operand.Mem{Base: masks, Index: left, Scale: 8, Disp: 32}, x.mask())
}

func (x *x86) load(from address, to register, masked bool) {
	switch {
	case !masked:
		x.emit("VMOVUPD", from, to)
	case x.wide:
		x.emit("VMOVUPD.Z", from, x.mask(), to)
	default:
		x.emit("VMASKMOVPD", from, x.mask(), to)
	}
}

func (x *x86) store(from register, to address, masked bool) {
	switch {
	case !masked:
		x.emit("VMOVUPD", from, to)
	case x.wide:
		x.emit("VMOVUPD", from, x.mask(), to)
	default:
		x.emit("VMASKMOVPD", from, x.mask(), to)
	}
}

func (x *x86) broadcast(from general, to register)        { x.emit("VBROADCASTSD", address{base: from}, to) }
func (x *x86) broadcastConstant(word uint64, to register) { x.emit("VBROADCASTSD", constant(word), to) }

func (x *x86) broadcastParam(name string, to register) {
	b, err := build.Param(name).Resolve()
	if err != nil {
		log.Fatal(err)
	}
	x.emit("VBROADCASTSD", b.Addr, to)
}

// columns reaches three rows from each pointer.
func (x *x86) columns(matrix, inner general, rows int) (broadcast func(row int, to register), next func()) {
	step := x.plus(inner, 0)
	build.SHLQ(operand.U8(3), x.generals[step])
	pointers := []general{x.plus(matrix, 0)}
	if rows > 3 {
		fourth := x.effective(address{base: matrix, index: step, scale: 2})
		build.ADDQ(x.generals[step], x.generals[fourth])
		pointers = append(pointers, fourth)
	}
	broadcast = func(row int, to register) {
		x.emit("VBROADCASTSD", address{base: pointers[row/3], index: step, scale: row % 3}, to)
	}
	return broadcast, func() {
		for _, p := range pointers {
			x.advance(p, 8)
		}
	}
}

func (x *x86) clear(r register)               { x.emit("VXORPD", r, r, r) }
func (x *x86) move(from, to register)         { x.emit("VMOVAPD", from, to) }
func (x *x86) add(a, sum register)            { x.emit("VADDPD", a, sum, sum) }
func (x *x86) multiplyAdd(a, b, sum register) { x.emit("VFMADD231PD", a, b, sum) }
