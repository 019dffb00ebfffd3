package putbank

import (
	"slices"

	"github.com/pannier-go/pannier/internal/quant/fundpaths"
)

// A Band is a range of maturities that share their paths, numbered from 0. The bridge draws a path's end first, so
// bands keep the best draws near each maturity. They also give short puts short steps, and spare them long paths.
type Band int

// bandEnds are the last days of the first bands: about six weeks, six months, and 2 and 8 years. Each later band ends twice as late.
var bandEnds = [...]int{46, 183, 732, 2928}

// BandOf returns the band of a put that matures in so many days.
func BandOf(day int) (b Band) {
	for b.last() < day {
		b++
	}
	return b
}

// Horizon returns the last day of the band of a put that matures in so many days.
func Horizon(day int) int { return BandOf(day).last() }

func (b Band) last() int {
	listed := min(int(b), len(bandEnds)-1)
	return bandEnds[listed] << (int(b) - listed)
}

func (b Band) first() int {
	if b == 0 {
		return 1
	}
	return (b - 1).last() + 1
}

// spanGrowth bounds a span's length as a share of the time to its start.
const spanGrowth = 0.3

// Weights drift between rebalancings, so a fund's variance grows faster late in a period than early. As a share of the
// variance so far, that ripple goes as the period² over the time. A period is a span of its own if that is over longPeriod days.
const longPeriod = 7

// nodes returns the days on which a band's puts are tabulated. They come in spans of three, of which the last starts the
// next. A span ends wherever the fund's law has a corner, so that a parabola can follow it. One of a single day repeats its first.
func (b Band) nodes(s *subject) []int {
	corners := []int{b.last()}
	for _, t := range fundpaths.Pillars(s.Drivers()) {
		corners = append(corners, fundpaths.Days(t))
	}
	before := 0
	for i, day := range s.rebalancesBefore(b.last()) {
		if period := day - before; i == 0 || period*period > longPeriod*day {
			corners = append(corners, day)
		}
		before = day
	}
	slices.Sort(corners)
	nodes := []int{b.first()}
	for _, corner := range corners {
		for from := nodes[len(nodes)-1]; from < min(corner, b.last()); from = nodes[len(nodes)-1] {
			left, longest := min(corner, b.last())-from, max(int(spanGrowth*float64(from)), 2)
			spans := (left + longest - 1) / longest
			length := (left + spans - 1) / spans
			nodes = append(nodes, from+length/2, from+length)
		}
	}
	return nodes
}

// rebalancesBefore returns the days of the rebalancings that change anything.
func (s *subject) rebalancesBefore(day int) []int {
	if len(s.Model.Assets) == 1 {
		return nil
	}
	n, _ := slices.BinarySearch(s.rebalances, day)
	return s.rebalances[:n]
}

// A scenario keeps its base's grid for up to keptDays, which have a node each, or for the share keptShare of the band's first day.
const (
	keptDays  = 7
	keptShare = 1.0 / 8
)

// keeps reports whether s can keep the grid that its base has in the band.
func (b Band) keeps(s, base *subject) bool {
	if s.elapsed < 0 || s.elapsed > max(keptDays, int(keptShare*float64(b.first()))) || !fundpaths.SameDrivers(s.View, base.View) {
		return false
	}
	left := base.rebalancesBefore(b.last())[len(base.rebalancesBefore(s.elapsed+1)):]
	return slices.EqualFunc(left, s.rebalancesBefore(b.last()-s.elapsed), func(was, is int) bool { return was == is+s.elapsed })
}
