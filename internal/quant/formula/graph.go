package formula

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/program"
)

// A node is a figure on each path. A condition is a margin, which holds where it is 0 or more.
type node struct {
	operation
	// size is about how large the terms that make it are, which bounds its rounding.
	size float64
	// whole is set if it is always a whole number, and risky if it may be NaN.
	whole, risky bool
}

// An operation identifies a node. With OpPrice it observes holding number index, or else thePerformance.
type operation struct {
	op     program.Op
	number float64
	index  int
	args   [3]*node
}

const thePerformance = -1

const (
	// rounding is the part of their size by which two figures may differ and yet be equal, as for the built-in products.
	rounding = 1e-12
	// tiny parts a margin of exactly 0 from its opposite.
	tiny = 1e-300
	// mostProducts is the highest whole power that is multiplied out.
	mostProducts = 64
)

// undefined is the result of a division by zero, and of all that follows from one.
var undefined = &node{
	operation: operation{op: program.OpLog, args: [3]*node{{operation: operation{op: program.OpNumber, number: -1}}}}, risky: true,
}

func (n *node) constant() bool { return n.op == program.OpNumber }

func (n *node) is(x float64) bool { return n.constant() && n.number == x }

func (n *node) always() bool { return n.constant() && n.number >= 0 }

func (n *node) never() bool { return n.constant() && n.number < 0 }

func marginOf(holds bool) float64 {
	if holds {
		return 1
	}
	return -1
}

// A graph makes nodes. It folds constants, and makes each operation once.
type graph struct {
	nodes map[operation]*node
	// work counts the nodes asked for.
	work int64
}

func (g *graph) intern(n node) *node {
	g.work++
	if g.nodes[n.operation] == nil {
		g.nodes[n.operation] = new(n)
	}
	return g.nodes[n.operation]
}

func (g *graph) number(x float64) *node {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return undefined
	}
	return g.intern(node{operation: operation{op: program.OpNumber, number: x}, size: math.Abs(x), whole: x == math.Trunc(x)})
}

func (g *graph) truth(holds bool) *node { return g.number(marginOf(holds)) }

// binary returns x op y. A quotient by zero is infinite: see divide.
func (g *graph) binary(op program.Op, x, y *node) *node {
	g.work++
	commutes := op != program.OpSub && op != program.OpDiv
	switch {
	case x == undefined || y == undefined:
		return undefined
	case x.constant() && y.constant():
		return g.number(fold(op, x.number, y.number))
	case x.constant() && commutes:
		x, y = y, x // the kernels take a constant second
	}
	n := node{operation: operation{op: op, args: [3]*node{x, y}}, size: 1, whole: x.whole && y.whole, risky: x.risky || y.risky}
	switch op {
	case program.OpAdd, program.OpSub:
		if y.is(0) {
			return x
		}
		n.size = max(x.size, y.size)
	case program.OpMul, program.OpDiv:
		if y.is(1) {
			return x
		}
		if y.constant() {
			n.size = fold(op, x.size, y.size)
		}
		n.whole, n.risky = n.whole && op == program.OpMul, n.risky || op == program.OpDiv && !y.constant()
	default:
		n.size = sizeOfEither(x, y)
	}
	return g.intern(n)
}

// sizeOfEither leaves out a constant, which may be a bound that is never reached.
func sizeOfEither(x, y *node) float64 {
	switch {
	case x.constant() && y.constant():
		return 1
	case x.constant():
		return y.size
	case y.constant():
		return x.size
	}
	return max(x.size, y.size)
}

func fold(op program.Op, x, y float64) float64 {
	switch op {
	case program.OpAdd:
		return x + y
	case program.OpSub:
		return x - y
	case program.OpMul:
		return x * y
	case program.OpDiv:
		return x / y
	case program.OpMax:
		return max(x, y)
	}
	return min(x, y)
}

func (g *graph) add(x, y *node) *node { return g.binary(program.OpAdd, x, y) }

func (g *graph) sub(x, y *node) *node { return g.binary(program.OpSub, x, y) }

func (g *graph) mul(x, y *node) *node { return g.binary(program.OpMul, x, y) }

// finite turns an infinity into NaN, which no minimum or comparison can hide.
func (g *graph) finite(x *node) *node { return g.add(g.mul(x, g.number(0)), x) }

func (g *graph) divide(x, y *node) *node {
	switch {
	case y.is(0):
		return undefined
	case y.constant():
		return g.binary(program.OpDiv, x, y)
	}
	return g.finite(g.binary(program.OpDiv, x, y))
}

