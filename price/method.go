package price

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/base/choice"
	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/price/qmc"
)

// Model is the law that prices are made under.
type Model string

// The models.
const (
	Lognormal Model = "lognormal" // each asset on its at-the-forward vol curve, without its smile
	LocalVol  Model = "local-vol" // each asset on Dupire's local vol of its whole surface
)

// Engine is the kind of computation that makes a price.
type Engine string

// The engines.
const (
	EngineAuto     Engine = "auto"     // a formula or quadrature where one meets the tolerance, else simulation
	EngineSimulate Engine = "simulate" // simulation, even where quadrature would do
	EngineHoldings Engine = "holdings" // a fund's units held, period by period: a plain reference
	EngineFourier  Engine = "fourier"  // a fund's characteristic function, inverted
	EngineGeneral  Engine = "general"  // the contract's program on plain paths: any product, and a reference for the others
)

// Reduction is a way to reduce a simulation's variance.
type Reduction string

// The reductions.
const (
	ReduceAuto        Reduction = "auto"        // the strongest known for the product
	ReduceNone        Reduction = "none"        // the payoff as it is
	ReduceAntithetic  Reduction = "antithetic"  // each path with its mirror image
	ReduceVanilla     Reduction = "vanilla"     // an option on each asset as controls (van der Merwe and Conradie)
	ReduceMean        Reduction = "mean"        // the payoff with all assets but one at their means (Pellizzari)
	ReduceGeometric   Reduction = "geometric"   // the option on the geometric mean (Kemna and Vorst)
	ReduceCurran      Reduction = "curran"      // the payoff where the geometric mean is in the money (Dingeç and Hörmann)
	ReduceConditional Reduction = "conditional" // the main direction integrated exactly, with quadratic controls
)

// Construction is the order in which draws shape a path.
type Construction string

// The constructions.
const (
	Step   Construction = "step"   // forward in time
	Bridge Construction = "bridge" // the end first, then midpoints
	PCA    Construction = "pca"    // principal components, largest first
)

// Normal is a way to turn uniform draws into normal ones.
type Normal string

// The inverse normal functions.
const (
	NormalExact Normal = "exact" // full precision
	NormalMoro  Normal = "moro"  // Beasley-Springer-Moro, good to 3e-9
)

// Method says how to price. The zero value, and each zero field, means the default.
type Method struct {
	// Model is lognormal or local-vol. By default it is local-vol if a request or a program states a smile, and lognormal in a run.
	Model Model `json:"model,omitempty"`
	// Engine is auto, simulate, holdings, fourier or general. Under auto, naming a sequence,
	// randomize, reduce, construction, normal or paths asks for simulation.
	Engine Engine `json:"engine,omitempty"`
	// Sequence is sobol (the default), halton, faure, niederreiter, lhs or random.
	Sequence qmc.Sequence `json:"sequence,omitempty"`
	// Randomize is none, shift, permute, linear, owen, faure-tezuka or
	// owen-faure-tezuka. Each sequence has its default. With none a price has no error.
	Randomize qmc.Randomization `json:"randomize,omitempty"`
	// Reduce is auto, none, antithetic, vanilla, mean, geometric, curran or conditional.
	Reduce Reduction `json:"reduce,omitempty"`
	// Controls lists the symbols whose controls reduce mean uses; all by default.
	Controls []string `json:"controls,omitempty"`
	// Construction is step, bridge or pca. Each estimator has its default.
	Construction Construction `json:"construction,omitempty"`
	// Normal is exact (the default) or moro.
	Normal Normal `json:"normal,omitempty"`
	// Paths fixes the total number of paths, in place of the tolerance.
	Paths int64 `json:"paths,omitempty"`
	// MaxPaths is where a price gives up on the tolerance and says so; 16,777,216 by default, or fewer for long paths under local vol.
	MaxPaths int64 `json:"max_paths,omitempty"`
	// Tolerance is the standard error asked for, as a share of the price; 1e-4 by default.
	Tolerance float64 `json:"tolerance,omitempty"`
	// Seed picks the randomisation. Zero is a seed like any other.
	Seed uint64 `json:"seed,omitempty"`
}

// DefaultMethod returns the values that zero fields stand for, where they do not depend on the contract.
func DefaultMethod() Method {
	return Method{Engine: EngineAuto, Reduce: ReduceAuto, MaxPaths: 1 << 24, Tolerance: 1e-4}
}

