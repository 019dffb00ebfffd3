package book

import (
	"cmp"
	"encoding/json"

	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/price"
)

// FractionKeys are those whose figures are fractions in a trade with a notional, and so may be written as percentages.
var FractionKeys = []string{
	"strike", "level", "rebate", "weights", "value", "coupon", "coupon_level", "call_level",
	"protection", "participation", "cap", "local_floor", "local_cap", "global_floor", "global_cap",
}

// ByFixing is one figure for all the fixings, or one for each.
type ByFixing []float64

// MarshalJSON writes a number or a list.
func (f ByFixing) MarshalJSON() ([]byte, error) {
	if len(f) == 1 {
		return json.Marshal(f[0])
	}
	return json.Marshal([]float64(f))
}

// UnmarshalNode reads a number or a list.
func (f *ByFixing) UnmarshalNode(d *document.Decoder, n *document.Node) {
	if n.Kind != document.List {
		*f = make(ByFixing, 1)
		d.Decode(n, &(*f)[0])
	} else if d.Decode(n, (*[]float64)(f)) && len(*f) == 0 {
		d.Faultf(n, "the list is empty: give one figure, or one for each fixing")
	}
}

// Figure returns the performance that t follows. Weights make a basket of it, and ratios are otherwise taken worst-of.
func (t Trade) Figure() product.Performance {
	d := t.Definition()
	switch {
	case t.Performance != "":
		return t.Performance
	case t.Notional == 0 || d.Schedule == product.AtMaturity:
		return cmp.Or(d.Performance, product.Sum)
	case t.Weights != nil:
		return product.Sum
	}
	return product.Worst
}

// ratioWeights returns what each ratio counts for in the figure. A basket without weights has equal ones.
func (t Trade) ratioWeights() Amounts {
	symbols, weights := t.Symbols(), Amounts{}
	for _, s := range symbols {
		weights[s] = 1
	}
	if t.Figure() != product.Sum {
		return weights
	}
	if t.Weights != nil {
		weights = t.Weights
	}
	out := Amounts{}
	for i, w := range weights.Proportions(symbols) {
		out[symbols[i]] = w
	}
	return out
}

// StatedPerShare returns the terms that a split changes: the units, or the initial levels.
func (t Trade) StatedPerShare() Amounts {
	if t.Notional != 0 {
		return t.Initial
	}
	return t.Units
}

// FundInAmounts returns a trade on a fund with its notional as the fund's value at the start, and its strike in money.
func (t Trade) FundInAmounts() Trade {
	if t.Notional != 0 && t.Definition().HoldsFund() {
		t.Value, t.Strike, t.Notional = t.Notional, t.Strike*t.Notional, 0
		t.PastFixings = append([]PastFixing(nil), t.PastFixings...)
		for i := range t.PastFixings {
			t.PastFixings[i].Value *= t.Value
		}
	}
	return t
}

// atMaturity names the option at maturity on each performance.
var atMaturity = map[product.Performance]price.Product{product.Sum: price.Basket, product.Best: price.BestOf, product.Worst: price.WorstOf}

// addNoteTerms completes a contract on holdings with its performance, and with the terms of a note.
func (t Trade) addNoteTerms(c *price.Contract) {
	d := t.Definition()
	switch figure := t.Figure(); {
	case figure == c.Figure():
	case d.Takes("exercise"):
		c.Product = atMaturity[figure]
	case len(c.Holdings) > 1:
		c.Performance = figure
	}
	if d.Takes("coupon") {
		c.Autocall = &product.AutocallTerms{
			Coupons: product.ByFixing(t.Coupon), CouponLevels: product.ByFixing(t.CouponLevel), Memory: t.Memory,
			CallLevels: product.ByFixing(t.CallLevel), FirstCall: t.FirstCall, KnockIn: t.KnockIn,
		}
		c.Strike = cmp.Or(t.Strike, 1)
	}
	if d.Takes("protection") {
		c.Note = &product.NoteTerms{Protection: *cmp.Or(t.Protection, new(1.0)), Participation: *cmp.Or(t.Participation, new(1.0)), Cap: t.Cap}
	}
	if d.Takes("local_cap") {
		c.Cliquet = &product.CliquetTerms{LocalFloor: t.LocalFloor, LocalCap: t.LocalCap, GlobalFloor: t.GlobalFloor, GlobalCap: t.GlobalCap}
	}
}

// WatchesDaily reports whether each close since the start can touch a barrier of t's that is not on its fixings.
func (t Trade) WatchesDaily() bool {
	return t.KnockIn != nil && t.KnockIn.Watched == product.WatchedDaily || t.Barrier != nil && t.Barrier.Watched == product.WatchedContinuously
}
