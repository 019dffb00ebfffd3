package program

import "github.com/pannier-go/pannier/internal/quant/vec"

// A Witness hears what a program does on a block of paths. Each row has a value for each path, and lasts only for the call.
type Witness interface {
	// Paid gives the amounts of a payment, and what 1 of it is worth today.
	Paid(event int, amounts, deflators []float64)
	// Ended is 1 where the contract has just ended, and 0 elsewhere. The state may be empty.
	Ended(event int, state string, where []float64)
	// Entered is 1 where a contract that is still in force is put in a state, perhaps not for the first time.
	Entered(state string, where []float64)
}

// traceRows counts the rows that Trace takes besides the machine's.
const traceRows = 3

// TraceRows returns the rows of working space that Trace takes.
func (r *Runner) TraceRows() int { return traceRows + r.Rows() }

// Trace runs the program as Value does, and tells the witness of each payment, ending and change of state.
func (r *Runner) Trace(work []float64, paths Paths, w Witness) {
	n := len(work) / r.TraceRows()
	value, inForce, where := work[:n], work[n:2*n], work[2*n:3*n]
	m := r.newMachine(value, work[traceRows*n:], paths)
	vec.Fill(inForce, 1)
	for event := range r.Events {
		routine := m.enter(event)
		for i := range routine {
			s := &routine[i]
			margin, ends := m.condition(s), s.Do == DoStop
			if s.State != "" && !ends {
				copy(where, inForce)
				if margin != nil {
					vec.Select(where, margin, inForce, m.zero)
				}
				w.Entered(s.State, where)
			}
			m.execute(s, margin)
			if s.Do == DoPay {
				w.Paid(m.event, m.amount, m.deflator)
			}
			if ends {
				vec.Select(where, m.alive, m.zero, inForce)
				vec.Sub(inForce, inForce, where)
				w.Ended(m.event, s.State, where)
			}
		}
	}
}
