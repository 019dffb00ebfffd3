package life

import "github.com/pannier-go/pannier/market"

// A Scenario changes what becomes of every projected policy. The zero value changes nothing.
type Scenario struct {
	Shock Shock `json:"shock,omitzero"`
	// Charges, if set, replaces those of some types from the valuation date on. It is a pointer so that scenarios stay comparable.
	Charges *Charges `json:"charges,omitempty"`
	// Withheld leaves some of the past undone, so that an explain can show what it did.
	Withheld Withheld `json:"withheld,omitzero"`
}

// Charges are by the name of a type.
type Charges map[string]float64

// Charge returns a type's from the valuation date on.
func (s Scenario) Charge(t *Type) float64 {
	if s.Charges != nil {
		if charge, ok := (*s.Charges)[t.Name]; ok {
			return charge
		}
	}
	return t.Charge
}

// A Shock moves the assumptions from the valuation date on.
type Shock struct {
	// Mortality and Lapse are relative: 0.15 makes the yearly rates 15% higher. No rate passes 1.
	Mortality float64 `json:"mortality,omitempty"`
	Lapse     float64 `json:"lapse,omitempty"`
	// MostLapseFall, if set, bounds what Lapse takes off a yearly rate.
	MostLapseFall float64 `json:"most_lapse_fall,omitempty"`
	// MassLapse is the share of the policies that lapse at once.
	MassLapse float64 `json:"mass_lapse,omitempty"`
	// Catastrophe is added to the rate of mortality for the next year.
	Catastrophe float64 `json:"catastrophe,omitempty"`
	// Adverse spares each policy whose price the shock would lower.
	Adverse bool `json:"adverse,omitempty"`
}

// Withheld names what the events after a day, and up to the valuation date, do not do.
type Withheld struct {
	After    market.Date `json:"after,omitzero"`
	Premiums bool        `json:"premiums,omitempty"`
	Ratchets bool        `json:"ratchets,omitempty"`
}

func (s Shock) lapse(rate float64) float64 {
	change := s.Lapse * rate
	if s.MostLapseFall > 0 {
		change = max(change, -s.MostLapseFall)
	}
	return min(rate+change, 1)
}
