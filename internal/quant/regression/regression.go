// Package regression values an option on several assets that may be exercised early.
//
// The value of waiting on each day is fitted by least squares, backwards, on draws of its own (Longstaff and Schwartz 2001).
// That gives a rule, whose value on fresh draws is a lower bound on the price. It also gives a martingale, and so an
// upper bound (Rogers 2002; Haugh and Kogan 2004). Every amount here is discounted to today.
package regression

import (
	"slices"

	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/market"
)

// An Option is a call or a put on the sum, the best or the worst of some holdings, with the days that it is followed on.
type Option struct {
	product.Contract
	// Days rise from after today to the maturity.
	Days []Day
	// Now is set if it may be exercised today.
	Now bool
}

// A Day is a time at which the levels are set, or the holder may exercise.
type Day struct {
	Time float64
	// Open says on which of the grids the holder may exercise.
	Open [2]bool
}

// An American option is valued as two Bermudan ones, of which the second has every other day of the first.
const (
	everyDay = iota
	everyOtherDay
)

// NewOption lays out the days of a contract in amounts.
func NewOption(c product.Contract, grid Grid) Option {
	o := Option{Contract: c}
	if c.Start > 0 {
		o.Days = []Day{{Time: c.Start}}
	}
	open := func(t float64, other bool) {
		if last := len(o.Days) - 1; t <= 0 {
			o.Now = true
		} else if last >= 0 && t <= o.Days[last].Time {
			o.Days[last].Open = [2]bool{true, other || o.Days[last].Open[everyOtherDay]}
		} else {
			o.Days = append(o.Days, Day{t, [2]bool{true, other}})
		}
	}
	for _, t := range c.Fixings {
		open(min(t, c.Maturity), true)
	}
	grid.days(open)
	open(c.Maturity, true)
	return o
}

// OnForwards returns the price of a contract whose assets have no vol, and what halving an American one's steps changed it by.
func OnForwards(c product.Contract, m market.Model) (price, change float64) {
	const steps = 1 << 14
	o, values := NewOption(c, NewGrid(c, m, Grid{steps: steps})), make([]float64, len(c.Holdings))
	best := [2]float64{o.Intrinsic(m), o.Intrinsic(m)}
	for _, d := range o.Days {
		for i, h := range c.Holdings {
			values[i] = h.Units * m.Forward(m.Assets[i], d.Time)
			if c.Start > 0 {
				values[i] /= m.Forward(m.Assets[i], c.Start)
			}
		}
		for g, open := range d.Open {
			if open {
				best[g] = max(best[g], m.Rate.Discount(d.Time)*o.side()*(c.Figure().Of(values)-c.Strike))
			}
		}
	}
	return best[everyDay], best[everyDay] - best[everyOtherDay]
}

// Times returns those of the Days.
func (o Option) Times() []float64 {
	times := make([]float64, len(o.Days))
	for k, d := range o.Days {
		times[k] = d.Time
	}
	return times
}

// Intrinsic returns what exercise pays today, or 0 if the holder may not.
func (o Option) Intrinsic(m market.Model) float64 {
	if !o.Now {
		return 0
	}
	return max(o.side()*(o.Underlying(func(i int) float64 { return m.Assets[i].Spot })-o.Strike), 0)
}

// side is 1 for a call and −1 for a put.
func (o Option) side() float64 {
	if o.Option == market.Put {
		return -1
	}
	return 1
}

// extreme is 1 for the best holding, −1 for the worst, and 0 for their sum.
func (o Option) extreme() float64 {
	return float64(slices.Index([]product.Performance{product.Worst, product.Sum, product.Best}, o.Figure()) - 1)
}

// grids returns the number of grids of days that the option is valued on.
func (o Option) grids() int {
	if o.Exercise == product.American {
		return 2
	}
	return 1
}
