package resolve

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/value/book"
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
	// Calendars holds that of each symbol whose exchange is not Calendar's.
	Calendars map[string]calendar.Settings `json:"calendars,omitempty"`
	// ShortRates holds past short rates, oldest first, by currency's code or under "" for the Model's. It may lack any.
	ShortRates map[string][]ShortRate `json:"short_rates,omitempty"`
	// Currencies holds each symbol's currency, where a source states it.
	Currencies map[string]string `json:"currencies,omitempty"`
}

// A ShortRate is a continuous yearly rate, which holds from its day until the next that is listed.
type ShortRate struct {
	Date market.Date `json:"date"`
	Rate float64     `json:"rate"`
}

// Held names the symbols whose closes after a day are taken to be the model's spots. A fund does not heed it.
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
func (m Market) Select(symbols []string) (Market, error) {
	priced := slices.DeleteFunc(slices.Clone(symbols), func(s string) bool { _, ok := m.Model.Asset(s); return !ok })
	model, err := m.Model.Select(priced)
	if err != nil {
		return Market{}, err
	}
	m.Model, m.Spots, m.Currencies = model, pick(m.Spots, symbols), pick(m.Currencies, symbols)
	m.Histories, m.Seen.Closes = pick(m.Histories, symbols), pick(m.Seen.Closes, symbols)
	m.Caveats, m.Dividends = pick(m.Caveats, symbols), pick(m.Dividends, symbols)
	m.Splits = slices.DeleteFunc(slices.Clone(m.Splits), func(s market.Split) bool { return !slices.Contains(symbols, s.Symbol) })
	if !slices.ContainsFunc(symbols, func(s string) bool { return len(m.splitsOf(s))+len(m.Caveats[s].Suspects)+len(m.Dividends[s]) > 0 }) {
		m.Seen.Bookings = nil // they matter only across a split or a dividend
	}
	return m, nil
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

// NoAssetError reports that a contract in force needs a symbol that the model lacks.
type NoAssetError struct{ Symbol string }

func (e *NoAssetError) Error() string {
	return fmt.Sprintf("the market has no spot and vol for %s: supply its quotes, or correct the symbol", e.Symbol)
}

// checkCurrency refuses a contract or a symbol that is known to be in another currency than the market's.
func (m Market) checkCurrency(contract string, symbols []string) error {
	own := cmp.Or(m.Model.Currency, book.DefaultCurrency)
	if !sameCurrency(contract, own) {
		return fmt.Errorf("the contract is in %s but the market is in %s: value it on a %[1]s market, or correct its currency", contract, own)
	}
	for _, s := range symbols {
		if c := cmp.Or(m.Currencies[s], m.Histories[s].Currency); !sameCurrency(c, own) {
			return fmt.Errorf("%s is quoted in %s but the market is in %s: use a listing in %[3]s, or value the contract on a %[2]s market", s, c, own)
		}
	}
	return nil
}

// sameCurrency ignores case, except where it marks hundredths: GBp is pence and ZAc cents. An empty c is unknown.
func sameCurrency(c, own string) bool {
	hundredths := func(s string) bool { return s == "GBp" || s == "ZAc" }
	return c == "" || strings.EqualFold(c, own) && hundredths(c) == hundredths(own)
}
