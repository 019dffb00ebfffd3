package main

import (
	"slices"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

var opcodes = map[op]string{
	opAdd: "VADDPD", opSub: "VSUBPD", opMul: "VMULPD", opDiv: "VDIVPD", opMax: "VMAXPD", opMin: "VMINPD", opScale: "VSCALEFPD",
	opAnd: "VANDPD", opOr: "VORPD", opXor: "VXORPD", opAddInt: "VPADDQ", opMul32: "VPMULUDQ", opLeft: "VPSLLQ", opRight: "VPSRLQ",
	opFMA: "VFMADD", opFNMA: "VFNMADD", opFMS: "VFMSUB",
}

var predicates = map[op]operand.U8{opEqual: 0x00, opLess: 0x11, opNotLess: 0x15}

func (x *x86) compute(c *compiler, v *value) (to register) {
	switch v.op {
	case opSqrt:
		a := c.register(v.args[0])
		to = c.result(v)
		x.emit("VSQRTPD", a, to)
	case opLeft, opRight:
		a := c.register(v.args[0])
		to = c.result(v)
		x.emit(opcodes[v.op], operand.U8(v.bits), a, to)
	case opFMA, opFNMA, opFMS:
		to = x.fused(c, v)
	case opReverse:
		to = x.reverse(c, v.args[0])
	case opSelect, opEnd:
		to = x.blend(c, v)
	default:
		a := c.register(v.args[0])
		b, suffix := x.source(c, v.args[1])
		to = c.result(v)
		if v.isCondition() {
			x.emit("VCMPPD"+suffix, predicates[v.op], b, a, to)
		} else {
			x.emit(opcodes[v.op]+suffix, b, a, to)
		}
	}
	return to
}

// source leaves a constant in memory if only one stream reads it. The suffix belongs to the opcode.
func (x *x86) source(c *compiler, v *value) (o operand.Op, suffix string) {
	switch {
	case v.op != opConst || c.together:
		return x.physical(c.register(v)), ""
	case x.wide:
		return constant(v.bits), ".BCST"
	}
	return constant(v.bits), ""
}

// fused picks the form of a multiply-add that overwrites a value no longer needed.
func (x *x86) fused(c *compiler, v *value) register {
	a, b, addend := v.args[0], v.args[1], v.args[2]
	if c.dies(b) && !c.dies(a) {
		a, b = b, a
	}
	form, over, middle, last := "213PD", a, b, addend
	switch {
	case c.dies(addend) && !c.dies(a):
		form, over, middle, last = "231PD", addend, a, b
	case b.op == opConst && addend.op != opConst:
		form, middle, last = "132PD", addend, b
	}
	m := c.register(middle)
	l, suffix := x.source(c, last)
	to := c.overwrite(over)
	x.emit(opcodes[v.op]+form+suffix, l, m, to)
	return to
}

func (x *x86) blend(c *compiler, v *value) (to register) {
	condition, no, yes := c.register(v.args[0]), c.register(v.args[1]), c.register(v.args[2])
	if v.op == opEnd {
		to = c.overwrite(v.args[1])
	} else {
		to = c.result(v)
	}
	if x.wide {
		x.emit("VBLENDMPD", yes, no, condition, to)
	} else {
		x.emit("VBLENDVPD", condition, yes, no, to)
	}
	return to
}

// gather loads every lane. The instruction uses up its mask, and its result may not share the index's register.
func (x *x86) gather(c *compiler, v *value) register {
	if !x.wide {
		return c.gatherPairs(v, x)
	}
	from := operand.Mem{Base: x.generals[c.base[v.name]], Index: x.physical(c.register(v.args[0])), Scale: 8, Disp: 8 * int(v.bits)}
	to, every := c.take(&c.free), c.take(&c.freeMasks)
	x.clear(to) // so that it does not wait for the register's last value
	x.emit("KXNORB", reg.K0, reg.K0, every)
	x.emit("VGATHERQPD", from, every, to)
	c.freeMasks = append(c.freeMasks, every)
	return to
}

// loadPairs takes half the time of AVX2's two gathers.
func (x *x86) loadPairs(tables []address, index, scratch register, pairs []register) {
	low := func(r register) reg.Register { return reg.Vector.Lookup(reg.Index(r), reg.S128) }
	x.emit("VEXTRACTF128", operand.U8(1), index, low(scratch))
	for _, half := range []register{index, scratch} {
		for odd := range 2 {
			lane := x.fresh(func(i reg.GPVirtual) {
				if odd == 0 {
					build.VMOVQ(low(half), i)
				} else {
					build.VPEXTRQ(operand.U8(odd), low(half), i)
				}
			})
			for t, table := range tables {
				table.index, table.scale = lane, 8
				if to := pairs[2*t+odd]; half == index {
					x.emit("VMOVUPD", table, low(to))
				} else {
					x.emit("VINSERTF128", operand.U8(1), table, to, to)
				}
			}
		}
	}
}

func (x *x86) unzip(even, odd, firsts register) {
	x.emit("VUNPCKLPD", odd, even, firsts)
	x.emit("VUNPCKHPD", odd, even, odd)
}

func (x *x86) jumpIfNoLane(_ *compiler, condition register, label string) {
	if x.wide {
		x.emit("KORTESTB", condition, condition)
	} else {
		x.emit("VTESTPD", condition, condition)
	}
	x.jump(equal, label)
}

// reverse turns round the four low bytes, clears the others, and looks up each half byte reversed.
func (x *x86) reverse(c *compiler, v *value) register {
	a, high, lookup := c.overwrite(v), c.take(&c.free), c.take(&c.free)
	row := func(name string, first, second uint64) operand.Mem {
		return table(name, slices.Repeat([]uint64{first, second}, 4)...)
	}
	const first, second = 0x0e060a020c040800, 0x0f070b030d050901
	nibbles := row("nibbles", 0x0f0f0f0f0f0f0f0f, 0x0f0f0f0f0f0f0f0f)
	x.emit("VPSHUFB", row("swapBytes", 0x8080808000010203, 0x8080808008090a0b), a, a)
	x.emit("VPSRLQ", operand.U8(4), a, high)
	x.emit("VANDPD", nibbles, a, a)
	x.emit("VANDPD", nibbles, high, high)
	x.emit("VMOVUPD", row("reverseToHigh", first<<4, second<<4), lookup)
	x.emit("VPSHUFB", a, lookup, a)
	x.emit("VMOVUPD", row("reverseToLow", first, second), lookup)
	x.emit("VPSHUFB", high, lookup, high)
	x.emit("VORPD", high, a, a)
	c.free = append(c.free, high, lookup)
	return a
}
