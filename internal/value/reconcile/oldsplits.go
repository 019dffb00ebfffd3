package reconcile

import (
	"slices"

	"github.com/pannier-go/pannier/market"
)

// checkOldSplits deals with the splits from before the first sighting. No run saw their old shares,
// so one that the closes do not show is taken on trust, and only a change in the list can be noticed.
func (c *check) checkOldSplits() {
	const recentSplitDays = 90
	first := Sighting{Date: c.Date, Splits: c.splits}
	if len(c.Sightings) > 0 {
		first = c.Sightings[0]
	}
	if len(c.closes) == 0 || len(c.Sightings) > 0 && first.Closes == nil {
		return
	}
	matters := func(s market.Split) bool { return s.Date <= first.Date && s.Date > max(c.since, c.closes[0].Date) }
	for _, split := range c.splits {
		at, _ := c.find(split.Date)
		hidden := slices.Contains(c.undone, split) || at > 0 && c.closes[at-1].Traded == 0
		switch stated, added := hasSplit(c.Stated, split), !hasSplit(first.Splits, split); {
		case !hidden || !matters(split):
		case stated && added:
			c.raise(c.finding("split-unconfirmed", "the settings have gained a split of %g on %s, which its closes do not show and which "+
				"changes the past of its contracts; it is applied: remove it, or acknowledge that it happened",
				split.Ratio, split.Date), split.Date, split.Ratio)
		case added:
			c.doubtList(split, "has come to list")
		case c.SaidAsTraded && slices.Contains(c.undone, split):
			c.raise(c.finding("split-unconfirmed", "its closes are said to be as traded, but do not show the split of %g on %s; "+
				"it is applied: remove it, or acknowledge that it happened", split.Ratio, split.Date), split.Date, split.Ratio)
		case stated && slices.Contains(c.undone, split) && c.Date-split.Date <= recentSplitDays:
			c.report(market.Warning, "split-unconfirmed",
				"its closes do not fall for the split of %s in the settings, so they are taken to be restated for it: check that it "+
					"happened", split.Date)
		}
	}
	for _, split := range first.Splits {
		if matters(split) && !hasSplit(first.Stated, split) && !slices.ContainsFunc(c.splits, isNear(split)) {
			c.doubtList(split, "no longer lists")
		}
	}
}

func (c *check) doubtList(split market.Split, change string) {
	f := c.finding("splits-changed", "the source %s a split of %g on %s, so no contract is valued across that day: "+
		"correct the file, or if the list is now right, acknowledge this or run the days since again", change, split.Ratio, split.Date)
	c.refuseAcross(Suspect{Date: split.Date}, f)
}

func isNear(s market.Split) func(market.Split) bool {
	return func(o market.Split) bool { return max(o.Date-s.Date, s.Date-o.Date) <= sameSplitDays }
}

// hasSplit reports whether all holds s, perhaps under another of its dates.
func hasSplit(all []market.Split, s market.Split) bool {
	return slices.ContainsFunc(all, func(o market.Split) bool { return o.Ratio == s.Ratio && isNear(s)(o) })
}
