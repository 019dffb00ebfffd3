package policy

import (
	"errors"

	"github.com/pannier-go/pannier/internal/quant/fourier"
	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/projection"
	"github.com/pannier-go/pannier/internal/quant/putbank"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/greeks"
	"github.com/pannier-go/pannier/internal/value/priced"
	"github.com/pannier-go/pannier/internal/value/projected"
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
	bases    []price.Estimate
	goal     projection.Goal
}

// Base returns the price of one of row i's policies. The row must have one.
func (c Chunk) Base(i int) price.Estimate { return c.bases[i] }

// AddParts adds a multiple of the parts of row i, which must have a price, to a sum. A plain put is all maturity.
func (c Chunk) AddParts(sum *life.Parts[price.Estimate], i int, weight float64) {
	o, index := c.projected(i)
	if o == nil {
		sum.Maturity = sum.Maturity.Plus(weight, c.bases[i])
		return
	}
	for k, part := range o.Values[index].Parts.Each() {
		part.AddTo(sum.Each()[k], weight)
	}
}

// projected returns the outcome that holds row i and its place there, or nil if the row was not projected.
func (c Chunk) projected(i int) (*projected.Outcome, int) {
	if at := c.places[i]; at.fund != nil {
		return c.outcomes[at.task].Projected, int(at.index)
	}
	return nil, 0
}

// Position returns row i, which must have a price, for the Greeks whose bumps are the job's scenarios.
func (c Chunk) Position(i int) greeks.Position {
	p := greeks.Position{
		Quantity: c.Results[i].Quantity, Price: c.bases[i], Ended: c.Results[i].State != "",
		Under: func(scenario int) (price.Estimate, error) { return c.Under(i, scenario) },
	}
	if o, index := c.projected(i); o != nil {
		p.Symbols = o.Symbols(index)
	} else if f := c.places[i].fund; f != nil {
		p.Symbols = f.symbols
	}
	return p
}

// Under is like Base, for one of the job's scenarios. For a projected policy it is as [projected.Outcome.Under] has it.
func (c Chunk) Under(i, scenario int) (price.Estimate, error) {
	at := c.places[i]
	if at.fund == nil {
		return price.Estimate{}, nil
	}
	if o, index := c.projected(i); o != nil {
		return o.Under(index, scenario, c.bases[i])
	}
	if err := at.fund.errs[scenario]; err != nil {
		return price.Estimate{}, err
	}
	prices := &c.outcomes[at.task].Prices[at.fund.slots[scenario]]
	if other := prices.Others[int(at.index)]; other != nil && other.Fault != "" {
		return price.Estimate{}, errors.New(other.Fault)
	}
	return prices.estimate(int(at.index)), nil
}

// Widening returns the factor on the error of row i's change in a scenario, or of its Greeks, where that is shown for it alone.
func (c Chunk) Widening(i int) float64 {
	if c.Rows[i].Projected == nil {
		return 1
	}
	return c.goal.ScenarioWidening()
}

// Passage returns what projected row i was expected to do up to the day of the last scenario, on that scenario's closes.
// The row must have a price there, and be in force in the base case.
func (c Chunk) Passage(i int) life.Passage {
	if o, index := c.projected(i); o != nil && o.Passages != nil {
		return o.Passages[index]
	}
	return life.Passage{InForce: 1}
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

// A cell is the storage of one row's record.
type cell struct {
	priced.Cell
	parts, partsStdErr record.PolicyParts
}

func (w *window) chunk(from, to int) Chunk {
	n := to - from
	c := Chunk{Rows: w.rows[from:to], Results: make([]record.Result, n), places: w.places[from:to], outcomes: w.outcomes}
	c.bases = make([]price.Estimate, n)
	if w.projected != nil {
		c.goal = w.projected.Goal()
	}
	cells := make([]cell, n)
	for i := range c.Rows {
		row, r := &c.Rows[i], &c.Results[i]
		*r = record.Result{ID: row.ID, Error: row.Fault, Quantity: row.Count, Maturity: row.Maturity, Fund: row.Fund, Line: row.Line, Tags: row.Tags}
		if r.ID == "" {
			r.ID = row.placeInFile()
		}
		if w.job.Written {
			r.Quantity = 0 - r.Quantity // never -0
		}
		if row.Projected != nil {
			r.PolicyType = row.Projected.Type
		}
		switch {
		case r.Error != "":
		case row.Exit.Reason != "":
			r.Valuation = priced.Left(exitStates[row.Exit.Reason], &cells[i].Cell)
		case row.Projected != nil:
			c.recordProjected(i, &cells[i])
		default:
			c.recordPlain(i, &cells[i])
		}
	}
	return c
}

var exitStates = map[book.ExitReason]resolve.State{book.Died: "dead", book.Lapsed: "lapsed", book.Matured: resolve.Expired}

var put = product.Find(price.Rebalanced)

func (c Chunk) recordPlain(i int, into *cell) {
	row, r, other := &c.Rows[i], &c.Results[i], c.other(i)
	if other != nil && other.Fault != "" {
		r.Error = fundFault(*row, other.Fault)
		return
	}
	at := c.places[i]
	outcome := &c.outcomes[at.task]
	c.bases[i] = outcome.Prices[0].estimate(int(at.index))
	policy := priced.Contract{Product: put, Price: c.bases[i], Method: fourier.Name}
	switch sampled := outcome.Prices[0].Sampled; {
	case other != nil && other.Result != nil:
		policy = priced.Of(put, other.Result)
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
	r.Valuation = policy.Record(&into.Cell)
}

// signed stands for a projected policy among the products: its charges may be worth more than its claims.
var signed = &product.Definition{Signed: true}

func (c Chunk) recordProjected(i int, into *cell) {
	o, index := c.projected(i)
	r, v := &c.Results[i], &o.Values[index]
	if fault, failed := o.Faults[index]; failed {
		r.Error = c.Rows[i].place() + ": " + fault
		return
	}
	c.bases[i] = v.Price()
	by := c.goal.Widening()
	policy := priced.Contract{Product: signed, Price: Widened(c.bases[i], by), Method: projection.Name, Paths: c.goal.Paths(), Underlying: v.Account}
	if v.Ended {
		policy.Paths, policy.State, policy.Paid = 0, resolve.Expired, new(v.Paid)
	}
	var parts life.Parts[price.Estimate]
	for k, e := range parts.Each() {
		v.Parts.Each()[k].AddTo(e, 1)
		*e = Widened(*e, by)
	}
	r.Valuation = policy.Record(&into.Cell)
	into.parts, into.partsStdErr = recordParts(&parts)
	for _, stdErr := range (*life.Parts[float64])(&into.partsStdErr).Each() {
		*stdErr = greeks.Brief(*stdErr)
	}
	r.Parts, r.PartsStdErr = &into.parts, &into.partsStdErr
}

// Widened returns a figure with its sampling error multiplied by a factor, as that of few paths is shown.
func Widened(e price.Estimate, by float64) price.Estimate {
	for r := range e.Deviations {
		e.Deviations[r] *= by
	}
	return e
}

func recordParts(parts *life.Parts[price.Estimate]) (_, _ record.PolicyParts) {
	var values, stdErrs life.Parts[float64]
	for k, e := range parts.Each() {
		*values.Each()[k], *stdErrs.Each()[k] = e.Value, e.StdErr()
	}
	return record.PolicyParts(values), record.PolicyParts(stdErrs)
}
