package policy

import (
	"errors"

	"github.com/pannier-go/pannier/internal/quant/fourier"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/putbank"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/greeks"
	"github.com/pannier-go/pannier/internal/value/priced"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/price"
)

// A Chunk is some consecutive rows with their prices. Its receiver may change and keep the Results.
type Chunk struct {
	Rows []Row
	// Results are the base case's, one for each row.
	Results []record.Result

	places   []place
	outcomes []Outcome
}

// Base returns the price of one of row i's policies. The row must have one.
func (c Chunk) Base(i int) price.Estimate {
	at := c.places[i]
	return c.outcomes[at.task].Prices[0].estimate(int(at.index))
}

// Position returns row i, which must have a price, for the Greeks whose bumps are the job's Scenarios.
func (c Chunk) Position(i int) greeks.Position {
	return greeks.Position{
		Symbols: c.places[i].fund.symbols, Quantity: c.Rows[i].Count, Price: c.Base(i), Ended: c.Results[i].Paid != nil,
		Under: func(scenario int) (price.Estimate, error) { return c.Under(i, scenario) },
	}
}

// Touches reports whether a scenario can change the price of row i, which must have one.
func (c Chunk) Touches(i, scenario int) bool {
	f := c.places[i].fund
	return f.slots[scenario] > 0 || f.errs[scenario] != nil
}

// Under is like Base, for one of the job's Scenarios.
func (c Chunk) Under(i, scenario int) (price.Estimate, error) {
	at := c.places[i]
	if err := at.fund.errs[scenario]; err != nil {
		return price.Estimate{}, err
	}
	prices := &c.outcomes[at.task].Prices[at.fund.slots[scenario]]
	if other := prices.Others[int(at.index)]; other != nil && other.Fault != "" {
		return price.Estimate{}, errors.New(other.Fault)
	}
	return prices.estimate(int(at.index)), nil
}

func (p *Prices) estimate(i int) (e price.Estimate) {
	if other := p.Others[i]; other != nil && other.Result != nil {
		return other.Result.Price
	}
	e.Value, e.Residual = p.Values[i], p.Errors[i]
	if p.Deviations != nil {
		p.Deviations.get(i, &e.Deviations)
	}
	return e
}

// other returns what sets row i apart in the base case, or nil.
func (c Chunk) other(i int) *Other {
	at := c.places[i]
	return c.outcomes[at.task].Prices[0].Others[int(at.index)]
}

func (w *window) chunk(from, to int) Chunk {
	c := Chunk{Rows: w.rows[from:to], Results: make([]record.Result, to-from), places: w.places[from:to], outcomes: w.outcomes}
	cells, guarantee := make([]priced.Cell, to-from), product.Find(price.Rebalanced)
	for i, row := range c.Rows {
		r := &c.Results[i]
		*r = record.Result{ID: row.ID, Error: row.Fault, Quantity: row.Count, Maturity: row.Maturity, Fund: row.Fund, Line: row.Line}
		if r.ID == "" {
			r.ID = row.place()
		}
		if r.Error != "" {
			continue
		}
		other := c.other(i)
		if other != nil && other.Fault != "" {
			r.Error = fundFault(row, other.Fault)
			continue
		}
		at := c.places[i]
		outcome := &w.outcomes[at.task]
		policy := priced.Contract{Product: guarantee, Price: c.Base(i), Method: fourier.Name}
		switch sampled := outcome.Prices[0].Sampled; {
		case other != nil && other.Result != nil:
			policy = priced.Of(guarantee, other.Result)
		case other != nil:
			policy.State, policy.Paid = resolve.Expired, other.Paid
		case outcome.Banks != nil:
			bank := outcome.Banks[putbank.BandOf(int(row.Maturity-at.fund.markets[0].Model.Date))]
			policy.Method, policy.Paths, policy.PathLimit = putbank.Name, bank.Paths, bank.Limited
			if outcome.NoSmile {
				policy.Method = putbank.LognormalName
			}
		case sampled != nil && sampled[at.index]:
			policy.Method = fourier.SampledName
		}
		policy.Underlying = outcome.Underlyings[at.index]
		r.Valuation = policy.Record(&cells[i])
	}
	return c
}
