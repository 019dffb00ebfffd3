package price

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/localvol"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/market"
)

const (
	// A check takes at most checkPaths paths and, so that a long path keeps it to some seconds, about checkSteps asset prices.
	checkPaths, checkSteps = 1 << 20, 1 << 28
	fewestCheckPaths       = 1 << 10
	// checkErrors is how many joint standard errors two prices may differ by.
	checkErrors = 4
	// One check in a thousand misses by chance, so a miss is tried once more with up to this many times the paths.
	checkRetry = 4
	// Lamperti's steps leave more than Bass's, so a check by them takes many, each the work of a few lognormal ones.
	checkSmileLevel = 4
	checkSmileSteps = 4 << checkSmileLevel
	checkSmileWork  = 4
)

// Check prices c again by a method that shares neither estimator nor draws with the one behind
// first: the general engine, unless first came from plain paths too. Early exercise is checked by regression, with a rule fitted on
// other draws. Under local vol a simulated price is checked by another scheme of steps, straight from Dupire's formula.
// If the two differ by more than four of their joint standard errors, the result has a finding with the code "check-disagrees".
func (p Pricer) Check(ctx context.Context, c Contract, m market.Model, first Result) (Result, error) {
	return p.CheckPrice(ctx, c, m, first, first.Plan.method, Method{})
}

// CheckPrice is Check for a result that has no plan, such as a stored one, given the method that made it.
// The fields that are set in by override those of the second method, as to bound its work.
func (p Pricer) CheckPrice(ctx context.Context, c Contract, m market.Model, first Result, method, by Method) (Result, error) {
	if err := c.Validate(); err != nil {
		return Result{}, err
	}
	was := DefaultMethod().With(method)
	second := Method{
		Model: was.Model, Engine: EngineGeneral, Seed: ^was.Seed, Tolerance: max(was.Tolerance, DefaultMethod().Tolerance),
		MaxPaths: min(checkPaths, max(checkSteps/product.Steps(c), fewestCheckPaths)),
	}
	if was.Reduce == ReduceNone || was.Reduce == ReduceAntithetic || was.Engine == EngineHoldings || was.Engine == EngineGeneral {
		second.Engine = EngineAuto
	}
	var how choices
	if was.Model != Lognormal && onSmile(c, m) {
		second.Engine, how = EngineGeneral, secondStepping(first)
		steps := max(product.Steps(c), int64(len(c.Symbols())*checkSmileSteps))
		second.MaxPaths = min(checkPaths, max(checkSteps/(checkSmileWork*steps), fewestCheckPaths))
	}
	second = second.With(by)
	stepped := general // the engine that takes how
	if c.Exercise != "" {
		stepped = byRegression
	}
	again := func() (Result, error) {
		return p.price(ctx, c, m, Plan{method: second, product: c.Product, engine: stepped, choices: how})
	}
	r, err := again()
	if err == nil && hasHeavyTail(r) && first.Paths == 0 { // the first drew no paths, so any simulation is independent of it
		second.Engine = EngineSimulate
		r, err = again()
	}
	if err == nil && r.Paths > 0 && math.Abs(first.Price.Value-r.Price.Value) > allowedGap(c, first, r, was) {
		second.Paths = checkRetry * r.Paths
		r, err = again()
	}
	if err != nil {
		return Result{}, err
	}

	weak := hasHeavyTail(r)
	r.Findings, r.PathLimit = nil, false
	if weak {
		r.Findings = append(r.Findings, warning("check-weak", fmt.Sprintf(
			"at so high a variance the second price has an error of %.2g, so it says little: compare with another seed as well", r.Price.StdErr())))
	}
	if gap, allowed := math.Abs(first.Price.Value-r.Price.Value), allowedGap(c, first, r, was); gap > allowed {
		r.Findings = append(r.Findings, warning("check-disagrees", fmt.Sprintf(
			"%.8g by %s is %.2g from %.8g by %s, where their errors allow %.2g: price it again with more paths or another seed",
			first.Price.Value, first.Method, gap, r.Price.Value, r.Method, allowed)))
	}
	return r, nil
}

// secondStepping returns the steps of a check under local vol: Bass's for a formula, and for Bass's, Lamperti's.
func secondStepping(first Result) choices {
	if first.Paths == 0 {
		return choices{}
	}
	return choices{stepping: stepping{Options: localvol.Options{Level: checkSmileLevel, Lamperti: true}, chosen: true}}
}

func hasHeavyTail(r Result) bool {
	return slices.ContainsFunc(r.Findings, func(f market.Finding) bool { return f.Code == heavyTail })
}

// allowedGap returns how far two right prices may be apart. was is the first one's method.
func allowedGap(c Contract, first, second Result, was Method) float64 {
	const rounding = 1e-9
	value := math.Abs(second.Price.Value)
	// With a notional the strike and the figure are fractions of it. A contract may have none of the three.
	size := max(cmp.Or(c.Notional, 1)*max(math.Abs(c.Strike), math.Abs(second.Underlying)), c.Notional, value)
	allowed := checkErrors*math.Hypot(first.Price.StdErr(), second.Price.StdErr()) + rounding*size
	if second.Paths > 0 && checkErrors*second.Price.StdErr() > value { // a handful of paths paid, and those perhaps little
		allowed += size / float64(second.Paths)
	}
	if first.Price.NoError { // grant it the tolerance that it stopped at, or what as many random paths would miss by
		share := was.Tolerance
		if was.Paths > 0 {
			share = 1 / math.Sqrt(float64(was.Paths))
		}
		allowed += checkErrors * share * value
	}
	return allowed
}
