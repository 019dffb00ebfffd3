package risk

import (
	"cmp"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/price"
)

// A stressSum is the base value of some contracts, and their change in each scenario.
type stressSum struct {
	base    price.Estimate
	changes []price.Estimate
	// inForce is set if any of them has a price and has not ended.
	inForce bool
}

func (s *stressSum) shift(scenario int) Shift { return shift(s.base.Value, s.changes[scenario]) }

// stressSums adds up a stress by fund, by policy type and by tags.
type stressSums struct {
	book book.Book
	// noFund has the trades, and any policy that has left and names none of the book's funds.
	noFund *stressSum
	byFund map[string]*stressSum
	// byType has the plain puts under "". It is empty for a book without types, and byTags is nil if none are asked for.
	byType map[string]*stressSum
	byTags *valuation.Groups[stressSum]
	into   []*stressSum
}

func newStressSums(b book.Book, scenarios int, tags []string) *stressSums {
	newSum := func() *stressSum { return &stressSum{changes: make([]price.Estimate, scenarios)} }
	s := &stressSums{book: b, noFund: newSum(), byFund: map[string]*stressSum{}, byType: map[string]*stressSum{}}
	for _, f := range b.Funds {
		s.byFund[f.Name] = newSum()
	}
	for _, t := range b.Types {
		s.byType[t.Name] = newSum()
	}
	if len(b.Types) > 0 {
		s.byType[""] = newSum()
	}
	if len(tags) > 0 {
		s.byTags = valuation.NewGroups(tags, newSum)
	}
	return s
}

// add takes a contract's base value, and returns the sums that its changes belong in. They last until the next call.
func (s *stressSums) add(r revalued) []*stressSum {
	s.into = append(s.into[:0], cmp.Or(s.byFund[r.result.Fund], s.noFund))
	if ofType := s.byType[r.result.PolicyType]; ofType != nil && r.row != nil {
		s.into = append(s.into, ofType)
	}
	if s.byTags != nil {
		s.into = append(s.into, s.byTags.Of(r.result.Tags))
	}
	if r.result.Valuation == nil {
		return nil
	}
	for _, sum := range s.into {
		sum.base = sum.base.Plus(r.result.Quantity, r.convertedBase())
		sum.inForce = sum.inForce || r.result.State == ""
	}
	return s.into
}

func (s *stressSums) typesInForce() []life.Type {
	return slices.DeleteFunc(slices.Clone(s.book.Types), func(t life.Type) bool { return !s.byType[t.Name].inForce })
}

// total writes the sums into a stress.
func (s *stressSums) total(out *Stressed) {
	base := s.noFund.base
	for _, f := range s.book.Funds {
		base = base.Plus(1, s.byFund[f.Name].base)
	}
	out.Base = amount(base)
	for i := range out.Scenarios {
		b, change := &out.Scenarios[i], s.noFund.changes[i]
		for _, f := range s.book.Funds {
			change = change.Plus(1, s.byFund[f.Name].changes[i])
			b.Funds = append(b.Funds, StressedFund{f.Name, s.byFund[f.Name].shift(i)})
		}
		b.Total = shift(base.Value, change)
		for _, t := range s.book.Types {
			b.Types = append(b.Types, StressedType{t.Name, s.byType[t.Name].shift(i)})
		}
		if puts := s.byType[""]; puts != nil && (puts.inForce || puts.base.Value != 0) {
			b.Types = append(b.Types, StressedType{Shift: puts.shift(i)})
		}
	}
	if s.byTags == nil {
		return
	}
	for tags, sum := range s.byTags.All() {
		for i := range out.Scenarios {
			out.Scenarios[i].Groups = append(out.Scenarios[i].Groups, StressedGroup{tags, sum.shift(i)})
		}
	}
}
