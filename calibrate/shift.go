package calibrate

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/market"
)

// Shift moves the inputs that quotes do not fix, as a prudent valuation does. Each key may have either sign.
type Shift struct {
	// Quotes fits listed options that share of the way from their middles to their asks, or to their bids if it is negative.
	Quotes float64 `json:"quotes,omitempty"`
	// LongVol is added to each share's long-term vol. One that has none is graded from its last vol to that vol plus this.
	LongVol float64 `json:"long_vol,omitempty"`
	// LongFXVol is the same for each foreign currency.
	LongFXVol float64 `json:"long_fx_vol,omitempty"`
	// LongSkew makes each smile stronger by a share, by long_end.years. A stated SSVI or a borrowed smile moves at every maturity.
	LongSkew float64 `json:"long_skew,omitempty"`
	// LongDividend is added to each share's yield past its last expiry, or throughout if it has no options.
	LongDividend float64 `json:"long_dividend,omitempty"`
	// UnquotedVol raises by a share each vol, a currency's too, that comes from closes or is one stated number.
	UnquotedVol float64 `json:"unquoted_vol,omitempty"`
}

func (s Shift) validate() error {
	within := func(key string, x, most float64, example string) error {
		if math.Abs(x) <= most {
			return nil
		}
		return fmt.Errorf("shift.%s: %g must be from %g to %g: write %s", key, x, -most, most, example)
	}
	return errors.Join(
		within("quotes", s.Quotes, 1, "the bids as -1 and the asks as 1"),
		within("long_vol", s.LongVol, 0.5, "five vol points as 0.05"),
		within("long_fx_vol", s.LongFXVol, 0.5, "two vol points as 0.02"),
		within("long_skew", s.LongSkew, 1, "25% as 0.25"),
		within("long_dividend", s.LongDividend, 0.1, "half a point as 0.005"),
		within("unquoted_vol", s.UnquotedVol, 0.9, "20% of the vol as 0.2"),
	)
}

// toward returns the point that lies a share of the way from a middle to the ask, or to the bid if the share is negative.
func toward(bid, middle, ask, share float64) float64 {
	if share < 0 {
		return middle + share*(middle-bid)
	}
	return middle + share*(ask-middle)
}

// Shifted returns the fit of a share or a currency under the options' [Shift]. [Chain] has applied its Quotes already, and
// [Fit.WithGrid] its LongDividend. It comes after [Fit.WithoutRateVariance]. The findings tell of a shift that could not be made in full.
func (f Fit) Shifted(o Options, isCurrency bool) (Fit, []market.Finding) {
	s, report := o.Shift, Fit{Asset: f.Asset}
	if !riskfactor.IsEquity(f.Asset) {
		return f, nil
	}
	quotedTo := f.QuotedTo()
	if s.UnquotedVol != 0 && quotedTo == 0 {
		f.Asset.Vol = slices.Clone(f.Asset.Vol)
		for i := range f.Asset.Vol {
			f.Asset.Vol[i].Vol *= 1 + s.UnquotedVol
		}
	}
	if isCurrency {
		s = Shift{LongVol: s.LongFXVol}
	}
	if isGrid := f.Method == Stated && o.Symbol(f.Asset.Symbol).Surface != ""; !isGrid {
		f.shiftLongDividend(s.LongDividend)
	}
	if s.LongVol != 0 && len(f.Asset.Vol) > 0 {
		f.Asset.Vol = report.shiftLongVol(f.Asset.Vol, quotedTo, s.LongVol, o.LongEnd.Years)
	}
	if s.LongSkew != 0 && f.Surface != nil {
		surface, repair := *f.Surface, ""
		if surface.Source == FromProxy || surface.Source == FromSSVI {
			surface.Smile, repair = riskfactor.Stronger(f.WithSmile(), s.LongSkew)
		} else {
			surface.Smile, repair = riskfactor.StrongerLater(f.WithSmile(), s.LongSkew, o.LongEnd.Years)
		}
		if repair != "" {
			report.find(market.Warning, "shift-limited", 0, "%s", repair)
		}
		f.Surface = &surface
	}
	return f, report.Findings
}

// shiftLongDividend moves the yield of the curve's last step, which starts at the last expiry, or today if it is the only one.
func (f *Fit) shiftLongDividend(by float64) {
	if by == 0 {
		return
	}
	f.LongDividend += by
	curve := slices.Clone(f.Asset.Dividend)
	if len(curve) < 2 {
		f.Asset.Dividend = market.FlatRate(curve.Rate(1) + by)
		return
	}
	before, last := curve[len(curve)-2], &curve[len(curve)-1]
	last.Rate += by * (last.Maturity - before.Maturity) / last.Maturity
	f.Asset.Dividend = curve
}

// leastLongVol is where a shift down stops, since a long-term vol of 0 means that there is none.
const leastLongVol = 0.01

// shiftLongVol grades a curve again, from the given years, to its own long-term vol plus a shift.
func (f *Fit) shiftLongVol(curve market.VolCurve, from, by, until float64) market.VolCurve {
	far := curve[len(curve)-1].Maturity
	long := curve.Vol(far)
	if n := len(curve); n > 1 && far > from+halfDay {
		before := curve[n-2].Maturity
		long = math.Sqrt((curve.Variance(far) - curve.Variance(before)) / (far - before))
		if from == 0 {
			curve = market.FlatVol(gradedFrom(curve[0], long, until))
		}
	}
	if least := min(long, leastLongVol); long+by < least {
		f.find(market.Warning, "shift-limited", 0, "its long-term vol of %.2f%% cannot fall by %.2f points, so it is held at %.2f%%",
			100*long, -100*by, 100*least)
		by = least - long
	}
	return grade(curve, from, long+by, until)
}

// gradedFrom returns the vol that [grade] started from today, given the first point that it made. That point's
// variance is (a² + ab + b²)/3, where the forward vol has moved from a to b = a + x(long − a).
func gradedFrom(first market.VolPoint, long, until float64) float64 {
	x := first.Maturity / until
	kept, taken := 1-x, x*long
	square, linear := 1+kept+kept*kept, taken*(1+2*kept)
	rest := 3*first.Vol*first.Vol - taken*taken
	return (math.Sqrt(max(linear*linear+4*square*rest, 0)) - linear) / (2 * square)
}
