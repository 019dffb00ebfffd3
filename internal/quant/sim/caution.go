package sim

// Worthless is the share of a contract's size below which a price is held to the
// tolerance of a price of that share, so that a worthless option stops.
const Worthless = 1e-4

// Widen returns the factor on the error of a run with so many points in each
// replicate. The means of few points are skewed, so that an interval from
// Student's t alone is too short.
func Widen(points float64) float64 { return 1 + min(8/points, 0.5) }
