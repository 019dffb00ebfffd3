package greeks

import (
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/scenario"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// Subject is what the Greeks are wanted of.
type Subject struct {
	// Groups holds the symbols of each contract or fund, in order of spelling.
	Groups [][]string
	// Horizon is the years to the first day that can decide the payoff, and Maturity those to the last.
	Horizon, Maturity float64
	// Analytic is set if delta, gamma and vega are known already.
	Analytic bool
	// Measured adds spot bumps of twice the size, which show how much error the size itself causes.
	Measured bool
	// Model is that of the price's method, and Sticky says how a smile follows its spot.
	Model  price.Model
	Sticky riskfactor.Sticky
	// Formula is set if the price draws no paths.
	Formula bool
}

// SubjectOf describes one contract.
func SubjectOf(c price.Contract) Subject {
	return Subject{Groups: [][]string{c.Symbols()}, Horizon: product.Horizon(c), Maturity: c.Maturity, Measured: true}
}

// Design is a set of bumped markets, and the weights that turn values in them into Greeks.
type Design struct {
	// Changes makes the markets from the base.
	Changes  []scenario.Change
	Findings []market.Finding

	base    resolve.Market
	subject Subject
	options Options
	// assets are those that the subject holds.
	assets   []market.Asset
	steps    steps
	stencils []stencil
	// refusal is set if more is asked for than the limits allow.
	refusal error
}

// A stencil is a sum of weight × (the value in a market − the base value).
type stencil struct {
	Key
	terms []term
	// coarse, if set, is the same with twice the step.
	coarse []term
}

type term struct {
	market int
	weight float64
}

// differentiate says which Greeks each risk factor has. A test fails if one is not here.
var differentiate = map[riskfactor.Kind]func(*Design){
	riskfactor.Spot:        (*Design).spots,
	riskfactor.Vol:         (*Design).vols,
	riskfactor.Skew:        (*Design).skews,
	riskfactor.Dividend:    func(*Design) {}, // it has none
	riskfactor.Rate:        (*Design).rates,
	riskfactor.Correlation: (*Design).correlations,
}

// NewDesign returns the bumps of base that give the subject's Greeks.
func NewDesign(base resolve.Market, s Subject, o Options) *Design {
	d := &Design{base: base, subject: s, options: o}
	for _, a := range base.Model.Assets {
		if slices.ContainsFunc(s.Groups, func(g []string) bool { return slices.Contains(g, a.Symbol) }) {
			d.assets = append(d.assets, a)
		}
	}
	d.steps = smoothSteps
	if !s.Formula && slices.ContainsFunc(d.assets, d.onSmile) {
		d.steps = roughSteps
	}
	for _, f := range riskfactor.Table {
		differentiate[f.Kind](d)
	}
	tomorrow := d.add(func(m resolve.Market) (resolve.Market, []string) { return m.Later(1), nil })
	d.stencils = append(d.stencils, stencil{Key: Key{Kind: Theta}, terms: []term{{tomorrow, 1}}})
	return d
}

func (d *Design) spots() {
	if d.subject.Analytic {
		return
	}
	for _, a := range d.assets {
		d.spot(a, d.subject)
	}
}

func (d *Design) vols() {
	for _, a := range d.assets {
		if !d.subject.Analytic {
			d.slope(Key{Kind: Vega, Symbol: a.Symbol}, d.steps.vol.of(lowestVol(a)), func(h float64) scenario.Change { return scenario.Bump(riskfactor.Vol, h, a.Symbol) })
		}
		for i := 0; d.options.VegaByExpiry && i < len(a.Vol) && (i == 0 || a.Vol[i-1].Maturity < d.subject.Maturity); i++ {
			key := Key{Kind: ExpiryVega, Symbol: a.Symbol, Maturity: a.Vol[i].Maturity}
			d.slope(key, d.steps.vol.of(lowestVol(a))/10, func(h float64) scenario.Change { return scenario.VolAt(h, a.Symbol, i) })
		}
	}
}

// onSmile reports whether the subject's price rests on an asset's smile.
func (d *Design) onSmile(a market.Asset) bool {
	return d.subject.Model != price.Lognormal && !smile.IsFlat(a)
}

func (d *Design) skews() {
	for _, a := range d.assets {
		if d.onSmile(a) {
			bump := func(h float64) scenario.Change { return scenario.Bump(riskfactor.Skew, h, a.Symbol) }
			d.slope(Key{Kind: Skew, Symbol: a.Symbol}, d.steps.skew, bump)
		}
	}
}

func (d *Design) rates() {
	d.slope(Key{Kind: Rho}, d.steps.rate, func(h float64) scenario.Change { return scenario.Bump(riskfactor.Rate, h) })
}

// Markets returns the market of each of the Changes.
func (d *Design) Markets() []resolve.Market {
	markets := make([]resolve.Market, len(d.Changes))
	for i, change := range d.Changes {
		markets[i], _ = change(d.base)
	}
	return markets
}

func (d *Design) add(change scenario.Change) int {
	d.Changes = append(d.Changes, change)
	return len(d.Changes) - 1
}

func (d *Design) spot(a market.Asset, s Subject) {
	move := func(share float64) int {
		if !d.onSmile(a) {
			return d.add(scenario.Bump(riskfactor.Spot, share, a.Symbol))
		}
		return d.add(scenario.Following(s.Sticky, scenario.Bump(riskfactor.Spot, share, a.Symbol)))
	}
	differences := func(share float64) (first, second []term) {
		up, down, h := move(share), move(-share), share*a.Spot
		return []term{{up, 0.5 / h}, {down, -0.5 / h}}, []term{{up, 1 / (h * h)}, {down, 1 / (h * h)}}
	}
	share := d.steps.spot.of(math.Sqrt(a.Vol.Variance(s.Horizon)))
	delta, gamma := stencil{Key: Key{Kind: Delta, Symbol: a.Symbol}}, stencil{Key: Key{Kind: Gamma, Symbol: a.Symbol}}
	delta.terms, gamma.terms = differences(share)
	if s.Measured {
		delta.coarse, gamma.coarse = differences(2 * share)
	}
	d.stencils = append(d.stencils, delta, gamma)
}

func (d *Design) correlations() {
	bump := func(symbols ...string) func(float64) scenario.Change {
		return func(h float64) scenario.Change {
			return scenario.Chain(scenario.Bump(riskfactor.Correlation, h, symbols...), d.repair)
		}
	}
	if slices.ContainsFunc(d.subject.Groups, func(g []string) bool { return len(g) > 1 }) {
		d.slope(Key{Kind: Correlation}, d.steps.correlation, bump())
	}
	if !d.options.Pairs {
		return
	}
	seen := map[Key]bool{}
	for _, group := range d.subject.Groups {
		d.refusal = limit.Pairs.Check(int64(len(group) * (len(group) - 1) / 2))
		if d.refusal != nil {
			return
		}
		for i := range group {
			for _, other := range group[i+1:] {
				if key := (Key{Kind: Pair, Symbol: group[i], Other: other}); !seen[key] {
					seen[key] = true
					d.slope(key, d.steps.correlation, bump(key.Symbol, other))
				}
			}
		}
	}
}

// repair leaves the matrices alone as long as each group's part of them is valid.
func (d *Design) repair(m resolve.Market) (resolve.Market, []string) {
	for _, group := range d.subject.Groups {
		c, err := m.Model.Correlation.Select(group)
		if err == nil && (correlate.Check(c.Matrix) != nil || c.LongRun != nil && correlate.Check(c.LongRun.Matrix) != nil) {
			return scenario.Repaired(m)
		}
	}
	return m, nil
}

// slope adds a central difference. At the edge of the valid markets, such as a vol
// of 0 or a correlation of 1, it takes the one-sided difference of the same order.
func (d *Design) slope(key Key, h float64, bump func(float64) scenario.Change) {
	valid := func(h float64) bool {
		_, repairs := bump(h)(d.base)
		return len(repairs) == 0
	}
	up, down := valid(h), valid(-h)
	if !up {
		h, up, down = -h, down, up
	}
	if up && !down && valid(2*h) {
		d.stencils = append(d.stencils, stencil{Key: key, terms: []term{{d.add(bump(h)), 2 / h}, {d.add(bump(2 * h)), -0.5 / h}}})
		return
	}
	if !down {
		what := "correlations"
		switch key.Kind {
		case Vega, ExpiryVega:
			what = "vol of " + key.Symbol
		case Pair:
			what = "correlation of " + key.Symbol + " and " + key.Other
		}
		d.Findings = append(d.Findings, market.Finding{
			Stage: "risk", Severity: market.Warning, Code: "bump-repaired",
			Message: fmt.Sprintf("no small move of the %s gives a valid market, so that Greek is taken between the nearest valid ones", what),
		})
	}
	d.stencils = append(d.stencils, stencil{Key: key, terms: []term{{d.add(bump(h)), 0.5 / h}, {d.add(bump(-h)), -0.5 / h}}})
}
