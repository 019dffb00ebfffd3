package projection

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/price/qmc"
)

// A Goal says which paths each policy takes.
type Goal struct {
	// points and scenarioPoints are those of each replicate.
	points, scenarioPoints int

	Seed      uint64
	Sequence  qmc.Sequence
	Randomize qmc.Randomization
}

const (
	// At bookTolerance a policy takes bookPaths, which gives the total of a large book about that error.
	bookTolerance, bookPaths = 1e-3, 256
	// The error falls about as the paths to the power −1/convergence.
	convergence = 1.5
	// A scenario takes one in scenarioShare of a policy's paths, since a change on shared paths needs fewer than a price does.
	scenarioShare = 8
)

// NewGoal returns the goal of a number of paths that was stated, which scenarios then take too, or else of a tolerance.
func NewGoal(paths, mostPaths int64, tolerance float64) Goal {
	if paths > 0 {
		points := int((paths + sim.Replicates - 1) / sim.Replicates)
		return Goal{points: points, scenarioPoints: points}
	}
	wanted, points := bookPaths*math.Pow(max(bookTolerance/tolerance, 1), convergence), 1
	for float64(points*sim.Replicates)*math.Sqrt2 < wanted && int64(2*points*sim.Replicates) <= mostPaths {
		points *= 2
	}
	return Goal{points: points, scenarioPoints: max(points/scenarioShare, 1)}
}

// Paths returns how many each policy takes.
func (g Goal) Paths() int64 { return int64(g.points) * sim.Replicates }

// Widening returns the factor on one policy's standard error, whose few paths are skewed. A sum of many policies needs none.
func (g Goal) Widening() float64 { return sim.Widen(float64(g.points)) }

// ScenarioWidening is Widening for its change in a scenario.
func (g Goal) ScenarioWidening() float64 { return sim.Widen(float64(g.scenarioPoints)) }

// fineness returns the nodes that the grid has in each e-fold of time, and the level of the local vol's tables. The grid's
// error falls as the square of the nodes, so this keeps it well under that of the paths.
func (g Goal) fineness() (nodes, level int) {
	const few, many = 1 << 10, 1 << 16
	switch {
	case g.Paths() <= few:
		return 16, 2
	case g.Paths() <= many:
		return 32, 3
	}
	return 64, 4
}

// A Key is the [sim.HashID] of a policy's id. It picks the policy's part of the bank.
type Key uint64

const (
	// bankPoints are those of each replicate that the policies share out. They set the error of a large book's total.
	// The scenarios share out the first scenarioBankPoints of them, since each may have to draw its own.
	bankPoints, scenarioBankPoints = 1024, 64
	// The longest bands cost the most to draw and hold the least of a book's value, so they have one in longShare of those.
	longShare = 4
)

// span returns the points that a policy takes, for its price or for a scenario that takes fewer.
// Policies that are neighbours in the one bank are so in the other.
func (g Goal) span(key Key, band Band, points int) span {
	bank := bankPoints
	if points < g.points {
		bank = scenarioBankPoints
	}
	if band >= firstLongBand {
		bank /= longShare
	}
	part := uint64(uint32(key)) * uint64(max(bank/points, 1)) >> 32
	return span{int(part) * points, points}
}

// Group returns a number that is equal for policies that do best in one batch, since they take the same tiles.
func (g Goal) Group(key Key, band Band, withScenarios bool) int {
	const together = 4 // tiles, so that a batch outweighs the cost of sending it
	if withScenarios && g.scenarioPoints < g.points {
		return g.span(key, band, g.scenarioPoints).firstTile()
	}
	return g.span(key, band, g.points).firstTile() / together
}

// A span is some consecutive points of each replicate.
type span struct{ first, points int }

func (s span) firstTile() int { return s.first / tilePoints }
func (s span) lastTile() int  { return (s.first + s.points - 1) / tilePoints }

// in returns the part of s that is in a tile, counted from the tile's start.
func (s span) in(tile int) span {
	first := max(s.first-tile*tilePoints, 0)
	return span{first, min(s.first+s.points-tile*tilePoints, tilePoints) - first}
}

// rounding returns the threshold at which a policy's days round up to the next node, in one of its tiles.
// It is uniform over policies, and stratified over one policy's tiles.
func (s span) rounding(key Key, tile int) uint32 {
	const whole = 1 << fractionBits
	offset := int(key>>32) % whole
	return uint32(((tile-s.firstTile())*whole + offset) / (s.lastTile() - s.firstTile() + 1))
}
