package main

import "fmt"

// A target is an instruction set, and the shape of its vectors.
type target struct {
	name      string
	arch      string // as in GOARCH
	lanes     int
	registers int
	assembler
}

var (
	arm     = &neon{}
	targets = []target{
		{"AVX512", "amd64", 8, 32, &x86{wide: true}},
		{"AVX2", "amd64", 4, 16, &x86{}},
		{"NEON", "arm64", 2, 32, arm},
	}
)

// wide reports whether t is AVX-512, which alone has mask registers and an instruction that scales by a power of two.
func (t target) wide() bool { return t.lanes == 8 }

type (
	// A general register holds an address or a count.
	general int
	// A register is a vector register's number, or firstMask plus a mask register's.
	register int
	// An outcome is what a jump asks of the last compare or decrement.
	outcome int
)

const firstMask register = 32

const (
	always outcome = iota
	equal
	less
	atMost
	greater
)

// An address is base + index·scale + offset, in bytes. A scale of 0 means no index.
type address struct {
	base, index   general
	scale, offset int
}

// An assembler writes functions in one instruction set. Destinations come last, as in Go's assembly.
type assembler interface {
	scalarAssembler
	vectorAssembler

	// begin starts a function, and returns a register for each slice's address.
	begin(name, params, result string) map[string]general
	end()
	// endWithTotal adds the upper half of register 0 to the lower until one lane is left, and returns that.
	endWithTotal()
}

type scalarAssembler interface {
	integer(param string) general
	length(slice string) general
	zero() general
	plus(r general, c int) general
	// pointer is a new register with the address of element i.
	pointer(base, i general) general
	// element is that address too, but takes no register if the instruction set can do without.
	element(base, i general) address
	advance(r general, by int)
	skipElements(pointer, count general)
	// locally frees the general registers that body takes.
	locally(body func())

	label(name string)
	compare(x, y general)
	decrement(r general)
	jump(on outcome, label string)
	jumpUnless(flag, label string)
}

type vectorAssembler interface {
	// setMask makes masked loads and stores reach the elements from i up to n, which are fewer than a vector. It may change scratch.
	setMask(i, n, scratch general)
	// reserved reports whether r holds that mask.
	reserved(r register) bool
	load(from address, to register, masked bool)
	store(from register, to address, masked bool)
	broadcast(pointer general, to register)
	broadcastParam(name string, to register)
	broadcastConstant(word uint64, to register)
	// columns walks along a matrix whose rows hold inner values. Each row must be read once before next is called.
	columns(matrix, inner general, rows int) (broadcast func(row int, to register), next func())

	clear(r register)
	move(from, to register)
	add(x, sum register)
	multiplyAdd(x, y, sum register)

	// compute writes a step of a program that neither moves memory nor branches, and returns the register of its result.
	compute(c *compiler, v *value) register
	// gather is compute for an opGather.
	gather(c *compiler, v *value) register
	jumpIfNoLane(c *compiler, condition register, label string)
}

// loop repeats body while size or more elements are left between i and n, and advances i.
// With a size of 0 it takes what is left of a vector, under a mask.
func (t target) loop(i, n general, size int, body func()) {
	label := fmt.Sprint("by", size)
	t.locally(func() {
		last := t.plus(n, -max(size, 1))
		t.compare(i, last)
		t.jump(greater, label+"done")
		if size == 0 {
			t.setMask(i, n, last)
			body()
			return
		}
		t.label(label)
		body()
		t.advance(i, size)
		t.compare(i, last)
		t.jump(atMost, label)
	})
	t.label(label + "done")
}

// repeat runs body count times, which must be one or more, and uses count up.
func (t target) repeat(count general, label string, body func()) {
	t.label(label)
	body()
	t.decrement(count)
	t.jump(greater, label)
}

// vector is the address v vectors on from a.
func (t target) vector(a address, v int) address {
	a.offset += 8 * t.lanes * v
	return a
}
