package stages

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// MethodOfRun returns the settings' method as a run of the trades must store it. If one trade
// asks for local vol the run's market holds the smiles, and so the other contracts must decline them by name.
func MethodOfRun(method price.Method, trades []book.Trade) price.Method {
	asks := func(t book.Trade) bool { return t.MethodOver(method).Model == price.LocalVol }
	if method.Model == "" && slices.ContainsFunc(trades, asks) {
		method.Model = price.Lognormal
	}
	return method
}

// onSmile returns the symbols that some contract prices under local vol, in order of spelling.
func (d Demand) onSmile(s config.Settings) []string {
	if len(d.trades)+len(d.funds) == 0 && s.Price.Model == price.LocalVol {
		return d.Fits
	}
	symbols := map[string]bool{}
	add := func(model price.Model, needs func() book.Needs) {
		if model == price.LocalVol {
			for _, symbol := range needs().Vols {
				symbols[symbol] = true
			}
		}
	}
	for _, t := range d.trades {
		add(t.MethodOver(s.Price).Model, func() book.Needs { return t.Needs(d.Date) })
	}
	for _, f := range d.funds {
		add(s.Price.Model, f.Needs)
	}
	return slices.Sorted(maps.Keys(symbols))
}

// smileFindings warns of each symbol whose smile does not go with the model that its contracts ask for.
func smileFindings(d Demand, s config.Settings, fits []calibrate.Fit) (findings []market.Finding) {
	onSmile, lent := d.onSmile(s), map[string]bool{}
	for _, symbol := range onSmile {
		lent[s.Calibrate.Lender(symbol)] = true
	}
	for _, fit := range fits {
		warn := func(code, format string, args ...any) {
			findings = append(findings, market.Finding{
				Stage: "calibrate", Severity: market.Warning, Code: code, Symbol: fit.Asset.Symbol, Message: fmt.Sprintf(format, args...),
			})
		}
		_, wanted := slices.BinarySearch(onSmile, fit.Asset.Symbol)
		switch surface := fit.Surface; {
		case wanted && surface == nil && hasVol(fit.Asset):
			cause, remedy := withoutSmile(fit, s.Calibrate)
			warn("no-smile", "it has no smile, since %s, so under local vol it is lognormal: %s", cause, remedy)
		case (wanted || lent[fit.Asset.Symbol]) && surface != nil:
			inside, quotes := repriced(surface)
			if float64(inside) < poorSurface*float64(quotes) && s.Calibrate.Shift.Quotes == 0 {
				warn("poor-surface", "local vol prices only %d of its %d out-of-the-money quotes inside their bid and ask: "+
					"see where with \"pannier calibrate\", and check the quotes, and any smile that calibrate.symbols gives it", inside, quotes)
			}
		case surface != nil && surface.Source != calibrate.FromQuotes:
			warn("smile-unused", "the smile that calibrate.symbols gives it is not used, since its contracts are lognormal: "+
				"set price.model to local-vol, or remove the smile")
		}
	}
	return findings
}

// poorSurface is the share of a symbol's quotes inside their bid and ask under which its surface is poor.
// A sound chain has 85% or more, and one whose quotes were not taken together far less.
const poorSurface = 0.7

func repriced(s *calibrate.Surface) (inside, quotes int) {
	for _, band := range s.Bands {
		inside, quotes = inside+band.Inside, quotes+band.Quotes
	}
	return inside, quotes
}

// hasVol is false for cash, which has no use for a smile.
func hasVol(a market.Asset) bool {
	return slices.ContainsFunc(a.Vol, func(p market.VolPoint) bool { return p.Vol > 0 })
}

func withoutSmile(fit calibrate.Fit, o calibrate.Options) (cause, remedy string) {
	const state = "give it a smile, a surface or a smile_from under calibrate.symbols"
	switch symbol := fit.Asset.Symbol; {
	case hasFlatOverride(fit):
		return "an override gives it one flat vol", "end the override, or state its vol and smile under calibrate.symbols"
	case o.Lender(symbol) != "":
		return o.Lender(symbol) + " has none to lend", "see that symbol's findings, or name another in smile_from"
	case o.Symbol(symbol).Surface != "":
		return "its surface has one vol for each maturity", "add other strikes to it"
	case fit.Method == calibrate.Flat:
		return "calibrate.smile is flat", "set that to svi, or " + state
	case fit.Method != calibrate.SVI:
		return "it has no options", state
	case !fit.CarriedFrom.IsZero():
		return "its carried fit has none", state
	}
	return "none could be fitted to its options", "check its quotes, or " + state
}

// RequestFindings tells of each fund of a request that may need closes, and each asset whose smile does not go with the model named for it.
func RequestFindings(r book.Request, method price.Method) (findings []market.Finding) {
	named := map[price.Model]map[string]bool{price.Lognormal: {}, price.LocalVol: {}}
	trades := slices.Clone(r.Trades)
	for _, f := range cmp.Or(r.Book, &book.Book{}).Funds {
		trades = append(trades, f.Trade(book.Policy{}))
		if f.Start < r.Model.Date && len(f.Weights) > 1 {
			findings = append(findings, market.Finding{
				Stage: "resolve", Severity: market.Warning, Code: "fund-without-history",
				Message: fmt.Sprintf("fund %.60q starts on %s, but a request has no closes to roll it forward on: "+
					"if its policies have no price, give its start and their value_date as %s", f.Name, f.Start, r.Model.Date),
			})
		}
	}
	for _, t := range trades {
		if symbols := named[t.MethodOver(method).Model]; symbols != nil && !t.Definition().Linear {
			for _, symbol := range t.Symbols() {
				symbols[symbol] = true
			}
		}
	}
	for _, a := range r.Model.Assets {
		f := market.Finding{Stage: "price", Severity: market.Warning, Symbol: a.Symbol}
		switch {
		case a.Smile != nil && named[price.Lognormal][a.Symbol]:
			f.Code, f.Message = "smile-unused", "its smile is left out of the prices whose model is lognormal: to use it, name no model, or local-vol"
		case a.Smile == nil && named[price.LocalVol][a.Symbol] && hasVol(a):
			f.Code, f.Message = "no-smile", "it has no smile, so under local vol it is lognormal: give it a smile or a surface"
		default:
			continue
		}
		findings = append(findings, f)
	}
	return findings
}
