package reconcile

import (
	"fmt"
	"math"
	"sort"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/market"
)

const (
	// largestMove bounds a day's move at ordinary rates. Long gilts fell by 1.1 points from 5% on 28 September 2022.
	largestMove = 0.011
	// weekendDays is the most days that are one trading day. Past it, room grows with the root of time.
	weekendDays = 3
	// undatedDays is taken for the time between curves without dates, which may be renewed monthly.
	undatedDays = 31
	// otherSource is the spread allowed between curves that are quoted in different ways, as swaps and bonds are.
	otherSource = 0.005
	// keptSpan is the least share of its longest maturity that a curve keeps. Losing the 30 years after the 20 leaves two thirds.
	keptSpan = 0.7
)

// moveRoom allows for the news of one tenor, as when the 30-year bond was withdrawn in 2001 and fell 0.17 points more than the 20.
var moveRoom = rateRoom{floor: 0.0006, between: 0.001, first: 0.003, last: 0.003, share: 1.0 / 3}

// curveChange is two curves on the maturities that both cover, quoted in one way.
type curveChange struct {
	now, before []market.RatePoint
	// exact is set if no rate was converted or interpolated.
	exact bool
	// days lie between the two, and since names the earlier.
	days  float64
	since string
}

func curveMove(today, last market.Yields) (curveFault, bool) {
	// A flat rate is a setting, and changes when its user means it to.
	flat := func(y market.Yields) bool { return len(y.Points) == 0 || len(y.Points) == 1 && y.Date.IsZero() }
	if flat(today) || flat(last) || today.Currency != last.Currency && today.Currency != "" && last.Currency != "" {
		return curveFault{}, false
	}
	c := changeOf(today, last)
	if today.Basis == last.Basis {
		if f, ok := c.lostEnd(today.Points, last.Points); ok {
			return f, true
		}
	}
	for _, check := range []func() (curveFault, bool){c.otherUnit, c.loneMove, c.largeMove} {
		if f, ok := check(); ok {
			return f, true
		}
	}
	return curveFault{}, false
}

func changeOf(today, last market.Yields) curveChange {
	c := curveChange{days: undatedDays, since: "in the last run"}
	if !today.Date.IsZero() && !last.Date.IsZero() {
		c.days, c.since = math.Abs(float64(today.Date-last.Date)), "on "+last.Date.String()
	}
	now, before := today.Points, last.Points
	if today.Basis != last.Basis {
		now, before = zeroRates(today), zeroRates(last)
	}
	for _, p := range now {
		if rate, quoted := rateAt(before, p.Maturity); quoted {
			c.add(p.Maturity, p.Rate, rate)
		}
	}
	if 2*len(c.now) > min(len(now), len(before)) || len(now) == 0 || len(before) == 0 {
		c.exact = today.Basis == last.Basis
		return c
	}
	// With few tenors in common, the curve that has more is read at those of the other.
	c.now, c.before = nil, nil
	sparse, dense := now, before
	if len(before) < len(now) {
		sparse, dense = before, now
	}
	for _, p := range sparse {
		if p.Maturity >= dense[0].Maturity && p.Maturity <= dense[len(dense)-1].Maturity {
			a, _ := rateAt(now, p.Maturity)
			b, _ := rateAt(before, p.Maturity)
			c.add(p.Maturity, a, b)
		}
	}
	return c
}

func (c *curveChange) add(years, now, before float64) {
	c.now = append(c.now, market.RatePoint{Maturity: years, Rate: now})
	c.before = append(c.before, market.RatePoint{Maturity: years, Rate: before})
}

// zeroRates returns continuous zero rates at the curve's own maturities, or none if calibration will refuse it.
func zeroRates(y market.Yields) (points []market.RatePoint) {
	curve, err := calibrate.Rates(y)
	if err != nil {
		return nil
	}
	for _, p := range y.Points {
		points = append(points, market.RatePoint{Maturity: p.Maturity, Rate: curve.Rate(p.Maturity)})
	}
	return points
}

