package projection

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/fundpaths"
)

// A Band is a range of terms whose policies share a bank. Bands spare short policies the drawing of long paths.
type Band int

var bandYears = [...]int{4, 16, 32, 64, int(limit.Years.Max)}

const firstLongBand Band = 3

// BandOf returns the band of a policy whose last event is so many days ahead, within the limit on years.
func BandOf(days int) (b Band) {
	for int(b) < len(bandYears)-1 && b.Horizon() < days {
		b++
	}
	return b
}

// Horizon returns the band's last day.
func (b Band) Horizon() int { return 366 * bandYears[b] }

// A grid is the days on which the funds are drawn. They start daily and widen to months, whatever the policies' own dates.
//
// An event between two nodes takes its forward and its discount factor from its own day, and the random part of the funds
// and of the deflator from one of the two, with the chances that keep its variance right. All of a path's events round
// at the same threshold, so the time between them is kept too. That leaves an error of about (gap/term)²/32 in a put.
type grid struct {
	// nodes starts with today.
	nodes []int
	// positions has one for each day up to the band's horizon.
	positions []uint32
}

const month = 365.25 / 12

// newGrid returns one whose gaps are at most a month, and at most the time so far over perFold.
// While they widen, the times at which a vol changes its course are nodes too.
func newGrid(band Band, perFold int, pillars []float64) grid {
	nodes, day := []int{0}, 0
	for float64(day/perFold) < month && day < band.Horizon() {
		day += max(day/perFold, 1)
		nodes = append(nodes, day)
	}
	for _, t := range pillars {
		if pillar := fundpaths.Days(t); pillar < day {
			nodes = append(nodes, pillar)
		}
	}
	slices.Sort(nodes)
	nodes = slices.Compact(nodes)
	for k := 1.0; nodes[len(nodes)-2] <= band.Horizon(); k++ { // a closing step may reach past the last node but one
		nodes = append(nodes, day+int(math.Round(k*month)))
	}
	g := grid{nodes: nodes, positions: make([]uint32, band.Horizon()+1)}
	node := 0
	for day := range g.positions {
		if nodes[node+1] == day {
			node++
		}
		g.positions[day] = uint32(node<<fractionBits + (day-nodes[node])<<fractionBits/(nodes[node+1]-nodes[node]))
	}
	return g
}

// closingRow is the spare row of a tile, after those of the nodes.
func (g *grid) closingRow() int { return len(g.nodes) }

// A closing is a maturity that comes soon after a ratchet. Its claim is then an option on those few days, whose value goes as their
// root, so rounding its day would bias it. The funds' move from the ratchet's node to a later one is scaled to its length instead.
type closing struct {
	// from is the ratchet's position, and days is 0 if the policy has no such maturity.
	from uint32
	days int
}

// longestClosing is the days from which rounding leaves under a basis point of a ratchet's value.
const longestClosing = 93

// move returns the two nodes of a closing, and the share of the move between them that it takes. Nothing moves before today.
func (g *grid) move(c closing, rounding uint32, today int) (from, to int, share float32) {
	from = int((c.from + rounding) >> fractionBits)
	start := max(g.nodes[from], today)
	to = from + 1
	for to+1 < len(g.nodes) && (g.nodes[to] <= start || g.nodes[to]+g.nodes[to+1] < 2*(start+c.days)) {
		to++
	}
	return from, to, float32(math.Sqrt(float64(c.days) / float64(g.nodes[to]-start)))
}
