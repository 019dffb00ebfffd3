package product

import (
	"errors"
	"fmt"
	"math"

	"github.com/pannier-go/pannier/internal/quant/program"
)

// Barrier is an option on the final sum of the holdings, which is knocked in or out at a fixing, or at any moment.
const Barrier Name = "barrier"

// The states that touching a barrier leads to.
const (
	KnockedIn  = "knocked-in"
	KnockedOut = "knocked-out"
)

var barrier = Definition{
	Name: Barrier, Needs: ofOption("units", "barrier"), Allows: onHoldings("fixings"),
	Schedule: OnFixingsAndAtMaturity, Watched: true,
	Check: checkBarrier,
	Levels: func(c Contract) []Level {
		next := c.nextWatched()
		if c.WatchedContinuously() {
			next = c.WatchOpens()
		}
		return []Level{{string(c.Knock.Type), c.Knock.Level, next}}
	},
	Program: func(p *program.Program, c Contract, performance program.Expr, fixings []float64) {
		sum := p.Variable("sum", 0)
		observe, pay := program.Observe(sum, performance), program.Pay(vanilla(c, sum))
		touches := program.Sub(program.Number(Edge(*c.Knock)), sum)
		if IsUp(*c.Knock) {
			touches = program.Sub(sum, program.Number(Edge(*c.Knock)))
		}
		// forfeit ends the option, for its rebate.
		forfeit := func(margin program.Expr, state string) []program.Statement {
			stop := program.Stop().If(margin).Entering(state)
			if c.Knock.Rebate == 0 {
				return []program.Statement{stop}
			}
			return []program.Statement{program.Pay(program.Number(c.Knock.Rebate)).If(margin).As(Rebate), stop}
		}
		// A program has only the past of a continuous watch, and its opening. An engine must follow the rest.
		watch := func(routine ...program.Statement) {
			p.At(fixings, routine...)
			if c.WatchedContinuously() && c.Maturity >= 0 {
				p.Events = append(p.Events, program.Event{Time: c.WatchOpens(), Routine: len(p.Routines) - 1, Lag: c.LastLag()})
			}
		}
		if !KnocksIn(*c.Knock) {
			watch(append([]program.Statement{observe}, forfeit(touches, KnockedOut)...)...)
			p.Once(c.Maturity, observe, pay)
			return
		}
		waiting := p.Variable("waiting", 1) // a margin, which turns negative at the touch
		watch(observe.If(waiting), program.Set(waiting, program.Number(-1)).If(touches).Entering(KnockedIn))
		p.Once(c.Maturity, append(forfeit(waiting, ""), observe, pay)...)
	},
}

func checkBarrier(c Contract) error {
	switch {
	case c.WatchedContinuously() && len(c.Fixings) > 0:
		return errors.New("fixings: the barrier is watched continuously, and not on fixings: remove one of them")
	case c.FirstWatch != 0 && (!c.WatchedContinuously() || c.Past != nil || !(c.FirstWatch > 0 && c.FirstWatch <= c.Maturity)):
		return fmt.Errorf("barrier: the first watch, %v, needs a continuous barrier with no past, and must be from 0 to its maturity", c.FirstWatch)
	}
	return nil
}

// WatchedContinuously reports whether c has a barrier that may be touched at any moment.
func (c Contract) WatchedContinuously() bool {
	return c.Knock != nil && c.Knock.Watched == WatchedContinuously
}

// WatchOpens returns the first time, from today on, at which a continuous barrier is watched.
func (c Contract) WatchOpens() float64 { return max(c.Start, c.FirstWatch, 0) }

// LastLag returns the years from the maturity to its payment. A rebate for a touch between closes waits as long.
func (c Contract) LastLag() float64 {
	if len(c.Lags) == 0 {
		return 0
	}
	return c.Lags[len(c.Lags)-1]
}

// Touches reports whether a figure is at the barrier or past it.
func Touches(k Knock, figure float64) bool {
	if IsUp(k) {
		return figure >= Edge(k)
	}
	return figure <= Edge(k)
}

// IsUp reports whether the barrier is touched from below.
func IsUp(k Knock) bool { return k.Type == UpAndOut || k.Type == UpAndIn }

// KnocksIn reports whether touching the barrier starts the option, rather than ends it.
func KnocksIn(k Knock) bool { return k.Type == DownAndIn || k.Type == UpAndIn }

// Edge returns the first figure that counts as touching. One that is the level on paper may miss it by rounding.
func Edge(k Knock) float64 {
	if IsUp(k) {
		return k.Level - slack(k.Level)
	}
	return k.Level + slack(k.Level)
}

func slack(level float64) float64 {
	const rounding = 1e-12
	return rounding * math.Abs(level)
}
