package reconcile

import (
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/market"
)

const (
	// A spike leaves and returns by more than spikeMoves usual moves and leastSpike together.
	// No real close does, among a hundred large shares over five years.
	spikeMoves = 5
	leastSpike = 0.03
	// longSpike multiplies that for several closes in a row, since real prices come back more often after days than after one.
	longSpike = 1.4
	// longestSpike is the most closes in a row that one slip is taken to spoil.
	longestSpike = 10
	// leastFrozen is the fewest repeats of a close that are taken for a feed that has stopped.
	leastFrozen = 4
	// unitSlack is the day's own move that is allowed for on top of a factor of 100.
	unitSlack = 0.2
)

// mend tells how to put a withheld close right.
const mend = `correct the file, or state the close with "pannier fixings correct"`

// checkUnits rescales each stretch of closes that is in hundredths, or in hundreds, among closes that are not.
func (c *check) checkUnits() {
	hundredfold := func(i int) float64 {
		r := math.Log(c.level(i) / c.level(i-1))
		if math.Abs(math.Abs(r)-math.Log(100)) > unitSlack {
			return 0
		}
		return math.Copysign(1, r)
	}
	last := len(c.closes) - 1
	for from := 1; from <= last; from++ {
		sign := hundredfold(from)
		if sign == 0 {
			continue
		}
		to := from
		for to < last && hundredfold(to+1) == 0 {
			to++
		}
		// A stretch that never comes back may be a true change of unit, unless it is the day's close alone.
		lasts := to < last && hundredfold(to+1) != -sign || to == last && from < last
		if lasts || c.corrected(c.closes[from].Date) || c.corrected(c.closes[from-1].Date) {
			continue
		}
		factor := math.Pow(100, sign)
		c.report(market.Warning, "close-rescaled", "its %s %g times those around, as when pence are mixed with pounds, and %s rescaled",
			c.describe(from, to, "is", "are"), factor, plural(to-from+1, "was", "were"))
		// A slip may have spared the adjusted closes.
		both := c.closes[from].Traded == 0 || math.Abs(c.step(from)) > math.Log(100)-unitSlack
		for i := from; i <= to; i++ {
			c.withhold(i, false, "it is in the wrong unit")
			c.closes[i].Traded /= factor
			if both {
				c.closes[i].Adjusted /= factor
			}
		}
	}
}

// checkSpikes leaves out each close, or each few in a row, that the closes on both sides contradict.
func (c *check) checkSpikes() {
	for from := 1; from < len(c.closes)-1; from++ {
		to, found := c.spikeFrom(from)
		if !found {
			continue
		}
		before, after := c.price(from-1), c.price(to+1)
		f := c.finding("close-contradicted", "its %s far from those on both sides, %.6g and %.6g, and %s not used: %s",
			c.describe(from, to, "is", "are"), before, after, plural(to-from+1, "is", "are"), mend)
		if c.raise(f, c.closes[from].Date, roughly(c.step(from))) {
			c.leaveOut(from, to, f.Message)
		} else {
			c.accepted, from = append(c.accepted, c.closes[from].Date, c.closes[to+1].Date), to
		}
	}
}

// spikeFrom returns the last close of a spike that starts at close from.
func (c *check) spikeFrom(from int) (to int, found bool) {
	away := c.step(from)
	if math.Abs(away) < leastSpike {
		return 0, false
	}
	net, strictness := away, 1.0
	for to = from; to < min(from+longestSpike, len(c.closes)-1); to++ {
		back := c.step(to + 1)
		net += back
		// The first test is the cheaper, and passes over nearly every day.
		if isSpike(away, back, net, 0, strictness) && isSpike(away, back, net, c.usualMove(from, to), strictness) {
			return to, !c.confirmed(from)
		}
		strictness = longSpike
	}
	return 0, false
}

// isSpike reports whether a price went away and came back too far, and too nearly to where it was, to be true.
func isSpike(away, back, net, usual, strictness float64) bool {
	size := min(math.Abs(away), math.Abs(back))
	return away*back < 0 && size > strictness*(spikeMoves*usual+leastSpike) && math.Abs(net) < 0.75*size
}

