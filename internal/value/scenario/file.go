package scenario

import (
	"cmp"
	"fmt"
	"iter"
	"math"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/market"
)

// Scenario is a named change of the market.
type Scenario struct {
	Name   string
	Change Change
	// Shocks say what Change does.
	Shocks []Stated
	// Moves lists the factors that a file's scenario names, which a run may lack.
	Moves []riskfactor.Kind
	// Decrements is like Moves, for the shocks of projected policies. LivesOnly is set if the scenario has no others.
	Decrements []*Decrement
	LivesOnly  bool
}

// Form is one entry of a file of scenarios.
type Form struct {
	// Name is unique in its file.
	Name string `json:"name" required:"true"`
	// Shocks apply one after another. With none, nothing changes.
	Shocks []Shock `json:"shocks"`
	// Adverse spares each policy whose price the shocks, taken together, would lower. They may then move only deaths and lapses.
	Adverse bool `json:"adverse,omitempty"`
}

// Shock moves one or more kinds of figure.
type Shock struct {
	// Spot is relative: -0.2 is a fall of 20%.
	Spot *float64 `json:"spot,omitempty"`
	// Vol is added to the implied vols: 0.05 is five vol points.
	Vol *float64 `json:"vol,omitempty"`
	// Skew is relative: 0.1 makes the smile 10% stronger and keeps the vols at the forward, and -1 makes it flat.
	Skew *float64 `json:"skew,omitempty"`
	// Dividend is added to the dividend yields: 0.01 is one point.
	Dividend *float64 `json:"dividend,omitempty"`
	// Rate is added to the continuous zero rates: 0.01 is 100 basis points.
	Rate *float64 `json:"rate,omitempty"`
	// FX is relative: -0.1 makes a foreign currency worth 10% less in the run's.
	FX *float64 `json:"fx,omitempty"`
	// FXVol is added to a foreign currency's vol.
	FXVol *float64 `json:"fx_vol,omitempty"`
	// RateVol is added to the rate model's vol: 0.002 is 20 basis points a year.
	RateVol *float64 `json:"rate_vol,omitempty"`
	// Correlation is added to each pair among the symbols, or to all pairs of a single symbol.
	Correlation *float64 `json:"correlation,omitempty"`
	// Mortality is relative, on the yearly rates of projected policies: 0.15 is 15% more deaths.
	Mortality *float64 `json:"mortality,omitempty"`
	// Lapse is relative too: -0.5 halves the yearly rates.
	Lapse *float64 `json:"lapse,omitempty"`
	// MassLapse is the share of the projected policies that lapse at once.
	MassLapse *float64 `json:"mass_lapse,omitempty"`
	// Catastrophe is added to the rate of mortality for the next year: 0.0015 is 0.15 points.
	Catastrophe *float64 `json:"catastrophe,omitempty"`
	// Symbols are those shocked; all shares by default. For a correlation they may include currencies and "rate".
	Symbols []string `json:"symbols,omitempty"`
	// Currencies are those whose rate, fx or fx_vol is shocked; all by default.
	Currencies []string `json:"currencies,omitempty"`
	// FromYears is the shortest maturity whose zero rate is shocked.
	FromYears float64 `json:"from_years,omitempty"`
	// ToYears is the longest.
	ToYears *float64 `json:"to_years,omitempty"`
	// KeyRates limits the shock of a rate to the triangles around these of the key rates' tenors.
	KeyRates []float64 `json:"key_rates,omitempty"`
}

// Parse reads a file of scenarios for a model, whose key rates have the given tenors. The error lists every fault.
func Parse(name string, data []byte, m market.Model, tenors []float64) ([]Scenario, error) {
	root, err := document.Parse(name, data)
	if err != nil {
		return nil, err
	}
	d := &document.Decoder{Name: name}
	if root.Kind != document.List || len(root.Items) == 0 {
		d.Faultf(root, "expected a list such as [{name: crash, shocks: [{spot: -0.3}]}], found %s", root)
	} else if err := limit.Scenarios.Check(int64(len(root.Items))); err != nil {
		d.Faultf(nil, "%w", err)
	}
	var forms []Form
	if d.Faults() > 0 || !d.Decode(root, &forms) {
		return nil, d.Err()
	}
	scenarios := make([]Scenario, len(forms))
	names := map[string]bool{}
	for i, f := range forms {
		node := &root.Items[i]
		d.Subject = fmt.Sprintf("scenario %.80q", f.Name)
		if strings.TrimSpace(f.Name) == "" || names[f.Name] {
			d.Faultf(node.At("name"), "the name is blank or used twice: give each its own")
		}
		names[f.Name] = true
		for k, shock := range f.Shocks {
			checker{shock, d, &node.Get("shocks").Items[k], m, tenors}.check()
		}
		scenarios[i] = f.scenario(m, tenors)
		if f.Adverse {
			checkAdverse(d, node.At("adverse"), scenarios[i])
		}
	}
	if err := d.Err(); err != nil {
		return nil, err
	}
	return scenarios, nil
}

