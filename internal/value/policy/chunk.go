package policy

import (
	"errors"
	"strconv"

	"github.com/pannier-go/pannier/internal/quant/fourier"
	"github.com/pannier-go/pannier/internal/store/record"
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

func (p *Prices) estimate(i int) price.Estimate {
	if other := p.Others[i]; other != nil && other.Result != nil {
		return other.Result.Price
	}
	return price.Estimate{Value: p.Values[i], Residual: p.Errors[i]}
}

// other returns what sets row i apart in the base case, or nil.
func (c Chunk) other(i int) *Other {
	at := c.places[i]
	return c.outcomes[at.task].Prices[0].Others[int(at.index)]
}

func (w *window) chunk(from, to int) Chunk {
	c := Chunk{Rows: w.rows[from:to], Results: make([]record.Result, to-from), places: w.places[from:to], outcomes: w.outcomes}
	cells := make([]struct {
		record.Valuation
		stderr, low, high float64
	}, to-from)
	for i, row := range c.Rows {
		r := &c.Results[i]
		*r = record.Result{ID: row.ID, Error: row.Fault, Quantity: row.Count, Maturity: row.Maturity, Fund: row.Fund, Line: row.Line}
		if r.ID == "" {
			r.ID = "line " + strconv.Itoa(row.Line)
		}
		if r.Error != "" {
			continue
		}
		other := c.other(i)
		if other != nil && other.Fault != "" {
			r.Error = fundFault(row, other.Fault)
			continue
		}
		at, cell, e := c.places[i], &cells[i], c.Base(i)
		outcome, v := &w.outcomes[at.task], &cell.Valuation
		r.Valuation, v.Price, v.Underlying = v, e.Value, outcome.Underlyings[at.index]
		if !e.NoError {
			cell.stderr = e.StdErr()
			cell.low, cell.high = e.Interval()
			v.StdErr, v.Low, v.High = &cell.stderr, &cell.low, &cell.high
		}
		switch sampled := outcome.Prices[0].Sampled; {
		case other != nil && other.Result != nil:
			v.Method, v.Paths, v.PathLimit = other.Result.Method, other.Result.Paths, other.Result.PathLimit
		case other != nil:
			v.Method, v.State, v.Paid = "exact", string(resolve.Expired), other.Paid
		case sampled != nil && sampled[at.index]:
			v.Method = fourier.SampledName
		default:
			v.Method = fourier.Name
		}
	}
	return c
}
