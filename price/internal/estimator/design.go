// Package estimator holds what every family of estimators hands to the pricer.
package estimator

import (
	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/market"
)

// A Design is a way to a price: an Estimator to simulate or, if that has no Sample, a Value.
type Design[Plan any] struct {
	// Name says what it is, such as "conditional" or "fourier".
	Name string
	// Construction is the one that the Estimator uses, if any.
	Construction paths.Construction
	Estimator    sim.Estimator
	// Value is discounted, and Residual is its measured error, with a sign: fine less coarse.
	Value, Residual float64
	// Plan is what the design chose. A scenario follows it, and so differs smoothly. It must not change afterwards.
	Plan Plan
	// Afresh is set if the base case's plan did not suit, so that its points and slopes do not either.
	Afresh   bool
	Findings []market.Finding
}

// WithPlan returns d with its plan in another form.
func WithPlan[From, To any](d Design[From], plan To) Design[To] {
	return Design[To]{d.Name, d.Construction, d.Estimator, d.Value, d.Residual, plan, d.Afresh, d.Findings}
}
