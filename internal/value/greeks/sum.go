package greeks

import (
	"cmp"
	"maps"
	"slices"

	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// Sum is a book's Greeks. The zero value is empty.
type Sum struct{ totals map[Key]*price.Estimate }

// Add adds so many of a contract. For one in a foreign currency, that is its quantity times the exchange rate.
func (s *Sum) Add(quantity float64, all []Greek) {
	if s.totals == nil {
		s.totals = map[Key]*price.Estimate{}
	}
	for i := range all {
		key := all[i].Key
		switch key.Kind {
		case translationDelta:
			key.Kind = FXDelta
		case translationGamma:
			key.Kind = FXGamma
		case translationCross:
			key.Kind = CrossGamma
		}
		total := s.totals[key]
		if total == nil {
			total = new(price.Estimate)
			s.totals[key] = total
		}
		*total = total.Plus(quantity, all[i].Estimate)
	}
}

// AddStored adds a priced position's stored deltas, gammas, vegas and key rates, without their errors. m is its run's market.
func (s *Sum) AddStored(r record.Result, m market.Model) {
	g := r.Greeks
	if g == nil {
		return
	}
	var all []Greek
	for _, of := range []struct {
		kind    Kind
		figures record.BySymbol
	}{{Delta, g.Delta}, {Gamma, g.Gamma}, {Vega, g.Vega}, {FXDelta, g.FXDelta}, {FXGamma, g.FXGamma}, {FXVega, g.FXVega}} {
		for name, x := range of.figures { // each goes to a total of its own, so their order is in no sum
			all = append(all, Greek{Key{Kind: of.kind, Symbol: name}, price.Estimate{Value: x}})
		}
	}
	for _, k := range g.KeyRates {
		all = append(all, Greek{Key{Kind: KeyRho, Symbol: k.Currency, Maturity: k.Maturity}, price.Estimate{Value: k.Rho}})
	}
	p := Position{Price: price.Estimate{Value: r.Price}}
	if r.Currency != "" {
		p.Pays, _ = m.Money(m.Foreign(r.Currency))
	}
	s.Add(r.InRunCurrency(r.Quantity), p.appendTranslation(all))
}

// All returns the sums, in a fixed order.
func (s *Sum) All() (all []Greek) {
	for _, key := range slices.SortedFunc(maps.Keys(s.totals), func(a, b Key) int {
		return cmp.Or(cmp.Compare(a.Symbol, b.Symbol), cmp.Compare(a.Other, b.Other),
			cmp.Compare(a.Maturity, b.Maturity), cmp.Compare(a.Kind, b.Kind))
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
	all := s.All()
	total.Greeks, total.GreeksStdErr = Record(all)
	total.Hedge = record.BySymbol{}
	for _, g := range all {
		switch g.Kind {
		case Delta, shares: // shares come later, and stand
			total.Hedge[g.Symbol] = 0 - g.Value // never -0
		case FXDelta:
			set(&total.FXHedge, g.Symbol, total.FXHedge[g.Symbol]-g.Value)
		case sharesWorth:
			set(&total.FXHedge, g.Symbol, total.FXHedge[g.Symbol]+g.Value)
		}
	}
}
