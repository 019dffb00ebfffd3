package calibrate

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/market"
)

// Override replaces a calibrated figure between two dates.
type Override struct {
	// Symbol is spelt as in the book.
	Symbol string `json:"symbol"`
	// Spot replaces the spot. Forwards move with it.
	Spot *float64 `json:"spot,omitempty"`
	// Vol replaces the vol curve and the smile with one flat vol, as a fraction.
	Vol *float64 `json:"vol,omitempty"`
	// Dividend replaces the dividend curve with one continuous yield, as a fraction.
	Dividend *float64 `json:"dividend,omitempty"`
	// From is the first valuation date on which it applies. Without it, it applies to every date up to Until.
	From market.Date `json:"from,omitzero"`
	// Until is the last valuation date on which it applies. Without it, it does not lapse.
	Until market.Date `json:"until,omitzero"`
	// Reason is recorded with every run that the override changes.
	Reason string `json:"reason"`
}

// Validate returns an error, starting with its key, if o is incomplete or out of range.
func (o Override) Validate() error {
	switch {
	case o.Symbol == "":
		return errors.New("symbol: name the symbol")
	case o.Spot == nil && o.Vol == nil && o.Dividend == nil:
		return errors.New("spot, vol or dividend: state the figure to use")
	case o.Spot != nil && !positive(*o.Spot):
		return fmt.Errorf("spot: %g must be above 0", *o.Spot)
	case !o.Until.IsZero() && o.Until < o.From:
		return fmt.Errorf("until: %s is before from, %s", o.Until, o.From)
	case strings.TrimSpace(o.Reason) == "":
		return errors.New("reason: say why the calibrated figure is replaced")
	}
	return cmp.Or(checkVol("vol", o.Vol), checkRate("dividend", o.Dividend))
}

// InForce reports whether o applies to a symbol on a valuation date.
func (o Override) InForce(symbol string, date market.Date) bool {
	return o.Symbol == symbol && date >= o.From && (o.Until.IsZero() || date <= o.Until)
}

// FromOverrides makes a fit for a symbol whose quotes gave none. An override in force must
// state the vol, and the spot too if the observed one is 0, which means unknown. A bond fund needs only a spot.
func FromOverrides(symbol string, date market.Date, observedSpot float64, overrides []Override, o Options) (Fit, error) {
	f := Fit{Asset: market.Asset{Symbol: symbol, Spot: observedSpot}, Date: date, Method: Overridden}
	stated := o.Symbol(symbol).Dividend
	if s := o.Symbol(symbol); s.Duration != nil {
		f.Asset.Duration, stated = s.Duration, cmp.Or(stated, new(float64))
	}
	if stated != nil {
		f.LongDividend = *stated
	}
	f.Asset.Dividend = market.FlatRate(f.LongDividend)
	f, err := f.Override(overrides)
	switch {
	case err != nil:
		return Fit{}, err
	case f.Asset.Duration != nil && !positive(f.Asset.Spot):
		return Fit{}, errors.New("an override stands in for a bond fund's close only if it states the spot")
	case f.Asset.Duration == nil && len(f.Asset.Vol) == 0:
		return Fit{}, errors.New("an override stands in for a fit only if it states the vol")
	case !positive(f.Asset.Spot):
		return Fit{}, errors.New("its vol is overridden, but there is no spot for the day: override that too")
	}
	if stated == nil && !slices.ContainsFunc(f.Overrides, func(o Override) bool { return o.Dividend != nil }) {
		f.find(market.Warning, "long-dividend", 0, "no options give a dividend yield, so it is 0: state it in the override")
	}
	// Only the spot was observed. Fixings are made on it.
	observed := f.Asset
	observed.Spot = cmp.Or(observedSpot, f.Asset.Spot)
	f.Calibrated = &observed
	return f, nil
}

// Override returns f under those of the overrides that name its symbol and are
// in force on its date, each with a finding. Calibrated keeps the asset as it
// was. Where two replace the same figure, the later in the list wins.
func (f Fit) Override(overrides []Override) (Fit, error) {
	was := f.calibrated()
	flatDividend := false
	report := func(o Override, what, from string) {
		if f.Method == Overridden {
			from = ", for want of a fit"
		}
		f.find(market.Warning, "override", 0, "%s%s: %s", what, from, o.Reason)
	}
	for i, o := range overrides {
		if !o.InForce(was.Symbol, f.Date) {
			continue
		}
		if err := o.Validate(); err != nil {
			return f, fmt.Errorf("overrides[%d].%w", i, err)
		}
		if o.Vol != nil && was.Duration != nil {
			return f, fmt.Errorf("overrides[%d].vol: %s is a bond fund, which has no vol: remove it, or the symbol's duration", i, was.Symbol)
		}
		f.Calibrated, f.Overrides = &was, append(slices.Clip(f.Overrides), o)
		if o.Spot != nil {
			f.Asset.Spot = *o.Spot
			if !flatDividend {
				f.Asset.Dividend = withoutGap(was.Dividend, f.SpotGap)
			}
			report(o, fmt.Sprintf("the spot is overridden to %g", *o.Spot), fmt.Sprintf(" from %g", was.Spot))
		}
		if o.Vol != nil {
			f.Asset.Vol = market.FlatVol(*o.Vol)
			from := fmt.Sprintf(", from %.2f%% at one year", 100*was.Vol.Vol(1))
			if f.Surface != nil {
				f.Surface, f.CalibratedSurface = nil, f.Surface
				from += ", and has no smile"
			}
			report(o, fmt.Sprintf("the vol is overridden to %.2f%%", 100**o.Vol), from)
		}
		if o.Dividend != nil {
			f.Asset.Dividend, flatDividend = market.FlatRate(*o.Dividend), true
			report(o, fmt.Sprintf("the dividend yield is overridden to %.2f%%", 100**o.Dividend), fmt.Sprintf(", from %.2f%% at one year", 100*was.Dividend.Rate(1)))
		}
	}
	return f, nil
}

// withoutGap returns the dividend curve without the gap between the quoted and
// the implied spot, which says nothing of any other spot.
func withoutGap(dividend market.RateCurve, gap float64) market.RateCurve {
	dividend = slices.Clone(dividend)
	for i := range dividend {
		dividend[i].Rate += gap / dividend[i].Maturity
	}
	return dividend
}
