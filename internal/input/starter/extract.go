package starter

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"iter"
	"math"
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/pannier-go/pannier/market"
)

// monthEnd is the value_date of an extract: the last before FirstDay.
var monthEnd = market.NewDate(2026, time.July, 31)

// sideFunds are those that a policy may hold beside its own. Both have bonds.
var sideFunds = [...]int{3, 19}

var (
	regions  = []string{"north", "south", "east", "west"}
	channels = []string{"agent", "agent", "bank", "bank", "broker", "direct"} // by their shares of the policies
)

// none stands for an empty amount.
const none = -1

// A policy is one row of a mixed extract.
type policy struct {
	number, fund                                          int
	kind                                                  *kind
	valued, issue, birth, maturity                        market.Date
	isFemale                                              bool
	value, guarantee, deathGuarantee, premium, withdrawal float64
	others                                                [len(sideFunds)]float64
	region, channel                                       string
	exitReason                                            string
	exit                                                  market.Date
}

// A seller draws policies.
type seller struct{ *rand.Rand }

func (s seller) between(low, high float64) float64 { return low + (high-low)*s.Float64() }

// lateDay returns one after FirstDay, up to LastDay.
func (s seller) lateDay() market.Date { return FirstDay.AddDays(1 + s.IntN(int(LastDay-FirstDay))) }

func (s seller) kind() *kind {
	draw := s.IntN(100)
	for _, k := range kinds[1:] {
		if draw -= k.percent; draw < 0 {
			return k
		}
	}
	return kinds[0]
}

// firstExtract yields n policies that are in force on FirstDay.
func firstExtract(n int, seed uint64) iter.Seq[policy] {
	return func(yield func(policy) bool) {
		s := seller{rand.New(rand.NewPCG(seed, 10))}
		for number := 1; number <= n; number++ {
			if !yield(s.inForce(number)) {
				return
			}
		}
	}
}

func (s seller) inForce(number int) policy {
	const (
		longestDays = 30 * 365
		oldestYears = 12
		// One saver in so many has yet to pay a premium.
		emptySavers = 10
	)
	p := policy{number: number, kind: s.kind(), valued: monthEnd}
	// Half of the terms are the shorter of two, so that they thin out towards 30 years, and average 12.5.
	left := s.IntN(longestDays)
	if s.IntN(2) == 0 {
		left = min(left, s.IntN(longestDays))
	}
	p.maturity = FirstDay.AddDays(1 + left)
	switch fate := shownFates[number]; {
	case fate == matures || fate == maturesUnlisted:
		p.kind, p.maturity = classicKind, s.lateDay()
	case p.kind == saverKind && s.IntN(emptySavers) == 0:
		return s.issuedOn(p, monthEnd.AddDays(-s.IntN(28)))
	}
	// A policy matures on an anniversary, at least five years from its issue.
	years := max(int(monthEnd.YearsTo(p.maturity))+1+s.IntN(oldestYears), 5)
	p.issue = p.maturity.AddMonths(-12 * years)
	return s.complete(p, years)
}

// issuedOn completes a policy that is new.
func (s seller) issuedOn(p policy, issue market.Date) policy {
	years := 10 + s.IntN(20)
	p.issue, p.maturity = issue, issue.AddMonths(12*years)
	return s.complete(p, years)
}

// complete draws all but the kind and the dates of a policy of so many years.
func (s seller) complete(p policy, years int) policy {
	p.fund, p.isFemale = s.IntN(Funds), s.IntN(2) == 0
	p.region, p.channel = regions[s.IntN(len(regions))], channels[s.IntN(len(channels))]
	// Most end between the ages of 55 and 85, and an income later.
	issueAge := max(s.between(55, 85)-float64(years), s.between(20, 30))
	switch p.kind {
	case incomeKind:
		issueAge = max(issueAge, s.between(50, 60))
	case wholeLifeKind:
		issueAge, p.maturity = s.between(61, 80), 0
	}
	p.birth = p.issue.AddDays(-int(365.25 * issueAge))
	s.setAmounts(&p)

	const withSecondFund = 0.08
	side := s.IntN(len(sideFunds))
	if s.Float64() < withSecondFund && p.fund != sideFunds[side] {
		p.others[side] = cents(p.value * s.between(0.1, 0.5))
		p.value -= p.others[side]
	}
	return p
}

