package main

import (
	"fmt"
	"log"
	"os"
	"slices"
	"strings"
)

// A neon is the assembler for arm64's vectors of two lanes. A part of a vector is one lane, so it needs no mask.
type neon struct {
	text      strings.Builder
	constants []uint64
	offsets   map[string]int // of the parameters and the result of the function in hand
	taken     general
}

// General registers are taken from R0 up. The linker, the platform and Go's runtime own R16 to R18 and R27 up.
const (
	generalLimit general = 16
	constantBase general = 19
	scratchWord  general = 20
)

func (n *neon) emit(format string, args ...any) { fmt.Fprintf(&n.text, "\t"+format+"\n", args...) }

// write saves the functions, and the constants that they read, each of which fills a vector.
func (n *neon) write(path string) error {
	n.text.WriteString("\n")
	for i, word := range n.constants {
		for lane := range 2 {
			fmt.Fprintf(&n.text, "DATA constants<>+%d(SB)/8, $%#016x\n", 16*i+8*lane, word)
		}
	}
	fmt.Fprintf(&n.text, "GLOBL constants<>(SB), RODATA|NOPTR, $%d\n", 16*len(n.constants))
	return os.WriteFile(path, []byte(header+"#include \"textflag.h\"\n"+n.text.String()), 0o644)
}

// fresh returns a new general register, which is the last operand of the given instruction.
func (n *neon) fresh(format string, args ...any) general {
	if n.taken == generalLimit {
		log.Fatal("NEON: out of general registers")
	}
	r := n.taken
	n.taken++
	n.emit(format+", R%d", append(args, r)...)
	return r
}

func (n *neon) locally(body func()) {
	taken := n.taken
	body()
	n.taken = taken
}

func (n *neon) begin(name, params, result string) map[string]general {
	n.offsets, n.taken = map[string]int{}, 0
	size := 0
	for _, a := range parse(params) {
		n.offsets[a.name] = size
		size += a.size()
	}
	if result != "" {
		n.offsets["ret"] = size
		size += 8
	}
	fmt.Fprintf(&n.text, "\n// func %s\nTEXT ·%s(SB), NOSPLIT, $0-%d\n", strings.TrimSpace(name+"("+params+") "+result), name, size)
	n.emit("MOVD $constants<>(SB), R%d", constantBase)
	base := map[string]general{}
	for _, a := range parse(params) {
		if a.slice() {
			base[a.name] = n.fresh("MOVD %s_base+%d(FP)", a.name, n.offsets[a.name])
		}
	}
	return base
}

func (n *neon) end() { n.emit("RET") }

func (n *neon) endWithTotal() {
	n.encode(faddp, 0, 0, 0)
	n.emit("FMOVD F0, %s", n.param("ret"))
	n.end()
}

func (n *neon) param(name string) string { return fmt.Sprintf("%s+%d(FP)", name, n.offsets[name]) }

func (n *neon) length(slice string) general {
	return n.fresh("MOVD %s_len+%d(FP)", slice, n.offsets[slice]+8)
}

func (n *neon) integer(param string) general    { return n.fresh("MOVD %s", n.param(param)) }
func (n *neon) zero() general                   { return n.fresh("MOVD ZR") }
func (n *neon) plus(r general, c int) general   { return n.fresh("ADD $%d, R%d", c, r) }
func (n *neon) pointer(base, i general) general { return n.fresh("ADD R%d<<3, R%d", i, base) }
func (n *neon) element(base, i general) address { return address{base: n.pointer(base, i)} }
func (n *neon) advance(r general, by int)       { n.emit("ADD $%d, R%d", by, r) }
func (n *neon) skipElements(p, count general)   { n.emit("ADD R%d<<3, R%d", count, p) }
func (n *neon) label(name string)               { fmt.Fprintf(&n.text, "\n%s:\n", name) }
func (n *neon) compare(x, y general)            { n.emit("CMP R%d, R%d", y, x) }
func (n *neon) decrement(r general)             { n.emit("SUBS $1, R%d", r) }

func (n *neon) jump(on outcome, label string) {
	n.emit("%s %s", [...]string{always: "B", equal: "BEQ", less: "BLT", atMost: "BLE", greater: "BGT"}[on], label)
}

func (n *neon) jumpUnless(flag, label string) {
	n.emit("MOVBU %s, R%d", n.param(flag), scratchWord)
	n.emit("CBZ R%d, %s", scratchWord, label)
}

func (n *neon) setMask(_, _, _ general) {}
func (n *neon) reserved(register) bool  { return false }

// transfer names the instruction that moves a vector, or its first lane. A load of one lane clears the other.
func transfer(masked bool) string {
	if masked {
		return "FMOVD"
	}
	return "FMOVQ"
}

func (n *neon) load(from address, to register, masked bool) {
	n.emit("%s %d(R%d), F%d", transfer(masked), from.offset, from.base, to)
}

func (n *neon) store(from register, to address, masked bool) {
	n.emit("%s F%d, %d(R%d)", transfer(masked), from, to.offset, to.base)
}

func (n *neon) broadcast(from general, to register) { n.emit("VLD1R (R%d), [V%d.D2]", from, to) }

func (n *neon) broadcastParam(name string, to register) {
	n.emit("FMOVD %s, F%d", n.param(name), to)
	n.emit("VDUP V%d.D[0], V%[1]d.D2", to)
}

func (n *neon) broadcastConstant(word uint64, to register) {
	if !slices.Contains(n.constants, word) {
		n.constants = append(n.constants, word)
	}
	n.load(address{base: constantBase, offset: 16 * slices.Index(n.constants, word)}, to, false)
}

// columns keeps a pointer for each row, which its load advances.
func (n *neon) columns(matrix, inner general, rows int) (broadcast func(row int, to register), next func()) {
	pointers := []general{n.plus(matrix, 0)}
	for r := range rows - 1 {
		pointers = append(pointers, n.pointer(pointers[r], inner))
	}
	return func(row int, to register) { n.emit("VLD1R.P 8(R%d), [V%d.D2]", pointers[row], to) }, func() {}
}

func (n *neon) clear(r register)               { n.encode(eor, r, r, r) }
func (n *neon) move(from, to register)         { n.emit("VMOV V%d.B16, V%d.B16", from, to) }
func (n *neon) add(x, sum register)            { n.encode(fadd, sum, sum, x) }
func (n *neon) multiplyAdd(x, y, sum register) { n.encode(fmla, sum, x, y) }
