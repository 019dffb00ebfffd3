// Package priced turns the price of a trade or a policy into the record that is stored and printed.
package priced

import (
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/price"
)

// settled is the method of a contract that has ended.
const settled = "settled"

// A Contract is one unit of a trade or a policy that has a price.
type Contract struct {
	Product *product.Definition
	Price   price.Estimate
	// Method, Paths and PathLimit say how the price was made.
	Method    string
	Paths     int64
	PathLimit bool
	// Underlying, State and Paid are as in [resolve.Resolved].
	Underlying float64
	State      resolve.State
	Paid       *float64
}

// Of returns the contract that the pricer gave a result for.
func Of(d *product.Definition, r *price.Result) Contract {
	return Contract{Product: d, Price: r.Price, Method: r.Method, Paths: r.Paths, PathLimit: r.PathLimit}
}

// A Cell is the storage of one record, so that many can be allocated at once.
type Cell struct {
	valuation         record.Valuation
	stdErr, low, high float64
}

// Record builds the contract's record in a cell.
func (c *Contract) Record(cell *Cell) *record.Valuation {
	v := &cell.valuation
	*v = record.Valuation{
		Price: c.Price.Value, Method: c.Method, Paths: c.Paths, PathLimit: c.PathLimit,
		Underlying: c.Underlying, State: string(c.State), Paid: c.Paid,
	}
	if c.Paid != nil {
		v.Method = settled
	}
	if c.Price.NoError {
		return v
	}
	cell.stdErr = c.Price.StdErr()
	cell.low, cell.high = c.Price.Interval()
	if !c.Product.Signed {
		cell.low = max(cell.low, 0)
	}
	v.StdErr, v.Low, v.High = &cell.stdErr, &cell.low, &cell.high
	return v
}

// Left builds the record of a policy that has left the book. It is worth nothing, and its row does not say what it was paid.
func Left(state resolve.State, cell *Cell) *record.Valuation {
	*cell = Cell{}
	cell.valuation = record.Valuation{Method: settled, State: string(state), StdErr: &cell.stdErr, Low: &cell.low, High: &cell.high}
	return &cell.valuation
}
