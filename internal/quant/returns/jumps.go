package returns

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/market"
)

// The codes of the findings on flagged returns.
const (
	LikelySplit = "likely-split"
	UnitChange  = "unit-change"
)

const (
	// A jump is a log return past both leastJump (a fall of a sixth) and jumpSigmas usual moves.
	leastJump  = 0.18
	jumpSigmas = 8
	// alarmingJump, a fall of 30%, earns a warning for a year even if it is kept.
	alarmingJump = 0.35
	// medianAbsNormal is the median of |Z| for a standard normal Z.
	medianAbsNormal = 0.6745
	// listedJumps is how many of one symbol's jumps get a finding each.
	listedJumps = 10
)

// screenJumps looks at each return that is too large to be trusted. It corrects those
// that a listed split explains, flags those that look like a split or a change of
// unit, and keeps and names the rest.
func (s *Series) screenJumps(splits []market.Split, date market.Date, keep bool) {
	if !slices.ContainsFunc(s.step, func(r float64) bool { return math.Abs(r) > leastJump }) {
		return
	}
	usual := s.usualMove()
	slack := min(max(0.04, 3*usual), 0.12) // the day's own move, on top of a split
	before := len(s.Findings)
	for k, r := range slices.Backward(s.step) {
		if s.dropped[k] || math.Abs(r) < leastJump {
			continue
		}
		move := fmt.Sprintf("its close is multiplied by %.4g on %s", math.Exp(r), s.Dates[k])
		if split, ok := s.explain(k, splits, date, slack); ok {
			s.step[k] += math.Log(split.Ratio)
			s.report(market.Note, "split-applied", "%s, so its closes are not adjusted for the split of %s: that return was corrected by %v", move, split.Date, split.Ratio)
			continue
		}
		if math.Abs(r) < min(jumpSigmas*usual, math.Ln2-slack) {
			continue
		}
		code, likeness := resemble(r, slack)
		if code == "" {
			s.report(severityOfJump(r, s.Dates[k], date), "large-move", "%s, %s: that return was kept, so check it", move, likeness)
			continue
		}
		s.Flagged++
		s.dropped[k] = !keep
		s.report(market.Warning, code, "%s, %s: %s", move, likeness, outcomeOfFlag(keep))
	}
	s.limitJumps(before)
}

func outcomeOfFlag(keep bool) string {
	if keep {
		return "that return was kept"
	}
	return "that return was left out"
}

// severityOfJump is that of the finding, on date, of a large log return r that is kept.
func severityOfJump(r float64, on, date market.Date) market.Severity {
	if math.Abs(r) > alarmingJump && on > date.AddMonths(-12) {
		return market.Warning
	}
	return market.Note
}

// limitJumps cuts short the findings that follow the first before.
func (s *Series) limitJumps(before int) {
	if jumps := s.Findings[before:]; len(jumps) > listedJumps {
		slices.SortStableFunc(jumps, func(a, b market.Finding) int { return cmp.Compare(b.Severity, a.Severity) }) // warnings first
		s.Findings = s.Findings[:before+listedJumps]
		s.report(jumps[listedJumps].Severity, "many-jumps", "%d more jumps were treated likewise: check its closes", len(jumps)-listedJumps)
	}
}

// usualMove estimates the standard deviation of a daily return from the median, which jumps
// do not sway. Returns of more than a fifth are passed over, in case they are the majority.
func (s *Series) usualMove() float64 {
	var sizes []float64
	for k, r := range s.step {
		if r != 0 && !s.dropped[k] && math.Abs(r) <= leastJump {
			sizes = append(sizes, math.Abs(r))
		}
	}
	if len(sizes) == 0 {
		return 0
	}
	slices.Sort(sizes)
	return sizes[len(sizes)/2] / medianAbsNormal
}

// explain finds a listed split of step k's size. Vendors misplace them by a day or two.
func (s *Series) explain(k int, splits []market.Split, date market.Date, slack float64) (market.Split, bool) {
	const misplacedDays = 4
	for _, split := range splits {
		near := s.Dates[k-1]-misplacedDays < split.Date && split.Date <= min(s.Dates[k]+misplacedDays, date)
		if near && priced(split.Ratio) && math.Abs(s.step[k]+math.Log(split.Ratio)) < min(2*slack, math.Abs(s.step[k])/2) {
			return split, true
		}
	}
	return market.Split{}, false
}

// resemble says what the log return r looks like, within slack. The code is empty if r may be real.
func resemble(r, slack float64) (code, likeness string) {
	size := math.Abs(r)
	near := func(ratio float64) bool { return math.Abs(size-math.Log(ratio)) < slack }
	whole := math.Round(math.Exp(size))
	switch {
	case math.Abs(size-math.Log(100)) < 0.2:
		return UnitChange, "as when pence are mixed with pounds"
	case whole >= 2 && near(whole) && r > 0:
		return LikelySplit, fmt.Sprintf("a likely 1-for-%.0f reverse split", whole)
	case whole >= 2 && near(whole):
		return LikelySplit, fmt.Sprintf("a likely %.0f-for-1 split", whole)
	case r < 0 && near(1.5): // among large shares, falls of a third are commoner than such splits
		return "", "a crash or an unlisted 3-for-2 split"
	case r < 0 && near(2.5):
		return LikelySplit, "a likely 5-for-2 split"
	case size > math.Log(3):
		return LikelySplit, "a likely split or wrong close"
	}
	return "", "far beyond its usual move"
}
