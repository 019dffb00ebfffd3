package resolve

import (
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/base/occ"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
)

// held resolves a share or cash, which has no maturity.
func (r *resolver) held(t book.Trade) error {
	if err := r.checkSuspects(t); err != nil {
		return err
	}
	if err := needModel(r.series); err != nil {
		return err
	}
	c := &r.out.Contract
	for i, s := range r.series {
		hedge, err := r.hedgeGrowth(t, s)
		if err != nil {
			return err
		}
		c.Holdings[i].Units = r.unitsToday(t, s, c.Holdings[i].Units) * hedge
		if err := r.receiveDividends(s, c.Holdings[i].Units, r.heldSince(t)); err != nil {
			return err
		}
	}
	r.out.Underlying = c.Underlying(func(i int) float64 { return r.series[i].counted() })
	return nil
}

// receiveDividends records what so many of today's shares have been paid, on each ex-date after a day.
func (r *resolver) receiveDividends(s *series, units float64, since market.Date) error {
	for _, d := range r.Dividends[s.symbol] {
		if since < d.Date && d.Date <= r.spotDate && d.Amount*units != 0 {
			unit, err := s.unit.on(d.Date)
			if err != nil {
				return fmt.Errorf("its dividend of %s cannot be converted: %w: add that rate, or give the trade the symbol's own currency",
					d.Date, err)
			}
			amount := d.Amount * r.count(unit) * units / s.splits.ratio(d.Date, r.spotDate)
			r.out.CashFlows = append(r.out.CashFlows, CashFlow{Date: d.Date, Amount: amount, Kind: product.Dividend})
		}
	}
	return nil
}

// reportSize says what one unit's price is for, where a reader could take it for something else.
func (r *resolver) reportSize(t book.Trade) {
	if r.product.Margined && t.Strike == 0 && !r.out.Ended() {
		r.report(market.Warning, "future-without-strike", "", "it has no strike, so its price is the whole futures price, and the total "+
			"counts that as value: state as its strike the price that it was traded or last settled at")
	}
	if t.OCC != "" && t.Multiplier != 1 {
		r.report(market.Note, "per-contract", "", "its price and Greeks are for one contract, which is %g times those of one share", t.Multiplier)
	}
}

// settleAtOpen ends a listed index option on the morning of its last day, as the calibration does.
func (r *resolver) settleAtOpen(t book.Trade) {
	switch {
	case !t.SettlesAtOpen():
	case !r.matured():
		r.out.Contract.Maturity -= occ.Session
	case slices.ContainsFunc(r.out.Fixings, func(f Fixing) bool { return f.Source != Stated }):
		r.report(market.Warning, "settled-at-close", "", "it settles on the opening prices of %s, for which the close stands in: "+
			"state the exchange's settlement value in past_fixings", r.maturity)
	}
}
