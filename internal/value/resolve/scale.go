package resolve

import (
	"errors"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/base/doubt"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
)

const (
	// outOfScale is the factor between a strike or level and its underlying that earns a warning, and a doubt if it may be in percent.
	outOfScale = 8
	// Past otherUnit it is a doubt whatever the figure, as cents against dollars would be.
	otherUnit = 40
	// For a figure near 1, which is how a percentage is written as a fraction, fractionOutOfScale is enough.
	fractionOutOfScale = 4
	// nominalStrike is the largest of the strikes that stand for none, as in a low exercise price option.
	nominalStrike = 0.01
)

// Doubts returns the doubts about the trades' terms on a market. [Trade] refuses those whose ids are in its Doubted.
func Doubts(trades []book.Trade, m Market) (doubts []market.Finding) {
	for _, t := range trades {
		if r, err := newResolver(t, m); err == nil {
			doubts = append(doubts, slices.DeleteFunc(r.scaleFindings(t), func(f market.Finding) bool { return f.Doubt == "" })...)
		}
	}
	return doubts
}

// checkScale refuses a trade whose strike or level is in doubt, and otherwise reports any that is out of scale.
func (r *resolver) checkScale(t book.Trade) error {
	for _, f := range r.scaleFindings(t) {
		if slices.Contains(r.Doubted, f.Doubt) {
			return errors.New(f.Message)
		}
		r.out.Findings = append(r.out.Findings, f)
	}
	return nil
}

// scaleFindings reports a strike or level that is far from the underlying both today and at the trade's start.
func (r *resolver) scaleFindings(t book.Trade) (findings []market.Finding) {
	var low, high float64
	check := func(key string, x float64) {
		factor := max(low/x, x/high)
		inFraction, inPercent := x <= 2 && factor > fractionOutOfScale, x >= 40 && x <= 150
		if high == 0 || x <= nominalStrike || factor <= outOfScale && !inFraction {
			return
		}
		f := finding(market.Warning, "out-of-scale", "",
			"its %s of %g is far from its underlying, which is near %.6g: write it as an amount in the same unit, and not as a "+
				"fraction or a percentage",
			key, x, high)
		f.Contract = t.ID
		if inFraction || inPercent || factor > otherUnit {
			f = doubt.Raise(f, 0, x)
		}
		findings = append(findings, f)
	}
	if t.Notional != 0 { // its strike and levels are fractions
		for _, s := range r.series {
			if len(s.caveats.Suspects) == 0 && len(s.splits) == 0 {
				then := s.levelOn(r.heldSince(t))
				low, high = min(then, s.spot), max(then, s.spot)
				if t.Converted {
					low, high = low*s.unit.observed(), high*s.unit.observed()
				}
				check("initial level of "+s.symbol, t.Initial[s.symbol])
				findings = append(findings, r.doubtCurrency(t, s)...)
			}
		}
		return append(findings, r.termSheetDoubts(t)...)
	}
	low, high = r.scale(t)
	check("strike", t.Strike)
	if t.Barrier != nil {
		check("barrier's level", t.Barrier.Level)
	}
	return findings
}

// scale returns the least and the most that the underlying is known to have been worth, or zeros.
// A spread may be worth anything up to the gross value of its holdings.
func (r *resolver) scale(t book.Trade) (low, high float64) {
	if r.product.HoldsFund() {
		return t.Value, t.Value
	}
	low, held := math.Inf(1), r.heldSince(t)
	for _, day := range []market.Date{held, r.spotDate} {
		values, gross, short := make([]float64, len(r.series)), 0.0, false
		for i, s := range r.series {
			values[i] = t.Units[s.symbol] * s.splits.ratio(held, r.spotDate) * s.levelOn(day) * s.unit.observed()
			if len(s.caveats.Suspects) > 0 || s.levelOn(day)*s.unit.observed() == 0 {
				return 0, 0
			}
			gross, short = gross+math.Abs(values[i]), short || values[i] < 0
		}
		if short {
			low, high = 0, max(high, gross)
		} else {
			value := t.Figure().Of(values)
			low, high = min(low, value), max(high, value)
		}
	}
	return low, high
}

// levelOn returns roughly what one of today's shares was worth on a day, or the spot if there is no close near it.
func (s *series) levelOn(d market.Date) float64 {
	for _, c := range []*column{&s.traded, &s.adjusted} {
		if day, ok := s.last(c, d, book.GapDays); ok && (d < s.date || s.spot == 0) && s.caveats.OtherShares == "" {
			return s.restated(c, day)
		}
	}
	return s.spot
}
