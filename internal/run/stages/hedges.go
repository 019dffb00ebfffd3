package stages

import (
	"errors"
	"slices"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/market"
)

// needsVol reports whether a fitted symbol has an option written on it, or lends its smile to one that has.
func (d Demand) needsVol(symbol string, s config.Settings) bool {
	if _, hedge := slices.BinarySearch(d.hedges, symbol); !hedge {
		return true
	}
	return slices.ContainsFunc(s.Calibrate.Symbols, func(o calibrate.SymbolOptions) bool {
		return o.SmileFrom == symbol && slices.Contains(d.Fits, o.Symbol) && !slices.Contains(d.hedges, o.Symbol)
	})
}

// wantsChain reports whether a fitted symbol's options are asked for. A future takes its forward from them, unless the dividend is stated.
func (d Demand) wantsChain(symbol string, s config.Settings) bool {
	forForward := slices.Contains(d.forwards, symbol) && s.Calibrate.Symbol(symbol).Dividend == nil
	return s.Calibrate.HasOptions(symbol) && (forForward || d.needsVol(symbol, s))
}

// forHedges fits a symbol that needs no vol.
func (c calibrator) forHedges(symbol string, f *fitting) (calibrate.Fit, error) {
	if c.demand.wantsChain(symbol, c.settings) && !c.lacksChain(symbol) {
		fit, err := c.fromChain(symbol, f)
		if err != nil {
			err = errors.New(err.Error() + "; its futures need the options only for a forward: to do without them, state its dividend")
		}
		return fit, err
	}
	if gap := c.quotes.Gap(fetch.History, symbol); gap != "" {
		return calibrate.Fit{}, errors.New(gap)
	}
	fit, err := calibrate.Close(c.quotes.Histories[symbol], c.date, c.settings.Calibrate)
	fit.Method, fit.Asset.Vol = calibrate.CloseOnly, market.FlatVol(0)
	if !slices.Contains(c.demand.forwards, symbol) { // a share's value does not rest on its yield
		fit.Findings = slices.DeleteFunc(fit.Findings, func(f market.Finding) bool { return f.Code == "long-dividend" })
	}
	return fit, err
}
