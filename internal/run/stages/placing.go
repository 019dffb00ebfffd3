package stages

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
)

// placement is the part of a demand that depends on where its symbols are quoted, and on which are bond funds.
type placement struct {
	// placed is set once [Demand.In] has filled in the rest.
	placed bool
	// inputs holds the curves, exchange rates and rate model that some contract rests on.
	inputs map[resolve.Input]bool
	// shortRates holds the first day of past curves, by code or under "" for the run's currency.
	shortRates map[string]market.Date
	// calendar is nil unless some symbol has its own.
	calendar *calendar.Calendar
}

// hasCurrencies reports whether the settings provide for any currency but the run's. If not, a symbol in another is refused.
func hasCurrencies(s config.Settings) bool {
	return len(s.Market.Currencies)+len(s.Market.Sources.FX) > 0 || s.Market.FX != ""
}

func isBondFund(symbol string, s config.Settings) bool {
	return s.Calibrate.Symbol(symbol).Duration != nil
}

// foreign returns the ISO code of a quoted currency, or "" if that is the run's.
func foreign(quoted string, s config.Settings) string {
	return market.Model{Currency: s.Market.Currency}.Foreign(quoted)
}

// In returns d with the currencies, curves and correlations that it calls for under the settings.
// Stated holds the currencies that sources give for symbols, and may be nil. The settings must be valid.
func (d Demand) In(s config.Settings, stated map[string]string) Demand {
	d.placement = placement{placed: true, inputs: map[resolve.Input]bool{}, shortRates: map[string]market.Date{}}
	if len(s.Calendar.Symbols) > 0 {
		d.calendar, _ = calendar.New(s.Calendar)
	}
	hasBondFunds := slices.ContainsFunc(s.Calibrate.Symbols, func(o calibrate.SymbolOptions) bool { return o.Duration != nil })
	if !hasCurrencies(s) && !hasBondFunds && s.Calibrate.RateModel == nil {
		d.inputs[resolve.Input{Kind: resolve.CurveInput}] = d.rates || len(d.Fits) > len(d.hedges)
		return d
	}
	quoted := d.quotedIn(s, stated)
	rows := map[string]bool{}
	for _, r := range d.reliances(s, quoted) {
		for _, input := range r.Inputs {
			d.inputs[input] = input.Kind != resolve.RateModelInput || s.Calibrate.RateModel != nil
		}
		for _, name := range Rows(r, s) {
			rows[name] = true
		}
	}
	for _, symbol := range d.fitted(s) { // a lender's options are fitted on its own curve
		if d.needsVol(symbol, s) {
			d.inputs[resolve.Input{Kind: resolve.CurveInput, Currency: foreign(quoted[symbol], s)}] = true
		}
	}
	if d.isOfBook() && !d.onlyFits {
		d.Correlations = slices.Sorted(maps.Keys(rows))
		d.reachBack(s, quoted)
	} else if d.Correlations != nil {
		names := slices.DeleteFunc(slices.Clone(d.Correlations), func(name string) bool { return isBondFund(name, s) })
		d.Correlations = sortedSet(names, slices.Collect(maps.Keys(rows)))
	}
	d.Currencies = nil
	for input, needed := range d.inputs {
		if needed && input.Currency != "" {
			d.Currencies = append(d.Currencies, input.Currency)
		}
	}
	named := func(code string) bool { return !slices.Contains(d.Correlations, code) || d.isOfBook() }
	d.Currencies = sortedSet(d.Currencies, slices.DeleteFunc(s.Market.Foreign(), named))
	return d
}

func (d Demand) isOfBook() bool { return len(d.trades)+len(d.funds) > 0 }

// quotedIn returns the currency of each of the demand's symbols that is not in the run's.
func (d Demand) quotedIn(s config.Settings, stated map[string]string) map[string]string {
	quoted := map[string]string{}
	if !hasCurrencies(s) {
		return quoted
	}
	for _, symbol := range sortedSet(d.held, d.fitted(s), d.Correlations) {
		written := cmp.Or(s.Market.QuotedIn(symbol), stated[symbol])
		if unit := book.Quotation(market.Model{Currency: s.Market.Currency}, written); unit != "" {
			quoted[symbol] = unit
		}
	}
	return quoted
}

// reliances returns what each contract rests on. Without a book, there is one fund of all the symbols.
func (d Demand) reliances(s config.Settings, quoted map[string]string) (all []resolve.Reliance) {
	for _, t := range d.trades {
		if !hasCurrencies(s) {
			t.Currency = ""
		}
		all = append(all, resolve.TradeReliance(t, d.Date, s.Market.Currency, quoted))
	}
	for _, f := range d.funds {
		all = append(all, resolve.FundReliance(f, s.Market.Currency, quoted))
	}
	if !d.isOfBook() && len(d.Fits) > 0 {
		whole := book.Fund{Weights: book.Amounts{}, FX: product.Convert}
		for _, symbol := range d.Fits {
			whole.Weights[symbol] = 1
		}
		all = append(all, resolve.FundReliance(whole, s.Market.Currency, quoted))
	}
	return all
}

