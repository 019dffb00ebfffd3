package record

import "github.com/pannier-go/pannier/market"

// Life is where one unit of a trade stands, and what it is expected to do.
type Life struct {
	// CashPaid is the sum of CashFlows, which are the payments made up to and including the valuation date.
	CashPaid  float64    `json:"cash_paid"`
	CashFlows []CashFlow `json:"cash_flows,omitempty"`
	// Owed are the payments that are fixed but not yet made. They are in the price.
	Owed []CashFlow `json:"owed,omitempty"`
	// Carried are the figures that the trade remembers, such as the coupons that it has missed.
	Carried []Carried `json:"carried,omitempty"`
	// Outlook is nil for a trade that has ended.
	*Outlook
}

// TotalOwed returns the sum of Owed.
func (l *Life) TotalOwed() (sum float64) {
	for _, flow := range l.Owed {
		sum += flow.Amount
	}
	return sum
}

// PaidOut returns the cash that has left the price. That is all that was paid, except on the day that a contract ends.
func (v *Valuation) PaidOut() float64 {
	switch {
	case v.Paid != nil:
		return *v.Paid - v.Price
	case v.Life != nil:
		return v.Life.CashPaid
	}
	return 0
}

// CashFlow is a payment to the holder. It may be negative.
type CashFlow struct {
	Date   market.Date `json:"date,omitzero"`
	Amount float64     `json:"amount"`
	// Kind is empty, or says what it is, such as "coupon" or "redemption".
	Kind string `json:"kind,omitempty"`
}

// Carried is a figure that a trade carries from fixing to fixing.
type Carried struct {
	Name  string  `json:"name"`
	Value float64 `json:"value"`
}

// Outlook is what a trade is expected to do, under the measure that it is priced in. That is no forecast of the real world.
type Outlook struct {
	ExpectedCashFlows []ExpectedCashFlow `json:"expected_cash_flows,omitempty"`
	// Endings are the chances that the trade ends early on each day: that it is called, knocked out or exercised.
	Endings []Ending `json:"endings,omitempty"`
	// CashFlowsByMonth and EndingsByMonth are set if a list had too many days, and so has the sum of each month, under the last of its days.
	CashFlowsByMonth bool `json:"cash_flows_by_month,omitempty"`
	EndingsByMonth   bool `json:"endings_by_month,omitempty"`
	// KnockIn is the chance that it is knocked in by the time that it ends, if it can be.
	KnockIn *Figure `json:"knock_in_chance,omitempty"`
	// ExpectedLife is the years until it ends.
	ExpectedLife Figure `json:"expected_life"`
}

// Figure is a simulated figure with its standard error.
type Figure struct {
	Value  float64 `json:"value"`
	StdErr float64 `json:"stderr"`
}

// When is a day to come. Date is zero in a market that has none.
type When struct {
	Date  market.Date `json:"date,omitzero"`
	Years float64     `json:"years"`
}

// ExpectedCashFlow is the mean of what is paid on one day.
type ExpectedCashFlow struct {
	When
	Amount Figure `json:"amount"`
	// PresentValue is that payment's part of the price.
	PresentValue float64 `json:"present_value"`
}

// Ending is the chance that a trade ends early on one day.
type Ending struct {
	When
	// State is what it would then be, such as "called".
	State  string `json:"state"`
	Chance Figure `json:"chance"`
}
