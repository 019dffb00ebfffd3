package main

import (
	"math"
	"strings"
)

// An op is an operation on one 64-bit lane that every target rounds alike.
type op int

const (
	opConst op = iota
	opScalar
	opLoad
	opStore
	opGather // the element of a table at a lane's index, plus an offset

	opAdd
	opSub
	opMul
	opDiv
	opSqrt
	opMax  // x > y ? x : y
	opMin  // x < y ? x : y
	opFMA  // x·y + z
	opFNMA // z − x·y
	opFMS  // x·y − z
	opScale

	opAnd
	opOr
	opXor
	opAddInt
	opMul32 // the product of the low halves, of which only the low half may be used
	opLeft
	opRight
	opReverse // the low half with its bits reversed

	opLess
	opNotLess // true for NaN too
	opEqual
	opSelect

	opApart // the streams take the steps up to the matching opEnd one after another
	opBegin // skips to its opEnd if the condition holds in no lane
	opEnd   // z if the condition holds, else y
)

// A value is the result of one step of a program.
type value struct {
	op   op
	args []*value
	bits uint64 // a constant, the count of a shift, or the offset of a gather
	name string // a parameter
	last int    // the last step that reads it
	uses int
	// leads lists, for the first of some gathers at one index, those at each pair's first element. It is nil for the others.
	leads []*value
}

// A program computes one element of a kernel's output.
type program struct {
	steps  []*value
	target target // the zero value for Go
}

func (p *program) step(o op, args ...*value) *value {
	v := &value{op: o, args: args}
	for _, a := range args {
		a.last = len(p.steps)
		a.uses++
	}
	p.steps = append(p.steps, v)
	return v
}

func bits(b uint64) *value      { return &value{op: opConst, bits: b} }
func num(x float64) *value      { return bits(math.Float64bits(x)) }
func scalar(name string) *value { return &value{op: opScalar, name: name} }

// fixed reports whether v is the same in every lane and every pass of the loop.
func (v *value) fixed() bool { return v.op == opConst || v.op == opScalar }

func (v *value) isCondition() bool { return v.op == opLess || v.op == opNotLess || v.op == opEqual }

func (p *program) load(name string) *value {
	v := p.step(opLoad)
	v.name = name
	return v
}

// A place is an element of a table, counted from a lane's index.
type place struct {
	table  string
	offset uint64
}

// gather returns the element at each place, and the one after it.
func (p *program) gather(index *value, places ...place) (pairs [][2]*value) {
	var leads []*value
	for _, at := range places {
		pair := [2]*value{p.step(opGather, index), p.step(opGather, index)}
		for i, v := range pair {
			v.name, v.bits = at.table, at.offset+uint64(i)
		}
		pairs, leads = append(pairs, pair), append(leads, pair[0])
	}
	leads[0].leads = leads
	return pairs
}

func (p *program) store(name string, x *value) { p.step(opStore, x).name = name }

func (p *program) add(x, y *value) *value     { return p.step(opAdd, x, y) }
func (p *program) sub(x, y *value) *value     { return p.step(opSub, x, y) }
func (p *program) mul(x, y *value) *value     { return p.step(opMul, x, y) }
func (p *program) div(x, y *value) *value     { return p.step(opDiv, x, y) }
func (p *program) sqrt(x *value) *value       { return p.step(opSqrt, x) }
func (p *program) max(x, y *value) *value     { return p.step(opMax, x, y) }
func (p *program) min(x, y *value) *value     { return p.step(opMin, x, y) }
func (p *program) fma(x, y, z *value) *value  { return p.step(opFMA, x, y, z) }
func (p *program) fnma(x, y, z *value) *value { return p.step(opFNMA, x, y, z) }
func (p *program) fms(x, y, z *value) *value  { return p.step(opFMS, x, y, z) }
func (p *program) and(x, y *value) *value     { return p.step(opAnd, x, y) }
func (p *program) or(x, y *value) *value      { return p.step(opOr, x, y) }
func (p *program) xor(x, y *value) *value     { return p.step(opXor, x, y) }
func (p *program) addInt(x, y *value) *value  { return p.step(opAddInt, x, y) }
func (p *program) mul32(x, y *value) *value   { return p.step(opMul32, x, y) }
func (p *program) reverse(x *value) *value    { return p.step(opReverse, x) }
func (p *program) less(x, y *value) *value    { return p.step(opLess, x, y) }
func (p *program) notLess(x, y *value) *value { return p.step(opNotLess, x, y) }
func (p *program) equal(x, y *value) *value   { return p.step(opEqual, x, y) }

func (p *program) shift(o op, x *value, count uint64) *value {
	v := p.step(o, x)
	v.bits = count
	return v
}

// choose is yes where the condition holds, and no elsewhere.
func (p *program) choose(condition, yes, no *value) *value {
	return p.step(opSelect, condition, no, yes)
}

// rarely is choose for a condition that seldom holds: yes is computed only when some lane needs it.
func (p *program) rarely(condition, yes func() *value, no *value) *value {
	p.step(opApart)
	holds := condition()
	p.step(opBegin, holds, no)
	y := yes()
	if p.target != (target{}) { // computing it again spares a register
		holds = condition()
	}
	return p.step(opEnd, holds, no, y)
}

// A kernel applies a program to every element of its slices.
type kernel struct {
	name string
	// params are in Go's syntax, one type to a name. The first slice sets the length.
	params string
	// streams is how many vectors are worked on at once, to hide latency, on each target.
	streams streams
	body    func(p *program)
}

// streams has a count for AVX-512, AVX2 and NEON.
type streams [3]int

// keyed kernels have a parameter "keys". They make one pass over their input
// for each key, which the body reads as scalar("key"), and write the passes end to end.
func (k kernel) keyed() bool { return strings.Contains(k.params, "keys ") }

type param struct{ name, kind string }

func (a param) slice() bool { return strings.HasPrefix(a.kind, "[]") }

// size is in bytes.
func (a param) size() int {
	switch {
	case a.slice():
		return 24
	case a.kind == "bool":
		return 1
	}
	return 8
}

func parse(params string) (list []param) {
	for field := range strings.SplitSeq(params, ", ") {
		name, kind, _ := strings.Cut(field, " ")
		list = append(list, param{name, kind})
	}
	return list
}

func (k kernel) build(t target) *program {
	p := &program{target: t}
	k.body(p)
	return p
}
