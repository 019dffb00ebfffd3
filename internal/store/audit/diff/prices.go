package diff

import (
	"cmp"
	"context"
	"math"

	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
)

// Prices compares two runs' results, contract by contract.
type Prices struct {
	// Changed are priced in both runs, at another price, quantity or exchange rate. Their Value is the change on like contracts.
	Changed Group `json:"changed"`
	// Added are priced and only in the second run, and Removed only in the first.
	Added   Group `json:"added"`
	Removed Group `json:"removed"`
	// Unpriced lack a price in a run that holds them. They are never a change in value, so their Value is 0.
	Unpriced  Group `json:"unpriced"`
	Unchanged int   `json:"unchanged"`
}

// Group is contracts that differ in the same way.
type Group struct {
	List[Contract]
	// Value sums the contracts' changes in value, of those left out of the list too.
	Value float64 `json:"value"`
}

// Contract is one contract in two runs.
type Contract struct {
	ID string `json:"id"`
	// From and To are nil where the run does not hold the contract.
	From *Holding `json:"from"`
	To   *Holding `json:"to"`
	// Value is the change in quantity × price, in the runs' currency. It is nil if the contract failed in either run.
	Value *float64 `json:"value_change"`
}

// Holding is a contract in one run.
type Holding struct {
	// Price is nil exactly when Error is set.
	Price    *float64 `json:"price"`
	StdErr   *float64 `json:"stderr"`
	Quantity float64  `json:"quantity"`
	State    string   `json:"state,omitempty"`
	Error    string   `json:"error,omitempty"`
	// Currency and ExchangeRate are as in [record.Valuation].
	Currency     string  `json:"currency,omitempty"`
	ExchangeRate float64 `json:"exchange_rate,omitempty"`
}

func holdingOf(r record.Result) *Holding {
	h := &Holding{Quantity: r.Quantity, Error: r.Error}
	if r.Valuation != nil {
		h.Price, h.StdErr, h.State = new(r.Price), r.StdErr, r.State // a copy, so that the rest of r can go
		h.Currency, h.ExchangeRate = r.Currency, r.ExchangeRate
	}
	return h
}

func (h *Holding) failed() bool { return h != nil && h.Price == nil }

func (h *Holding) value() float64 {
	if h == nil {
		return 0
	}
	return float64(cmp.Or(h.ExchangeRate, 1) * float64(h.Quantity**h.Price))
}

// byValue puts the largest change first and, of failures, those that are new or mended.
func byValue(a, b Contract) int {
	size := func(c Contract) float64 {
		switch {
		case c.Value != nil:
			return math.Abs(*c.Value)
		case c.From.failed() && c.To.failed():
			return 0
		}
		return 1
	}
	return cmp.Or(cmp.Compare(size(b), size(a)), cmp.Compare(a.ID, b.ID))
}

func (p *Prices) add(c Contract, top int) {
	group := &p.Changed
	switch {
	case c.From.failed() || c.To.failed():
		p.Unpriced.add(c, top, byValue)
		return
	case c.From == nil:
		group = &p.Added
	case c.To == nil:
		group = &p.Removed
	case *c.From.Price == *c.To.Price && c.From.Quantity == c.To.Quantity && c.From.State == c.To.State && c.From.value() == c.To.value():
		p.Unchanged++
		return
	}
	c.Value = new(c.To.value() - c.From.value())
	group.Value += *c.Value
	group.add(c, top, byValue)
}

func comparePrices(ctx context.Context, from, to *ledger.Run, top int) (*Prices, error) {
	var p Prices
	byID := func(r record.Result) (string, *Holding) { return r.ID, holdingOf(r) }
	err := pairing[Holding]{
		from: identify(from.All(), byID), to: identify(to.All(), byID), mostWaiting: maxWaiting,
		begin: func() { p = Prices{} },
		pair:  func(id string, from, to *Holding) { p.add(Contract{ID: id, From: from, To: to}, top) },
	}.run(ctx)
	if err != nil {
		return nil, err
	}
	for _, g := range []*Group{&p.Changed, &p.Added, &p.Removed, &p.Unpriced} {
		g.trim(top, byValue)
	}
	return &p, nil
}
