package returns

import "math"

// ResemblesSplit reports whether the log return r looks like a split or a change of unit, and says which.
// Slack is the day's own move. A 3-for-2 split cannot be told from a crash, and does not count.
func ResemblesSplit(r, slack float64) (likeness string, ok bool) {
	if math.Abs(r) < math.Ln2-slack {
		return "", false
	}
	code, likeness := resemble(r, slack)
	return likeness, code != ""
}
