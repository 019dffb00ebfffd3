package main

import "math"

// encodings holds the steps that are one instruction, with their operands in order.
var encodings = map[op]encoding{
	opAdd: fadd, opSub: fsub, opMul: fmul, opDiv: fdiv, opSqrt: fsqrt, opMax: fmax, opMin: fmin, opEqual: fcmeq,
	opAnd: and, opOr: orr, opXor: eor, opAddInt: add64, opMul32: mul32,
}

func (n *neon) compute(c *compiler, v *value) register {
	switch v.op {
	case opFMA, opFNMA, opFMS:
		return n.fused(c, v)
	case opSelect, opEnd:
		return n.blend(c, v)
	case opMax, opMin:
		if !plainBound(v.args[0]) {
			return n.extreme(c, v)
		}
	}
	var args []register
	for _, a := range v.args {
		args = append(args, c.register(a))
	}
	to := c.result(v)
	switch v.op {
	case opLeft:
		n.emit("VSHL $%d, V%d.D2, V%d.D2", v.bits, args[0], to)
	case opRight:
		n.emit("VUSHR $%d, V%d.D2, V%d.D2", v.bits, args[0], to)
	case opReverse:
		n.encode(rbit, to, args[0])
		n.encode(rev64, to, to)
		n.emit("VUSHR $32, V%d.D2, V%[1]d.D2", to)
	case opLess:
		n.encode(fcmgt, to, args[1], args[0])
	case opNotLess:
		n.encode(fcmgt, to, args[1], args[0])
		n.encode(mvn, to, to)
	default:
		n.encode(encodings[v.op], append([]register{to}, args...)...)
	}
	return to
}

// plainBound reports whether Arm's fmax and fmin agree with opMax and opMin when v is the first operand.
// They differ only if that is a NaN, which they keep, or a zero, whose sign they compare.
func plainBound(v *value) bool {
	return v.op == opConst && math.Abs(math.Float64frombits(v.bits)) > 0
}

// extreme takes the larger or the smaller by a comparison.
func (n *neon) extreme(c *compiler, v *value) register {
	x, y := c.register(v.args[0]), c.register(v.args[1])
	to := c.take(&c.free)
	if v.op == opMax {
		n.encode(fcmgt, to, x, y)
	} else {
		n.encode(fcmgt, to, y, x)
	}
	n.encode(bsl, to, x, y)
	return to
}

// fused writes a multiply-add, which on Arm always overwrites its addend.
func (n *neon) fused(c *compiler, v *value) (to register) {
	x, y := c.register(v.args[0]), c.register(v.args[1])
	if v.op == opFMS {
		addend := c.register(v.args[2])
		to = c.take(&c.free)
		n.encode(fneg, to, addend)
	} else {
		to = c.overwrite(v.args[2])
	}
	if v.op == opFNMA {
		n.encode(fmls, to, x, y)
	} else {
		n.encode(fmla, to, x, y)
	}
	return to
}

// blend overwrites the condition, or else the value for no.
func (n *neon) blend(c *compiler, v *value) (to register) {
	condition, yes := c.register(v.args[0]), c.register(v.args[2])
	if v.op == opSelect && c.dies(v.args[0]) {
		no := c.register(v.args[1])
		to = c.overwrite(v.args[0])
		n.encode(bsl, to, yes, no)
		return to
	}
	to = c.overwrite(v.args[1])
	n.encode(bit, to, yes, condition)
	return to
}

func (n *neon) gather(c *compiler, v *value) register { return c.gatherPairs(v, n) }

func (n *neon) loadPairs(tables []address, index, _ register, pairs []register) {
	for t, table := range tables {
		for lane := range 2 {
			n.emit("VMOV V%d.D[%d], R%d", index, lane, scratchWord)
			n.emit("ADD R%d<<3, R%d, R%[1]d", scratchWord, table.base)
			n.load(address{base: scratchWord, offset: table.offset}, pairs[2*t+lane], false)
		}
	}
}

func (n *neon) unzip(even, odd, firsts register) {
	n.encode(zip1, firsts, even, odd)
	n.encode(zip2, odd, even, odd)
}

func (n *neon) jumpIfNoLane(c *compiler, condition register, label string) {
	both := c.take(&c.free)
	n.encode(umaxp, both, condition, condition)
	n.emit("FMOVD F%d, R%d", both, scratchWord)
	n.emit("CBZ R%d, %s", scratchWord, label)
	c.free = append(c.free, both)
}
