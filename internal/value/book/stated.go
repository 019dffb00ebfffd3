package book

import (
	"cmp"
	"encoding/json"
	"slices"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// RequestForm is a request as its file holds it.
type RequestForm struct {
	// Market holds the stated inputs.
	Market MarketForm `json:"market" required:"true"`
	// Formulas are payoffs by name, for the trades to use.
	Formulas map[string]string `json:"formulas,omitempty"`
	// Trades are the contracts to price.
	Trades []Trade `json:"trades,omitempty"`
	// Funds are those that the policies are written on.
	Funds []Fund `json:"funds,omitempty"`
	// PolicyTypes are the terms and assumptions that policies share.
	PolicyTypes []PolicyType `json:"policy_types,omitempty"`
	// Policies is the path of a table of policies, relative to the request. The market then needs a date.
	Policies string `json:"policies,omitempty"`
	// PoliciesWritten says that the request's owner wrote the policies, which then count as liabilities in totals and hedges.
	PoliciesWritten *bool `json:"policies_written,omitempty"`
	// PolicyTags names columns of the policies to total by, as by a trade's tags.
	PolicyTags []string `json:"policy_tags,omitempty"`
}

// MarketForm is a request's market.
type MarketForm struct {
	// Date is the valuation date. It is needed only when a trade names a date.
	Date market.Date `json:"date,omitzero"`
	// Currency is that of the rate, USD by default.
	Currency string `json:"currency,omitempty"`
	// Calendar gives the trading days, the NYSE's by default.
	Calendar calendar.Settings `json:"calendar,omitzero"`
	// Rate is the continuous zero rate: a number, or a list of {maturity, rate}.
	Rate Rates `json:"rate" required:"true"`
	// RateModel makes the rate random.
	RateModel *RateModelForm `json:"rate_model,omitempty"`
	// Currencies are the others that assets are quoted in, or trades pay in.
	Currencies []CurrencyForm `json:"currencies,omitempty"`
	// Assets are the shares, indices and bond funds.
	Assets []AssetForm `json:"assets,omitempty"`
	// Correlation is one number for every pair, or a matrix in the order of the assets. It leaves out the bond funds.
	Correlation Correlations `json:"correlation,omitzero"`
	// CorrelationPairs beat Correlation. A pair with a currency or the rate is otherwise 0.
	CorrelationPairs []PairForm `json:"correlation_pairs,omitempty"`
	// LongRun makes the correlations revert from today's to other levels.
	LongRun *LongRunForm `json:"long_run,omitempty"`
	// RepairCorrelation replaces a matrix that no assets could have by the nearest valid one, with a finding.
	RepairCorrelation bool `json:"repair_correlation,omitempty"`
	// RepairSurface removes an arbitrage from an asset's vol, smile or surface, with a finding. Otherwise one is refused.
	RepairSurface bool `json:"repair_surface,omitempty"`
	// Calibrated says that a program made these figures, so that an extreme one is not taken for a percentage.
	Calibrated bool `json:"calibrated,omitempty"`
}

// AssetForm is one of a request's assets.
type AssetForm struct {
	// Symbol keeps its case and spelling.
	Symbol string `json:"symbol" required:"true"`
	// Spot is today's price.
	Spot float64 `json:"spot" required:"true"`
	// Vol is the implied vol: a number, or a list of {maturity, vol}. A share has either it or a Surface.
	Vol Vols `json:"vol,omitempty"`
	// Smile is how the vol varies with the strike, around Vol. Stating one selects local vol.
	Smile *Smile `json:"smile,omitempty"`
	// SmileFrom is another asset, whose smile is laid around this one's Vol.
	SmileFrom string `json:"smile_from,omitempty"`
	// Surface is a grid of implied vols, to which the vol curve and the smile are fitted: a list, or the path of a CSV or xlsx file.
	Surface Surface `json:"surface,omitempty"`
	// SurfaceBy says what the grid's strikes are: strike for prices, and spot or forward for moneyness.
	SurfaceBy calibrate.GridBasis `json:"surface_by,omitempty"`
	// Dividend is the continuous yield, 0 by default: a number, or a list of {maturity, rate}.
	Dividend Rates `json:"dividend"`
	// Currency is the one that it is quoted in, the market's by default. Pence are GBp.
	Currency string `json:"currency,omitempty"`
	// Duration makes it a fund of bonds of that constant term in years, or cash if it is 0. It then has no vol.
	Duration *float64 `json:"duration,omitempty"`
}

// Rates is a curve that may be written as one number.
type Rates market.RateCurve

// MarshalJSON writes a number if that reads back to the same curve.
func (c Rates) MarshalJSON() ([]byte, error) {
	curve := market.RateCurve(c)
	if level := curve.Rate(0); len(c) == 0 || slices.Equal(curve, market.FlatRate(level)) {
		return json.Marshal(level)
	}
	return json.Marshal(curve)
}

// UnmarshalNode reads a number or a list of points.
func (c *Rates) UnmarshalNode(d *document.Decoder, n *document.Node) {
	*c = Rates(readCurve(d, n, "rate", market.FlatRate))
}

// Vols is a curve that may be written as one number.
type Vols market.VolCurve

// MarshalJSON writes a number if that reads back to the same curve.
func (c Vols) MarshalJSON() ([]byte, error) {
	curve := market.VolCurve(c)
	if level := curve.Vol(0); len(c) == 0 || slices.Equal(curve, market.FlatVol(level)) {
		return json.Marshal(level)
	}
	return json.Marshal(curve)
}

// UnmarshalNode reads a number or a list of points.
func (c *Vols) UnmarshalNode(d *document.Decoder, n *document.Node) {
	*c = Vols(readCurve(d, n, "vol", market.FlatVol))
}

func readCurve[C any](d *document.Decoder, n *document.Node, key string, flat func(float64) C) (curve C) {
	if n.Kind == document.Scalar {
		var level float64
		d.Decode(n, &level)
		return flat(level)
	}
	incomplete := func(p document.Node) bool { return p.Get("maturity") == nil || p.Get(key) == nil }
	if d.Decode(n, &curve) && (len(n.Items) == 0 || slices.ContainsFunc(n.Items, incomplete)) {
		d.Faultf(n, "a curve needs points, each such as {maturity: 1, %s: 0.05}", key)
	}
	return curve
}

// model returns the figures as they are stated, with the names of the correlations' rows but no matrix.
func (f MarketForm) model() market.Model {
	m := market.Model{Date: f.Date, Currency: cmp.Or(f.Currency, DefaultCurrency), Rate: market.RateCurve(f.Rate)}
	m.RateModel = (*market.RateModel)(f.RateModel)
	for _, c := range f.Currencies {
		if c.lacks() == "" {
			m.Currencies = append(m.Currencies, c.currency())
		}
	}
	for _, a := range f.Assets {
		asset := market.Asset{Symbol: a.Symbol, Spot: a.Spot, Vol: market.VolCurve(a.Vol), Dividend: market.RateCurve(a.Dividend)}
		asset.Smile, asset.Currency, asset.Duration = (*market.Smile)(a.Smile), Quotation(m, a.Currency), a.Duration
		if asset.Dividend == nil {
			asset.Dividend = market.FlatRate(0)
		}
		m.Assets = append(m.Assets, asset)
	}
	m.Correlation.Symbols, _ = rowsOf(m)
	return m
}

// readMarket returns a request without its trades.
func readMarket(d *document.Decoder, n *document.Node, grids GridReader) Request {
	d.Subject = "market"
	defer func() { d.Subject = "" }()
	var form MarketForm
	faults := d.Faults()
	tenorsToYears(n)
	decoded := d.Decode(n, &form)
	r := Request{Calendar: form.Calendar, Model: form.model()}
	if err := limit.Symbols.Check(int64(len(form.Assets))); err != nil {
		d.Faultf(n.At("assets"), "assets: %w", err)
		return r
	}
	if !decoded {
		return r
	}
	check := func(at *document.Node, part market.Model) {
		if err := price.ValidateModel(part); err != nil && !form.Calibrated {
			d.Faultf(at, "%w", err)
		}
	}
	if err := form.Calendar.Validate(); err != nil {
		d.Faultf(n.At("calendar"), "calendar.%w", err)
	}
	check(n.At("rate"), market.Model{Rate: r.Model.Rate})
	check(n.At("rate_model"), market.Model{RateModel: r.Model.RateModel})
	before := d.Faults()
	r.readCurrencies(d, n, form)
	if d.Faults() > before {
		return r
	}
	symbols := names{}
	for i, a := range form.Assets {
		at := &n.Get("assets").Items[i]
		symbols.add(d, at.Get("symbol"))
		if err := CheckSymbol(r.Model, a.Symbol); err != nil {
			d.Faultf(at, "%w", err)
			return r
		}
		if err := r.readVols(i, form, at, grids); err != nil {
			d.Faultf(at, "asset %q: %w", a.Symbol, err)
		} else {
			check(at, alone(r.Model.Assets[i]))
		}
	}
	for i, a := range form.Assets {
		if a.SmileFrom == "" || d.Faults() > faults {
			continue
		}
		if err := r.borrowSmile(i, form.Assets); err != nil {
			d.Faultf(&n.Get("assets").Items[i], "asset %q: smile_from: %w", a.Symbol, err)
		}
	}
	r.readCorrelation(checker{d, n}, form)
	return r
}

// alone returns a model of one asset's own figures, to be checked.
func alone(a market.Asset) market.Model {
	a.Currency = ""
	return market.Model{Assets: []market.Asset{a}}
}

// DefaultCurrency is that of a market which states none.
const DefaultCurrency = "USD"
