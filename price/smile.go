package price

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/localvol"
	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

func hasSmile(m market.Model) bool {
	return slices.ContainsFunc(m.Assets, func(a market.Asset) bool { return a.Smile != nil })
}

// onSmile reports whether any of c's assets has a smile that is not flat.
func onSmile(c Contract, m market.Model) bool {
	return slices.ContainsFunc(c.Symbols(), func(symbol string) bool {
		a, _ := m.Asset(symbol)
		return !smile.IsFlat(a)
	})
}

// stepping is how a design under local vol steps through time.
type stepping struct {
	localvol.Options
	// chosen is set once there is a level, and piloted once the importance suits its draws.
	chosen, piloted bool
	importance      sim.Importance
}

// stepping returns that of the base case, or else the steps that usually meet the tolerance.
func (t *task) stepping() stepping {
	s := t.base.stepping
	if !s.chosen {
		s.Level, s.chosen = localvol.LevelFor(t.method.Tolerance), true
	}
	s.Construction = paths.Construction(t.method.Construction)
	return s
}

// finer returns the stepping that should cut a bias to the error asked for.
func (s stepping) finer(bias, target float64) stepping {
	const mostLevels = 2 // a bias that was seen early may be mostly noise
	levels := int(math.Ceil(math.Log2(math.Abs(bias)/target) / 2))
	s.Level, s.Base = min(s.Level+min(max(levels, 1), mostLevels), localvol.MostLevel), localvol.Basis{}
	s.piloted = false
	return s
}

// refinable says whether a path of so many draws may take finer steps.
func (s stepping) refinable(draws int) sim.Steps {
	if s.Lamperti || s.Level == localvol.MostLevel || localvol.TooMany(2*draws) {
		return sim.FinestSteps
	}
	return sim.RefinableSteps
}

// onSteps completes an estimator with a Sample that values the payoff on both of the builder's grids.
func (t *task) onSteps(ctx context.Context, s stepping, builder *localvol.Builder, e sim.Estimator, pay localvol.Payoff) (design, error) {
	fine := func(b *sim.Block, drivers, out []float64) { pay(b, builder.Fine(b, drivers), out) }
	coarse := func(b *sim.Block, drivers, out []float64) { pay(b, builder.Coarse(b, drivers), out) }
	if fresh := !s.piloted || !s.importance.Fits(e.Dim); fresh && t.method.Reduce == ReduceAuto {
		var err error
		s.importance, err = sim.FindImportance(ctx, e.Dim, e.Rows, t.method.Seed, func(b *sim.Block, z, out []float64) {
			fine(b, builder.Drivers(b, z), out)
		})
		if err != nil {
			return design{}, err
		}
	}
	s.Base, s.piloted = builder.Basis, true
	e.Extras, e.Steps, e.Tail = 1, s.refinable(e.Dim), builder.Tails(pay)
	e.Sample = onBothGrids(builder, s.importance, fine, coarse)
	d := design{Name: s.name(), Construction: cmp.Or(s.Construction, paths.Bridge), Estimator: e, Plan: choices{stepping: s}}
	d.Findings = append(d.Findings, s.repairs(t.view().Drivers())...)
	return d, nil
}

// A gridPayoff sets out to what the paths of some drivers pay on one grid.
type gridPayoff func(b *sim.Block, drivers, out []float64)

// onBothGrids returns a Sample that writes the payoff on the fine grid, and then its bias.
func onBothGrids(builder *localvol.Builder, importance sim.Importance, fine, coarse gridPayoff) func(*sim.Block, []float64) {
	return func(b *sim.Block, out []float64) {
		z, weights := b.Rows(builder.Dim()), b.Rows(1)
		b.Normals(z, 0)
		vec.Fill(weights, 1)
		importance.Apply(b, z, weights)
		drivers, payoff, bias := builder.Drivers(b, z), b.Row(out, 0), b.Row(out, 1)
		mark := b.Mark()
		fine(b, drivers, payoff)
		b.Rewind(mark)
		vec.Mul(payoff, payoff, weights)
		if b.SkipsBias {
			clear(bias)
			return
		}
		coarse(b, drivers, bias)
		vec.SubMul(bias, payoff, bias, weights)
		vec.Affine(bias, localvol.Bias, bias, 0)
	}
}

func (s stepping) name() string {
	scheme := "bass"
	if s.Lamperti {
		scheme = "lamperti"
	}
	name := fmt.Sprintf("%s, %d %s steps", LocalVol, s.Base.Steps(), scheme)
	if s.importance.Shifts() {
		name += ", importance sampling"
	}
	return name
}

// repairs tells of the smiles that were moved clear of an arbitrage when the steps' tables were built.
func (s stepping) repairs(m market.Model) (findings []market.Finding) {
	for i, a := range m.Assets {
		findings = append(findings, smile.Repairs(a.Symbol, s.Base.Repaired(i))...)
	}
	return findings
}
