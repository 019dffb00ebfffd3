package program

import (
	"errors"
	"fmt"
	"math"

	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A Runner is a program that has been checked. Many goroutines may use one at once.
type Runner struct {
	Program
	// scratch is the number of rows that evaluating any statement takes, and operations the number of kernels in each routine.
	scratch    int
	operations []int
}

// New checks p, which may have come from JSON, so that running it cannot fail.
func New(p Program) (*Runner, error) {
	r := &Runner{Program: p, operations: make([]int, len(p.Routines))}
	for k, routine := range p.Routines {
		for i := range routine {
			if err := r.checkStatement(&routine[i], &r.operations[k]); err != nil {
				return nil, fmt.Errorf("routine %d, statement %d: %w", k+1, i+1, err)
			}
		}
	}
	// A fixing that is meant to fall on the maturity may pass it by rounding.
	const rounding = 1e-11
	before := math.Inf(-1)
	for i, e := range p.Events {
		if e.Routine < 0 || e.Routine >= len(p.Routines) {
			return nil, fmt.Errorf("event %d has no routine", i+1)
		}
		if !vec.Finite(e.Time) || e.Time < before-rounding*math.Abs(before) {
			return nil, fmt.Errorf("event %d: the time %v is out of order", i+1, e.Time)
		}
		if !vec.Finite(e.Lag) || e.Lag < 0 {
			return nil, fmt.Errorf("event %d: its payments lag by %v years", i+1, e.Lag)
		}
		before = e.Time
	}
	return r, nil
}

// Rows returns the rows of working space that Value takes.
func (r *Runner) Rows() int { return fixedRows + len(r.Variables) + r.scratch }

// Operations returns about how many kernels one path passes through.
func (r *Runner) Operations() (n int) {
	for _, e := range r.Events {
		n += r.operations[e.Routine]
	}
	return n
}

func (r *Runner) checkStatement(s *Statement, operations *int) error {
	assigns := s.Do == DoObserve || s.Do == DoSet
	switch {
	case !assigns && s.Do != DoPay && s.Do != DoStop:
		return fmt.Errorf("%q is not an action", s.Do)
	case (s.Value == nil) != (s.Do == DoStop):
		return errors.New("every action but stop needs a value, and stop takes none")
	case assigns && (s.Variable < 0 || s.Variable >= len(r.Variables)):
		return fmt.Errorf("there is no variable %d", s.Variable)
	}
	for _, e := range []*Expr{s.When, s.Value} {
		if e == nil {
			continue
		}
		if err := r.checkExpr(e, 0, s.Do == DoObserve && e == s.Value, operations); err != nil {
			return err
		}
	}
	return nil
}

// checkExpr checks an expression whose result goes to the given row of scratch.
func (r *Runner) checkExpr(e *Expr, row int, observed bool, operations *int) error {
	r.scratch = max(r.scratch, row+spareRows+1)
	*operations += len(e.Args)
	if err := r.checkNode(e, observed); err != nil {
		return err
	}
	for i := range e.Args {
		if err := r.checkExpr(&e.Args[i], row+min(i, spareRows), observed, operations); err != nil {
			return err
		}
	}
	return nil
}

func (r *Runner) checkNode(e *Expr, observed bool) error {
	arguments, valid := 0, true
	switch e.Op {
	case OpNumber:
		valid = vec.Finite(e.Number)
	case OpVariable:
		valid = e.Index >= 0 && e.Index < len(r.Variables)
	case OpPrice, OpTotalReturn:
		if !observed {
			return errors.New("only an observation may read a price")
		}
		valid = e.Index >= 0 && e.Index < len(r.Symbols)
	case OpAdd, OpSub, OpMul, OpDiv, OpMax, OpMin:
		arguments = max(len(e.Args), 1)
	case OpExp, OpLog:
		arguments = 1
	case OpSelect:
		arguments = 3
	default:
		return fmt.Errorf("%q is not an operation", e.Op)
	}
	if !valid || len(e.Args) != arguments {
		return fmt.Errorf("the operation %s has the wrong operands", e.Op)
	}
	return nil
}
