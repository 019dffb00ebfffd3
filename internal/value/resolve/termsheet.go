package resolve

import (
	"math"

	"github.com/pannier-go/pannier/internal/base/doubt"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
)

const (
	// A first coupon of more than mostYearlyCoupon a year is taken for a percentage without its sign.
	mostYearlyCoupon = 1
	// From largeSize up, a quantity that equals the notional is taken for the same size, stated twice.
	largeSize = 10_000
)

// termSheetDoubts returns the terms of a trade with a notional that can be priced, but are more likely a slip.
func (r *resolver) termSheetDoubts(t book.Trade) (doubts []market.Finding) {
	raise := func(x float64, format string, args ...any) {
		f := finding(market.Warning, "unusual-terms", "", format, args...)
		f.Contract = t.ID
		doubts = append(doubts, doubt.Raise(f, 0, x))
	}
	if t.Coupon != nil {
		if yearly := t.Coupon[0] / r.meanPeriod(t); yearly > mostYearlyCoupon {
			raise(t.Coupon[0], "its coupon of %g at each fixing is %.0f%% a year: if that is a percentage, write %[1]g%%; "+
				"if it is a yearly rate, give one period's share", t.Coupon[0], 100*yearly)
		}
	}
	if k := t.KnockIn; k != nil && k.Level > 1 {
		raise(k.Level, "its knock-in at %g is above the initial levels, and is hit from above: correct the level", k.Level)
	}
	if k := t.Barrier; k != nil && k.Level != 1 && product.Touches(*k, 1) {
		raise(k.Level, "its %s barrier at %g is passed already at the initial levels: correct its level or its type", k.Type, k.Level)
	}
	if t.Notional >= largeSize && math.Abs(t.Quantity) == t.Notional {
		raise(t.Notional, "its notional and its quantity are both %g, and the position is their product: "+
			"if that is one size, make the quantity 1 or -1", t.Notional)
	}
	return doubts
}

// meanPeriod returns the years between the trade's fixings, or infinity if it does not say when it began.
func (r *resolver) meanPeriod(t book.Trade) float64 {
	f := t.Fixings
	switch {
	case f.Period != "":
		return book.Interval{Period: f.Period}.Length()
	case len(f.Dates) > 1:
		return f.Dates[0].YearsTo(f.Dates[len(f.Dates)-1]) / float64(len(f.Dates)-1)
	case t.Start.IsZero() && (f.Count < 2 || t.Initial != nil): // these may be the last days of a longer life
		return math.Inf(1)
	}
	return (r.start.YearsTo(r.spotDate) + r.term) / float64(f.Count+len(f.Dates))
}
