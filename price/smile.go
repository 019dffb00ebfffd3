package price

import (
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/localvol"
	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/smile"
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
	// chosen is set once there is a level, and piloted once the boundary, or else the importance, suits its draws.
	chosen, piloted bool
	boundary        sim.Boundary
	importance      sim.Importance
}

// stepping returns that of the base case, or else the steps that usually meet the tolerance.
func (t *task) stepping() stepping {
	s := t.base.stepping
	if !s.chosen {
		s.Level, s.chosen = localvol.LevelFor(t.method.Tolerance), true
	}
	s.Construction, s.Cache = paths.Construction(t.method.Construction), t.tables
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

func (s stepping) name() string {
	scheme := "bass"
	if s.Lamperti {
		scheme = "lamperti"
	}
	name := fmt.Sprintf("%s, %d %s steps", LocalVol, s.Base.Steps(), scheme)
	switch {
	case s.boundary.Found():
		name += ", conditional"
	case s.importance.Shifts():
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
