package resolve

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/base/doubt"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
)

// count returns a factor's value, and records the exchange rates and the findings that the trade then rests on.
func (r *resolver) count(f factor) float64 {
	r.restOn(f.rates)
	for _, found := range f.findings {
		if !slices.Contains(r.out.Findings, found) {
			r.out.Findings = append(r.out.Findings, found)
		}
	}
	return f.value
}

// restOn records each of the exchange rates once, however many symbols it converts.
func (r *resolver) restOn(rates []Close) {
	for _, c := range rates {
		if c.Source == HeldSpot || c.Date.IsZero() || r.rested[c] {
			continue
		}
		if r.rested == nil {
			r.rested = map[Close]bool{}
		}
		r.rested[c], r.out.Closes = true, append(r.out.Closes, c)
	}
}

// struckOn returns the day on which a trade's units or initial levels stood as it states them, or today if that is still to come.
func (r *resolver) struckOn(t book.Trade) market.Date {
	return min(cmp.Or(t.Start, r.heldSince(t)), r.today)
}

// hedgeGrowth returns what a hedge has added to a holding since the trade was struck, as a multiple. It is 1 without one.
func (r *resolver) hedgeGrowth(t book.Trade, s *series) (float64, error) {
	if !s.unit.isHedged() || t.Converted {
		return 1, nil
	}
	f, err := s.unit.carry(r.struckOn(t), r.today)
	return r.count(f), err
}

// convertInitial returns an initial level that the trade states, in the trade's currency.
func (r *resolver) convertInitial(t book.Trade, s *series, level float64) (float64, error) {
	const remedy = "give the levels in the trade's currency, with converted: true"
	if t.Converted || s.unit == nil {
		return level, nil
	}
	if s.unit.isConverted() && t.Start > r.today {
		return 0, fmt.Errorf("its initial level of %s converts at the exchange rate of %s, which is still to come: remove initial, or %s",
			s.symbol, t.Start, remedy)
	}
	f, err := s.unit.on(r.struckOn(t))
	if err != nil {
		return 0, fmt.Errorf("its initial level of %s cannot be converted: %w: add that rate, or %s", s.symbol, err, remedy)
	}
	converted := level * r.count(f)
	const read = "its initial level of %.8g is read as a price in its own currency, and converts to %.8g at "
	switch {
	case !s.unit.isConverted():
	case t.Start.IsZero():
		r.report(market.Warning, "initial-converted", s.symbol,
			read+"the exchange rate of the first day that is known of the trade: add its start, or %s", level, converted, remedy)
	default:
		r.report(market.Note, "initial-converted", s.symbol, read+"the exchange rate of its start", level, converted)
	}
	return converted, nil
}

// doubtCurrency doubts a stated initial level that is the close of its day, but in the currency that the trade does not say.
func (r *resolver) doubtCurrency(t book.Trade, s *series) []market.Finding {
	// In log price, a level within near of the one close and more than apart from the other is taken for the first.
	const near, apart = 0.01, 0.03
	stated := t.Initial[s.symbol]
	if !s.unit.isConverted() || stated == 0 {
		return nil
	}
	day := r.struckOn(t)
	unit, err := s.unit.on(day)
	said, other := s.levelOn(day), s.levelOn(day)*unit.value
	seems, remedy := s.unit.to.name, "add converted: true"
	if t.Converted {
		said, other, seems, remedy = other, said, s.unit.from.name, "remove converted"
	}
	if err != nil || !(distance(stated, other) < near && distance(stated, said) > apart) {
		return nil
	}
	f := finding(market.Warning, "initial-in-other-currency", s.symbol,
		"its initial level of %s, %g, looks like the price in %s, and would be read against %.6g: if it is, %s",
		s.symbol, stated, seems, said, remedy)
	f.Contract = t.ID
	return []market.Finding{doubt.Raise(f, 0, stated)}
}
