package valuation

import (
	"slices"

	"github.com/pannier-go/pannier/internal/book"
	"github.com/pannier-go/pannier/internal/record"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// Outcome is what became of one trade. It survives JSON, but for the result's plan.
type Outcome struct {
	Resolved book.Resolved `json:"resolved"`
	// Method is the one asked for: the trade's own over the task's.
	Method price.Method `json:"method"`
	Result price.Result `json:"result"`
	// Check is the price by an independent method, if that was asked for.
	Check *price.Result `json:"check,omitempty"`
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
	r := record.Result{ID: t.ID, Error: o.Error, Quantity: t.Quantity, Maturity: t.Maturity.Date}
	if o.Error != "" {
		return r
	}
	r.Valuation = &record.Valuation{
		Price: o.Result.Price.Value, StdErr: StdErr(o.Result.Price),
		Paths: o.Result.Paths, Method: o.Result.Method, PathLimit: o.Result.PathLimit,
		Underlying: o.Resolved.Underlying, State: string(o.Resolved.State), Paid: o.Resolved.Paid,
	}
	if r.StdErr != nil {
		low, high := o.Result.Price.Interval()
		r.Low, r.High = new(max(low, 0)), &high // no option is worth less than nothing
	}
	if o.Check != nil {
		r.Check = &record.Check{Price: o.Check.Price.Value, StdErr: StdErr(o.Check.Price), Method: o.Check.Method}
	}
	return r
}

// StdErr returns e's standard error, or nil if it has none.
func StdErr(e price.Estimate) *float64 {
	if e.NoError {
		return nil
	}
	return new(e.StdErr())
}

// Tally sums a book. Add to it in the book's order, so that the sum has the same bits each time.
type Tally struct {
	value                   price.Estimate
	priced, unpriced, stale int
}

// Add counts a trade.
func (s *Tally) Add(r record.Result, o Outcome) {
	s.Count(r)
	if r.Valuation != nil {
		s.AddValue(o.Result.Price.Times(r.Quantity))
	}
}

// Count counts a result whose value is added apart, as those of policies are.
func (s *Tally) Count(r record.Result) {
	if r.Valuation == nil {
		s.unpriced++
		return
	}
	s.priced++
	if r.Stale {
		s.stale++
	}
}

// AddValue adds to the total.
func (s *Tally) AddValue(value price.Estimate) { s.value = s.value.Plus(1, value) }

// Total returns the sum so far. Its error allows for contracts that share draws.
func (s *Tally) Total() record.Total {
	return record.Total{Price: s.value.Value, StdErr: StdErr(s.value), Priced: s.priced, Unpriced: s.unpriced, Stale: s.stale}
}
