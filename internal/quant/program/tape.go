package program

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A Tape is a [Split] that has run on a block of paths. It holds each figure at each event, and what is left of it without each term.
type Tape struct {
	split *Split
	// rows has, for each event and each of its figures, the figure's row and then one for each of its assets.
	rows []float64
	// legWork and jointWork are the machines' space. A leg pays nothing, so it needs no row for its value but unpaid.
	legWork, jointWork, unpaid []float64
	// after, with a row for each asset, and spare are working space.
	after, spare []float64
}

// layOut returns the place of each event's figures among a tape's rows, and the number of those.
func (s *Split) layOut() (firsts [][]int, rows int) {
	for _, e := range s.joint.Events {
		places := make([]int, len(s.figures[e.Routine]))
		for k, figure := range s.figures[e.Routine] {
			places[k], rows = rows, rows+1+len(figure.assets)
		}
		firsts = append(firsts, places)
	}
	return firsts, rows
}

func (s *Split) legRows() (most int) {
	for _, leg := range s.legs {
		most = max(most, leg.Rows())
	}
	return most
}

// Rows returns the rows of working space that Record takes.
func (s *Split) Rows() int { return s.tapeRows + s.legRows() + s.joint.Rows() + len(s.legs) + 2 }

// Record sets value as [Runner.Value] does, but for rounding. The tape lasts as long as work, which has Rows rows.
func (s *Split) Record(value, work []float64, paths Paths) *Tape {
	n := len(value)
	take := func(rows int) (taken []float64) {
		taken, work = work[:rows*n], work[rows*n:]
		return taken
	}
	t := &Tape{split: s, rows: take(s.tapeRows), legWork: take(s.legRows()), jointWork: take(s.joint.Rows()), unpaid: take(1)}
	t.after, t.spare = take(len(s.legs)), take(1)
	for a, runner := range s.legs {
		leg := runner.newMachine(t.unpaid, t.legWork, paths)
		for event, e := range runner.Events {
			leg.runUntil(event + 1)
			for k, figure := range s.figures[e.Routine] {
				if i, held := slices.BinarySearch(figure.assets, a); held {
					copy(t.row(event, k, 1+i), leg.variable(figure.variables[i]))
				}
			}
		}
	}
	for event, e := range s.joint.Events {
		for k, figure := range s.figures[e.Routine] {
			t.leaveOut(event, k, figure)
		}
	}
	t.Moved(value, nobody, paths)
	return t
}

func (t *Tape) row(event, figure, i int) []float64 {
	n := len(t.unpaid)
	return t.rows[(t.split.firsts[event][figure]+i)*n:][:n]
}

// leaveOut sets a figure from its terms, and replaces each term by the figure of the others. That never reads the term itself,
// which may be NaN on a path that does not use it, and a number once it has moved.
func (t *Tape) leaveOut(event, k int, figure sum) {
	n, count := len(t.unpaid), len(figure.assets)
	before, term := t.row(event, k, 0), func(i int) []float64 { return t.row(event, k, 1+i) }
	after := func(i int) []float64 { return t.after[i*n:][:n] }
	vec.Fill(before, figure.ofNone())
	copy(after(count-1), before)
	for i := count - 1; i > 0; i-- {
		withRow(figure.op, after(i-1), term(i), after(i), t.spare)
	}
	for i := range count {
		withRow(figure.op, after(i), before, after(i), t.spare)
		withRow(figure.op, before, before, term(i), t.spare)
		copy(term(i), after(i))
	}
}

// ofNone returns the figure of no terms.
func (s sum) ofNone() float64 {
	switch s.op {
	case OpMin:
		return math.MaxFloat64
	case OpMax:
		return -math.MaxFloat64
	default:
		return 0
	}
}

// Moved sets value to what the program pays on other paths, which differ from the recorded ones in one asset's prices alone.
func (t *Tape) Moved(value []float64, asset int, paths Paths) {
	figures := &movedFigures{Paths: paths, tape: t, asset: asset}
	if asset != nobody {
		figures.leg = t.split.legs[asset].newMachine(t.unpaid, t.legWork, paths)
	}
	t.split.joint.Value(value, t.jointWork, figures)
}

// movedFigures gives the joint part its figures as prices. It runs the moved asset's leg as far as is needed.
type movedFigures struct {
	Paths
	tape  *Tape
	asset int
	leg   machine
}

func (m *movedFigures) Price(spare []float64, event, k int) []float64 {
	s := m.tape.split
	figure := &s.figures[s.joint.Events[event].Routine][k]
	i, held := slices.BinarySearch(figure.assets, m.asset)
	if !held {
		return m.tape.row(event, k, 0)
	}
	m.leg.runUntil(event + 1)
	withRow(figure.op, spare, m.tape.row(event, k, 1+i), m.leg.variable(figure.variables[i]), m.tape.spare)
	return spare
}
