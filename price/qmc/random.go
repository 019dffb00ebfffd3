package qmc

import (
	"math/bits"

	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A key is 64 random bits, and the seed of a stream of further keys.
type key uint64

// at returns number i of the key's stream: SplitMix64 (Steele, Lea and Flood, 2014), which can jump.
func (k key) at(i uint64) key {
	k += key(i+1) * 0x9e3779b97f4a7c15
	k = (k ^ k>>30) * 0xbf58476d1ce4e5b9
	k = (k ^ k>>27) * 0x94d049bb133111eb
	return k ^ k>>31
}

// below returns a uniform number from 0 to n − 1.
func (k key) below(n uint64) uint64 {
	high, _ := bits.Mul64(uint64(k), n)
	return high
}

// shuffle is the key's permutation of the numbers of the given width in bits, up to 32.
func (k key) shuffle(x uint64, width int) uint64 {
	mask, half := uint64(1)<<width-1, (width+1)/2
	for range 3 {
		x = (x*uint64(k>>32|1) + uint64(k)) & mask
		x ^= x >> half
		k = key(bits.RotateLeft64(uint64(k)*0xd1342543de82ef95, 23))
	}
	return x
}

func random(dst []float64, first uint64, k key) {
	for i := range dst {
		dst[i] = (float64(int64(k.at(first+uint64(i))>>12)) + 0.5) / (1 << 52)
	}
}

// latin fills one coordinate of a Latin hypercube that can be doubled. Points
// 2ᵐ to 2ᵐ⁺¹ − 1 of a scrambled van der Corput sequence fill the strata that
// the earlier ones left empty, and each coordinate takes them in its own random order.
func latin(dst []float64, first uint64, k key, space *scratch) {
	space.keys[0] = uint64(k)
	for len(dst) > 0 {
		digits := space.digits[:min(len(dst), len(space.digits))]
		for i := range digits {
			digits[i] = first
			if m := bits.Len64(first) - 1; m > 0 {
				digits[i] = 1<<m | k.at(uint64(m)).shuffle(first, m)
			}
			first++
		}
		vec.Scramble(dst, digits, space.keys[:1])
		dst = dst[len(digits):]
	}
}
