package qmc

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/base/choice"
)

// Sequence names a way to place points in the unit cube.
type Sequence string

// The sequences.
const (
	Sobol          Sequence = "sobol"        // base 2, with Joe and Kuo's direction numbers
	Halton         Sequence = "halton"       // a prime base for each coordinate
	Faure          Sequence = "faure"        // one prime base, at least the number of coordinates
	Niederreiter   Sequence = "niederreiter" // base 2, from irreducible polynomials
	LatinHypercube Sequence = "lhs"          // random, but each coordinate of the first 2ᵐ points is stratified
	Random         Sequence = "random"       // pseudo-random
)

// Randomization names a way to make independent copies of a sequence.
type Randomization string

// The randomisations.
const (
	None            Randomization = "none"              // every replicate is the same
	Shift           Randomization = "shift"             // a uniform number added modulo 1
	Permute         Randomization = "permute"           // a permutation for each digit
	Linear          Randomization = "linear"            // each digit mixed linearly with those before it
	Owen            Randomization = "owen"              // a permutation for each digit and each value of those before it
	FaureTezuka     Randomization = "faure-tezuka"      // the digits of the point's index mixed linearly
	OwenFaureTezuka Randomization = "owen-faure-tezuka" // both
)

var (
	sequences      = []Sequence{Sobol, Halton, Faure, Niederreiter, LatinHypercube, Random}
	randomizations = []Randomization{None, Shift, Permute, Linear, Owen, FaureTezuka, OwenFaureTezuka}
)

// Sequences lists every sequence.
func Sequences() []Sequence { return slices.Clone(sequences) }

// Randomizations lists those that have a meaning for s.
func (s Sequence) Randomizations() []Randomization {
	_, allowed := s.choices()
	return slices.Clone(allowed)
}

func (s Sequence) choices() (usual Randomization, allowed []Randomization) {
	switch s {
	case Sobol, Niederreiter:
		return Owen, randomizations
	case Faure:
		return Linear, randomizations
	case Halton: // Faure and Tezuka's scramble needs one base for all coordinates
		return Permute, randomizations[:5]
	case LatinHypercube, Random:
		return "", randomizations[:1]
	}
	return "", nil
}

// Resolve fills in the default for an empty sequence or randomisation, and
// refuses a pair that has no meaning. LatinHypercube and Random are random
// already, so their default stays empty.
func Resolve(s Sequence, r Randomization) (Sequence, Randomization, error) {
	s = cmp.Or(s, Sobol)
	usual, allowed := s.choices()
	switch {
	case allowed == nil:
		return "", "", fmt.Errorf("sequence: %q is not known: use %s", s, choice.List(sequences))
	case r == "" || slices.Contains(allowed, r):
		return s, cmp.Or(r, usual), nil
	case !slices.Contains(randomizations, r):
		return "", "", fmt.Errorf("randomize: %q is not known: use %s", r, choice.List(randomizations))
	}
	takers := slices.DeleteFunc(Sequences(), func(s Sequence) bool { return !slices.Contains(s.Randomizations(), r) })
	remedy := "use " + choice.List(allowed)
	if usual == "" {
		remedy = "its points are random already, so leave randomize out"
	}
	return "", "", fmt.Errorf("randomize: %s has no meaning for sequence %s: %s; %s works with %s", r, s, remedy, r, choice.List(takers))
}

// mixesIndex reports whether r includes Faure and Tezuka's scramble.
func (r Randomization) mixesIndex() bool { return r == FaureTezuka || r == OwenFaureTezuka }

// nested reports whether r includes Owen's scramble.
func (r Randomization) nested() bool { return r == Owen || r == OwenFaureTezuka }
