package risk

import (
	"cmp"
	"encoding/json"
	"fmt"
	"hash/maphash"
	"iter"

	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/market"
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
	// account is a policy's on the valuation date, and exit is nil unless its row says that it has left.
	account  float64
	exit     *book.Exit
	maturity market.Date
	// [explainer.restate] sets these for the later run. restated is nil unless it has valued the policy again.
	restated   *restatement
	wasInForce bool
}

// inForce reports whether h, which may be nil, is a contract that its run holds and that has not left.
func (h *holding) inForce() bool { return h != nil && h.exit == nil }

// end returns the way in which a policy has ended, or "" if it has not or h is nil.
func (h *holding) end() book.ExitReason {
	switch {
	case h == nil:
	case h.exit != nil:
		return h.exit.Reason
	case h.ended:
		return book.Matured
	}
	return ""
}

func (h holding) value() float64 { return h.quantity * h.price }

// worth returns what one unit is worth together with what it has paid out.
func (h holding) worth() float64 { return h.price + h.cash }

// fingerprints tells whether two contracts are the same. They mean nothing outside the process.
type fingerprints struct {
	seed   maphash.Seed
	method price.Method
	// shared is the fingerprint of method. funds holds each fund's, and types that of each type's terms, without its assumptions.
	shared       uint64
	funds, types map[string]uint64
}

func newFingerprints(seed maphash.Seed, s source) fingerprints {
	f := fingerprints{seed: seed, method: s.settings.Price, funds: map[string]uint64{}, types: map[string]uint64{}}
	f.shared = fingerprint(seed, f.method)
	for _, fund := range s.book.Funds {
		f.funds[fund.Name] = fingerprint(seed, fund)
	}
	for _, t := range s.book.Types {
		t.Assumptions = life.Assumptions{}
		f.types[t.Name] = fingerprint(seed, t)
	}
	return f
}

// termsOf stands for all that defines a policy but its count, its tags and its type's assumptions.
func (f fingerprints) termsOf(row *policy.Row) uint64 {
	var h maphash.Hash
	h.SetSeed(f.seed)
	own := row.Policy
	own.Count = 0
	maphash.WriteComparable(&h, own)
	maphash.WriteComparable(&h, f.funds[row.Fund])
	if p := row.Projected; p != nil {
		maphash.WriteComparable(&h, f.types[p.Type])
		maphash.WriteComparable(&h, p.Terms)
		maphash.WriteComparable(&h, p.DeathGuarantee)
		for _, other := range p.Others {
			maphash.WriteComparable(&h, f.funds[other.Fund])
			maphash.WriteComparable(&h, other.Value)
		}
	}
	return h.Sum64()
}

func fingerprint[T book.Trade | book.Fund | life.Type | price.Method](seed maphash.Seed, v T) uint64 {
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
		h.terms, h.maturity = f.termsOf(row), row.Maturity
		if row.Exit.Reason != "" {
			h.exit = new(row.Exit)
		}
	}
	if !h.priced {
		return h
	}
	h.rate = r.InRunCurrency(1)
	h.price, h.cash, h.ended = h.rate*r.Price, h.rate*r.PaidOut(), r.Paid != nil
	h.repriced, h.account = h.worth(), r.Underlying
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
