package scenario

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/document"
)

// Scenario is a named change of the market.
type Scenario struct {
	Name   string
	Change Change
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
		var changes []Change
		for k, shock := range f.Shocks {
			shock.check(d, &node.Get("shocks").Items[k], symbols)
			changes = append(changes, shock.changes()...)
		}
		if slices.ContainsFunc(f.Shocks, func(s Shock) bool { return s.Correlation != nil && *s.Correlation != 0 }) {
			changes = append(changes, Repaired)
		}
		scenarios[i] = Scenario{f.Name, Chain(changes...)}
	}
	if err := d.Err(); err != nil {
		return nil, err
	}
	return scenarios, nil
}

func (s Shock) check(d *document.Decoder, n *document.Node, known []string) {
	if len(s.changes()) == 0 {
		d.Faultf(n, "the shock moves nothing: give it spot, vol, rate or correlation")
	}
	if s.Spot != nil && (*s.Spot <= -1 || *s.Spot >= 5) {
		d.Faultf(n.At("spot"), "spot: %v is not above -1 and below 5: is it a percentage? Write a fall of 20%% as -0.2", *s.Spot)
	}
	for _, added := range []struct {
		key  string
		by   *float64
		most float64
	}{{"vol", s.Vol, 1.5}, {"rate", s.Rate, 0.2}, {"correlation", s.Correlation, 2}} {
		if added.by != nil && math.Abs(*added.by) > added.most {
			d.Faultf(n.At(added.key), "%s: %v is past ±%v: is it a percentage? Write one point as 0.01", added.key, *added.by, added.most)
		}
	}
	if s.Rate != nil && len(s.Symbols) > 0 {
		d.Faultf(n.At("symbols"), "a rate has no symbols: give it a shock of its own")
	}
	for _, symbol := range s.Symbols {
		if !slices.Contains(known, symbol) {
			d.Faultf(n.At("symbols"), "the run has no symbol %.60q: %s", symbol, document.Suggest(symbol, known))
		}
	}
}

func (s Shock) changes() (changes []Change) {
	if s.Spot != nil {
		changes = append(changes, Spot(*s.Spot, s.Symbols...))
	}
	if s.Vol != nil {
		changes = append(changes, Vol(*s.Vol, s.Symbols...))
	}
	if s.Rate != nil {
		changes = append(changes, Rate(*s.Rate))
	}
	if s.Correlation != nil {
		changes = append(changes, Correlation(*s.Correlation, s.Symbols...))
	}
	return changes
}

// Ladders returns the built-in steps of spot, vol, rate and correlation.
func Ladders() (ladders []Scenario) {
	for _, percent := range []float64{-30, -20, -10, -5, 5, 10, 20, 30} {
		ladders = append(ladders, Scenario{fmt.Sprintf("spot %+g%%", percent), Spot(percent / 100)})
	}
	for _, points := range []float64{-10, -5, 5, 10} {
		ladders = append(ladders, Scenario{fmt.Sprintf("vol %+g points", points), Vol(points / 100)})
	}
	for _, bp := range []float64{-100, -50, 50, 100} {
		ladders = append(ladders, Scenario{fmt.Sprintf("rate %+g bp", bp), Rate(bp / 1e4)})
	}
	for _, by := range []float64{-0.2, -0.1, 0.1, 0.2} {
		ladders = append(ladders, Scenario{fmt.Sprintf("correlation %+g", by), Chain(Correlation(by), Repaired)})
	}
	return ladders
}
