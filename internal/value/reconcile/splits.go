package reconcile

import (
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/market"
)

const (
	// leastRestated is the least factor, as a log, by which closes as traded count as restated: under a 2% dividend in shares.
	leastRestated = 0.015
	// largestDividend is what one payout may lower adjusted closes by: under a 6-for-5 split.
	largestDividend = 0.18
	// sameSplitDays is how near two listed splits are taken for two accounts of one.
	sameSplitDays = 7
)

// A restatement is a change in the scale of the closes between two runs, beyond what the listed splits explain.
type restatement struct {
	// from and to are the days of the sightings on each side. Ratio is the old price over the new.
	from, to market.Date
	ratio    float64
}

// checkSplits holds the listed splits against each other, and against what earlier runs saw.
func (c *check) checkSplits() {
	for i, split := range c.splits {
		if i > 0 && split.Date-c.splits[i-1].Date <= sameSplitDays && split.Ratio != c.splits[i-1].Ratio {
			c.suspect(Suspect{Date: split.Date, InCloses: true},
				fmt.Sprintf("it is said to split by %g on %s and by %g on %s, and its closes do not tell which is true",
					c.splits[i-1].Ratio, c.splits[i-1].Date, split.Ratio, split.Date), 0)
		}
	}
	c.checkOldSplits()
	c.checkReplaced()
	for _, r := range c.restatements() {
		if i := slices.IndexFunc(c.splits, r.isUndoingOf); i >= 0 && !c.restatedBefore(r.from, c.splits[i]) {
			c.doubtSplit(i, r)
		}
	}
	all := c.restatements()
	for i := 0; i < len(all); i++ {
		r := all[i]
		if i+1 < len(all) && math.Abs(math.Log(r.ratio*all[i+1].ratio)) < leastRestated {
			i++ // the source has gone back to what it was
			continue
		}
		c.cited = append(c.cited, r.from, r.to)
		if !slices.ContainsFunc(c.splits, r.isUndoingOf) {
			c.suspect(Suspect{Date: r.to}, fmt.Sprintf("its closes up to %s have since been divided by %.4g", r.from, r.ratio), r.ratio)
		}
	}
}

// restatements compares each sighting's closes with today's figures for the same days.
func (c *check) restatements() (found []restatement) {
	later, laterScale := c.Date, c.scale
	laterTraded := c.scale == 1
	for _, s := range slices.Backward(c.Sightings) {
		scale, traded := c.scaleOf(s)
		if scale == 0 {
			continue
		}
		most := leastRestated
		if !traded || !laterTraded {
			most = largestDividend + dividendsOver(s.Date, later)
		}
		if distance(scale, laterScale) > most {
			found = append(found, restatement{s.Date, later, scale / laterScale})
		}
		later, laterScale, laterTraded = s.Date, scale, traded
	}
	slices.Reverse(found)
	return found
}

// scaleOf returns a sighting's prices over today's closes for the same days, or 0 if there are too few, and whether all are as traded.
func (c *check) scaleOf(s Sighting) (scale float64, traded bool) {
	if i, found := c.find(s.Date); found && s.Closes == nil {
		return s.Spot / c.price(i), false
	}
	var ratios []float64
	traded = !s.Adjusted
	for _, seen := range s.Closes {
		// Across a split, a close may or may not have been restated for it, as the split may not have been listed then.
		if i, found := c.find(seen.Date); found && c.shares(seen.Date) == c.shares(s.Date) {
			ratios = append(ratios, seen.Price/(c.level(i)*c.shares(s.Date)))
			traded = traded && c.closes[i].Traded > 0
		}
	}
	scale = median(ratios)
	agree := 0
	for _, ratio := range ratios {
		if distance(ratio, scale) < leastRestated/2 {
			agree++
		}
	}
	if agree < 2 {
		return 0, false
	}
	return scale, traded
}

// isUndoingOf reports whether r is just what undoing a split leaves, in closes that have not changed since before it.
func (r restatement) isUndoingOf(s market.Split) bool {
	const slack = 0.25 // of the split's size, for dividends
	size := math.Log(s.Ratio)
	return r.from < s.Date && s.Date <= r.to && math.Abs(math.Log(r.ratio)+size) < slack*math.Abs(size)
}

// restatedBefore reports whether the sighting of a day may have been of closes that were restated for a later split, unknown then.
// A chain rules that out, since it was taken on the day.
func (c *check) restatedBefore(day market.Date, split market.Split) bool {
	s := c.Sightings[slices.IndexFunc(c.Sightings, func(s Sighting) bool { return s.Date == day })]
	return s.Spot == 0 && s.Until >= split.Date
}

// doubtSplit leaves out listed split i, while the doubt is open.
func (c *check) doubtSplit(i int, r restatement) {
	split := c.splits[i]
	c.cited = append(c.cited, r.from, r.to)
	f := c.finding("split-contradicted",
		"it is said to split by %g on %s, but its closes show no such fall, and those up to %s are as they were seen then, so the "+
			"split is not applied: remove it, or correct its date", split.Ratio, split.Date, r.from)
	if !c.raiseLasting(f, float64(split.Date), split.Ratio) {
		return
	}
	c.splits = slices.Delete(c.splits, i, i+1)
	k := slices.Index(c.undone, split)
	if k < 0 {
		return
	}
	c.undone = slices.Delete(c.undone, k, k+1)
	at, _ := c.find(split.Date)
	for j := range at {
		c.closes[j].Traded /= split.Ratio
	}
	for j, d := range c.dividends {
		if d.Date < split.Date {
			c.dividends[j].Amount /= split.Ratio
		}
	}
}
