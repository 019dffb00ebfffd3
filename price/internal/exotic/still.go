package exotic

import (
	"context"
	"math"
)

// withoutStill prices an Extreme some of whose holdings cannot move, such as cash. The furthest
// of those acts as a second strike on the others. It fails unless they have a formula or quadrature.
func (e Extreme) withoutStill(ctx context.Context, rows lognormals, c Choices) (Design, bool) {
	level, moving := math.Inf(-int(e.Side)), e
	moving.Units = nil
	var symbols []string
	for i, a := range e.Model.Assets {
		if rows.variance[i] > 0 {
			symbols, moving.Units = append(symbols, a.Symbol), append(moving.Units, e.Units[i])
		} else {
			level = e.Side * max(e.Side*level, e.Side*e.Units[i]*e.Model.Forward(a, e.Maturity))
		}
	}
	alone := e.Model.Rate.Discount(e.Maturity) * max(e.Sign*(level-e.Strike), 0)
	if len(symbols) == 0 || alone == 0 && !e.anyOne() {
		return Design{Name: "exact", Value: alone}, true
	}
	var err error
	if moving.Model, err = e.Model.Select(symbols); err != nil {
		return Design{}, false
	}
	tolerance := c.Tolerance
	c.Tolerance /= 100 // a difference of two prices may be far smaller than either
	struckAt := func(strike float64) (Design, bool) {
		moving.Strike = strike
		d, err := moving.Design(ctx, c)
		return d, err == nil && d.Estimator.Sample == nil
	}
	if e.anyOne() {
		d, ok := struckAt(e.Sign * max(e.Sign*level, e.Sign*e.Strike))
		d.Value += alone
		return d, ok
	}
	d, ok := struckAt(e.Strike)
	if !ok {
		return d, false
	}
	beyond, ok := struckAt(level)
	d.Value, d.Residual = d.Value-beyond.Value, d.Residual+beyond.Residual+1e-15*d.Value
	return d, ok && d.Residual <= tolerance*d.Value
}
