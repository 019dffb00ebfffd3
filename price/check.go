package price

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/market"
)

// A check takes at most checkPaths paths and, so that a long path keeps it to some seconds, about checkSteps asset prices.
const checkPaths, checkSteps = 1 << 20, 1 << 28

// Check prices c again by a method that shares neither estimator nor draws with
// the one behind first. If the two differ by more than four of their joint
// standard errors, the result has a finding with the code "check-disagrees".
func (p Pricer) Check(ctx context.Context, c Contract, m market.Model, first Result) (Result, error) {
	if err := c.Validate(); err != nil {
		return Result{}, err
	}
	was := DefaultMethod().With(first.Plan.method)
	second := Method{
		Engine: EngineSimulate, Reduce: ReduceNone, Seed: ^was.Seed,
		Tolerance: max(was.Tolerance, 1e-4), MaxPaths: min(checkPaths, max(checkSteps/c.steps(), 1<<10)),
	}
	switch {
	case was.Reduce == ReduceNone || was.Reduce == ReduceAntithetic || was.Engine == EngineHoldings:
		second.Engine, second.Reduce = EngineAuto, ReduceAuto
	case c.Product == Rebalanced:
		second.Engine = EngineHoldings
	}
	r, err := p.Reprice(ctx, c, m, Plan{method: second})
	weak := slices.ContainsFunc(r.Findings, func(f market.Finding) bool { return f.Code == heavyTail })
	if weak && first.Paths == 0 { // the first drew no paths, so any simulation is independent of it
		second.Engine, second.Reduce, weak = EngineSimulate, ReduceAuto, false
		r, err = p.Reprice(ctx, c, m, Plan{method: second})
	}
	if err != nil {
		return Result{}, err
	}
	r.Findings, r.PathLimit = nil, false
	if weak {
		r.Findings = append(r.Findings, warning("check-weak", fmt.Sprintf(
			"at so high a variance the second price has an error of %.2g, so it says little: compare with another seed as well", r.Price.StdErr())))
	}
	size := max(math.Abs(c.Strike), math.Abs(r.Underlying))
	allowed := 4*math.Hypot(first.Price.StdErr(), r.Price.StdErr()) + 1e-9*size
	if r.Paths > 0 && r.Price.StdErr() > r.Price.Value/4 { // a handful of paths paid, and those perhaps little
		allowed += size / float64(r.Paths)
	}
	if first.Price.NoError { // grant it the tolerance that it stopped at, or what as many random paths would miss by
		share := was.Tolerance
		if was.Paths > 0 {
			share = 1 / math.Sqrt(float64(was.Paths))
		}
		allowed += 4 * share * r.Price.Value
	}
	if gap := math.Abs(first.Price.Value - r.Price.Value); gap > allowed {
		r.Findings = append(r.Findings, warning("check-disagrees", fmt.Sprintf(
			"%.8g by %s is %.2g from %.8g by %s, where their errors allow %.2g: price it again with more paths or another seed",
			first.Price.Value, first.Method, gap, r.Price.Value, r.Method, allowed)))
	}
	return r, nil
}
