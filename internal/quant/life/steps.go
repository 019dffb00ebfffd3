package life

import (
	"errors"
	"fmt"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/market"
)

// A Step leads to one of a policy's events from the last, or from the valuation date.
type Step struct {
	From, To market.Date
	// Year is the calendar year of To.
	Year int
	// Anniversary is set if the event is one, and Matures if it is the maturity.
	Anniversary, Matures bool
	// Death and Lapse are the forces of the yearly rates that hold at From. They are 0 until [Policy.Decrement] sets them.
	Death, Lapse float64

	// fromYear and policyYears are the calendar year and the completed policy years at From.
	fromYear, policyYears int
}

// Years returns the step's length.
func (s *Step) Years() float64 { return s.From.YearsTo(s.To) }

// Check refuses a policy that cannot be projected on any day.
func (p Policy) Check() error {
	switch m := p.Mortality; {
	case m == nil && p.Maturity.IsZero():
		return fmt.Errorf("the maturity is empty, which means whole life, but type %.60q has no mortality: give one or the other", p.Name)
	case m == nil:
	case p.Birth.IsZero():
		return fmt.Errorf("birth_date is empty, but type %.60q has mortality: give it", p.Name)
	case m.Table(p.Sex) == nil && p.Sex == "":
		return fmt.Errorf("sex is empty, but type %.60q has a table for each: write M or F", p.Name)
	case m.Table(p.Sex) == nil:
		return fmt.Errorf("type %.60q has no table for the sex %s: add one to its mortality", p.Name, p.Sex)
	}
	switch {
	case p.Issue.IsZero():
		return errors.New("issue_date is empty: give it, since a policy's events count from it")
	case p.Birth > p.Issue:
		return fmt.Errorf("birth_date %s is after issue_date, %s: correct one of them", p.Birth, p.Issue)
	case !p.Maturity.IsZero() && p.Maturity < p.Issue:
		return fmt.Errorf("maturity %s is before issue_date, %s: correct one of them", p.Maturity, p.Issue)
	}
	return nil
}

// End returns the last event of a checked policy. A whole life's ends the first step that starts past its table, in which all die.
func (p Policy) End() market.Date {
	if !p.Maturity.IsZero() {
		return p.Maturity
	}
	outlived := max(civilOf(p.Birth).plus(monthsPerYear*(p.Mortality.Table(p.Sex).LastAge()+1)), p.Issue)
	issue := civilOf(p.Issue)
	return issue.plus((issue.monthsTo(outlived-1)/p.Months + 2) * p.Months)
}

// CheckTerm refuses a checked policy that runs too long from a day.
func (p Policy) CheckTerm(from market.Date) error {
	const daysPerYear = 365
	if err := limit.Years.Check(int64(p.End()-from+daysPerYear-1) / daysPerYear); err != nil {
		return fmt.Errorf("maturity: %w", err)
	}
	return nil
}

// Steps appends those of a checked policy from a day, which is not before its issue, to the last of its events that is not after until.
func (p Policy) Steps(steps []Step, from, until market.Date) []Step {
	issue, end := civilOf(p.Issue), p.End()
	months := issue.monthsTo(from) / p.Months * p.Months
	s := Step{To: from, Year: civilOf(from).month / monthsPerYear}
	for s.To < end {
		s.From, s.fromYear, s.policyYears = s.To, s.Year, months/monthsPerYear
		months += p.Months
		s.To, s.Year, s.Anniversary = issue.plus(months), (issue.month+months)/monthsPerYear, months%monthsPerYear == 0
		if s.To > end {
			s.To, s.Year, s.Anniversary = end, end.Time().Year(), false
		}
		if s.To > until {
			break
		}
		s.Matures = s.To == p.Maturity
		steps = append(steps, s)
	}
	return steps
}

// Decrement sets the forces of death and lapse of consecutive steps, under a shock that strikes at the start of the first.
func (p Policy) Decrement(steps []Step, shock Shock) error {
	rate, force := 0.0, 0.0
	for i := range steps {
		if len(p.Lapse) > 0 {
			if r := p.Lapse[min(steps[i].policyYears, len(p.Lapse)-1)]; r != rate {
				rate, force = r, Force(shock.lapse(r))
			}
		}
		steps[i].Lapse = force
	}
	if p.Mortality == nil || len(steps) == 0 {
		return nil
	}
	return p.die(steps, shock)
}

func (p Policy) die(steps []Step, shock Shock) error {
	table, birth := p.Mortality.Table(p.Sex), civilOf(p.Birth)
	issueAge, age := Age(p.Birth, p.Issue), Age(p.Birth, steps[0].From)
	birthday, calm := birth.plus(monthsPerYear*(age+1)), civilOf(steps[0].From).plus(monthsPerYear)
	var q, force, factor float64
	for i := range steps {
		s := &steps[i]
		for ; s.From >= birthday; birthday = birth.plus(monthsPerYear * (age + 1)) {
			age++
		}
		rate, ok := table.Q(age, issueAge, s.policyYears)
		if i > 0 && age > table.LastAge() && p.Maturity.IsZero() {
			s.Death = Force(1)
			continue
		}
		if !ok {
			return outside(table, s, age, issueAge)
		}
		if i == 0 || s.fromYear != steps[i-1].fromYear {
			factor = p.Mortality.factor(s.fromYear) * (1 + shock.Mortality)
		}
		if rate = min(rate*factor, 1); rate != q {
			q, force = rate, Force(rate)
		}
		s.Death = force
		if shock.Catastrophe != 0 && s.From < calm { // a step that outlasts the year has its share of it
			share := min(float64(calm-s.From)/float64(s.To-s.From), 1)
			s.Death += share * (Force(min(q+shock.Catastrophe, 1)) - force)
		}
	}
	return nil
}

func outside(t *Table, s *Step, age, issueAge int) error {
	const remedy = "correct birth_date or the maturity, or extend the table"
	if age >= t.FirstAge && age <= t.LastAge() {
		return fmt.Errorf("%s has no select rate for an age of %d at issue in policy year %d: %s", t.Name, issueAge, s.policyYears+1, remedy)
	}
	return fmt.Errorf("the age on %s is %d, but %s runs from %d to %d: %s", s.From, age, t.Name, t.FirstAge, t.LastAge(), remedy)
}
