package stored

import (
	"errors"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
)

// Provenance is all that one contract's price rests on.
type Provenance struct {
	Run    string        `json:"run"`
	Date   market.Date   `json:"date"`
	Result record.Result `json:"result"`
	Trace
	// Seed is the contract's own, or else the run's.
	Seed uint64 `json:"seed"`
	// Yields are as quoted, and Rates the zero curve made from them.
	Yields market.Yields    `json:"yields"`
	Rates  market.RateCurve `json:"rates"`
	// Fits holds the curves of the contract's symbols, with every quote behind them.
	Fits        []calibrate.Fit    `json:"fits"`
	Refused     []Refusal          `json:"refused,omitempty"`
	Correlation market.Correlation `json:"correlation,omitzero"`
	// Inputs are the stored files that the above came from.
	Inputs []record.Input `json:"inputs"`
	// Findings are those about the contract, its symbols or the whole market.
	Findings []market.Finding `json:"findings"`
}

// ProvenanceOf traces the contract with the given id.
func ProvenanceOf(run *ledger.Run, id string) (Provenance, error) {
	result, err := run.Find(id)
	if err != nil {
		return Provenance{}, err
	}
	trace, traceErr := TraceOf(run, result)
	fits, fitsErr := Calibrated(run)
	model, modelErr := Model(run)
	findings, findingsErr := Findings(run)
	if err := errors.Join(traceErr, fitsErr, modelErr, findingsErr); err != nil {
		return Provenance{}, err
	}
	result.Trace = nil
	p := Provenance{Run: run.ID, Date: run.Date, Result: result, Trace: trace, Seed: trace.Method.Seed, Yields: fits.Yields, Rates: fits.Rates}
	symbols := trace.Terms.Symbols()
	other := func(symbol string) bool { return symbol != "" && !slices.Contains(symbols, symbol) }
	p.Fits = slices.DeleteFunc(fits.Fits, func(f calibrate.Fit) bool { return other(f.Asset.Symbol) })
	p.Refused = slices.DeleteFunc(fits.Refused, func(r Refusal) bool { return other(r.Symbol) })
	p.Inputs = slices.DeleteFunc(slices.Clone(run.Inputs), func(i record.Input) bool { return other(i.Symbol) })
	p.Findings = slices.DeleteFunc(findings, func(f market.Finding) bool { return other(f.Symbol) || f.Contract != "" && f.Contract != id })
	if p.Correlation, err = model.Correlation.Select(slices.DeleteFunc(slices.Clone(model.Correlation.Symbols), other)); err != nil {
		return Provenance{}, err
	}
	return p, nil
}

// Request returns a request from which "pannier price" gives the price of p.
func (p Provenance) Request(run *ledger.Run) (book.Request, error) {
	if p.Result.Valuation == nil || p.Resolved == nil {
		return book.Request{}, fmt.Errorf("%s has no price in run %s, so there is no request for it: %s", p.Result.ID, run.ID, p.Result.Error)
	}
	m, err := Market(run)
	if err != nil {
		return book.Request{}, err
	}
	return resolve.RequestFor(p.Terms, *p.Resolved, m, p.Method)
}
