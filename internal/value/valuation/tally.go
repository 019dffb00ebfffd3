package valuation

import (
	"cmp"
	"slices"

	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/greeks"
	"github.com/pannier-go/pannier/price"
)

// Tally sums a book. Add to it in the book's order, so that the sum has the same bits each time.
type Tally struct {
	whole sum
	// byTags is nil for a book without tags.
	byTags *Groups[sum]
	// currency is the run's.
	currency string
}

// NewTally returns a tally that also sums by each combination of the trades' tags and the policies'. Its totals are in the given currency.
func NewTally(trades []book.Trade, currency string, policyTags ...string) *Tally {
	t := &Tally{currency: cmp.Or(currency, book.DefaultCurrency)}
	if keys := TagKeys(trades, policyTags...); len(keys) > 0 {
		t.byTags = NewGroups(keys, newSum)
	}
	return t
}

// Add counts a contract. Its value and its Greeks, which may be nil, are for one unit.
func (t *Tally) Add(r record.Result, value price.Estimate, derivatives []greeks.Greek) {
	t.whole.add(&r, value, derivatives, t.currency)
	if t.byTags != nil {
		t.byTags.Of(r.Tags).add(&r, value, derivatives, t.currency)
	}
}

// addPolicy is Add, but that the whole book's value waits for [Tally.addPolicies].
func (t *Tally) addPolicy(r *record.Result, value price.Estimate, derivatives []greeks.Greek) {
	t.whole.add(r, price.Estimate{}, derivatives, t.currency)
	if t.byTags != nil {
		t.byTags.Of(r.Tags).add(r, value, derivatives, t.currency)
	}
}

// addPolicies adds the policies' total as they summed it, so that the two have the same bits.
func (t *Tally) addPolicies(value price.Estimate) {
	t.whole.value = t.whole.value.Plus(1, value)
	if value != (price.Estimate{}) {
		t.whole.currencies.add(CurrencySum{Currency: t.currency, ExchangeRate: 1, Value: value})
	}
}

// Total returns the sum so far. Its error allows for contracts that share draws.
func (t *Tally) Total() record.Total {
	total := t.whole.total()
	if !t.hasForeign() {
		total.Currencies = nil
	}
	return total
}

func (t *Tally) hasForeign() bool {
	return slices.ContainsFunc(t.whole.currencies, func(s CurrencySum) bool { return s.Currency != t.currency })
}

// Subtotals returns the sums so far, or nil if the book has no tags.
func (t *Tally) Subtotals() (all Subtotals) {
	if t.byTags == nil {
		return nil
	}
	for tags, s := range t.byTags.All() {
		part := Subtotal{Tags: tags, Value: s.value, Greeks: s.greeks.All(), Priced: s.priced, Unpriced: s.unpriced, Stale: s.stale}
		if t.hasForeign() {
			part.Currencies = s.currencies
		}
		all = append(all, part)
	}
	return all
}

type sum struct {
	value                   price.Estimate
	greeks                  greeks.Sum
	priced, unpriced, stale int
	currencies              currencySums
}

func newSum() *sum { return &sum{} }

func (s *sum) add(r *record.Result, value price.Estimate, derivatives []greeks.Greek, runCurrency string) {
	if r.Valuation == nil {
		s.unpriced++
		return
	}
	s.priced++
	if r.Stale {
		s.stale++
	}
	s.value = s.value.Plus(1, value.Times(r.InRunCurrency(r.Quantity)))
	if r.Currency == "" || r.ExchangeRate > 0 {
		s.currencies.add(CurrencySum{cmp.Or(r.Currency, runCurrency), r.InRunCurrency(1), value.Times(r.Quantity), 1})
	}
	if derivatives != nil {
		s.greeks.Add(r.InRunCurrency(r.Quantity), derivatives)
	}
}

func (s *sum) total() record.Total {
	total := record.Total{Price: s.value.Value, StdErr: StdErr(s.value), Priced: s.priced, Unpriced: s.unpriced, Stale: s.stale}
	total.Currencies = s.currencies.totals()
	s.greeks.Into(&total)
	return total
}

// A Subtotal sums the contracts that have just these tags. It keeps each replicate's figures, since errors on shared draws
// do not add in quadrature.
type Subtotal struct {
	Tags     record.Tags    `json:"tags"`
	Value    price.Estimate `json:"value"`
	Greeks   []greeks.Greek `json:"greeks,omitempty"`
	Priced   int            `json:"priced"`
	Unpriced int            `json:"unpriced"`
	Stale    int            `json:"stale,omitempty"`
	// Currencies is set if some trade of the book pays in another currency than the run's.
	Currencies []CurrencySum `json:"currencies,omitempty"`
}

// Subtotals hold each of a book's contracts once.
type Subtotals []Subtotal

// Keys lists the keys of the tags, in order of spelling.
func (all Subtotals) Keys() []string {
	return keysOf(all, func(s *Subtotal) record.Tags { return s.Tags })
}

// By returns the totals for each combination of the given keys' values, and none if there is no key.
func (all Subtotals) By(keys ...string) ([]record.Group, error) {
	if err := CheckTagKeys(keys, all.Keys()); err != nil || len(keys) == 0 {
		return nil, err
	}
	sums := NewGroups(keys, newSum)
	for _, part := range all {
		s := sums.Of(part.Tags)
		s.value = s.value.Plus(1, part.Value)
		s.priced, s.unpriced, s.stale = s.priced+part.Priced, s.unpriced+part.Unpriced, s.stale+part.Stale
		for _, c := range part.Currencies {
			s.currencies.add(c)
		}
		if part.Greeks != nil {
			s.greeks.Add(1, part.Greeks)
		}
	}
	var groups []record.Group
	for tags, s := range sums.All() {
		groups = append(groups, record.Group{Tags: tags, Total: s.total()})
	}
	return groups, nil
}
