package price

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/pannier-go/pannier/internal/quant/localvol"
	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/touch"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// awaitsTouch reports whether the contract has a barrier that is watched continuously, and which the market may yet touch.
// Once that is decided, by its past or by today's spots, its program says what it pays.
func (j *job) awaitsTouch() bool {
	c := j.contract
	if !c.WatchedContinuously() || c.WatchOpens() >= c.Maturity {
		return false
	}
	past, err := product.Settle(c)
	return err == nil && past.State == "" && !j.knockedOutNow()
}

// knockedOutNow reports whether today's spots are at or past a knock-out that is being watched continuously.
func (j *job) knockedOutNow() bool {
	c := j.contract
	return c.WatchedContinuously() && c.WatchOpens() == 0 && !product.KnocksIn(*c.Knock) &&
		product.Touches(*c.Knock, c.Figure().Of(j.holdingsAt(0)))
}

// A watchedGrid is a continuous barrier on one grid of steps.
type watchedGrid struct {
	*localvol.Stepper
	watch *touch.Watch
	// sign, strike and in are the option's, and discount is today's value of 1 paid for its maturity.
	sign, strike, rebate, discount float64
	in                             bool
	// touchDiscounts are those of a rebate for a touch at each of the watch's places.
	touchDiscounts []float64
}

// watchedGrids returns the paths and both their grids, which have steps that end at each of the rising times. The last is the maturity.
func (j *job) watchedGrids(ctx context.Context, o localvol.Options, times []float64) (*localvol.Builder, [2]*watchedGrid, error) {
	var grids [2]*watchedGrid
	c := j.contract
	if opens := c.WatchOpens(); opens > 0 {
		times = append([]float64{opens}, times...)
	}
	for range o.Graded {
		times = append([]float64{times[0] / (grading * grading)}, times...)
	}
	builder, err := localvol.NewOn(ctx, j.view(), times, o)
	if err != nil {
		return nil, grids, err
	}
	fine, coarse := builder.Steppers()
	for i, stepper := range []*localvol.Stepper{fine, coarse} {
		g := &watchedGrid{Stepper: stepper, sign: j.sign(), strike: c.Strike, rebate: c.Knock.Rebate, in: product.KnocksIn(*c.Knock)}
		if g.watch, err = touch.New(ctx, j.view(), c, stepper.Times); err != nil {
			return nil, grids, err
		}
		g.discount = j.model.Rate.Discount(c.Maturity + c.LastLag())
		for place, t := range g.watch.Times {
			g.touchDiscounts = append(g.touchDiscounts, j.model.Rate.Discount((g.since(place)+t)/2+c.LastLag()))
		}
		grids[i] = g
	}
	return builder, grids, nil
}

// since returns the first time of the touches that the watch tells of at a place.
func (g *watchedGrid) since(place int) float64 { return g.watch.Times[max(place-1, g.watch.Opens)] }

// deflateTouch takes the random rate into amounts that are paid for a touch at a place, and deflateLast into those for the maturity.
func (g *watchedGrid) deflateTouch(b *sim.Block, amounts, logs []float64, place int) {
	g.watch.Deflate(b, amounts, logs, max(place-1, g.watch.Opens), place)
}

func (g *watchedGrid) deflateLast(b *sim.Block, amounts, logs []float64) {
	g.watch.Deflate(b, amounts, logs, len(g.Times), len(g.Times))
}

// atMaturity turns the last figure into what is then paid on average, given the chance of no touch.
func (g *watchedGrid) atMaturity(b *sim.Block, figure, survival []float64) {
	vec.Affine(figure, g.sign, figure, -g.sign*g.strike)
	vec.Clamp(figure, figure, 0, math.Inf(1))
	if !g.in {
		vec.Mul(figure, figure, survival)
		return
	}
	touched := b.Rows(1)
	vec.Affine(touched, -1, survival, 1)
	vec.Mul(figure, figure, touched)
	vec.Axpy(figure, g.rebate, survival, figure)
}

