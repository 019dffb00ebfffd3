package resolve

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/value/reconcile"
	"github.com/pannier-go/pannier/market"
)

// Market is all that resolving needs besides the terms. Treat its maps and
// slices as immutable. A scenario is a copy with another Model, or [Market.Later].
type Market struct {
	// Model is what prices are made on, after any override or shock. Its Date is the valuation date.
	Model market.Model `json:"model"`
	// Spots are as observed, before any override or shock, by symbol and by currency's code. Fixings already made
	// rest on them, and a fund's holding is scaled by the Model's spot over this one.
	Spots map[string]float64 `json:"spots,omitempty"`
	// SpotDate is the day on which Spots were observed, Model.Date by default.
	// Every later close is the Model's spot, and every later split is ignored.
	SpotDate market.Date `json:"spot_date,omitzero"`
	// Held keeps some symbols' fixings at the Model's spots, so that an explain can move a spot together with its fixings.
	Held Held `json:"held,omitzero"`
	// Histories is by symbol and by currency's code. A currency's closes, as traded, are the prices of one unit in the Model's currency.
	Histories map[string]market.History `json:"histories,omitempty"`
	// Splits are those of the settings. The histories hold their own.
	Splits []market.Split `json:"splits,omitempty"`
	// Dividends is by symbol, for the shares that the book holds outright.
	Dividends map[string][]market.Dividend `json:"dividends,omitempty"`
	// Caveats is by symbol.
	Caveats map[string]reconcile.Caveats `json:"caveats,omitempty"`
	// Doubted holds the ids of the open doubts about trades' terms. Those trades are refused.
	Doubted []string `json:"doubted,omitempty"`
	// Seen is what earlier runs saw.
	Seen                 Seen              `json:"seen,omitzero"`
	Calendar             calendar.Settings `json:"calendar,omitzero"`
	AllowAdjustedFixings bool              `json:"allow_adjusted_fixings,omitempty"`
	// MaxFXAgeDays is how many days an exchange rate stands for those that have none, 7 by default.
	MaxFXAgeDays int `json:"max_fx_age_days,omitempty"`
	// ShortRates holds past short rates, oldest first, by currency's code or under "" for the Model's. It may lack any.
	ShortRates map[string][]ShortRate `json:"short_rates,omitempty"`
	// OvernightRates are today's as observed, by the same keys. They stand in for ShortRates, so that a shock leaves the past alone.
	OvernightRates map[string]float64 `json:"overnight_rates,omitempty"`
	// Accruing lists the bond funds and cash that have no closes, and so only a nominal spot.
	Accruing []string `json:"accruing,omitempty"`
	// Missing lists the curves, exchange rates and rate model that the Model lacks. A contract that rests on one is refused.
	Missing []Missing `json:"missing,omitempty"`
	// Currencies holds each symbol's currency, where the settings or a source state it.
	Currencies map[string]string `json:"currencies,omitempty"`
	// Life is what a scenario does to projected policies. Nothing else heeds it.
	Life life.Scenario `json:"life,omitzero"`
}

// Held names the symbols and currencies whose closes after a day are taken to be the model's spots. A fund does not heed it.
type Held struct {
	After   market.Date `json:"after"`
	Symbols []string    `json:"symbols"`
}

// NewMarket returns the market in which model's spots and date are those observed, with no past.
func NewMarket(model market.Model) Market {
	m := Market{Model: model, SpotDate: model.Date, Spots: make(map[string]float64, len(model.Assets))}
	for _, a := range model.Assets {
		m.Spots[a.Symbol] = a.Spot
	}
	for _, c := range model.Currencies {
		m.Spots[c.Code] = c.Spot
	}
	m.OvernightRates = overnightRates(model)
	return m
}

// Later returns m with the valuation date moved on by days, and spots and curves
// held. Terms stated in years shorten too, even in a market that has no date.
func (m Market) Later(days int) Market {
	if m.Model.Date.IsZero() {
		m.Model.Date = market.NewDate(2000, time.January, 3) // any day serves, since no trade names one
	}
	m.SpotDate = m.spotDate()
	m.Model.Date = m.Model.Date.AddDays(days)
	return m
}

func (m Market) spotDate() market.Date { return min(cmp.Or(m.SpotDate, m.Model.Date), m.Model.Date) }

// Select returns m cut down to the given symbols, sharing their data. Symbols
// that the model lacks are left out of it, since an ended contract needs none.
// Every currency stays, since a contract on any symbols may pay in it.
func (m Market) Select(symbols []string) (Market, error) {
	priced := slices.DeleteFunc(slices.Clone(symbols), func(s string) bool { _, ok := m.Model.Asset(s); return !ok })
	model, err := m.Model.Select(priced)
	if err != nil {
		return Market{}, err
	}
	names := m.withCurrencies(symbols)
	m.Model, m.Spots, m.Currencies = model, pick(m.Spots, names), pick(m.Currencies, symbols)
	m.Histories, m.Seen.Closes = pick(m.Histories, names), pick(m.Seen.Closes, names)
	m.Caveats, m.Dividends = pick(m.Caveats, names), pick(m.Dividends, symbols)
	m.Splits = slices.DeleteFunc(slices.Clone(m.Splits), func(s market.Split) bool { return !slices.Contains(symbols, s.Symbol) })
	hasEvents := func(s string) bool { return len(m.splitsOf(s))+len(m.Caveats[s].Suspects)+len(m.Dividends[s]) > 0 }
	if len(names) == len(symbols) && !slices.ContainsFunc(symbols, hasEvents) {
		m.Seen.Bookings = nil // they matter only across a split, a dividend or a move of a currency
	}
	return m, nil
}

// withCurrencies returns the symbols, and then the codes of the model's currencies and of any other that they are quoted in.
func (m Market) withCurrencies(symbols []string) []string {
	codes := riskfactor.Codes(m.Model)
	for _, s := range symbols {
		quoted, _, _ := m.quotedIn(s)
		if code := m.home().Foreign(quoted); code != "" && !slices.Contains(codes, code) {
			codes = append(codes, code)
		}
	}
	return slices.Concat(symbols, codes)
}

func pick[V any](all map[string]V, keys []string) map[string]V {
	var out map[string]V
	for _, k := range keys {
		if v, ok := all[k]; ok {
			if out == nil {
				out = make(map[string]V, len(keys))
			}
			out[k] = v
		}
	}
	return out
}

// SplitRatio returns how many shares one share of symbol held on day from has become by day to.
func (m Market) SplitRatio(symbol string, from, to market.Date) float64 {
	return m.splitsOf(symbol).ratio(from, to)
}

// NoAssetError reports that a contract needs a symbol or a currency that the model lacks.
type NoAssetError struct {
	// Symbol is the currency's code if IsCurrency is set.
	Symbol     string
	IsCurrency bool
}

func (e *NoAssetError) Error() string {
	if e.IsCurrency {
		return fmt.Sprintf("the market lacks the exchange rate or the curve of %s: list it in market.currencies, with its spot and rate "+
			"in a request, or with its rates and market.fx in the settings; or correct the currency", e.Symbol)
	}
	return fmt.Sprintf("the market has no spot and vol for %s: supply its quotes, or correct the symbol", e.Symbol)
}
