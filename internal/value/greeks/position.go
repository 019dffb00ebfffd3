package greeks

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// A Position is a trade or a policy that has a price.
type Position struct {
	Symbols  []string
	Quantity float64
	Price    price.Estimate
	// Pays is the foreign currency of the price, if it is in one, with the price of a whole unit.
	Pays market.Currency
	// Ended is set if nothing can move it any more.
	Ended bool
	// Analytic holds the derivatives that its estimator gave, if the design was told of them.
	Analytic price.Greeks
	// Under gives its price in the market of one of the design's Changes.
	Under func(change int) (price.Estimate, error)
}

// Of appends the Greeks of one unit of a position. The design may be nil for one that has ended.
func (d *Design) Of(out []Greek, p Position) ([]Greek, error) {
	if p.Ended {
		none := make([]price.Estimate, len(p.Symbols))
		return p.appendTranslation(appendAnalytic(out, price.Greeks{Symbols: p.Symbols, Delta: none, Gamma: none, Vega: none})), nil
	}
	out = slices.DeleteFunc(appendAnalytic(out, p.Analytic), func(g Greek) bool { return g.Kind == Vega && d.isBondFund(g.Symbol) })
	out, err := d.combine(out, p)
	if err != nil {
		return nil, err
	}
	out = p.appendTranslation(d.appendHedges(out))
	if d.options.CrossGammas {
		out = p.appendCrossTranslation(out)
	}
	for i := range out {
		if !Fits(p.Quantity, &out[i].Estimate) {
			return nil, ErrOverflow
		}
	}
	return out, nil
}

// ErrOverflow is for a position that does not fit.
var ErrOverflow = errors.New("its value or its Greeks overflow: check the quantity, the amounts and the spots")

// Fits reports whether so many of a figure can go into a book's total without spoiling it.
func Fits(quantity float64, e *price.Estimate) bool {
	const largest = 1e140 // so that a sum of squares is finite too
	size := math.Abs(e.Value) + math.Abs(e.Residual)
	for _, d := range &e.Deviations {
		size += math.Abs(d)
	}
	return max(1, math.Abs(quantity))*size < largest
}

func (d *Design) combine(out []Greek, p Position) ([]Greek, error) {
	if d.refusal != nil {
		return nil, d.refusal
	}
	held := func(s string) bool { return s == "" || slices.Contains(p.Symbols, s) || d.isDriver(s) }
	var failure error
	sum := func(terms []term) (e price.Estimate) {
		for _, t := range terms {
			v, err := p.Under(t.market)
			e, failure = e.Plus(t.weight, v.Plus(-1, p.Price)), cmp.Or(failure, err)
		}
		return e
	}
	for _, s := range d.stencils {
		if !s.Kind.ofRates() && (!held(s.Symbol) || !held(s.Other)) {
			continue
		}
		g := Greek{s.Key, sum(s.terms)}
		if s.coarse != nil {
			g.Estimate = s.withStepError(g.Estimate, sum(s.coarse), sum(s.next).Value)
		}
		if s.sides != nil {
			g.Estimate = s.besideExercise(g.Estimate, p, sum)
		}
		if failure != nil {
			return nil, fmt.Errorf("its Greeks cannot be worked out: %w", failure)
		}
		// Policies share their bumps, and a million would each store a 0 for every currency and key rate that it does not reach.
		if unmoved := d.subject.Shared && g.Value == 0; !unmoved || !s.Kind.ofRates() && !d.isDriver(s.Other) {
			out = append(out, g)
		}
	}
	return out, nil
}

// withStepError counts what the step causes, from the same difference at twice the step. That grows with the step's square (Richardson).
// Beside a jump it changes sign from spot to spot, while what it leaves does not vanish with it. The next derivative's then shows that.
func (s stencil) withStepError(e, coarse price.Estimate, next float64) price.Estimate {
	// The next term of the series is about (step/deviation)² times the last, which is from a twenty-fifth to a sixth for a wide step.
	const leftByExtrapolation = 0.1
	bias := (coarse.Value - e.Value) / 3
	if s.extrapolated {
		e, bias = e.Plus(1.0/3, e.Plus(-1, coarse)), leftByExtrapolation*math.Hypot(bias, next)
	}
	e.Residual = math.Copysign(math.Hypot(e.Residual, bias), e.Residual)
	return e
}
