package qmc_test

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/pannier-go/pannier/price/qmc"
)

func generator(t testing.TB, s qmc.Sequence, r qmc.Randomization, dims int, seed uint64) *qmc.Generator {
	t.Helper()
	g, err := qmc.New(s, r, dims, seed)
	if err != nil {
		t.Fatal(err)
	}
	return g
}

// rows returns a block with Dims set, one slice for each coordinate.
func rows(t testing.TB, g *qmc.Generator, b qmc.Block) [][]float64 {
	t.Helper()
	width := max(b.Replicates, 1) * b.Points
	x := make([]float64, b.Dims*width)
	if err := g.Uniforms(x, b); err != nil {
		t.Fatal(err)
	}
	return slices.Collect(slices.Chunk(x, width))
}

func eachPair(t *testing.T, f func(t *testing.T, s qmc.Sequence, r qmc.Randomization)) {
	for _, s := range qmc.Sequences() {
		all := s.Randomizations()
		if len(all) == 1 {
			all = append(all, "")
		}
		for _, r := range all {
			t.Run(fmt.Sprint(s, "/", r), func(t *testing.T) { f(t, s, r) })
		}
	}
}

func TestPublishedPoints(t *testing.T) {
	text, err := os.ReadFile("testdata/points.txt")
	if err != nil {
		t.Fatal(err)
	}
	generators := map[qmc.Sequence]*qmc.Generator{}
	for line := range strings.Lines(string(text)) {
		if line[0] == '#' {
			continue
		}
		var s qmc.Sequence
		var dims int
		var want float64
		b := qmc.Block{Dims: 1, Points: 1}
		if _, err := fmt.Sscan(line, &s, &dims, &b.First, &b.Dim, &want); err != nil {
			t.Fatal(err)
		}
		if generators[s] == nil {
			generators[s] = generator(t, s, qmc.None, dims, 0)
		}
		// Our points sit at the centre of a cell no wider than 2⁻³².
		if got := rows(t, generators[s], b)[0][0]; math.Abs(got-want) > 0x1p-33+1e-12 {
			t.Errorf("%s point %d, coordinate %d: got %v, want %v", s, b.First, b.Dim, got, want)
		}
	}
	if len(generators) != 4 {
		t.Errorf("checked %d sequences, want 4", len(generators))
	}
}

// even reports whether each box of a grid holds the same number of points.
func even(x [][]float64, sides ...int) bool {
	boxes := 1
	for _, side := range sides {
		boxes *= side
	}
	counts := make([]int, boxes)
	for i := range x[0] {
		box := 0
		for d, side := range sides {
			box = box*side + int(x[d][i]*float64(side))
		}
		counts[box]++
	}
	return slices.Min(counts) == slices.Max(counts)
}

func TestNetsSurviveEachScramble(t *testing.T) {
	eachPair(t, func(t *testing.T, s qmc.Sequence, r qmc.Randomization) {
		if s == qmc.Random {
			return
		}
		for seed := range uint64(4) {
			check := func(dims, first, points int, sides ...int) {
				x := rows(t, generator(t, s, r, dims, seed), qmc.Block{Dims: dims, First: uint64(first), Points: points})
				if !even(x, sides...) {
					t.Errorf("seed %d: %d points from %d do not fill a %v grid evenly", seed, points, first, sides)
				}
			}
			switch {
			case s == qmc.LatinHypercube:
				for n := 1; n <= 1024; n *= 2 {
					check(3, 0, n, 1, 1, n)
				}
			case r == qmc.Shift: // keeps each coordinate's spacing, but not a net
				check(2, 0, 64, 64, 1)
			case s == qmc.Halton:
				check(3, 0, 360, 8, 9, 5)
				check(3, 77, 150, 2, 3, 25)
			case s == qmc.Faure: // a (0, 3, 5)-net in base 5
				for _, sides := range [][]int{{125, 1, 1, 1, 1}, {1, 5, 5, 1, 5}, {1, 1, 25, 5, 1}, {5, 1, 1, 1, 25}} {
					check(5, 0, 125, sides...)
					check(5, 375, 125, sides...)
				}
			default: // a (0, m, 2)-net and a (1, m, 3)-net
				check(2, 0, 16, 4, 4)
				for k := range 10 {
					check(2, 0, 1024, 1<<k, 1024>>k)
					check(2, 3072, 1024, 1<<k, 1024>>k)
					check(3, 0, 1024, 1<<(k/2), 512>>k, 1<<(k-k/2))
				}
			}
		}
	})
}

