package product

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/program"
)

// Barrier is an option on the final sum of the holdings, which a fixing can knock in or out.
const Barrier Name = "barrier"

// The states that touching a barrier leads to.
const (
	KnockedIn  = "knocked-in"
	KnockedOut = "knocked-out"
)

var barrier = Definition{
	Name: Barrier, Needs: ofOption("units", "barrier"), Allows: onHoldings("fixings"),
	Schedule: OnFixingsAndAtMaturity, Watched: true,
	Levels: func(c Contract) []Level { return []Level{{string(c.Knock.Type), c.Knock.Level, c.nextWatched()}} },
	Program: func(p *program.Program, c Contract, performance program.Expr, fixings []float64) {
		sum := p.Variable("sum", 0)
		observe, pay := program.Observe(sum, performance), program.Pay(vanilla(c, sum))
		touches := program.Sub(program.Number(edge(*c.Knock)), sum)
		if IsUp(*c.Knock) {
			touches = program.Sub(sum, program.Number(edge(*c.Knock)))
		}
		// forfeit ends the option, for its rebate.
		forfeit := func(margin program.Expr, state string) []program.Statement {
			stop := program.Stop().If(margin).Entering(state)
			if c.Knock.Rebate == 0 {
				return []program.Statement{stop}
			}
			return []program.Statement{program.Pay(program.Number(c.Knock.Rebate)).If(margin).As(Rebate), stop}
		}
		if !KnocksIn(*c.Knock) {
			p.At(fixings, append([]program.Statement{observe}, forfeit(touches, KnockedOut)...)...)
			p.Once(c.Maturity, observe, pay)
			return
		}
		waiting := p.Variable("waiting", 1) // a margin, which turns negative at the touch
		p.At(fixings, observe.If(waiting), program.Set(waiting, program.Number(-1)).If(touches).Entering(KnockedIn))
		p.Once(c.Maturity, append(forfeit(waiting, ""), observe, pay)...)
	},
}

// IsUp reports whether the barrier is touched from below.
func IsUp(k Knock) bool { return k.Type == UpAndOut || k.Type == UpAndIn }

// KnocksIn reports whether touching the barrier starts the option, rather than ends it.
func KnocksIn(k Knock) bool { return k.Type == DownAndIn || k.Type == UpAndIn }

// edge returns the first sum that counts as touching. One that is the level on paper may miss it by rounding.
func edge(k Knock) float64 {
	if IsUp(k) {
		return k.Level - slack(k.Level)
	}
	return k.Level + slack(k.Level)
}

func slack(level float64) float64 {
	const rounding = 1e-12
	return rounding * math.Abs(level)
}
