package program

import (
	"math"
	"slices"
)

// A Gate is a test of the prices at one time against levels that are known today: that All of the assets, or else any
// of them, are at or above their levels. It is what a condition on the worst or the best of some prices comes to.
type Gate struct {
	Assets []int
	Levels []float64
	All    bool
	// StopsAbove says that the contract surely ends where the test is passed, and StopsBelow where it is failed.
	StopsAbove, StopsBelow bool
	// Flat says that it ends on one side only, and that what it then pays does not depend on this time's prices.
	Flat bool
}

// Gates returns the gates that the program's conditions come to, for each group of events that read the same prices.
// group numbers those for each event, from 0 up, and is −1 before the first. A condition of any other form is left out.
func (r *Runner) Gates(group []int) [][]Gate {
	gates := make([][]Gate, group[len(group)-1]+1)
	k := knowledge{variables: make([]figure, len(r.Variables))}
	for i, v := range r.Variables {
		k.variables[i] = constant(v.Start)
	}
	for i, e := range r.Events {
		if i > 0 && group[i] != group[i-1] {
			k.forgetPrices()
		}
		for _, s := range r.Routines[e.Routine] {
			k.follow(s)
		}
		if group[i] >= 0 {
			gates[group[i]] = k.gates
		}
	}
	return gates
}

// A figure is what is known of an expression: that it is the least, or else the greatest, of some lines. With none, nothing is known.
type figure struct {
	lines []line
	least bool
	// priced is set if it may depend on this time's prices, other than through a gate.
	priced bool
}

// A line is slope × an asset's price + height.
type line struct {
	asset         int
	slope, height float64
}

// mostLines bounds a figure, which a program could otherwise double at each statement.
const mostLines = 1 << 10

func constant(x float64) figure { return figure{lines: []line{{height: x}}} }

func (f figure) constant() (x float64, ok bool) {
	if len(f.lines) != 1 || f.lines[0].slope != 0 {
		return 0, false
	}
	return f.lines[0].height, true
}

// affine returns a·f + b.
func (f figure) affine(a, b float64) figure {
	out := figure{lines: make([]line, len(f.lines)), least: f.least != (a < 0)}
	for i, l := range f.lines {
		out.lines[i] = line{l.asset, a * l.slope, float64(a*l.height) + b}
	}
	return out
}

// combine returns what an operation of two arguments makes of f and g.
func (f figure) combine(op Op, g figure) figure {
	x, firstIsConstant := f.constant()
	y, secondIsConstant := g.constant()
	switch {
	case op == OpMin && firstIsConstant && secondIsConstant:
		return constant(min(x, y))
	case op == OpMax && firstIsConstant && secondIsConstant:
		return constant(max(x, y))
	case op == OpMin || op == OpMax:
		return f.join(g, op == OpMin)
	case op == OpAdd && secondIsConstant:
		return f.affine(1, y)
	case op == OpSub && secondIsConstant:
		return f.affine(1, -y)
	case op == OpMul && secondIsConstant:
		return f.affine(y, 0)
	case op == OpDiv && firstIsConstant && secondIsConstant:
		return constant(x / y)
	case op == OpDiv && secondIsConstant:
		return f.affine(1/y, 0)
	case op == OpSub && firstIsConstant:
		return g.affine(-1, x)
	case (op == OpAdd || op == OpMul) && firstIsConstant:
		return g.combine(op, f)
	}
	return figure{}
}

// join returns the least, or else the greatest, of f and g.
func (f figure) join(g figure, least bool) figure {
	joins := func(f figure) bool { return len(f.lines) == 1 || len(f.lines) > 1 && f.least == least }
	if joins(f) && joins(g) && len(f.lines)+len(g.lines) <= mostLines {
		return figure{lines: slices.Concat(f.lines, g.lines), least: least}
	}
	return figure{}
}

