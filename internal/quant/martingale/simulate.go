package martingale

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pannier-go/pannier/internal/quant/dynamics"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/localvol"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price/qmc"
)

// A holding is one thing that is tested.
type holding struct {
	kind Kind
	Portfolio
	model market.Model
}

// stepLevel is that of the steps under local vol. The marginals are exact at any level, but for the tables' spacing.
const stepLevel = 2

// test returns a row for each horizon, or none if the market lacks what the holding needs.
func (h holding) test(ctx context.Context, years []float64, o Options) ([]Row, error) {
	view, ok := h.view(years[len(years)-1])
	if !ok {
		return nil, nil
	}
	p := program.Program{Symbols: h.Symbols}
	p.At(h.times(years), program.Observe(p.Variable("price", 0), program.Price(0)))
	law, err := dynamics.NewLocalVol(ctx, view, &p, localvol.Options{Level: stepLevel})
	if err != nil {
		return nil, err
	}
	n := len(years)
	e := sim.Estimator{Dim: law.Builder.Dim(), Rows: law.Builder.Rows() + 2*law.Rows(), Extras: 2 * n, Sample: func(b *sim.Block, out []float64) {
		fine, coarse := law.Builder.Logs(b)
		means, changes := out[b.N:][:n*b.N], out[(n+1)*b.N:][:n*b.N]
		h.deflate(b, means, view, p.Events, law.Paths(b, fine), years)
		h.deflate(b, changes, view, p.Events, law.Paths(b, coarse), years)
		vec.Sub(changes, means, changes)
		copy(out[:b.N], means)
	}}
	options := sim.Options{Sequence: qmc.Sobol, Randomize: qmc.Owen, Seed: o.Seed, Paths: pathCount, Workers: max(o.Workers, 1)}
	out, err := sim.Run(ctx, e, options, sim.Plan{})
	if err != nil {
		return nil, err
	}
	rows := make([]Row, n)
	for i, at := range view.Frame.Along(years) {
		mean, unseen := out.Extras[i], localvol.Bias*math.Abs(out.Extras[n+i].Value)+h.unreached(view.Frame, at)
		rows[i] = Row{Kind: h.kind, Name: h.Name, Years: at.Time, Mean: mean.Value, StdErr: math.Hypot(mean.StdErr(), unseen) + rounding}
	}
	return rows, nil
}

// view returns the market as a contract on the holding would see it, if it paid at many times.
func (h holding) view(horizon float64) (hybrid.View, bool) {
	terms := hybrid.Terms{FX: product.Convert, Horizon: horizon}
	if h.FX == product.Hedged {
		terms.FX = h.FX
	}
	m, err := h.model.Select(h.Symbols)
	if err != nil {
		return hybrid.View{}, false
	}
	view, err := hybrid.See(m, terms)
	return view, err == nil
}

// times returns those at which prices are read: every year if there is something to rebalance.
func (h holding) times(years []float64) (times []float64) {
	if len(h.Symbols) == 1 {
		return years
	}
	for t := 1.0; t <= years[len(years)-1]; t++ {
		times = append(times, t)
	}
	return times
}

// deflate sets a row for each horizon to the holding's deflated value, over its value today.
func (h holding) deflate(b *sim.Block, out []float64, v hybrid.View, events []program.Event, paths program.Paths, years []float64) {
	defer b.Rewind(b.Mark())
	value, spare, units := b.Rows(1), b.Rows(1), b.Rows(len(h.Weights))
	for a, w := range h.Weights {
		vec.Fill(b.Row(units, a), w/v.Model.Assets[a].Spot)
	}
	for event, e := range events {
		clear(value)
		for a := range h.Weights {
			vec.MulAdd(value, b.Row(units, a), paths.TotalReturn(spare, event, a), value)
		}
		for a, w := range h.Weights {
			vec.Div(b.Row(units, a), value, paths.TotalReturn(spare, event, a))
			vec.Affine(b.Row(units, a), w, b.Row(units, a), 0)
		}
		if h.kind == Bond {
			vec.Fill(value, 1/v.Frame.Curve().Discount(e.Time))
		}
		if i := slices.Index(years, e.Time); i >= 0 {
			vec.Mul(b.Row(out, i), value, paths.Deflator(spare, event))
		}
	}
}

// unreached returns the part of the mean that the paths seldom reach. A lognormal of deviation s owes its mean to draws
// near s, and n paths seldom pass Φ⁻¹(1 − 1/n). A smile's tail may hold more.
func (h holding) unreached(f *hybrid.Frame, at hybrid.Moment) float64 {
	reach := -distuv.UnitNormal.Quantile(1.0 / pathCount)
	deflated := f.Bond(0)
	if h.kind != Bond {
		for i, l := range f.Legs {
			deflated = deflated.Plus(-h.Weights[i], l.Log())
		}
	}
	part := distuv.UnitNormal.CDF(math.Sqrt(max(at.Total.Of(deflated, deflated), 0)) - reach)
	if h.kind == Share && !smile.IsFlat(f.Drivers.Assets[0]) {
		part = max(part, localvol.Beyond(smile.New(f.Drivers.Assets[0], at.Time).At(at.Time), reach))
	}
	return part
}
