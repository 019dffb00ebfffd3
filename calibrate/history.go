package calibrate

import (
	"cmp"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/returns"
	"github.com/pannier-go/pannier/market"
)

const (
	leastReturns = 20
	// thinReturns is where the sampling error of a vol, 1/√(2n) of it, passes a sixth.
	thinReturns = 18
)

// History fits a name without options, by the vol_from or the duration of its [SymbolOptions].
// The spot is its last close on or before date; later closes are ignored. With
// an error, the Fit holds only the findings.
//
// Closes that are weekly, monthly or for every calendar day count for the time that they span. Rows that were
// filled in or interpolated are passed over, and a bar that is dated at its start counts for its last weekday.
// A price that is constant, or only accrues interest, has a vol of 0. A bond fund may have no closes at all.
func History(history market.History, date market.Date, o Options) (Fit, error) {
	s := o.Symbol(history.Symbol)
	f := Fit{Asset: market.Asset{Symbol: history.Symbol}, Date: date, Method: s.VolFrom}
	if err := o.validateFor(s); err != nil {
		return f, f.fail("bad-input", "%v", err)
	}
	if s.Duration != nil {
		return bondFund(history, date, s)
	}
	if s.VolFrom == "" {
		return f, f.fail("bad-input", "no vol is chosen for a name without options: set calibrate.symbols' vol_from to stated, ewma or local")
	}
	if s.Surface != "" {
		return f, f.fail("bad-input", "its vols are those of the surface %s: fit it with Close and WithGrid", s.Surface)
	}
	history, f.Findings = returns.Mend(history, date, "calibrate", nil)
	series := returns.Screen(history, date, "calibrate", false)
	cash := s.Vol != nil && *s.Vol == 0 || s.VolFrom != Stated && len(series.Dates) > leastReturns && series.Accrues()
	oldest := series.Patience()
	if s.VolFrom == Stated && cash && !series.Moves {
		oldest = math.MaxInt // a constant price does not age
	}
	if err := f.takeSpot(history, oldest); err != nil {
		return f, err
	}
	switch {
	case s.VolFrom == Stated:
		f.takeStatedVol(s)
	case cash:
		f.takeAsCash(series)
	default:
		if err := f.estimateVol(series, o.Lambda); err != nil {
			return f, err
		}
	}
	if curve := s.curve(); len(curve) > 0 {
		f.LastQuoted = curve[len(curve)-1].Maturity
	}
	// A stated vol, and that of cash, holds for every maturity, unless the symbol has a long-term vol of its own.
	if s.VolFrom != Stated && !cash || s.LongVol != nil {
		f.Asset.Vol = grade(f.Asset.Vol, f.LastQuoted, o.longVol(s), o.LongEnd.Years)
	}
	f.takeStatedSmile(s, nil)
	f.takeDividend(s, cash)
	return f, nil
}

// Close is [History] for a name whose vols are a grid's. It gives only the spot and the dividend, and [Fit.WithGrid] must follow.
func Close(history market.History, date market.Date, o Options) (Fit, error) {
	s := o.Symbol(history.Symbol)
	f := Fit{Asset: market.Asset{Symbol: history.Symbol}, Date: date, Method: Stated}
	if err := o.validateFor(s); err != nil {
		return f, f.fail("bad-input", "%v", err)
	}
	history, f.Findings = returns.Mend(history, date, "calibrate", nil)
	if err := f.takeSpot(history, returns.Screen(history, date, "calibrate", false).Patience()); err != nil {
		return f, err
	}
	f.takeDividend(s, false)
	return f, nil
}

func (f *Fit) takeDividend(s SymbolOptions, cash bool) {
	switch {
	case s.Dividend != nil:
		f.LongDividend = *s.Dividend
	case cash:
		f.find(market.Warning, "long-dividend", 0, "no yield is stated, so its price is taken to grow with interest: state "+
			"calibrate.symbols' dividend, as 0 if that is so, or as the interest rate if it pays out to keep its price constant")
	default:
		f.find(market.Warning, "long-dividend", 0, "no options give a dividend yield, so it is 0: state it as calibrate.symbols' dividend")
	}
	f.Asset.Dividend = market.FlatRate(f.LongDividend)
}

