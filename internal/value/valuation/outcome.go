package valuation

import (
	"slices"

	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/greeks"
	"github.com/pannier-go/pannier/internal/value/priced"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// Outcome is what became of one trade. It holds no plan, and survives JSON.
type Outcome struct {
	Resolved resolve.Resolved `json:"resolved"`
	// Method is the one asked for: the trade's own over the task's.
	Method price.Method `json:"method"`
	Result price.Result `json:"result"`
	// ExchangeRate is as in [record.Valuation].
	ExchangeRate float64 `json:"exchange_rate,omitempty"`
	// Check is the price by an independent method, if that was asked for.
	Check  *price.Result  `json:"check,omitempty"`
	Greeks []greeks.Greek `json:"greeks,omitempty"`
	// Outlook is set if the task asks for it, and the trade has one: see [price.Pricer.Outlook].
	Outlook *record.Outlook `json:"outlook,omitempty"`
	// Under holds the price in each of the task's scenarios.
	Under []Value `json:"under,omitempty"`
	// Error says why there is no price, and Lacks names the symbol if the cause is that the model has none.
	Error string `json:"error,omitempty"`
	Lacks string `json:"lacks,omitempty"`
}

// Findings returns what resolving and pricing the trade found.
func (o Outcome) Findings(t book.Trade) []market.Finding {
	findings := slices.Concat(o.Resolved.Findings, o.Result.Findings)
	if o.Check != nil {
		findings = append(findings, o.Check.Findings...)
	}
	for i := range findings {
		findings[i].Contract = t.ID
	}
	return findings
}

// Record returns the outcome as it is stored and printed.
func (o Outcome) Record(t book.Trade) record.Result {
	r := record.Result{ID: t.ID, Error: o.Error, Quantity: t.Quantity, Maturity: t.Maturity.Date, Tags: t.Tags}
	if o.Error != "" {
		return r
	}
	c := priced.Of(t.Definition(), &o.Result)
	c.Underlying, c.State, c.Paid = o.Resolved.Underlying, o.Resolved.State, o.Resolved.Paid
	r.Valuation = c.Record(new(priced.Cell))
	r.Multiplier, r.Currency, r.ExchangeRate = t.Multiplier, o.Resolved.Contract.Currency, o.ExchangeRate
	r.Life = o.life()
	if o.Greeks != nil {
		r.Greeks, r.GreeksStdErr = greeks.Record(o.Greeks)
	}
	if o.Check != nil {
		r.Check = &record.Check{Price: o.Check.Price.Value, StdErr: StdErr(o.Check.Price), Method: o.Check.Method}
	}
	return r
}

// life returns nil where there is nothing to tell that the price and what it paid in the end do not.
func (o Outcome) life() *record.Life {
	r := &o.Resolved
	flows := r.CashFlows
	paidOnce := r.Ended() && len(flows) == 1 && flows[0].Kind == "" && flows[0].Date == r.EndedOn
	if (len(flows) == 0 || paidOnce) && len(r.Owed)+len(r.Carried) == 0 && o.Outlook == nil {
		return nil
	}
	return &record.Life{CashPaid: r.CashPaid(), CashFlows: flows, Owed: r.Owed, Carried: r.Carried, Outlook: o.Outlook}
}

// StdErr returns e's standard error, or nil if it has none.
func StdErr(e price.Estimate) *float64 {
	if e.NoError {
		return nil
	}
	return new(e.StdErr())
}
