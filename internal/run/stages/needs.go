// Package stages runs each step from quotes to a market for all of a book's
// symbols, and works on past the symbols that fail. It records nothing in a
// ledger, but can save what the sources gave as a snapshot for the files source.
package stages

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
)

// Demand is what a valuation asks of the market on one date.
type Demand struct {
	Date market.Date
	// Fits and Correlations list the symbols that need each, in order of spelling.
	// Correlations has no bond fund, and may hold currencies' codes and [market.ShortRate].
	Fits, Correlations []string
	// Currencies lists the codes of the foreign currencies whose exchange rates are needed, in order of spelling.
	Currencies []string
	// Past holds the first day of closes for each symbol or currency whose contracts have a past.
	Past map[string]market.Date
	// held lists every symbol of the book, if the demand is a book's, and fixed those whose contracts cannot do without closes.
	held, fixed []string
	// hedges lists the Fits that no option is written on, and forwards those that a future is.
	hedges, forwards []string
	rates            bool
	trades           []book.Trade
	funds            []book.Fund
	// lastClose is the trading day before Date, if Date is none and a run is asked for all the same.
	lastClose market.Date
	// withoutGrids leaves out the grids of vols, as a snapshot does: they are the user's own files.
	withoutGrids bool
	// onlyFits is set if a book's correlations and past are not asked for.
	onlyFits bool
	placement
}

// DemandOfRun returns what a run of a book asks for. On a day without trading, that is the last trading day's quotes.
// The settings must be valid.
func DemandOfRun(b book.Book, date market.Date, s config.Settings) Demand {
	d := DemandOf(b, date)
	if days, err := calendar.New(s.Calendar); err == nil && !days.IsTradingDay(date) {
		d.lastClose = days.OnOrBefore(date)
	}
	return d
}

// Quoted returns the day of the quotes.
func (d Demand) Quoted() market.Date { return cmp.Or(d.lastClose, d.Date) }

// overrides returns those of the settings. One that starts after the last close, and by the valuation date, applies to that close.
func (d Demand) overrides(s config.Settings) []calibrate.Override {
	all := slices.Clone(s.Overrides)
	for i, o := range all {
		if o.InForce(o.Symbol, d.Date) {
			all[i].From = min(o.From, d.quotedOn(o.Symbol))
		}
	}
	return all
}

// DemandOf returns what a book asks for.
func DemandOf(b book.Book, date market.Date) Demand {
	needs := b.Needs(date)
	together := map[string]bool{}
	add := func(n book.Needs) {
		if len(n.Model) > 1 {
			for _, s := range n.Model {
				together[s] = true
			}
		}
	}
	for _, t := range b.Trades {
		add(t.Needs(date))
	}
	for _, f := range b.Funds {
		add(f.Needs())
	}
	if len(b.Types) > 0 { // a policy with a type may hold any of the funds together
		add(book.Book{Funds: b.Funds}.Needs(date))
	}
	hasOption := func(s string) bool { _, found := slices.BinarySearch(needs.Vols, s); return found }
	return Demand{
		Date: date, Fits: needs.Model, Correlations: slices.Sorted(maps.Keys(together)), Past: needs.History,
		held: needs.Symbols(), fixed: needs.Closes, trades: b.Trades, funds: b.Funds,
		hedges: slices.DeleteFunc(slices.Clone(needs.Model), hasOption), forwards: needs.Forwards, rates: needs.Rates,
	}
}

// OfFits returns the part of d that asks for fits. It still knows which model each contract asks for.
func (d Demand) OfFits() Demand {
	return Demand{
		Date: d.Date, Fits: d.Fits, trades: d.trades, funds: d.funds, hedges: d.hedges, forwards: d.forwards, rates: d.rates, onlyFits: true,
	}
}

// DemandFor returns what a new contract on all the given symbols would ask for.
func DemandFor(symbols []string, date market.Date) Demand {
	symbols = sortedSet(symbols)
	return Demand{Date: date, Fits: symbols, Correlations: symbols}
}

func sortedSet(lists ...[]string) []string {
	all := slices.Concat(lists...)
	slices.Sort(all)
	return slices.Compact(all)
}