// confirmed reports whether a user, or that day's chain, vouches for close i.
func (c *check) confirmed(i int) bool {
	day := c.closes[i].Date
	if spot := c.spotOn(day); spot > 0 && distance(spot, c.price(i)) < leastSpike {
		c.cited = append(c.cited, day)
		return true
	}
	return c.corrected(day)
}

// roughly rounds a log return for a doubt's id, which must outlast the restating of adjusted closes.
func roughly(r float64) float64 { return math.Round(50 * r) }

// checkFrozen leaves out the repeats of a close that stands for days, in a share that otherwise moves on almost all.
func (c *check) checkFrozen() {
	const month, mostStill = 20, 2
	first, _ := c.find(c.since)
	for from := max(first, month+1); from < len(c.closes); from++ {
		to, still := from-1, 0
		for to+1 < len(c.closes) && c.step(to+1) == 0 && !c.corrected(c.closes[to+1].Date) {
			to++
		}
		if to-from+1 < leastFrozen {
			continue
		}
		for i := from - month; i < from; i++ {
			if c.step(i) == 0 {
				still++
			}
		}
		f := c.finding("closes-frozen", "its %s the same as the one before, as when a feed has stopped, and are not used: %s",
			c.describe(from, to, "is", "are all"), mend)
		if still > mostStill || !c.raise(f, c.closes[from].Date) {
			from = to
			continue
		}
		c.leaveOut(from, to, f.Message)
	}
}

// checkFixed gives up an earlier fixing that the source has since corrected, if it would be a spike among today's closes.
// The fixings beside it must be unchanged, since otherwise it may be today's closes that are wrong.
func (c *check) checkFixed() {
	offs := make([]float64, len(c.Fixed))
	for k, fixed := range c.Fixed {
		if i, found := c.find(fixed.Date); found && c.closes[i].Traded > 0 {
			offs[k] = math.Log(fixed.Traded / c.price(i))
		}
	}
	changed := func(k int) bool { return k >= 0 && k < len(offs) && math.Abs(offs[k]) >= leastSpike }
	for k, fixed := range c.Fixed {
		i, _ := c.find(fixed.Date)
		if !changed(k) || changed(k-1) || changed(k+1) || len(offs) == 1 || i == 0 || i == len(c.closes)-1 || c.corrected(fixed.Date) {
			continue
		}
		away, back := c.step(i)+offs[k], c.step(i+1)-offs[k]
		if isSpike(away, back, away+back, c.usualMove(i, i), 1) && len(c.out.Caveats.Suspects) == 0 && !c.splitBeside(k) {
			cause := fmt.Sprintf("its close of %s was first seen as %.6g, which the source has corrected", fixed.Date, fixed.Traded)
			c.out.Caveats.Withheld = append(c.out.Caveats.Withheld, Withheld{Date: fixed.Date, Price: fixed.Traded, Cause: cause})
		}
	}
}

// splitBeside reports whether a split parts the first fixing from the next, and so may be why it alone has changed.
func (c *check) splitBeside(k int) bool {
	return k == 0 && c.shares(c.Fixed[0].Date) != c.shares(c.Fixed[1].Date)
}

// leaveOut withholds some closes in a row, and takes them out of the history.
func (c *check) leaveOut(from, to int, cause string) {
	for i := from; i <= to; i++ {
		c.withhold(i, false, cause)
	}
	c.closes = slices.Delete(c.closes, from, to+1)
}

// withhold records that close i, as it now stands, makes no fixing.
func (c *check) withhold(i int, atSpot bool, cause string) {
	c.out.Caveats.Withheld = append(c.out.Caveats.Withheld, Withheld{c.closes[i].Date, c.price(i), atSpot, cause})
}

// describe names some closes in a row, with the verb that suits their number.
func (c *check) describe(from, to int, one, many string) string {
	if from == to {
		return fmt.Sprintf("close of %s, %.6g, %s", c.closes[from].Date, c.price(from), one)
	}
	return fmt.Sprintf("closes from %s to %s %s", c.closes[from].Date, c.closes[to].Date, many)
}

func plural(n int, one, many string) string {
	if n == 1 {
		return one
	}
	return many
}
