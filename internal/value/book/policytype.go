package book

import (
	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/market"
)

// Projected is what a row with a policy_type states, besides the [Policy] in its own fund.
// That has a Guarantee of 0 if the cell is empty, and a zero Maturity for whole life.
type Projected struct {
	Type           string  `json:"policy_type"`
	life.Terms             // its Maturity is the Policy's
	DeathGuarantee float64 `json:"death_guarantee,omitempty"`
	// Others are its holdings above 0 in other funds, in the book's order of funds.
	Others []FundHolding `json:"others,omitempty"`
}

// A FundHolding is what a policy had in a fund on its value_date.
type FundHolding struct {
	Fund  string  `json:"fund"`
	Value float64 `json:"value"`
}

// ExitReason says why a policy has left the book.
type ExitReason string

// The reasons.
const (
	Died    ExitReason = "death"
	Lapsed  ExitReason = "lapse"
	Matured ExitReason = "maturity"
)

// An Exit is how a policy left. It is zero for one that has not, and its Date is zero if the row does not say.
type Exit struct {
	Reason ExitReason  `json:"exit_reason,omitempty"`
	Date   market.Date `json:"exit_date,omitzero"`
}
