package fetch

import (
	"cmp"
	"math"
	"slices"

	"github.com/pannier-go/pannier/fetch/internal/parse"

	"github.com/pannier-go/pannier/market"
)

const (
	// sameSplitDays is how far apart two dates of one split may be, as a notice gives several.
	sameSplitDays = 7
	// misdatedDays is how far a listed split is moved to the day on which the closes show it, as from its announcement.
	misdatedDays = 62
	// sameRatio allows for a ratio such as 1/3 that is written to few digits.
	sameRatio = 0.01
	// clearSplit is the least size of a split, as a log, that a day's move cannot hide.
	clearSplit = 0.1823 // 6-for-5
)

// split is a share split that the source lists, or that only the user states.
type split struct {
	market.Split
	listed bool
}

func daysApart(a, b market.Date) market.Date { return max(a-b, b-a) }

// listSplits returns one symbol's splits by date: those of the source and of the user, as the closes bear them out.
func listSplits(symbol string, closes []market.Close, source *series, stated []market.Split, valuation market.Date, found *parse.Findings) []split {
	l := splitList{closes: closes, dividends: source.dividends, valuation: valuation, found: found}
	for _, s := range slices.SortedStableFunc(slices.Values(source.splits), func(a, b market.Split) int { return cmp.Compare(a.Date, b.Date) }) {
		s.Symbol = symbol
		l.addListed(s)
	}
	for _, s := range stated {
		if s.Symbol == symbol && s.Ratio > 0 {
			l.addStated(s)
		}
	}
	for i := range l.all {
		l.correctRatio(&l.all[i])
	}
	for j := 1; j < len(closes); j++ {
		l.addShown(symbol, j)
	}
	slices.SortStableFunc(l.all, func(a, b split) int { return cmp.Compare(a.Date, b.Date) })
	return l.all
}

// splitList gathers splits, and holds them against the closes.
type splitList struct {
	all       []split
	closes    []market.Close
	dividends []market.Dividend
	valuation market.Date
	found     *parse.Findings
}

// warn reports what was done about a split, unless it is still to come.
func (l *splitList) warn(day market.Date, code, format string, args ...any) {
	if day <= l.valuation {
		l.found.Add(market.Warning, code, format, args...)
	}
}

// mayBeOne reports whether two listed splits may be two accounts of one.
func mayBeOne(a, b market.Split) bool {
	again := a.Ratio == b.Ratio && math.Abs(math.Log(a.Ratio)) >= clearSplit && daysApart(a.Date, b.Date) <= misdatedDays
	return again || daysApart(a.Date, b.Date) <= sameSplitDays
}

// addListed takes a split from the source, which may list one several times.
func (l *splitList) addListed(s market.Split) {
	n := len(l.all)
	if n == 0 || !mayBeOne(l.all[n-1].Split, s) {
		l.all = append(l.all, split{s, true})
		return
	}
	last := &l.all[n-1].Split
	if *last == s {
		return
	}
	lastAt, at := l.shownNear(*last), l.shownNear(s)
	kept, dropped := *last, s
	switch {
	case lastAt > 0 && at > 0 && lastAt != at, lastAt+at == 0 && last.Ratio != s.Ratio:
		l.all = append(l.all, split{s, true}) // two splits, or a conflict that the closes do not settle
		return
	case at > 0 && (lastAt == 0 || l.closes[at].Date == s.Date && last.Date != s.Date):
		kept, dropped = s, *last
	}
	*last = kept
	l.warn(kept.Date, "split-repeated", "the source lists a split of %.6g on %s and one of %.6g on %s; they are taken for one, the first",
		kept.Ratio, kept.Date, dropped.Ratio, dropped.Date)
}

// addStated takes a split from the user. Where the source lists it too, the source's date and the stated ratio stand.
func (l *splitList) addStated(s market.Split) {
	same := func(o split) bool { return o.listed && daysApart(o.Date, s.Date) <= sameSplitDays }
	i := slices.IndexFunc(l.all, same)
	if i < 0 {
		l.addStatedAlone(s)
		return
	}
	if given := l.all[i]; math.Abs(given.Ratio/s.Ratio-1) > sameRatio {
		l.warn(given.Date, "split-overruled", "the source gives the split of %s as %.6g, and the settings as %.6g, which is taken: check it",
			given.Date, given.Ratio, s.Ratio)
	}
	l.all[i].Ratio = s.Ratio
	l.all = append(l.all[:i+1], slices.DeleteFunc(l.all[i+1:], same)...)
}

// addStatedAlone takes a stated split that the source does not list on that day, unless it is one of the source's under another date.
func (l *splitList) addStatedAlone(s market.Split) {
	i := slices.IndexFunc(l.all, func(o split) bool { return o.listed && o.Ratio == s.Ratio && daysApart(o.Date, s.Date) <= misdatedDays })
	if i < 0 || l.shownNear(s) > 0 {
		l.all = append(l.all, split{Split: s})
		return
	}
	l.warn(min(s.Date, l.all[i].Date), "split-repeated",
		"the source lists a split of %.6g on %s and the settings one on %s; they are taken for one, the first", s.Ratio, l.all[i].Date, s.Date)
}