func TestAPointDoesNotDependOnItsBlock(t *testing.T) {
	eachPair(t, func(t *testing.T, s qmc.Sequence, r qmc.Randomization) {
		const points = 700
		g := generator(t, s, r, 4, 9)
		whole := rows(t, g, qmc.Block{Dims: 4, Replicates: 36, Points: points})
		for _, b := range []qmc.Block{
			{Dims: 4, Replicates: 1, Points: 1},
			{Dim: 1, Dims: 2, Replicate: 1, Replicates: 35, First: 16, Points: 16},
			{Dim: 3, Dims: 1, Replicate: 2, Replicates: 2, First: 37, Points: 301},
			{Dims: 4, Replicate: 5, Replicates: 3, First: 384, Points: 100},
		} {
			for d, row := range rows(t, g, b) {
				for k, got := range slices.Collect(slices.Chunk(row, b.Points)) {
					if want := whole[b.Dim+d][(b.Replicate+k)*points+int(b.First):][:b.Points]; !slices.Equal(got, want) {
						t.Fatalf("block %+v differs in row %d, replicate %d", b, d, k)
					}
				}
			}
		}
		x := make([]float64, 4*64)
		if n := testing.AllocsPerRun(3, func() { _ = g.Normals(x, qmc.Block{Points: 64}) }); n != 0 {
			t.Errorf("%v allocations in a block", n)
		}
	})
}

// means returns the error of each replicate in the integral of exp(x + y + z).
func means(t *testing.T, g *qmc.Generator, dim, replicates, points int) []float64 {
	x, out := rows(t, g, qmc.Block{Dim: dim, Dims: 3, Replicates: replicates, Points: points}), make([]float64, replicates)
	for i := range x[0] {
		out[i/points] += (math.Exp(x[0][i]+x[1][i]+x[2][i]) - (math.E-1)*(math.E-1)*(math.E-1)) / float64(points)
	}
	return out
}

func TestReplicatesAreUnbiasedAndIndependent(t *testing.T) {
	eachPair(t, func(t *testing.T, s qmc.Sequence, r qmc.Randomization) {
		const n = 2000
		m := means(t, generator(t, s, r, 3, 1), 0, n, 8)
		if r == qmc.None {
			if slices.Min(m) != slices.Max(m) {
				t.Error("the replicates differ")
			}
			return
		}
		if mean, sd := stat.MeanStdDev(m, nil); !(math.Abs(mean) < 4*sd/math.Sqrt(n)) {
			t.Errorf("bias %g, standard deviation %g", mean, sd)
		}
		if c := stat.Correlation(m[1:], m[:n-1], nil); math.Abs(c) > 4/math.Sqrt(n) {
			t.Errorf("neighbouring replicates have correlation %g", c)
		}
	})
}

// Owen's scramble and the linear one have the same variance (Matoušek, 1998), but only the first has near-normal errors.
func TestHashedOwenScrambleBehavesAsTheTrueOne(t *testing.T) {
	const n, points = 8000, 128
	owen := means(t, generator(t, qmc.Sobol, qmc.Owen, 3, 1), 0, n, points)
	linear := means(t, generator(t, qmc.Sobol, qmc.Linear, 3, 1), 0, 4*n, points)
	if ratio := stat.StdDev(owen, nil) / stat.StdDev(linear, nil); math.Abs(ratio-1) > 0.1 {
		t.Errorf("its error is %g times the linear scramble's", ratio)
	}
	// In one dimension the points are independent within their strata, so the variance is 1/(12n³) and the excess kurtosis −1.2/n.
	m := make([]float64, n)
	for i, x := range rows(t, generator(t, qmc.Sobol, qmc.Owen, 1, 2), qmc.Block{Dims: 1, Replicates: n, Points: points})[0] {
		m[i/points] += x * math.Sqrt(12*points)
	}
	if sd, kurtosis := stat.StdDev(m, nil), stat.ExKurtosis(m, nil); math.Abs(sd-1) > 0.04 || kurtosis > 0.4 {
		t.Errorf("standard deviation %g and excess kurtosis %g, want 1 and about 0", sd, kurtosis)
	}
}

func TestLatinHypercubeLeavesInteractionsAsRandomPointsDo(t *testing.T) {
	const n, points = 4000, 64
	x := rows(t, generator(t, qmc.LatinHypercube, "", 2, 0), qmc.Block{Dims: 2, Replicates: n, Points: points})
	m := make([]float64, n)
	for i := range x[0] {
		m[i/points] += 12 * (x[0][i] - 0.5) * (x[1][i] - 0.5) / math.Sqrt(points)
	}
	if sd := stat.StdDev(m, nil); math.Abs(sd-1) > 0.1 {
		t.Errorf("the error is %g times that of random points", sd)
	}
}

