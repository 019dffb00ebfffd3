package risk

import (
	"cmp"
	"fmt"

	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
)

// A roller says what the earlier run's policies really did, on the later run's closes.
type roller struct {
	from, to market.Date
	funds    map[string]rolledFund
	types    map[string]*life.Type
}

type rolledFund struct {
	*resolve.Fund
	start market.Date
	err   error
}

func newRoller(earlier source, later resolve.Market) *roller {
	r := &roller{from: earlier.Date, to: later.Model.Date, funds: map[string]rolledFund{}, types: map[string]*life.Type{}}
	for _, terms := range earlier.book.Funds {
		f := rolledFund{start: terms.Start}
		m, err := later.Select(terms.Weights.Symbols())
		if err == nil {
			f.Fund, err = resolve.NewFund(terms, m)
		}
		if err != nil {
			f.err = fmt.Errorf("fund %s: %w", terms.Name, err)
		}
		r.funds[terms.Name] = f
	}
	for i, t := range earlier.book.Types {
		r.types[t.Name] = &earlier.book.Types[i]
	}
	return r
}

// A stay is what one policy did after the earlier run, up to a day or its maturity, and where it then stood.
type stay struct {
	life.State
	life.Passage
}

// roll takes a row that was in force in the earlier run up to a day, or to its value_date if that is later.
func (r *roller) roll(row *policy.Row, until market.Date) (s stay, err error) {
	own := r.funds[row.Fund]
	if own.err != nil {
		return s, own.err
	}
	p := row.Projected
	if p == nil {
		return rollPut(own.Fund, row.Policy, until)
	}
	on, funds := cmp.Or(row.ValueDate, own.start), []*resolve.Fund{own.Fund}
	stated := life.State{Holdings: []float64{row.Value}, Guarantee: row.Guarantee, DeathGuarantee: p.DeathGuarantee}
	for _, other := range p.Others {
		f := r.funds[other.Fund]
		if f.err != nil {
			return s, f.err
		}
		stated.Holdings, funds = append(stated.Holdings, other.Value), append(funds, f.Fund)
	}
	s.State, s.Passage, err = resolve.Stay(life.Policy{Type: r.types[p.Type], Terms: p.Terms}, stated, on, r.from, max(until, on), funds)
	return s, err
}

// rollPut is roll for a plain put, which pays nothing unless it reaches its maturity.
func rollPut(f *resolve.Fund, p book.Policy, until market.Date) (stay, error) {
	standing, err := f.Standing(p)
	s := stay{life.State{Holdings: []float64{standing.Value}, Guarantee: p.Guarantee}, life.Passage{InForce: 1}}
	if p.Maturity <= until {
		s.InForce, s.Maturities, s.Paid.Maturity = 0, 1, standing.Paid
	}
	return s, err
}
