package program

import (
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
	fixedRows = 7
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
	// margin is that of the condition tested, which the next statement often shares. tested is nil once that is out of date.
	margin []float64
	tested *Expr
	// live and amount belong to the statement in hand. zero and never are constant.
	live, amount, zero, never []float64
	// deflator is the event's, once a payment has needed it. It may be built in deflatorRow.
	deflator, deflatorRow []float64
	// rows holds the variables and then the scratch.
	rows []float64
}

func (r *Runner) newMachine(value, work []float64, paths Paths) machine {
	n := len(value)
	row := func(i int) []float64 { return work[i*n : (i+1)*n] }
	m := machine{
		Runner: r, paths: paths, value: value, rows: work[fixedRows*n:],
		alive: row(0), margin: row(1), amount: row(2), zero: row(3), never: row(4), live: row(5), deflatorRow: row(6),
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
		m.run(m.enter(m.event))
	}
}

func (m *machine) run(routine []Statement) {
	for i := range routine {
		m.execute(&routine[i], m.condition(&routine[i]))
	}
}

// enter makes an event the one in hand, and returns its routine.
func (m *machine) enter(event int) []Statement {
	m.event, m.tested, m.deflator = event, nil, nil
	return m.Routines[m.Events[event].Routine]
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
	m := r.copied(work)
	m.runUntil(event)
}

// AsideWith is Aside with other routines for the next events.
func (r *Run) AsideWith(routines [][]Statement, work []float64) {
	m := r.copied(work)
	for i, routine := range routines {
		m.enter(r.machine.event + i)
		m.run(routine)
	}
}

func (r *Run) copied(work []float64) machine {
	m, n := r.machine, len(r.machine.value)
	m.alive, m.rows = work[:n], work[n:]
	copy(m.alive, r.machine.alive)
	copy(m.rows[:len(m.Variables)*n], r.machine.rows)
	return m
}

func (m *machine) variable(i int) []float64 { return m.rows[i*len(m.value):][:len(m.value)] }

func (m *machine) scratchRow(i int) []float64 { return m.variable(len(m.Variables) + i) }

// condition returns the margin of a statement's own condition, or nil if it has none.
func (m *machine) condition(s *Statement) []float64 {
	if s.When == nil {
		return nil
	}
	if m.tested == nil || !m.tested.equals(s.When) {
		m.evalTo(m.margin, s.When)
		m.tested = s.When
	}
	return m.margin
}

// execute carries out a statement where the margin holds, or everywhere if that is nil.
func (m *machine) execute(s *Statement, margin []float64) {
	switch s.Do {
	case DoObserve, DoSet: // harmless where the contract has stopped
		m.assign(s, margin)
	case DoPay:
		m.pay(s, margin)
	case DoStop:
		m.stop(margin)
	}
}

func (m *machine) assign(s *Statement, margin []float64) {
	if variable := m.variable(s.Variable); margin == nil {
		m.evalTo(variable, s.Value)
	} else {
		vec.Select(variable, margin, m.eval(s.Value, 0), variable)
	}
	if m.tested != nil && m.tested.reads(s.Variable) {
		m.tested = nil
	}
}

// whileAlive returns the margin that holds where the given one does and the contract has not stopped. Nil is everywhere.
func (m *machine) whileAlive(margin []float64) []float64 {
	switch {
	case !m.mayHaveStopped:
		return margin
	case margin == nil:
		return m.alive
	}
	vec.Select(m.live, m.alive, margin, m.never)
	return m.live
}

func (m *machine) pay(s *Statement, margin []float64) {
	if margin = m.whileAlive(margin); margin == nil {
		m.evalTo(m.amount, s.Value)
	} else {
		vec.Select(m.amount, margin, m.eval(s.Value, 0), m.zero)
	}
	if m.deflator == nil {
		m.deflator = m.paths.Deflator(m.deflatorRow, m.event)
	}
	vec.MulAdd(m.value, m.amount, m.deflator, m.value)
}

func (m *machine) stop(margin []float64) {
	if margin = m.whileAlive(margin); margin == nil {
		copy(m.alive, m.never)
	} else {
		vec.Select(m.alive, margin, m.never, m.alive)
	}
	m.mayHaveStopped = true
}