// rateAt interpolates linearly, and reports whether the maturity is one of the points'.
func rateAt(points []market.RatePoint, years float64) (rate float64, quoted bool) {
	if len(points) == 0 {
		return 0, false
	}
	i := sort.Search(len(points)-1, func(i int) bool { return points[i].Maturity >= years })
	b := points[i]
	if i == 0 || years >= b.Maturity {
		return b.Rate, years == b.Maturity
	}
	a := points[i-1]
	return a.Rate + (b.Rate-a.Rate)*(years-a.Maturity)/(b.Maturity-a.Maturity), false
}

func (c curveChange) timeScale() float64 { return math.Sqrt(max(1, c.days/weekendDays)) }

// lostEnd finds a curve that stops far short of where it did, or that no longer starts within a year.
func (c curveChange) lostEnd(now, before []market.RatePoint) (curveFault, bool) {
	end, endBefore := now[len(now)-1], before[len(before)-1]
	switch {
	case end.Maturity < keptSpan*(endBefore.Maturity-c.days/365):
		return faultAt(end,
			"the rate curve ends at %s, and %s it reached %s: restore its long end, or later payments are discounted at %.4g%%",
			tenorName(end.Maturity), c.since, tenorName(endBefore.Maturity), 100*end.Rate)
	case now[0].Maturity >= 2 && before[0].Maturity <= 1:
		return faultAt(now[0], "the rate curve starts at %s, and %s it started at %s: restore its short end",
			tenorName(now[0].Maturity), c.since, tenorName(before[0].Maturity))
	}
	return curveFault{}, false
}

// otherUnit finds a curve whose rates past a year are about ten or a hundred times what they were, or as much smaller.
func (c curveChange) otherUnit() (curveFault, bool) {
	// Rates near zero change by any factor, and so may others within a year.
	const (
		unitFactor      = 7
		leastUnitLevel  = 0.005
		longestUnitDays = 92
	)
	var now, before, count float64
	for i, p := range c.now {
		if p.Maturity > 1 {
			now, before, count = now+math.Abs(p.Rate), before+math.Abs(c.before[i].Rate), count+1
		}
	}
	if c.days > longestUnitDays || max(now, before) <= leastUnitLevel*count || max(now, before) < unitFactor*min(now, before) {
		return curveFault{}, false
	}
	end := len(c.now) - 1
	return faultAt(c.now[end], "the whole rate curve has changed in scale, with %s against %.4g%% %s: check its unit and market.rate_unit",
		quoteName(c.now[end]), 100*c.before[end].Rate, c.since)
}

// loneMove finds a yield that has moved without its neighbours.
func (c curveChange) loneMove() (curveFault, bool) {
	if !c.exact {
		return curveFault{}, false
	}
	changes := make([]float64, len(c.now))
	for i, p := range c.now {
		changes[i] = (p.Rate - c.before[i].Rate) / c.timeScale()
	}
	i := rateProfile{c.before, changes, moveRoom}.outlier()
	if i < 0 {
		return curveFault{}, false
	}
	moved := func(j int) string {
		return fmt.Sprintf("%+.2f points at %s", 100*(c.now[j].Rate-c.before[j].Rate), tenorName(c.now[j].Maturity))
	}
	return faultAt(c.now[i],
		"the rate curve has %s, against %.4g%% %s, while it moved by %s: no yield moves so far alone, so correct the mistyped one",
		quoteName(c.now[i]), 100*c.before[i].Rate, c.since, besides(len(changes), i, moved))
}

// largeMove finds the yield that is furthest past what a market moves in the time.
func (c curveChange) largeMove() (curveFault, bool) {
	at, worst := -1, 1.0
	for i, was := range c.before {
		level := math.Abs(was.Rate)
		room := largestMove*levelScale(level)*c.timeScale() + billRoom(was.Maturity, level)
		if !c.exact {
			room += otherSource
		}
		if excess := math.Abs(c.now[i].Rate-was.Rate) / room; excess > worst {
			at, worst = i, excess
		}
	}
	if at < 0 {
		return curveFault{}, false
	}
	return faultAt(c.now[at],
		"the rate curve has %s, against %.4g%% %s: markets do not move so far so soon, so check that it is the same kind of curve, "+
			"in the same currency and unit", quoteName(c.now[at]), 100*c.before[at].Rate, c.since)
}
