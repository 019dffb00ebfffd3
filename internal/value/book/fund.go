package book

import (
	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// Fund is a rebalanced fund that policies are written on.
type Fund struct {
	// Name is what a policy's fund column holds.
	Name string `json:"name" required:"true"`
	// Weights are the targets. They sum to 1.
	Weights Amounts `json:"weights" required:"true"`
	// Start is the day that the rebalancings count from.
	Start market.Date `json:"start" required:"true"`
	// Rebalance is a period, a number of years, or never.
	Rebalance Interval `json:"rebalance" required:"true"`
	// Fee is a continuous yearly charge, as a fraction.
	Fee float64 `json:"fee,omitempty"`
	// Dividends is paid-out or reinvested.
	Dividends Dividends `json:"dividends" required:"true"`
	// Currency must be the market's, if it is stated.
	Currency string `json:"currency,omitempty"`
	// FX says how a price in another currency counts: convert, quanto or hedged.
	FX product.FX `json:"fx,omitempty"`
}

// UnmarshalJSON reads a fund as encoding/json wrote it.
func (f *Fund) UnmarshalJSON(data []byte) error { return document.Unmarshal("fund", data, f) }

// Policy is a put, struck at Guarantee, on a holding in a fund that was worth Value on ValueDate.
type Policy struct {
	ID    string  `json:"id"`
	Value float64 `json:"value"`
	// ValueDate is the fund's start if it is zero.
	ValueDate market.Date `json:"value_date,omitzero"`
	Guarantee float64     `json:"guarantee"`
	Maturity  market.Date `json:"maturity"`
	Count     float64     `json:"count"`
}

// Trade returns the trade that is the same contract as a policy on f.
func (f Fund) Trade(p Policy) Trade {
	return Trade{
		ID: p.ID, Product: price.Rebalanced, Option: market.Put, Strike: p.Guarantee, Start: f.Start, Maturity: Term{Date: p.Maturity},
		Quantity: p.Count, Currency: f.Currency, FX: f.FX, Weights: f.Weights, Value: p.Value, ValueDate: p.ValueDate,
		Rebalance: f.Rebalance, Fee: f.Fee, Dividends: f.Dividends,
	}
}
