package qmc

import "math/bits"

// primesFrom returns the first n primes that are at least from, which is 2 or more.
func primesFrom(from uint64, n int) []uint64 {
	primes := make([]uint64, 0, n)
	for c := from; len(primes) < n; c++ {
		d := uint64(2)
		for d*d <= c && c%d != 0 {
			d += 1 + d&1
		}
		if d*d > c {
			primes = append(primes, c)
		}
	}
	return primes
}

// digits are those of an index, lowest first, or of a point, highest first.
type digits [32]uint32

// A radix generates one coordinate of a Halton or Faure sequence.
type radix struct {
	base uint64
	size int // digits enough to tell 2³² points apart
	// pascal is the power of Pascal's matrix that turns an index into a point
	// (Faure, 1982). The power 0 gives Halton's radical inverse.
	pascal uint64
}

// point multiplies an index by the matrix C(j, k)·pascalʲ⁻ᵏ. That is a Taylor shift, done by Horner's rule.
func (r *radix) point(x digits) digits {
	for k := 0; k < r.size && r.pascal > 0; k++ {
		for j := r.size - 2; j >= k; j-- {
			x[j] = uint32((uint64(x[j]) + r.pascal*uint64(x[j+1])) % r.base)
		}
	}
	return x
}

// draw returns random digits from first to last, and zeros elsewhere.
func (r *radix) draw(k key, first, last int) (x digits) {
	for i := first; i <= last; i++ {
		x[i] = uint32(k.at(uint64(i)).below(r.base))
	}
	return x
}

// column returns column j of a random triangular matrix, which runs from first to last and is not 0 at j.
func (r *radix) column(k key, j, first, last int) digits {
	k = k.at(uint64(len(digits{}) + j))
	x := r.draw(k, first, last)
	x[j] = 1 + uint32(k.below(r.base-1))
	return x
}

// addTimes adds c·y to x.
func (r *radix) addTimes(x *digits, c uint32, y *digits) {
	for k := 0; k < r.size && c != 0; k++ {
		x[k] = (x[k] + c*y[k]) % uint32(r.base)
	}
}

// permute is the key's permutation of a digit: a shuffle, then a random affine
// map, which makes any two digits exactly as a uniform permutation would.
func (r *radix) permute(digit uint32, k key) uint64 {
	x := uint64(digit)
	if r.base > 3 { // up to three, the affine maps are all the permutations
		width, order := bits.Len64(r.base), k.at(0)
		for x = order.shuffle(x, width); x >= r.base; {
			x = order.shuffle(x, width)
		}
	}
	slope, rest := bits.Mul64(uint64(k), r.base-1)
	return uint64(uint32((slope+1)*x+key(rest).below(r.base)) % uint32(r.base))
}

// affine sets the columns that each digit of the index adds to the point, and returns the point of index 0.
func (r *radix) affine(columns []digits, how Randomization, own, common key) (origin digits) {
	last := r.size - 1
	for j := range columns {
		var index digits
		index[j] = 1
		if how.mixesIndex() {
			index = r.column(common, j, 0, j)
		}
		columns[j] = r.point(index)
		if how == Linear {
			var mixed digits
			for k, c := range columns[j][:j+1] {
				if c != 0 {
					lower := r.column(own, k, k, last)
					r.addTimes(&mixed, c, &lower)
				}
			}
			columns[j] = mixed
		}
	}
	switch {
	case how == Linear:
		return r.draw(own, 0, last)
	case how.mixesIndex():
		return r.point(r.draw(common, 0, last))
	}
	return origin
}

// radixRow fills one coordinate of one replicate. It counts the index up digit
// by digit: each digit that turns, even back to 0, adds its column to the point.
func (g *Generator) radixRow(dst []float64, dim int, first uint64, own, common key) {
	r := radix{base: g.primes[0], pascal: uint64(dim)}
	if g.sequence == Halton {
		r = radix{base: g.primes[dim]}
	}
	cells, used := uint64(1), 0
	for ; cells < MaxPoints; cells *= r.base {
		r.size++
		if cells < first+uint64(len(dst)) {
			used++
		}
	}
	var places [len(digits{})]uint64
	for k, place := r.size-1, uint64(1); k >= 0; k-- {
		places[k], place = place, place*r.base
	}
	var columns [len(digits{})]digits
	var index digits
	point := r.affine(columns[:used], g.randomize, own, common)
	for j := range used {
		index[j], first = uint32(first%r.base), first/r.base
		r.addTimes(&point, index[j], &columns[j])
	}
	nested, permutes, base := g.randomize.nested(), g.randomize == Permute, uint32(r.base)
	// Column j moves only digits 0 to j, unless a scramble carries the change on to later ones.
	carries, changed := nested || g.randomize == Linear, r.size
	var cell uint64
	var parts [len(digits{})]uint64 // what each digit adds to cell
	for i := range dst {
		node := own
		for k, digit := range point[:changed] {
			part := uint64(digit)
			if nested {
				part, node = r.permute(digit, node), node.at(part+1)
			} else if permutes {
				part = r.permute(digit, own.at(uint64(k)))
			}
			part *= places[k]
			cell, parts[k] = cell+part-parts[k], part
		}
		dst[i] = (float64(int64(cell)) + 0.5) / float64(int64(cells))
		for j := range used {
			if !carries {
				changed = j + 1
			}
			for k, c := range columns[j][:changed] {
				point[k] = min(point[k]+c, point[k]+c-base) // the difference wraps if it is negative
			}
			index[j]++
			if index[j] < base {
				break
			}
			index[j] = 0
		}
	}
	if g.randomize == Shift {
		shift(dst, own)
	}
}
