package riskfactor

import (
	"cmp"
	"fmt"
	"math"
	"reflect"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/market"
)

// HasSmiles reports whether any asset of a model has a smile that is not flat.
func HasSmiles(m market.Model) bool {
	return slices.ContainsFunc(m.Assets, func(a market.Asset) bool { return !smile.IsFlat(a) })
}

// bumpSkew makes the smile stronger by a share, and keeps the vols at the forward. At −1 it is flat.
func bumpSkew(at place, by float64, _ []string) (repair string) {
	if smile.IsFlat(*at.asset) || by == 0 {
		return ""
	}
	s, repair := Stronger(*at.asset, by)
	at.asset.Smile = &s
	return repair
}

// Stronger returns the smile of an asset that has one, made stronger by a share, and any repair that this took.
func Stronger(a market.Asset, by float64) (s market.Smile, repair string) {
	s = *a.Smile
	most := mostStrength(s)
	if 1+by > most {
		repair = fmt.Sprintf("the smile of %s would be %.4g times as strong, which may have an arbitrage, so it is held at %.4g times",
			a.Symbol, 1+by, most)
	}
	strength := min(1+by, most)
	s.Eta *= strength
	s.Slices = slices.Clone(s.Slices)
	for i := range s.Slices {
		s.Slices[i].Shape = raised(s.Slices[i].Shape, strength)
	}
	return s, repair
}

// StrongerLater is [Stronger] for the part of a fitted smile that is past its last slice. The change is whole by the given years.
func StrongerLater(a market.Asset, by, years float64) (s market.Smile, repair string) {
	s = *a.Smile
	if smile.IsFlat(a) || len(s.Slices) == 0 {
		return s, ""
	}
	last, later := s.Slices[len(s.Slices)-1].Maturity, smile.Continued(a, years)
	for i, slice := range later {
		share := (slice.Maturity - last) / (later[len(later)-1].Maturity - last)
		one, limited := Stronger(market.Asset{Symbol: a.Symbol, Smile: &market.Smile{Slices: later[i : i+1]}}, share*by)
		later[i], repair = one.Slices[0], limited
	}
	s.Slices = slices.Concat(s.Slices, later)
	a.Smile = &s
	if slices.ContainsFunc(smile.New(a, math.Inf(1)).Repaired, func(t float64) bool { return t > last }) {
		repair = fmt.Sprintf("the smile of %s cannot change so fast without a calendar arbitrage, so it moves less", a.Symbol)
	}
	return s, repair
}

// mostStrength returns the largest factor by which a valid smile may be strengthened.
func mostStrength(s market.Smile) float64 {
	const rounding = 1e-12
	if len(s.Slices) == 0 {
		return max(smile.MostEta(s.Rho)/s.Eta, 1)
	}
	widest := 1.0
	for _, slice := range s.Slices {
		widest = max(widest, slices.Max(slice.Shape)/slices.Min(slice.Shape))
	}
	return max(math.Log(smile.MostSlopeRatio)/math.Log(widest)-rounding, 1)
}

// raised returns a shape to a power, about its middle coefficient.
func raised(shape []float64, power float64) []float64 {
	out, middle := make([]float64, len(shape)), shape[len(shape)/2]
	for i, b := range shape {
		out[i] = middle * math.Pow(b/middle, power)
	}
	return out
}

// setVol gives an asset another's vols at the forward. Those are the vol curve, and what the other's smile adds
// to it: its slices' levels, and the shift that says at which forwards the curve stands.
func setVol(to, from place) {
	a, other := to.asset, from.asset
	a.Vol = other.Vol
	if a.Smile == nil || reflect.DeepEqual(a.Smile, other.Smile) {
		return
	}
	a.Smile = withLevels(*a.Smile, a.Vol, smile.New(*other, 0).ATM)
	a.Smile.Shift = smileOf(other).Shift
}

// withLevels returns the smile whose slices, around a vol curve, have the given vols at the forward.
func withLevels(s market.Smile, curve, atForward market.VolCurve) *market.Smile {
	const mostLevel = 10 // as in smile.Check
	s.Slices = slices.Clone(s.Slices)
	for i := range s.Slices {
		slice := &s.Slices[i]
		slice.Level = 0
		if vol := curve.Vol(slice.Maturity); vol > 0 {
			slice.Level = min(max(atForward.Vol(slice.Maturity)/vol, 1.0/mostLevel), mostLevel)
		}
	}
	return &s
}

// smileOf returns a flat smile for an asset that has none.
func smileOf(a *market.Asset) *market.Smile { return cmp.Or(a.Smile, new(market.Smile)) }

// smileFigures lists the numbers of two smiles. Slices are compared only if there are as many on each side.
func smileFigures(from, to place, yield func(figure) bool) bool {
	if from.asset.Smile == nil && to.asset.Smile == nil {
		return true
	}
	a, b := smileOf(from.asset), smileOf(to.asset)
	same := len(a.Slices) == len(b.Slices)
	ok := yield(figure{part: "smile's rho", from: a.Rho, to: b.Rho}) &&
		yield(figure{part: "smile's eta", from: a.Eta, to: b.Eta}) &&
		yield(figure{part: "smile's gamma", from: a.Gamma, to: b.Gamma}) &&
		yield(figure{part: "smile's shift", from: a.Shift, to: b.Shift}) &&
		yield(figure{part: "smile's number of slices", from: float64(len(a.Slices)), to: float64(len(b.Slices))})
	for i := 0; ok && same && i < len(a.Slices); i++ {
		ok = sliceFigures(a.Slices[i], b.Slices[i], yield)
	}
	return ok
}

func sliceFigures(a, b market.SmileSlice, yield func(figure) bool) bool {
	of := func(part string, from, to float64) bool { return yield(figure{part, a.Maturity, from, to}) }
	ok := of("smile's maturity", a.Maturity, b.Maturity) &&
		of("smile's level", cmp.Or(a.Level, 1), cmp.Or(b.Level, 1)) &&
		of("smile's number of coefficients", float64(len(a.Shape)), float64(len(b.Shape)))
	for i := 0; ok && len(a.Shape) == len(b.Shape) && i < len(a.Shape); i++ {
		ok = of("smile's shape", a.Shape[i], b.Shape[i])
	}
	return ok
}

// checkSmile tests a shift only where a person stated it. That of a stress has been mended, and that of a Greek is small.
func checkSmile(at place, within Bounds) error {
	a := *at.asset
	if err := smile.Check(a.Smile); err != nil {
		return fmt.Errorf("smile.%w", err)
	}
	if within == Stated && !smile.IsFlat(a) && a.Smile.Shift != 0 && hasButterfly(smile.New(a, math.Inf(1)), maturitiesOf(a)) {
		return fmt.Errorf("smile.shift: %v gives the smile a butterfly arbitrage: remove it, and move the spot by a stress", a.Smile.Shift)
	}
	return nil
}
