package risk

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/price"
)

// advance takes a position that has a base price along the path, and returns what one unit is then worth.
// A step in which it has no price passes its change on to the next. It has arrived if it has one in the last.
func (x *explainer) advance(s *causeSums, quantity float64, r revalued) (value price.Estimate, arrived bool) {
	value = r.convertedBase()
	for i := range x.steps {
		next, err := r.under(i)
		arrived = err == nil
		if arrived {
			next = r.convert(next, x.steps[i].Market.Model)
			s.steps[i], value = next.Plus(-1, value).Times(quantity), next
		}
	}
	x.predict(s, quantity, r)
	return value, arrived
}

// walk takes the earlier position along the path. Each value on the way includes the cash paid out, so that a payment is no loss.
// A foreign value is converted at each step's exchange rate, and all of its cash at the last.
func (x *explainer) walk(s *causeSums, was, is *holding, r revalued) {
	lastRate := was.rate
	if r.result.Valuation != nil {
		lastRate = r.rateIn(x.steps[len(x.steps)-1].Market.Model)
	}
	was.cash *= lastRate / was.rate
	value, arrived := price.Estimate{Value: was.worth()}, false
	if r.result.Valuation != nil {
		paidOut := lastRate * r.result.PaidOut()
		s.add(Method, was.quantity*(r.convertedBase().Value+paidOut-was.worth()))
		value, arrived = x.advance(s, was.quantity, r)
		value.Value += paidOut
	}
	if was.terms != is.terms && r.trade != nil {
		is = x.withCashOf(*r.trade, lastRate, was, *is)
	} else if is.ended && is.price == 0 { // the later run may lack the exchange rate of a trade that has only cash to show
		is.cash, is.repriced = is.cash*(lastRate/is.rate), is.repriced*(lastRate/is.rate)
	}
	s.add(Cash, was.quantity*(was.cash-is.cash))
	rest := was.quantity * (is.repriced - value.Value)
	s.add(Method, was.quantity*(is.worth()-is.repriced))
	s.add(Changed, (is.quantity-was.quantity)*is.price)
	switch {
	case was.terms == is.terms && r.result.Valuation == nil:
		s.add(Method, rest) // this build cannot price what the earlier one could
	case was.terms != is.terms || !arrived:
		s.add(Changed, rest)
	default:
		x.leave(s, was, is, rest, value.Times(was.quantity), math.Abs(was.quantity)*is.stdErr)
	}
}

// leave deals with the rest of a change, which is a later price of the same contract less the last step's. It is noise, with the
// error of those two, unless the later run prices the contract in another way.
func (x *explainer) leave(s *causeSums, was, is *holding, rest float64, last price.Estimate, laterError float64) {
	switch {
	case was.localVol != is.localVol && slices.Contains(x.lines, Model):
		s.addWithError(Model, rest, -1, last)
	case was.method != is.method:
		s.addWithError(Settings, rest, -1, last)
	default:
		s.last, s.laterError = last, laterError
	}
}

// withCashOf returns a trade whose terms have changed, with the cash that it would have paid on its earlier terms: those were held.
// Only what the later book records of the past counts too.
func (x *explainer) withCashOf(earlier book.Trade, rate float64, was *holding, is holding) *holding {
	if is.trade != nil && is.trade.Product == earlier.Product {
		earlier.PastFixings, earlier.Exercised = is.trade.PastFixings, is.trade.Exercised
	}
	cash := was.cash
	if r, err := resolve.Trade(earlier, x.steps[len(x.steps)-1].Market); err == nil {
		cash = rate * r.PaidOut()
	}
	is.repriced, is.cash = is.repriced+cash-is.cash, cash
	return &is
}
