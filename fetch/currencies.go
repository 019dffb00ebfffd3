package fetch

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/fetch/internal/exchange"
	"github.com/pannier-go/pannier/market"
)

// Currency is a currency other than the run's: where its curve comes from, and which symbols are quoted in it.
type Currency struct {
	// Code is its ISO code, such as USD. For prices in pence it is GBp or GBX, whose curve and exchange rate are the pound's.
	Code string `json:"code"`
	// Symbols lists the symbols that are quoted in it.
	Symbols []string `json:"symbols,omitempty"`
	// Rates is the path of its rate curve, or treasury or ecb. By default it is market.rates, which must then name the currency.
	Rates string `json:"rates,omitempty"`
	// Rate is one flat zero rate, as a fraction. It replaces the curve, unless sources says otherwise.
	Rate *float64 `json:"rate,omitempty"`
	// Sources lists where to try for its curve, in order: files, treasury, ecb and flat.
	Sources []string `json:"sources,omitempty"`
	// Compounding is how its curve file or flat rate is quoted. A file that needs one and lacks it takes market.compounding.
	Compounding market.Basis `json:"compounding,omitempty"`
	// RateUnit is percent or fraction, for a curve file that does not say.
	RateUnit string `json:"rate_unit,omitempty"`
	// Curve is the column to read from a file of several curves. By default it follows the code.
	Curve string `json:"curve,omitempty"`
	// Sheet is the sheet to read from its workbook. By default it is market.sheet, if the workbook has that.
	Sheet string `json:"sheet,omitempty"`
	// MaxRateAgeDays replaces market.max_rate_age_days for its curve.
	MaxRateAgeDays *int `json:"max_rate_age_days,omitempty"`
	// AllowUnusualFX accepts an exchange rate that looks inverted, or that jumps, with a finding.
	AllowUnusualFX bool `json:"allow_unusual_fx,omitempty"`
}

func (c Currency) major() string {
	code, _ := market.Major(c.Code)
	return code
}

// curveSettings returns c with only the settings that describe a curve.
func (c Currency) curveSettings() Currency {
	c.Code, c.Symbols, c.AllowUnusualFX = "", nil, false
	return c
}

func (c Currency) statesCurve() bool { return !reflect.ValueOf(c.curveSettings()).IsZero() }

// QuotedIn returns the code under which market.currencies lists a symbol, such as USD or GBp, or "" if it does not.
func (o Options) QuotedIn(symbol string) string {
	for _, c := range o.Currencies {
		if slices.Contains(c.Symbols, symbol) {
			return c.Code
		}
	}
	return ""
}

// Foreign returns the ISO codes of the listed currencies other than the run's, sorted.
func (o Options) Foreign() []string {
	var codes []string
	for _, c := range o.Currencies {
		if c.major() != o.Currency {
			codes = append(codes, c.major())
		}
	}
	slices.Sort(codes)
	return slices.Compact(codes)
}

// RatesPath returns the path of a currency's curve. The run's own has the code "".
func (o Options) RatesPath(code string) string { return o.curveOptions(code).Rates }

// listed returns the entry for an ISO code. Of pounds and pence it is the one that states the curve.
func (o Options) listed(code string) (found Currency, ok bool) {
	allow := false
	for _, c := range o.Currencies {
		if c.major() != code {
			continue
		}
		if !ok || c.statesCurve() {
			found, ok = c, true
		}
		allow = allow || c.AllowUnusualFX
	}
	found.AllowUnusualFX = allow
	return found, ok
}

// isForeign reports whether the symbol of a curve's need names another currency than the run's.
func (o Options) isForeign(code string) bool { return exchange.IsCode(code) && code != o.Currency }

// curveOptions returns the options of a run in the given currency whose own curve is that currency's.
func (o Options) curveOptions(code string) Options {
	if !o.isForeign(code) {
		return o
	}
	c, _ := o.listed(code)
	own := o
	own.Currency, own.Currencies = code, nil
	own.Rate, own.Compounding, own.RateUnit, own.Curve, own.Sheet = c.Rate, c.Compounding, c.RateUnit, c.Curve, cmp.Or(c.Sheet, o.Sheet)
	if c.MaxRateAgeDays != nil {
		own.MaxRateAgeDays = *c.MaxRateAgeDays
	}
	if c.Rates != "" && !isLiveCurve(c.Rates) {
		own.Rates = c.Rates
	}
	if c.Rate != nil && o.Rate != nil {
		own.Compounding = cmp.Or(c.Compounding, o.Compounding)
	}
	own.Sources.Rates = o.curveOrder(c)
	return own
}

