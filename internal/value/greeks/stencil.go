package greeks

import (
	"fmt"

	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/value/scenario"
	"github.com/pannier-go/pannier/market"
)

// A stencil is a sum of weight × (the value in a market − the base value).
type stencil struct {
	Key
	terms []term
	// coarse, if set, is the same with twice the step.
	coarse []term
	// extrapolated is set if the two are combined to take out the step's error.
	extrapolated bool
}

type term struct {
	market int
	weight float64
}

// spot adds an asset's delta and gamma.
func (d *Design) spot(a market.Asset) {
	move := func(share float64) int {
		change := scenario.Bump(riskfactor.Spot, share, a.Symbol)
		if d.onSmile(a) {
			change = scenario.Following(d.subject.Sticky, change)
		}
		return d.add(change)
	}
	differences := func(share float64) (first, second []term) {
		up, down, h := move(share), move(-share), share*a.Spot
		return []term{{up, 0.5 / h}, {down, -0.5 / h}}, []term{{up, 1 / (h * h)}, {down, 1 / (h * h)}}
	}
	step := d.subject.spotStep(a)
	share := step.fine
	if d.wide {
		share = step.wide
	}
	// A step that is wide enough for a gamma would bias the delta by a percent.
	delta := stencil{Key: Key{Kind: Delta, Symbol: a.Symbol}, extrapolated: d.wide}
	gamma := stencil{Key: Key{Kind: Gamma, Symbol: a.Symbol}}
	delta.terms, gamma.terms = differences(share)
	if d.subject.Measured || d.wide && d.subject.Sticky == riskfactor.InStrike {
		delta.coarse, gamma.coarse = differences(2 * share)
	}
	d.stencils = append(d.stencils, delta, gamma)
}

// slope adds a first derivative.
func (d *Design) slope(key Key, s step, bump func(float64) scenario.Change) {
	if d.wide && d.difference(key, s.wide, bump) || d.difference(key, s.fine, bump) {
		return
	}
	h := s.fine
	if !d.valid(bump(h)) {
		h = -h
	}
	d.Findings = append(d.Findings, market.Finding{
		Stage: "risk", Severity: market.Warning, Code: "bump-repaired",
		Message: fmt.Sprintf("no small move of the %s gives a valid market, so that Greek is taken between the nearest valid ones", key.input()),
	})
	d.central(key, h, bump)
}

// difference adds a central difference, if it can do so among the valid markets. At their edge,
// such as a vol of 0 or a correlation of 1, it takes the one-sided difference of the same order.
func (d *Design) difference(key Key, h float64, bump func(float64) scenario.Change) bool {
	up, down := d.valid(bump(h)), d.valid(bump(-h))
	if up && down {
		d.central(key, h, bump)
		return true
	}
	if down {
		h = -h
	}
	if !up && !down || !d.valid(bump(2*h)) {
		return false
	}
	d.stencils = append(d.stencils, stencil{Key: key, terms: []term{{d.add(bump(h)), 2 / h}, {d.add(bump(2 * h)), -0.5 / h}}})
	return true
}

func (d *Design) central(key Key, h float64, bump func(float64) scenario.Change) {
	d.stencils = append(d.stencils, stencil{Key: key, terms: []term{{d.add(bump(h)), 0.5 / h}, {d.add(bump(-h)), -0.5 / h}}})
}

func (d *Design) valid(change scenario.Change) bool {
	_, repairs := change(d.base)
	return len(repairs) == 0
}

// input names what the Greek moves.
func (k Key) input() string {
	switch k.Kind {
	case Vega, ExpiryVega:
		return "vol of " + k.Symbol
	case Skew:
		return "smile of " + k.Symbol
	case Pair:
		return "correlation of " + k.Symbol + " and " + k.Other
	}
	return "correlations"
}
