package valuation

import (
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/greeks"
	"github.com/pannier-go/pannier/price"
)

// Tally sums a book. Add to it in the book's order, so that the sum has the same bits each time.
type Tally struct {
	value                   price.Estimate
	greeks                  greeks.Sum
	priced, unpriced, stale int
}

// Add counts a contract. Its value and its Greeks, which may be nil, are for one unit.
func (s *Tally) Add(r record.Result, value price.Estimate, derivatives []greeks.Greek) {
	if r.Valuation == nil {
		s.unpriced++
		return
	}
	s.priced++
	if r.Stale {
		s.stale++
	}
	s.AddValue(value.Times(r.Quantity))
	if derivatives != nil {
		s.greeks.Add(r.Quantity, derivatives)
	}
}

// AddValue adds a value that was summed elsewhere, as that of policies is.
func (s *Tally) AddValue(value price.Estimate) { s.value = s.value.Plus(1, value) }

// Total returns the sum so far. Its error allows for contracts that share draws.
func (s *Tally) Total() record.Total {
	total := record.Total{Price: s.value.Value, StdErr: StdErr(s.value), Priced: s.priced, Unpriced: s.unpriced, Stale: s.stale}
	s.greeks.Into(&total)
	return total
}
