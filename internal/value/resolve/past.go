package resolve

import (
	"cmp"
	"slices"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// A Point is a figure at the close of a day.
type Point struct {
	Date  market.Date `json:"date"`
	Value float64     `json:"value"`
}

// Watched is the past of the figure that a trade's levels are set against.
type Watched struct {
	// Contract has all the trade's terms, even if it has ended.
	Contract price.Contract
	// Figures has each trading day for which the market has the closes, from the start to today or the maturity.
	Figures []Point
}

// Watch follows the figure of a trade on holdings day by day, as a fixing on each day would have it. No price rests on it.
func Watch(t book.Trade, m Market) (Watched, error) {
	r, err := newResolver(t, m)
	if err != nil {
		return Watched{}, err
	}
	if err := r.layDays(t); err != nil {
		return Watched{}, err
	}
	f, err := r.newFixer(t)
	if err == nil {
		err = f.setUnits(t)
	}
	if err == nil && r.out.Contract.Formula != nil {
		err = f.splitFormula(t)
	}
	w := Watched{Contract: r.out.Contract}
	if err != nil || w.Contract.Start > 0 {
		return w, err
	}
	for _, day := range r.calendar.TradingDays(r.start, min(r.spotDate, r.maturity)) {
		if made, err := f.fix(day, false); err == nil { // a day without its closes is left out
			w.Figures = append(w.Figures, Point{day, made.Value})
		}
	}
	return w, nil
}

// FundPast is where a fund's past has left it.
type FundPast struct {
	Weights []price.Weight `json:"weights,omitempty"`
	// LastRebalanced is its start if it has not yet been, and NextRebalanced is zero if it never will be.
	LastRebalanced market.Date `json:"last_rebalanced,omitzero"`
	NextRebalanced market.Date `json:"next_rebalanced,omitzero"`
	// Values is what a holding was worth, after the fee, if it was worth 100 on the first day whose closes the market has.
	Values []Point `json:"values,omitempty"`
}

// mostFundPoints bounds the days of a fund's Values, since each is rolled forward on its own.
const mostFundPoints = 600

// PastOfFund follows a fund from its start to today, as its policies are.
func PastOfFund(terms book.Fund, m Market) (FundPast, error) {
	f, err := NewFund(terms, m)
	if err != nil {
		return FundPast{}, err
	}
	unit, err := f.Unit(f.today)
	if err != nil {
		return FundPast{}, err
	}
	past := FundPast{Weights: unit.Weights, LastRebalanced: f.track.anchors[len(f.track.anchors)-1]}
	if next := f.Rebalances(f.today.AddDays(int(limit.Years.Max) * book.DaysPerYear)); len(next) > 0 {
		past.NextRebalanced = next[0]
	}
	days := slices.Compact(append([]market.Date{terms.Start}, f.track.calendar.TradingDays(terms.Start, f.track.spotDate)...))
	step, whole := 1+len(days)/mostFundPoints, 0.0
	for i, day := range days {
		if i > 0 && (len(days)-1-i)%step != 0 {
			continue
		}
		if growth, err := f.since(day); err == nil {
			whole = cmp.Or(whole, growth)
			past.Values = append(past.Values, Point{day, 100 * whole / growth})
		}
	}
	return past, nil
}