// Unused warns of each override in force, each recent split and each stated smile or duration whose symbol the book does not hold.
// A slip in its spelling would otherwise leave the prices as if it were not there.
func Unused(d Demand, s config.Settings) (findings []market.Finding) {
	const recentSplitDays = 365
	if !d.placed {
		d = d.In(s, nil)
	}
	used := sortedSet(d.held, d.fitted(s), d.Currencies)
	check := func(key string, i int, symbol string) {
		if _, held := slices.BinarySearch(used, symbol); !held && d.held != nil {
			findings = append(findings, market.Finding{
				Stage: "calibrate", Severity: market.Warning, Code: "unused-setting", Symbol: symbol,
				Message: fmt.Sprintf("%s[%d] changes nothing, as the book does not hold this symbol: spell it as the book does, or remove it", key, i),
			})
		}
	}
	for i, o := range s.Overrides {
		if o.InForce(o.Symbol, d.Date) {
			check("overrides", i, o.Symbol)
		}
	}
	for i, split := range s.Splits {
		if split.Date <= d.Date && d.Date-split.Date <= recentSplitDays {
			check("splits", i, split.Symbol)
		}
	}
	for i, o := range s.Calibrate.Symbols {
		lends := func(other calibrate.SymbolOptions) bool { return other.SmileFrom == o.Symbol }
		if (o.Smile != nil || o.Surface != "" || o.SmileFrom != "" || o.Duration != nil) && !slices.ContainsFunc(s.Calibrate.Symbols, lends) {
			check("calibrate.symbols", i, o.Symbol)
		}
	}
	for i, o := range s.Calibrate.Currencies {
		if !slices.Contains(s.Market.Foreign(), o.Code) {
			check("calibrate.currencies", i, o.Code)
		}
	}
	return findings
}

// historyYears is how far back a live source is asked to go, at least.
const historyYears = 5

// calendarDaysPerReturn leaves room for weekends, holidays and returns that are dropped.
const calendarDaysPerReturn = 2

// fitted returns the symbols to fit: those of Fits, and those that lend them a smile.
func (d Demand) fitted(s config.Settings) []string {
	var lenders []string
	for _, symbol := range d.Fits {
		if lender := s.Calibrate.Lender(symbol); lender != "" && !slices.Contains(d.hedges, symbol) {
			lenders = append(lenders, lender)
		}
	}
	return sortedSet(d.Fits, lenders)
}

// historyFrom returns the first day of closes that estimates ask for.
func (d Demand) historyFrom(s config.Settings) market.Date {
	from := d.Date.AddMonths(-12 * historyYears)
	if long := s.Correlate.LongRun; long != nil {
		from = min(from, d.Date.AddDays(-long.Window*calendarDaysPerReturn))
	}
	return from
}

// Needs lists the data to fetch: the curves and exchange rates, the chains and grids of vols, and then the histories.
// Every symbol's history is asked for, since it also tells of splits.
func (d Demand) Needs(s config.Settings) []fetch.Need {
	if !d.placed {
		d = d.In(s, nil)
	}
	needs, fitted := d.marketNeeds(s), d.fitted(s)
	for _, symbol := range fitted {
		if d.wantsChain(symbol, s) {
			needs = append(needs, fetch.Need{Kind: fetch.Chains, Symbol: symbol, Date: d.quotedOn(symbol)})
		}
		if path := s.Calibrate.Symbol(symbol).Surface; path != "" && !d.withoutGrids && d.needsVol(symbol, s) {
			needs = append(needs, fetch.Need{Kind: fetch.Surface, Symbol: symbol, Date: d.quotedOn(symbol), Path: path})
		}
	}
	for _, symbol := range sortedSet(fitted, d.Correlations, slices.Collect(maps.Keys(d.Past))) {
		if d.isSymbol(symbol, s) {
			from := min(d.historyFrom(s), cmp.Or(d.Past[symbol], d.Date))
			needs = append(needs, fetch.Need{Kind: fetch.History, Symbol: symbol, Date: d.quotedOn(symbol), From: from})
		}
	}
	return needs
}

// Requires reports whether some contract may go unpriced without what need asks for.
func (d Demand) Requires(need fetch.Need, s config.Settings) bool {
	switch {
	case need.Kind == fetch.Chains:
		return s.Calibrate.Symbol(need.Symbol).Surface == "" && d.needsVol(need.Symbol, s)
	case need.Kind == fetch.RateHistory, need.Kind == fetch.History && isBondFund(need.Symbol, s):
		return false
	case need.Kind == fetch.FX:
		return !overridesSpot(s.Overrides, need.Symbol, d.Date)
	}
	_, past := slices.BinarySearch(d.fixed, need.Symbol)
	_, correlated := slices.BinarySearch(d.Correlations, need.Symbol)
	return need.Kind != fetch.History || past || !d.wantsChain(need.Symbol, s) ||
		correlated && (s.Correlate.Method != correlate.Stated || s.Correlate.LongRun != nil)
}

// Date returns the day to value when none is named: that of the settings, or else today at the exchange.
// The settings must be valid.
func Date(s config.Settings, now time.Time) market.Date {
	days, err := calendar.New(s.Calendar)
	if err != nil {
		return s.Date
	}
	return cmp.Or(s.Date, days.Today(now))
}
