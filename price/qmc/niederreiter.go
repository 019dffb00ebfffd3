package qmc

import "math/bits"

// Polynomials over the field of two elements are held as bits, the constant term lowest.

func degree(p uint64) int { return bits.Len64(p) - 1 }

func product(p, q uint64) (r uint64) {
	for ; q != 0; q &= q - 1 {
		r ^= p << bits.TrailingZeros64(q)
	}
	return r
}

// irreducible returns the first n irreducible polynomials, by a sieve.
func irreducible(n int) []uint64 {
	for size := 4; ; size++ {
		var found []uint64
		reducible := make([]bool, 1<<size)
		for p := uint64(2); p < 1<<size; p++ {
			if reducible[p] {
				continue
			}
			if found = append(found, p); len(found) == n {
				return found
			}
			for q := p; degree(p)+degree(q) < size; q++ {
				reducible[product(q, p)] = true
			}
		}
	}
}

// niederreiter returns the matrices of Bratley, Fox and Niederreiter (1992),
// section 3.3, with their choice of 1 for each free element.
func niederreiter(dims int) []matrix {
	matrices := make([]matrix, dims)
	for dim, p := range irreducible(dims) {
		var terms uint64
		power := uint64(1)
		for digit := range 32 {
			u := digit % degree(p)
			if u == 0 {
				// A linear recurring sequence whose characteristic polynomial is the next power of p.
				zeros := degree(power)
				power = product(power, p)
				order := degree(power)
				terms = 1<<order - 1<<zeros
				for i := 0; order+i < 64; i++ {
					terms |= uint64(bits.OnesCount64(terms>>i&power)&1) << (order + i)
				}
			}
			for j := range matrices[dim] {
				matrices[dim][j] |= uint32(terms>>(j+u)&1) << digit
			}
		}
	}
	return matrices
}
