package smilefit

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// The cost of a quote, by the model's distance from its middle in half spreads.
const (
	// wallStart is the distance up to which only its square counts.
	wallStart = 0.5
	// wallWeight scales the cube of the distance past that, which keeps the model off the bid and the ask.
	wallWeight = 100
	// outlierCost is the cost past which it grows only as a logarithm, so that a stale quote pulls little (Cauchy's loss).
	outlierCost = 10
)

// unbidSpread is the half spread given to a quote that has only an ask, as a share of that vol.
const unbidSpread = 0.05

// farthestScore is where prices are about to underflow, and leastPrice is about the price there.
const farthestScore, leastPrice = 30, 1e-200

// A target is a quote in deviations: vols × √time.
type target struct {
	k, middle, halfSpread float64
	// oneSided is set if nothing under the middle costs anything.
	oneSided bool
	// model is the deviation when last priced, from which the next search starts.
	model float64
}

func newTarget(q Quote, maturity float64) target {
	bid, ask := q.Bid*math.Sqrt(maturity), q.Ask*math.Sqrt(maturity)
	if bid == 0 {
		bid = ask * (1 - 2*unbidSpread)
	}
	return target{k: q.K, middle: (bid + ask) / 2, halfSpread: (ask - bid) / 2, oneSided: q.Bid == 0, model: ask}
}

// penalty returns the cost of the model's deviation, with the half spread at least the share blur of the middle.
func (t *target) penalty(blur float64) penalty {
	unit := max(t.halfSpread, blur*t.middle)
	u := (t.model - t.middle) / unit
	if t.oneSided && u < 0 {
		return penalty{}
	}
	past := max(math.Abs(u)-wallStart, 0)
	plain := u*u + wallWeight*past*past*past
	trust := 1 / (1 + plain/outlierCost)
	slope := 2*u + math.Copysign(3*wallWeight*past*past, u)
	return penalty{outlierCost * math.Log1p(plain/outlierCost), trust * slope / unit, trust * (2 + 6*wallWeight*past) / (unit * unit)}
}

// quoteCost returns the cost of a slice's quotes.
func (l *layer) quoteCost(blur float64) (cost float64) {
	for i := range l.targets {
		t := &l.targets[i]
		if price := l.slice.OutOfTheMoney(t.k); price > leastPrice {
			t.model = smile.ImpliedDeviation(t.k, price, t.model)
		} else {
			z, _ := l.slice.Score(t.k)
			t.model = math.Abs(t.k / z)
		}
		cost += t.penalty(blur).cost
	}
	return cost
}

// addQuotes adds the quotes, as last priced, to the equations.
func (l *layer) addQuotes(s *system, g smile.Gradient, blur float64) {
	derivatives := make([]float64, coefficients)
	for i := range l.targets {
		t := &l.targets[i]
		p := t.penalty(blur)
		z, _ := l.slice.Score(t.k)
		d := t.model/2 - t.k/t.model
		if p.curvature == 0 || math.Abs(z) > farthestScore || math.Abs(d) > farthestScore {
			continue
		}
		vega := math.Exp(-d*d/2) / (math.Sqrt2 * math.SqrtPi)
		g.At(derivatives, z)
		vec.Mul(derivatives, derivatives, l.slice.Slopes())
		vec.Affine(derivatives, 1/vega, derivatives, 0)
		s.add(p, l.first, derivatives)
	}
}
