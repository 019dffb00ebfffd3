package regression

import (
	"github.com/pannier-go/pannier/internal/quant/localvol"
	"github.com/pannier-go/pannier/internal/quant/outlook"
	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// exercised is the state of an option that the holder has taken.
const exercised = "exercised"

// Outlook returns what a Bermudan option may do on each day, and the sampler that follows a rule to find how often.
func (l *Law) Outlook(r Rule) (*outlook.Layout, outlook.Sampler) {
	var p program.Program
	events, pay := make([]int, len(l.Days)), program.Pay(program.Number(0))
	for day, d := range l.Days {
		events[day] = len(p.Events)
		if day == len(r) {
			p.Once(d.Time, pay)
		} else if d.Open[everyDay] {
			p.Once(d.Time, pay, program.Stop().Entering(exercised))
		}
	}
	s := outlook.Sampler{Dim: l.Dim(), Rows: l.rows()}
	if l.coarse != nil {
		s.Bias = localvol.Bias
	}
	s.Trace = func(b *sim.Block, fine, coarse program.Witness) {
		f, moves, total, amounts, deflators := l.newFollower(b), l.moves(b), b.Rows(1), b.Rows(1), b.Rows(1)
		trace := func(w walk, witness program.Witness) {
			f.follow(r, w, moves, total, false, func(day int) {
				if !l.Days[day].Open[everyDay] {
					return
				}
				vec.Fill(deflators, l.model.Rate.Discount(l.Days[day].Time))
				if l.legs != nil {
					vec.Mul(deflators, deflators, f.deflator)
				}
				vec.Mul(amounts, f.taken, f.payoff)
				vec.Div(amounts, amounts, deflators)
				witness.Paid(events[day], amounts, deflators)
				if day < len(r) {
					witness.Ended(events[day], exercised, f.taken)
				}
			})
		}
		trace(l.walk, fine)
		if l.coarse != nil {
			trace(l.coarse, coarse)
		}
	}
	return outlook.Of(&p, l.Maturity), s
}