// amounts gives each key of a shock its risk factor.
func (s Shock) amounts() map[riskfactor.Kind]*float64 {
	return map[riskfactor.Kind]*float64{
		riskfactor.Spot: s.Spot, riskfactor.Vol: s.Vol, riskfactor.Skew: s.Skew, riskfactor.Dividend: s.Dividend, riskfactor.Rate: s.Rate,
		riskfactor.ExchangeRate: s.FX, riskfactor.ExchangeVol: s.FXVol, riskfactor.RateVol: s.RateVol, riskfactor.Correlation: s.Correlation,
	}
}

// moves returns the factors that the shock moves, in the table's order, and by how much.
func (s Shock) moves() iter.Seq2[*riskfactor.Factor, float64] {
	return func(yield func(*riskfactor.Factor, float64) bool) {
		amounts := s.amounts()
		for _, f := range riskfactor.Table {
			if by := amounts[f.Kind]; by != nil && !yield(f, *by) {
				return
			}
		}
	}
}

// decrements is like moves, for the ways in which policies leave.
func (s Shock) decrements() iter.Seq2[*Decrement, float64] {
	return func(yield func(*Decrement, float64) bool) {
		for _, d := range decrements {
			if by := d.amount(s); by != nil && !yield(d, *by) {
				return
			}
		}
	}
}

// scenario moves spots and dividends first, since a share whose vol a shock has taken to 0 would pass for cash, and keep them.
func (f Form) scenario(m market.Model, tenors []float64) Scenario {
	var first, others []Change
	out := Scenario{Name: f.Name}
	for _, s := range f.Shocks {
		for d, by := range s.decrements() {
			shock := d.shock(by)
			shock.Adverse = f.Adverse
			others, out.Shocks = append(others, Life(shock)), append(out.Shocks, statedLife(shock)...)
			if !slices.Contains(out.Decrements, d) {
				out.Decrements = append(out.Decrements, d)
			}
		}
		for factor, by := range s.moves() {
			change := s.change(factor, by, m, tenors)
			out.Shocks = append(out.Shocks, s.stated(factor, by))
			if factor.Kind == riskfactor.Spot || factor.Kind == riskfactor.Dividend {
				first = append(first, change)
			} else {
				others = append(others, change)
			}
			if !slices.Contains(out.Moves, factor.Kind) {
				out.Moves = append(out.Moves, factor.Kind)
			}
		}
	}
	if slices.ContainsFunc(f.Shocks, func(s Shock) bool { return s.Correlation != nil && *s.Correlation != 0 }) {
		others = append(others, Repaired)
	}
	out.Change, out.LivesOnly = Chain(append(first, others...)...), out.Moves == nil && out.Decrements != nil
	return out
}

func (s Shock) change(f *riskfactor.Factor, by float64, m market.Model, tenors []float64) Change {
	var codes []string
	for _, code := range s.Currencies {
		codes = append(codes, m.Foreign(code))
	}
	switch {
	case f.Scope == riskfactor.OfCurrency:
		return Bump(f.Kind, by, codes...)
	case f.Kind != riskfactor.Rate:
		return Bump(f.Kind, by, s.Symbols...)
	case len(s.KeyRates) > 0:
		return Rates(by, KeyRates(tenors, s.KeyRates...), codes...)
	case s.isRange():
		return Rates(by, Between(s.FromYears, s.toYears()), codes...)
	}
	return Rates(by, Part{}, codes...)
}

func (s Shock) isRange() bool { return s.FromYears != 0 || s.ToYears != nil }

func (s Shock) toYears() float64 { return *cmp.Or(s.ToYears, new(math.Inf(1))) }
