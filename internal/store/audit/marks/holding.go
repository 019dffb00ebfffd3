package marks

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/value/marksheet"
	"github.com/pannier-go/pannier/market"
)

// holding is a position as the file has it, from our side and in the run's currency.
type holding struct {
	// value is the middle, if there is a bid and an ask.
	value, halfSpread float64
	quantity          float64
	hasQuantity       bool
}

// reading is one way to understand a file's figures.
type reading struct {
	Convention
	basis marksheet.Basis
	// scale multiplies each figure. Only a hint tries another than 1.
	scale float64
}

// errUnvalued is for a row whose worth rests on terms that are not known, since the run has not priced its contract.
var errUnvalued = errors.New("the row has no value")

// holding converts a mark. A price is in its contract's currency and a value in the run's, unless the file or the user says otherwise.
func (r reading) holding(m marksheet.Mark, p *position, model market.Model) (h holding, err error) {
	size, sign := p.quantity, 1.0
	if r.Opposite {
		sign = -1
	}
	if h.hasQuantity = m.HasQuantity; h.hasQuantity {
		h.quantity = sign * m.Quantity
		if r.Unsigned {
			h.quantity = math.Copysign(m.Quantity, p.quantity)
		}
		size = h.quantity
	}
	if !r.Unsigned && sign*m.Side*p.quantity < 0 {
		return h, errors.New("its side is not the one that we hold: correct it, or check whether --opposite applies")
	}
	rate, err := r.rate(m, p, model)
	if err != nil {
		return h, err
	}
	middle, half := r.scale*(m.Low+m.High)/2, r.scale*(m.High-m.Low)/2
	if r.basis == marksheet.Value {
		h.value = sign * rate * middle
		return h, nil
	}
	if !p.priced {
		return h, errUnvalued
	}
	if !h.hasQuantity {
		size *= sign // only the price can carry the side
	}
	switch t := p.terms; {
	case m.InPercent && !t.isQuotedInPercent():
		return h, errors.New("the price is in percent, and the contract has no notional: give it as an amount")
	case m.InPercent:
		size, rate = size*t.Notional, t.rate
	case r.Percent && t.isQuotedInPercent():
		size, rate = size*t.Notional/100, t.rate
	case r.PerShare && t.Product == product.Future:
		size, middle = size*cmp.Or(t.multiplier, 1), middle-t.Strike*t.rate/rate
	case r.PerShare:
		size *= cmp.Or(t.multiplier, 1)
	}
	h.value, h.halfSpread = rate*size*middle, math.Abs(rate*size*half)
	return h, nil
}

// writtenWith lists the currencies that share a sign.
var writtenWith = map[string][]string{
	"$": {"USD", "CAD", "AUD", "NZD", "HKD", "SGD", "TWD", "MXN", "BRL", "ARS", "CLP", "COP"},
	"¥": {"JPY", "CNY", "CNH"},
}

// rate returns the price, in the run's currency, of one unit of that which a mark is in.
func (r reading) rate(m marksheet.Mark, p *position, model market.Model) (float64, error) {
	code := cmp.Or(r.Currency, m.Currency)
	if code == "" && m.Sign != "" {
		assumed := model.Currency
		if r.basis != marksheet.Value {
			assumed = cmp.Or(p.terms.currency, assumed)
		}
		if assumed != "" && !slices.Contains(writtenWith[m.Sign], assumed) {
			return 0, fmt.Errorf("the mark is in %s, and would be read as %s: name its currency, as with --currency", m.Sign, assumed)
		}
	}
	switch {
	case code == OwnCurrency && !p.priced:
		return 0, errUnvalued
	case code == OwnCurrency, code == "" && r.basis != marksheet.Value:
		return p.terms.rate, nil
	}
	money, known := model.Money(code)
	switch {
	case known:
		return money.Spot, nil
	case !p.priced:
		return 0, errUnvalued
	}
	return 0, fmt.Errorf("the mark is in %s, for which the run has no exchange rate: give it in %s",
		code, cmp.Or(p.terms.currency, model.Currency))
}

// rounding is the share of a figure that adding and converting may lose.
const rounding = 1e-12

func (t Thresholds) allowed(p *position, h holding) float64 {
	return max(t.Absolute, max(t.Relative, rounding)*math.Abs(p.ours())) + t.StdErrors*p.stdErr + h.halfSpread
}

func (t Thresholds) within(p *position, h holding) bool {
	return math.Abs(h.value-p.ours()) <= t.allowed(p, h) && h.hasSameQuantity(p)
}

func (h holding) hasSameQuantity(p *position) bool {
	// A count of policies has a fraction, which a file may round to six digits or so.
	const digits = 1e-6
	isWhole := p.quantity == math.Round(p.quantity)
	off := math.Abs(h.quantity - p.quantity)
	return !h.hasQuantity || off <= rounding*math.Abs(p.quantity) || !isWhole && off <= digits*math.Abs(p.quantity)
}

// isExcusedByError reports whether a position is within only through a simulation error that outweighs the rest of its allowance.
func (t Thresholds) isExcusedByError(p *position) bool {
	ofError := t.StdErrors * p.stdErr
	rest := t.allowed(p, p.theirs) - ofError
	return Statuses[p.status] == Within && ofError > rest && p.size() > rest
}
