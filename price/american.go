package price

import (
	"context"
	"fmt"
	"math"

	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/pde"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/market"
)

// grid names the engine of finite differences.
const grid = "grid"

// suitsGrid takes one holding with early exercise or a continuous barrier, and on a frame a European option on a smile too.
// A future start under a smile or on a frame would need a grid for each state on that day, so it is left to the engines that simulate.
func suitsGrid(c Contract, v hybrid.View, method Method) bool {
	if len(c.Holdings) != 1 || method.Simulates() || c.Start > 0 && (hasSmile(v.Model) || v.Frame != nil) {
		return false
	}
	if v.Frame != nil {
		if c.Holdings[0].Units == 0 || !pde.Suits(v.Frame, c.Maturity) {
			return false
		}
		if c.Knock == nil && hasSmile(v.Model) {
			return true
		}
	}
	return c.Exercise != "" || c.Knock != nil && c.Knock.Watched == product.WatchedContinuously
}

// designGrid prices by finite differences, or by a formula where there is one.
func designGrid(ctx context.Context, j job) (design, error) {
	option, asset, err := j.onOneAsset()
	if err != nil {
		return design{}, err
	}
	var r pde.Result
	if want := (pde.Accuracy{Share: j.method.Tolerance, Amount: j.floor}); j.frame != nil {
		r, err = pde.PriceLeg(ctx, option, asset, j.frame, want, j.base.grid)
	} else {
		r, err = pde.Price(ctx, option, asset, j.model.Rate, want, j.base.grid)
	}
	if err != nil {
		return design{}, err
	}
	d := design{Name: "formula", Value: r.Value, Residual: r.Residual, Plan: choices{grid: r.Plan}, Findings: smile.Repairs(asset.Symbol, r.Repaired)}
	if r.Nodes > 0 {
		d.Name = fmt.Sprintf("finite differences, %d prices by %d steps", r.Nodes, r.Steps)
	}
	if r.Lines > 0 {
		d.Name += fmt.Sprintf(" on %d lines", r.Lines)
	}
	switch {
	case r.Certain:
		d.Name = exact
	case hasSmile(j.model):
		d.Name = string(LocalVol) + ", " + d.Name
	}
	if r.Limited {
		d.Findings = append(d.Findings, warning("grid-limit", fmt.Sprintf(
			"the finest grid leaves more than the tolerance of %g, and the error includes that: loosen the tolerance", j.method.Tolerance)))
	}
	if r.FewLines {
		d.Findings = append(d.Findings, market.Finding{Stage: "price", Severity: market.Note, Code: "grid-lines", Message: fmt.Sprintf(
			"the grid's %d lines for %s leave more than the tolerance of %g, and the error includes that",
			r.Lines, j.frame.Feature(), j.method.Tolerance)})
	}
	if r.ExerciseNow {
		d.Findings = append(d.Findings, market.Finding{Stage: "price", Severity: market.Note, Code: "exercise-now",
			Message: "its holder does best to exercise it today, so its price is its payoff: once it is exercised, state the day in exercised"})
	}
	return d, nil
}

// onOneAsset returns the contract as an option on an asset whose price is the holding's value, without its sign.
func (j *job) onOneAsset() (pde.Option, market.Asset, error) {
	c, asset := j.contract, j.model.Assets[0]
	units := c.Holdings[0].Units
	if c.Start > 0 {
		asset.Spot = 1
	}
	asset.Spot *= math.Abs(units)
	// A put on a short holding is a call on the long one, and its levels change sign.
	side := math.Copysign(1, units)
	o := pde.Option{Right: market.Put, Strike: side * c.Strike, Maturity: c.Maturity, Start: max(c.Start, 0)}
	if side*j.sign() > 0 {
		o.Right = market.Call
	}
	if c.Knock == nil {
		if c.Exercise != "" {
			o.American, o.From, o.Days = c.Exercise == product.American, c.ExercisableFrom(), c.Fixings
		}
		return o, asset, nil
	}
	past, err := product.Settle(c)
	if err != nil {
		return o, asset, err
	}
	k := *c.Knock
	o.Barrier = &pde.Barrier{
		Level: side * k.Level, Rebate: k.Rebate, Up: product.IsUp(k) == (side > 0), In: product.KnocksIn(k),
		Touched: past.Stopped() || past.State == product.KnockedIn,
	}
	if past.Stopped() { // its rebate has been paid
		o.Barrier.Rebate = 0
	}
	return o, asset, nil
}
