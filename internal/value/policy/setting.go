package policy

import (
	"github.com/pannier-go/pannier/internal/quant/dynamics"
	"github.com/pannier-go/pannier/internal/quant/fourier"
	"github.com/pannier-go/pannier/internal/quant/growth"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/putbank"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// transforms is the set-up that this process keeps from one task to the next.
var transforms = fourier.NewCache(cacheBytes)

const cacheBytes = 320 << 20

// periodWork is about the nanoseconds that one period's transform may take, since many policies share it.
const periodWork = 5e7

// A setting is the fund in one market.
type setting struct {
	market resolve.Market
	isBase bool
	// fund is nil if no policy can be valued, and err says why. Otherwise err holds only for policies in force.
	fund *resolve.Fund
	err  error
	unit price.Fund
	// law is nil if each policy is priced as a trade. Otherwise they share either a surface or banks of paths.
	law        *putbank.Case
	needsPaths bool
	surface    *fourier.Surface
	// shared knows this setting as its case which, and counts days from origin.
	shared *putbank.Pricer
	which  int
	origin market.Date
}

// settings returns the fund in each of the task's markets.
func (w *work) settings() []*setting {
	var base *setting
	all := make([]*setting, len(w.Markets))
	for k, m := range w.Markets {
		if m.SameHistories {
			m.Histories = w.Markets[0].Histories
		}
		all[k] = w.newSetting(m.Market, base)
		base = all[0]
	}
	return all
}

func (w *work) newSetting(m resolve.Market, base *setting) *setting {
	s := &setting{market: m, isBase: base == nil}
	if base != nil && base.fund != nil && resolve.SamePast(m, base.market) {
		s.fund = base.fund
	} else if s.fund, s.err = resolve.NewFund(w.Fund, m); s.err != nil {
		return s
	}
	s.unit, s.err = s.fund.Unit(m.Model.Date.AddDays(w.horizon + 1))
	if s.err != nil || w.Method.Simulates() {
		return s
	}
	if s.err = w.Method.Validate(); s.err != nil {
		return s
	}
	view, err := viewOf(w.Fund, m.Model, w.Method)
	if s.err = err; err != nil {
		return s
	}
	// What the policies share would ignore any other factor, so each is then priced as a trade, or refused as one.
	needsPaths := hasNoPeriods(view)
	if needsPaths && w.Method.Engine == price.EngineFourier || riskfactor.Beyond(dynamics.LocalVolFactors, view.Model) != "" {
		return s
	}
	s.law, s.needsPaths = &putbank.Case{View: view, Fund: resolve.Growth(s.unit)}, needsPaths
	return s
}

// viewOf checks a market, and returns it as a fund's policies see it. It has smiles only if they count.
func viewOf(f book.Fund, m market.Model, method price.Method) (hybrid.View, error) {
	return hybrid.Of(m, f.Weights.Symbols(), method.Model != price.Lognormal, "", func() hybrid.Terms { return hybrid.FundTerms(f.FX) })
}

// newSurface returns the Fourier surface of a setting, or nil if it has none. plans is the base case's.
func (w *work) newSurface(s *setting, plans *fourier.Surface) *fourier.Surface {
	if s.law == nil || s.shared != nil {
		return nil
	}
	tolerance := w.Method.Tolerance
	goal := fourier.Goal{
		Tolerance: tolerance, Floor: tolerance * sim.Worthless, Work: periodWork * fourier.Effort(tolerance), Seed: w.Method.Seed,
	}
	return fourier.NewSurface(growth.New(s.law.View, s.law.Fund), goal, transforms, plans)
}

// contract returns a policy in force as the pricer takes it.
func (s *setting) contract(p book.Policy, value float64) price.Contract {
	fund := s.unit
	fund.Value, fund.Rebalances = value, fund.Rebalances[:len(s.fund.Rebalances(p.Maturity))]
	maturity := s.market.Model.Date.YearsTo(p.Maturity)
	return price.Contract{Product: price.Rebalanced, Option: market.Put, Strike: p.Guarantee, Maturity: maturity, Fund: &fund, FX: s.fund.FX()}
}
