package scenario

import (
	"fmt"
	"iter"
	"math"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
)

// Scenario is a named change of the market.
type Scenario struct {
	Name   string
	Change Change
	// MovesSkew is set if it has a shock that only local vol can feel.
	MovesSkew bool
}

// Form is one entry of a file of scenarios.
type Form struct {
	// Name is unique in its file.
	Name string `json:"name" required:"true"`
	// Shocks apply one after another. With none, nothing changes.
	Shocks []Shock `json:"shocks"`
}

// Shock moves one or more kinds of figure.
type Shock struct {
	// Spot is relative: -0.2 is a fall of 20%.
	Spot *float64 `json:"spot,omitempty"`
	// Vol is added to the implied vols: 0.05 is five vol points.
	Vol *float64 `json:"vol,omitempty"`
	// Skew is relative: 0.1 makes the smile 10% stronger and keeps the vols at the forward, and -1 makes it flat.
	Skew *float64 `json:"skew,omitempty"`
	// Rate is added to the continuous zero rates: 0.01 is 100 basis points.
	Rate *float64 `json:"rate,omitempty"`
	// Correlation is added to each pair among the symbols, or to all pairs of a single symbol.
	Correlation *float64 `json:"correlation,omitempty"`
	// Symbols are those shocked; all by default.
	Symbols []string `json:"symbols,omitempty"`
}

// Parse reads a file of scenarios for a market with the given symbols. The error lists every fault.
func Parse(name string, data []byte, symbols []string) ([]Scenario, error) {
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
			shock.check(d, &node.Get("shocks").Items[k], symbols)
		}
		changes := changesOf(f.Shocks)
		if slices.ContainsFunc(f.Shocks, func(s Shock) bool { return s.Correlation != nil && *s.Correlation != 0 }) {
			changes = append(changes, Repaired)
		}
		movesSkew := slices.ContainsFunc(f.Shocks, func(s Shock) bool { return s.Skew != nil })
		scenarios[i] = Scenario{Name: f.Name, Change: Chain(changes...), MovesSkew: movesSkew}
	}
	if err := d.Err(); err != nil {
		return nil, err
	}
	return scenarios, nil
}

func (s Shock) check(d *document.Decoder, n *document.Node, known []string) {
	if len(changesOf([]Shock{s})) == 0 {
		d.Faultf(n, "the shock moves nothing: give it spot, vol, skew, rate or correlation")
	}
	for f, by := range s.moves() {
		key, largest := string(f.Kind), f.Stress.Largest
		switch {
		case f.Kind == riskfactor.Skew && by == -1: // a smile may vanish, as a spot may not
		case f.Relative && (by <= -1 || by >= largest):
			d.Faultf(n.At(key), "%s: %v is not above -1 and below %v: is it a percentage? Write a fall of 20%% as -0.2", key, by, largest)
		case math.Abs(by) > largest:
			d.Faultf(n.At(key), "%s: %v is past ±%v: is it a percentage? Write one point as 0.01", key, by, largest)
		}
		if f.Scope == riskfactor.OfMarket && len(s.Symbols) > 0 {
			d.Faultf(n.At("symbols"), "a %s has no symbols: give it a shock of its own", key)
		}
	}
	for _, symbol := range s.Symbols {
		if !slices.Contains(known, symbol) {
			d.Faultf(n.At("symbols"), "the run has no symbol %.60q: %s", symbol, document.Suggest(symbol, known))
		}
	}
}

// amounts gives each key of a shock its risk factor.
func (s Shock) amounts() map[riskfactor.Kind]*float64 {
	return map[riskfactor.Kind]*float64{
		riskfactor.Spot: s.Spot, riskfactor.Vol: s.Vol, riskfactor.Skew: s.Skew, riskfactor.Rate: s.Rate, riskfactor.Correlation: s.Correlation,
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

// changesOf moves the spots first, since a share whose vol a shock has taken to 0 would pass for cash, and keep its spot.
func changesOf(shocks []Shock) []Change {
	var spots, others []Change
	for _, s := range shocks {
		for f, by := range s.moves() {
			if f.Kind == riskfactor.Spot {
				spots = append(spots, Bump(f.Kind, by, s.Symbols...))
			} else {
				others = append(others, Bump(f.Kind, by, s.Symbols...))
			}
		}
	}
	return append(spots, others...)
}

// Ladders returns the built-in steps of each risk factor.
func Ladders() (ladders []Scenario) {
	for _, f := range riskfactor.Table {
		for _, step := range f.Stress.Ladder {
			ladders = append(ladders, Scenario{
				Name:   fmt.Sprintf("%s %+g%s", f.Kind, step, f.Stress.Unit),
				Change: stress(f.Kind, step/f.Stress.PerOne), MovesSkew: f.Kind == riskfactor.Skew,
			})
		}
	}
	return ladders
}
