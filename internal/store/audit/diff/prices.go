package diff

import (
	"cmp"
	"context"
	"hash/crc32"
	"iter"
	"maps"
	"math"
	"slices"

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

// maxWaiting is how many ids may wait in memory for their match in the other run.
var maxWaiting = 1 << 20

// comparePrices reads both runs in step, so that books in much the same order need almost
// no memory. If too many ids wait, it starts again and takes a share of them in each pass.
func comparePrices(ctx context.Context, from, to *ledger.Run, top int) (*Prices, error) {
	for passes := uint32(1); ; passes *= 4 {
		m := matcher{top: top}
		fits := true
		for pass := uint32(0); pass < passes && fits; pass++ {
			var err error
			fits, err = m.pass(ctx, from, to, func(id string) bool { return passes == 1 || crc32.ChecksumIEEE([]byte(id))%passes == pass })
			if err != nil {
				return nil, err
			}
		}
		if fits {
			for _, g := range []*Group{&m.Changed, &m.Added, &m.Removed, &m.Unpriced} {
				g.trim(top, byValue)
			}
			return &m.Prices, nil
		}
	}
}

type matcher struct {
	Prices
	top int
	// waiting holds, by id and in order, results of one run that the other has not yet matched.
	waiting map[string][]Contract
}

// pass compares the results whose ids are taken, and reports whether they fitted in memory.
func (m *matcher) pass(ctx context.Context, from, to *ledger.Run, taken func(id string) bool) (fits bool, err error) {
	m.waiting = map[string][]Contract{}
	nextFrom, stopFrom := iter.Pull2(from.All())
	defer stopFrom()
	nextTo, stopTo := iter.Pull2(to.All())
	defer stopTo()
	for len(m.waiting) <= maxWaiting {
		a, errFrom, moreFrom := nextFrom()
		b, errTo, moreTo := nextTo()
		if err := cmp.Or(errFrom, errTo, ctx.Err()); err != nil {
			return false, err
		}
		if moreFrom && taken(a.ID) {
			m.match(Contract{ID: a.ID, From: holdingOf(a)})
		}
		if moreTo && taken(b.ID) {
			m.match(Contract{ID: b.ID, To: holdingOf(b)})
		}
		if !moreFrom && !moreTo {
			for _, id := range slices.Sorted(maps.Keys(m.waiting)) {
				for _, c := range m.waiting[id] {
					m.add(c, m.top)
				}
			}
			return true, nil
		}
	}
	return false, nil
}

// match pairs one run's side of a contract with the other's. A repeated id pairs first with first.
func (m *matcher) match(c Contract) {
	queue := m.waiting[c.ID]
	if len(queue) == 0 || (queue[0].From == nil) == (c.From == nil) {
		m.waiting[c.ID] = append(queue, c)
		return
	}
	m.add(Contract{ID: c.ID, From: cmp.Or(c.From, queue[0].From), To: cmp.Or(c.To, queue[0].To)}, m.top)
	m.waiting[c.ID] = queue[1:]
	if len(queue) == 1 {
		delete(m.waiting, c.ID)
	}
}
