package price

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/fourier"
	"github.com/pannier-go/pannier/internal/quant/growth"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/price/internal/rebalanced"
)

func acceptsRebalanced(c Contract, m Method) error {
	switch {
	case m.Engine == EngineHoldings:
		return m.reducesBy("engine holdings", ReduceVanilla)
	case m.Reduce == ReduceConditional && m.Construction != "":
		return errors.New("construction: reduce conditional orders a fund's draws itself: remove it, or use reduce none, antithetic or vanilla")
	}
	return m.reducesBy(string(c.Product), ReduceVanilla, ReduceConditional)
}

// followsAssets reports whether a method asks for the paper's estimators, which follow every asset.
func followsAssets(m Method) bool {
	return m.Engine == EngineHoldings || m.Construction != "" || m.Reduce != "" && m.Reduce != ReduceAuto && m.Reduce != ReduceConditional
}

// hasPeriods reports whether a fund's growth is a product of independent periods, and the method needs no more.
func hasPeriods(f *hybrid.Frame, m Method) bool { return f.GrowTogether() && !followsAssets(m) }

func designRebalanced(ctx context.Context, j job) (design, error) {
	c, m := j.contract, j.method
	o := rebalanced.Option{Process: j.process(), Sign: j.sign(), Value: c.Fund.Value, Strike: c.Strike, Maturity: c.Maturity}
	if followsAssets(m) {
		return designFundPaths(ctx, j, o)
	}
	if c.Strike <= 0 { // a fund is never worth less
		return j.onForwards()
	}
	if j.base.conditional == nil && !m.Simulates() {
		if d, ok, err := designFourier(ctx, j, o.Process); ok || err != nil {
			return d, err
		}
		if bound := rebalanced.PutBound(o); bound <= j.floor {
			d, err := j.onForwards()
			return design{Name: "bound", Value: d.Value + bound/2, Residual: bound/2 + 1e-15*c.Strike}, err
		}
	}
	e, chosen := rebalanced.Conditional(o, j.base.conditional)
	return design{Name: "conditional", Estimator: e, Plan: choices{conditional: &chosen}}, nil
}

func (j *job) process() *growth.Process {
	f := j.contract.Fund
	n := len(f.Weights)
	weights := make([]float64, 2*n)
	for i, w := range f.Weights {
		weights[i], weights[n+i] = w.Target, w.Current
	}
	return growth.New(j.view(), growth.Fund{
		Targets: weights[:n], Currents: weights[n:], Rebalances: f.Rebalances, Fee: f.Fee, Reinvested: f.Reinvested,
	})
}

// From wideFund assets on, a stage may take wideFundWork nanoseconds, since what gets that far would need a million paths.
const (
	wideFund     = 6
	wideFundWork = 2.5e8
)

// designFourier prices by the Fourier engine, or reports false if simulation should be used instead.
func designFourier(ctx context.Context, j job, process *growth.Process) (d design, ok bool, err error) {
	c := j.contract
	periods := process.Pooled(c.Maturity)
	o := fourier.Option{Right: c.Option, Fund: c.Fund.Value * process.Prepaid(periods, c.Maturity), Strike: c.Strike * j.discount()}
	goal := fourier.Goal{Tolerance: j.method.Tolerance, Floor: j.floor, Seed: j.method.Seed}
	// Unasked, a stage may cost what some 20,000 paths would at the usual tolerance.
	goal.Work = 1e6 + 5e4*float64(len(periods)*process.Assets())
	if process.Assets() >= wideFund {
		goal.Work = max(goal.Work, wideFundWork)
	}
	goal.Work *= fourier.Effort(goal.Tolerance)
	asked := j.method.Engine == EngineFourier
	if asked {
		goal.Work = 5e9
	}
	v, plan, err := fourier.Price(ctx, periods, o, goal, j.base.fourier)
	switch {
	case errors.Is(err, fourier.ErrOutOfReach) && !asked:
		return design{}, false, nil
	case errors.Is(err, fourier.ErrOutOfReach):
		return design{}, false, fmt.Errorf("%w: use engine auto", err)
	case err != nil:
		return design{}, false, err
	}
	d = design{Name: plan.String(), Value: v.Price, Residual: v.Error, Plan: choices{fourier: plan}}
	if v.Converged {
		return d, true, nil
	}
	d.Name += ", not converged"
	d.Findings = append(d.Findings, warning("not-converged", fmt.Sprintf(
		"the Fourier series has not converged: its error of %.2g is more than the tolerance of %g allows: use engine auto or simulate", v.Error, goal.Tolerance)))
	return d, asked, nil
}

// designFundPaths sets up the paper's estimators, which follow every asset.
func designFundPaths(ctx context.Context, j job, o rebalanced.Option) (design, error) {
	m, times := j.method, o.Times()
	if err := limit.FundDraws.Check(int64(len(times) * o.Process.Assets())); err != nil {
		return design{}, fmt.Errorf("rebalance: %w, or use reduce auto and engine auto", err)
	}
	d := design{Name: "product", Construction: paths.Construction(cmp.Or(m.Construction, Bridge))}
	p, err := paths.New(ctx, j.model, times, d.Construction, j.base.basis)
	if err != nil {
		return design{}, err
	}
	d.Plan.basis = p.Basis
	vanilla := m.Reduce == ReduceVanilla || m.Reduce == ReduceAuto && m.Engine != EngineHoldings
	if m.Engine == EngineHoldings {
		spots := make([]float64, p.Assets)
		for i, a := range j.model.Assets {
			spots[i] = a.Spot
		}
		d.Name, d.Estimator = "holdings", rebalanced.Holdings(o, p, spots, vanilla)
	} else {
		d.Estimator = rebalanced.Product(o, p, vanilla)
	}
	if vanilla {
		d.Name += ", vanilla"
	}
	return d, nil
}
