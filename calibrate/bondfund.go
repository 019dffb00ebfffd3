package calibrate

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/returns"
	"github.com/pannier-go/pannier/market"
)

// ByDuration marks the fit of a bond fund or of cash. It has no vol curve, since only the rate moves it.
const ByDuration Method = "duration"

// nominalSpot is that of a bond fund without closes, so that a unit of it is a unit of money.
const nominalSpot = 1

// maxDuration is in years. The longest funds have under 30, and a larger figure is likelier to be months or days.
const maxDuration = 50

func (s SymbolOptions) validateBondFund() error {
	if !(*s.Duration >= 0 && *s.Duration <= maxDuration) {
		return fmt.Errorf("duration: %g must be in years, from 0 for cash to %d", *s.Duration, maxDuration)
	}
	if s != (SymbolOptions{Symbol: s.Symbol, Duration: s.Duration, Dividend: s.Dividend}) {
		return errors.New("duration: a bond fund moves only with the rate, and has no options, vol or smile: " +
			"keep only its symbol, duration and dividend, or remove duration")
	}
	return checkRate("dividend", s.Dividend)
}

// bondFund is [History] for a symbol that has a duration.
func bondFund(history market.History, date market.Date, s SymbolOptions) (Fit, error) {
	f := Fit{Asset: market.Asset{Symbol: s.Symbol, Duration: s.Duration}, Date: date, Method: ByDuration}
	f.LongDividend = *cmp.Or(s.Dividend, new(float64))
	f.Asset.Dividend = market.FlatRate(f.LongDividend)
	if len(history.Closes) == 0 {
		f.Asset.Spot, f.NominalSpot = nominalSpot, true
		f.find(market.Note, "nominal-spot", 0, "it has no closes, so its spot is a nominal %d: a holding by weight or by value "+
			"does not depend on that, but one in units does", nominalSpot)
		return f, nil
	}
	history, f.Findings = returns.Mend(history, date, "calibrate", nil)
	series := returns.Screen(history, date, "calibrate", false)
	oldest := series.Patience()
	if *s.Duration == 0 && !series.Moves && len(series.Dates) > 1 {
		oldest = math.MaxInt // a constant price does not age
	}
	if err := f.takeSpot(history, oldest); err != nil {
		return f, err
	}
	isRestated := func(c market.Close) bool { return c.Adjusted != 0 && cmp.Or(c.Traded, c.Adjusted) != c.Adjusted }
	if s.Dividend == nil && (len(history.Dividends) > 0 || slices.ContainsFunc(history.Closes, isRestated)) {
		f.find(market.Warning, "long-dividend", 0, "its history shows that it pays out, but no yield is stated, so its price "+
			"is taken to grow with interest: state calibrate.symbols' dividend")
	}
	return f, nil
}