func (g *graph) function(op program.Op, x *node, f func(float64) float64) *node {
	switch {
	case x == undefined:
		return undefined
	case x.constant():
		return g.number(f(x.number))
	}
	return g.intern(node{operation: operation{op: op, args: [3]*node{x}}, size: 1, risky: true})
}

func (g *graph) exp(x *node) *node { return g.function(program.OpExp, x, math.Exp) }

// log returns −∞ at 0.
func (g *graph) log(x *node) *node { return g.function(program.OpLog, x, math.Log) }

func (g *graph) power(x, y *node) *node {
	switch {
	case x.constant() && y.constant():
		return g.number(math.Pow(x.number, y.number))
	case !y.constant() || !y.whole || y.size > mostProducts:
		if x.is(0) {
			return g.choose(g.atLeast(y, x, true), x, undefined)
		}
		return g.finite(g.exp(g.mul(g.log(x), y)))
	case y.number < 0:
		return g.divide(g.number(1), g.power(x, g.number(-y.number)))
	}
	product := g.number(1)
	for k := int(y.number); k > 0; k, x = k/2, g.mul(x, x) {
		if k%2 == 1 {
			product = g.mul(product, x)
		}
	}
	return product
}

// choose returns yes where a margin holds, and no elsewhere.
func (g *graph) choose(margin, yes, no *node) *node {
	g.work++
	switch {
	case margin == undefined:
		return undefined
	case margin.always(), yes == no:
		return yes
	case margin.never():
		return no
	}
	return g.intern(node{
		operation: operation{op: program.OpSelect, args: [3]*node{margin, yes, no}},
		size:      sizeOfEither(yes, no), whole: yes.whole && no.whole, risky: margin.risky || yes.risky || no.risky,
	})
}

// atLeast returns the margin of x ≥ y, or of x > y if it is strict. Figures that differ only by rounding are equal.
func (g *graph) atLeast(x, y *node, strict bool) *node {
	slack := max(rounding*max(x.size, y.size), tiny)
	switch {
	case x.whole && y.whole:
		slack = 0.5 // so that no path lies at the edge
	case x.constant() && y.constant():
		slack = max(slack, rounding)
	}
	if strict {
		slack = -slack
	}
	switch {
	case x.constant() && y.constant():
		return g.truth(x.number-y.number+slack >= 0)
	case y.constant():
		return g.sub(x, g.number(y.number-slack))
	case x.constant():
		return g.sub(g.number(x.number+slack), y)
	}
	return g.add(g.sub(x, y), g.number(slack))
}

func (g *graph) not(margin *node) *node {
	switch {
	case margin.constant():
		return g.truth(margin.never())
	case margin.op == program.OpSub && margin.args[0].is(-tiny):
		return margin.args[1]
	}
	return g.sub(g.number(-tiny), margin)
}

// and ignores a NaN in y where x fails.
func (g *graph) and(x, y *node) *node {
	switch {
	case x.never(), y.always():
		return x
	case x.always(), y.never():
		return y
	case y.risky:
		return g.choose(x, g.binary(program.OpMin, x, y), x)
	}
	return g.binary(program.OpMin, x, y)
}

// or ignores a NaN in y where x holds.
func (g *graph) or(x, y *node) *node {
	switch {
	case x.always(), y.never():
		return x
	case x.never(), y.always():
		return y
	case y.risky:
		return g.choose(x, x, g.binary(program.OpMax, x, y))
	}
	return g.binary(program.OpMax, x, y)
}

// indicator returns 1 where a margin holds and 0 elsewhere, which is how a variable keeps a condition.
func (g *graph) indicator(margin *node) *node { return g.choose(margin, g.number(1), g.number(0)) }

// margin undoes indicator.
func (g *graph) margin(indicator *node) *node {
	if indicator.op == program.OpSelect && indicator.args[1].is(1) && indicator.args[2].is(0) {
		return indicator.args[0]
	}
	return g.sub(indicator, g.number(0.5))
}

// rank returns the place of figure i among them, from 1 for the highest. Of two that are equal, the earlier comes first.
func (g *graph) rank(figures []*node, i int) *node {
	place := g.number(1)
	for j, other := range figures {
		if j != i {
			place = g.add(place, g.indicator(g.atLeast(other, figures[i], j > i)))
		}
	}
	return place
}
