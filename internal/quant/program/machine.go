package program

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/vec"
)

// Paths is the market at each event, as rows with one value for each path.
// A row may be built in the spare one that is given, and is not written to.
type Paths interface {
	Price(spare []float64, event, asset int) []float64
	TotalReturn(spare []float64, event, asset int) []float64
	// Deflator is today's value of 1 paid at the event's time of payment.
	Deflator(spare []float64, event int) []float64
}

const (
	// fixedRows counts a machine's rows before its variables.
	fixedRows = 5
	// spareRows is the most rows that an operation uses besides that of its result.
	spareRows = 2
)

// A machine is the interpreter: the state of a program on some paths.
// A NaN in any figure that matters reaches the value, so that no overflow passes for a price.
type machine struct {
	*Runner
	paths Paths
	event int
	// value sums each path's deflated payments.
	value []float64
	// alive is a margin, negative where the contract has stopped. It is known to hold everywhere until mayHaveStopped.
	alive          []float64
	mayHaveStopped bool
	// margin and amount belong to the statement in hand. zero and never are constant.
	margin, amount, zero, never []float64
	// rows holds the variables and then the scratch.
	rows []float64
}

func (r *Runner) newMachine(value, work []float64, paths Paths) machine {
	n := len(value)
	row := func(i int) []float64 { return work[i*n : (i+1)*n] }
	m := machine{
		Runner: r, paths: paths, value: value, rows: work[fixedRows*n:],
		alive: row(0), margin: row(1), amount: row(2), zero: row(3), never: row(4),
	}
	clear(m.value)
	clear(m.alive)
	clear(m.zero)
	vec.Fill(m.never, -1)
	for i, v := range r.Variables {
		vec.Fill(m.variable(i), v.Start)
	}
	return m
}

// Value sets value to each path's sum of deflated payments. work has Rows rows of that length.
func (r *Runner) Value(value, work []float64, paths Paths) {
	m := r.newMachine(value, work, paths)
	m.runUntil(len(r.Events))
}

// runUntil runs the events from the one in hand up to the given one.
func (m *machine) runUntil(event int) {
	for ; m.event < event; m.event++ {
		routine := m.Routines[m.Events[m.event].Routine]
		for i := range routine {
			m.execute(&routine[i], m.condition(&routine[i]))
		}
	}
}

// A Run is [Runner.Value] taken a few events at a time, on paths that may change in between.
type Run struct{ machine machine }

// Start returns a run that is before its first event.
func (r *Runner) Start(value, work []float64, paths Paths) *Run {
	return &Run{r.newMachine(value, work, paths)}
}

// Until runs the events that come before the given one.
func (r *Run) Until(event int) { r.machine.runUntil(event) }

// Aside is Until on a copy of the state: only its payments last. work is as for [Runner.Value].
func (r *Run) Aside(event int, work []float64) {
	m, n := r.machine, len(r.machine.value)
	m.alive, m.rows = work[:n], work[n:]
	copy(m.alive, r.machine.alive)
	copy(m.rows[:len(m.Variables)*n], r.machine.rows)
	m.runUntil(event)
}

func (m *machine) variable(i int) []float64 { return m.rows[i*len(m.value):][:len(m.value)] }

func (m *machine) scratchRow(i int) []float64 { return m.variable(len(m.Variables) + i) }

// condition returns the margin of a statement's own condition, or nil if it has none.
func (m *machine) condition(s *Statement) []float64 {
	if s.When == nil {
		return nil
	}
	copy(m.margin, m.eval(s.When, 0))
	return m.margin
}

// both returns the margin that holds where two do. The first may be nil.
func (m *machine) both(first, second []float64) []float64 {
	if first == nil {
		return second
	}
	vec.Select(m.margin, first, second, m.never)
	return m.margin
}

// execute carries out a statement where the margin holds, or everywhere if that is nil.
func (m *machine) execute(s *Statement, margin []float64) {
	if s.Do == DoObserve || s.Do == DoSet { // harmless where the contract has stopped
		m.assign(m.variable(s.Variable), m.eval(s.Value, 0), margin)
		return
	}
	if s.Value != nil {
		copy(m.amount, m.eval(s.Value, 0))
	}
	if m.mayHaveStopped && margin == nil {
		margin = m.alive
	} else if m.mayHaveStopped {
		margin = m.both(m.alive, margin)
	}
	if s.Do == DoPay {
		m.pay(margin)
		return
	}
	m.assign(m.alive, m.never, margin)
	m.mayHaveStopped = true
}

func (m *machine) assign(dst, value, margin []float64) {
	if margin == nil {
		copy(dst, value)
		return
	}
	vec.Select(dst, margin, value, dst)
}

func (m *machine) pay(margin []float64) {
	if margin != nil {
		vec.Select(m.amount, margin, m.amount, m.zero)
	}
	vec.MulAdd(m.value, m.amount, m.paths.Deflator(m.scratchRow(0), m.event), m.value)
}

// eval returns an expression's row. It uses the scratch from the given row on.
func (m *machine) eval(e *Expr, row int) []float64 {
	dst := m.scratchRow(row)
	switch e.Op {
	case OpNumber:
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
		return m.fold(e, row)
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
func (m *machine) fold(e *Expr, row int) []float64 {
	dst, x := m.scratchRow(row), m.eval(&e.Args[0], row)
	for i := 1; i < len(e.Args); i++ {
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
