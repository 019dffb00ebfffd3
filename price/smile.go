package price

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/quant/localvol"
	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// underModel removes the smiles that can change no price: all of them under lognormal, and else the flat ones. It changes m's assets in place.
func underModel(m market.Model, model Model) error {
	for i, a := range m.Assets {
		if err := smile.Check(a.Smile); err != nil && model != Lognormal {
			return fmt.Errorf("asset %q: smile.%w", a.Symbol, err)
		}
		if model == Lognormal || smile.IsFlat(a) {
			m.Assets[i].Smile = nil
		}
	}
	return nil
}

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
	// chosen is set once there is a level.
	chosen bool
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
	return s
}

// design completes an estimator with a Sample that values the payoff on both of the builder's grids.
func (s stepping) design(m market.Model, builder *localvol.Builder, e sim.Estimator, pay localvol.Payoff) design {
	s.Base = builder.Basis
	e.Extras, e.Steps, e.Tail = 1, sim.RefinableSteps, builder.Tails(pay)
	if s.Lamperti || s.Level == localvol.MostLevel || localvol.TooMany(2*e.Dim) {
		e.Steps = sim.FinestSteps
	}
	e.Sample = func(b *sim.Block, out []float64) {
		fine, coarse := builder.Logs(b)
		payoff, bias := b.Row(out, 0), b.Row(out, 1)
		pay(b, fine, payoff)
		pay(b, coarse, bias)
		vec.Sub(bias, payoff, bias)
		vec.Affine(bias, localvol.Bias, bias, 0)
	}
	scheme := "bass"
	if s.Lamperti {
		scheme = "lamperti"
	}
	d := design{Name: fmt.Sprintf("%s, %d %s steps", LocalVol, s.Base.Steps(), scheme), Estimator: e, Plan: choices{stepping: s}}
	d.Construction = cmp.Or(s.Construction, paths.Bridge)
	for i, a := range m.Assets {
		d.Findings = append(d.Findings, repairs(a.Symbol, s.Base.Repaired(i))...)
	}
	return d
}

// repairs returns a finding if a surface had to be moved to be free of arbitrage on its vol curve.
func repairs(symbol string, maturities []float64) []market.Finding {
	if len(maturities) == 0 {
		return nil
	}
	years := make([]string, len(maturities))
	for i, t := range maturities {
		years[i] = fmt.Sprintf("%.3g", t)
	}
	f := warning("smile-repaired", fmt.Sprintf(
		"on its vol curve the smile of %s has a calendar arbitrage at %s years, so its shape there is moved toward the one before",
		symbol, strings.Join(years, ", ")))
	f.Severity, f.Symbol = market.Note, symbol
	return []market.Finding{f}
}
