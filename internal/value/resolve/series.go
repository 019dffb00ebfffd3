package resolve

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/reconcile"
	"github.com/pannier-go/pannier/market"
)

// series is one symbol's prices up to the day of the spots.
type series struct {
	symbol string
	// spot is as observed and now is the model's. Either is 0 if unknown.
	spot, now        float64
	date             market.Date
	closes           []market.Close
	splits           splits
	traded, adjusted column
	// undone holds the splits for which the source had restated the closes as traded.
	undone  []market.Split
	caveats reconcile.Caveats
	// calendar is that of its exchange.
	calendar *calendar.Calendar
	// unit is nil if it is quoted in the contract's own currency, and accrual unless it is a bond fund without closes.
	unit    *conversion
	accrual *accrual
	// lacks is what the model lacks of its currency, for a contract in force.
	lacks error
}

// counted returns what one share counts for in the contract, on the model.
func (s *series) counted() float64 { return s.now * s.unit.now() }

// lastClose returns the trading day whose close stands on day d.
func (s *series) lastClose(d market.Date) market.Date {
	if d.IsZero() {
		return d
	}
	return s.calendar.OnOrBefore(d)
}

// column is one of a history's two kinds of close.
type column struct {
	source Source
	// jumps and smooth divide the splits into those that show in the column and those already taken out of it.
	jumps, smooth splits
	// mislabelled holds the splits that are not as the column's kind promises.
	mislabelled splits
}

func (c *column) raw(day market.Close) float64 {
	if c.source == TradedClose {
		return day.Traded
	}
	return day.Adjusted
}

func (m Market) seriesOf(symbol string) *series {
	asset, _ := m.Model.Asset(symbol)
	s := &series{
		symbol: symbol, spot: cmp.Or(m.Spots[symbol], asset.Spot), now: asset.Spot, date: m.spotDate(),
		closes: m.Histories[symbol].Closes, splits: m.splitsOf(symbol), undone: m.Histories[symbol].Undone, caveats: m.Caveats[symbol],
		traded: column{source: TradedClose}, adjusted: column{source: AdjustedClose},
	}
	s.closes = s.closes[:s.search(s.date+1)]
	s.sortSplits(&s.traded)
	s.sortSplits(&s.adjusted)
	return s
}

// search returns the index of the first close on or after d.
func (s *series) search(d market.Date) int {
	i, _ := slices.BinarySearchFunc(s.closes, d, func(c market.Close, d market.Date) int { return cmp.Compare(c.Date, d) })
	return i
}

// sortSplits looks at the closes around each split, because files do not keep
// to their headings: many a "Close" is restated for splits, and a download from
// before a split is not.
func (s *series) sortSplits(c *column) {
	for _, sp := range s.splits {
		promised := c.source == TradedClose
		shows := promised
		if i := s.search(sp.Date); i > 0 {
			after := s.spot
			if i < len(s.closes) {
				after = c.raw(s.closes[i])
			} else {
				promised, shows = true, true
			}
			if seen, known := sp.showsIn(c.raw(s.closes[i-1]), after); known {
				shows = seen
			}
		}
		if shows {
			c.jumps = append(c.jumps, sp)
		} else {
			c.smooth = append(c.smooth, sp)
		}
		if shows != promised {
			c.mislabelled = append(c.mislabelled, sp)
		}
	}
}

// then returns the price of one share as it was on that day, or 0 if the column lacks it.
func (s *series) then(c *column, d market.Date) float64 {
	if i := s.search(d); i < len(s.closes) && s.closes[i].Date == d {
		return c.raw(s.closes[i]) * c.smooth.ratio(d, s.date)
	}
	return 0
}

// asGiven returns the source's own figure for a close and the last split that was undone in it, or zeros if none was.
func (s *series) asGiven(column *column, c Close) (raw float64, last market.Date) {
	undone := s.undone
	if column.source == AdjustedClose {
		undone = nil
	}
	for _, sp := range column.smooth {
		undone = append(slices.Clip(undone), sp.Split)
	}
	raw = c.Price
	for _, sp := range undone {
		if sp.Date > c.Date {
			raw, last = raw/sp.Ratio, max(last, sp.Date)
		}
	}
	if last.IsZero() {
		return 0, 0
	}
	return raw, last
}

