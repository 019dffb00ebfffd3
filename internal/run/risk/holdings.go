package risk

import (
	"cmp"
	"encoding/json"
	"fmt"
	"hash/maphash"
	"iter"

	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/price"
)

// holding is what an explain keeps of one stored result. It is small, since there may be millions.
type holding struct {
	id string
	// terms and method stand for all that defines the contract but its quantity and tags, and for how it is priced.
	terms, method           uint64
	quantity, price, stdErr float64
	// rate has converted its amounts into the run's currency.
	rate float64
	// cash is what one unit has paid out, and repriced is that and the price together as this build gives them.
	cash, repriced         float64
	trade                  *book.Trade
	tags                   record.Tags
	priced, ended, matched bool
	localVol               bool
}

func (h holding) value() float64 { return h.quantity * h.price }

// worth returns what one unit is worth together with what it has paid out.
func (h holding) worth() float64 { return h.price + h.cash }

// fingerprints tells whether two contracts are the same. They mean nothing outside the process.
type fingerprints struct {
	seed   maphash.Seed
	method price.Method
	// shared is the fingerprint of method, and funds holds each fund's.
	shared uint64
	funds  map[string]uint64
}

func newFingerprints(seed maphash.Seed, s source) fingerprints {
	f := fingerprints{seed: seed, method: s.settings.Price, funds: map[string]uint64{}}
	f.shared = fingerprint(seed, f.method)
	for _, fund := range s.book.Funds {
		f.funds[fund.Name] = fingerprint(seed, fund)
	}
	return f
}

func fingerprint[T book.Trade | book.Fund | price.Method](seed maphash.Seed, v T) uint64 {
	data, _ := json.Marshal(v) // each was read from a document, so it can be written
	return maphash.Bytes(seed, data)
}

// holding joins a stored result with its terms: a trade, or else a row.
func (f fingerprints) holding(r record.Result, trade *book.Trade, row *policy.Row) holding {
	h := holding{id: r.ID, method: f.shared, quantity: r.Quantity, tags: r.Tags, trade: trade, priced: r.Valuation != nil}
	h.localVol = f.method.Model == price.LocalVol
	if trade != nil {
		t := *trade
		h.localVol = t.MethodOver(f.method).Model == price.LocalVol
		h.method = fingerprint(f.seed, t.MethodOver(f.method))
		t.Units = t.Booked() // a new quantity of shares may be a split's, and starts their dividends anew
		t.Quantity, t.Method, t.Tags = 0, nil, nil
		h.terms = fingerprint(f.seed, t)
	} else {
		p := row.Policy
		p.Count = 0
		h.terms = maphash.Comparable(f.seed, p) ^ f.funds[row.Fund]
	}
	if !h.priced {
		return h
	}
	h.rate = r.InRunCurrency(1)
	h.price, h.cash, h.ended = h.rate*r.Price, h.rate*r.PaidOut(), r.Paid != nil
	h.repriced = h.worth()
	if r.StdErr != nil {
		h.stdErr = h.rate * *r.StdErr
	}
	return h
}

// holdings reads all of a run's results, in the book's order.
func (s source) holdings(f fingerprints) ([]holding, error) {
	all := make([]holding, 0, s.Count())
	nextRow, stop := iter.Pull2(s.rows())
	defer stop()
	for r, err := range s.All() {
		if err != nil {
			return nil, err
		}
		if i := len(all); i < len(s.book.Trades) {
			all = append(all, f.holding(r, &s.book.Trades[i], nil))
			continue
		}
		row, err, ok := nextRow()
		if err != nil || !ok {
			return nil, cmp.Or(err, s.mismatch())
		}
		all = append(all, f.holding(r, nil, &row))
	}
	return all, nil
}

func (s source) mismatch() error {
	return fmt.Errorf("the results of run %s do not follow its book: see \"pannier verify\"", s.ID)
}
