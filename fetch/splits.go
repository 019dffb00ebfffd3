package fetch

import (
	"cmp"
	"math"
	"slices"

	"github.com/pannier-go/pannier/fetch/internal/parse"

	"github.com/pannier-go/pannier/market"
)

// restatement works out what a file's closes must be multiplied by for its splits.
// Files do not keep to their headings, so the closes around each split decide.
type restatement struct {
	*series
	// all holds the n closes up to the valuation date, and then the later ones.
	all []market.Close
	n   int
	// traded[i] and adjusted[i] scale those prices before close i.
	traded, adjusted []float64
	// undone holds the splits for which the closes and the dividends were restated.
	undone []market.Split
	found  *parse.Findings
}

// settleEvents makes Traded and the dividends what they were on the day, and Adjusted
// smooth and per share of the last close. It lists the events up to the valuation date.
func settleEvents(h *market.History, s *series, stated []market.Split, valuation market.Date, found *parse.Findings) {
	byDate := func(a, b market.Close) int { return cmp.Compare(a.Date, b.Date) }
	r := restatement{series: s, n: len(h.Closes), all: slices.Concat(h.Closes, slices.SortedStableFunc(slices.Values(s.later), byDate)), found: found}
	r.traded, r.adjusted = ones(len(r.all)+1), ones(len(r.all)+1)
	for _, sp := range listSplits(h.Symbol, r.all, s, stated, valuation, found) {
		if sp = r.add(sp); sp.Date <= valuation {
			h.Splits = append(h.Splits, sp.Split)
		}
	}
	for i, traded, adjusted := len(r.all)-1, 1.0, 1.0; i >= 0; i-- {
		traded, adjusted = traded*r.traded[i+1], adjusted*r.adjusted[i+1]
		if i < r.n {
			h.Closes[i].Traded *= traded
			h.Closes[i].Adjusted *= adjusted
		}
	}
	h.Undone = r.undone
	dividends := slices.SortedStableFunc(slices.Values(s.dividends), func(a, b market.Dividend) int { return cmp.Compare(a.Date, b.Date) })
	for _, d := range slices.Compact(dividends) {
		for _, sp := range r.undone {
			if sp.Date > d.Date {
				d.Amount *= sp.Ratio
			}
		}
		if d.Date <= valuation {
			h.Dividends = append(h.Dividends, d)
		}
	}
}

// add allows for one split, and returns it on the day when it took effect.
func (r *restatement) add(s split) split {
	at, _ := slices.BinarySearchFunc(r.all, s.Date, func(c market.Close, d market.Date) int { return cmp.Compare(c.Date, d) })
	if at == len(r.all) && !s.listed && r.downloaded < s.Date {
		return s // the file is older than the split
	}
	inAdjusted := r.jump(s, at, false, func(c market.Close) float64 { return c.Adjusted })
	inTraded := r.jump(s, at, !r.restated, func(c market.Close) float64 { return c.Traded })
	if r.partAt(at, s.Ratio) {
		inTraded, inAdjusted = at, 0
	}
	if j := cmp.Or(inTraded, inAdjusted); !s.listed && j > 0 && j != at && (j < r.n) == (at < r.n) {
		if j < r.n {
			r.found.Add(market.Warning, "split-moved", "the split stated for %s shows in the closes on %s, which is taken as its date: "+
				"correct it in the settings", s.Date, r.all[j].Date)
		}
		s.Date, at = r.all[j].Date, j
	}
	if inAdjusted > 0 {
		r.adjusted[inAdjusted] /= s.Ratio
		if inAdjusted < r.n {
			r.found.Add(market.Warning, "split-not-applied", "there is a split of %v on %s, but the source left the adjusted closes "+
				"before %s as they were; they were restated", s.Ratio, s.Date, r.all[inAdjusted].Date)
		}
	}
	if at >= r.n {
		r.adjusted[at] *= s.Ratio
	}
	if inTraded == at {
		return s
	}
	r.traded[at] *= s.Ratio
	if inTraded > 0 { // restated on some days only
		r.traded[inTraded] /= s.Ratio
		return s
	}
	r.undone = append(r.undone, s.Split)
	if !r.restated && r.all[at-1].Traded > 0 {
		r.found.Add(market.Note, "closes-restated",
			"the closes that are said to be as traded were restated for the split of %s, which was undone", s.Date)
	}
	return s
}

// partAt reports whether the closes as traded fall by a ratio at close at, against the adjusted ones.
// The day's own move is in both, so this shows a split however small.
func (r *restatement) partAt(at int, ratio float64) bool {
	if at < 1 || at >= len(r.all) {
		return false
	}
	before, after := r.all[at-1], r.all[at]
	fall := math.Log(before.Traded / after.Traded * (after.Adjusted / before.Adjusted)) // not finite if one is missing
	return math.Abs(fall-math.Log(ratio)) < math.Abs(math.Log(ratio))/4
}

// jump returns the close, at or near close at, where prices fall by the split's
// ratio, or 0 if they do not. Where they cannot tell, expected decides.
func (r *restatement) jump(s split, at int, expected bool, price func(market.Close) float64) int {
	step := func(j int) (fall float64, ok bool) {
		if j < 1 || j >= len(r.all) || price(r.all[j-1]) <= 0 || price(r.all[j]) <= 0 {
			return 0, false
		}
		return math.Log(price(r.all[j-1]) / price(r.all[j])), true
	}
	size := math.Log(s.Ratio)
	fall, known := step(at)
	shows := math.Abs(fall-size) < math.Abs(fall)
	switch {
	case math.Abs(size) >= clearSplit:
		for _, j := range nearby(at) {
			if fall, ok := step(j); ok && math.Abs(fall-size) < math.Abs(size)/4 {
				return j
			}
		}
	case s.listed:
		known = false
	case known && shows != expected:
		near, far := min(math.Abs(fall-size), math.Abs(fall)), max(math.Abs(fall-size), math.Abs(fall))
		if known = far > 2*near && far > 3*usualMove(step, at); !known && at < r.n {
			r.found.Add(market.Warning, "split-unclear", "the closes around %s may not treat its split of %v as their heading says, "+
				"but a day's move could hide that; the heading was trusted: check them", s.Date, s.Ratio)
		}
	}
	if known && shows || !known && expected && at > 0 && price(r.all[at-1]) > 0 {
		return at
	}
	return 0
}

// usualMove estimates the standard deviation of a daily step from the median of the quarter before close at.
func usualMove(step func(int) (float64, bool), at int) float64 {
	const days, medianAbsNormal = 60, 0.6745
	var sizes []float64
	for j := at - days; j < at; j++ {
		if fall, ok := step(j); ok {
			sizes = append(sizes, math.Abs(fall))
		}
	}
	if len(sizes) < days/6 {
		return math.Inf(1)
	}
	slices.Sort(sizes)
	return sizes[len(sizes)/2] / medianAbsNormal
}

func ones(n int) []float64 { return slices.Repeat([]float64{1}, n) }
