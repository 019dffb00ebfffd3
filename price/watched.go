package price

import (
	"context"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price/internal/exotic"
)

func acceptsWatched(c Contract, m Method) error { return m.reducesBy(string(c.Product), ReduceVanilla) }

func designWatched(ctx context.Context, j job) (design, error) {
	c := j.contract
	m, units, err := j.holding(func(units float64) bool { return units != 0 })
	if err != nil {
		return design{}, err
	}
	// A fixing at which nothing has yet moved is as good as past.
	known, fixings := slices.Clip(c.Past), c.Fixings
	for len(fixings) > 0 && !slices.ContainsFunc(m.Assets, func(a market.Asset) bool { return a.Vol.Variance(fixings[0]) > 0 }) {
		known, fixings = append(known, total(j.holdingsAt(fixings[0]))), fixings[1:]
	}
	// An option on short holdings alone is the opposite option on long ones.
	flip := signOf(slices.Max(units))
	vec.Affine(units, flip, units, 0)
	w := exotic.Watched{Model: m, Units: units, Sign: flip * c.sign(), Strike: flip * c.Strike, Fixings: fixings, Maturity: c.Maturity}
	if c.Product == Lookback {
		// A record past the strike is banked, and becomes the strike.
		for _, sum := range known {
			if gain := w.Sign * (flip*sum - w.Strike); gain > 0 {
				w.Banked, w.Strike = w.Banked+gain, flip*sum
			}
		}
		return j.fromExotic(w.Design(ctx, j.choices(m)))
	}

	w.Barrier = &exotic.Barrier{Level: flip * c.Knock.Level, Side: flip, In: c.Knock.knocksIn()}
	if c.Knock.Type == UpAndOut || c.Knock.Type == UpAndIn {
		w.Barrier.Side = -flip
	}
	touched, open := slices.ContainsFunc(known, c.Knock.touched), len(fixings) > 0
	if slices.Min(units) > 0 && w.Barrier.Level <= 0 { // the sum is always above it
		touched, open = touched || open && w.Barrier.Side < 0, false
	}
	switch {
	case open && !touched:
		if !w.IsVanilla() {
			return j.fromExotic(w.Design(ctx, j.choices(m)))
		}
	case touched != w.Barrier.In:
		return design{name: "exact"}, nil
	}
	j.contract = Contract{Product: Basket, Option: c.Option, Strike: c.Strike, Maturity: c.Maturity, Holdings: c.Holdings}
	return designSum(ctx, j)
}