// gate returns the test that a margin comes to, and whether the margin holds where it is passed.
func (f figure) gate() (g Gate, above, ok bool) {
	for _, l := range f.lines {
		if l.slope == 0 && (l.height >= 0) == f.least { // it never decides the sign
			continue
		}
		level := -l.height / l.slope
		if !(level > 0) || math.IsInf(level, 0) || g.Assets != nil && above != (l.slope > 0) || slices.Contains(g.Assets, l.asset) {
			return Gate{}, false, false
		}
		g.Assets, g.Levels, above = append(g.Assets, l.asset), append(g.Levels, level), l.slope > 0
	}
	g.All = f.least == above || len(g.Assets) == 1
	return g, above, g.Assets != nil
}

// Levels that differ by less than slack, which is what a contract allows for rounding, count as one.
const slack = 1e-10

// atMost reports whether g is h at levels that are no higher.
func (g Gate) atMost(h Gate) bool {
	below := func(x, y float64) bool { return x <= y*(1+slack) }
	return g.All == h.All && slices.Equal(g.Assets, h.Assets) && slices.EqualFunc(g.Levels, h.Levels, below)
}

// knowledge follows a program's statements in what is known of them on every path.
type knowledge struct {
	variables []figure
	// gates are those met since the prices last changed, and priced is set once those prices may have decided a payment in another way.
	gates  []Gate
	priced bool
}

func (k *knowledge) forgetPrices() {
	k.gates, k.priced = nil, false
	for i, f := range k.variables {
		if _, ok := f.constant(); !ok {
			k.variables[i] = figure{}
		}
		k.variables[i].priced = false
	}
}

func (k *knowledge) follow(s Statement) {
	margin := constant(0)
	if s.When != nil {
		margin = k.of(s.When)
	}
	sign, certain := margin.constant()
	if certain && sign < 0 {
		return
	}
	priced := k.note(margin, s.Do == DoStop)
	var value figure
	if s.Value != nil {
		value = k.of(s.Value)
	}
	switch priced = priced || value.priced; {
	case s.Do == DoPay || s.Do == DoStop:
		k.priced = k.priced || priced
	case certain:
		k.variables[s.Variable] = value
	default:
		k.variables[s.Variable] = figure{priced: priced || k.variables[s.Variable].priced}
	}
}

// note adds a margin's gate, if it has one. It reports whether the margin depends on the prices in another way.
func (k *knowledge) note(margin figure, stops bool) (priced bool) {
	g, above, ok := margin.gate()
	if !ok {
		return margin.priced
	}
	i := slices.IndexFunc(k.gates, func(h Gate) bool { return g.atMost(h) && h.atMost(g) })
	if i < 0 {
		i, k.gates = len(k.gates), append(k.gates, g)
	}
	if met := &k.gates[i]; stops {
		undecided := func(h Gate) bool { return above && !h.atMost(g) || !above && !g.atMost(h) }
		met.Flat = !k.priced && !met.StopsAbove && !met.StopsBelow && !slices.ContainsFunc(k.gates, undecided)
		met.StopsAbove, met.StopsBelow = met.StopsAbove || above, met.StopsBelow || !above
	}
	return false
}

func (k *knowledge) of(e *Expr) (f figure) {
	switch e.Op {
	case OpNumber:
		return constant(e.Number)
	case OpVariable:
		return k.variables[e.Index]
	case OpPrice:
		return figure{lines: []line{{asset: e.Index, slope: 1}}, priced: true}
	case OpSelect:
		return k.ofSelect(e)
	}
	priced := len(e.Args) == 0 // such as a total return
	for i := range e.Args {
		next := k.of(&e.Args[i])
		if priced = priced || next.priced; i > 0 {
			next = f.combine(e.Op, next)
		}
		f = next
	}
	if !slices.Contains([]Op{OpAdd, OpSub, OpMul, OpDiv, OpMax, OpMin}, e.Op) {
		f = figure{}
	}
	f.priced = priced
	return f
}

func (k *knowledge) ofSelect(e *Expr) figure {
	margin := k.of(&e.Args[0])
	switch sign, certain := margin.constant(); {
	case certain && sign >= 0:
		return k.of(&e.Args[1])
	case certain:
		return k.of(&e.Args[2])
	}
	priced, yes, no := k.note(margin, false), k.of(&e.Args[1]), k.of(&e.Args[2])
	return figure{priced: priced || yes.priced || no.priced}
}