func TestCoordinatesPastTheTableAreStratified(t *testing.T) {
	for _, s := range []qmc.Sequence{qmc.Sobol, qmc.Halton, qmc.Faure, qmc.Niederreiter} {
		g := generator(t, s, "", 30000, 0)
		if x := rows(t, g, qmc.Block{Dim: qmc.MaxDims - 1, Dims: 3, Points: 256}); !even(x, 1, 256, 1) || !even(x, 1, 1, 256) {
			t.Errorf("%s: the padding is not stratified", s)
		}
		if mean, sd := stat.MeanStdDev(means(t, g, qmc.MaxDims-1, 400, 16), nil); math.Abs(mean) > 4*sd/20 {
			t.Errorf("%s: bias %g, standard deviation %g", s, mean, sd)
		}
	}
}

func TestTheEndsOfASequence(t *testing.T) {
	eachPair(t, func(t *testing.T, s qmc.Sequence, r qmc.Randomization) {
		g, z := generator(t, s, r, 3, 0), make([]float64, 6)
		// Unscrambled, Sobol's first coordinate is the integer 0 at the first index and 2³² − 1 at the second.
		for _, index := range []uint64{0, 0xaaaaaaaa, qmc.MaxPoints - 1} {
			if err := g.Normals(z, qmc.Block{First: index, Points: 1}); err != nil || !(slices.Max(z) < 9 && slices.Min(z) > -9) {
				t.Errorf("point %d: %v, %v", index, z[:3], err)
			}
		}
		for _, b := range []qmc.Block{
			{First: qmc.MaxPoints, Points: 1}, {First: qmc.MaxPoints - 1, Points: 2}, {First: math.MaxUint64, Points: 2},
			{Points: 3}, {Points: -1}, {Dim: 3, Points: 1}, {Dim: 2, Dims: 2, Points: 1}, {Replicate: -1, Points: 1}, {Replicates: math.MaxInt, Points: 2},
		} {
			if g.Uniforms(z, b) == nil {
				t.Errorf("block %+v was accepted", b)
			}
		}
	})
}

func TestSeedsDifferAndRepeat(t *testing.T) {
	for _, s := range qmc.Sequences() {
		var seen []float64
		for _, seed := range []uint64{0, 1, 2, 0, 1, 2} {
			seen = append(seen, rows(t, generator(t, s, "", 2, seed), qmc.Block{Dims: 1, Points: 1})[0][0])
		}
		if !slices.Equal(seen[:3], seen[3:]) || len(slices.Compact(slices.Sorted(slices.Values(seen)))) != 3 {
			t.Errorf("%s: seeds 0, 1 and 2, twice, gave %v", s, seen)
		}
	}
}

func TestRefusalsSayWhatWorks(t *testing.T) {
	for _, c := range [][3]string{
		{"sobel", "", `sequence: "sobel" is not known: use sobol, halton, faure, niederreiter, lhs or random`},
		{"", "own", `randomize: "own" is not known: use none, shift`},
		{"halton", "faure-tezuka", "use none, shift, permute, linear or owen; faure-tezuka works with sobol, faure or niederreiter"},
		{"random", "owen", "leave randomize out; owen works with sobol, halton, faure or niederreiter"},
	} {
		if _, err := qmc.New(qmc.Sequence(c[0]), qmc.Randomization(c[1]), 1, 0); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%s with %s: got %v, want %q", c[0], c[1], err, c[2])
		}
	}
	if _, err := qmc.New("", "", 0, 0); err == nil {
		t.Error("a point with no coordinates was accepted")
	}
}

// BenchmarkNormals makes the first 16 points of 16 replicates in 100 coordinates, set-up included, and then a long run.
func BenchmarkNormals(b *testing.B) {
	const dims = 100
	z := make([]float64, dims*256)
	for _, s := range qmc.Sequences() {
		for _, block := range []qmc.Block{{Replicates: 16, Points: 16}, {First: 1 << 16, Points: 256}} {
			b.Run(fmt.Sprint(s, "/", block.Points), func(b *testing.B) {
				for b.Loop() {
					g, err := qmc.New(s, "", dims, 0)
					if err != nil || g.Normals(z, block) != nil {
						b.Fatal("no points")
					}
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(z)), "ns/value")
			})
		}
	}
}
