package price

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/market"
)

// heavyTail is the code of the finding that allowForTail makes.
const heavyTail = "heavy-tail"

// Up to calmDeviation, that of a price's logarithm, the replicates show the error themselves.
const calmDeviation = 1.75

// needsProbe reports whether the payoff is more than a call or a put, so that its price says nothing of its jumps and tails.
func (j *job) needsProbe() bool {
	c := j.contract
	return c.Option == "" || c.Knock != nil && c.Knock.Rebate != 0
}

// tailFindings tells of a tail that is most of an estimator's error after so many paths, and is more than the least that matters.
func tailFindings(e sim.Estimator, paths int64, least float64) []market.Finding {
	const allowed = "some %.2g of the price may lie beyond what %d paths reach, and the error allows for that"
	if e.Tail != nil && e.Tail(paths) > least {
		return []market.Finding{warning(heavyTail, fmt.Sprintf("the smile's tails are so heavy that "+allowed, e.Tail(paths), paths))}
	}
	if x := e.Extremes; x != nil && x.Heavy(paths) && x.Worth(paths) > least {
		return []market.Finding{warning(heavyTail, fmt.Sprintf(
			"the payoff is so large on rare paths that "+allowed+": use more paths, or cap the payoff", x.Worth(paths), paths))}
	}
	return nil
}

// allowForTail adds to a price's error what its paths cannot have reached. A price whose
// logarithm has deviation s owes its mean to draws near s, and n paths seldom pass Φ⁻¹(1 − 1/n).
// The default estimators draw there on purpose; the papers' do not.
// Under local vol, or after a probe, the estimator allows for its own tails.
func (j *job) allowForTail(r *Result) {
	c, m := j.contract, j.method
	onPaths := j.engine.name == general || j.engine.name == byRegression || c.Fund != nil && (m.Engine == EngineHoldings || m.Construction != "")
	allowed := hasSmile(j.model) || r.Plan.choices.sampling.extremes != nil
	if r.Paths == 0 || allowed || !onPaths && (m.Reduce == ReduceAuto || m.Reduce == ReduceConditional) {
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
