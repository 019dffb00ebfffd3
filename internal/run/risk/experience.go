package risk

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

// An ExperienceRow is one of an Experience's figures, with its name for people.
type ExperienceRow struct {
	Name string
	// IsNumber is set for a number of policies. The others are money.
	IsNumber bool
	*Comparison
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
