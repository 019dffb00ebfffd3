package riskfactor

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// bumpCorrelation moves today's matrix and the long run's alike, and so the correlation at every horizon.
func bumpCorrelation(at place, by float64, symbols []string) string {
	c := &at.model.Correlation
	named := func(i int) bool { return slices.Contains(symbols, c.Symbols[i]) }
	// Moving the row of cash would change no price, but could call for a repair that moves the others.
	cash := make([]bool, len(c.Symbols))
	// The sign of a currency's or the rate's correlation is a convention, so it has no part in a rise of them all.
	apart := make([]bool, len(c.Symbols))
	for i, symbol := range c.Symbols {
		a, ok := at.model.Asset(symbol)
		cash[i] = ok && isCash(a)
		apart[i] = currencyOf(*at.model, symbol) != nil || symbol == market.ShortRate && at.model.RateModel != nil
	}
	moves := func(i, j int) bool {
		switch len(symbols) {
		case 0:
			return !apart[i] && !apart[j]
		case 1:
			return named(i) && (apart[i] || !apart[j]) || named(j) && (apart[j] || !apart[i])
		}
		return named(i) && named(j)
	}
	moved := func(matrix [][]float64) [][]float64 {
		matrix = slices.Clone(matrix)
		for i := range matrix {
			matrix[i] = slices.Clone(matrix[i])
			for j := range matrix[i] {
				if i != j && !cash[i] && !cash[j] && moves(i, j) {
					matrix[i][j] += by
				}
			}
		}
		return matrix
	}
	c.Matrix = moved(c.Matrix)
	if c.LongRun != nil {
		c.LongRun = &market.LongRun{Matrix: moved(c.LongRun.Matrix), HalfLifeDays: c.LongRun.HalfLifeDays}
	}
	return ""
}

// The parts of a correlation besides today's matrix.
const (
	LongRunPart  = "long-run correlation"
	HalfLifePart = "correlations' half-life in days"
)

// comparePairs yields today's correlation of each pair and, if either model has a long run, that too.
func (f *Factor) comparePairs(from, to market.Model, yield func(Comparison) bool) bool {
	lacking := func(s string) bool { return !slices.Contains(to.Correlation.Symbols, s) }
	common := slices.DeleteFunc(slices.Clone(from.Correlation.Symbols), lacking)
	a, fromErr := from.Correlation.Select(common)
	b, toErr := to.Correlation.Select(common)
	if fromErr != nil || toErr != nil {
		return true // a matrix that was not made has no pairs
	}
	pairs := func(part string, a, b [][]float64) bool {
		for i, first := range common {
			for j := i + 1; j < len(common); j++ {
				if !yield(f.single(figure{part: part, from: a[i][j], to: b[i][j]}, first, common[j])) {
					return false
				}
			}
		}
		return true
	}
	if a.LongRun == nil && b.LongRun == nil {
		return pairs("", a.Matrix, b.Matrix)
	}
	// Without a long run, today's matrix holds for ever.
	longA, longB := cmp.Or(a.LongRun, &market.LongRun{Matrix: a.Matrix}), cmp.Or(b.LongRun, &market.LongRun{Matrix: b.Matrix})
	return pairs("", a.Matrix, b.Matrix) && pairs(LongRunPart, longA.Matrix, longB.Matrix) &&
		yield(f.single(figure{part: HalfLifePart, from: longA.HalfLifeDays, to: longB.HalfLifeDays}))
}

func checkCorrelation(at place, _ Bounds) error {
	c := at.model.Correlation
	if len(c.Symbols) < 2 {
		return nil
	}
	if err := checkMatrix(c.Symbols, c.Matrix); err != nil {
		return fmt.Errorf("correlation: %w", err)
	}
	if c.LongRun == nil {
		return nil
	}
	if days := c.LongRun.HalfLifeDays; !vec.Finite(days) || days <= 0 {
		return fmt.Errorf("correlation: long_run: half_life_days: %v is not a positive number of days: 30 is usual", days)
	}
	// The correlation at any horizon lies between the two matrices, so it is valid if they are.
	if err := checkMatrix(c.Symbols, c.LongRun.Matrix); err != nil {
		return fmt.Errorf("correlation: long_run: %w", err)
	}
	return nil
}

// roundoff is how far a correlation may be from symmetric, or an eigenvalue below zero.
const roundoff = 1e-8

func checkMatrix(symbols []string, matrix [][]float64) error {
	n := len(symbols)
	cells := make([]float64, n*n)
	for i, row := range matrix {
		for j, r := range row[:i+1] {
			switch mirror := matrix[j][i]; {
			case !vec.Finite(r+mirror) || math.Abs(r) > 1+roundoff:
				return fmt.Errorf("%v between %q and %q is not from -1 to 1", r, symbols[i], symbols[j])
			case i == j && math.Abs(r-1) > roundoff:
				return fmt.Errorf("%v between %q and itself must be 1", r, symbols[i])
			case math.Abs(r-mirror) > roundoff:
				return fmt.Errorf("%q and %q have both %v and %v: make the matrix symmetric", symbols[j], symbols[i], mirror, r)
			}
		}
		copy(cells[i*n:], row)
		cells[i*n+i] += roundoff
	}
	if factor.Definite(cells, n) {
		return nil
	}
	values, _, err := factor.Eigen(slices.Concat(matrix...), n)
	if err != nil {
		return err
	}
	return fmt.Errorf("no assets can have this matrix, since its smallest eigenvalue is %.4g: correct it, or ask for it to be repaired",
		values[n-1])
}
