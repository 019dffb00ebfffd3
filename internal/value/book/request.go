package book

import (
	"encoding/json"
	"fmt"

	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// Request is trades with the market to price them on. Its JSON is a request file, which reads back to the same bits.
type Request struct {
	Model    market.Model
	Trades   []Trade
	Calendar calendar.Settings
	// Currencies holds those that the assets state.
	Currencies map[string]string
	// Findings reports a matrix that was repaired as it was read, and keys without a value.
	Findings []market.Finding
}

// ParseRequest reads a request in YAML or JSON. Name is for messages. The error lists every fault, and is marked as invalid input.
// It refuses a request that names a file.
func ParseRequest(name string, data []byte) (Request, error) {
	return ParseRequestWith(name, data, nil)
}

// ParseRequestWith is [ParseRequest] for a user's own request, whose surfaces may be in files.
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
	}
	d.Decode(root, &form)
	if d.Faults() == 0 && form.Market == nil {
		d.Faultf(nil, "market is missing: a request states its rate and assets; a book is valued with pannier run --book")
	} else if d.Faults() == 0 && len(form.Trades) == 0 {
		d.Faultf(root.At("trades"), "there is nothing to price: add trades")
	}
	if form.Market == nil {
		return Request{}, d.Err()
	}
	r := readMarket(d, form.Market, grids)
	r.Trades = readTrades(d, form.Trades, setting{date: r.Model.Date, formulas: readFormulas(d, form.Formulas, data)}, names{})
	spellRoots(r.Trades, r.Model.Assets)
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
	if kind := riskfactor.Differs(r.Model, form.model()); kind != "" {
		return nil, fmt.Errorf("a request cannot state the market's %s, so it would not give the same price", kind)
	}
	return json.Marshal(RequestForm{Market: form, Trades: r.Trades})
}

func (r Request) marketForm() (MarketForm, error) {
	form := MarketForm{
		Date: r.Model.Date, Currency: r.Model.Currency, Calendar: r.Calendar, Rate: Rates(r.Model.Rate),
		Calibrated: price.ValidateModel(r.Model) != nil,
	}
	var symbols []string
	for _, a := range r.Model.Assets {
		symbols = append(symbols, a.Symbol)
		form.Assets = append(form.Assets, AssetForm{
			Symbol: a.Symbol, Spot: a.Spot, Vol: Vols(a.Vol), Smile: (*Smile)(a.Smile), Dividend: Rates(a.Dividend), Currency: r.Currencies[a.Symbol],
		})
	}
	if len(symbols) < 2 {
		return form, nil
	}
	c, err := r.Model.Correlation.Select(symbols)
	form.Correlation.Matrix = c.Matrix
	if long := c.LongRun; long != nil {
		form.LongRun = &LongRunForm{Correlations{Matrix: long.Matrix}, long.HalfLifeDays}
	}
	return form, err
}
