package price

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pannier-go/pannier/internal/quant/product"
)

// heavyTail is the code of the finding that allowForTail makes.
const heavyTail = "heavy-tail"

// Up to calmDeviation, that of a price's logarithm, the replicates show the error themselves.
const calmDeviation = 1.75

// allowForTail adds to a price's error what its paths cannot have reached. A price whose
// logarithm has deviation s owes its mean to draws near s, and n paths seldom pass Φ⁻¹(1 − 1/n).
// The default estimators draw there on purpose; the papers' do not. Under local vol the estimator allows for its own tails.
func (j *job) allowForTail(r *Result) {
	c, m := j.contract, j.method
	onPaths := j.engine.name == general || j.engine.name == byRegression || c.Fund != nil && (m.Engine == EngineHoldings || m.Construction != "")
	if r.Paths == 0 || hasSmile(j.model) || !onPaths && (m.Reduce == ReduceAuto || m.Reduce == ReduceConditional) {
		return
	}
	reach, missed := -distuv.UnitNormal.Quantile(1/float64(r.Paths)), 0.0
	add := func(amount, sd float64) {
		if product.Find(c.Product).Signed {
			amount = math.Abs(amount)
		}
		if amount > 0 && sd > calmDeviation {
			missed += amount * distuv.UnitNormal.CDF(sd-reach)
		}
	}
	sd := func(i int) float64 { return math.Sqrt(j.model.Assets[i].Vol.Variance(c.Maturity)) }
	if c.Fund != nil {
		var all, onePeriod float64
		for i, w := range c.Fund.Weights {
			all += w.Target * sd(i)
			if w.Target+w.Current > 0 {
				onePeriod = max(onePeriod, sd(i)/math.Sqrt(float64(len(c.Fund.Rebalances)+1)))
			}
		}
		add(j.sign()*c.Fund.Value, max(all, onePeriod))
	} else {
		for i, forward := range j.holdingsAt(c.Maturity) {
			add(j.sign()*j.discount()*forward, sd(i))
		}
	}
	if missed > r.Price.StdErr() {
		r.Findings = append(r.Findings, warning(heavyTail, fmt.Sprintf(
			"at so high a variance, up to %.2g of the price may lie beyond what %d paths reach, and the error allows for that: use engine auto and reduce auto", missed, r.Paths)))
	}
	r.Price.Residual += missed
}
