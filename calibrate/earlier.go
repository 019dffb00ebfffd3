package calibrate

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/market"
)

// Compare returns f with a finding for a spot or vol that has moved past its
// threshold since the previous fit, and an error if that is a failure. It
// compares calibrated figures, not overrides, and allows for the given splits.
// A figure that f overrides is not priced on, so its move is at most a warning.
func (f Fit) Compare(previous Fit, splits []market.Split, o Options) (Fit, error) {
	now, then := f.calibrated(), previous.calibrated()
	for _, s := range splits {
		if s.Symbol == now.Symbol && s.Date > previous.Date && s.Date <= f.Date && s.Ratio > 0 {
			then.Spot /= s.Ratio
		}
	}
	if then.Spot <= 0 || f.NominalSpot || previous.NominalSpot {
		return f, nil // the previous fit had failed, or a spot is no price
	}
	for _, override := range f.Overrides {
		if override.Spot != nil {
			o.SpotMove = o.SpotMove.lenient()
		}
		if override.Vol != nil {
			o.VolMove = o.VolMove.lenient()
		}
	}
	move := now.Spot/then.Spot - 1
	if severity, level := o.SpotMove.judge("spot_move", math.Abs(move)); severity != "" {
		f.find(severity, "spot-move", 0, "the spot has moved %+.1f%% since %s, from %g to %g (%s): check the quotes; list a split under splits, or accept the move with an override",
			100*move, previous.Date, then.Spot, now.Spot, level)
	}
	if unfitted := []Method{Overridden, CloseOnly, ByDuration}; slices.Contains(unfitted, f.Method) || slices.Contains(unfitted, previous.Method) {
		return f, f.failure() // one of the vols is not the market's
	}
	// Vols under a month swing with each earnings date, so they are not watched.
	const month = 1.0 / 12
	at := month
	change := func(t float64) float64 { return math.Abs(now.Vol.Vol(t) - then.Vol.Vol(t)) }
	for _, p := range now.Vol {
		if p.Maturity > month && change(p.Maturity) > change(at) {
			at = p.Maturity
		}
	}
	if severity, level := o.VolMove.judge("vol_move", change(at)); severity != "" {
		f.find(severity, "vol-move", 0, "the vol to %.2f years has moved from %.1f%% to %.1f%% since %s (%s): check the quotes, or state the vol in an override",
			at, 100*then.Vol.Vol(at), 100*now.Vol.Vol(at), previous.Date, level)
	}
	return f, f.failure()
}

// Carry returns f as a stale fit for a later date, with no overrides and one
// finding. Each expiry keeps its vol, smile and dividend yield. A spot above zero
// replaces the old one, and forwards move with it. The slices stay as they
// were fitted, less those that have expired.
func (f Fit) Carry(date market.Date, spot float64) (Fit, error) {
	a := f.calibrated()
	switch {
	case len(a.Vol) == 0 && a.Duration == nil || a.Spot <= 0:
		return Fit{}, fmt.Errorf("the fit of %s has no curves to carry", f.Date)
	case f.Method == Overridden:
		return Fit{}, fmt.Errorf("the fit of %s was an override, which is not carried", f.Date)
	case date < f.Date:
		return Fit{}, fmt.Errorf("the fit of %s cannot be carried back to %s", f.Date, date)
	case spot != 0 && !positive(spot):
		return Fit{}, fmt.Errorf("a spot of %g is no price: give one above 0, or 0 to keep the old", spot)
	}
	elapsed := f.Date.YearsTo(date)
	out := f.WithoutQuotes()
	out.Date, out.CarriedFrom = date, cmp.Or(f.CarriedFrom, f.Date)
	out.LastQuoted = max(0, f.LastQuoted-elapsed)
	out.Overrides, out.Calibrated, out.Findings, out.Skipped, out.SpotGap = nil, nil, nil, nil, 0
	out.Slices = slices.DeleteFunc(out.Slices, func(s Slice) bool { return s.Expiry <= date })
	out.Asset = market.Asset{
		Symbol:   a.Symbol,
		Currency: a.Currency,
		Duration: a.Duration,
		Spot:     cmp.Or(spot, a.Spot*math.Exp(f.SpotGap)),
		Dividend: age(withoutGap(a.Dividend, f.SpotGap), elapsed, func(p *market.RatePoint) *float64 { return &p.Maturity }),
		Vol:      age(a.Vol, elapsed, func(p *market.VolPoint) *float64 { return &p.Maturity }),
	}
	out.Surface, out.CalibratedSurface = cmp.Or(f.Surface, f.CalibratedSurface).aged(elapsed), nil
	what := "the spot is that day's too"
	if spot != 0 {
		what = fmt.Sprintf("the spot is %g", spot)
	}
	out.find(market.Warning, "carried-fit", 0, "vols and dividends are carried from %s, and %s", out.CarriedFrom, what)
	return out, nil
}

// aged returns the surface as it stands after the elapsed years, without the evidence of quotes that are no longer the day's.
func (s *Surface) aged(elapsed float64) *Surface {
	if s == nil {
		return nil
	}
	out := *s
	out.Bands, out.Stated = nil, nil
	if n := len(s.Smile.Slices); n > 0 && s.Smile.Slices[n-1].Maturity-elapsed <= halfDay {
		// At half a day the last shape would fade within a week, so it keeps its maturity.
		out.Smile.Slices = s.Smile.Slices[n-1:]
	} else {
		out.Smile.Slices = age(s.Smile.Slices, elapsed, func(s *market.SmileSlice) *float64 { return &s.Maturity })
	}
	return &out
}

// halfDay is the least maturity, in years, that has not passed.
const halfDay = 0.5 / 365

// age returns a curve's points as they stand after the elapsed years, less those that have passed.
// Total variance still rises, since a nearer point loses the larger share of its time.
func age[Point any](curve []Point, elapsed float64, maturity func(*Point) *float64) []Point {
	var out []Point
	for i, p := range curve {
		if left := *maturity(&p) - elapsed; left > halfDay || i == len(curve)-1 {
			*maturity(&p) = max(halfDay, left)
			out = append(out, p)
		}
	}
	return out
}