// withheld returns the contradicted close of a day, if there is one.
func (s *series) withheld(d market.Date) (reconcile.Withheld, bool) {
	i := slices.IndexFunc(s.caveats.Withheld, func(w reconcile.Withheld) bool { return w.Date == d })
	if i < 0 {
		return reconcile.Withheld{}, false
	}
	return s.caveats.Withheld[i], true
}

// restated returns a close as the price of one of today's shares.
func (s *series) restated(c *column, day market.Close) float64 {
	return c.raw(day) / c.jumps.ratio(day.Date, s.date)
}

// last returns the column's latest close on or before d, at most days earlier.
func (s *series) last(c *column, d market.Date, days int) (market.Close, bool) {
	for i := s.search(d+1) - 1; i >= 0 && int(d-s.closes[i].Date) <= days; i-- {
		if c.raw(s.closes[i]) > 0 {
			return s.closes[i], true
		}
	}
	return market.Close{}, false
}

// has reports whether the history holds this kind of close, judging by its last rows.
func (s *series) has(c *column) bool {
	const rows = 10
	return slices.ContainsFunc(s.closes[max(0, len(s.closes)-rows):], func(day market.Close) bool { return c.raw(day) > 0 })
}

// doubts returns what is suspect in a column that a figure is about to rest on, from a day onwards.
func (s *series) doubts(c *column, from market.Date) []market.Finding {
	var out []market.Finding
	for _, sp := range c.mislabelled {
		out = append(out, finding(market.Note, "closes-restated", s.symbol,
			"its closes do not treat the split of %s as their heading says, and were restated for it", sp.Date))
	}
	if day, factor := s.unlistedJump(c, from); !day.IsZero() {
		out = append(out, finding(market.Warning, "unlisted-jump", s.symbol,
			"its close is multiplied by %.4g on %s, which was taken as a real move: if it was a split, list it under splits in the settings", factor, day))
	}
	if err := s.farFromSpot(c, book.GapDays); err != nil {
		out = append(out, finding(market.Warning, "close-far-from-spot", s.symbol, "%v", err))
	}
	return out
}

// unlistedJump returns the last day after from on which the column moves as a split does, with none listed.
func (s *series) unlistedJump(c *column, from market.Date) (market.Date, float64) {
	const factor = 1.42 // just under a 3-for-2 split
	for i := len(s.closes) - 1; i > 0 && s.closes[i].Date > from; i-- {
		before, after := s.closes[i-1], s.closes[i]
		if x, y := c.raw(before), c.raw(after); x > 0 && y > 0 && (x > factor*y || y > factor*x) {
			if move := s.restated(c, after) / s.restated(c, before); max(move, 1/move) > factor {
				return after.Date, move
			}
		}
	}
	return 0, 0
}

// farFromSpot reports a close of the last days that seems to be for another share than the spot is.
func (s *series) farFromSpot(c *column, days int) error {
	const far = 0.35 // in log price: a 3-for-2 split is 0.41
	if day, ok := s.last(c, s.date, days); ok && s.spot > 0 && math.Abs(math.Log(s.restated(c, day)/s.spot)) > far {
		return fmt.Errorf("the close of %s is %.6g but the spot is %.6g, which points to other units, or to an earlier or later split that is not under splits in the settings", day.Date, s.restated(c, day), s.spot)
	}
	return nil
}

// missing explains why there is no close on d.
func (s *series) missing(d market.Date) error {
	withheld, isWithheld := s.withheld(d)
	switch {
	case isWithheld && !withheld.AtSpot:
		return fmt.Errorf("%s: %s", s.symbol, withheld.Cause)
	case len(s.closes) == 0:
		return fmt.Errorf("%s has no price history", s.symbol)
	case d < s.closes[0].Date:
		return fmt.Errorf("%s has no close on %s, as its history starts on %s", s.symbol, d, s.closes[0].Date)
	case s.then(&s.adjusted, d) > 0:
		return fmt.Errorf("%s has only an adjusted close on %s, which includes later dividends (market.allow_adjusted_fixings accepts it)", s.symbol, d)
	}
	return fmt.Errorf("%s has no close on %s", s.symbol, d)
}
