package price

import (
	"context"

	"github.com/pannier-go/pannier/internal/quant/product"
)

// linear names the engine of the hedges, whose value needs only forwards. No choice of estimator changes it.
const linear = "linear"

var hedges = []Product{product.Share, product.Future, product.Bond, product.Cash}

func acceptsAny(Contract, Method) error { return nil }

func designLinear(_ context.Context, j job) (design, error) { return j.onForwards() }

// linearGreeks are exact: a hedge has a delta, and neither gamma nor vega.
func (j *job) linearGreeks() Greeks {
	c := j.contract
	none := make([]Estimate, len(c.Holdings))
	g := Greeks{Symbols: c.Symbols(), Gamma: none, Vega: none}
	for i, forward := range j.holdingsAt(c.Maturity) {
		g.Delta = append(g.Delta, Estimate{Value: j.discount() * forward / j.model.Assets[i].Spot})
	}
	return g
}
