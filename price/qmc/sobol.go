package qmc

import (
	_ "embed" // the direction numbers
	"encoding/binary"
	"math/bits"
)

// sobolTable holds 24 bytes for each coordinate, as one little-endian number:
// 19 bits of the primitive polynomial, then its starting columns, column j in
// j + 1 bits. sobol_table.py makes it from Joe and Kuo's (2008) table.
//
//go:embed sobol.bin
var sobolTable []byte

// sobol sets the first columns of a coordinate's matrix (Bratley and Fox, 1988).
func sobol(m *matrix, dim, columns int) {
	const recordBytes, polynomialBits = 24, 19
	record := sobolTable[dim*recordBytes:]
	field := func(at, width int) uint32 {
		return binary.LittleEndian.Uint32(record[at/8:]) >> (at % 8) & (1<<width - 1)
	}
	polynomial := field(0, polynomialBits)
	degree := bits.Len32(polynomial) - 1
	for j := range columns {
		switch {
		case degree == 0:
			m[j] = 1 << j
		case j < degree:
			m[j] = field(polynomialBits+j*(j+1)/2, j+1)
		default:
			column := m[j-degree] << degree
			for terms := polynomial &^ (1 << degree); terms != 0; terms &= terms - 1 {
				column ^= m[j-degree+bits.TrailingZeros32(terms)]
			}
			m[j] = column
		}
	}
}
