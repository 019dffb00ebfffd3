package price

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/base/choice"
	"github.com/pannier-go/pannier/internal/quant/dynamics"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
)

// An engine is a family of estimators. It lists what it takes into account, so
// that it never prices a contract or a market with a feature that it would ignore.
type engine struct {
	name string
	// answersTo lists the values of Method.Engine that may select it.
	answersTo []Engine
	// products and terms are nil if it runs the contract's own program, and so honours them all.
	products []Product
	terms    []string
	factors  []riskfactor.Kind
	// mixes says which of the frames of currencies and random rates it honours. It is nil for none.
	mixes func(*hybrid.Frame, Method) bool
	// suits, if set, narrows it further.
	suits func(Contract, hybrid.View, Method) bool
	// accepts refuses a method that has no meaning for a contract that the engine honours.
	accepts func(Contract, Method) error
	// design chooses and sets up the computation.
	design func(context.Context, job) (design, error)
}

func anyFrame(*hybrid.Frame, Method) bool { return true }

var unnamed = []Engine{EngineAuto, EngineSimulate}

// engines are tried in order. The fast ones suit lognormal assets or a vanilla, and the general one takes what they leave.
var engines = []*engine{
	{
		name: linear, answersTo: []Engine{EngineAuto, EngineSimulate, EngineHoldings, EngineFourier},
		products: hedges, terms: []string{"units", "notional"},
		factors: dynamics.LocalVolFactors, accepts: acceptsAny, design: designLinear,
	},
	{
		name: "sum", answersTo: unnamed, products: []Product{Basket, Asian}, terms: []string{"units", "fixings"},
		factors: dynamics.LognormalFactors, mixes: anyFrame, accepts: acceptsSum, design: designSum,
	},
	{
		name: "geometric", answersTo: unnamed, products: []Product{Asian}, terms: []string{"units", "fixings", "average"},
		factors: dynamics.LognormalFactors, mixes: anyFrame, accepts: acceptsGeometric, design: designGeometric,
	},
	{
		name: "best-of", answersTo: unnamed, products: []Product{BestOf, WorstOf}, terms: []string{"units"},
		factors: dynamics.LognormalFactors, accepts: acceptsExtreme, design: designExtreme,
	},
	{
		name: "lookback", answersTo: unnamed, products: []Product{Lookback}, terms: []string{"units", "fixings"},
		factors: dynamics.LognormalFactors, accepts: acceptsWatched, design: designLookback,
	},
	{
		name: "barrier", answersTo: unnamed, products: []Product{Barrier}, terms: []string{"units", "fixings", "barrier"},
		factors: dynamics.LognormalFactors, accepts: acceptsWatched, design: designBarrier,
	},
	{
		name: "fund", answersTo: []Engine{EngineAuto, EngineSimulate, EngineHoldings, EngineFourier},
		products: []Product{Rebalanced}, terms: []string{"rebalance"},
		factors: dynamics.LognormalFactors, mixes: hasPeriods, accepts: acceptsRebalanced, design: designRebalanced,
	},
	{
		name: grid, answersTo: []Engine{EngineAuto}, products: []Product{Basket, BestOf, WorstOf, Barrier},
		terms:   []string{"units", "fixings", "start", "performance", "exercise", "barrier", "barrier.rebate", "barrier.watched"},
		factors: dynamics.LocalVolFactors, mixes: anyFrame, suits: suitsGrid, accepts: acceptsAny, design: designGrid,
	},
	{
		name: "vanilla", answersTo: []Engine{EngineAuto},
		products: []Product{Basket, BestOf, WorstOf, Barrier}, terms: []string{"units", "fixings", "barrier"},
		factors: dynamics.LocalVolFactors, suits: isVanillaOnSmile, accepts: acceptsGeneral, design: designVanilla,
	},
	{
		name: byRegression, answersTo: []Engine{EngineAuto, EngineSimulate, EngineGeneral},
		products: []Product{Basket, BestOf, WorstOf}, terms: []string{"units", "fixings", "start", "performance", "exercise"},
		factors: dynamics.LocalVolFactors, mixes: anyFrame, suits: mayBeExercised, accepts: acceptsRegression, design: designRegression,
	},
	{
		name: general, answersTo: []Engine{EngineAuto, EngineSimulate, EngineGeneral},
		factors: dynamics.LocalVolFactors, mixes: anyFrame, accepts: acceptsGeneral, design: designGeneral,
	},
}

// engineFor returns the first engine that answers to the method and honours all of the contract and the model.
func engineFor(c Contract, v hybrid.View, method Method) (*engine, error) {
	if err := method.validateOn(c.Symbols); err != nil {
		return nil, err
	}
	asked := cmp.Or(method.Engine, EngineAuto)
	var last *engine
	var ignored feature
	for _, e := range engines {
		if !slices.Contains(e.answersTo, asked) || e.suits != nil && !e.suits(c, v, method) {
			continue
		}
		last, ignored = e, e.wouldIgnore(c, v, method)
		if ignored == (feature{}) {
			return e, e.accepts(c, method)
		}
	}
	return nil, last.refusal(asked, ignored)
}

// A feature is a product, a term or a risk factor, by name.
type feature struct{ kind, name string }

// wouldIgnore returns the first feature of the contract or the market that the engine does not take into account, if there is one.
func (e *engine) wouldIgnore(c Contract, v hybrid.View, method Method) feature {
	if e.products != nil && !slices.Contains(e.products, c.Product) {
		return feature{"product", string(c.Product)}
	}
	for _, term := range product.Terms {
		if e.terms != nil && !slices.Contains(e.terms, term.Key) && term.UsedBy(c) {
			return feature{"term", term.Key}
		}
	}
	if kind := riskfactor.Beyond(e.factors, v.Model); kind != "" {
		return feature{"market's", string(kind)}
	}
	if v.Frame != nil && (e.mixes == nil || !e.mixes(v.Frame, method)) {
		return feature{"market's", v.Frame.Feature()}
	}
	return feature{}
}

func (e *engine) refusal(asked Engine, ignored feature) error {
	switch {
	case ignored.kind == "product":
		return fmt.Errorf("engine: %s prices only %s contracts: for %s use auto or simulate", asked, choice.List(e.products), ignored.name)
	case ignored.name == string(riskfactor.Skew):
		return fmt.Errorf("engine: %s would ignore the market's smile: use engine auto, or model lognormal", asked)
	case e.name == general:
		return fmt.Errorf("engine: every engine would ignore the %s %s: remove it", ignored.kind, ignored.name)
	}
	return fmt.Errorf("engine: %s would ignore the %s %s: use auto or simulate", asked, ignored.kind, ignored.name)
}
