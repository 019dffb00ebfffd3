package stages

import (
	"cmp"
	"math"
	"slices"

	"github.com/pannier-go/pannier/market"
)

// hole is a run of trading days that a history lacks.
type hole struct {
	days []market.Date
	// next is the index of the first close after it, which is the number of closes if it runs to the end.
	next int
}

// holesIn returns the runs of the given trading days, which are in order, that lie after h's first close and have none.
func holesIn(h market.History, tradingDays []market.Date) (holes []hole) {
	for _, day := range tradingDays {
		next, has := slices.BinarySearchFunc(h.Closes, day, closeVersusDate)
		switch last := len(holes) - 1; {
		case has || next == 0:
		case last >= 0 && holes[last].next == next:
			holes[last].days = append(holes[last].days, day)
		default:
			holes = append(holes, hole{[]market.Date{day}, next})
		}
	}
	return holes
}

func closeVersusDate(c market.Close, d market.Date) int { return cmp.Compare(c.Date, d) }

// closeOfDay returns h's close of a day, or one without prices.
func closeOfDay(h market.History, day market.Date) market.Close {
	if i, has := slices.BinarySearchFunc(h.Closes, day, closeVersusDate); has {
		return h.Closes[i]
	}
	return market.Close{}
}

// fillHoles returns h with the closes that other has for its holes. It lists
// the days filled, and those refused because the two cannot be joined there.
func fillHoles(h, other market.History, tradingDays []market.Date) (_ market.History, filled, refused []market.Date) {
	var added []market.Close
	end := h.Closes[len(h.Closes)-1].Date
	sameCurrency := h.Currency == "" || other.Currency == "" || h.Currency == other.Currency
	for _, hole := range holesIn(h, tradingDays) {
		for _, day := range hole.days {
			theirs := closeOfDay(other, day)
			if theirs.Date.IsZero() {
				continue
			}
			if c, ok := (seam{h, other, hole.next}).join(theirs); ok && sameCurrency {
				added, filled = append(added, c), append(filled, day)
			} else {
				refused = append(refused, day)
			}
		}
	}
	if len(added) == 0 {
		return h, nil, refused
	}
	h.Closes = slices.Concat(h.Closes, added)
	slices.SortFunc(h.Closes, func(a, b market.Close) int { return cmp.Compare(a.Date, b.Date) })
	last := h.Closes[len(h.Closes)-1].Date
	if h.Until <= last {
		h.Until = 0
	}
	// A history that lists payouts must list those of the days that lengthen it, or its total return would miss them.
	if n := len(h.Dividends); n > 0 {
		for _, d := range other.Dividends {
			if d.Date > max(end, h.Dividends[n-1].Date) && d.Date <= last {
				h.Dividends = append(slices.Clip(h.Dividends), d)
			}
		}
	}
	return h, filled, refused
}

// seamTolerance is how far two sources' prices may differ, as a share. Rounding a price of 10 to the cent moves it by up to half of this.
const seamTolerance = 1e-3

func withinSeam(a, b float64) bool { return a > 0 && b > 0 && math.Abs(a/b-1) <= seamTolerance }

// priceColumn reads one of a close's two prices.
type priceColumn func(market.Close) float64

func tradedColumn(c market.Close) float64   { return c.Traded }
func adjustedColumn(c market.Close) float64 { return c.Adjusted }

// seam is where another source's closes are set into a history: before its close at index next.
type seam struct {
	ours, theirs market.History
	next         int
}

func (s seam) atEnd() bool { return s.next == len(s.ours.Closes) }

