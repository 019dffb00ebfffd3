package calibrate

import (
	"cmp"
	"math"

	"github.com/pannier-go/pannier/internal/quant/returns"
	"github.com/pannier-go/pannier/market"
)

const (
	tradingDays  = 252
	leastReturns = 20
	// oldestClose is the most days before the valuation date that a close may serve as the spot.
	oldestClose = 7
)

// History fits a name without options, by the vol_from of its [SymbolOptions].
// The spot is its last close on or before date; later closes are ignored. With
// an error, the Fit holds only the findings.
func History(history market.History, date market.Date, o Options) (Fit, error) {
	s := o.symbol(history.Symbol)
	f := Fit{Asset: market.Asset{Symbol: history.Symbol}, Date: date, Method: s.VolFrom}
	if err := o.validateFor(s); err != nil {
		return f, f.fail("bad-input", "%v", err)
	}
	if s.VolFrom == "" {
		return f, f.fail("bad-input", "no vol is chosen for a name without options: set calibrate.symbols' vol_from to stated, ewma or local")
	}
	if err := f.takeSpot(history); err != nil {
		return f, err
	}
	if s.VolFrom == Stated {
		f.Asset.Vol = market.FlatVol(*s.Vol)
		f.find(market.Note, "no-options", 0, "the vol is stated: %.2f%%", 100**s.Vol)
	} else if err := f.estimateVol(history, o.Lambda); err != nil {
		return f, err
	}
	// A stated vol holds for every maturity, unless the symbol has a long-term vol of its own.
	if s.VolFrom != Stated || s.LongVol != nil {
		f.Asset.Vol = grade(f.Asset.Vol, 0, o.longVol(s), o.LongEnd.Years)
	}
	if s.Dividend == nil {
		f.find(market.Warning, "long-dividend", 0, "no options give a dividend yield, so it is 0: state it as calibrate.symbols' dividend")
	} else {
		f.LongDividend = *s.Dividend
	}
	f.Asset.Dividend = market.FlatRate(f.LongDividend)
	return f, nil
}

func (f *Fit) takeSpot(history market.History) error {
	var last market.Close
	for _, c := range history.Closes {
		if c.Date <= f.Date && c.Date >= last.Date && positive(cmp.Or(c.Traded, c.Adjusted)) {
			last = c
		}
	}
	switch {
	case last.Date.IsZero():
		return f.fail("no-spot", "there is no close on or before %s to serve as the spot: add one to the history", f.Date)
	case last.Date.AddDays(oldestClose) < f.Date:
		return f.fail("no-spot", "the last close, of %s, is more than %d days old and cannot serve as the spot: bring the history up to date", last.Date, oldestClose)
	}
	f.Asset.Spot = cmp.Or(last.Traded, last.Adjusted)
	for _, s := range history.Splits {
		if s.Date > last.Date && s.Date <= f.Date && positive(s.Ratio) {
			f.Asset.Spot /= s.Ratio
		}
	}
	if last.Date < f.Date {
		f.find(market.Warning, "old-spot", 0, "there is no close for %s, so the spot, %g, is from that of %s", f.Date, f.Asset.Spot, last.Date)
	}
	if last.Traded == 0 {
		f.find(market.Note, "adjusted-spot", 0, "the spot, %g, is an adjusted close: it is the traded price only if the history holds no later dividend or split", f.Asset.Spot)
	}
	return nil
}

func (f *Fit) estimateVol(history market.History, lambda float64) error {
	series := returns.Screen(history, f.Date, "calibrate", false)
	f.Findings = append(f.Findings, series.Findings...)
	daily := series.Daily()
	if !series.Moves && len(series.Dates) > leastReturns {
		return f.fail("no-returns", "the price never moves, so its closes give no vol: correct them, or state a vol")
	}
	if len(daily) < leastReturns {
		return f.fail("no-returns", "there are %d usable daily returns, and a vol needs %d: give a longer history, or state a vol", len(daily), leastReturns)
	}
	var vol float64
	if f.Method == Local {
		local := returns.AdaptiveVol(daily)
		vol = local.Vol * math.Sqrt(tradingDays)
		f.find(market.Note, "no-options", 0, "the vol, %.2f%%, is that of the last %d returns, over which it tests as constant (thresholds %g and %g, chosen by forecast error)",
			100*vol, local.Length, local.Thresholds.Lambda, local.Thresholds.Mu)
	} else {
		var squares, weight float64
		for _, r := range daily {
			squares, weight = lambda*squares+r*r, lambda*weight+1
		}
		vol = math.Sqrt(tradingDays * squares / weight)
		f.find(market.Note, "no-options", 0, "the vol, %.2f%%, is the EWMA of %d returns, with lambda %g", 100*vol, len(daily), lambda)
	}
	if !(vol > 0 && vol <= maxVol) {
		return f.fail("no-returns", "the closes give a vol of %.0f%%, which is not credible: correct them, or state a vol", 100*vol)
	}
	f.Asset.Vol = market.FlatVol(vol)
	return nil
}
