package risk

import (
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/quant/life"
)

// Experience sets what the earlier run's policies did against what was expected of them, on the later run's closes.
// Each policy counts by its count. The amounts are not discounted, and have the same sign on either side of the book.
type Experience struct {
	Deaths     Decrement `json:"deaths"`
	Lapses     Decrement `json:"lapses"`
	Maturities Decrement `json:"maturities"`
	// OtherExits is the number that left with no stated reason.
	OtherExits       float64    `json:"other_exits"`
	Premiums         Comparison `json:"premiums"`
	Charges          Comparison `json:"charges"`
	WithdrawalClaims Comparison `json:"withdrawal_claims"`
	// Accounts are those of the policies in force in both runs: expected from the earlier extract, and actual from the later.
	Accounts Comparison `json:"accounts"`
}

// A Decrement is one way in which policies leave.
type Decrement struct {
	Number Comparison `json:"number"`
	Claims Comparison `json:"claims"`
}

// A Comparison is a figure as it was expected and as it came out.
type Comparison struct {
	Expected float64 `json:"expected"`
	Actual   float64 `json:"actual"`
	// Ratio is Actual over Expected, or nil if nothing was expected.
	Ratio *float64 `json:"ratio"`
}

func (c *Comparison) add(count, expected, actual float64) {
	c.Expected += count * expected
	c.Actual += count * actual
}

// add counts so many policies, of which a share has left with no reason.
func (e *Experience) add(count float64, expected, actual life.Passage, unexplained float64) {
	e.Deaths.Number.add(count, expected.Deaths, actual.Deaths)
	e.Deaths.Claims.add(count, expected.Paid.Death, actual.Paid.Death)
	e.Lapses.Number.add(count, expected.Lapses, actual.Lapses)
	e.Maturities.Number.add(count, expected.Maturities, actual.Maturities)
	e.Maturities.Claims.add(count, expected.Paid.Maturity, actual.Paid.Maturity)
	e.OtherExits += count * unexplained
	e.Premiums.add(count, expected.Premiums, actual.Premiums)
	e.Charges.add(count, expected.Paid.Charges, actual.Paid.Charges)
	e.WithdrawalClaims.add(count, expected.Paid.Withdrawal, actual.Paid.Withdrawal)
}

// An ExperienceRow is one of an Experience's figures, with its name for people.
type ExperienceRow struct {
	Name string
	// IsNumber is set for a number of policies. The others are money.
	IsNumber bool
	*Comparison
}

// Texts returns the row's figures for people. The ratio is empty if there is none.
func (r ExperienceRow) Texts() (expected, actual, ratio string) {
	if r.Ratio != nil {
		ratio = display.Percent(*r.Ratio, 1)
	}
	if r.IsNumber {
		return display.Fixed(r.Expected, 3), display.Fixed(r.Actual, 3), ratio
	}
	return display.Fixed(r.Expected, 2), display.Fixed(r.Actual, 2), ratio
}

// Rows returns the figures as a table shows them. A lapse has no claim, so that has no row.
func (e *Experience) Rows() []ExperienceRow {
	return []ExperienceRow{
		{"deaths", true, &e.Deaths.Number},
		{"lapses", true, &e.Lapses.Number},
		{"maturities", true, &e.Maturities.Number},
		{string(OtherExits), true, &Comparison{Actual: e.OtherExits}},
		{"death claims", false, &e.Deaths.Claims},
		{"maturity claims", false, &e.Maturities.Claims},
		{"withdrawal claims", false, &e.WithdrawalClaims},
		{"charges", false, &e.Charges},
		{"premiums", false, &e.Premiums},
		{"closing accounts", false, &e.Accounts},
	}
}

func (e *Experience) setRatios() {
	for _, row := range e.Rows() {
		if row.Expected != 0 {
			row.Ratio = new(row.Actual / row.Expected)
		}
	}
}