func (s seller) setAmounts(p *policy) {
	years := p.issue.YearsTo(p.valued)
	events := math.Floor(12 * years)
	paid := 100 * math.Round(50+400*math.Exp(0.9*s.NormFloat64()))
	// Accounts have grown by 2% a year after charges, with a vol of 12%.
	growth := min(max(math.Exp(0.02*years+0.12*math.Sqrt(years)*s.NormFloat64()), 0.4), 3)
	p.value, p.guarantee, p.deathGuarantee = paid*growth, paid, paid
	switch p.kind {
	case maturityKind:
		p.guarantee, p.deathGuarantee = paid*[]float64{0.8, 0.9, 1}[s.IntN(3)], none
	case ratchetKind:
		if years >= 1 { // the account stood near today's on some anniversary
			p.guarantee = max(paid, p.value*s.between(0.9, 1.2))
		}
		p.deathGuarantee = p.guarantee
	case rollupKind:
		p.guarantee = paid * math.Pow(1+rollupRate, years)
		p.deathGuarantee = p.guarantee
	case saverKind:
		p.premium = 25 * math.Ceil(8*math.Exp(0.7*s.NormFloat64()))
		paid = p.premium * events
		p.value, p.guarantee, p.deathGuarantee = paid*math.Sqrt(growth), paid, paid // on average, premiums are half as old
	case incomeKind:
		// 4% to 6% a year is drawn, but no more than the guarantee lasts for.
		p.withdrawal = math.Floor(paid * min(s.between(0.04, 0.06), 1/p.issue.YearsTo(p.maturity)) / 12)
		p.guarantee, p.deathGuarantee = paid-p.withdrawal*events, none
		p.value = p.guarantee * growth
	case wholeLifeKind:
		p.guarantee = none
	}
}

// writeExtract writes policies as CSV.
func writeExtract(w io.Writer, policies iter.Seq[policy], withExits bool) error {
	out, line := bufio.NewWriter(w), []byte("id,policy_type,fund,value")
	for _, fund := range sideFunds {
		line = append(line, ",value."+fundName(fund)...)
	}
	line = append(line, ",value_date,guarantee,death_guarantee,premium,withdrawal,issue_date,maturity,birth_date,sex,region,channel"...)
	if withExits {
		line = append(line, ",exit_reason,exit_date"...)
	}
	if _, err := out.Write(append(line, '\n')); err != nil {
		return err
	}
	for p := range policies {
		line = p.appendCells(line[:0])
		if withExits {
			line = appendDate(append(line, ","+p.exitReason...), p.exit)
		}
		line = append(line, '\n')
		if _, err := out.Write(line); err != nil {
			return err
		}
	}
	return out.Flush()
}

func (p policy) appendCells(line []byte) []byte {
	line = appendAmount(fmt.Appendf(line, "P-%07d,%s,%s", p.number, p.kind.name, fundName(p.fund)), p.value)
	for _, value := range p.others {
		line = appendAmount(line, cmp.Or(value, none))
	}
	line = appendDate(line, p.valued)
	for _, amount := range [...]float64{p.guarantee, p.deathGuarantee, cmp.Or(p.premium, none), cmp.Or(p.withdrawal, none)} {
		line = appendAmount(line, amount)
	}
	for _, d := range [...]market.Date{p.issue, p.maturity, p.birth} {
		line = appendDate(line, d)
	}
	sex := "M"
	if p.isFemale {
		sex = "F"
	}
	return fmt.Appendf(line, ",%s,%s,%s", sex, p.region, p.channel)
}

func appendAmount(line []byte, amount float64) []byte {
	if amount == none {
		return append(line, ',')
	}
	return strconv.AppendFloat(append(line, ','), amount, 'f', 2, 64)
}

func appendDate(line []byte, d market.Date) []byte {
	if d.IsZero() {
		return append(line, ',')
	}
	return append(append(line, ','), d.String()...)
}
