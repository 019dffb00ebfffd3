package price

import (
	"context"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price/internal/exotic"
)

func acceptsWatched(c Contract, m Method) error { return m.reducesBy(string(c.Product), ReduceVanilla) }

// watched returns the option on the holdings that are not empty, and the fixings that are known.
// An option on short holdings alone is the opposite option on long ones: flip is then −1, and else 1.
func (j *job) watched() (w exotic.Watched, known []float64, flip float64, err error) {
	c := j.contract
	m, units, err := j.holding(func(units float64) bool { return units != 0 })
	if err != nil {
		return w, nil, 0, err
	}
	// A fixing at which nothing has yet moved is as good as past.
	known, fixings := slices.Clip(c.Past), c.Fixings
	for len(fixings) > 0 && !slices.ContainsFunc(m.Assets, func(a market.Asset) bool { return a.Vol.Variance(fixings[0]) > 0 }) {
		known, fixings = append(known, product.Sum.Of(j.holdingsAt(fixings[0]))), fixings[1:]
	}
	flip = signOf(slices.Max(units))
	vec.Affine(units, flip, units, 0)
	w = exotic.Watched{Model: m, Units: units, Sign: flip * j.sign(), Strike: flip * c.Strike, Fixings: fixings, Maturity: c.Maturity}
	return w, known, flip, nil
}

func designLookback(ctx context.Context, j job) (design, error) {
	w, known, flip, err := j.watched()
	if err != nil {
		return design{}, err
	}
	// A record past the strike is banked, and becomes the strike.
	for _, sum := range known {
		if gain := w.Sign * (flip*sum - w.Strike); gain > 0 {
			w.Banked, w.Strike = w.Banked+gain, flip*sum
		}
	}
	return j.fromExotic(w.Design(ctx, j.exoticChoices(w.Model)))
}

func designBarrier(ctx context.Context, j job) (design, error) {
	c := j.contract
	w, known, flip, err := j.watched()
	if err != nil {
		return design{}, err
	}
	w.Barrier = &exotic.Barrier{Level: flip * c.Knock.Level, Side: flip, In: product.KnocksIn(*c.Knock)}
	if product.IsUp(*c.Knock) {
		w.Barrier.Side = -flip
	}
	touched, err := touchedBy(c, known)
	if err != nil {
		return design{}, err
	}
	open := len(w.Fixings) > 0
	if slices.Min(w.Units) > 0 && w.Barrier.Level <= 0 { // the sum is always above it
		touched, open = touched || open && w.Barrier.Side < 0, false
	}
	switch {
	case open && !touched:
		if !w.IsVanilla() {
			return j.fromExotic(w.Design(ctx, j.exoticChoices(w.Model)))
		}
	case touched != w.Barrier.In:
		return design{Name: exact}, nil
	}
	j.contract = Contract{Product: Basket, Option: c.Option, Strike: c.Strike, Maturity: c.Maturity, Holdings: c.Holdings}
	return designSum(ctx, j)
}

// touchedBy reports whether some known fixings set off c's barrier.
func touchedBy(c Contract, known []float64) (bool, error) {
	if len(known) == 0 {
		return false, nil
	}
	c.Past, c.Fixings = known, nil
	settled, err := product.Settle(c)
	return err == nil && settled.State != "", err
}
