package stored

import (
	"errors"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/policy"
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
	// Currencies are those that the contract meets, and RateModel is set if it is priced under random rates.
	Currencies []CurrencyFit      `json:"currencies,omitempty"`
	RateModel  *calibrate.RateFit `json:"rate_model,omitempty"`
	// OwnVols then holds, by symbol or code, each vol curve that leaves out the rate's variance where the fit's does not.
	OwnVols map[string]market.VolCurve `json:"own_vols,omitempty"`
	// Fits holds the curves of the contract's symbols, with every quote behind them.
	Fits        []calibrate.Fit    `json:"fits"`
	Refused     []Refusal          `json:"refused,omitempty"`
	Correlation market.Correlation `json:"correlation,omitzero"`
	// Inputs are the stored files that the above came from.
	Inputs []record.Input `json:"inputs"`
	// Findings are those about the contract, its symbols or the whole market.
	Findings []market.Finding `json:"findings"`
	// SameID holds the lines of the first few other rows of policies that have its id, with 0 for a trade.
	SameID []int `json:"same_id,omitempty"`
}

// mostSameID bounds a trace's SameID.
const mostSameID = 20

// findResult returns the result with an id on a line or, if that is 0, the first. It lists the lines of the others with that id.
func findResult(run *ledger.Run, id string, line int) (result record.Result, others []int, err error) {
	if line == 0 && run.Total.Unpriced == 0 { // then no id is repeated
		result, err = run.Find(id)
		return result, nil, err
	}
	for r, err := range run.Named(id) {
		switch {
		case err != nil:
			return r, nil, err
		case result.ID == "" && (line == 0 || r.Line == line):
			result = r
		case len(others) < mostSameID:
			others = append(others, r.Line)
		case result.ID != "":
			return result, others, nil
		}
	}
	switch {
	case result.ID != "":
	case others == nil:
		_, err = run.Find(id) // which says that there is none
	default:
		err = fmt.Errorf("the contract %q on line %d in run %s: %w: check the line, or leave it out", id, line, run.ID, ledger.ErrNotFound)
	}
	return result, others, err
}

// Underlyings returns the symbols and the currencies on whose fits a result rests. It prices nothing.
func Underlyings(run *ledger.Run, result record.Result) ([]string, error) {
	m, err := Market(run)
	if err != nil {
		return nil, err
	}
	p := Provenance{Date: run.Date}
	if result.Line == 0 {
		p.Trace, err = TraceOf(run, result)
	} else {
		var r policyRow
		r, err = readPolicy(run, result)
		p.Policy = &PolicyTrace{Funds: fundsOf(r.book, r.row)}
	}
	if err != nil {
		return nil, err
	}
	names := p.symbols()
	for _, input := range p.reliance(m) {
		if input.Kind == resolve.ExchangeRateInput {
			names = append(names, input.Currency)
		}
	}
	return names, nil
}

func (t Trace) symbols() []string {
	if t.Policy != nil {
		return t.Policy.symbols()
	}
	return t.Terms.Symbols()
}

// ProvenanceOf traces the contract with the given id.
func ProvenanceOf(run *ledger.Run, id string) (Provenance, error) { return ProvenanceAt(run, id, 0) }

