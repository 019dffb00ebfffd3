package valuation

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// SmileWarning says when to warn that a lognormal price leaves out the smile. The zero value never warns.
type SmileWarning struct {
	// Threshold is the share of a price by which the smile must move it.
	Threshold float64 `json:"threshold,omitempty"`
	// Smiles holds, by symbol, those that the market itself lacks.
	Smiles map[string]*market.Smile `json:"smiles,omitempty"`
}

// Select returns w with the smiles of the given symbols alone.
func (w SmileWarning) Select(symbols []string) SmileWarning {
	smiles := map[string]*market.Smile{}
	for _, symbol := range symbols {
		if s := w.Smiles[symbol]; s != nil {
			smiles[symbol] = s
		}
	}
	w.Smiles = smiles
	return w
}

// SmileIgnored is the code of the warning.
const SmileIgnored = "smile-ignored"

const (
	// trifle is the share of the underlying that a smaller price counts as, so that a worthless option does not warn.
	trifle = 0.005
	// sureErrors is by how many standard errors a move must pass the threshold.
	sureErrors = 2
	// roughAmount is the error, as a share of a move, past which its amount needs a closer look.
	roughAmount = 0.1
)

// An effort bounds a price on the smile.
type effort struct {
	// tolerance is the error that it aims at, as a share of the threshold.
	tolerance float64
	// It draws about so many prices of assets, in a bounded number of paths.
	draws, fewestPaths, mostPaths int64
}

// A glance settles most contracts. One that is too near the threshold, or too noisy, gets a closer look.
var glance, closerLook = effort{0.5, 1 << 16, 1 << 9, 1 << 11}, effort{0.1, 1 << 20, 1 << 11, 1 << 14}

// leftOut returns the model of some symbols with their smiles, if a price by the method leaves any of those out.
func (w SmileWarning) leftOut(m market.Model, symbols []string, method price.Method) (market.Model, bool) {
	if w.Threshold == 0 || method.Model == price.LocalVol {
		return m, false
	}
	m, err := m.Select(symbols)
	if err != nil || method.Model != price.Lognormal && riskfactor.HasSmiles(m) {
		return m, false
	}
	for i, a := range m.Assets {
		m.Assets[i].Smile = cmp.Or(a.Smile, w.Smiles[a.Symbol])
	}
	return m, riskfactor.HasSmiles(m)
}

// measure returns what the smile adds to a value, and whether that is surely more than the threshold.
// move works it out by a loose method, for contracts of so many steps, with each effort in turn until that is clear.
func (w SmileWarning) measure(efforts []effort, value, underlying float64, steps int64, seed uint64,
	move func(price.Method) (price.Estimate, error),
) (added price.Estimate, passes bool, err error) {
	const leastTolerance = 1e-4
	bound := w.Threshold * max(math.Abs(value), trifle*math.Abs(underlying))
	for _, e := range efforts {
		added, err = move(price.Method{
			Model: price.LocalVol, Tolerance: max(e.tolerance*w.Threshold, leastTolerance), Seed: seed,
			MaxPaths: min(max(e.draws/steps, e.fewestPaths), e.mostPaths),
		})
		excess, margin := math.Abs(added.Value)-bound, sureErrors*added.StdErr()
		passes = err == nil && excess > margin
		if err != nil || excess < -margin || passes && added.StdErr() < roughAmount*math.Abs(added.Value) {
			break
		}
	}
	return added, passes, err
}

// warnOfSmile prices a lognormal trade again, loosely, on the smile. It changes nothing but the trade's findings.
func (p *Pending) warnOfSmile(ctx context.Context) error {
	w, o := p.task.SmileWarning, &p.base
	if o.Resolved.Ended() {
		return nil
	}
	c := o.Resolved.Contract
	model, leftOut := w.leftOut(p.task.Market.Model, c.Symbols(), o.Method)
	if !leftOut {
		return nil
	}
	pricer := price.Pricer{Workers: p.pricer.Workers, Memory: p.pricer.Memory}
	value, underlying := o.Result.Price.Value, max(math.Abs(o.Result.Underlying), math.Abs(c.Strike))
	move := func(m price.Method) (price.Estimate, error) {
		onSmile, err := pricer.Price(ctx, c, model, m)
		return onSmile.Price.Plus(-1, o.Result.Price), err
	}
	added, passes, err := w.measure([]effort{glance, closerLook}, value, underlying, product.Steps(c), o.Method.Seed, move)
	switch {
	case err != nil:
		o.Result.Findings = append(o.Result.Findings, unmeasured("it", err))
	case passes:
		key := "price.model"
		if p.trade.MethodOver(price.Method{}).Model != "" {
			key = "its method.model"
		}
		moved := fmt.Sprintf("its price from %s to about %s, and the position by %s",
			display.Amount(value), display.Amount(value+added.Value), withError(added.Times(p.trade.Quantity)))
		o.Result.Findings = append(o.Result.Findings, ignored(display.In(moved, c.Currency), key))
	}
	return ctx.Err()
}

func withError(move price.Estimate) string {
	const shown = 1e-3 // an error of less than this share is not worth reading
	if move.StdErr() < shown*math.Abs(move.Value) {
		return display.Signed(move.Value)
	}
	return display.Signed(move.Value) + " ± " + display.Error(new(move.StdErr()))
}

// ignored returns the warning. key is the setting that chose the model.
func ignored(what, key string) market.Finding {
	return market.Finding{
		Stage: "price", Severity: market.Warning, Code: SmileIgnored,
		Message: "the lognormal model leaves out the smile, which would move " + what + ": set " + key + " to local-vol",
	}
}

func unmeasured(what string, cause error) market.Finding {
	return market.Finding{
		Stage: "price", Severity: market.Note, Code: "smile-not-measured",
		Message: fmt.Sprintf("the lognormal model leaves out the smile, and how far that would move %s is not known: %v", what, cause),
	}
}
