package stages

import (
	"context"
	"slices"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/quant/returns"
	"github.com/pannier-go/pannier/market"
)

// Correlate estimates the matrix of the symbols, the currencies and the rate that the demand needs together.
// Each gets a row or is left out, with its cause.
func Correlate(ctx context.Context, d Demand, q Quotes, s config.Settings) (correlate.Result, error) {
	asked := d.Correlations
	d = d.In(s, q.Currencies)
	names, findings := d.Correlations, statedBondFunds(s)
	if !d.isOfBook() { // names keep the order in which they were asked for
		names = slices.DeleteFunc(slices.Clone(asked), func(name string) bool { return isBondFund(name, s) })
		names = append(names, slices.DeleteFunc(slices.Clone(d.Correlations), func(name string) bool { return slices.Contains(asked, name) })...)
		findings = append(findings, askedBondFunds(asked, s)...)
	}
	if len(names)+len(findings)+len(s.Correlate.Overrides)+len(s.Correlate.Pairs) == 0 {
		return correlate.Result{Date: d.Date, Method: s.Correlate.Method}, nil
	}
	days, err := calendar.New(s.Calendar)
	if err != nil {
		return correlate.Result{}, err
	}
	drivers := make([]correlate.Driver, len(names))
	for i, name := range names {
		drivers[i] = d.driver(name, q, s, days)
	}
	r, err := correlate.EstimateDrivers(ctx, drivers, d.Date, s.Correlate)
	r.Findings = append(r.Findings, findings...)
	return r, err
}

// driver returns what a name's row is made from.
func (d Demand) driver(name string, q Quotes, s config.Settings, days *calendar.Calendar) correlate.Driver {
	h := q.Histories[name]
	h.Symbol = name
	driver := correlate.Driver{Name: name, Kind: correlate.Share, History: h}
	currency := foreign(q.Currencies[name], s)
	// A stated row serves for cash too, unless the long run is to be estimated, which its closes may not allow.
	stated := slices.Contains(s.Correlate.Stated.Symbols, name) && s.Correlate.LongRun == nil
	switch {
	case name == market.ShortRate && s.Calibrate.RateModel != nil:
		driver.Kind, driver.Curves = correlate.Rate, q.PastYields[""]
	case slices.Contains(d.Currencies, name):
		driver.Kind, driver.History, currency = correlate.Currency, q.Exchange[name], "exchange rates"
		if vol := s.Calibrate.Currency(name).Vol; !stated && vol != nil && *vol == 0 {
			driver.Kind = correlate.Cash
		}
	case !stated && isCash(h, d.Date, s):
		driver.Kind = correlate.Cash
	}
	// Symbols are taken to close together if they have one currency and one hour. Exchange rates are fixed at an hour of their own.
	driver.Market = currency + " at " + days.Of(name).UsualClose()
	return driver
}

// statedBondFunds warns of each bond fund that the stated matrix has a row for.
func statedBondFunds(s config.Settings) (findings []market.Finding) {
	for _, symbol := range s.Correlate.Stated.Symbols {
		if isBondFund(symbol, s) {
			findings = append(findings, market.Finding{
				Stage: "correlate", Severity: market.Warning, Code: "unused-setting", Symbol: symbol,
				Message: "its row in correlate.stated changes nothing, as a bond fund moves with the rate alone: " +
					"remove it, and state the correlations of rate, which have the opposite sign",
			})
		}
	}
	return findings
}

// askedBondFunds says why each bond fund among the names has no row.
func askedBondFunds(names []string, s config.Settings) (findings []market.Finding) {
	for _, symbol := range names {
		if isBondFund(symbol, s) {
			findings = append(findings, market.Finding{
				Stage: "correlate", Severity: market.Note, Code: "bond-fund", Symbol: symbol,
				Message: "it has a duration, so it moves with the rate alone and has no row: name rate in its place",
			})
		}
	}
	return findings
}

// isCash reports whether a symbol is priced with a vol of 0 at every maturity.
func isCash(h market.History, date market.Date, s config.Settings) bool {
	for _, o := range slices.Backward(s.Overrides) {
		if o.Vol != nil && o.InForce(h.Symbol, date) {
			return *o.Vol == 0
		}
	}
	i := slices.IndexFunc(s.Calibrate.Symbols, func(o calibrate.SymbolOptions) bool { return o.Symbol == h.Symbol })
	if i < 0 || s.Calibrate.HasOptions(h.Symbol) {
		return false
	}
	switch o := s.Calibrate.Symbols[i]; {
	case o.LongVol != nil && *o.LongVol > 0:
		return false
	case o.Vol != nil:
		return *o.Vol == 0
	case !returns.Steps(h, date).Accrues():
		return false
	}
	fit, err := calibrate.History(h, date, s.Calibrate)
	return err == nil && fit.Asset.Vol.Variance(1) == 0
}
