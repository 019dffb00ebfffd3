package main

import (
	endian "encoding/binary"
	"fmt"
	"log"
	"strings"

	"golang.org/x/arch/arm64/arm64asm"
)

// An encoding is a vector instruction with all its registers 0. Go's assembler has no names for most of these.
type encoding struct {
	mnemonic string
	shape    string // how the registers divide into lanes
	word     uint32
}

var (
	fadd  = encoding{"fadd", "2d", 0x4e60d400}
	faddp = encoding{"faddp", "2d", 0x6e60d400} // adds neighbouring lanes
	fsub  = encoding{"fsub", "2d", 0x4ee0d400}
	fmul  = encoding{"fmul", "2d", 0x6e60dc00}
	fdiv  = encoding{"fdiv", "2d", 0x6e60fc00}
	fmax  = encoding{"fmax", "2d", 0x4e60f400}
	fmin  = encoding{"fmin", "2d", 0x4ee0f400}
	fmla  = encoding{"fmla", "2d", 0x4e60cc00}
	fmls  = encoding{"fmls", "2d", 0x4ee0cc00}
	fneg  = encoding{"fneg", "2d", 0x6ee0f800}
	fsqrt = encoding{"fsqrt", "2d", 0x6ee1f800}
	fcmeq = encoding{"fcmeq", "2d", 0x4e60e400}
	fcmgt = encoding{"fcmgt", "2d", 0x6ee0e400}

	add64 = encoding{"add", "2d", 0x4ee08400}
	mul32 = encoding{"mul", "4s", 0x4ea09c00}
	umaxp = encoding{"umaxp", "4s", 0x6ea0a400} // takes the larger of neighbouring lanes
	zip1  = encoding{"zip1", "2d", 0x4ec03800}
	zip2  = encoding{"zip2", "2d", 0x4ec07800}

	and   = encoding{"and", "16b", 0x4e201c00}
	orr   = encoding{"orr", "16b", 0x4ea01c00}
	eor   = encoding{"eor", "16b", 0x6e201c00}
	mvn   = encoding{"mvn", "16b", 0x6e205800}
	bsl   = encoding{"bsl", "16b", 0x6e601c00} // d = d ? n : m
	bit   = encoding{"bit", "16b", 0x6ea01c00} // d = m ? n : d
	rbit  = encoding{"rbit", "16b", 0x6e605800}
	rev64 = encoding{"rev64", "16b", 0x4e200800}
)

// encode writes an instruction as a word, with its registers in Arm's order: the destination d, then n and perhaps m.
// It stops unless an independent disassembler reads the word as the instruction that is meant.
func (n *neon) encode(e encoding, registers ...register) {
	word, names := e.word, []string{}
	for i, r := range registers {
		word |= uint32(r) << [...]int{0, 5, 16}[i]
		names = append(names, fmt.Sprintf("v%d.%s", r, e.shape))
	}
	meant := e.mnemonic + " " + strings.Join(names, ", ")
	read, err := arm64asm.Decode(endian.LittleEndian.AppendUint32(nil, word))
	if err != nil {
		log.Fatalf("%s: %v", meant, err)
	}
	if text := arm64asm.GNUSyntax(read); text != meant {
		log.Fatalf("%#08x is %s, not %s", word, text, meant)
	}
	n.emit("WORD $%#08x // %s", word, meant)
}
