// Package stated checks the vol curves, smiles and grids of vols that users state, in a request or in the settings.
// It names an arbitrage in them, and repairs it only on request.
package stated

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/market"
)

// Repair says whether an arbitrage may be repaired.
type Repair struct {
	Allowed bool
	// Key is the setting that allows it, for messages.
	Key string
}

// refuse returns an arbitrage, whose text ends with a remedy, with the other remedy.
func (r Repair) refuse(arbitrage error) error {
	return fmt.Errorf("%w, or set %s to true", arbitrage, r.Key)
}

func warning(code, format string, args ...any) market.Finding {
	return market.Finding{Stage: "calibrate", Severity: market.Warning, Code: code, Message: fmt.Sprintf(format, args...)}
}

func note(code, format string, args ...any) market.Finding {
	f := warning(code, format, args...)
	f.Severity = market.Note
	return f
}

const repairedCode = "surface-repaired"

// Curve returns the curve with each vol raised to where its total variance no longer falls, or refuses it.
// Points that are malformed are left for the caller's own check.
func Curve(curve market.VolCurve, r Repair) (market.VolCurve, []market.Finding, error) {
	const rounding = 1e-9
	out := slices.Clone(curve)
	var worst market.VolPoint
	var most float64
	for i := 1; i < len(out); i++ {
		before, p := out[i-1], out[i]
		if !(before.Maturity > 0 && p.Maturity > before.Maturity && p.Vol >= 0) {
			return curve, nil, nil
		}
		least := before.Vol * math.Sqrt(before.Maturity/p.Maturity)
		if p.Vol*p.Vol >= least*least*(1-rounding) {
			continue
		}
		if !r.Allowed {
			return nil, nil, r.refuse(fmt.Errorf("%v at %v years and then %v at %v is a calendar arbitrage, "+
				"since the total variance falls: raise the later vol to at least %.6g", before.Vol, before.Maturity, p.Vol, p.Maturity, least))
		}
		out[i].Vol = least
		if least-p.Vol > most {
			worst, most = p, least-p.Vol
		}
	}
	if most == 0 {
		return curve, nil, nil
	}
	return out, []market.Finding{warning(repairedCode, "the stated vol curve had a calendar arbitrage, so its later vols were raised: "+
		"the largest change is %.2f vol points, from %.2f%% at %v years", 100*most, 100*worst.Vol, worst.Maturity)}, nil
}

// Smile returns the smile with its gamma and eta lowered to SSVI's bounds, or refuses it. The error starts with the key.
// The vol curve serves only to measure the change.
func Smile(s market.Smile, curve market.VolCurve, r Repair) (market.Smile, []market.Finding, error) {
	const mostGamma = 0.5
	err := smile.Check(&s)
	if err == nil {
		return s, nil, nil
	}
	out := s
	out.Gamma, out.Eta = min(s.Gamma, mostGamma), min(s.Eta, smile.MostEta(s.Rho))
	switch malformed := smile.Check(&out); {
	case malformed != nil:
		return s, nil, malformed
	case math.IsInf(s.Gamma+s.Eta, 0):
		return s, nil, errors.New("eta and gamma must be finite")
	case !r.Allowed:
		return s, nil, r.refuse(err)
	}
	return out, []market.Finding{warning(repairedCode, "the stated smile was outside the bounds that rule out a butterfly arbitrage, "+
		"so {eta: %v, gamma: %v} became {eta: %.4g, gamma: %v}: the largest change is %.2f vol points, "+
		"within two standard deviations and from a month to ten years", s.Eta, s.Gamma, out.Eta, out.Gamma, 100*largestChange(s, out, curve))}, nil
}

// Proxy returns a lender's smile as it serves around another vol curve. A finding tells of maturities that would cross there.
func Proxy(lent market.Smile, curve market.VolCurve) (market.Smile, []market.Finding) {
	// The shift and the levels belong to the lender's spot and vol curve.
	lent.Shift, lent.Slices = 0, slices.Clone(lent.Slices)
	for i := range lent.Slices {
		lent.Slices[i].Level = 0
	}
	borrower := market.Asset{Vol: curve, Smile: &lent}
	if smile.IsFlat(borrower) {
		return lent, nil
	}
	moved := smile.New(borrower, float64(limit.Years.Max)).Repaired
	if len(moved) == 0 {
		return lent, nil
	}
	return lent, []market.Finding{note("proxy-repaired", "on that curve %d of the smile's %d maturities, the first at %.2f years, "+
		"would have a calendar arbitrage with the one before, and are moved clear of it", len(moved), len(lent.Slices), moved[0])}
}

func largestChange(from, to market.Smile, curve market.VolCurve) (most float64) {
	was := smile.New(market.Asset{Vol: curve, Smile: &from}, math.Inf(1))
	is := smile.New(market.Asset{Vol: curve, Smile: &to}, math.Inf(1))
	for _, t := range []float64{1.0 / 12, 0.25, 1, 3, 10} {
		for _, deviations := range []float64{-2, -1, 1, 2} {
			k := deviations * math.Sqrt(curve.Variance(t))
			most = max(most, math.Abs(is.Vol(t, k)-was.Vol(t, k)))
		}
	}
	return most
}