// Rows returns the rows of the matrix that a contract needs: none if it has under two sources of risk.
func Rows(r resolve.Reliance, s config.Settings) []string {
	rows := slices.DeleteFunc(slices.Clone(r.Model), func(symbol string) bool { return isBondFund(symbol, s) })
	for _, input := range r.Inputs {
		switch {
		case input.Kind == resolve.ExchangeVolInput:
			rows = append(rows, input.Currency)
		case input.Kind == resolve.RateModelInput && s.Calibrate.RateModel != nil:
			rows = append(rows, market.ShortRate)
		}
	}
	if len(rows) < 2 {
		return nil
	}
	return rows
}

// reachBack adds the past exchange rates and short rates that the book's fixings rest on.
func (d *Demand) reachBack(s config.Settings, quoted map[string]string) {
	needs := book.Book{Trades: d.trades, Funds: d.funds}.CurrencyNeeds(d.Date, s.Market.Currency, quoted)
	maps.Copy(d.shortRates, needs.ShortRates)
	d.Past = maps.Clone(d.Past)
	for _, symbol := range d.held {
		from, code := d.Past[symbol], foreign(quoted[symbol], s)
		if !from.IsZero() && isBondFund(symbol, s) {
			d.shortRates[code] = min(from, cmp.Or(d.shortRates[code], from))
		}
	}
	for code, from := range needs.History {
		d.Past[code] = from
		d.inputs[resolve.Input{Kind: resolve.ExchangeRateInput, Currency: code}] = true
	}
}

func (d Demand) needs(kind resolve.InputKind, code string) bool {
	return d.inputs[resolve.Input{Kind: kind, Currency: code}]
}

// isSymbol is false for the names in a demand that are those of currencies or of the short rate.
func (d Demand) isSymbol(name string, s config.Settings) bool {
	return !slices.Contains(d.Currencies, name) && (name != market.ShortRate || s.Calibrate.RateModel == nil)
}

// checkNames refuses a symbol that is spelt like one of the demand's currencies, or like the short rate.
func (d Demand) checkNames(s config.Settings) error {
	for _, symbol := range sortedSet(d.held, d.fitted(s)) {
		if !d.isSymbol(symbol, s) {
			return fault.Invalid(fmt.Errorf("the symbol %s is spelt like a currency or the short rate, so its closes and correlations "+
				"could mean either: give it another name in the book and the settings", symbol))
		}
	}
	return nil
}

// quotedOn returns the day of a symbol's quotes, which is the last on which its own exchange traded.
func (d Demand) quotedOn(symbol string) market.Date {
	if d.calendar == nil {
		return d.Quoted()
	}
	if own := d.calendar.Of(symbol); own != d.calendar {
		return own.OnOrBefore(d.Date)
	}
	return d.Quoted()
}

// dayOf returns the day to ask a path for. A month-end curve is dated on a Sunday if need be, but no folder of a day's files is.
func (d Demand) dayOf(path, code string) market.Date {
	if strings.Contains(path, "{date}") {
		return d.quotedOn(code)
	}
	return d.Date
}

// marketNeeds lists the data that belongs to no one symbol: curves, exchange rates, swaptions and past curves.
func (d Demand) marketNeeds(s config.Settings) (needs []fetch.Need) {
	codes := append([]string{""}, d.Currencies...)
	for _, code := range codes {
		if d.needs(resolve.CurveInput, code) {
			needs = append(needs, fetch.Need{Kind: fetch.Rates, Symbol: code, Date: d.dayOf(s.Market.RatesPath(code), code)})
		}
	}
	// With one first day for all, a live source is asked once.
	from := d.historyFrom(s)
	for _, past := range d.Past {
		from = min(from, past)
	}
	for _, code := range d.Currencies {
		needs = append(needs, fetch.Need{Kind: fetch.FX, Symbol: code, Date: d.dayOf(s.Market.FX, code), From: from})
	}
	if o := s.Calibrate.RateModel; d.needs(resolve.RateModelInput, "") && o.Swaptions != "" && !d.withoutGrids {
		needs = append(needs, fetch.Need{Kind: fetch.Swaptions, Date: d.dayOf(o.Swaptions, ""), Path: o.Swaptions})
	}
	for _, code := range codes {
		from := d.shortRates[code]
		if code == "" && slices.Contains(d.Correlations, market.ShortRate) && !d.isSymbol(market.ShortRate, s) && s.Correlate.ReadsCloses() {
			from = min(d.historyFrom(s), cmp.Or(from, d.Date))
		}
		if !from.IsZero() {
			needs = append(needs, fetch.Need{Kind: fetch.RateHistory, Symbol: code, Date: d.dayOf(s.Market.RatesPath(code), code), From: from})
		}
	}
	return needs
}

// isOfSymbol reports whether a need is for one symbol's own data.
func isOfSymbol(n fetch.Need) bool {
	return n.Kind == fetch.Chains || n.Kind == fetch.History || n.Kind == fetch.Surface
}
