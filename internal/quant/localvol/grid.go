package localvol

import (
	"math"
	"slices"
)

// A grid is the times at which steps end. Each interval between two of the times that were asked for is cut evenly
// in √time. A smile is nearly self-similar, so steps that were even in time would leave an error of first order.
type grid struct {
	// cuts has an entry for each time that was asked for.
	cuts []cut
	// times are those of the fine steps. coarse lists the places among them of the coarse steps.
	times  []float64
	coarse []int
	// asked gives each of the times asked for its place among the fine steps, or −1 for today.
	asked []int
}

// A cut is the number of coarse steps in an interval, and whether the fine grid halves them.
type cut struct {
	steps  int
	halved bool
}

// An interval under shortInterval of a coarse step is one step on both grids. The error grows as the square of
// a step's length, so it is then a small part of what the halved steps leave.
const shortInterval = 0.25

// firstHalved is the number of intervals that are halved however short, since the first steps leave the most.
const firstHalved = 4

// cutsFor returns cuts that give a whole term at least so many coarse steps.
func cutsFor(times []float64, steps int) []cut {
	const rounding = 1e-9
	cuts, before, intervals := make([]cut, len(times)), 0.0, 0
	for i, t := range times {
		root := float64(steps) * math.Sqrt(t/times[len(times)-1])
		if length := root - before; length > 0 {
			cuts[i] = cut{steps: max(int(math.Ceil(length-rounding)), 1), halved: length >= shortInterval || intervals < firstHalved}
			intervals++
		}
		before = root
	}
	return cuts
}

// grade gives each of the first cuts at least so many steps, and halves them.
func grade(cuts []cut, steps int) {
	for i := range cuts {
		cuts[i] = cut{steps: max(cuts[i].steps, steps), halved: true}
	}
}

// fits reports whether cuts that were made for other times can serve these.
func fits(cuts []cut, times []float64) bool {
	if len(cuts) != len(times) {
		return false
	}
	before := 0.0
	for i, t := range times {
		if (t > before) != (cuts[i].steps > 0) {
			return false
		}
		before = t
	}
	return true
}

func newGrid(times []float64, cuts []cut) grid {
	g := grid{cuts: cuts, asked: make([]int, len(times))}
	before := 0.0
	for i, t := range times {
		parts := 1
		if cuts[i].halved {
			parts = 2
		}
		steps := parts * cuts[i].steps
		for step := 1; step <= steps; step++ {
			root := math.Sqrt(before) + (math.Sqrt(t)-math.Sqrt(before))*float64(step)/float64(steps)
			end := min(max(root*root, before), t)
			if step == steps {
				end = t
			}
			if step%parts == 0 {
				g.coarse = append(g.coarse, len(g.times))
			}
			g.times = append(g.times, end)
		}
		g.asked[i], before = len(g.times)-1, t
	}
	return g
}

func (g grid) end() float64 { return g.times[len(g.times)-1] }

// anchors lists the places of the distinct times after today that were asked for.
func (g grid) anchors() []int {
	first, _ := slices.BinarySearch(g.asked, 0)
	return slices.Compact(slices.Clone(g.asked[first:]))
}

// fine lists the places of all the steps.
func (g grid) fine() []int {
	places := make([]int, len(g.times))
	for i := range places {
		places[i] = i
	}
	return places
}
