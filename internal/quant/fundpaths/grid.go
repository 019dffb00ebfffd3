package fundpaths

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/market"
)

// A Grid is the days ahead on which a path has prices: those on which the fund is seen, and those on which it rebalances.
type Grid struct {
	stops []stop
	// level is that of the steps between the stops; see [localvol.Options].
	level int
	// extrapolation is 0 unless some rebalancings are left out; see [Assets.Extrapolation].
	extrapolation float64
	fineOnly      bool
}

type stop struct {
	day  int
	seen bool
	// rebalances says whether the fund does so on the fine grid, and on the coarse one.
	rebalances [2]bool
}

// The two grids.
const (
	fine = iota
	coarse
)

// NewGrid returns the grid of a fund that is seen and rebalances on the given days ahead, which rise from 1.
//
// A fund that rebalances very often is close to its continuous limit, and so is one that skips some of those days.
// So the grid leaves out rebalancings that come too soon after the last. Where it does, the coarse grid leaves out
// more, so that this error, which grows in proportion to the gap, can be measured and taken out.
func NewGrid(seen, rebalances []int, level int) Grid {
	horizon := seen[len(seen)-1]
	stops := make([]stop, len(seen))
	for i, day := range seen {
		stops[i] = stop{day: day, seen: true}
	}
	gap, last := leastGap(horizon, level), math.Inf(-1)
	extrapolation := thin(rebalances, horizon, func(day int) *stop {
		if float64(day)-last < gap {
			return nil
		}
		last = float64(day)
		at, found := slices.BinarySearch(seen, day)
		if !found {
			at, stops = len(stops), append(stops, stop{day: day})
		}
		return &stops[at]
	})
	slices.SortFunc(stops, func(a, b stop) int { return a.day - b.day })
	return Grid{stops: stops, level: level, extrapolation: extrapolation}
}

// NewSharedGrid returns a grid for any funds, which are seen on all of its days. Those must be so close that the steps between them
// leave no error worth measuring, since the assets have no coarse grid.
func NewSharedGrid(days []int, level int) Grid {
	g := NewGrid(days, nil, level)
	g.fineOnly = true
	return g
}

// furthestMove is the share of the gap between two stops by which a rebalancing may be put off. It is
// over a half so that a monthly fund, whose days weekends shift, keeps all of its rebalancings on a monthly grid.
const furthestMove = 0.75

// nearest returns the grid with each of some rebalancings on the nearest stop that is free and still ahead.
func (g Grid) nearest(rebalances []int, elapsed int) Grid {
	stops, free := slices.Clone(g.stops), 0
	for stops[free].day <= elapsed {
		free++
	}
	g.stops, g.extrapolation = stops, thin(rebalances, stops[len(stops)-1].day, func(day int) *stop {
		at := free
		for at+1 < len(stops) && stops[at+1].day-day < day-stops[at].day {
			at++
		}
		if at == len(stops) || at > 0 && float64(stops[at].day-day) > furthestMove*float64(stops[at].day-stops[at-1].day) {
			return nil
		}
		free = at + 1
		return &stops[at]
	})
	return g
}

// thin marks the rebalancings before a horizon on their stops, and returns the grid's extrapolation.
// place returns the stop of each in turn, or nil for one that is left out.
func thin(rebalances []int, horizon int, place func(day int) *stop) (extrapolation float64) {
	before, _ := slices.BinarySearch(rebalances, horizon)
	var kept [2][]int
	skipped, thinned := false, 0
	for _, day := range rebalances[:before] {
		s := place(day)
		if s == nil {
			skipped = true
			continue
		}
		if thinned++; !skipped {
			thinned = 0
		}
		skipped, s.rebalances = false, [2]bool{fine: true, coarse: thinned%coarseGaps == 0}
		for grid, keeps := range s.rebalances {
			if keeps {
				kept[grid] = append(kept[grid], s.day)
			}
		}
	}
	if len(kept[coarse]) == len(kept[fine]) {
		return 0
	}
	whole, onFine, onCoarse := drift(rebalances[:before], horizon), drift(kept[fine], horizon), drift(kept[coarse], horizon)
	return min((onFine-whole)/(onCoarse-onFine), 1.0/(coarseGaps-1))
}

// drift returns the sum of the squares of the periods, which is in proportion to what drifting weights do to a price.
func drift(rebalances []int, horizon int) (sum float64) {
	before := 0
	for _, day := range rebalances {
		sum, before = sum+float64((day-before)*(day-before)), day
	}
	return sum + float64((horizon-before)*(horizon-before))
}

// coarseGaps of the fine grid's gaps make one of the coarse grid's, where rebalancings are left out.
const coarseGaps = 3

// At usualLevel a term keeps at least fewestPeriods rebalancings, and every one of a monthly fund up to mostPeriods.
const (
	usualLevel    = 3
	fewestPeriods = 128
	shortestMonth = 24
	mostPeriods   = 1024
)

// leastGap returns the days that must pass between two rebalancings. Each level up halves it.
func leastGap(horizon, level int) float64 {
	days := float64(horizon)
	return math.Ldexp(max(min(days/fewestPeriods, shortestMonth), days/mostPeriods), usualLevel-level)
}

// Years returns so many days in years.
func Years(days int) float64 { return market.Date(0).YearsTo(market.Date(days)) }

// Days returns the whole days that are nearest to so many years.
func Days(years float64) int { return int(math.Round(min(years/Years(1), math.MaxInt32))) }

// Time returns the years to a day of a grid, once some days have elapsed. A day that has passed stays a moment ahead, so
// that every later step keeps its draws. That changes no price, since each asset has its own distribution at every time.
func Time(day, elapsed int) float64 {
	const moment = 1e-3 // of a day
	if day <= elapsed {
		return Years(day) * moment / float64(elapsed)
	}
	return Years(day - elapsed)
}

// Pillars returns the times at which a forward vol or the shape of a smile may change its course, in no order.
func Pillars(m market.Model) (times []float64) {
	for _, a := range m.Assets {
		if curve := smile.New(a, 0).ATM; len(curve) > 1 {
			for _, p := range curve {
				times = append(times, p.Maturity)
			}
		}
		if a.Smile != nil {
			for _, s := range a.Smile.Slices {
				times = append(times, s.Maturity)
			}
		}
	}
	return times
}
