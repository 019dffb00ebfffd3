package fourier

import (
	"context"
	"math"
	"slices"
	"sort"

	"github.com/pannier-go/pannier/internal/quant/growth"
	"github.com/pannier-go/pannier/market"
)

// A Surface prices puts of any strike that mature on any day, on one fund in
// one market. Days are grouped into bands that share a plan, and cut into pieces
// over which the series is interpolated. Both depend on the fund and the market
// alone, so no price depends on which others were asked for.
//
// It is fastest when asked for days in rising order. Goroutines may not share one.
type Surface struct {
	process *growth.Process
	cache   *Cache
	goal    Goal
	// base is nil, or the surface whose plans this one tries first.
	base          *Surface
	transformer   transformer
	whole         []*growth.Period
	kinds         []*growth.Kind // of those periods, if rates are random
	retained      []float64      // before each period
	bandVariances map[int]variances
	ladder        []int
	// own and borrowed hold each stage's place, on this surface's plans and on its base's.
	own, borrowed [len(stages)]cursor

	day               int
	prepaid, discount float64
}

// NewSurface returns the surface of a process that has every rebalancing up to
// the Horizon of the last day to be asked for. The goal's Floor is for a holding
// worth 1, and its Work for one period. base is nil, or the surface of the case
// that this one is a scenario of.
func NewSurface(process *growth.Process, goal Goal, cache *Cache, base *Surface) *Surface {
	return &Surface{
		process: process, cache: cache, goal: goal, base: base,
		retained: []float64{1}, bandVariances: map[int]variances{}, ladder: ladder(process.Assets(), goal.Tolerance),
	}
}

// bandEnds holds the last day of each band, each about 1.4 times the one before.
var bandEnds = func() []int {
	ends := []int{0}
	for day := 1; day < 1<<22; day = max(day+1, day*7/5) {
		ends = append(ends, day)
	}
	return ends
}()

// Horizon returns the last day that can bear on the price of a put maturing on the given day.
func Horizon(day int) int { return bandEnds[sort.SearchInts(bandEnds, day)] }

func years(day int) float64 { return market.Date(0).YearsTo(market.Date(day)) }

// lastDayBy returns the last day that is no later than time t.
func lastDayBy(t float64) int {
	day := int(math.Round(min(t/years(1), math.MaxInt32)))
	if years(day) > t {
		day--
	}
	return day
}

// A Put is on a holding in the fund.
type Put struct {
	// Day is the number of days to maturity, 1 or more.
	Day int
	// Value is what the holding is worth today.
	Value, Strike float64
}

// Price returns a put's value and the plan behind it. If the value has not
// converged it means nothing. In a scenario, baseStage is the stage of the base
// case's plan for this put, or -1 if it has none.
func (s *Surface) Price(ctx context.Context, put Put, baseStage int) (Value, Plan, error) {
	if put.Day != s.day {
		t := years(put.Day)
		i := s.process.Index(t)
		s.reach(i)
		s.day, s.discount = put.Day, s.process.Discount(t)
		s.prepaid = s.retained[i] * s.lastRetained(i, t) * s.process.AfterFee(t)
	}
	o := Option{Right: market.Put, Fund: put.Value * s.prepaid, Strike: put.Strike * s.discount}
	goal := s.goal
	goal.Floor *= put.Value
	if s.base != nil && baseStage >= 0 {
		c := &s.borrowed[baseStage]
		v, err := c.price(ctx, s, s.base, baseStage, o)
		if v = goal.judge(v, scenarioSlack); err != nil || v.Converged {
			return v, c.plan, err
		}
	}
	for _, stage := range s.ladder {
		c := &s.own[stage]
		v, err := c.price(ctx, s, s, stage, o)
		if v = goal.judge(v, 1); err != nil || v.Converged {
			return v, c.plan, err
		}
	}
	return Value{}, Plan{}, nil
}

// lastRetained returns the Retained of period i, ended at a maturity.
func (s *Surface) lastRetained(i int, t float64) float64 {
	if s.process.Tilts() {
		return s.process.Period(i, t).Retained
	}
	return s.process.Retained(i, t)
}

// reach builds the first n periods.
func (s *Surface) reach(n int) {
	for i := len(s.whole); i < n; i++ {
		p := s.process.Whole(i)
		s.whole, s.retained = append(s.whole, p), append(s.retained, s.retained[i]*p.Retained)
		if s.process.Deflates() {
			s.kinds = append(s.kinds, s.process.Kind(i))
		}
	}
}

func (s *Surface) periods(day int) []*growth.Period {
	i := s.process.Index(years(day))
	s.reach(i)
	return append(s.whole[:i:i], s.process.Period(i, years(day)))
}

func (s *Surface) variances(band int) variances {
	found, ok := s.bandVariances[band]
	if !ok {
		found = variancesOf(s.periods(bandEnds[band]))
		found.least = variance(s.periods(bandEnds[band-1] + 1))
		if s.process.Deflates() {
			found = s.withRandomRates(found, band)
		}
		s.bandVariances[band] = found
	}
	return found
}

// pieceOf returns the days around a day that share its band and period and have no pillar among them.
func (s *Surface) pieceOf(day, band int) (first, last int) {
	first, last = bandEnds[band-1]+1, bandEnds[band]
	for _, cuts := range [][]float64{s.process.Rebalances(), s.process.Pillars()} {
		i, _ := slices.BinarySearch(cuts, years(day))
		if i > 0 {
			first = max(first, lastDayBy(cuts[i-1])+1)
		}
		if i < len(cuts) {
			last = min(last, lastDayBy(cuts[i]))
		}
	}
	return first, last
}