// fall returns the log of close j-1 over close j, as traded if it is there, or 0.
func (l *splitList) fall(j int) float64 {
	if j < 1 || j >= len(l.closes) {
		return 0
	}
	before, after := l.closes[j-1], l.closes[j]
	switch {
	case before.Traded > 0 && after.Traded > 0:
		return math.Log(before.Traded / after.Traded)
	case before.Adjusted > 0 && after.Adjusted > 0:
		return math.Log(before.Adjusted / after.Adjusted)
	}
	return 0
}

// showsAt reports whether the closes fall by a clear split's ratio at close j.
func (l *splitList) showsAt(j int, ratio float64) bool {
	size := math.Log(ratio)
	return math.Abs(size) >= clearSplit && math.Abs(l.fall(j)-size) < math.Abs(size)/4
}

// near lists the closes at and around a day, nearest first.
func (l *splitList) near(day market.Date) []int {
	at, _ := slices.BinarySearchFunc(l.closes, day, func(c market.Close, d market.Date) int { return cmp.Compare(c.Date, d) })
	return nearby(at)
}

// nearby allows for Yahoo, which has restated a day or two and missed the rest, and for a record date given as the ex-date.
func nearby(at int) []int { return []int{at, at - 1, at + 1, at - 2, at + 2, at - 3, at + 3} }

// shownNear returns the close near a split's date at which it shows, or 0.
func (l *splitList) shownNear(s market.Split) int {
	for _, j := range l.near(s.Date) {
		if l.showsAt(j, s.Ratio) {
			return j
		}
	}
	return 0
}

// exactRatio returns the split that close j shows as traded and not adjusted, or 0.
// The day's own move is in both, so a split leaves a ratio of small whole numbers, as no payout does.
func (l *splitList) exactRatio(j int) float64 {
	const rounding = 2e-3
	if j < 1 || j >= len(l.closes) {
		return 0
	}
	before, after := l.closes[j-1], l.closes[j]
	if min(before.Traded, before.Adjusted, after.Traded, after.Adjusted) <= 0 {
		return 0
	}
	ratio := before.Traded / after.Traded * (after.Adjusted / before.Adjusted)
	paid := slices.ContainsFunc(l.dividends, func(d market.Dividend) bool { return before.Date < d.Date && d.Date <= after.Date })
	if paid || !l.showsAt(j, ratio) {
		return 0
	}
	return wholeShares(ratio, rounding)
}

// wholeShares returns the ratio of small whole numbers, such as 3/2 or 1/20, that lies within a relative tolerance, or 0.
func wholeShares(ratio, tolerance float64) float64 {
	const mostOldShares = 5
	large := max(ratio, 1/ratio)
	for few := 1.0; few <= mostOldShares; few++ {
		many := math.Round(large * few)
		switch {
		case math.Abs(many/few/large-1) > tolerance:
		case ratio < 1:
			return few / many
		default:
			return many / few
		}
	}
	return 0
}

// correctRatio gives a split the ratio that the closes show, where that is plainly another.
func (l *splitList) correctRatio(s *split) {
	for _, j := range l.near(s.Date) {
		ratio := l.exactRatio(j)
		if ratio == 0 && l.shownNear(s.Split) == 0 && l.showsAt(j, 1/s.Ratio) {
			ratio = 1 / s.Ratio
		}
		if ratio == 0 || l.comesBack(j) {
			continue
		}
		if math.Abs(ratio/s.Ratio-1) > sameRatio {
			l.warn(s.Date, "split-corrected", "the split of %s is given as %.6g new shares for each old one, but the closes show %.6g, "+
				"which is taken", s.Date, s.Ratio, ratio)
			s.Ratio = ratio
		}
		return
	}
}

// comesBack reports whether the fall at close j is one side of a spike, which a wrong close leaves.
func (l *splitList) comesBack(j int) bool {
	return slices.ContainsFunc(nearby(j)[1:], func(k int) bool { return l.showsAt(k, math.Exp(-l.fall(j))) })
}

// addShown deals with a jump at close j that no split near it explains. It is a listed split with
// the wrong date, or one that only the adjusted closes know of, or else a matter for later checks.
func (l *splitList) addShown(symbol string, j int) {
	day := l.closes[j].Date
	if math.Abs(l.fall(j)) < clearSplit || l.comesBack(j) || slices.ContainsFunc(l.all, func(s split) bool { return l.shownNear(s.Split) == j }) {
		return
	}
	i := slices.IndexFunc(l.all, func(s split) bool {
		return daysApart(s.Date, day) <= misdatedDays && l.shownNear(s.Split) == 0 && l.showsAt(j, s.Ratio)
	})
	// The last close has no next one to tell a split from a slip, and a payout of a quarter looks like a 4-for-3 split.
	ratio := l.exactRatio(j)
	switch {
	case i >= 0:
		l.warn(min(day, l.all[i].Date), "split-moved",
			"the split given for %s shows in the closes on %s, which is taken as its date: correct it", l.all[i].Date, day)
		l.all[i].Date = day
	case ratio > 0 && (ratio < 1 || ratio >= 2) && j < len(l.closes)-1:
		l.warn(day, "split-inferred", "on %s its closes show a split of %.6g that its adjusted closes allow for, and it is applied: "+
			"list it under splits in the settings", day, ratio)
		l.all = append(l.all, split{market.Split{Symbol: symbol, Date: day, Ratio: ratio}, true})
	}
}
