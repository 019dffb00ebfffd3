package valuation

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"reflect"
	"slices"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/quant/pathwise"
	"github.com/pannier-go/pannier/internal/quant/product"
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
	anchored := bumper.anchor.Paths
	values, err := bumper.together(ctx, m, d)
	return func(i int) (_ price.Estimate, err error) {
		if _, known := values[i]; !known {
			bumped, _ := d.Changes[i](m)
			values[i], err = bumper.in(ctx, bumped)
			if bumper.anchor.Paths < anchored && d.SeldomCrosses(i) {
				values[i] = bumper.withUnseenCrossing(values[i])
			}
		}
		return values[i], err
	}, err
}

// A path that crosses a jump changes by about crossingShare of the spread of all the paths' values.
const crossingShare = 0.5

// withUnseenCrossing counts in a bumped value's error one more path that crosses a jump, which a small sample may have missed.
// The anchor's error over the root of its paths is about what one path adds to the mean.
func (r *revaluer) withUnseenCrossing(bumped price.Estimate) price.Estimate {
	onePath := crossingShare * r.anchor.Price.StdErr() / math.Sqrt(float64(r.anchor.Paths))
	base := r.base.Result.Price.Residual
	seen := bumped.Residual - base
	bumped.Residual = base + math.Copysign(math.Hypot(seen, onePath), seen)
	return bumped
}

// together prices the trade under those of a design's changes that the pricer can find on shared paths, by their places.
// Unless the method states the paths, it may then move the anchor to fewer, which serve the bumps that are left.
func (r *revaluer) together(ctx context.Context, m resolve.Market, d *greeks.Design) (map[int]price.Estimate, error) {
	values, contract := map[int]price.Estimate{}, r.base.Resolved.Contract
	plan, ok := r.anchor.Plan.ForGreeks()
	if !ok || !r.holdsItsTerms(m) {
		return values, nil
	}
	stated := r.base.Method.Paths > 0
	if stated {
		plan = r.anchor.Plan
	}
	changes, err := r.pricer.Changes(ctx, contract, m.Model, plan, d.Moves)
	for i, change := range changes {
		values[i] = r.base.Result.Price.Plus(1, change)
	}
	if err == nil && !stated && foundAll(d.Moves, values) {
		r.anchor, err = r.pricer.Reprice(ctx, contract, m.Model, plan)
	}
	return values, err
}

// foundAll reports whether the values include every move of a single asset, so that only bumps of the whole market are left.
func foundAll(moves []pathwise.Move, values map[int]price.Estimate) bool {
	for i, move := range moves {
		if _, found := values[i]; !found && move.Symbol != "" {
			return false
		}
	}
	return true
}

// holdsItsTerms reports whether a move of the spots changes only the worth of what the trade holds. It changes more if
// a fixing rests on them, as one does that falls after the day on which they were observed.
func (r *revaluer) holdsItsTerms(m resolve.Market) bool {
	const step, rounding = 1e-3, 1e-10
	m.Model.Assets = slices.Clone(m.Model.Assets)
	growth := map[string]float64{}
	for i := range m.Model.Assets {
		a := &m.Model.Assets[i]
		growth[a.Symbol] = 1 + step*float64(i+1)
		a.Spot *= growth[a.Symbol]
	}
	moved, err := resolve.Trade(r.trade, m)
	before, after := r.base.Resolved.Contract, moved.Contract
	if err != nil || moved.Ended() || moved.PaidOut() != r.base.Resolved.PaidOut() {
		return false
	}
	if before.Fund != nil && before.Start <= 0 {
		held := product.Held(*before.Fund)
		for i, worth := range product.Held(*after.Fund) {
			if math.Abs(worth-held[i]*growth[after.Fund.Weights[i].Symbol]) > rounding*after.Fund.Value {
				return false
			}
		}
		after.Fund = before.Fund
	}
	return reflect.DeepEqual(before, after)
}

func onFewerPaths(paths, taken int64) market.Finding {
	return market.Finding{Stage: "price", Severity: market.Note, Code: "greeks-fewer-paths", Message: fmt.Sprintf(
		"its Greeks take %s paths where its price took %s, and their errors count that: state the paths to give both the same",
		display.Count(paths), display.Count(taken))}
}
