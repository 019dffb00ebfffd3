package fetch

import (
	"errors"
	"strings"

	"github.com/pannier-go/pannier/fetch/internal/curves"
	"github.com/pannier-go/pannier/fetch/internal/parse"
	"github.com/pannier-go/pannier/market"
)

// Yields reads the latest rate curve up to the need's date: the US Treasury's par yields, a central
// bank's or the user's zero curve, EIOPA's curves or a flat rate. An older curve is a finding. One that
// is older than the options allow is refused, as is one of another currency or of other than nominal yields.
// The curve is the run's own, unless the need's symbol is the code of a listed currency.
func (p *Parser) Yields(need Need, raws []Raw) (market.Yields, []market.Finding, error) {
	return readCurves(p.options, need.Symbol, func(o curves.Options) (market.Yields, []market.Finding, error) {
		return curves.Read(curveFiles(raws), origin(raws), need.Date, o)
	})
}

// YieldHistory reads every curve up to the need's date, oldest first, from the last one on or before its From.
// A source that holds one curve, such as EIOPA's workbook, gives just that. Its date is zero if nothing states it.
func (p *Parser) YieldHistory(need Need, raws []Raw) ([]market.Yields, []market.Finding, error) {
	return readCurves(p.options, need.Symbol, func(o curves.Options) ([]market.Yields, []market.Finding, error) {
		return curves.ReadHistory(curveFiles(raws), origin(raws), need.From, need.Date, o)
	})
}

func curveFiles(raws []Raw) []curves.File {
	files := make([]curves.File, len(raws))
	for i, raw := range raws {
		files[i] = curves.File(raw)
	}
	return files
}

func (o Options) curves() curves.Options {
	return curves.Options{
		Currency: o.Currency, RateUnit: o.RateUnit, Curve: o.Curve, Compounding: o.Compounding, MaxRateAgeDays: o.MaxRateAgeDays,
		Table: o.table(), FlatRate: o.Rate != nil, DatedPath: strings.Contains(o.Rates, "{date}"), OtherPaths: []string{o.Chains, o.History},
	}
}

// readCurves calls read with the options of a currency's curve.
func readCurves[T any](o Options, code string, read func(curves.Options) (T, []market.Finding, error)) (T, []market.Finding, error) {
	var none T
	if !o.isForeign(code) {
		return read(o.curves())
	}
	if err := o.unlisted(code); err != nil {
		return none, nil, err
	}
	c, _ := o.listed(code)
	own := o.curveOptions(code).curves()
	// The run's own file would pass for any currency's, if it named none.
	own.MustNameCurrency = c.Rates == "" && c.Curve == "" && c.Sheet == ""
	own.SheetOptional = c.Sheet == "" && o.RatesPath(code) != o.Rates
	result, found, err := read(own)
	// The run's compounding and unit describe the user's own curves, so they apply only to a file that cannot be read without them.
	if err != nil && !errors.Is(err, ErrMissing) && c.Compounding == "" && (o.Compounding != "" || o.RateUnit != "") {
		own.Compounding = o.Compounding
		if c.RateUnit == "" {
			own.RateUnit = o.RateUnit
		}
		if result, found, err = read(own); err == nil {
			return result, append(aboutCurrency(code, found), borrowedQuoting(code)), nil
		}
	}
	if err != nil {
		return none, nil, currencyError{code, err}
	}
	return result, aboutCurrency(code, found), nil
}

func aboutCurrency(code string, found parse.Findings) []market.Finding {
	for i, f := range found {
		found[i].Message = inCurrency(code, f.Message)
	}
	return found.About(code)
}

func borrowedQuoting(code string) market.Finding {
	return market.Finding{
		Stage: "fetch", Severity: market.Note, Code: "shared-compounding", Symbol: code,
		Message: "its curve is read with market.compounding and market.rate_unit, since its own entry states no compounding",
	}
}
