package projection

import (
	"errors"
	"math"
	"math/bits"

	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/quant/normal"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/market"
)

// An Estimate has its replicates' deviations, and in Residual the error that those do not show.
type Estimate struct {
	sim.Mean
	Residual float64
}

// A Value is one policy's parts.
type Value = life.Parts[Estimate]

// A Year is what a batch's policies are expected to do in a calendar year.
type Year struct {
	Year int `json:"year"`
	// InForce is their number at its end.
	InForce sim.Mean `json:"in_force"`
	// Amounts come to Values when today's curve discounts each from its own day.
	Amounts life.Parts[sim.Mean] `json:"amounts"`
	Values  life.Parts[sim.Mean] `json:"values"`
}

func meanOf(replicates *[sim.Replicates]float64) (m sim.Mean) {
	for _, x := range replicates {
		m.Value += x / sim.Replicates
	}
	for r, x := range replicates {
		m.Deviations[r] = x - m.Value
	}
	return m
}

func yearsOf(all []sums[float64], today market.Date) []Year {
	years := make([]Year, len(all))
	for i := range years {
		y := &years[i]
		y.Year, y.InForce = today.Time().Year()+i, meanOf(&all[i].inForce)
		for part := range parts {
			*y.Amounts.Each()[part], *y.Values.Each()[part] = meanOf(&all[i].amounts[part]), meanOf(&all[i].values[part])
		}
	}
	return years
}

func (c *claim) net() Estimate { return Estimate{Mean: meanOf(&c.sums)} }

func (e Estimate) minus(o Estimate) Estimate {
	e.Value -= o.Value
	for r, d := range &o.Deviations {
		e.Deviations[r] -= d
	}
	return e
}

// ifPositive returns a change if it is a rise, and else none. Where noise could have decided that, the choice is biased upwards,
// on average by half the error times the normal density of the change's score. That counts as error.
func (e Estimate) ifPositive() Estimate {
	var bias float64
	if spread := e.StdErr(); spread > 0 {
		bias = spread / 2 * normal.Density(e.Value/spread)
	}
	if e.Value < 0 {
		e = Estimate{}
	}
	e.Residual = bias
	return e
}

var errOverflow = errors.New("the simulated amounts overflow: check the vols, the rates, the roll-up and the maturity")

func isFinite(x float64) bool { return math.Abs(x) < math.MaxFloat32 }

func (e Estimate) check() error {
	if !isFinite(e.Value) {
		return errOverflow
	}
	return nil
}

const (
	// gridError is the share of a claim's value that the grid may leave, with its rounded days and its moved rebalancings.
	gridError = 1e-4
	// roundingError is the share of the charges that single precision may leave. The grid leaves their mean alone.
	roundingError = 1e-6
	// extrapolationError is the share of an extrapolation that is counted as its error.
	extrapolationError = 0.25
	// Paths may all miss a claim whose chance is under one in their number, and then agree on too low a price.
	// So the error includes one path that falls short of the guarantee by the share unreachedShortfall.
	unreachedShortfall = 0.05
)

// exposure returns about the most that each part could come to.
func exposure(p *Policy, at life.State, s *schedule) (most [parts]float64) {
	steps := float64(len(s.steps))
	reached := func(guarantee float64) float64 {
		if p.Ratchet {
			guarantee = max(guarantee, at.Account())
		}
		return guarantee + steps*p.Premium
	}
	most[maturityPart], most[deathPart] = s.maturities*reached(at.Guarantee), s.deaths*reached(at.DeathGuarantee)
	most[withdrawalPart] = steps * p.Withdrawal
	return most
}

// value finishes a claim of the base case. It fails one that has overflowed.
func (w *worker) value(c *claim) (v Value) {
	if c.err == nil {
		c.err = c.net().check()
	}
	if c.err != nil {
		return v
	}
	// The unreached claim goes on a pattern of signs that the id picks, so that over a book it cancels as sampling does.
	key, largest := uint(w.Policies[c.policy].Key>>48), &v.Maturity
	pattern, sign := 1+key%(sim.Replicates-1), int(key>>15)
	for part, e := range v.Each() {
		e.Mean = meanOf(&c.parts[part])
		e.Value = max(e.Value, 0) // an extrapolation can take a nearly worthless part below zero
		unreached := unreachedShortfall * c.exposure[part] / float64(w.goal.Paths()) * math.Sqrt(sim.Replicates-1)
		for r := range e.Deviations {
			e.Deviations[r] += float64(1-2*((bits.OnesCount(pattern&uint(r))+sign)%2)) * unreached
		}
		if e.Residual = gridError * e.Value; part != chargesPart && e.Value > largest.Value {
			largest = e
		}
	}
	v.Charges.Residual = -roundingError * v.Charges.Value // so that it adds to the others in the price
	largest.Residual += extrapolationError * math.Abs(c.extrapolated)
	return v
}
