package returns

import "math"

// splitSlack is the day's own move that is allowed for on top of a split, given the usual one.
func splitSlack(usual float64) float64 { return min(max(0.04, 3*usual), 0.12) }

// ResemblesSplit reports whether the log return r looks like a split or a change of unit, and says which.
// Usual is the standard deviation of a return. A 3-for-2 split cannot be told from a crash, and does not count.
func ResemblesSplit(r, usual float64) (likeness string, ok bool) {
	slack := splitSlack(usual)
	if math.Abs(r) < math.Ln2-slack {
		return "", false
	}
	code, likeness := resemble(r, slack)
	return likeness, code != ""
}
