package risk

import (
	"strings"

	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/value/greeks"
	"github.com/pannier-go/pannier/market"
)

// ExplainOptions are the choices of an explain. The zero value uses the earlier run's own rule, and what Greeks it stored.
type ExplainOptions struct {
	Sticky riskfactor.Sticky
	// Greeks works out the earlier run's, with the finer ones, unless it stored all of those. Pairs adds those by pair to them.
	Greeks, Pairs bool
	// By names the tags to sum by.
	By []string
}

// Predicts reports whether an explain from a run has the predictions of its Greeks.
func (o ExplainOptions) Predicts(earlier *ledger.Run) bool {
	return o.Greeks || o.Pairs || earlier.Total.Greeks != nil
}

// GreeksUsed says which Greeks an explain's predictions rest on.
type GreeksUsed struct {
	// WorkedOut is set if they are not those that the earlier run stored.
	WorkedOut bool `json:"worked_out"`
	// Lacking names the finer Greeks that they do not include.
	Lacking []string `json:"lacking,omitempty"`
}

// Summary says in a sentence or two where the Greeks came from, and how to get those that are lacking.
func (u GreeksUsed) Summary() string {
	text := "The predictions are from the Greeks that the earlier run stored."
	if u.WorkedOut {
		text = "The predictions are from the earlier run's Greeks, which were worked out for this."
	}
	if len(u.Lacking) == 0 {
		return text
	}
	remedy := `"pannier explain --greeks" works those out`
	switch last := len(u.Lacking) - 1; {
	case u.Lacking[last] != greeks.ByPair:
	case last == 0:
		remedy = `"pannier explain --pairs" works that out`
	default:
		remedy = `"pannier explain --greeks" works out all but the last, and --pairs that too`
	}
	return text + " They lack " + strings.Join(u.Lacking, ", ") + ": " + remedy + "."
}

// Prediction is what the earlier run's Greeks made of a change, and what they leave of it.
type Prediction struct {
	Predicted   float64 `json:"predicted"`
	Unexplained float64 `json:"unexplained"`
}

// GreekTotals sums the lines that have a Prediction. With Other, its parts add up to the change in value.
type GreekTotals struct {
	Prediction
	// Other is what no Greek predicts, and so is not unexplained: fixings, new trades, cash, the noise and the like.
	Other float64 `json:"other"`
}

// chooseGreeks says which Greeks an explain is to use. The greekRun is nil if those are the stored ones.
func (s source) chooseGreeks(o ExplainOptions) (*GreeksUsed, *greekRun) {
	had, m := s.greeksAsked(), s.market.Model
	useful := had
	useful.DividendRisk, useful.VegaByExpiry, useful.KeyRates = true, true, new(true)
	useful.CrossGammas = len(m.Assets)+len(m.Currencies) > 1
	wanted := useful
	useful.Pairs = len(m.Correlation.Symbols) > 1
	wanted.Pairs = had.Pairs || o.Pairs

	rule := s.sticky(o.Sticky)
	otherRule := rule != s.sticky("")
	if (o.Greeks || o.Pairs) && (s.Total.Greeks == nil || otherRule || greeks.Lacking(had, wanted) != nil) {
		return &GreeksUsed{WorkedOut: true, Lacking: greeks.Lacking(wanted, useful)}, &greekRun{source: s, options: wanted, rule: rule}
	}
	used := new(GreeksUsed)
	if otherRule {
		used.Lacking = []string{"deltas with sticky " + string(rule)}
	}
	used.Lacking = append(used.Lacking, greeks.Lacking(had, useful)...)
	return used, nil
}

var withoutGreeks = remark{market.Warning, "greeks-lacking", "a contract has a price in the earlier run but no Greeks, so all that the " +
	"market did to it is unexplained: \"pannier run --greeks\" on that date says why"}

// predict adds what a position's Greeks make of each of its steps. A foreign value is converted at each step's rate, as it is there.
func (x *explainer) predict(s *causeSums, quantity float64, r revalued) {
	if x.predictor == nil {
		return
	}
	if x.greeks == nil {
		x.remarks.add(withoutGreeks, r.result.ID, nil)
		return
	}
	own, rate := r.base.Value, r.result.InRunCurrency(1)
	onFund := r.row != nil || r.trade.Definition().HoldsFund()
	for i, change := range x.predictor.predict(x.greeks, r.result.Maturity, onFund) {
		next := rate
		if r.result.Currency != "" {
			next = r.rateIn(x.steps[i].Market.Model)
		}
		s.predicted[i] = quantity * (next*change + (next-rate)*own)
		own, rate = own+change, next
	}
	// A price, and so its theta, looks ahead to a policy's premiums and ratchets. The step of time withholds them for lines of their own.
	for i, label := range x.labels {
		if label.cause == Premiums || label.cause == Ratchets {
			s.predicted[x.predictor.timeStep] -= s.steps[i].Value
		}
	}
}

// prediction returns nil unless the explain has predictions, and this cause is one that Greeks predict.
func (x *explainer) prediction(cause Cause, value, predicted float64) *Prediction {
	if x.predictor == nil || !IsPredicted(cause) {
		return nil
	}
	return &Prediction{predicted + 0, value - predicted}
}

func greekTotals(a *Attribution) *GreekTotals {
	t := &GreekTotals{Other: a.Noise.Value}
	for _, line := range a.Lines {
		if p := line.ByGreeks; p != nil {
			t.Predicted, t.Unexplained = t.Predicted+p.Predicted, t.Unexplained+p.Unexplained
		} else {
			t.Other += line.Value
		}
	}
	return t
}
