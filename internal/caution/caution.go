// Package caution holds the margin that a simulation adds to its error, which a study takes off again.
package caution

// Widen returns the factor on the error of a run with so many points in each
// replicate. The means of few points are skewed, so that an interval from
// Student's t alone is too short.
func Widen(points float64) float64 { return 1 + min(8/points, 0.5) }
