// Package life holds the terms of unit-linked policies, the calendar of their events, and the rates at which they die and lapse.
// It also follows one policy along one path, which is how its past is settled. Package projection does that on many paths at once.
package life

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/market"
)

// A Type is the terms and the assumptions that many policies share.
type Type struct {
	Name string `json:"name"`
	// Months is the time from one event to the next: 1, 3 or 12.
	Months int `json:"months"`
	// Charge is continuous and yearly, on the account. Rollup is the guarantees' yearly compound growth.
	Charge float64 `json:"charge,omitempty"`
	Rollup float64 `json:"rollup,omitempty"`
	// Ratchet raises each guarantee to the account on an anniversary.
	Ratchet bool `json:"ratchet,omitempty"`
	Assumptions
}

// Dies reports whether any of its policies is expected to die.
func (t Type) Dies() bool { return t.Mortality != nil }

// Lapses reports whether any is expected to lapse.
func (t Type) Lapses() bool {
	return slices.ContainsFunc(t.Lapse, func(rate float64) bool { return rate > 0 })
}

// Assumptions say how policies leave. With none, all stay.
type Assumptions struct {
	Mortality *Mortality `json:"mortality,omitempty"`
	// Lapse holds the yearly rate in each policy year. The last goes on.
	Lapse   []float64     `json:"lapse,omitempty"`
	Dynamic *DynamicLapse `json:"dynamic_lapse,omitempty"`
}

// DynamicLapse scales lapses by 1 − slope × (guarantee/account − threshold), held between a floor and a cap.
type DynamicLapse struct {
	// Slope is how fast lapses fall as the guarantee gains on the account.
	Slope float64 `json:"slope" required:"true"`
	// Threshold is the guarantee over the account at which lapses are as the table has them.
	Threshold float64 `json:"threshold" required:"true"`
	// Floor is the least factor on the table's lapses.
	Floor float64 `json:"floor" required:"true"`
	// Cap is the greatest.
	Cap float64 `json:"cap" required:"true"`
}

// Factor returns the factor on lapses at a guarantee over the account. It is 1 if d is nil.
func (d *DynamicLapse) Factor(moneyness float64) float64 {
	if d == nil {
		return 1
	}
	if d.Slope == 0 { // the moneyness may be infinite
		moneyness = 0
	}
	return min(max(1-d.Slope*(moneyness-d.Threshold), d.Floor), d.Cap)
}

// Sex chooses a table of mortality. It is empty if it is not stated.
type Sex string

// The sexes.
const (
	Male   Sex = "M"
	Female Sex = "F"
)

// Terms are those of one policy that no event changes.
type Terms struct {
	Issue market.Date `json:"issue_date"`
	Birth market.Date `json:"birth_date,omitzero"`
	Sex   Sex         `json:"sex,omitempty"`
	// Maturity is zero for whole life.
	Maturity market.Date `json:"maturity,omitzero"`
	// Premium and Withdrawal are the amounts at each event.
	Premium    float64 `json:"premium,omitempty"`
	Withdrawal float64 `json:"withdrawal,omitempty"`
	// HasGuarantee and HasDeathGuarantee tell a guarantee that stands at 0 from none.
	HasGuarantee      bool `json:"has_guarantee,omitempty"`
	HasDeathGuarantee bool `json:"has_death_guarantee,omitempty"`
}

// A Policy is a type with one policy's terms.
type Policy struct {
	*Type
	Terms
}

// A State is where a policy stands at the close of a day.
type State struct {
	// Holdings has the value in each fund. The first takes the premiums.
	Holdings []float64 `json:"holdings"`
	// Guarantee is that at maturity. Either is 0 if the policy has none.
	Guarantee      float64 `json:"guarantee"`
	DeathGuarantee float64 `json:"death_guarantee"`
}

// Account returns the sum of the holdings.
func (s State) Account() (sum float64) {
	for _, h := range s.Holdings {
		sum += h
	}
	return sum
}

// Parts are the three claims that the insurer pays, and the charges that it receives. None is negative for one policy.
type Parts[T any] struct {
	Maturity   T `json:"maturity"`
	Death      T `json:"death"`
	Withdrawal T `json:"withdrawal"`
	Charges    T `json:"charges"`
}

// Each returns the parts in the order of their fields.
func (p *Parts[T]) Each() [4]*T { return [4]*T{&p.Maturity, &p.Death, &p.Withdrawal, &p.Charges} }

// Claims returns the sum of the three claims.
func Claims(p Parts[float64]) float64 { return p.Maturity + p.Death + p.Withdrawal }

// Net returns the claims less the charges.
func Net(p Parts[float64]) float64 { return Claims(p) - p.Charges }

// Force returns the continuous rate at which a yearly share leaves. Where all do, it is one that leaves nobody after a day.
func Force(yearly float64) float64 {
	const allAtOnce = 20_000
	return min(-math.Log1p(-yearly), allAtOnce)
}
