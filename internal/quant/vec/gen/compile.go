package main

import (
	"fmt"
	"log"
	"slices"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// compile writes a kernel as loops over several vectors, over one, and over a part of one.
func (t target) compile(k kernel) {
	base := t.begin(k.name, k.params, "")
	params := parse(k.params)
	n := build.Load(build.Param(params[0].name).Len(), build.GP64())
	scalars := map[string]reg.Register{}
	broadcast := func(name string, from operand.Mem) {
		scalars[name] = t.vector(len(scalars))
		emit("VBROADCASTSD", from, scalars[name])
	}
	for _, a := range params {
		if !a.slice() {
			b, err := build.Param(a.name).Resolve()
			if err != nil {
				log.Fatal(err)
			}
			broadcast(a.name, b.Addr)
		}
	}
	var keys reg.Register
	if k.keyed() {
		keys = build.Load(build.Param("keys").Len(), build.GP64())
		build.Label("pass")
		build.DECQ(keys)
		build.JL(operand.LabelRef("done"))
		broadcast("key", operand.Mem{Base: base["keys"]})
	}
	i, p := zero(), k.build(t)
	most := k.streams[slices.Index(targets, t)]
	for _, streams := range slices.Compact([]int{most, min(most, 2), 1, 0}) {
		t.loop(i, n, streams*t.lanes, func() {
			c := compiler{target: t, kernel: k.name, base: base, index: i, scalars: scalars, masked: streams == 0}
			c.run(p, max(streams, 1))
		})
		if streams > 0 {
			build.CMPQ(i, n)
			build.JEQ(operand.LabelRef("passed"))
		}
	}
	build.Label("passed")
	if k.keyed() {
		build.ADDQ(operand.U8(8), base["keys"])
		build.LEAQ(t.at(base["dst"], n, 0), base["dst"])
		build.JMP(operand.LabelRef("pass"))
		build.Label("done")
	}
	end()
}

// A compiler writes the body of one loop. It issues each step for every stream
// before the next step, and frees a register after its value's last use.
type compiler struct {
	target
	kernel  string
	base    map[string]reg.Register
	index   reg.Register
	scalars map[string]reg.Register
	masked  bool

	free, freeMasks []reg.Register
	homes           []map[*value]reg.Register // for each stream
	constants       map[uint64]reg.Register   // those loaded for this step
	seconds         []reg.Register            // for each stream, what gatherPairs has loaded ahead
	open            []string                  // the labels that end the rare branches in hand
	step, stream    int
	together        bool // several streams take this step
}

var branches int

func (c *compiler) run(p *program, streams int) {
	for i := len(c.scalars); i < c.registers; i++ {
		if !c.masked || c.vector(i) != c.mask() {
			c.free = append(c.free, c.vector(i))
		}
	}
	// K0 cannot mask, and K7 masks partial vectors.
	c.freeMasks = []reg.Register{reg.K1, reg.K2, reg.K3, reg.K4, reg.K5, reg.K6, reg.K7}
	if c.masked {
		c.freeMasks = c.freeMasks[:6]
	}
	c.seconds = make([]reg.Register, streams)
	for range streams {
		c.homes = append(c.homes, map[*value]reg.Register{})
	}
	for step := 0; step < len(p.steps); step++ {
		c.together = streams > 1
		if p.steps[step].op != opApart {
			c.issueAll(p, step, 0, streams)
			continue
		}
		c.together = false
		start := step
		for stream := range streams {
			step = start
			for depth := 1; depth > 0; {
				step++
				depth += map[op]int{opApart: 1, opEnd: -1}[p.steps[step].op]
				c.issueAll(p, step, stream, stream+1)
			}
		}
	}
}

// issueAll issues one step for the streams from first up to end.
func (c *compiler) issueAll(p *program, step, first, end int) {
	v := p.steps[step]
	c.step, c.constants = step, map[uint64]reg.Register{}
	for c.stream = first; c.stream < end; c.stream++ {
		c.homes[c.stream][v] = c.issue(v)
		c.release(v.args...)
	}
	for _, a := range v.args {
		if r, ok := c.constants[a.bits]; ok && a.op == opConst {
			c.free = append(c.free, r)
			delete(c.constants, a.bits)
		}
	}
}

func (c *compiler) take(pool *[]reg.Register) reg.Register {
	if len(*pool) == 0 {
		log.Fatalf("%s%s: out of registers: use fewer streams", c.kernel, c.name)
	}
	r := (*pool)[len(*pool)-1]
	*pool = (*pool)[:len(*pool)-1]
	return r
}

// release frees the registers of the values that this step reads last.
func (c *compiler) release(values ...*value) {
	for _, v := range values {
		r, held := c.homes[c.stream][v]
		if !held || v.last != c.step {
			continue
		}
		delete(c.homes[c.stream], v)
		if r.Kind() == reg.KindOpmask {
			c.freeMasks = append(c.freeMasks, r)
		} else {
			c.free = append(c.free, r)
		}
	}
}

func (c *compiler) register(v *value) reg.Register {
	switch v.op {
	case opScalar:
		return c.scalars[v.name]
	case opConst:
		if _, ok := c.constants[v.bits]; !ok {
			c.constants[v.bits] = c.take(&c.free)
			emit("VBROADCASTSD", constant(v.bits), c.constants[v.bits])
		}
		return c.constants[v.bits]
	}
	return c.homes[c.stream][v]
}

// operand leaves a constant in memory if only one stream reads it. The suffix belongs to the opcode.
func (c *compiler) operand(v *value) (o operand.Op, suffix string) {
	switch {
	case v.op != opConst || c.together:
		return c.register(v), ""
	case c.wide():
		return constant(v.bits), ".BCST"
	}
	return constant(v.bits), ""
}

func (c *compiler) dies(v *value) bool { return !v.fixed() && v.last == c.step }

// overwrite returns a register that holds v and may be changed.
func (c *compiler) overwrite(v *value) reg.Register {
	if c.dies(v) {
		r := c.register(v)
		delete(c.homes[c.stream], v)
		return r
	}
	r := c.take(&c.free)
	if v.op == opConst {
		emit("VBROADCASTSD", constant(v.bits), r)
	} else {
		emit("VMOVAPD", c.register(v), r)
	}
	return r
}

// result frees the operands of v that die here, and returns a register for v.
func (c *compiler) result(v *value) reg.Register {
	c.release(v.args...)
	if v.isCondition() && c.wide() {
		return c.take(&c.freeMasks)
	}
	return c.take(&c.free)
}

var opcodes = map[op]string{
	opAdd: "VADDPD", opSub: "VSUBPD", opMul: "VMULPD", opDiv: "VDIVPD", opMax: "VMAXPD", opMin: "VMINPD", opScale: "VSCALEFPD",
	opAnd: "VANDPD", opOr: "VORPD", opXor: "VXORPD", opAddInt: "VPADDQ", opMul32: "VPMULUDQ", opLeft: "VPSLLQ", opRight: "VPSRLQ",
	opFMA: "VFMADD", opFNMA: "VFNMADD", opFMS: "VFMSUB",
}

var predicates = map[op]operand.U8{opEqual: 0x00, opLess: 0x11, opNotLess: 0x15}

func (c *compiler) issue(v *value) (to reg.Register) {
	switch v.op {
	case opLoad:
		to = c.result(v)
		c.load(c.at(c.base[v.name], c.index, c.stream), to, c.masked)
	case opStore:
		c.store(c.register(v.args[0]), c.at(c.base[v.name], c.index, c.stream), c.masked)
	case opGather:
		to = c.gather(v)
	case opSqrt:
		x := c.register(v.args[0])
		to = c.result(v)
		emit("VSQRTPD", x, to)
	case opLeft, opRight:
		x := c.register(v.args[0])
		to = c.result(v)
		emit(opcodes[v.op], operand.U8(v.bits), x, to)
	case opFMA, opFNMA, opFMS:
		to = c.fused(v)
	case opReverse:
		to = c.reverse(v.args[0])
	case opSelect:
		to = c.blend(v)
	case opApart:
	case opBegin:
		c.branch(c.register(v.args[0]))
	case opEnd:
		to = c.blend(v)
		build.Label(c.open[len(c.open)-1])
		c.open = c.open[:len(c.open)-1]
	default:
		x := c.register(v.args[0])
		y, suffix := c.operand(v.args[1])
		to = c.result(v)
		if v.isCondition() {
			emit("VCMPPD"+suffix, predicates[v.op], y, x, to)
		} else {
			emit(opcodes[v.op]+suffix, y, x, to)
		}
	}
	return to
}

// fused picks the form of a multiply-add that overwrites a value no longer needed.
func (c *compiler) fused(v *value) reg.Register {
	x, y, z := v.args[0], v.args[1], v.args[2]
	if c.dies(y) && !c.dies(x) {
		x, y = y, x
	}
	form, over, middle, last := "213PD", x, y, z
	switch {
	case c.dies(z) && !c.dies(x):
		form, over, middle, last = "231PD", z, x, y
	case y.op == opConst && z.op != opConst:
		form, middle, last = "132PD", z, y
	}
	m := c.register(middle)
	l, suffix := c.operand(last)
	to := c.overwrite(over)
	emit(opcodes[v.op]+form+suffix, l, m, to)
	return to
}

func (c *compiler) blend(v *value) (to reg.Register) {
	condition, no, yes := c.register(v.args[0]), c.register(v.args[1]), c.register(v.args[2])
	if v.op == opEnd {
		// The branch may be skipped, so the result must be where the usual value is.
		if !c.dies(v.args[1]) {
			log.Fatalf("%s: the usual value of a rare branch is used again", c.kernel)
		}
		to = c.overwrite(v.args[1])
	} else {
		to = c.result(v)
	}
	if c.wide() {
		emit("VBLENDMPD", yes, no, condition, to)
	} else {
		emit("VBLENDVPD", condition, yes, no, to)
	}
	return to
}

// gather loads every lane. The instruction uses up its mask, and its result may not share the index's register.
func (c *compiler) gather(v *value) reg.Register {
	if !c.wide() {
		return c.gatherPairs(v)
	}
	from := operand.Mem{Base: c.base[v.name], Index: c.register(v.args[0]), Scale: 8, Disp: 8 * int(v.bits)}
	to, every := c.take(&c.free), c.take(&c.freeMasks)
	emit("VXORPD", to, to, to) // so that it does not wait for the register's last value
	emit("KXNORB", reg.K0, reg.K0, every)
	emit("VGATHERQPD", from, every, to)
	c.freeMasks = append(c.freeMasks, every)
	return to
}

// gatherPairs loads each lane's element and the next at once, which takes half the time of AVX2's two gathers.
// The gather at an even offset does the work, and the one at the next offset must follow it.
func (c *compiler) gatherPairs(v *value) reg.Register {
	if v.bits%2 == 1 {
		return c.seconds[c.stream]
	}
	low := func(r reg.Register) reg.Register {
		return reg.Vector.Lookup(r.(reg.Physical).PhysicalIndex(), reg.S128)
	}
	index, even, odd, first := c.register(v.args[0]), c.take(&c.free), c.take(&c.free), c.take(&c.free)
	pair := func(half reg.Register, lane int) operand.Mem {
		i := build.GP64()
		if lane == 0 {
			build.VMOVQ(half, i)
		} else {
			build.VPEXTRQ(operand.U8(lane), half, i)
		}
		return operand.Mem{Base: c.base[v.name], Index: i, Scale: 8, Disp: 8 * int(v.bits)}
	}
	emit("VEXTRACTF128", operand.U8(1), index, low(first))
	for lane, pairs := range []reg.Register{even, odd} {
		emit("VMOVUPD", pair(low(index), lane), low(pairs))
		emit("VINSERTF128", operand.U8(1), pair(low(first), lane), pairs, pairs)
	}
	emit("VUNPCKLPD", odd, even, first)
	emit("VUNPCKHPD", odd, even, odd)
	c.free, c.seconds[c.stream] = append(c.free, even), odd
	return first
}

// branch jumps past a rare case if no lane needs it.
func (c *compiler) branch(condition reg.Register) {
	branches++
	label := fmt.Sprint("usual", branches)
	c.open = append(c.open, label)
	if c.wide() {
		emit("KORTESTB", condition, condition)
	} else {
		emit("VTESTPD", condition, condition)
	}
	build.JEQ(operand.LabelRef(label))
}

// reverse turns round the four low bytes, clears the others, and looks up each half byte reversed.
func (c *compiler) reverse(v *value) reg.Register {
	x, high, lookup := c.overwrite(v), c.take(&c.free), c.take(&c.free)
	row := func(name string, first, second uint64) operand.Mem {
		return table(name, slices.Repeat([]uint64{first, second}, 4)...)
	}
	const first, second = 0x0e060a020c040800, 0x0f070b030d050901
	nibbles := row("nibbles", 0x0f0f0f0f0f0f0f0f, 0x0f0f0f0f0f0f0f0f)
	emit("VPSHUFB", row("swapBytes", 0x8080808000010203, 0x8080808008090a0b), x, x)
	emit("VPSRLQ", operand.U8(4), x, high)
	emit("VANDPD", nibbles, x, x)
	emit("VANDPD", nibbles, high, high)
	emit("VMOVUPD", row("reverseToHigh", first<<4, second<<4), lookup)
	emit("VPSHUFB", x, lookup, x)
	emit("VMOVUPD", row("reverseToLow", first, second), lookup)
	emit("VPSHUFB", high, lookup, high)
	emit("VORPD", high, x, x)
	c.free = append(c.free, high, lookup)
	return x
}
