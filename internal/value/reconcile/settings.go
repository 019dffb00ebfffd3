package reconcile

import (
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/market"
)

// Overrides returns the overrides with each spot in force restated for the splits of h since it was stated.
// Observed is the day's spot or close, or 0: a stated spot that is nearer to it as it stands is for the new shares already.
func Overrides(all []calibrate.Override, h market.History, observed float64, date market.Date) ([]calibrate.Override, []market.Finding) {
	var findings []market.Finding
	all = slices.Clone(all)
	for i, o := range all {
		if o.Spot == nil || !o.InForce(h.Symbol, date) {
			continue
		}
		spot, ratio := *o.Spot, 1.0
		var day market.Date
		for _, split := range slices.Backward(h.Splits) {
			forNewShares := observed > 0 && distance(spot/ratio, observed) < distance(spot/ratio/split.Ratio, observed)
			// With a price to compare, even one that starts just after the split may be for the old shares.
			older := split.Date > o.From && !o.From.IsZero() || observed > 0 && split.Date+sameSplitDays > o.From
			if !older || forNewShares {
				break
			}
			ratio, day = ratio*split.Ratio, split.Date
		}
		if ratio == 1 {
			continue
		}
		all[i].Spot = new(spot / ratio)
		findings = append(findings, market.Finding{
			Stage: "reconcile", Severity: market.Warning, Code: "override-restated", Symbol: h.Symbol,
			Message: fmt.Sprintf("overrides[%d] states a spot of %g for the shares before the split of %s, which is %g for the new ones: "+
				"end it on the day before, and state another if one is needed", i, spot, day, spot/ratio),
		})
	}
	return all, findings
}

// Stated returns the splits of the settings with those of h's symbol as h has them: with its ratio, or not at all.
func Stated(all []market.Split, h market.History) (borneOut []market.Split) {
	for _, s := range all {
		if s.Symbol != h.Symbol {
			borneOut = append(borneOut, s)
			continue
		}
		i := slices.IndexFunc(h.Splits, isNear(s))
		if i >= 0 {
			s.Ratio = h.Splits[i].Ratio
			borneOut = append(borneOut, s)
		}
	}
	return borneOut
}
