package valuation_test

import (
	"math"
	"testing"

	"github.com/pannier-go/pannier/internal/value/greeks"
	"github.com/pannier-go/pannier/price"
)

// Without carry, a call that is knocked out at its strike is worth the basket less the strike, discounted: its deltas are its units.
func TestDeltasNextToAContinuousBarrier(t *testing.T) {
	task := onSmile(t, 0, "product: barrier, option: call, strike: 99.98, maturity: 1, units: {A: 0.5, B: 0.5}, "+
		"barrier: {type: down-and-out, level: 99.98, watched: continuous}")
	for i := range task.Market.Model.Assets {
		task.Market.Model.Assets[i].Dividend = task.Market.Model.Rate
	}
	task.Greeks, task.Method = &greeks.Options{}, price.Method{Paths: 1 << 13}
	r, _ := perform(t, task)
	want := 0.5 * math.Exp(-0.03)
	if got, err := r.Greeks.Delta["A"], r.GreeksStdErr.Delta["A"]; math.Abs(got-want) > 4*err || err > 0.06 {
		t.Errorf("the delta is %.4f ± %.2g, want %.4f", got, err, want)
	}
}
