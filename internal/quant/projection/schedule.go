package projection

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// A schedule is a policy's steps as the kernel takes them. It serves every market of one date and one set of assumptions.
type schedule struct {
	steps   []step
	closing closing
	// start is the share of the policies that a mass lapse leaves.
	start float64
	// deaths and maturities are the most that can claim, with the roll-up.
	deaths, maturities float64
}

// A timing is what decides a policy's schedule, besides its own terms.
type timing struct {
	// The grid counts from origin, and the policy from today.
	origin, today market.Date
	scenario      life.Scenario
}

// A scheduler makes schedules, in memory that it uses again.
type scheduler struct {
	events  []life.Step
	factors []float64
	steps   []step
}

// reset gives up the schedules made so far.
func (b *scheduler) reset() { b.steps = b.steps[:0] }

// take returns room for n steps. A new block leaves the earlier schedules in the old one.
func (b *scheduler) take(n int) []step {
	if len(b.steps)+n > cap(b.steps) {
		b.steps = make([]step, 0, max(2*cap(b.steps), n))
	}
	b.steps = b.steps[:len(b.steps)+n]
	return b.steps[len(b.steps)-n:]
}

// The factors of one step, which are first set to their logarithms.
const (
	keptFactor     = iota // by the charges so far, without the roll-up
	rollupFactor          // so far
	chargeFactor          // the account before the step's charge, over that after it
	survivalFactor        // of the step's deaths
	stayingFactor         // of its lapses
	factors
)

// schedule returns that of a policy in force. funded says whether it has any account today.
func (b *scheduler) schedule(p *Policy, g *grid, t timing, funded bool) (schedule, error) {
	b.events = p.Steps(b.events[:0], t.today, p.End())
	if err := p.Decrement(b.events, t.scenario.Shock); err != nil {
		return schedule{}, err
	}
	b.setFactors(p, t)
	out := schedule{steps: b.take(len(b.events)), start: 1 - t.scenario.Shock.MassLapse}
	surviving, thisYear := out.start, t.today.Time().Year()
	withdrawal, premium := p.Withdrawal/p.Size, p.Premium/p.Size
	onPaths := p.Dynamic != nil && p.HasGuarantee || withdrawal > 0 // whether its lapses differ from path to path
	for i := range b.events {
		e, x, s := &b.events[i], (*[factors]float64)(b.factors[i*factors:]), &out.steps[i]
		day, rollup := e.To-t.origin, x[rollupFactor]
		*s = step{position: g.positions[day], day: uint32(day), period: uint32(e.Year - thisYear), kept: float32(x[keptFactor])}
		s.charged = float32(surviving * rollup * (x[chargeFactor] - 1))
		if p.HasDeathGuarantee {
			s.dying = float32(surviving * rollup * (1 - x[survivalFactor]))
			out.deaths += float64(s.dying)
		}
		surviving *= x[survivalFactor]
		s.living = float32(surviving * rollup)
		if withdrawal > 0 {
			s.does, s.withdrawal = withdraws, max(float32(withdrawal/rollup), leastRow)
		}
		if e.Matures {
			if p.HasGuarantee {
				s.does, out.maturities = s.does|matures, float64(s.living)
			}
			break
		}
		if lapse := 1 - x[stayingFactor]; onPaths && lapse > 0 {
			s.does, s.lapse = s.does|lapses, float32(lapse)
		} else if funded {
			surviving *= 1 - min(p.Dynamic.Factor(0)*lapse, 1)
		}
		s.surviving = float32(surviving)
		if premium > 0 {
			s.does, s.premium, funded = s.does|invests, float32(premium/rollup), true
		}
		if e.Anniversary && p.Ratchet {
			s.does, out.closing = s.does|ratchets, closing{s.position, int(p.Maturity - e.To)}
		}
		if i+1 == len(b.events) || b.events[i+1].Year > e.Year {
			s.does |= counts
		}
	}
	out.close(g)
	return out, nil
}

// close points the last step at the tile's spare row, if it comes soon after the last ratchet.
func (s *schedule) close(g *grid) {
	if s.closing.days <= 0 || s.closing.days > longestClosing {
		s.closing = closing{}
		return
	}
	s.steps[len(s.steps)-1].position = uint32(g.closingRow() << fractionBits)
}

func (b *scheduler) setFactors(p *Policy, t timing) {
	charge, rollup := t.scenario.Charge(p.Type), math.Log1p(p.Rollup)
	n := factors * len(b.events)
	b.factors = slices.Grow(b.factors[:0], n)[:n]
	day := market.Date(0).YearsTo(1)
	for i := range b.events {
		e := &b.events[i]
		since, length := day*float64(e.To-t.today), day*float64(e.To-e.From)
		*(*[factors]float64)(b.factors[i*factors:]) = [factors]float64{
			keptFactor: -(charge + rollup) * since, rollupFactor: rollup * since, chargeFactor: charge * length,
			survivalFactor: -e.Death * length, stayingFactor: -e.Lapse * length,
		}
	}
	vec.Exp(b.factors, b.factors)
}
