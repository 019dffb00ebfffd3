package price

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/market"
)

// Replicates is the number of independent randomisations behind every simulated price.
const Replicates = sim.Replicates

// student is the 97.5% point of Student's t with Replicates − 1 degrees of freedom.
const student = 2.131449545559323

// An Estimate is a figure with its error. Sums and differences of estimates keep
// an honest error even when they share draws, because replicates are added one
// by one. The zero value is exactly zero.
type Estimate struct {
	Value float64 `json:"value"`
	// Deviations are the distances of the replicates' means from Value.
	Deviations [Replicates]float64 `json:"deviations,omitzero"`
	// Residual is the error that replicates do not show, such as a quadrature's
	// change on refinement. It has a sign, so that it cancels in a difference.
	Residual float64 `json:"residual,omitempty"`
	// NoError is set where the points were not randomised: the error is unknown.
	NoError bool `json:"no_error,omitempty"`
}

// Plus returns e + weight·o.
func (e Estimate) Plus(weight float64, o Estimate) Estimate {
	// The conversions forbid fused arithmetic, so that x − x is zero on every CPU.
	e.Value += float64(weight * o.Value)
	for r, d := range o.Deviations {
		e.Deviations[r] += float64(weight * d)
	}
	e.Residual += float64(weight * o.Residual)
	e.NoError = e.NoError || o.NoError
	return e
}

// Times returns weight·e.
func (e Estimate) Times(weight float64) Estimate { return Estimate{}.Plus(weight, e) }

// StdErr returns the standard error. It means nothing if NoError is set.
func (e Estimate) StdErr() float64 {
	return math.Hypot(sim.Mean{Deviations: e.Deviations}.StdErr(), e.Residual)
}

// Interval returns the 95% confidence interval. It means nothing if NoError is set.
func (e Estimate) Interval() (low, high float64) {
	half := student * e.StdErr()
	return e.Value - half, e.Value + half
}

// A Result is the price of one contract, and how it was made.
type Result struct {
	Price Estimate `json:"price"`
	// Paths counts the paths simulated. It is 0 for a formula or quadrature.
	Paths int64 `json:"paths"`
	// Method says what really ran, such as "conditional, sobol, owen, bridge".
	Method string `json:"method"`
	// Underlying is today's value of the basket or fund.
	Underlying float64 `json:"underlying"`
	// PathLimit is set when the path limit came before the tolerance.
	PathLimit bool             `json:"path_limit,omitempty"`
	Findings  []market.Finding `json:"findings,omitempty"`
	// Convergence holds the price after each doubling of the points.
	Convergence []Progress `json:"convergence,omitempty"`
	Plan        Plan       `json:"-"`
}

// Progress is a simulation's price so far.
type Progress struct {
	Paths  int64   `json:"paths"`
	Price  float64 `json:"price"`
	StdErr float64 `json:"stderr"`
}

// A Plan holds the choices that a price made: its engine, points, factors and
// slopes. It is not stored; pricing the same inputs again gives the same plan.
type Plan struct {
	method  Method
	product Product
	engine  string
	choices choices
	run     sim.Plan
	// enough is the standard error that a simulation settled for.
	enough float64
	// sparing is set by ForGreeks.
	sparing bool
}

// Greeks are a price's derivatives by each of Symbols. Delta and Gamma are per
// unit of spot. Vega is per 1.00 added to the whole implied vol curve.
type Greeks struct {
	Symbols            []string
	Delta, Gamma, Vega []Estimate
}
