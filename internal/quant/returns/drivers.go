package returns

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/market"
)

const (
	// largestDevaluation is a fall to a third in one step. The peso lost just over half in a day in 2023.
	largestDevaluation = 3
	// largestRateChange is five percentage points. Ten-year gilts moved by half of one on their worst day of 2022.
	largestRateChange = 0.05
	// PeggedVol is the yearly vol under which a currency is taken for pegged. The krone has about 0.2% against the
	// euro, and floating currencies have 3% or more.
	PeggedVol = 0.005
)

// ScreenCurrency is [Screen] for the price of a currency, which does not split, and may truly stand still.
// A devaluation is kept. Only a move that no currency makes is flagged.
func ScreenCurrency(h market.History, date market.Date, stage string, keep bool) *Series {
	h.Splits, h.Dividends = nil, nil
	if s := Steps(h, date); s.Pegged() {
		s.accumulate()
		return s
	}
	h, findings := Mend(h, date, stage, nil)
	s := Steps(h, date)
	s.stage, s.Findings = stage, findings
	s.dropFlatRuns()
	for k, r := range s.step {
		const move = "its price is multiplied by %.4g on %s"
		switch size := math.Abs(r); {
		case s.dropped[k]:
		case size > math.Log(largestDevaluation):
			s.flag(k, keep, move+", as when a rate is inverted or a currency redenominated", math.Exp(r), s.Dates[k])
		case size > leastJump:
			s.report(severityOfJump(r, s.Dates[k], date), "large-move",
				move+", a devaluation or a wrong rate: that return was kept, so check it", math.Exp(r), s.Dates[k])
		}
	}
	s.limitJumps(len(findings))
	s.finish(date)
	return s
}

// Pegged reports whether a currency's price has all but stood still over the last year of its closes.
func (s *Series) Pegged() bool {
	last := len(s.Dates) - 1
	if last < 1 {
		return false
	}
	first, _ := slices.BinarySearch(s.Dates, s.Dates[last].AddMonths(-12))
	first = min(first, last-1)
	variance := 0.0
	for _, r := range s.step[first+1:] {
		variance += r * r
	}
	return variance < PeggedVol*PeggedVol*s.Dates[first].YearsTo(s.Dates[last])
}

// A Yield is a rate on a day, as a fraction. It may be zero or negative.
type Yield struct {
	Date market.Date
	Rate float64
}

// ScreenYields returns the changes of a rate up to and including date, in the place of log returns.
// A rate that is dated at a weekend, as a month's last may be, counts for the Friday, unless that has its own.
func ScreenYields(name string, yields []Yield, date market.Date, stage string, keep bool) *Series {
	h := market.History{Symbol: name}
	for _, weekend := range []bool{true, false} { // of two rows for one day, the later stands
		for _, y := range yields {
			if y.Date <= date && isWeekday(y.Date) != weekend {
				h.Closes = append(h.Closes, market.Close{Date: lastWeekday(y.Date), Adjusted: math.Exp(y.Rate)}) // whose log returns are the changes
			}
		}
	}
	s := Steps(h, date)
	s.stage = stage
	for k, change := range s.step {
		if math.Abs(change) > largestRateChange {
			s.flag(k, keep, "it moves by %.4g percentage points on %s, as when percentages are mixed with fractions", 100*change, s.Dates[k])
		}
	}
	s.limitJumps(0)
	s.finish(date)
	return s
}

// flag reports step k as a change of unit, and drops it unless keep is set.
func (s *Series) flag(k int, keep bool, format string, args ...any) {
	s.Flagged++
	s.dropped[k] = !keep
	s.report(market.Warning, UnitChange, format+": %s", append(args, outcomeOfFlag(keep))...)
}