// join returns the other source's close in our history's terms, and whether the two can be joined.
func (s seam) join(theirs market.Close) (market.Close, bool) {
	before := s.ours.Closes[s.next-1]
	if s.atEnd() && s.splitIn(before.Date, theirs.Date) {
		return market.Close{}, false // our adjusted closes are for a share of before the split
	}
	c, factor := market.Close{Date: theirs.Date}, s.adjustment(theirs.Date)
	switch scale := s.scale(tradedColumn, tradedColumn); {
	case withinSeam(scale, 1):
		c.Traded = theirs.Traded
	case !s.atEnd(): // at the end, the split that they are restated for may be this very day's
		c.Traded = scale * theirs.Traded
	}
	fromTraded, fromAdjusted := c.Traded*factor, s.scale(adjustedColumn, adjustedColumn)*theirs.Adjusted
	c.Adjusted = cmp.Or(fromAdjusted, fromTraded, s.scale(adjustedColumn, tradedColumn)*theirs.Traded)
	if neighbour := closeOfDay(s.theirs, before.Date); neighbour.Adjusted == neighbour.Traded { // theirs may leave out payouts
		c.Adjusted = cmp.Or(fromTraded, c.Adjusted)
	}
	// With no close after it, nothing shows that an adjusted price is also the one that traded.
	if c.Traded == 0 && !s.atEnd() {
		c.Traded = s.scale(tradedColumn, adjustedColumn) * theirs.Adjusted
		if factor > 0 {
			c.Traded = c.Adjusted / factor
		}
	}
	return c, c.Adjusted > 0 || before.Adjusted == 0 && c.Traded > 0
}

// scale returns what turns a column of theirs into one of ours, or 0 if the neighbouring days do not agree on it.
func (s seam) scale(ours, theirs priceColumn) float64 {
	ratio := func(i int) float64 {
		if i < 0 || i >= len(s.ours.Closes) {
			return 0
		}
		other := theirs(closeOfDay(s.theirs, s.ours.Closes[i].Date))
		if other <= 0 {
			return 0
		}
		return ours(s.ours.Closes[i]) / other
	}
	// The two nearest days, and then the next nearest.
	nearest, second, outer := ratio(s.next-1), ratio(s.next), []float64{ratio(s.next - 2), ratio(s.next + 1)}
	if s.atEnd() {
		second, outer = ratio(s.next-2), []float64{ratio(s.next - 3)}
	}
	// Two unrelated series may share one return by chance, so any scale but 1 must hold on a third day.
	confirmed := withinSeam(nearest, 1) || slices.ContainsFunc(outer, func(r float64) bool { return withinSeam(nearest, r) })
	if confirmed && withinSeam(nearest, second) {
		return nearest
	}
	return 0
}

// adjustment returns our adjusted close over our traded one on a day in the hole, or 0 if it cannot be told.
// It changes only on the day of a payout or a split.
func (s seam) adjustment(day market.Date) float64 {
	of := func(c market.Close) float64 {
		if c.Traded <= 0 {
			return 0
		}
		return c.Adjusted / c.Traded
	}
	before := s.ours.Closes[s.next-1]
	if s.atEnd() {
		if s.eventIn(before.Date, day) {
			return 0
		}
		return of(before)
	}
	after := s.ours.Closes[s.next]
	switch earlier, later := s.eventIn(before.Date, day), s.eventIn(day, after.Date); {
	case earlier && !later:
		return of(after)
	case later && !earlier, withinSeam(of(before), of(after)):
		return of(before)
	}
	return 0
}

// splitIn reports whether either source lists a split after from, and up to to.
func (s seam) splitIn(from, to market.Date) bool {
	inRange := func(e market.Split) bool { return e.Date > from && e.Date <= to }
	return slices.ContainsFunc(s.ours.Splits, inRange) || slices.ContainsFunc(s.theirs.Splits, inRange)
}

// eventIn is splitIn for payouts too.
func (s seam) eventIn(from, to market.Date) bool {
	inRange := func(e market.Dividend) bool { return e.Date > from && e.Date <= to }
	return s.splitIn(from, to) || slices.ContainsFunc(s.ours.Dividends, inRange) || slices.ContainsFunc(s.theirs.Dividends, inRange)
}
