package valuation

import (
	"context"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/greeks"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/price"
)

// Scenario is another market in which a task's trades are valued, on the plans of the base case.
type Scenario struct {
	Market resolve.Market `json:"market"`
	// Only, if set, is the one symbol in which this market differs from that of the scenario before it.
	Only string `json:"only,omitempty"`
}

// Value is a trade's price in a scenario with the cash that it has paid out since the base case, or why it has none.
type Value struct {
	price.Estimate
	Error string `json:"error,omitempty"`
}

// revaluer values one trade again in other markets.
type revaluer struct {
	pricer price.Pricer
	trade  book.Trade
	base   Outcome
}

// in resolves the trade again, since a scenario may move a fund or pass a fixing, and prices it on the base's plan.
// It adds the cash that the trade pays out on the way there, so that a coupon is no loss.
func (r *revaluer) in(ctx context.Context, m resolve.Market) (price.Estimate, error) {
	resolved, err := resolve.Trade(r.trade, m)
	cash := resolved.PaidOut() - r.base.Resolved.PaidOut()
	if err != nil || resolved.Ended() {
		return price.Estimate{Value: resolved.Due + cash}, err
	}
	var result price.Result
	if r.base.Resolved.Ended() {
		// There is no plan: a restated close has brought the contract back to life.
		result, err = r.pricer.Price(ctx, resolved.Contract, m.Model, r.base.Method)
	} else {
		result, err = r.pricer.Reprice(ctx, resolved.Contract, m.Model, r.base.Result.Plan)
	}
	result.Price.Value += cash
	return result.Price, err
}

func (r *revaluer) under(ctx context.Context, scenarios []Scenario) ([]Value, error) {
	values, symbols := make([]Value, len(scenarios)), r.trade.Symbols()
	for i, s := range scenarios {
		if i > 0 && s.Only != "" && !slices.Contains(symbols, s.Only) {
			values[i] = values[i-1]
			continue
		}
		var err error
		if values[i].Estimate, err = r.in(ctx, s.Market); err != nil {
			values[i].Error = err.Error()
		}
	}
	return values, ctx.Err()
}

// greeks takes what derivatives the estimator gives, and the rest from bumps.
func (r *revaluer) greeks(ctx context.Context, m resolve.Market, o greeks.Options, sticky riskfactor.Sticky) (err error) {
	base := &r.base
	p := greeks.Position{Symbols: r.trade.Symbols(), Quantity: r.trade.Quantity, Price: base.Result.Price, Ended: base.Resolved.Ended()}
	if base.Resolved.Contract.Currency != "" {
		p.Pays, _ = m.Model.Money(m.Model.Foreign(base.Resolved.Contract.Currency))
	}
	var design *greeks.Design
	if !p.Ended {
		if m, err = m.Select(p.Symbols); err != nil {
			return err
		}
		subject := greeks.SubjectOf(base.Resolved.Contract, m.Model, &base.Result)
		subject.Model, subject.Sticky = base.Method.Model, sticky
		analytic, ok, err := r.pricer.Greeks(ctx, base.Resolved.Contract, m.Model, base.Result.Plan)
		if err != nil {
			return err
		}
		if ok {
			p.Analytic, subject.Analytic = analytic, true
		}
		design = greeks.NewDesign(m, subject, o)
		base.Result.Findings = append(base.Result.Findings, design.Findings...)
		if method, better := design.Method(base.Method, base.Result.Paths); better {
			own := *r
			if own.base.Result, err = r.pricer.Price(ctx, base.Resolved.Contract, m.Model, method); err != nil {
				return err
			}
			r, p.Price = &own, own.base.Result.Price
		}
	}
	values := map[int]price.Estimate{}
	p.Under = func(i int) (_ price.Estimate, err error) {
		if _, known := values[i]; !known {
			bumped, _ := design.Changes[i](m)
			values[i], err = r.in(ctx, bumped)
		}
		return values[i], err
	}
	base.Greeks, err = design.Of(nil, p)
	return err
}
