package chart

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/market"
)

// The size of a chart that stands beside others, in points.
const panelWidth, panelHeight = 380, 260

// Smile draws a slice's smile against its quotes' bids and asks. A dropped quote that is
// out of the money and near the fitted strikes is a cross: at the chart's edge if its vol lies beyond it,
// and at the foot if it has no vol.
func Smile(symbol string, s calibrate.Slice) Plot {
	used := Series{Name: "bid to ask", Style: Ranges, Color: 6}
	dropped := Series{Name: "dropped", Style: Crosses, Color: 2}
	sd := s.ATMVol * math.Sqrt(s.Maturity)
	left, right := s.Forward*math.Exp(-sd), s.Forward*math.Exp(sd)
	low, high := 0.95*s.ATMVol, 1.05*s.ATMVol
	for _, q := range s.Quotes {
		if q.Dropped == "" {
			used.X, used.Low, used.High = append(used.X, q.Strike), append(used.Low, q.BidVol), append(used.High, q.AskVol)
			left, right, low, high = min(left, q.Strike), max(right, q.Strike), min(low, q.BidVol), max(high, q.AskVol)
		}
	}
	const steps = 60
	fit := Series{Name: "fit", Color: 7}
	for i := range steps + 1 {
		strike := left + (right-left)*float64(i)/steps
		vol := s.Vol(strike)
		fit.X, fit.Y = append(fit.X, strike), append(fit.Y, vol)
		low, high = min(low, vol), max(high, vol)
	}
	room, reach := (high-low)/8, (right-left)/4
	for _, q := range s.Quotes {
		if q.Dropped != "" && (q.Right == market.Call) == (q.Strike >= s.Forward) && q.Strike >= left-reach && q.Strike <= right+reach {
			dropped.X, dropped.Y = append(dropped.X, q.Strike), append(dropped.Y, max(low-room, min(high+room, (q.BidVol+q.AskVol)/2)))
		}
	}
	series := []Series{used, fit, {Name: "forward", Style: Dots, Color: 7, X: []float64{s.Forward}, Y: []float64{s.ATMVol}}}
	if len(dropped.X) > 0 {
		series = append(series, dropped)
	}
	if s.Root != "" && s.Root != symbol {
		symbol = s.Root
	}
	return Plot{
		Title: strings.TrimSpace(fmt.Sprintf("%s %s: %.1f%%", symbol, s.Expiry, 100*s.ATMVol)),
		X:     Axis{Label: "strike"}, Y: Axis{Scale: Percent}, Series: series, Width: panelWidth, Height: panelHeight,
	}
}

// VolCurves draws each fit's vol curve out to the given years, or with 0 to the
// last expiry of any. It is dashed where it rests on no quote.
func VolCurves(fits []calibrate.Fit, years float64) Plot {
	if years <= 0 {
		for _, f := range fits {
			years = max(years, f.LastQuoted)
		}
		years = cmp.Or(years, 1)
	}
	p := Plot{Title: "At-the-forward vol (dashed where extrapolated)", X: Axis{Label: "years to maturity"}, Y: Axis{Scale: Percent}}
	for i, f := range fits {
		if len(f.Asset.Vol) == 0 {
			continue
		}
		quoted, beyond := Series{Name: f.Asset.Symbol, Style: Marked, Color: i + 1}, Series{Style: Dashed, Color: i + 1}
		for _, point := range f.Asset.Vol {
			if point.Maturity <= min(f.LastQuoted, years) {
				quoted.X, quoted.Y = append(quoted.X, point.Maturity), append(quoted.Y, point.Vol)
			}
		}
		const steps = 30
		for j := 0; j <= steps && years > f.LastQuoted; j++ {
			t := f.LastQuoted + (years-f.LastQuoted)*float64(j)/steps
			beyond.X, beyond.Y = append(beyond.X, t), append(beyond.Y, f.Asset.Vol.Vol(t))
		}
		p.Series = append(p.Series, quoted, beyond)
	}
	return p
}

// Fits draws the vol curves, and then every smile of one symbol or four of each of several, to a hundred in all.
func Fits(fits []calibrate.Fit) Grid {
	const columns, most = 4, 100
	quoted, long := VolCurves(fits, 0), VolCurves(fits, 30)
	quoted.Width, long.Width, long.Title = panelWidth*columns/2, panelWidth*columns/2, "The same, to 30 years"
	all, drawn := Grid{Title: "Vol curves and smiles", Charts: []Chart{Grid{Columns: 2, Charts: []Chart{quoted, long}}}}, 0
	for _, f := range fits {
		n := min(len(f.Slices), most-drawn)
		if len(fits) > 1 {
			n = min(n, columns)
		}
		smiles := Grid{Columns: columns}
		for i := range n {
			smiles.Charts = append(smiles.Charts, Smile(f.Asset.Symbol, f.Slices[(i+1)*len(f.Slices)/n-1]))
		}
		all.Charts, drawn = append(all.Charts, smiles), drawn+n
	}
	return all
}