// With returns m overridden by the fields that are set in o. A new sequence drops
// m's randomisation, a new reduction its controls, and a new tolerance its paths.
func (m Method) With(o Method) Method {
	if o.Sequence != "" && o.Sequence != cmp.Or(m.Sequence, qmc.Sobol) {
		m.Randomize = ""
	}
	if o.Controls != nil || o.Reduce != "" && o.Reduce != m.Reduce {
		m.Controls = o.Controls
	}
	if o.Tolerance != 0 {
		m.Paths = 0
	}
	return Method{
		Model:  cmp.Or(o.Model, m.Model),
		Engine: cmp.Or(o.Engine, m.Engine), Sequence: cmp.Or(o.Sequence, m.Sequence), Randomize: cmp.Or(o.Randomize, m.Randomize),
		Reduce: cmp.Or(o.Reduce, m.Reduce), Controls: m.Controls, Construction: cmp.Or(o.Construction, m.Construction),
		Normal: cmp.Or(o.Normal, m.Normal), Paths: cmp.Or(o.Paths, m.Paths), MaxPaths: cmp.Or(o.MaxPaths, m.MaxPaths),
		Tolerance: cmp.Or(o.Tolerance, m.Tolerance), Seed: cmp.Or(o.Seed, m.Seed),
	}
}

// Simulates reports whether m asks for simulation, by its engine or by naming a part of one.
func (m Method) Simulates() bool {
	return m.Engine == EngineSimulate || m.Engine == EngineHoldings || m.Engine == EngineGeneral ||
		m.Sequence != "" || m.Randomize != "" ||
		m.Reduce != "" && m.Reduce != ReduceAuto || m.Construction != "" || m.Normal == NormalMoro || m.Paths > 0
}

// Validate refuses a method that has no meaning for any contract. The error starts with the key.
func (m Method) Validate() error {
	if err := cmp.Or(
		choice.OneOf("model", m.Model, Lognormal, LocalVol),
		choice.OneOf("engine", m.Engine, EngineAuto, EngineSimulate, EngineHoldings, EngineFourier, EngineGeneral),
		choice.OneOf("reduce", m.Reduce, ReduceAuto, ReduceNone, ReduceAntithetic,
			ReduceVanilla, ReduceMean, ReduceGeometric, ReduceCurran, ReduceConditional),
		choice.OneOf("construction", m.Construction, Step, Bridge, PCA),
		choice.OneOf("normal", m.Normal, NormalExact, NormalMoro),
		pathCount("paths", m.Paths),
		pathCount("max_paths", m.MaxPaths),
	); err != nil {
		return err
	}
	if _, _, err := qmc.Resolve(m.Sequence, m.Randomize); err != nil {
		return err
	}
	switch {
	case m.Tolerance != 0 && (!vec.Finite(m.Tolerance) || m.Tolerance < 1e-12 || m.Tolerance >= 1):
		return fmt.Errorf("tolerance: %v is not a share of the price from 1e-12 to under 1: one basis point is 1e-4", m.Tolerance)
	case len(m.Controls) > 0 && m.Reduce != ReduceMean:
		return errors.New("controls: only reduce mean takes a list of symbols: set reduce to mean, or remove the list")
	case m.Engine == EngineFourier && m.Simulates():
		return errors.New("engine: fourier draws no paths, so sequence, randomize, reduce, construction, normal and paths have no meaning: remove them, or use engine simulate")
	}
	return nil
}

// ValidateFor is Validate, and also refuses a method that has no meaning for c. It reads none of c's times.
func (m Method) ValidateFor(c Contract) error {
	_, err := engineFor(c.InAmounts(), hybrid.View{}, m)
	return err
}

// validateOn is Validate, and also refuses a control that is not among the symbols.
func (m Method) validateOn(symbols func() []string) error {
	if err := m.Validate(); err != nil {
		return err
	}
	for _, s := range m.Controls {
		if !slices.Contains(symbols(), s) {
			return fmt.Errorf("controls: the contract holds no %q: choose from %s", s, choice.List(symbols()))
		}
	}
	return nil
}

// reducesBy refuses a reduction other than auto, none, antithetic and those given. what names the contract.
func (m Method) reducesBy(what string, others ...Reduction) error {
	if m.Reduce == "" || m.Reduce == ReduceAuto {
		return nil
	}
	all := append([]Reduction{ReduceAuto, ReduceNone, ReduceAntithetic}, others...)
	if slices.Contains(all, m.Reduce) {
		return nil
	}
	return fmt.Errorf("reduce: %s has no meaning for %s: use %s", m.Reduce, what, choice.List(all))
}

func pathCount(key string, n int64) error {
	if n != 0 && n < 2*Replicates {
		return fmt.Errorf("%s: %d is too few to give an error: use %d or more", key, n, 2*Replicates)
	}
	if err := limit.Paths.Check(n); err != nil {
		return fmt.Errorf("%s: %w", key, err)
	}
	return nil
}
