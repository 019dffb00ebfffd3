package fundpaths

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/market"
)

// A Grid is the days ahead on which a path has prices: those on which the fund is seen, and those on which it rebalances.
type Grid struct {
	stops []stop
	// level is that of the steps between the stops; see [localvol.Options].
	level int
	// extrapolation is 0 unless some rebalancings are left out; see [Assets.Extrapolation].
	extrapolation float64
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
	gap, last, skipped, thinned := leastGap(horizon, level), math.Inf(-1), false, 0
	before, _ := slices.BinarySearch(rebalances, horizon)
	var kept [2][]int
	for _, day := range rebalances[:before] {
		if float64(day)-last < gap {
			skipped = true
			continue
		}
		if thinned++; !skipped {
			thinned = 0
		}
		last, skipped = float64(day), false
		at, found := slices.BinarySearch(seen, day)
		if !found {
			at, stops = len(stops), append(stops, stop{day: day})
		}
		stops[at].rebalances = [2]bool{fine: true, coarse: thinned%coarseGaps == 0}
		for grid, keeps := range stops[at].rebalances {
			if keeps {
				kept[grid] = append(kept[grid], day)
			}
		}
	}
	slices.SortFunc(stops, func(a, b stop) int { return a.day - b.day })
	g := Grid{stops: stops, level: level}
	if len(kept[coarse]) < len(kept[fine]) {
		whole, onFine, onCoarse := drift(rebalances[:before], horizon), drift(kept[fine], horizon), drift(kept[coarse], horizon)
		g.extrapolation = min((onFine-whole)/(onCoarse-onFine), 1.0/(coarseGaps-1))
	}
	return g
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
