package reconcile

import (
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/base/doubt"
	"github.com/pannier-go/pannier/market"
)

// Curve doubts a rate curve whose shape no market has shown, or that has moved further than markets
// do since last, the curve of the run before. That may be zero. Only the gravest doubt is returned.
func Curve(today, last market.Yields) []market.Finding {
	if f, ok := curveShape(today); ok {
		// Its figures alone name a shape, which may stand in a file for weeks.
		return []market.Finding{f.raise("curve-shape", 0)}
	}
	if _, ok := curveShape(last); ok {
		return nil // leaving an impossible curve is no slip
	}
	if f, ok := curveMove(today, last); ok {
		return []market.Finding{f.raise("curve-move", today.Date)}
	}
	return nil
}

// curveFault is what is wrong with a curve, and the quote that shows it.
type curveFault struct {
	at      market.RatePoint
	message string
}

func faultAt(at market.RatePoint, format string, args ...any) (curveFault, bool) {
	return curveFault{at, fmt.Sprintf(format, args...)}, true
}

func (f curveFault) raise(code string, day market.Date) market.Finding {
	return doubt.Raise(market.Finding{Stage: "reconcile", Code: code, Message: f.message}, day, f.at.Maturity, f.at.Rate)
}

// shapeRoom allows for the humps that markets have shown: the Treasury's 20 years stood 0.4 points
// above both its neighbours in 2008, and a curve held down by its central bank rises steeply only at its end.
var shapeRoom = rateRoom{floor: 0.001, between: 0.004, first: 0.01, last: 0.015}

const (
	// steepest bounds the slope of yields against ln(maturity), which is how far the
	// forward rate lies from the yield. From 3 to 5 years it was 0.02 in October 2008.
	steepest = 0.03
	// clearOfZero is the least yield after which a curve cannot end at exactly zero.
	clearOfZero = 0.0025
)

func curveShape(y market.Yields) (curveFault, bool) {
	points := y.Points
	if len(points) < 2 {
		return curveFault{}, false
	}
	if i := trailingZeros(y); i < len(points) {
		return faultAt(points[i], "the rate curve is exactly 0 from %s on, as when empty cells are filled with zeros: correct the file",
			tenorName(points[i].Maturity))
	}
	rates := make([]float64, len(points))
	for i, p := range points {
		rates[i] = p.Rate
	}
	if i := (rateProfile{points, rates, shapeRoom}).outlier(); i >= 0 {
		return faultAt(points[i], "the rate curve has %s, against %s: no market has such a shape, so correct the mistyped yield",
			quoteName(points[i]), besides(len(points), i, func(j int) string { return quoteName(points[j]) }))
	}
	for i, b := range points[1:] {
		a := points[i]
		level := min(math.Abs(a.Rate), math.Abs(b.Rate))
		room := (shapeRoom.floor+steepest*math.Log(b.Maturity/a.Maturity))*levelScale(level) + billRoom(a.Maturity, level)
		if math.Abs(b.Rate-a.Rate) > room {
			forward := (b.Rate*b.Maturity - a.Rate*a.Maturity) / (b.Maturity - a.Maturity)
			return faultAt(b, "the rate curve has %s and %s, which make a forward rate of about %.3g%% between them: "+
				"correct the yields or their unit",
				quoteName(a), quoteName(b), 100*forward)
		}
	}
	return curveFault{}, false
}

// trailingZeros returns the index from which zeros stand for missing yields, or the number of points.
func trailingZeros(y market.Yields) int {
	const chance = 2 // so many yields in a row may be 0 where rates are near it
	n := len(y.Points)
	i := n
	for i > 0 && y.Points[i-1].Rate == 0 {
		i--
	}
	switch {
	case i == 0 && y.Basis != market.Par: // a user's way to ask for no discounting
		return n
	case n-i > chance, i > 0 && y.Points[i-1].Rate > clearOfZero:
		return i
	}
	return n
}

func tenorName(years float64) string {
	n, unit := years, "year"
	if years < 1 {
		n, unit = 12*years, "month"
	}
	if name := fmt.Sprintf("%.4g", n); name != "1" {
		return name + " " + unit + "s"
	}
	return "1 " + unit
}

func quoteName(p market.RatePoint) string {
	return fmt.Sprintf("%.4g%% at %s", 100*p.Rate, tenorName(p.Maturity))
}

// besides names the two of n points that are nearest to point i.
func besides(n, i int, name func(int) string) string {
	a, b := neighbours(n, i)
	pair := []int{a, b}
	slices.Sort(pair)
	return name(pair[0]) + " and " + name(pair[1])
}
