package program

import (
	"reflect"
	"testing"

	"github.com/pannier-go/pannier/internal/testkit"
)

func TestTheGatesOfARoutine(t *testing.T) {
	x, y := Expr{Op: OpVariable, Index: 0}, Expr{Op: OpVariable, Index: 1}
	ratios := []Expr{Mul(Price(0), Number(0.5)), Div(Price(1), Number(4))}
	worst, best, one := Observe(x, Min(ratios...)), Observe(x, Max(ratios...)), Number(1)
	over, under := Sub(x, one), Sub(one, x)
	both, levels := []int{0, 1}, []float64{2, 4}
	call := Gate{Assets: both, Levels: levels, All: true, StopsAbove: true}
	flatCall := call
	flatCall.Flat = true
	for name, c := range map[string]struct {
		routine []Statement
		want    []Gate
	}{
		"a call":               {[]Statement{worst, Pay(y).If(over), Stop().If(over), Pay(x)}, []Gate{flatCall}},
		"one that pays prices": {[]Statement{worst, Set(y, Exp(x)), Pay(y), Stop().If(over)}, []Gate{call}},
		"a coupon above it": {
			[]Statement{worst, Pay(Select(Sub(x, Number(2)), one, y)), Stop().If(over)},
			[]Gate{{Assets: both, Levels: []float64{4, 8}, All: true}, call},
		},
		"the worst falls":       {[]Statement{worst, Stop().If(under)}, []Gate{{both, levels, true, false, true, true}}},
		"the best falls":        {[]Statement{best, Stop().If(under)}, []Gate{{both, levels, false, false, true, true}}},
		"a sum":                 {[]Statement{Observe(x, Add(ratios...)), Stop().If(over)}, nil},
		"a corridor":            {[]Statement{worst, Stop().If(Min(over, Sub(Number(2), x)))}, nil},
		"a level that is drawn": {[]Statement{worst, Stop().If(Sub(x, y))}, nil},
		"a figure perhaps old":  {[]Statement{worst.If(y), Stop().If(over)}, nil},
		"the last time's":       {[]Statement{Observe(x, Price(0)), Stop().If(Sub(y, one))}, nil},
	} {
		p := Program{Symbols: []string{"A", "B"}, Variables: make([]Variable, 2)}
		p.Once(1, Observe(y, Price(1)))
		p.Once(2, c.routine...)
		if got := testkit.Must(New(p))(t).Gates([]int{0, 1}); got[0] != nil || !reflect.DeepEqual(got[1], c.want) {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}
