package formula

import (
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/program"
)

// tallest is the height past which an expression is cut in two, since each level may take rows of working space.
const tallest = 16

// A routine is a block as it runs on a day. It has a part for each day of payment, since an event has only one.
type routine struct {
	parts  []part
	levels []Level
	// operations is about how many kernels it runs.
	operations int64
	stops      bool
}

type part struct {
	statements []program.Statement
	// payment is one of those that it makes, or nil. index is its place among the program's routines.
	payment *statement
	index   int
}

// An emitter writes a day's nodes as statements. Its variables change only at the end, so a node means the same throughout.
type emitter struct {
	*day
	routine
	// uses counts the readers of each node, and held gives the variable that has those that are worked out.
	uses map[*node]int
	held map[*node]program.Expr
	// steps counts the variables for intermediate results that are taken.
	steps int
}

// An update is a variable's value at the end of a day.
type update struct {
	variable     *node
	guard, value *node
}

func (d *day) emit() routine {
	m := emitter{day: d, routine: routine{parts: []part{{}}, levels: d.levels}, uses: map[*node]int{}, held: map[*node]program.Expr{}}
	effects := slices.DeleteFunc(d.effects, func(e effect) bool { return e.guard.never() })
	updates := d.updates()
	for _, e := range effects {
		m.count(e.guard, e.amount)
	}
	for _, u := range updates {
		m.count(u.guard, u.value)
	}
	for _, e := range effects {
		m.effect(e)
	}
	m.update(updates)
	return m.routine
}

func (d *day) updates() (updates []update) {
	for _, v := range d.variables {
		for i, value := range d.bound[v].figure {
			switch held := d.carried[v].figure[i]; {
			case value == held:
			case value.op == program.OpSelect && value.args[2] == held:
				updates = append(updates, update{held, value.args[0], value.args[1]})
			default:
				updates = append(updates, update{held, d.truth(true), value})
			}
		}
	}
	return updates
}

func (m *emitter) count(nodes ...*node) {
	for _, n := range nodes {
		if m.uses[n]++; n != nil && m.uses[n] == 1 {
			m.count(n.args[:]...)
		}
	}
}

func (m *emitter) write(s program.Statement) {
	last := &m.parts[len(m.parts)-1]
	last.statements = append(last.statements, s)
	m.operations++
}

func (m *emitter) guarded(s program.Statement, guard *node) program.Statement {
	if guard.always() {
		return s
	}
	return s.If(m.expr(guard))
}

func (m *emitter) effect(e effect) {
	switch e.verb {
	case verbStop:
		m.write(m.guarded(program.Stop(), e.guard).Entering(e.label))
	case verbMark:
		m.write(m.guarded(program.Set(m.step(), program.Number(0)), e.guard).Entering(e.label))
	default:
		if before := m.parts[len(m.parts)-1].payment; before != nil && before.paidOn != e.paidOn {
			m.parts = append(m.parts, part{})
		}
		m.parts[len(m.parts)-1].payment, m.pays = e.statement, true
		m.write(m.guarded(program.Pay(m.expr(e.amount)), e.guard).As(e.label))
	}
}

// update sets the variables. One that a later update still has to read is set last, from a copy of its new value.
func (m *emitter) update(updates []update) {
	statements, lastReader := make([]program.Statement, len(updates)), map[int]int{}
	for i, u := range updates {
		statements[i] = m.guarded(program.Set(m.expr(u.variable), m.expr(u.value)), u.guard)
		noteReader(lastReader, statements[i].Value, i)
		noteReader(lastReader, statements[i].When, i)
	}
	var deferred []program.Statement
	for i, s := range statements {
		if lastReader[s.Variable] > i {
			old, value := m.expr(updates[i].variable), *s.Value
			if s.When != nil {
				value = program.Select(*s.When, value, old)
			}
			s = program.Set(m.step(), value)
			deferred = append(deferred, program.Set(old, program.Expr{Op: program.OpVariable, Index: s.Variable}))
		}
		m.write(s)
	}
	for _, s := range deferred {
		m.write(s)
	}
}

func noteReader(lastReader map[int]int, e *program.Expr, reader int) {
	if e == nil {
		return
	}
	if e.Op == program.OpVariable {
		lastReader[e.Index] = reader
	}
	for i := range e.Args {
		noteReader(lastReader, &e.Args[i], reader)
	}
}

// step returns a variable for an intermediate result. Every routine takes from the same ones.
func (m *emitter) step() program.Expr {
	if m.steps++; m.steps > len(m.spare) {
		m.spare = append(m.spare, m.program.Variable(fmt.Sprint("step ", m.steps), 0))
	}
	return m.spare[m.steps-1]
}

func (m *emitter) expr(n *node) program.Expr {
	e, _ := m.build(n)
	return e
}

// build returns n's expression and its height. It first writes the statements that observe prices and work out what is shared.
func (m *emitter) build(n *node) (e program.Expr, height int) {
	if held, ok := m.held[n]; ok {
		return held, 0
	}
	e = program.Expr{Op: n.op, Number: n.number, Index: n.index}
	switch n.op {
	case program.OpNumber, program.OpVariable:
		return e, 0
	case program.OpPrice:
		observed := m.Performance
		if n.index != thePerformance {
			observed = observed.Args[n.index]
		}
		m.held[n] = m.step()
		m.write(program.Observe(m.held[n], observed))
		return m.held[n], 0
	}
	m.operations++
	for i := 0; i < len(n.args) && n.args[i] != nil; i++ {
		arg, below := m.build(n.args[i])
		if i == 0 && arg.Op == n.op && n.args[1] != nil && n.args[2] == nil { // these combine any number from the left
			e.Args, height = arg.Args, below
			continue
		}
		e.Args, height = append(e.Args, arg), max(height, below+1)
	}
	asCheapAsACopy := height == 1 && len(e.Args) == 2 && n.op != program.OpDiv
	if height < tallest && (m.uses[n] == 1 || asCheapAsACopy) {
		return e, height
	}
	m.held[n] = m.step()
	m.write(program.Set(m.held[n], e))
	return m.held[n], 0
}
