// Package program holds a payoff as data, and the one interpreter that runs it.
//
// A contract is a list of events in time. At each, a routine observes prices,
// sets variables, pays or stops. [Runner.Value] runs the events
// on a block of simulated paths with vector kernels. A [Settlement] runs them on
// the one path that happened, which gives the cash flows and the state so far.
package program

// A Program is a contract's payoff. It survives JSON exactly.
type Program struct {
	// Symbols names the assets that expressions refer to by number.
	Symbols   []string   `json:"symbols"`
	Variables []Variable `json:"variables,omitempty"`
	// Routines are shared by the events, so that a daily schedule stays small.
	Routines [][]Statement `json:"routines"`
	// Events are in order of time.
	Events []Event `json:"events"`
}

// A Variable is a figure that a path carries from event to event.
type Variable struct {
	Name  string  `json:"name"`
	Start float64 `json:"start,omitempty"`
	// Shown is set if a holder would want to see where it stands, as with the coupons that a note remembers.
	Shown bool `json:"shown,omitempty"`
}

// An Event runs a routine at a time, in years from the valuation date. An event that is past has a time below 0.
type Event struct {
	Time    float64 `json:"time"`
	Routine int     `json:"routine"`
	// Lag is the years from the event to the day on which its payments are made.
	Lag float64 `json:"lag,omitempty"`
}

// Moment is how long ago, in years, an event of the valuation date happened: a valuation is after the close.
const Moment = 1e-10

// Past reports whether the event has happened.
func (e Event) Past() bool { return e.Time < 0 }

// PaymentTime returns when the event's payments are made.
func (e Event) PaymentTime() float64 { return e.Time + e.Lag }

// Unpaid reports whether the event's payments fall after the valuation date.
func (e Event) Unpaid() bool { return e.PaymentTime() > Moment }

// An Action is what a statement does.
type Action string

// The actions. Only an observation may read prices, so that the past of a contract is the list of what it observed.
const (
	DoObserve Action = "observe" // Variable becomes Value, a figure of the market
	DoSet     Action = "set"     // Variable becomes Value
	DoPay     Action = "pay"     // the holder receives Value, which may be negative
	DoStop    Action = "stop"    // the contract ends
)

// A Statement is one action, on the paths where the contract has not stopped and its condition holds.
type Statement struct {
	Do Action `json:"do"`
	// When, if set, is a margin: the statement applies where that is 0 or more.
	When     *Expr `json:"when,omitempty"`
	Variable int   `json:"variable,omitempty"`
	Value    *Expr `json:"value,omitempty"`
	// State, if set, is what the contract is called once the statement has applied, such as "knocked-in".
	State string `json:"state,omitempty"`
	// Kind, if set, says what a payment is, such as "coupon".
	Kind string `json:"kind,omitempty"`
}

// Observe returns the statement that sets a variable to a figure of the market.
func Observe(variable, figure Expr) Statement {
	return Statement{Do: DoObserve, Variable: variable.Index, Value: &figure}
}

// Set returns the statement that sets a variable.
func Set(variable, value Expr) Statement {
	return Statement{Do: DoSet, Variable: variable.Index, Value: &value}
}

// Pay returns the statement that pays an amount at the event's time.
func Pay(amount Expr) Statement { return Statement{Do: DoPay, Value: &amount} }

// Stop returns the statement that ends the contract.
func Stop() Statement { return Statement{Do: DoStop} }

// If returns s with a condition: that the margin is 0 or more.
func (s Statement) If(margin Expr) Statement {
	s.When = &margin
	return s
}

// Entering returns s with the state that it puts the contract in.
func (s Statement) Entering(state string) Statement {
	s.State = state
	return s
}

// As returns s with the kind of payment that it makes.
func (s Statement) As(kind string) Statement {
	s.Kind = kind
	return s
}

// Variable adds a variable, and returns the expression that reads it.
func (p *Program) Variable(name string, start float64) Expr {
	p.Variables = append(p.Variables, Variable{Name: name, Start: start})
	return Expr{Op: OpVariable, Index: len(p.Variables) - 1}
}

// At adds an event at each of the times, all with the same statements.
func (p *Program) At(times []float64, statements ...Statement) {
	for _, t := range times {
		p.Events = append(p.Events, Event{Time: t, Routine: len(p.Routines)})
	}
	p.Routines = append(p.Routines, statements)
}

// Once adds one event.
func (p *Program) Once(time float64, statements ...Statement) { p.At([]float64{time}, statements...) }

// Observes reports whether an event reads prices.
func (p *Program) Observes(event int) bool {
	for _, s := range p.Routines[p.Events[event].Routine] {
		if s.Do == DoObserve {
			return true
		}
	}
	return false
}

// PastEvents counts the events that have happened. They come first.
func (p *Program) PastEvents() (n int) {
	for n < len(p.Events) && p.Events[n].Past() {
		n++
	}
	return n
}
