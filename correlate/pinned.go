package correlate

import (
	"context"
	"errors"
	"math"
	"slices"
)

// A pin is an entry off the diagonal that a repair must keep.
type pin struct {
	i, j  int
	value float64
	// key is that of the setting that asks for it, which is a pair or else an override.
	key      string
	pair     *Pair
	override *Override
}

func (p pin) set(matrix [][]float64) { setPair(matrix, p.i, p.j, p.value) }

func (p pin) isAt(i, j int) bool { return p.i == min(i, j) && p.j == max(i, j) }

func isPinned(pins []pin, i, j int) bool {
	return slices.ContainsFunc(pins, func(p pin) bool { return p.isAt(i, j) })
}

var errNoRoom = errors.New("no correlation matrix has room for the entries that must be kept")

// possible reports whether some correlation matrix has the pins' entries.
func possible(ctx context.Context, pins []pin) bool {
	var rows []int
	for _, p := range pins {
		rows = append(rows, p.i, p.j)
	}
	slices.Sort(rows)
	rows = slices.Compact(rows)
	matrix, pins := square(len(rows)), slices.Clone(pins)
	for i := range matrix {
		matrix[i][i] = 1
	}
	for k := range pins {
		pins[k].i, pins[k].j = slices.Index(rows, pins[k].i), slices.Index(rows, pins[k].j)
		pins[k].set(matrix)
	}
	if CheckContext(ctx, matrix) == nil {
		return true
	}
	_, err := repairKeeping(ctx, matrix, pins)
	return err == nil
}

// margin is the smallest eigenvalue that a repair with pins aims at. It is well above the
// search's tolerance, so that the matrix is still valid once the pins are set to the last bit.
const margin = 1e-6

// repairKeeping returns the nearest correlation matrix that has the pins' entries, which matrix holds already.
// A pin within the margin of ±1 leaves none, so its two symbols are first made one.
func repairKeeping(ctx context.Context, matrix [][]float64, pins []pin) ([][]float64, error) {
	twins := twinsOf(len(matrix), pins)
	merged, mergedPins := twins.merge(matrix, pins)
	// X has the margin if (X − margin·I)/(1 − margin) is a correlation matrix.
	scaleOffDiagonal(merged, 1/(1-margin))
	merged, err := repair(ctx, merged, mergedPins)
	if err != nil {
		return nil, err
	}
	scaleOffDiagonal(merged, 1-margin)
	for _, p := range mergedPins {
		p.set(merged)
	}
	valid := twins.split(merged)
	for _, p := range pins {
		if math.Abs(valid[p.i][p.j]-p.value) > 2*margin {
			return nil, errNoRoom // twins were given different correlations
		}
	}
	return valid, CheckContext(ctx, valid)
}

func scaleOffDiagonal(matrix [][]float64, by float64) {
	for i, row := range matrix {
		for j := range row {
			row[j] *= by
		}
		row[i] = 1
	}
}

// twins groups the symbols that move as one: symbol i is sign[i] times its group.
type twins struct {
	group  []int
	sign   []float64
	groups int
}

func twinsOf(n int, pins []pin) twins {
	t := twins{group: make([]int, n), sign: slices.Repeat([]float64{1}, n), groups: n}
	for i := range n {
		t.group[i] = i
	}
	for _, p := range pins {
		into, from := min(t.group[p.i], t.group[p.j]), max(t.group[p.i], t.group[p.j])
		if math.Abs(p.value) < 1-2*margin || into == from {
			continue
		}
		flip := math.Copysign(1, p.value) * t.sign[p.i] * t.sign[p.j]
		for i, g := range t.group {
			if g == from {
				t.group[i], t.sign[i] = into, flip*t.sign[i]
			} else if g > from {
				t.group[i]--
			}
		}
		t.groups--
	}
	return t
}

// merge returns the groups' correlations, which are the means of their members', and the pins between groups.
func (t twins) merge(matrix [][]float64, pins []pin) (merged [][]float64, between []pin) {
	merged, members := square(t.groups), make([]float64, t.groups)
	for _, g := range t.group {
		members[g]++
	}
	for i, g := range t.group {
		for j, h := range t.group[:i] {
			merged[g][h] += t.sign[i] * t.sign[j] * matrix[i][j] / (members[g] * members[h])
			merged[h][g] = merged[g][h]
		}
	}
	for _, p := range pins {
		g, h := t.group[p.i], t.group[p.j]
		p.i, p.j, p.value = min(g, h), max(g, h), t.sign[p.i]*t.sign[p.j]*p.value
		if g != h && !isPinned(between, g, h) {
			p.set(merged)
			between = append(between, p)
		}
	}
	return merged, between
}

// split undoes merge.
func (t twins) split(merged [][]float64) [][]float64 {
	matrix := square(len(t.group))
	for i, g := range t.group {
		for j, h := range t.group {
			matrix[i][j] = t.sign[i] * t.sign[j] * merged[g][h]
		}
	}
	return matrix
}
