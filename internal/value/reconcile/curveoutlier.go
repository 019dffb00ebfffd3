package reconcile

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/market"
)

// rateRoom says how far a figure may lie outside what its neighbours suggest. Each but the floor is for a unit of ln(maturity).
type rateRoom struct {
	floor float64
	// between is for the span from one neighbour to the other, and first and last for that from an end to its neighbour.
	between, first, last float64
	// share adds so much of the neighbours' own figures.
	share float64
}

// ordinaryRate is the level of rates past which humps and moves grow in proportion.
const ordinaryRate = 0.04

func levelScale(level float64) float64 { return max(1, level/ordinaryRate) }

// billRoom is what a bill may stray besides. In a flight to safety, or before the US debt
// ceiling, it parts from its neighbours: one month paid 3.36% and two 4.98% in April 2023.
func billRoom(years, level float64) float64 {
	const (
		longestBill  = 0.75
		least, share = 0.003, 0.2
	)
	if years > longestBill {
		return 0
	}
	return least + share*level
}

// rateProfile is a figure for each point of a curve: its rate, or the change in that.
type rateProfile struct {
	points  []market.RatePoint
	figures []float64
	room    rateRoom
}

// neighbours returns the points on either side of point i of n, or at an end the nearest and the next.
func neighbours(n, i int) (a, b int) {
	switch i {
	case 0:
		return 1, 2
	case n - 1:
		return n - 2, n - 3
	}
	return i - 1, i + 1
}

// excess returns how far figure i lies outside what its neighbours suggest, as a multiple of its room.
// Inside the curve they suggest anything between them. At an end, anything from staying flat to going on as they do.
func (p rateProfile) excess(i int) float64 {
	n := len(p.points)
	a, b := neighbours(n, i)
	span := func(j, k int) float64 { return math.Abs(math.Log(p.points[j].Maturity / p.points[k].Maturity)) }
	x, y, room := p.figures[a], p.figures[b], p.room.between*span(a, b)
	if i == 0 || i == n-1 {
		y, room = x+(x-y)*span(i, a)/span(a, b), p.room.last*span(i, a)
	}
	if i == 0 {
		room = p.room.first * span(i, a)
	}
	level := min(math.Abs(p.points[a].Rate), math.Abs(p.points[b].Rate))
	room = (p.room.floor+room)*levelScale(level) + billRoom(p.points[i].Maturity, level)
	room += p.room.share * min(math.Abs(p.figures[a]), math.Abs(p.figures[b]))
	return max(0, min(x, y)-p.figures[i], p.figures[i]-max(x, y)) / room
}

// worst returns the figure of the greatest excess, and that excess.
func (p rateProfile) worst() (at int, excess float64) {
	if len(p.points) < 3 {
		return 0, 0
	}
	for i := range p.points {
		if e := p.excess(i); e > excess {
			at, excess = i, e
		}
	}
	return at, excess
}

// outlier returns the figure that is out of line, or -1. A slip puts its neighbours out
// of line too, so of those that are, it is the one without which the rest agree best.
func (p rateProfile) outlier() int {
	at, excess := p.worst()
	if excess <= 1 {
		return -1
	}
	without := func(i int) float64 {
		rest := rateProfile{slices.Delete(slices.Clone(p.points), i, i+1), slices.Delete(slices.Clone(p.figures), i, i+1), p.room}
		_, left := rest.worst()
		return left
	}
	best := at
	for _, i := range []int{at - 1, at + 1} {
		if i >= 0 && i < len(p.points) && p.excess(i) > 1 && without(i) < without(best) {
			best = i
		}
	}
	return best
}
