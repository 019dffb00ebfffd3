package qmc

import (
	"math/bits"

	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A matrix generates one coordinate in base 2. Bit k of column j is what bit j
// of the index's Gray code adds to digit k of the point, counting from the binary point.
type matrix [32]uint32

func (m *matrix) times(x uint32) (y uint32) {
	for ; x != 0; x &= x - 1 {
		y ^= m[bits.TrailingZeros32(x)]
	}
	return y
}

// scratch is working space that is small enough to live on the stack.
type scratch struct {
	matrix matrix
	digits [256]uint64
	keys   [32]uint64
}

// run returns the digits of up to n points from the given index, each with offset added.
func (s *scratch) run(first uint64, n int, offset uint32) []uint64 {
	const scalar = 32 // points that are quicker made one by one
	n = min(n, len(s.digits))
	stepped := n
	if n > scalar && first%(1<<bits.Len(uint(n-1))) == 0 {
		stepped = scalar
	}
	x := offset ^ s.matrix.times(uint32(first^first>>1))
	for i := range s.digits[:stepped] {
		s.digits[i] = uint64(x)
		x ^= s.matrix[bits.TrailingZeros64(first+uint64(i)+1)%32]
	}
	// The Gray code is linear, so in an aligned run each half is the one before it plus a constant.
	for half := stepped; half < n; half *= 2 {
		vec.Xor(s.digits[half:min(2*half, n)], s.digits[:], uint64(s.matrix.times(uint32(half^half>>1))))
	}
	return s.digits[:n]
}

// load sets at least the first columns of a coordinate's matrix.
func (g *Generator) load(m *matrix, dim, columns int) {
	if g.sequence == Niederreiter {
		*m = g.matrices[dim]
		return
	}
	sobol(m, dim, columns)
}

// owenRow is the default path. The replicates share the unscrambled digits, and each costs only a key.
func (g *Generator) owenRow(dst []float64, dim int, b *Block, s *scratch) {
	g.load(&s.matrix, dim, bits.Len64(b.First+uint64(b.Points)-1))
	stream, together := g.keys(dim), len(s.keys)
	if b.Points > len(s.digits) {
		together = 1
	}
	for done := 0; done < b.Points; {
		digits := s.run(b.First+uint64(done), b.Points-done, 0)
		for r := 0; r < b.Replicates; r += together {
			keys := s.keys[:min(together, b.Replicates-r)]
			for i := range keys {
				keys[i] = uint64(stream.at(uint64(b.Replicate + r + i)))
			}
			vec.Scramble(dst[r*b.Points+done:], digits, keys)
		}
		done += len(digits)
	}
}

// binaryRow fills one coordinate of one replicate under any randomisation.
func (g *Generator) binaryRow(dst []float64, dim int, first uint64, own, common key, s *scratch) {
	m, used := &s.matrix, bits.Len64(first+uint64(len(dst))-1)
	var offset uint32
	if g.randomize.mixesIndex() {
		// Faure and Tezuka (2002): the index x becomes Ux + e in every coordinate, with U upper triangular.
		g.load(m, dim, len(m))
		offset = m.times(uint32(common))
		for j := used - 1; j > 0; j-- {
			m[j] ^= m.times(uint32(common.at(uint64(j))) & (1<<j - 1))
		}
	} else {
		g.load(m, dim, used)
	}
	switch g.randomize {
	case Linear:
		// Matoušek (1998): the digits y become Ly + e, with L lower triangular.
		var lower matrix
		for k := range lower {
			lower[k] = (uint32(own.at(uint64(k))) | 1) << k
		}
		for j := range used {
			m[j] = lower.times(m[j])
		}
		offset = uint32(own)
	case Permute: // of two digits: flip it or leave it
		offset = uint32(own)
	}
	s.keys[0] = uint64(own)
	for done := 0; done < len(dst); {
		digits := s.run(first+uint64(done), len(dst)-done, offset)
		if out := dst[done:][:len(digits)]; g.randomize.nested() {
			vec.Scramble(out, digits, s.keys[:1])
		} else {
			vec.Uniforms(out, digits)
		}
		done += len(digits)
	}
	if g.randomize == Shift {
		shift(dst, own)
	}
}
