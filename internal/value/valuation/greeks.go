package valuation

import (
	"cmp"
	"context"
	"fmt"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/value/greeks"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// greeks takes what derivatives the estimator gives, and the rest from bumps, on so many paths if that is not 0.
func (r *revaluer) greeks(ctx context.Context, task *Task, paths int64) (err error) {
	base := &r.base
	p := greeks.Position{Symbols: r.trade.Symbols(), Quantity: r.trade.Quantity, Price: base.Result.Price, Ended: base.Resolved.Ended()}
	if pays := base.Resolved.Contract.Currency; pays != "" {
		p.Pays, _ = task.Market.Model.Money(task.Market.Model.Foreign(pays))
	}
	var design *greeks.Design
	if p.Ended {
		base.Greeks, err = design.Of(nil, p)
		return err
	}
	m, err := task.Market.Select(p.Symbols)
	if err != nil {
		return err
	}
	subject := greeks.SubjectOf(base.Resolved.Contract, m.Model, &base.Result)
	subject.Model, subject.Sticky = base.Method.Model, task.Sticky
	if p.Analytic, subject.Analytic, err = r.pricer.Greeks(ctx, base.Resolved.Contract, m.Model, base.Result.Plan); err != nil {
		return err
	}
	design = greeks.NewDesign(m, subject, *task.Greeks)
	base.Result.Findings = append(base.Result.Findings, design.Findings...)
	if p.Under, err = r.bumps(ctx, m, design, paths); err != nil {
		return err
	}
	base.Greeks, err = design.Of(nil, p)
	return err
}

// bumps returns the function that prices the trade under each of a design's changes, once.
func (r *revaluer) bumps(ctx context.Context, m resolve.Market, d *greeks.Design, paths int64) (func(int) (price.Estimate, error), error) {
	bumper, taken := *r, r.base.Result.Paths
	method, better := d.Method(r.base.Method, cmp.Or(paths, taken))
	if method.Paths = cmp.Or(method.Paths, paths); better || paths > 0 {
		var err error
		if bumper, err = r.anchoredBy(ctx, m, method); err != nil {
			return nil, err
		}
	}
	if bumper.anchor.Paths < taken {
		r.base.Result.Findings = append(r.base.Result.Findings, onFewerPaths(bumper.anchor.Paths, taken))
	}
	values := map[int]price.Estimate{}
	return func(i int) (_ price.Estimate, err error) {
		if _, known := values[i]; !known {
			bumped, _ := d.Changes[i](m)
			values[i], err = bumper.in(ctx, bumped)
		}
		return values[i], err
	}, nil
}

func onFewerPaths(paths, taken int64) market.Finding {
	return market.Finding{Stage: "price", Severity: market.Note, Code: "greeks-fewer-paths", Message: fmt.Sprintf(
		"its Greeks take %s paths where its price took %s, and their errors count that: state the paths to give both the same",
		display.Count(paths), display.Count(taken))}
}
