package stages

import (
	"errors"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/value/reconcile"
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

// dividends returns those of each symbol that the book holds outright.
func (d Demand) dividends(q Quotes) map[string][]market.Dividend {
	var paid map[string][]market.Dividend
	for _, t := range d.trades {
		if t.Product != product.Share {
			continue
		}
		if paid == nil {
			paid = map[string][]market.Dividend{}
		}
		symbol := t.Symbols()[0]
		if _, known := paid[symbol]; !known {
			paid[symbol] = reconcile.Dividends(q.Histories[symbol])
		}
	}
	return paid
}

// forHedges fits a symbol that needs no vol.
func (c calibrator) forHedges(symbol string, f *fitting) (calibrate.Fit, error) {
	if c.demand.wantsChain(symbol, c.settings) && !c.lacksChain(symbol) {
		fit, err := c.fromChain(symbol, f)
		if err != nil {
			err = fmt.Errorf("%w; its futures need the options only for a forward: to do without them, state its dividend", err)
		}
		return fit, err
	}
	if gap := c.quotes.Gap(fetch.History, symbol); gap != "" {
		return calibrate.Fit{}, errors.New(gap)
	}
	fit, err := c.fromCloses(symbol)
	if !slices.Contains(c.demand.forwards, symbol) { // a share's value does not rest on its yield
		fit.Findings = slices.DeleteFunc(fit.Findings, func(f market.Finding) bool { return f.Code == "long-dividend" })
	}
	return fit, err
}

// fromCloses gives a symbol no vol, unless the settings say where to take one from: that may mark it as cash.
func (c calibrator) fromCloses(symbol string) (calibrate.Fit, error) {
	history, o := c.quotes.Histories[symbol], c.settings.Calibrate
	if !o.HasOptions(symbol) && o.Symbol(symbol).Surface == "" {
		return calibrate.History(history, c.date, o)
	}
	fit, err := calibrate.Close(history, c.date, o)
	fit.Method = calibrate.CloseOnly
	return fit, err
}
