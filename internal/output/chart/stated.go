package chart

import (
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/market"
)

// statedMaturities returns those of a fit's stated grid, shortest first.
func statedMaturities(f calibrate.Fit) (years []float64) {
	if f.Surface == nil {
		return nil
	}
	for _, v := range f.Surface.Stated {
		years = append(years, v.Maturity)
	}
	slices.Sort(years)
	return slices.Compact(years)
}

// statedSmile draws one maturity of the surface against the vols that its grid states there.
func (s Surface) statedSmile(years float64) Plot {
	vol := func(float64) float64 { return s.fit.Asset.Vol.Vol(years) }
	if s.whole != nil {
		vol = s.volByMoneyness(years)
	}
	atm := vol(1)
	deviation := atm * math.Sqrt(years)
	left, right := math.Exp(-deviation), math.Exp(deviation)
	stated := Series{Name: "stated", Style: Dots, Color: 6}
	for _, v := range s.fit.Surface.Stated {
		if v.Maturity == years {
			stated.X, stated.Y = append(stated.X, v.Moneyness), append(stated.Y, v.Vol)
			left, right = min(left, v.Moneyness), max(right, v.Moneyness)
		}
	}
	line := Series{Name: "surface", Color: 7, X: evenly(left, right)}
	for _, moneyness := range line.X {
		line.Y = append(line.Y, vol(moneyness))
	}
	expiry := s.fit.Date + market.Date(math.Round(365*years))
	return Plot{
		Title:  fmt.Sprintf("%s %s: %.1f%%", s.fit.Asset.Symbol, expiry, 100*atm),
		Series: []Series{line, stated},
		X:      Axis{Label: "strike over forward", Scale: Percent}, Y: Axis{Scale: Percent}, Width: panelWidth, Height: panelHeight,
	}
}
