package program

import (
	"errors"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A Settlement runs a program on the one path that happened, an event at a time.
// The holder is taken not to have exercised, since the contract is still held.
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
}

// An Observer returns what an observation saw.
// It is not asked for one that the contract has no use for, such as a fixing after it has stopped.
type Observer func() (float64, error)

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
	routine := m.Routines[m.Events[event].Routine]
	for i := 0; i < len(routine) && !s.Stopped(); i++ {
		statement := &routine[i]
		margin := m.condition(statement)
		switch {
		case margin != nil && math.IsNaN(margin[0]):
			return ErrOverflow
		case margin != nil && margin[0] < 0, statement.Do == DoExercise:
			continue
		case statement.Do == DoObserve:
			seen, err := observe()
			if err != nil {
				return err
			}
			m.variable(statement.Variable)[0] = seen
		default:
			m.execute(statement, nil)
		}
		if !vec.Finite(s.Paid()) {
			return ErrOverflow
		}
		if statement.Do == DoPay && m.amount[0] != 0 {
			s.Flows = append(s.Flows, Flow{event, m.amount[0]})
		}
		if statement.State != "" {
			s.State = statement.State
		}
	}
	return nil
}

// From returns the program that is left from an event on, with its variables as they now stand.
func (s *Settlement) From(event int) *Runner {
	rest := *s.machine.Runner
	rest.Events = rest.Events[event:]
	if s.Stopped() {
		rest.Events = nil
	}
	rest.Variables = slices.Clone(rest.Variables)
	for i := range rest.Variables {
		rest.Variables[i].Start = s.machine.variable(i)[0]
	}
	return &rest
}

// atFace leaves past payments undiscounted. It has no prices, since the past is observed instead.
type atFace struct{ Paths }

func (atFace) Deflator(spare []float64, _ int) []float64 {
	spare[0] = 1
	return spare
}
