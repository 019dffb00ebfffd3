package replay

import (
	"fmt"
	"math"
	"reflect"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
)

// smileTolerance is a hundredth of a vol point. A surface has many more figures than a curve, so its fit stops less sharply.
const smileTolerance = 1e-4

// surface compares two fits' smiles by their vols, since other coefficients may give the same prices.
func (c *comparison) surface(was, is calibrate.Fit) {
	symbol := was.Asset.Symbol
	if revisionOf(c.old.Run, record.CalibrateStage).Number < surfacesRevision && was.Surface == nil {
		return
	}
	if !c.text(Figure{}, outline(was.Surface), outline(is.Surface), "the surface of "+symbol) || was.Surface == nil {
		return
	}
	if reflect.DeepEqual(was.Surface.Smile, is.Surface.Smile) {
		return
	}
	if err := smile.Check(&was.Surface.Smile); err != nil {
		c.note(Figure{}, false, func() string { return fmt.Sprintf("the smile of %s was not valid: %v", symbol, err) })
		return
	}
	// Both are read on one vol curve, which is compared by itself.
	from := smile.New(market.Asset{Vol: is.Asset.Vol, Smile: &was.Surface.Smile}, math.Inf(1))
	to := smile.New(is.WithSmile(), math.Inf(1))
	maturities := []float64{0.25, 1, 10}
	for _, s := range was.Surface.Smile.Slices {
		maturities = append(maturities, s.Maturity)
	}
	for _, t := range maturities {
		for deviations := -4.0; deviations <= 4; deviations += 0.5 {
			k := deviations * math.Sqrt(is.Asset.Vol.Variance(t))
			c.number(Figure{Was: from.Vol(t, k)}, to.Vol(t, k), smileTolerance, func() string {
				return fmt.Sprintf("the vol of %s to %.4g years at %.4g%% of the forward", symbol, t, 100*math.Exp(k))
			})
		}
	}
	c.note(Figure{}, true, func() string { return "the smile of " + symbol + " has other coefficients" })
}

// outline describes what two surfaces must share before their vols are compared.
func outline(s *calibrate.Surface) string {
	switch {
	case s == nil:
		return "none"
	case s.Proxy != "":
		return fmt.Sprintf("that of %s, with %d slices", s.Proxy, len(s.Smile.Slices))
	}
	return fmt.Sprintf("from %s, with %d slices", s.Source, len(s.Smile.Slices))
}