// takeSpot takes the last close, if it is at most oldest days before the valuation date.
func (f *Fit) takeSpot(history market.History, oldest int) error {
	var last market.Close
	for _, c := range history.Closes {
		if c.Date <= f.Date && c.Date >= last.Date && positive(cmp.Or(c.Traded, c.Adjusted)) {
			last = c
		}
	}
	switch {
	case last.Date.IsZero():
		return f.fail("no-spot", "there is no close on or before %s to serve as the spot: add one to the history", f.Date)
	case int(f.Date-last.Date) > oldest:
		return f.fail("no-spot",
			"the last close, of %s, is more than %d days old and cannot serve as the spot: bring the history up to date", last.Date, oldest)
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
		f.find(market.Note, "adjusted-spot", 0,
			"the spot, %g, is an adjusted close: it is the traded price only if the history holds no later dividend or split", f.Asset.Spot)
	}
	return nil
}

// parPrices are those at which money-market funds hold their shares. Any other constant price may be a halted share's.
var parPrices = []float64{1, 10, 100, 1000}

func (f *Fit) takeAsCash(series *returns.Series) {
	f.Asset.Vol = market.FlatVol(0)
	switch since := series.Dates[0]; {
	case series.Moves:
		f.find(market.Note, "cash", 0, "its price has only accrued since %s, as that of cash does, so its vol is 0", since)
	case slices.Contains(parPrices, f.Asset.Spot):
		f.find(market.Note, "cash", 0, "its price has been %g since %s, as a money-market fund's is, so its vol is 0", f.Asset.Spot, since)
	default:
		f.find(market.Warning, "cash", 0, "its price has been %g since %s, so it is taken for cash, with a vol of 0: "+
			"state that vol if it is cash, and another if it is a halted share", f.Asset.Spot, since)
	}
}

func (f *Fit) estimateVol(series *returns.Series, lambda float64) error {
	f.Findings = append(f.Findings, series.Findings...)
	daily, days := series.Daily()
	if series.Smoothed() {
		return f.fail("no-returns", "%s, or state a vol", returns.SmoothedCause)
	}
	if len(daily) < leastReturns {
		return f.fail("no-returns",
			"there are %d usable returns, and a vol needs %d: give a longer history, or state a vol", len(daily), leastReturns)
	}
	var vol float64
	if f.Method == Local {
		local := returns.AdaptiveVol(daily)
		vol, f.Observations = local.Vol*math.Sqrt(returns.TradingDays), float64(local.Length)
		f.find(market.Note, "no-options", 0,
			"the vol, %.2f%%, is that of the last %d returns, over which it tests as constant (thresholds %g and %g, chosen by forecast error)",
			100*vol, local.Length, local.Thresholds.Lambda, local.Thresholds.Mu)
	} else {
		vol, f.Observations = ewmaVol(daily, days, lambda)
		f.find(market.Note, "no-options", 0, "the vol, %.2f%%, is the EWMA of %d returns, with lambda %g", 100*vol, len(daily), lambda)
		if series.Irregular() && f.Observations < thinReturns {
			f.find(market.Warning, "thin-vol", 0, "its closes are not daily, and lambda is a day's decay, so the vol rests on only "+
				"%.1f returns: give it daily closes, raise calibrate.lambda, set its vol_from to local, or state a vol", f.Observations)
		}
	}
	if !(vol > 0 && vol <= maxVol) {
		return f.fail("no-returns", "the closes give a vol of %.0f%%, which is not credible: correct them, or state a vol", 100*vol)
	}
	f.Asset.Vol = market.FlatVol(vol)
	return nil
}

// ewmaVol returns the annual vol of returns that are scaled to a day and count for so many
// days each, and the number of equally weighted returns that it is worth, (Σw)² / Σw².
func ewmaVol(daily, days []float64, lambda float64) (vol, worth float64) {
	var squares, weight, squaredWeights float64
	for k, r := range daily {
		fall, w := returns.Decay(lambda, days[k])
		squares, weight, squaredWeights = fall*squares+w*r*r, fall*weight+w, fall*fall*squaredWeights+w*w
	}
	return math.Sqrt(returns.TradingDays * squares / weight), weight * weight / squaredWeights
}
