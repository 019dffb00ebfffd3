package program

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/vec"
)

// eval returns an expression's row. It uses the scratch from the given row on.
func (m *machine) eval(e *Expr, row int) []float64 { return m.evalIn(m.scratchRow(row), e, row) }

// evalTo sets dst to an expression, which may read it.
func (m *machine) evalTo(dst []float64, e *Expr) {
	if x := m.evalIn(dst, e, 0); &x[0] != &dst[0] {
		copy(dst, x)
	}
}

// evalIn is eval that builds the result in dst, unless it has a row already. Only the last operation writes there.
func (m *machine) evalIn(dst []float64, e *Expr, row int) []float64 {
	switch e.Op {
	case OpNumber:
		if math.Float64bits(e.Number) == 0 {
			return m.zero
		}
		vec.Fill(dst, e.Number)
	case OpVariable:
		return m.variable(e.Index)
	case OpPrice:
		return m.paths.Price(dst, m.event, e.Index)
	case OpTotalReturn:
		return m.paths.TotalReturn(dst, m.event, e.Index)
	case OpExp:
		apply(dst, m.eval(&e.Args[0], row), math.Exp, vec.Exp)
	case OpLog:
		apply(dst, m.eval(&e.Args[0], row), math.Log, vec.Log)
	case OpSelect:
		vec.Select(dst, m.eval(&e.Args[0], row), m.eval(&e.Args[1], row+1), m.eval(&e.Args[2], row+2))
	default:
		return m.fold(dst, e, row)
	}
	return dst
}

// apply takes the standard library's function on a single path, since the payments that ledgers hold were made with it.
func apply(dst, x []float64, one func(float64) float64, many func(dst, x []float64)) {
	if len(dst) == 1 {
		dst[0] = one(x[0])
		return
	}
	many(dst, x)
}

// fold combines an expression's arguments from the left.
func (m *machine) fold(last []float64, e *Expr, row int) []float64 {
	first := &e.Args[0]
	switch {
	case len(e.Args) == 1:
		return m.evalIn(last, first, row)
	case len(e.Args) == 2 && first.Op == OpNumber && e.Op == OpSub:
		vec.Affine(last, -1, m.eval(&e.Args[1], row), first.Number)
		return last
	case len(e.Args) == 2 && first.Op == OpNumber && e.Op == OpMul && e.Args[1].Op == OpNumber:
		vec.Fill(last, first.Number*e.Args[1].Number)
		return last
	}
	dst, x := m.scratchRow(row), m.eval(first, row)
	for i := 1; i < len(e.Args); i++ {
		if i == len(e.Args)-1 {
			dst = last
		}
		next := &e.Args[i]
		if next.Op != OpNumber || !withNumber(e.Op, dst, x, next.Number) {
			withRow(e.Op, dst, x, m.eval(next, row+1), m.scratchRow(row+2))
		}
		x = dst
	}
	return x
}

// withNumber combines x with a constant in one pass, if there is a kernel for that.
func withNumber(op Op, dst, x []float64, y float64) bool {
	switch op {
	case OpAdd:
		vec.Affine(dst, 1, x, y)
	case OpSub:
		vec.Affine(dst, 1, x, -y)
	case OpMul:
		vec.Affine(dst, y, x, 0)
	case OpMax:
		vec.Clamp(dst, x, y, math.Inf(1))
	case OpMin:
		vec.Clamp(dst, x, math.Inf(-1), y)
	default:
		return false
	}
	return true
}

func withRow(op Op, dst, x, y, spare []float64) {
	switch op {
	case OpAdd:
		vec.Add(dst, x, y)
	case OpSub:
		vec.Sub(dst, x, y)
	case OpMul:
		vec.Mul(dst, x, y)
	case OpDiv:
		vec.Div(dst, x, y)
	case OpMax: // vec.Max would drop a NaN
		vec.Sub(spare, x, y)
		vec.Select(dst, spare, x, y)
	case OpMin:
		vec.Sub(spare, y, x)
		vec.Select(dst, spare, x, y)
	}
}
