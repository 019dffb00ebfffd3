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
	// Vol replaces the vol curve with one flat vol, as a fraction.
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

// Override returns f under those of the overrides that name its symbol and are
// in force on its date, each with a finding. Calibrated keeps the asset as it
// was. Where two replace the same figure, the later in the list wins.
func (f Fit) Override(overrides []Override) (Fit, error) {
	was := f.calibrated()
	flatDividend := false
	for i, o := range overrides {
		if o.Symbol != was.Symbol || f.Date < o.From || !o.Until.IsZero() && f.Date > o.Until {
			continue
		}
		if err := o.Validate(); err != nil {
			return f, fmt.Errorf("overrides[%d].%w", i, err)
		}
		f.Calibrated, f.Overrides = &was, append(slices.Clip(f.Overrides), o)
		if o.Spot != nil {
			f.Asset.Spot = *o.Spot
			if !flatDividend {
				f.Asset.Dividend = withoutGap(was.Dividend, f.SpotGap)
			}
			f.find(market.Warning, "override", 0, "the spot is overridden to %g from %g: %s", *o.Spot, was.Spot, o.Reason)
		}
		if o.Vol != nil {
			f.Asset.Vol = market.FlatVol(*o.Vol)
			f.find(market.Warning, "override", 0, "the vol is overridden to %.2f%%, from %.2f%% at one year: %s", 100**o.Vol, 100*was.Vol.Vol(1), o.Reason)
		}
		if o.Dividend != nil {
			f.Asset.Dividend, flatDividend = market.FlatRate(*o.Dividend), true
			f.find(market.Warning, "override", 0, "the dividend yield is overridden to %.2f%%, from %.2f%% at one year: %s", 100**o.Dividend, 100*was.Dividend.Rate(1), o.Reason)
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
