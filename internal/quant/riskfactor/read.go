package riskfactor

import (
	"fmt"
	"iter"
	"reflect"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/market"
)

// A Comparison is one curve or figure in two models.
type Comparison struct {
	*Factor
	// Symbols holds none, one or two, by the factor's scope.
	Symbols []string

	from, to place
}

// Name describes the figure at a maturity, such as "the vol of ALDER to 2 years".
func (c Comparison) Name(maturity float64) string {
	name := "the " + string(c.Kind)
	if len(c.Symbols) > 0 {
		name += " of " + strings.Join(c.Symbols, " and ")
	}
	if c.IsCurve() {
		name += fmt.Sprintf(" to %.4g years", maturity)
	}
	return name
}

// IsCurve reports whether the levels depend on the maturity.
func (c Comparison) IsCurve() bool { return c.pillars != nil }

// Points returns the maturities at which two curves that differ at all must differ, or a 0 for a single figure.
func (c Comparison) Points() []float64 {
	if !c.IsCurve() {
		return []float64{0}
	}
	return slices.Concat(c.pillars(c.from), c.pillars(c.to))
}

// At returns the level in each model at a maturity in years.
func (c Comparison) At(maturity float64) (from, to float64) {
	return c.get(c.from, maturity), c.get(c.to, maturity)
}

// Compare returns each factor of the symbols that both models hold.
func Compare(from, to market.Model) iter.Seq[Comparison] {
	return func(yield func(Comparison) bool) {
		for _, f := range Table {
			if !f.compare(from, to, yield) {
				return
			}
		}
	}
}

// Differs returns the first factor in which two models differ for a symbol that both hold, or "" if there is none.
func Differs(a, b market.Model) Kind {
	for c := range Compare(a, b) {
		for _, maturity := range c.Points() {
			if from, to := c.At(maturity); from != to {
				return c.Kind
			}
		}
	}
	return ""
}

func (f *Factor) compare(from, to market.Model, yield func(Comparison) bool) bool {
	switch f.Scope {
	case OfAsset:
		for _, a := range from.Assets {
			b, held := to.Asset(a.Symbol)
			if held && !yield(Comparison{f, []string{a.Symbol}, place{asset: &a}, place{asset: &b}}) {
				return false
			}
		}
		return true
	case OfPair:
		return f.comparePairs(from, to, yield)
	}
	return yield(Comparison{f, nil, place{model: &from}, place{model: &to}})
}

func (f *Factor) comparePairs(from, to market.Model, yield func(Comparison) bool) bool {
	lacking := func(s string) bool { return !slices.Contains(to.Correlation.Symbols, s) }
	common := slices.DeleteFunc(slices.Clone(from.Correlation.Symbols), lacking)
	var fromErr, toErr error
	from.Correlation, fromErr = from.Correlation.Select(common)
	to.Correlation, toErr = to.Correlation.Select(common)
	if fromErr != nil || toErr != nil {
		return true // a matrix that was not made has no pairs
	}
	for i, first := range common {
		for j := i + 1; j < len(common); j++ {
			if !yield(Comparison{f, []string{first, common[j]}, place{model: &from, row: i, column: j}, place{model: &to, row: i, column: j}}) {
				return false
			}
		}
	}
	return true
}

// Beyond returns the first factor that m states and the list lacks, or "" if there is none.
func Beyond(honoured []Kind, m market.Model) Kind {
	for _, f := range Table {
		if !slices.Contains(honoured, f.Kind) && f.statedIn(m) {
			return f.Kind
		}
	}
	return ""
}

func (f *Factor) statedIn(m market.Model) bool {
	if f.Scope != OfAsset {
		return !reflect.ValueOf(m).FieldByName(f.Field).IsZero()
	}
	return slices.ContainsFunc(m.Assets, func(a market.Asset) bool { return !reflect.ValueOf(a).FieldByName(f.Field).IsZero() })
}

func ratePillars(c market.RateCurve) []float64 {
	pillars := make([]float64, len(c))
	for i, p := range c {
		pillars[i] = p.Maturity
	}
	return pillars
}

func volPillars(c market.VolCurve) []float64 {
	pillars := make([]float64, len(c))
	for i, p := range c {
		pillars[i] = p.Maturity
	}
	return pillars
}
