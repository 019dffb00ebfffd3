package starter

import (
	"iter"
	"math/rand/v2"
)

// A fate is what becomes of a policy between FirstDay and LastDay.
type fate int

const (
	stays fate = iota
	dies
	lapses
	matures
	maturesUnlisted // and is dropped from the extract
	vanishes        // is dropped with no reason
	changes
)

// shownFates, by policy number, give even a small book some of each, which chance would not in a few days.
var shownFates = map[int]fate{
	3: dies, 5: lapses, 8: matures, 11: changes, 14: maturesUnlisted, 17: vanishes,
	23: lapses, 31: changes, 42: dies, 47: matures, 56: lapses, 64: changes,
}

// The yearly shares of policies that lapse, that change their terms, and that are new.
const (
	lapseRate  = 0.04
	changeRate = 0.02
	saleRate   = 0.1
)

// nextExtract yields the policies of firstExtract as they stand on LastDay, and then new business.
// A row that stays keeps its value_date, from which a run rolls it forward.
func nextExtract(n int, seed uint64) iter.Seq[policy] {
	return func(yield func(policy) bool) {
		s, years := seller{rand.New(rand.NewPCG(seed, 11))}, FirstDay.YearsTo(LastDay)
		for p := range firstExtract(n, seed) {
			switch s.fateOf(p, years) {
			case stays:
			case dies:
				p.exitReason, p.exit = "death", s.lateDay()
			case lapses:
				p.exitReason, p.exit = "lapse", s.lateDay()
			case matures:
				p.exitReason, p.exit = "maturity", p.maturity
			case maturesUnlisted, vanishes:
				continue
			case changes:
				p.change()
			}
			if !yield(p) {
				return
			}
		}
		const fewestSold = 3
		for i := range max(int(saleRate*years*float64(n)), fewestSold) {
			issue := s.lateDay()
			if !yield(s.issuedOn(policy{number: n + 1 + i, kind: s.kind(), valued: issue}, issue)) {
				return
			}
		}
	}
}

func (s seller) fateOf(p policy, years float64) fate {
	table := male
	if p.isFemale {
		table = female
	}
	q := table.q(int(p.birth.YearsTo(FirstDay)))
	isDue := !p.maturity.IsZero() && p.maturity <= LastDay
	switch draw := s.Float64() / years; {
	case isDue && shownFates[p.number] != maturesUnlisted:
		return matures
	case shownFates[p.number] != stays:
		return shownFates[p.number]
	case draw < q:
		return dies
	case draw < q+lapseRate:
		return lapses
	case draw < q+lapseRate+changeRate:
		return changes
	}
	return stays
}

// change raises a premium or the cover of a whole life by a tenth, or else puts the maturity off by two years.
func (p *policy) change() {
	switch {
	case p.premium > 0:
		p.premium *= 1.1
	case p.maturity.IsZero():
		p.deathGuarantee *= 1.1
	default:
		p.maturity = p.maturity.AddMonths(24)
	}
}
