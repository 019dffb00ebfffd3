package calibrate

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pannier-go/pannier/internal/quant/returns"
	"github.com/pannier-go/pannier/market"
)

// ByDuration marks the fit of a bond fund or of cash. It has no vol curve, since only the rate moves it.
const ByDuration Method = "duration"

// nominalSpot is that of a bond fund without closes, so that a unit of it is a unit of money.
const nominalSpot = 1

// maxDuration is in years. The longest funds have under 30, and a larger figure is likelier to be months or days.
const maxDuration = 50

// A bond fund's vol is under its duration times mostRateVol, which rates reached in 2022, plus mostSpreadVol for its credit.
const mostRateVol, mostSpreadVol = 0.015, 0.05

// realisedVol is that of all of a series' returns, or 0 if they are too few to tell.
func realisedVol(s *returns.Series) float64 {
	const leastReturns = 20
	daily, _ := s.Daily()
	if len(daily) < leastReturns {
		return 0
	}
	return math.Sqrt(floats.Dot(daily, daily) / float64(len(daily)) * returns.TradingDays)
}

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
	if vol, most := realisedVol(series), mostSpreadVol+mostRateVol**s.Duration; vol > most {
		f.find(market.Warning, "moves-like-a-share", 0, "its closes have a vol of %.0f%%, and a bond fund of duration %g has under %.0f%%. "+
			"It is priced with no vol of its own: remove its duration if it is a share, or list it under its currency", 100*vol, *s.Duration, 100*most)
	}
	isRestated := func(c market.Close) bool { return c.Adjusted != 0 && cmp.Or(c.Traded, c.Adjusted) != c.Adjusted }
	if s.Dividend == nil && (len(history.Dividends) > 0 || slices.ContainsFunc(history.Closes, isRestated)) {
		f.find(market.Warning, "long-dividend", 0, "its history shows that it pays out, but no yield is stated, so its price "+
			"is taken to grow with interest: state calibrate.symbols' dividend")
	}
	return f, nil
}
