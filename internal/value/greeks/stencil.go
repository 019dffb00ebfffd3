package greeks

import (
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/pathwise"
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
	// next, if set, is the step's error in the derivative of the other parity, in this one's units.
	next []term
	// sides, if set, stand in where a step crosses the boundary of exercise.
	sides []side
}

type term struct {
	market int
	weight float64
}

// spot adds the delta and gamma of an asset, or of a currency in the form of one.
func (d *Design) spot(factor riskfactor.Kind, a market.Asset, first, second Kind) {
	move := func(share float64) int {
		single, change := pathwise.Move{Factor: factor, Symbol: a.Symbol, By: share}, scenario.Bump(factor, share, a.Symbol)
		if d.onSmile(a) {
			single.Sticky, change = d.subject.Sticky, scenario.Following(d.subject.Sticky, change)
		}
		return d.addMove(single, change)
	}
	differences := func(share float64) (slope, curve []term) {
		up, down, h := move(share), move(-share), share*a.Spot
		return []term{{up, 0.5 / h}, {down, -0.5 / h}}, []term{{up, 1 / (h * h)}, {down, 1 / (h * h)}}
	}
	step := d.subject.spotStep(a)
	share := step.fine
	if d.wide {
		share = step.wide
	}
	// A step that is wide enough for a gamma would bias the delta by a percent.
	delta := stencil{Key: Key{Kind: first, Symbol: a.Symbol}, extrapolated: d.wide}
	gamma := stencil{Key: Key{Kind: second, Symbol: a.Symbol}, extrapolated: d.nearJumps()}
	delta.terms, gamma.terms = differences(share)
	d.spotBumps[a.Symbol] = spotBump{share * a.Spot, delta.terms[0].market, delta.terms[1].market}
	if first == Delta && d.subject.Analytic { // only its cross-gammas need the bumps
		return
	}
	if d.subject.Measured || d.wide && d.subject.Sticky == riskfactor.InStrike {
		delta.coarse, gamma.coarse = differences(2 * share)
	}
	if d.nearJumps() {
		reach := 2 * share * a.Spot
		delta.next, gamma.next = gamma.stepError(reach), delta.stepError(1/reach)
	}
	if d.subject.Exercisable && d.subject.Plain && delta.coarse != nil {
		for i, sign := range []float64{1, -1} {
			markets := [3]int{delta.terms[i].market, delta.coarse[i].market, move(3 * sign * share)}
			slope, curve := oneSided(markets, sign*share*a.Spot)
			delta.sides, gamma.sides = append(delta.sides, slope), append(gamma.sides, curve)
		}
	}
	d.stencils = append(d.stencils, delta, gamma)
}

// nearJumps reports whether wide steps may straddle a jump, and can measure what their size then causes.
func (d *Design) nearJumps() bool { return d.wide && d.subject.Watched && d.subject.Measured }

// extrapolatesVega reports whether a vega takes a second step.
// Under local vol the draws' noise hides what the first causes, until a jump is imminent.
func (d *Design) extrapolatesVega() bool {
	return d.jumpIsImminent() || d.nearJumps() && !slices.ContainsFunc(d.assets, d.onSmile)
}

// stepError returns the terms of what the step causes, times a scale. That grows with the step's square (Richardson).
func (s stencil) stepError(scale float64) (terms []term) {
	for i, t := range s.terms {
		terms = append(terms, term{t.market, -scale * t.weight / 3}, term{s.coarse[i].market, scale * s.coarse[i].weight / 3})
	}
	return terms
}

// slope adds a first derivative.
func (d *Design) slope(key Key, s step, bump func(float64) scenario.Change) {
	if h := s.wide; key.Kind == Vega && d.extrapolatesVega() && d.valid(bump(2*h)) && d.valid(bump(-2*h)) {
		d.stencils = append(d.stencils, stencil{Key: key, terms: d.central(key, h, bump), coarse: d.central(key, 2*h, bump), extrapolated: true})
		return
	}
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
	d.stencils = append(d.stencils, stencil{Key: key, terms: d.central(key, h, bump)})
}

// difference adds a central difference, if it can do so among the valid markets. At their edge,
// such as a vol of 0 or a correlation of 1, it takes the one-sided difference of the same order.
func (d *Design) difference(key Key, h float64, bump func(float64) scenario.Change) bool {
	up, down := d.valid(bump(h)), d.valid(bump(-h))
	if up && down {
		d.stencils = append(d.stencils, stencil{Key: key, terms: d.central(key, h, bump)})
		return true
	}
	if down {
		h = -h
	}
	if !up && !down || !d.valid(bump(2*h)) {
		return false
	}
	d.stencils = append(d.stencils, stencil{Key: key, terms: []term{{d.bumped(key, h, bump), 2 / h}, {d.bumped(key, 2*h, bump), -0.5 / h}}})
	return true
}

func (d *Design) central(key Key, h float64, bump func(float64) scenario.Change) []term {
	return []term{{d.bumped(key, h, bump), 0.5 / h}, {d.bumped(key, -h, bump), -0.5 / h}}
}

// singleFactors gives the factor of each slope that moves one asset alone.
var singleFactors = map[Kind]riskfactor.Kind{Vega: riskfactor.Vol, Skew: riskfactor.Skew}

// bumped adds the market of one step of a slope.
func (d *Design) bumped(key Key, h float64, bump func(float64) scenario.Change) int {
	if factor, single := singleFactors[key.Kind]; single {
		return d.addMove(pathwise.Move{Factor: factor, Symbol: key.Symbol, By: h}, bump(h))
	}
	return d.add(bump(h))
}

func (d *Design) valid(change scenario.Change) bool {
	_, repairs := change(d.base)
	return len(repairs) == 0
}

// input names what the Greek moves.
func (k Key) input() string {
	switch k.Kind {
	case RateVega:
		return "rate's vol"
	case Vega, ExpiryVega, FXVega:
		return "vol of " + k.Symbol
	case Skew:
		return "smile of " + k.Symbol
	case Pair:
		return "correlation of " + k.Symbol + " and " + k.Other
	}
	return "correlations"
}
