// Package valuation is the one path from a trade's terms to its value: resolve,
// then price. Its unit of work is a Task, which any process can carry out.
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

// Task is some trades and all that their values depend on. It survives JSON exactly.
type Task struct {
	Trades []book.Trade   `json:"trades"`
	Market resolve.Market `json:"market"`
	// Method serves where a trade states none of its own.
	Method price.Method `json:"method"`
	// Check prices each trade again by an independent method.
	Check bool `json:"check,omitempty"`
	// Outlook asks for each trade's expected cash flows and its chances of ending early, in the task's own market.
	Outlook bool `json:"outlook,omitempty"`
	// Greeks asks for each trade's derivatives, if it is set.
	Greeks *greeks.Options `json:"greeks,omitempty"`
	// Sticky is the rule of the Greeks' moves of a spot.
	Sticky       riskfactor.Sticky `json:"sticky,omitempty"`
	SmileWarning SmileWarning      `json:"smile_warning,omitzero"`
	Scenarios    []Scenario        `json:"scenarios,omitempty"`
}

// PricesOnly reports whether the task asks for nothing but each trade's own price, and perhaps its outlook.
func (t Task) PricesOnly() bool {
	mayWarn := t.SmileWarning.Threshold > 0 && (len(t.SmileWarning.Smiles) > 0 || riskfactor.HasSmiles(t.Market.Model))
	return !t.Check && t.Greeks == nil && len(t.Scenarios) == 0 && !mayWarn
}

// Executor carries out tasks, here or on other machines.
type Executor interface {
	// Trades returns one outcome for each trade, in order. A trade that cannot be
	// valued has that in its outcome; the error is for work that was not done.
	Trades(ctx context.Context, task Task) ([]Outcome, error)
}

// These bound the outcomes, and the values in scenarios, that are held at once.
const (
	blockTrades = 4096
	blockValues = 1 << 19
)

// Each values the task's trades a block at a time, and hands them to use in order.
func Each(ctx context.Context, e Executor, task Task, use func(book.Trade, Outcome) error) error {
	for block := range slices.Chunk(task.Trades, min(blockTrades, 1+blockValues/(1+len(task.Scenarios)))) {
		task.Trades = block
		outcomes, err := e.Trades(ctx, task)
		if err != nil {
			return err
		}
		for i, outcome := range outcomes {
			if err := use(block[i], outcome); err != nil {
				return err
			}
		}
	}
	return nil
}
