package life

import (
	"errors"
	"math"
	"testing"
	"time"

	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

func day(text string) market.Date {
	d, _ := market.ParseDate(text)
	return d
}

func TestMonthsAreCountedAsDatesCountThem(t *testing.T) {
	for d := market.NewDate(1899, time.December, 1); d < market.NewDate(2101, time.April, 1); d += 13 {
		for _, months := range []int{0, 1, 2, 11, 12, 49, 1200} {
			if got, want := civilOf(d).plus(months), d.AddMonths(months); got != want {
				t.Fatalf("%s and %d months is %s, want %s", d, months, got, want)
			}
		}
	}
	for on, want := range map[string]int{"2001-02-27": 0, "2001-02-28": 1, "2004-02-28": 3, "2004-02-29": 4} {
		if got := Age(day("2000-02-29"), day(on)); got != want {
			t.Errorf("on %s one born on a leap day is %d, want %d", on, got, want)
		}
	}
}

func TestEventsCountFromTheIssueAndEndAtTheMaturity(t *testing.T) {
	p := Policy{&Type{Months: 3}, Terms{Issue: day("2025-08-31"), Maturity: day("2026-12-10")}}
	steps := p.Steps(nil, day("2025-11-30"), p.End())
	for i, want := range []string{"2026-02-28", "2026-05-31", "2026-08-31", "2026-11-30", "2026-12-10"} {
		if s := steps[i]; s.To != day(want) || s.Anniversary != (i == 2) || s.Matures != (i == 4) || len(steps) != 5 {
			t.Errorf("step %d of %d is %+v, want %s", i, len(steps), s, want)
		}
	}
}

// table has the rate age/1000 from 60 to 70. One who is issued a policy at 60 has half of that for two years.
func table() *Table {
	t := &Table{Name: "short.csv", FirstAge: 60, FirstSelectAge: 60, Select: [][]float64{{0.030, 0.0305}, {NoRate}}}
	for age := 60; age <= 70; age++ {
		t.Ultimate = append(t.Ultimate, float64(age)/1000)
	}
	return t
}

func insured(birth, maturity string) Policy {
	kind := &Type{Name: "t", Months: 12, Assumptions: Assumptions{Mortality: &Mortality{All: table(), Scale: 1}, Lapse: []float64{0.5, 0.1}}}
	return Policy{kind, Terms{Birth: day(birth), Issue: day("2026-01-01"), Maturity: day(maturity)}}
}

func yearly(force float64) float64 { return -math.Expm1(-force) }

func TestRatesAreThoseOfEachStepsStart(t *testing.T) {
	p := insured("1965-06-01", "2030-01-01")
	for _, c := range []struct {
		name          string
		change        func(*Mortality)
		shock         Shock
		deaths, lapse [4]float64
	}{
		{"select, then ultimate", func(*Mortality) {}, Shock{}, [4]float64{0.03, 0.0305, 0.062, 0.063}, [4]float64{0.5, 0.1, 0.1, 0.1}},
		{
			"scaled and improved", func(m *Mortality) { m.Scale, m.Improvement, m.BaseYear = 2, 0.5, 2026 }, Shock{Lapse: 1.5},
			[4]float64{0.06, 0.0305, 0.031, 0.01575}, [4]float64{1, 0.25, 0.25, 0.25},
		},
		{
			"a catastrophe that ends half way through a step", func(*Mortality) {}, Shock{Catastrophe: 0.1, Lapse: -0.5, MostLapseFall: 0.2},
			[4]float64{0.13, 1 - math.Pow(1-0.1305, 181.0/365)*math.Pow(1-0.0305, 184.0/365), 0.062, 0.063}, [4]float64{0.3, 0.05, 0.05, 0.05},
		},
	} {
		*p.Mortality = Mortality{All: table(), Scale: 1}
		c.change(p.Mortality)
		steps := p.Steps(nil, day("2026-07-01"), p.End())
		testkit.NoError(t, p.Decrement(steps, c.shock))
		for i, s := range steps {
			if math.Abs(yearly(s.Death)-c.deaths[i]) > 1e-12 || math.Abs(yearly(s.Lapse)-c.lapse[i]) > 1e-12 {
				t.Errorf("%s: step %d has %v and %v, want %v and %v", c.name, i, yearly(s.Death), yearly(s.Lapse), c.deaths[i], c.lapse[i])
			}
		}
	}
}

func TestAnAgeOutsideTheTableIsRefused(t *testing.T) {
	for want, p := range map[string]Policy{
		"the age on 2037-01-01 is 71, but short.csv runs from 60 to 70": insured("1965-06-01", "2037-01-02"),
		"the age on 2026-01-01 is 59":                                   insured("1966-06-01", "2030-01-01"),
		"no select rate for an age of 61 at issue in policy year 1":     insured("1964-06-01", "2030-01-01"),
		"no select rate for an age of 65 at issue in policy year 1":     insured("1960-06-01", "2030-01-01"),
	} {
		testkit.Refused(t, p.Decrement(p.Steps(nil, p.Issue, p.End()), Shock{}), want)
	}
}

func TestAWholeLifeEndsWithNobodyLeft(t *testing.T) {
	p := insured("1965-06-01", "")
	w := NewWalk(p, State{Holdings: []float64{1}})
	testkit.NoError(t, w.Advance(p.Issue, day("2060-01-01"), true, func(_, _ market.Date) ([]float64, error) { return []float64{1}, nil }))
	if p.End() != day("2038-01-01") || w.InForce != 0 || math.Abs(w.Deaths+w.Lapses-1) > 1e-15 {
		t.Errorf("it ends on %s with %+v", p.End(), w.Passage)
	}
}

func TestTermsThatCannotBeProjectedAreRefused(t *testing.T) {
	for want, spoil := range map[string]func(*Policy){
		"birth_date 2026-01-02 is after issue_date": func(p *Policy) { p.Birth = p.Issue + 1 },
		"birth_date is empty":                       func(p *Policy) { p.Birth = 0 },
		"issue_date is empty":                       func(p *Policy) { p.Issue = 0 },
		"is before issue_date":                      func(p *Policy) { p.Maturity = p.Issue - 1 },
		"means whole life":                          func(p *Policy) { p.Maturity, p.Mortality = 0, nil },
		"sex is empty":                              func(p *Policy) { p.Mortality = &Mortality{Male: table()} },
		"no table for the sex F":                    func(p *Policy) { p.Mortality, p.Sex = &Mortality{Male: table()}, Female },
	} {
		p := insured("1965-06-01", "2030-01-01")
		testkit.NoError(t, p.Check())
		spoil(&p)
		testkit.Refused(t, p.Check(), want)
	}
}

// The figures are worked out by hand. The fund gains 50% up to the anniversary, and nothing after it.
func TestAWalkTakesAnEventInOrderAndThenAccrues(t *testing.T) {
	kind := &Type{Months: 12, Charge: math.Log(1.25), Rollup: 0.1, Ratchet: true}
	terms := Terms{Issue: day("2025-01-01"), Maturity: day("2030-01-01"), Premium: 5, Withdrawal: 30, HasGuarantee: true, HasDeathGuarantee: true}
	grow := func(from, to market.Date) ([]float64, error) {
		switch {
		case to <= from:
			return nil, errors.New("a step goes back")
		case from == terms.Issue:
			return []float64{1.5, 1.5}, nil
		}
		return []float64{1, 1}, nil
	}
	walk := func(withheld Withheld) Walk {
		w := NewWalk(Policy{kind, terms}, State{Holdings: []float64{60, 40}, Guarantee: 100, DeathGuarantee: 200})
		w.Withheld = withheld
		testkit.NoError(t, w.Advance(terms.Issue, day("2026-01-01").AddDays(73), false, grow))
		return w
	}
	w, charged, rolled := walk(Withheld{}), math.Pow(0.8, 0.2), math.Pow(1.1, 0.2)
	withheld := walk(Withheld{After: terms.Issue, Premiums: true, Ratchets: true})
	for name, pair := range map[string][2]float64{
		"first holding": {w.Holdings[0], 59 * charged}, "second holding": {w.Holdings[1], 36 * charged},
		"guarantee": {w.Guarantee, 95 * rolled}, "death guarantee": {w.DeathGuarantee, 195 * rolled},
		"charges":                   {w.Paid.Charges, 30 + 95*(1-charged)},
		"guarantee, with none made": {withheld.Guarantee, 80 * rolled},
	} {
		if math.Abs(pair[0]-pair[1]) > 1e-12 {
			t.Errorf("%s: %v, want %v", name, pair[0], pair[1])
		}
	}
}
