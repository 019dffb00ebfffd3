package scenario

import (
	"fmt"

	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/market"
)

// Ladders returns the built-in steps of each risk factor that a model has.
func Ladders(m market.Model) (ladders []Scenario) {
	for _, f := range riskfactor.Table {
		if Lack(m, f.Kind) != "" {
			continue
		}
		for _, step := range f.Stress.Ladder {
			name, by := fmt.Sprintf("%s %+g%s", f.Kind, step, f.Stress.Unit), step/f.Stress.PerOne
			ladders = append(ladders, Scenario{Name: name, Change: stress(f.Kind, by), Shocks: []Stated{stated(f.Kind, by)}})
		}
		if f.Kind == riskfactor.Rate {
			ladders = append(ladders, curveLadders(m)...)
		}
	}
	return ladders
}

// stress moves all of a factor, with a matrix repaired if that leaves it invalid.
func stress(kind riskfactor.Kind, by float64) Change {
	switch kind {
	case riskfactor.Correlation:
		return Chain(Bump(kind, by), Repaired)
	case riskfactor.Rate:
		return Rates(by, Part{})
	}
	return Bump(kind, by)
}

// curveLadders moves each currency's curve alone if there are several, and each end of the curves where rates are a risk of their own.
func curveLadders(m market.Model) (ladders []Scenario) {
	const basisPoints, middle = 100, 10
	add := func(where string, s Shock) {
		for _, step := range []float64{-basisPoints, basisPoints} {
			rate, by := riskfactor.Of(riskfactor.Rate), step/1e4
			ladders = append(ladders, Scenario{
				Name: fmt.Sprintf("rate %+g bp %s", step, where), Change: s.change(rate, by, m, nil), Shocks: []Stated{s.stated(rate, by)},
			})
		}
	}
	if len(m.Currencies) > 0 {
		add("in "+m.Currency, Shock{Currencies: []string{m.Currency}})
	}
	for _, code := range riskfactor.Codes(m) {
		add("in "+code, Shock{Currencies: []string{code}})
	}
	if riskfactor.HasRateRisk(m) {
		add(fmt.Sprintf("to %d years", middle), Shock{ToYears: new(float64(middle))})
		add(fmt.Sprintf("from %d years", middle), Shock{FromYears: middle})
	}
	return ladders
}

// Lack says why a shock of some kind would move nothing in a run's model, and what to do. It is "" if the shock would.
func Lack(m market.Model, kind riskfactor.Kind) string {
	switch {
	case kind == riskfactor.Skew && !riskfactor.HasSmiles(m):
		return "prices nothing on a smile: stress a run made with --model local-vol"
	case riskfactor.Of(kind).Scope == riskfactor.OfCurrency && len(m.Currencies) == 0:
		return "has no foreign currency: stress a run whose book holds one"
	case kind == riskfactor.RateVol && m.RateModel == nil:
		return "has certain rates: stress a run made with calibrate.rate_model"
	}
	return ""
}
