package price

import (
	"cmp"
	"context"
	"math"

	"github.com/pannier-go/pannier/internal/vec"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price/internal/paths"
	"github.com/pannier-go/pannier/price/internal/sim"
)

func acceptsSum(c Contract, m Method) error { return m.reducesBy(string(c.Product)) }

func designSum(_ context.Context, j job) (design, error) {
	c := j.contract
	times, strike := []float64{c.Maturity}, c.Strike
	count := 1.0
	if c.Product == Asian {
		times, count = c.Fixings, float64(len(c.Fixings)+len(c.Past))
		strike -= vec.Sum(c.Past) / count
	}
	how := cmp.Or(j.method.Construction, PCA)
	basis, _ := j.base.(paths.Basis)
	p, err := paths.New(j.model, times, paths.Construction(how), basis)
	if err != nil {
		return design{}, err
	}
	scale := c.sign() * j.discount()
	sample := func(b *sim.Block, out []float64) {
		x := p.Logs(b)
		p.Prices(b, x)
		vec.Fill(out, -scale*strike)
		for i := range p.Dim() {
			vec.Axpy(out, scale*c.Holdings[i%p.Assets].Units/count, b.Row(x, i), out)
		}
		vec.Clamp(out, out, 0, math.Inf(1))
	}
	return design{name: "plain", construction: how, state: p.Basis, estimator: sim.Estimator{Dim: p.Dim(), Sample: sample}}, nil
}

// Greeks returns the derivatives of the price that plan came from, where its
// estimator gives them analytically. Otherwise ok is false: bump with Reprice.
func (p Pricer) Greeks(ctx context.Context, c Contract, m market.Model, plan Plan) (g Greeks, ok bool, err error) {
	return Greeks{}, false, nil
}
