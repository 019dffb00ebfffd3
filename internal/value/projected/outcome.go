package projected

import (
	"errors"
	"math"

	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/quant/projection"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// An Outcome is a finished Task. It is compact, since a window holds those of some hundred thousand policies.
type Outcome struct {
	// Values is by policy, and Faults says why any has none.
	Values []Value        `json:"values"`
	Faults map[int]string `json:"faults,omitempty"`
	// Changes has a run for each policy, with a slot for each scenario that its profile lists. ChangeFaults is by place in it.
	Profiles     []Profile      `json:"profiles"`
	Changes      []Change       `json:"changes,omitempty"`
	ChangeFaults map[int]string `json:"change_faults,omitempty"`
	// Passages is set if the last scenario is of a later day, and says what each policy was expected to do until then.
	Passages []life.Passage `json:"passages,omitempty"`
	// Years sums the policies in force, each by its count.
	Years    []projection.Year `json:"years,omitempty"`
	Findings []market.Finding  `json:"findings,omitempty"`
}

// A Value is one policy in the base case.
type Value struct {
	Parts life.Parts[Part] `json:"parts"`
	// The amounts are as they stand on the valuation date, or as they stood at the maturity if it has Ended.
	Account        float64 `json:"account"`
	Guarantee      float64 `json:"guarantee"`
	DeathGuarantee float64 `json:"death_guarantee"`
	Ended          bool    `json:"ended,omitempty"`
	// Paid is the claim at its maturity, once it has Ended.
	Paid float64 `json:"paid,omitempty"`
	// Profile is its place among the outcome's, and First that of its first change.
	Profile int32 `json:"profile"`
	First   int32 `json:"first"`
}

// A Part is an estimate whose errors are in single precision.
type Part struct {
	Value      float64                   `json:"value"`
	Residual   float32                   `json:"residual"`
	Deviations [price.Replicates]float32 `json:"deviations"`
}

func partOf(e *projection.Estimate) Part {
	p := Part{Value: e.Value, Residual: float32(e.Residual)}
	for r, d := range &e.Deviations {
		p.Deviations[r] = float32(d)
	}
	return p
}

// AddTo adds a multiple of the part to an estimate.
func (p *Part) AddTo(e *price.Estimate, weight float64) {
	e.Value += float64(weight * p.Value)
	e.Residual += float64(weight * float64(p.Residual))
	for r, d := range &p.Deviations {
		e.Deviations[r] += float64(weight * float64(d))
	}
}

// Price returns the claims less the charges.
func (v *Value) Price() (e price.Estimate) {
	v.Parts.Maturity.AddTo(&e, 1)
	v.Parts.Death.AddTo(&e, 1)
	v.Parts.Withdrawal.AddTo(&e, 1)
	v.Parts.Charges.AddTo(&e, -1)
	return e
}

// A Change is what a scenario adds to a price. Each deviation is the upper half of a number in single precision, so it has under three digits.
type Change struct {
	Value      float64                  `json:"value"`
	Residual   float32                  `json:"residual"`
	Deviations [price.Replicates]uint16 `json:"deviations"`
}

func changeOf(e *price.Estimate) Change {
	c := Change{Value: e.Value, Residual: float32(e.Residual)}
	for r, d := range &e.Deviations {
		c.Deviations[r] = uint16((math.Float32bits(float32(d)) + 1<<15) >> 16)
	}
	return c
}

// Symbols returns those of policy i's funds.
func (o *Outcome) Symbols(i int) []string { return o.Profiles[o.Values[i].Profile].Symbols }

// slot returns the place of a scenario's change of policy i, or −1 if it has none.
func (o *Outcome) slot(i, scenario int) int {
	v := &o.Values[i]
	if slot := o.Profiles[v.Profile].Slots[scenario]; slot >= 0 && !v.Ended {
		return int(v.First + slot)
	}
	return -1
}

// opens reports whether a scenario is the first to have one of policy i's slots.
func (o *Outcome) opens(i, scenario int) bool {
	slot := o.slot(i, scenario)
	return slot >= 0 && (scenario == 0 || slot != o.slot(i, scenario-1))
}

// Under returns what policy i is worth in a scenario, given its price. On a later day that counts the policies
// that are expected to be left, and the claims less the charges on the way.
func (o *Outcome) Under(i, scenario int, base price.Estimate) (price.Estimate, error) {
	slot := o.slot(i, scenario)
	if slot < 0 {
		return base, nil
	}
	if fault, failed := o.ChangeFaults[slot]; failed {
		return price.Estimate{}, errors.New(fault)
	}
	c := &o.Changes[slot]
	base.Value += c.Value
	base.Residual += float64(c.Residual)
	for r, d := range &c.Deviations {
		base.Deviations[r] += float64(math.Float32frombits(uint32(d) << 16))
	}
	return base, nil
}

// Answers reports whether the outcome has the shape that a task calls for.
func (o *Outcome) Answers(t *Task) bool {
	for _, p := range o.Profiles {
		if len(p.Slots) != len(t.Family.Markets)-1 {
			return false
		}
	}
	for i := range o.Values {
		v := &o.Values[i]
		if int(v.Profile) >= len(o.Profiles) || int(v.First+o.Profiles[v.Profile].Touched) > len(o.Changes) {
			return false
		}
	}
	return len(o.Values) == len(t.Policies) && (o.Passages == nil || len(o.Passages) == len(t.Policies))
}
