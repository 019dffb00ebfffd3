package book

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// Request is trades or policies, with the market to price them on. Its JSON is a request file, which reads back to the same bits.
type Request struct {
	Model    market.Model
	Trades   []Trade
	Calendar calendar.Settings
	// Book, if the request has policies, holds them with their funds and types, beside the same Trades.
	Book *Book
	// Findings reports a matrix that was repaired as it was read, and keys without a value.
	Findings []market.Finding
}

// ParseRequest reads a request in YAML or JSON. Name is for messages. The error lists every fault, and is marked as invalid input.
// It refuses a request that names a file.
func ParseRequest(name string, data []byte) (Request, error) {
	return ParseRequestWith(name, data, nil)
}

// ParseRequestWith is [ParseRequest] for a user's own request, whose surfaces may be in files, and which may have policies.
// Those then need [Book.ReadTables].
func ParseRequestWith(name string, data []byte, grids GridReader) (Request, error) {
	root, err := document.Parse(name, data)
	if err != nil {
		return Request{}, err
	}
	d := newDecoder(name)
	var form struct {
		Market   *document.Node   `json:"market"`
		Trades   []*document.Node `json:"trades"`
		Formulas *document.Node   `json:"formulas"`
		policyKeys
	}
	d.Decode(root, &form)
	if d.Faults() == 0 && form.Market == nil {
		d.Faultf(nil, "market is missing: a request states its rate and assets; a book is valued with pannier run --book")
	} else if d.Faults() == 0 && len(form.Trades) == 0 && form.Policies == "" {
		d.Faultf(root.At("trades"), "there is nothing to price: add trades, or funds and policies")
	}
	if form.Market == nil {
		return Request{}, d.Err()
	}
	r := readMarket(d, form.Market, grids)
	r.Trades = readTrades(d, form.Trades, setting{date: r.Model.Date, formulas: readFormulas(d, form.Formulas, data)}, names{})
	spellRoots(r.Trades, r.Model.Assets)
	c := checker{d, root}
	switch b := form.read(c); {
	case b.Policies == "":
	case grids == nil:
		c.fault("policies", "this request may name no file: give it to pannier price")
	case form.Market.Get("date") == nil:
		c.fault("policies", "they have dates, so the valuation date is needed: add market.date")
	default:
		b.Trades, r.Book = r.Trades, &b
	}
	r.Findings = append(r.Findings, checkEmptyKeys(d, root)...)
	if err := d.Err(); err != nil {
		return Request{}, err
	}
	return r, nil
}

// MarshalJSON writes r as a request file. It refuses a model with a risk factor that the file would lose.
func (r Request) MarshalJSON() ([]byte, error) {
	form, err := r.marketForm()
	if err != nil {
		return nil, err
	}
	if kind := riskfactor.Differs(r.Model, form.readBack()); kind != "" {
		return nil, fmt.Errorf("a request cannot state the market's %s, so it would not give the same price", kind)
	}
	b := cmp.Or(r.Book, &Book{})
	return json.Marshal(RequestForm{
		Market: form, Trades: r.Trades,
		Funds: b.Funds, PolicyTypes: b.PolicyTypes, Policies: b.Policies, PoliciesWritten: b.PoliciesWritten, PolicyTags: b.PolicyTags,
	})
}

func (r Request) marketForm() (MarketForm, error) {
	m := r.Model
	form := MarketForm{
		Date: m.Date, Currency: m.Currency, Calendar: r.Calendar, Rate: Rates(m.Rate), RateModel: (*RateModelForm)(m.RateModel),
		Calibrated: price.ValidateModel(m) != nil,
	}
	for _, c := range m.Currencies {
		form.Currencies = append(form.Currencies, currencyForm(m, c))
	}
	for _, a := range m.Assets {
		if len(a.Vol) == 0 && a.Duration == nil {
			a.Vol = market.FlatVol(0) // no option is written on it
		}
		form.Assets = append(form.Assets, AssetForm{
			Symbol: a.Symbol, Spot: a.Spot, Vol: Vols(a.Vol), Smile: (*Smile)(a.Smile), Dividend: Rates(a.Dividend),
			Currency: a.Currency, Duration: a.Duration,
		})
	}
	err := form.stateCorrelation(m)
	return form, err
}

// stateCorrelation writes the shares' correlations as matrices, and the others as pairs.
func (f *MarketForm) stateCorrelation(m market.Model) error {
	rows, shares := rowsOf(m)
	// A share that stands alone, a currency and the rate may each lack a row, if no contract needs it.
	known := slices.DeleteFunc(slices.Clone(rows), func(name string) bool {
		return !slices.Contains(m.Correlation.Symbols, name) && (shares < 2 || !slices.Contains(rows[:shares], name))
	})
	if len(known) < 2 {
		return nil
	}
	c, err := m.Correlation.Select(known)
	if err != nil {
		return err
	}
	ofShares := func(matrix [][]float64) (stated Correlations) {
		for i := 0; i < shares && shares > 1; i++ {
			stated.Matrix = append(stated.Matrix, matrix[i][:shares])
		}
		return stated
	}
	f.Correlation, f.CorrelationPairs = ofShares(c.Matrix), pairsOf(c, rows, shares, uniform(len(rows), 0))
	if long := c.LongRun; long != nil {
		c.Matrix = long.Matrix
		pairs := pairsOf(c, rows, shares, withPairs(nil, rows, f.CorrelationPairs))
		f.LongRun = &LongRunForm{Correlation: ofShares(long.Matrix), CorrelationPairs: pairs, HalfLifeDays: long.HalfLifeDays}
	}
	return nil
}

// readBack returns the model of a form that marketForm wrote.
func (f MarketForm) readBack() market.Model {
	m := f.model()
	c := &m.Correlation
	c.Matrix = withPairs(f.Correlation.Matrix, c.Symbols, f.CorrelationPairs)
	if long := f.LongRun; long != nil {
		matrix := withPairs(long.Correlation.Matrix, c.Symbols, slices.Concat(f.CorrelationPairs, long.CorrelationPairs))
		c.LongRun = &market.LongRun{Matrix: matrix, HalfLifeDays: long.HalfLifeDays}
	}
	return m
}
