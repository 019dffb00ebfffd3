package life

import "math"

// A Table holds the chance q of dying within a year.
type Table struct {
	// Name is that of its file, for messages.
	Name string `json:"name"`
	// Ultimate is by attained age from FirstAge, with no gap.
	FirstAge int       `json:"first_age"`
	Ultimate []float64 `json:"ultimate"`
	// Select, if set, is by age at issue from FirstSelectAge, and then by completed policy years. Past the end of
	// its row a policy is on the ultimate rates. A cell that the table lacks holds NoRate.
	FirstSelectAge int         `json:"first_select_age,omitempty"`
	Select         [][]float64 `json:"select,omitempty"`
}

// NoRate stands for a select rate that a table lacks.
const NoRate = -1

// LastAge returns the oldest that has an ultimate rate.
func (t *Table) LastAge() int { return t.FirstAge + len(t.Ultimate) - 1 }

// Q returns the rate of a life of some age that was issued a policy at issueAge, so many whole years ago.
func (t *Table) Q(age, issueAge, policyYears int) (q float64, ok bool) {
	if t.Select != nil {
		row := issueAge - t.FirstSelectAge
		if row < 0 || row >= len(t.Select) {
			if policyYears < t.selectYears() {
				return 0, false
			}
		} else if policyYears < len(t.Select[row]) {
			q = t.Select[row][policyYears]
			return q, q != NoRate
		}
	}
	if age < t.FirstAge || age > t.LastAge() {
		return 0, false
	}
	return t.Ultimate[age-t.FirstAge], true
}

func (t *Table) selectYears() (years int) {
	for _, row := range t.Select {
		years = max(years, len(row))
	}
	return years
}

// Mortality is a type's tables, and what is done to their rates.
type Mortality struct {
	// Either All is set, or one or both of the others.
	All    *Table `json:"all,omitempty"`
	Male   *Table `json:"male,omitempty"`
	Female *Table `json:"female,omitempty"`
	// Scale multiplies every rate.
	Scale float64 `json:"scale"`
	// Improvement is the share by which the rates fall in each calendar year after BaseYear.
	Improvement float64 `json:"improvement,omitempty"`
	BaseYear    int     `json:"base_year,omitempty"`
}

// Table returns that of a sex, or nil if it has none.
func (m *Mortality) Table(sex Sex) *Table {
	switch {
	case m.All != nil:
		return m.All
	case sex == Male:
		return m.Male
	case sex == Female:
		return m.Female
	}
	return nil
}

// factor returns what multiplies a table's rates in a calendar year.
func (m *Mortality) factor(year int) float64 {
	if m.Improvement == 0 {
		return m.Scale
	}
	return m.Scale * math.Pow(1-m.Improvement, float64(year-m.BaseYear))
}
