package life

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/market"
)

// A Passage is what becomes of one policy in force over some days, on one path. Its amounts are not discounted.
type Passage struct {
	// InForce, Deaths, Lapses and Maturities are shares of the policy, and sum to 1.
	InForce    float64 `json:"in_force"`
	Deaths     float64 `json:"deaths,omitempty"`
	Lapses     float64 `json:"lapses,omitempty"`
	Maturities float64 `json:"maturities,omitempty"`
	// Paid is the insurer's cash, and Premiums and Withdrawals are the holder's own.
	Paid        Parts[float64] `json:"paid"`
	Premiums    float64        `json:"premiums,omitempty"`
	Withdrawals float64        `json:"withdrawals,omitempty"`
	// Ratchet is what anniversaries added to the larger of the guarantees.
	Ratchet float64 `json:"ratchet,omitempty"`
}

// A Walk takes a policy along one path.
type Walk struct {
	Policy
	State
	Passage
	Withheld Withheld
}

// NewWalk starts a policy in force from a state, which it does not change.
func NewWalk(p Policy, s State) Walk {
	s.Holdings = slices.Clone(s.Holdings)
	return Walk{Policy: p, State: s, Passage: Passage{InForce: 1}}
}

// Take runs a step and its event, given each holding's growth with its fund.
func (w *Walk) Take(s Step, growth []float64) {
	w.accrue(s, growth)
	w.withdraw()
	if s.Matures {
		w.mature()
		return
	}
	w.lapse(s)
	withheld := s.To > w.Withheld.After
	if !withheld || !w.Withheld.Premiums {
		w.Holdings[0] += w.Premium
		w.Premiums += w.InForce * w.Premium
		w.raise(func(guarantee float64) float64 { return guarantee + w.Premium })
	}
	if s.Anniversary && w.Type.Ratchet && (!withheld || !w.Withheld.Ratchets) {
		before := max(w.Guarantee, w.DeathGuarantee)
		w.raise(func(guarantee float64) float64 { return max(guarantee, w.Account()) })
		w.Ratchet += max(w.Guarantee, w.DeathGuarantee) - before
	}
}

// pass runs the first days of a step, up to a day before its event. Only what accrues with time happens in those.
func (w *Walk) pass(s Step, until market.Date, growth []float64) {
	s.To = until
	w.accrue(s, growth)
	if !s.Matures { // nobody lapses in the last step
		w.lapse(s)
	}
}

// mature pays the guarantee, and ends the policy.
func (w *Walk) mature() {
	w.Paid.Maturity += w.InForce * max(w.Guarantee-w.Account(), 0)
	w.Maturities, w.InForce = w.Maturities+w.InForce, 0
}

// accrue grows the account and the guarantees, takes the charge, and pays for the deaths.
func (w *Walk) accrue(s Step, growth []float64) {
	years := s.Years()
	charged := -math.Expm1(-w.Charge * years)
	for i, g := range growth {
		w.Paid.Charges += w.InForce * w.Holdings[i] * g * charged
		w.Holdings[i] *= g * (1 - charged)
	}
	if w.Rollup != 0 {
		rise := math.Pow(1+w.Rollup, years)
		w.Guarantee, w.DeathGuarantee = w.Guarantee*rise, w.DeathGuarantee*rise
	}
	deaths := w.InForce * -math.Expm1(-s.Death*years)
	w.Paid.Death += deaths * max(w.DeathGuarantee-w.Account(), 0)
	w.Deaths, w.InForce = w.Deaths+deaths, w.InForce-deaths
}

func (w *Walk) withdraw() {
	if w.Withdrawal == 0 {
		return
	}
	account := w.Account()
	w.Paid.Withdrawal += w.InForce * max(w.Withdrawal-account, 0)
	w.Withdrawals += w.InForce * w.Withdrawal
	for i := range w.Holdings {
		w.Holdings[i] *= max(account-w.Withdrawal, 0) / max(account, w.Withdrawal)
	}
	w.raise(func(guarantee float64) float64 { return max(guarantee-w.Withdrawal, 0) })
}

func (w *Walk) lapse(s Step) {
	if account := w.Account(); account > 0 {
		lapses := w.InForce * min(w.Dynamic.Factor(w.Guarantee/account)*-math.Expm1(-s.Lapse*s.Years()), 1)
		w.Lapses, w.InForce = w.Lapses+lapses, w.InForce-lapses
	}
}

// raise changes each guarantee that the policy has.
func (w *Walk) raise(to func(guarantee float64) float64) {
	if w.HasGuarantee {
		w.Guarantee = to(w.Guarantee)
	}
	if w.HasDeathGuarantee {
		w.DeathGuarantee = to(w.DeathGuarantee)
	}
}

// Advance runs the events after one day and up to a later one, and then the days that are left. Nobody dies or lapses unless leaving
// is set. grow returns each holding's growth from the close of one day to that of another.
func (w *Walk) Advance(from, to market.Date, leaving bool, grow func(from, to market.Date) ([]float64, error)) error {
	const longestStep, usualSteps = 366, 16
	if from == w.Maturity && w.InForce > 0 { // its value is stated as of its maturity
		w.mature()
	}
	if from == to || w.InForce == 0 {
		return nil
	}
	steps := w.Steps(make([]Step, 0, usualSteps), from, to.AddDays(longestStep*w.Months/monthsPerYear+1))
	if last := slices.IndexFunc(steps, func(s Step) bool { return s.To >= to }); last >= 0 {
		steps = steps[:last+1]
	}
	if leaving {
		if err := w.Decrement(steps, Shock{}); err != nil {
			return err
		}
	}
	for _, s := range steps {
		growth, err := grow(s.From, min(s.To, to))
		switch {
		case err != nil:
			return err
		case s.To <= to:
			w.Take(s, growth)
		default:
			w.pass(s, to, growth)
		}
	}
	return nil
}