// ProvenanceAt traces the policy with an id on a line of its file, for when rows share the id. A line of 0 stands for the first.
func ProvenanceAt(run *ledger.Run, id string, line int) (Provenance, error) {
	result, sameID, err := findResult(run, id, line)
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
	p.SameID = sameID
	symbols := trace.symbols()
	if trace.Policy != nil {
		findings = append(findings, trace.Policy.findings(result)...)
	}
	if fits.Currencies != nil || fits.RateModel != nil {
		names, err := p.addMarket(run, fits)
		if err != nil {
			return Provenance{}, err
		}
		symbols = append(slices.Clip(symbols), names...)
	}
	other := func(symbol string) bool { return symbol != "" && !slices.Contains(symbols, symbol) }
	p.Fits = slices.DeleteFunc(fits.Fits, func(f calibrate.Fit) bool { return other(f.Asset.Symbol) })
	if p.RateModel != nil {
		p.OwnVols = p.Calibration().OwnVols(model)
	}
	p.Refused = slices.DeleteFunc(fits.Refused, func(r Refusal) bool { return other(r.Symbol) })
	p.Inputs = slices.DeleteFunc(slices.Clone(run.Inputs), func(i record.Input) bool { return other(i.Symbol) })
	p.Findings = slices.DeleteFunc(findings, func(f market.Finding) bool {
		return other(f.Symbol) || f.Contract != "" && (f.Contract != id || result.Line > 0 && slices.Contains(sameID, 0)) ||
			policy.OfOtherRows(f, result.Line)
	})
	if p.Correlation, err = model.Correlation.Select(slices.DeleteFunc(slices.Clone(model.Correlation.Symbols), other)); err != nil {
		return Provenance{}, err
	}
	return p, nil
}

// addMarket adds the currencies and the rate model that the contract rests on, and returns their names.
func (p *Provenance) addMarket(run *ledger.Run, fits Calibration) (names []string, _ error) {
	m, err := Market(run)
	inputs := p.reliance(m)
	for _, c := range fits.Currencies {
		if slices.Contains(inputs, resolve.Input{Kind: resolve.ExchangeRateInput, Currency: c.Code}) {
			p.Currencies, names = append(p.Currencies, c), append(names, c.Code)
		}
	}
	if fits.RateModel != nil && slices.Contains(inputs, resolve.Input{Kind: resolve.RateModelInput}) {
		p.RateModel, names = fits.RateModel, append(names, market.ShortRate)
	}
	return names, err
}

func (p *Provenance) reliance(m resolve.Market) (inputs []resolve.Input) {
	if p.Policy == nil {
		return resolve.TradeReliance(p.Terms, p.Date, m.Model.Currency, m.Currencies).Inputs
	}
	for _, f := range p.Policy.Funds {
		inputs = append(inputs, resolve.FundReliance(f, m.Model.Currency, m.Currencies).Inputs...)
	}
	return inputs
}

// Calibration returns the part of the run's that p holds.
func (p Provenance) Calibration() Calibration {
	return Calibration{Yields: p.Yields, Rates: p.Rates, Currencies: p.Currencies, RateModel: p.RateModel, Fits: p.Fits, Refused: p.Refused}
}

// Discounting returns the curve of the currency that the contract pays in.
func (p Provenance) Discounting() CurrencyFit {
	var currency string
	if p.Resolved != nil {
		currency = p.Resolved.Contract.Currency
	}
	return p.Calibration().Currency(currency)
}

// Forward returns the forward price of one of the contract's assets, in its own currency.
func (p Provenance) Forward(a market.Asset, years float64) float64 {
	m := market.Model{Rate: p.Calibration().Currency(a.Currency).Rates}
	a.Currency = ""
	return m.Forward(a, years)
}

// Request returns a request from which "pannier price" gives the price of p.
func (p Provenance) Request(run *ledger.Run) (book.Request, error) {
	if p.Policy != nil && p.Result.Valuation != nil {
		if p.Policy.Projection == nil {
			return book.Request{}, fault.Invalid(fmt.Errorf("%s has left the book and is worth 0, so there is no request for it", p.Result.ID))
		}
		return book.Request{}, fault.Invalid(fmt.Errorf("%s is a projected policy, whose price rests on closes, tables and the book's other "+
			"funds, which one request cannot hold: to price it again, use \"pannier replay %s\", or export the run with --bundle",
			p.Result.ID, run.ID))
	}
	if p.Result.Valuation == nil || p.Resolved == nil {
		return book.Request{}, fmt.Errorf("%s has no price in run %s, so there is no request for it: %s", p.Result.ID, run.ID, p.Result.Error)
	}
	m, err := Market(run)
	if err != nil {
		return book.Request{}, err
	}
	return resolve.RequestFor(p.Terms, *p.Resolved, m, p.Method)
}