func isLiveCurve(name string) bool { return name == sourceTreasury || name == sourceECB }

// curveOrder returns the names of the sources of a currency's curve.
func (o Options) curveOrder(c Currency) []string {
	live := c.Rates == "" && o.Source != sourceFiles
	switch {
	case len(c.Sources) > 0:
		return c.Sources
	case c.Rate != nil:
		return []string{sourceFlat}
	case isLiveCurve(c.Rates):
		return []string{c.Rates}
	case live && c.major() == "USD":
		return []string{sourceTreasury}
	case live && c.major() == "EUR":
		return []string{sourceECB}
	}
	return []string{sourceFiles}
}

func (o Options) validateCurrencies() error {
	quotedIn := map[string]string{}
	for i, c := range o.Currencies {
		if err := o.validateCurrency(c, o.Currencies[:i]); err != nil {
			return fmt.Errorf("currencies[%d].%w", i, err)
		}
		for _, symbol := range c.Symbols {
			if other, ok := quotedIn[symbol]; ok {
				return fmt.Errorf("currencies[%d].symbols: %.60q is already listed under %s: list each symbol once", i, symbol, other)
			}
			if strings.TrimSpace(symbol) == "" {
				return fmt.Errorf("currencies[%d].symbols: a symbol is empty: remove it", i)
			}
			quotedIn[symbol] = c.Code
		}
	}
	return nil
}

func (o Options) validateCurrency(c Currency, earlier []Currency) error {
	code, amount := market.Major(c.Code)
	switch {
	case !exchange.IsCode(code) || amount == 1 && code != c.Code:
		return fmt.Errorf("code: %.60q is not an ISO code in capitals, such as USD, or GBp for pence", c.Code)
	case c.Code == o.Currency:
		return fmt.Errorf("code: %s is the run's own currency, which market.currency and market.rates describe: remove this entry", c.Code)
	case code == o.Currency && c.statesCurve():
		return fmt.Errorf("code: %s has the curve of %s, which market.rates gives: keep only its code and symbols", c.Code, code)
	}
	for _, e := range earlier {
		switch _, other := market.Major(e.Code); {
		case e.major() != code:
		case other == amount:
			return fmt.Errorf("code: %s is listed twice: join the two entries", c.Code)
		case e.statesCurve() && c.statesCurve() && !reflect.DeepEqual(e.curveSettings(), c.curveSettings()):
			return fmt.Errorf("rates: %s and %s share one curve: state it under only one of them", e.Code, c.Code)
		}
	}
	if code == o.Currency {
		return nil
	}
	o.Currencies = []Currency{c}
	err := o.curveOptions(code).validateCurve()
	if err == nil {
		return nil
	}
	key := "sources"
	if len(c.Sources) == 0 {
		key = "rates"
	}
	return errors.New(strings.NewReplacer("sources.rates", key, "market.rate", "its rate").Replace(err.Error()))
}

// unlisted is the error for the curve of a currency that the settings do not list, or nil.
func (o Options) unlisted(code string) error {
	if _, ok := o.listed(code); ok || !o.isForeign(code) {
		return nil
	}
	return missing("market.currencies does not list %s: add {code: %[1]s, rates: PATH}", code)
}

// inCurrency rewords a message about a foreign currency's curve, so that it names that currency's settings and not the run's.
func inCurrency(code, message string) string {
	pairs := []string{"market.currency is", "market.currencies lists it under"}
	for _, key := range []string{"rates", "rate_unit", "compounding", "curve", "sheet", "max_rate_age_days"} {
		pairs = append(pairs, "market."+key, "market.currencies["+code+"]."+key)
	}
	return strings.NewReplacer(pairs...).Replace(message)
}

// currencyError is an error about a foreign currency's curve.
type currencyError struct {
	code  string
	cause error
}

func (e currencyError) Error() string { return inCurrency(e.code, e.cause.Error()) }

func (e currencyError) Unwrap() error { return e.cause }
