// Package greeks says which bumped markets give a value's derivatives, and how
// their values combine. Each Greek keeps its error, so that a book's can be summed.
package greeks

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/price"
)

// Options ask for more than delta, gamma, vega, skew, rho, theta and the sensitivity to all correlations together.
type Options struct {
	// VegaByExpiry adds the vega at each point of each symbol's vol curve.
	VegaByExpiry bool `json:"vega_by_expiry,omitempty"`
	// Pairs adds the sensitivity to the correlation of each pair.
	Pairs bool `json:"pairs,omitempty"`
}

// Kind is what a value is differentiated by.
type Kind uint8

// The kinds. Their units are those of [record.Greeks].
const (
	Delta Kind = iota
	Gamma
	Vega
	ExpiryVega
	Pair
	Correlation
	Rho
	Theta
	Skew
)

// Key names one Greek. Other is a pair's second symbol, and Maturity an expiry's years.
type Key struct {
	Kind     Kind    `json:"kind"`
	Symbol   string  `json:"symbol,omitempty"`
	Other    string  `json:"other,omitempty"`
	Maturity float64 `json:"maturity,omitempty"`
}

// Greek is one derivative.
type Greek struct {
	Key
	price.Estimate
}

// appendAnalytic appends the derivatives that an estimator gave itself.
func appendAnalytic(out []Greek, g price.Greeks) []Greek {
	for i, s := range g.Symbols {
		out = append(out,
			Greek{Key{Kind: Delta, Symbol: s}, g.Delta[i]},
			Greek{Key{Kind: Gamma, Symbol: s}, g.Gamma[i]},
			Greek{Key{Kind: Vega, Symbol: s}, g.Vega[i]})
	}
	return out
}

// Record returns Greeks as they are stored, and their standard errors, which are nil if any is unknown.
func Record(all []Greek) (values, errors *record.Greeks) {
	return recordWith(all, (*price.Estimate).StdErr)
}

// RecordBriefly is Record with the errors rounded up to two digits. Their other
// digits would be nearly half of what a million policies store.
func RecordBriefly(all []Greek) (values, errors *record.Greeks) {
	return recordWith(all, func(e *price.Estimate) float64 {
		x := e.StdErr()
		if x < 1e-20 || x >= 100 {
			return x
		}
		scale := math.Pow10(1 - int(math.Floor(math.Log10(x))))
		return math.Ceil(x*scale) / scale
	})
}

func recordWith(all []Greek, stdErr func(*price.Estimate) float64) (values, errors *record.Greeks) {
	values = collect(all, func(e *price.Estimate) float64 { return e.Value })
	if !slices.ContainsFunc(all, func(g Greek) bool { return g.NoError }) {
		errors = collect(all, stdErr)
	}
	return values, errors
}

func collect(all []Greek, figure func(*price.Estimate) float64) *record.Greeks {
	out := &record.Greeks{Delta: record.BySymbol{}, Gamma: record.BySymbol{}, Vega: record.BySymbol{}}
	for i := range all {
		switch g, x := &all[i], figure(&all[i].Estimate); g.Kind {
		case Delta:
			out.Delta[g.Symbol] = x
		case Gamma:
			out.Gamma[g.Symbol] = x
		case Vega:
			out.Vega[g.Symbol] = x
		case Skew:
			if out.Skew == nil {
				out.Skew = record.BySymbol{}
			}
			out.Skew[g.Symbol] = x
		case ExpiryVega:
			out.VegaByExpiry = append(out.VegaByExpiry, record.ExpiryVega{Symbol: g.Symbol, Maturity: g.Maturity, Vega: x})
		case Pair:
			out.Pairs = append(out.Pairs, record.PairGreek{Symbols: [2]string{g.Symbol, g.Other}, Correlation: x})
		case Correlation:
			out.Correlation = x
		case Rho:
			out.Rho = x
		case Theta:
			out.Theta = x
		}
	}
	return out
}

// Sum is a book's Greeks. The zero value is empty.
type Sum struct{ totals map[Key]*price.Estimate }

// Add adds so many of a contract.
func (s *Sum) Add(quantity float64, all []Greek) {
	if s.totals == nil {
		s.totals = map[Key]*price.Estimate{}
	}
	for i := range all {
		total := s.totals[all[i].Key]
		if total == nil {
			total = new(price.Estimate)
			s.totals[all[i].Key] = total
		}
		*total = total.Plus(quantity, all[i].Estimate)
	}
}

// All returns the sums, in a fixed order.
func (s *Sum) All() (all []Greek) {
	for _, key := range slices.SortedFunc(maps.Keys(s.totals), func(a, b Key) int {
		return cmp.Or(cmp.Compare(a.Symbol, b.Symbol), cmp.Compare(a.Other, b.Other), cmp.Compare(a.Maturity, b.Maturity), cmp.Compare(a.Kind, b.Kind))
	}) {
		all = append(all, Greek{key, *s.totals[key]})
	}
	return all
}

// Into puts the Greeks and the hedge into a book's total, if any contract was added.
func (s *Sum) Into(total *record.Total) {
	if s.totals == nil {
		return
	}
	total.Greeks, total.GreeksStdErr = Record(s.All())
	total.Hedge = record.BySymbol{}
	for symbol, delta := range total.Greeks.Delta {
		total.Hedge[symbol] = 0 - delta // never -0
	}
}