// pay sets out to the present value of each path's payments, averaged over what happens between its steps.
func (g *watchedGrid) pay(b *sim.Block, logs, out []float64) {
	clear(out)
	rebates := b.Rows(1)
	survival, paid := g.watch.Follow(b, logs, func(place int, chances []float64) {
		if !g.in && g.rebate != 0 {
			copy(rebates, chances)
			g.deflateTouch(b, rebates, logs, place)
			vec.Axpy(out, g.rebate*g.touchDiscounts[place], rebates, out)
		}
	})
	g.atMaturity(b, paid, survival)
	g.deflateLast(b, paid, logs)
	vec.Axpy(out, g.discount, paid, out)
}

// watchedRows returns about how many rows both grids take.
func watchedRows(builder *localvol.Builder, fine *watchedGrid) int {
	return 4*builder.Dim() + 2*fine.watch.Rows()
}

// A touch that needs every holding starts cornerLevels finer, since the change between two coarse grids understates its error.
const cornerLevels = 2

// Near today a smile is as steep over a short step as over a long one. So two grids err alike, and their change shows little, until
// the first steps are short against the way to the barrier. Each graded interval divides their deviation by grading.
const (
	grading    = 4
	mostGraded = 5
	// Under leastGradedLevel the coarse grid has errors of both signs, and may agree with the fine one by chance.
	leastGradedLevel = 2
)

// graded returns how many such intervals it takes for the first to end with the barrier half a deviation away.
func (j *job) graded() (intervals int) {
	c := j.contract
	if !hasSmile(j.model) || c.WatchOpens() > 0 {
		return 0
	}
	holdings, deviation := j.holdingsAt(0), 0.0
	for i, a := range j.model.Assets {
		own := math.Abs(holdings[i]) * math.Sqrt(a.Vol.Variance(c.Maturity))
		if c.Figure() == product.Sum {
			own += deviation
		}
		deviation = max(deviation, own)
	}
	for way := math.Abs(c.Figure().Of(holdings) - c.Knock.Level); 2*way < deviation && intervals < mostGraded; way *= grading {
		intervals++
	}
	return intervals
}

func (j *job) watchedStepping() stepping {
	s := j.stepping()
	if j.base.stepping.chosen {
		return s
	}
	switch {
	case len(j.model.Assets) == 1 && !hasSmile(j.model) && j.frame == nil:
		s.Level = 1 // the bridge is exact on flat curves
	case touch.NeedsAll(j.contract):
		s.Level = min(s.Level+cornerLevels, localvol.MostLevel)
	}
	if s.Graded = j.graded(); s.Graded > 0 {
		s.Level = max(s.Level, leastGradedLevel)
	}
	return s
}

// designContinuous weights each path by its chance of not touching between steps, so that the price is smooth in the spots.
func (j *job) designContinuous(ctx context.Context) (design, error) {
	const operationsPerDraw = 20
	s := j.watchedStepping()
	builder, grids, err := j.watchedGrids(ctx, s.Options, []float64{j.contract.Maturity})
	if err != nil {
		return design{}, err
	}
	fine, coarse := grids[0], grids[1]
	e := onPlainPaths(builder.Dim(), watchedRows(builder, fine), operationsPerDraw*builder.Dim())
	e.Extras, e.Steps = 1, s.refinable(e.Dim)
	if !j.moves() {
		e.Rare, e.Smooth, e.KinkError = false, true, 0
	}
	e.Sample = func(b *sim.Block, out []float64) {
		z, payoff, bias := b.Rows(builder.Dim()), b.Row(out, 0), b.Row(out, 1)
		b.Normals(z, 0)
		drivers := builder.Drivers(b, z)
		fine.pay(b, fine.Logs(b, drivers), payoff)
		coarse.pay(b, coarse.Logs(b, drivers), bias)
		vec.Sub(bias, payoff, bias)
		vec.Affine(bias, fine.watch.Bias(), bias, 0)
	}
	s.Base = builder.Basis
	d := design{Name: fmt.Sprintf("%s, %d steps", general, s.Base.Steps()), Construction: cmp.Or(s.Construction, paths.Bridge)}
	if hasSmile(j.model) {
		d.Name, e.Tail = s.name(), fine.Tails(fine.pay)
	}
	d.Findings = append(d.Findings, s.repairs(j.view().Drivers())...)
	d.Name, d.Estimator, d.Plan = d.Name+", watched between them", e, choices{stepping: s}
	return d, nil
}
