package program

import (
	"errors"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A Settlement runs a program on the one path that happened, an event at a time.
type Settlement struct {
	// Flows are the payments so far. None is zero.
	Flows []Flow
	// State is the last that a statement entered, or empty.
	State string

	machine machine
}

// A Flow is what an event paid to the holder.
type Flow struct {
	Event  int
	Amount float64
	Kind   string
}

// An Observer returns what an observation of the figure saw.
// It is not asked for one that the contract has no use for, such as a fixing after it has stopped.
type Observer func(figure *Expr) (float64, error)

// ErrOverflow reports a payment or a condition that floating point cannot hold.
var ErrOverflow = errors.New("its payoff overflows: check the amounts and the fixings")

// Settle starts the program from its first event.
func (r *Runner) Settle() *Settlement {
	work := make([]float64, 1+r.Rows())
	return &Settlement{machine: r.newMachine(work[:1], work[1:], atFace{})}
}

// Stopped reports whether the contract has ended early.
func (s *Settlement) Stopped() bool { return s.machine.alive[0] < 0 }

// Paid returns the sum of the payments so far.
func (s *Settlement) Paid() float64 { return s.machine.value[0] }

// Run settles an event. An observer's error leaves the rest of that event undone.
func (s *Settlement) Run(event int, observe Observer) error {
	m := &s.machine
	routine := m.enter(event)
	for i := 0; i < len(routine) && !s.Stopped(); i++ {
		statement := &routine[i]
		margin := m.condition(statement)
		switch {
		case margin != nil && math.IsNaN(margin[0]):
			return ErrOverflow
		case margin != nil && margin[0] < 0:
			continue
		case statement.Do == DoObserve:
			seen, err := observe(statement.Value)
			if err != nil {
				return err
			}
			m.variable(statement.Variable)[0], m.tested = seen, nil
		default:
			m.execute(statement, nil)
		}
		if !vec.Finite(s.Paid()) {
			return ErrOverflow
		}
		if statement.Do == DoPay && m.amount[0] != 0 {
			s.Flows = append(s.Flows, Flow{event, m.amount[0], statement.Kind})
		}
		if statement.State != "" {
			s.State = statement.State
		}
	}
	return nil
}

// Variables returns the program's variables, each starting from where it now stands.
func (s *Settlement) Variables() []Variable {
	variables := slices.Clone(s.machine.Variables)
	for i := range variables {
		variables[i].Start = s.machine.variable(i)[0]
	}
	return variables
}

// Rest returns the program that is left once the past events have run. It starts with the payments that they left owing.
func (s *Settlement) Rest() (*Runner, error) {
	whole := s.machine.Runner
	rest := Program{Symbols: whole.Symbols, Variables: s.Variables(), Routines: slices.Clip(whole.Routines)}
	for _, flow := range s.Flows {
		if e := whole.Events[flow.Event]; e.Unpaid() {
			rest.Once(0, Pay(Number(flow.Amount)).As(flow.Kind))
			rest.Events[len(rest.Events)-1].Lag = e.PaymentTime()
		}
	}
	if !s.Stopped() {
		rest.Events = append(rest.Events, whole.Events[whole.PastEvents():]...)
	}
	return New(rest)
}

// atFace leaves past payments undiscounted. It has no prices, since the past is observed instead.
type atFace struct{ Paths }

func (atFace) Deflator(spare []float64, _ int) []float64 {
	spare[0] = 1
	return spare
}
