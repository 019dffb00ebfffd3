package hybrid

import (
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/market"
)

// FundTerms are those of a fund in the market's currency, on which contracts of any maturity are written. Its view is never Adjusted.
func FundTerms(fx product.FX) Terms {
	return Terms{FX: fx, Horizon: float64(limit.Years.Max), AnyMaturity: true}
}

// Holdings are a fund's symbols, and how the foreign ones count.
type Holdings struct {
	Symbols []string
	FX      product.FX
}

// OfFunds is [Of] for funds that follow the same paths. It also returns the place of each fund's symbols among the view's assets.
// A foreign share that two funds count in two ways is there twice, with a correlation of 1.
func OfFunds(m market.Model, smiles bool, funds ...Holdings) (v View, places [][]int, err error) {
	terms := FundTerms("")
	terms.FXOf = map[string]product.FX{}
	var names []string
	for _, f := range funds {
		own := make([]int, len(f.Symbols))
		for i, name := range f.Symbols {
			if a, _ := m.Asset(name); a.Currency != "" && slices.Contains(names, name) && terms.FXOf[name] != f.FX {
				name = fmt.Sprintf("%s\t%s", name, f.FX)
				m = withTwin(m, a, name)
			}
			if own[i] = slices.Index(names, name); own[i] < 0 {
				own[i], names, terms.FXOf[name] = len(names), append(names, name), f.FX
			}
		}
		places = append(places, own)
	}
	v, err = Of(m, names, smiles, "", func() Terms { return terms })
	return v, places, err
}

// withTwin returns m with an asset under a second name too.
func withTwin(m market.Model, a market.Asset, name string) market.Model {
	if _, ok := m.Asset(name); ok {
		return m
	}
	if row := slices.Index(m.Correlation.Symbols, a.Symbol); row >= 0 {
		rows := make([]int, len(m.Correlation.Symbols))
		for i := range rows {
			rows[i] = i
		}
		m.Correlation = rearranged(m.Correlation, append(slices.Clip(m.Correlation.Symbols), name), append(rows, row))
	}
	a.Symbol = name
	m.Assets = append(slices.Clip(m.Assets), a)
	return m
}

// IsQuanto reports whether a leg grows at another currency's rate than the contract's.
func (l Leg) IsQuanto() bool { return l.quanto }

// HasPeriods reports whether a fund of the legs has independent periods, under the measure of a payment.
// It has none if the random short rate moves some of the legs and not the others.
func (f *Frame) HasPeriods() bool {
	return f.GrowTogether() || !slices.ContainsFunc(f.Legs, func(l Leg) bool { return l.Accrues })
}

// Carry returns the logarithm of what a quanto is expected to gain over the contract's own curve between two times, before
// its dividends, if its share has no smile. step is the drivers' covariance over that time. Any other leg gains nothing.
func (f *Frame) Carry(l Leg, step Covariance, from, to float64) float64 {
	if !l.quanto {
		return 0
	}
	return l.rate.Integral(to) - l.rate.Integral(from) - f.curve.Integral(to) + f.curve.Integral(from) + step.Of(l.Log(), l.tilt)
}

// CarryCurves returns the curves that [Frame.Carry] reads.
func (f *Frame) CarryCurves() (curves []market.RateCurve) {
	for _, l := range f.Legs {
		if l.quanto {
			curves = append(curves, l.rate, f.curve)
		}
	}
	return curves
}

// Deflated is like [Frame.Deflator] for a leg's deflated price, over its spot and without its dividends, its Carry and its share's ln M.
// With M it is a martingale, unless it is a quanto. No spot or curve enters it.
func (f *Frame) Deflated(l Leg, at Moment) (level float64, sum Loading) {
	level, sum = f.Deflator(at, 0)
	if l.quanto {
		level -= at.Total.Of(l.Log(), l.tilt)
	}
	return level + f.Level(l.bare(), at), l.Others.Plus(1, sum)
}

// bare returns l with a spot of 1 and no curves.
func (l Leg) bare() Leg {
	l.spot, l.rate, l.dividend = 1, nil, nil
	return l
}

// Mixture spells out all of a frame but its Drivers, its spots and its curves.
// Frames with equal Drivers and Mixtures have the same Deflated legs.
func (f *Frame) Mixture() string {
	rest := *f
	rest.Drivers, rest.Legs, rest.curve, rest.rates = market.Model{}, nil, nil, nil
	for _, l := range f.Legs {
		rest.Legs = append(rest.Legs, l.bare())
	}
	return fmt.Sprintf("%v %v", rest, f.rates)
}

// Drivers returns the model of what is drawn: the frame's drivers, or else the assets themselves.
func (v View) Drivers() market.Model {
	if v.Frame != nil {
		return v.Frame.Drivers
	}
	return v.Model
}
