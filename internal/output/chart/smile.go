package chart

import (
	"fmt"
	"math"
	"strings"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/market"
)

// SmileMaturities lists the smiles that a fit has to draw: each quoted expiry, and then each maturity of its grid.
func SmileMaturities(f calibrate.Fit) (years []float64) {
	for _, slice := range f.Slices {
		years = append(years, slice.Maturity)
	}
	return append(years, statedMaturities(f)...)
}

// Smiles draws n of the fit's smiles, evenly spread and ending with the last.
func (s Surface) Smiles(n int) (charts []Chart) {
	all := len(SmileMaturities(s.fit))
	n = min(n, all)
	for i := range n {
		charts = append(charts, s.SmileAt((i+1)*all/n-1))
	}
	return charts
}

// SmileAt draws one of the smiles of [SmileMaturities], counting from 0.
func (s Surface) SmileAt(i int) Plot {
	if quoted := len(s.fit.Slices); i >= quoted {
		return s.statedSmile(statedMaturities(s.fit)[i-quoted])
	}
	return s.Smile(s.fit.Slices[i])
}

// Smile draws one expiry of the surface against its quotes' bids and asks. Without a surface it draws the slice's
// own fit, which leaves out the wings. A dropped quote that is out of the money and near the fitted strikes is a
// cross: at the chart's edge if its vol lies beyond it, and at the foot if it has no vol.
func (s Surface) Smile(slice calibrate.Slice) Plot {
	line, vol := s.line(slice)
	fitted := func(q calibrate.Quote) bool {
		return q.Dropped == "" || s.whole != nil && q.Dropped == calibrate.Wing && q.AskVol > 0
	}
	met := Series{Name: "bid to ask", Style: Ranges, Color: 6}
	missed := Series{Name: "missed", Style: Ranges, Color: 5}
	dropped := Series{Name: "dropped", Style: Crosses, Color: 2}
	atm, sd := slice.ATMVol, slice.ATMVol*math.Sqrt(slice.Maturity)
	if s.whole != nil {
		atm = vol(slice.Forward)
	}
	left, right := slice.Forward*math.Exp(-sd), slice.Forward*math.Exp(sd)
	low, high := 0.95*atm, 1.05*atm
	for _, q := range slice.Quotes {
		if !fitted(q) {
			continue
		}
		const rounding = 5e-7 // half of the last decimal that is stored
		bars := &met
		if v := vol(q.Strike); v < q.BidVol-rounding || v > q.AskVol+rounding {
			bars = &missed
		}
		bars.X, bars.Low, bars.High = append(bars.X, q.Strike), append(bars.Low, q.BidVol), append(bars.High, q.AskVol)
		left, right, low, high = min(left, q.Strike), max(right, q.Strike), min(low, q.BidVol), max(high, q.AskVol)
	}
	line.X = evenly(left, right)
	for _, strike := range line.X {
		v := vol(strike)
		line.Y, low, high = append(line.Y, v), min(low, v), max(high, v)
	}
	room, reach := (high-low)/8, (right-left)/4
	for _, q := range slice.Quotes {
		if !fitted(q) && (q.Right == market.Call) == (q.Strike >= slice.Forward) && q.Strike >= left-reach && q.Strike <= right+reach {
			dropped.X, dropped.Y = append(dropped.X, q.Strike), append(dropped.Y, max(low-room, min(high+room, (q.BidVol+q.AskVol)/2)))
		}
	}
	forward := Series{Style: Dots, Color: 7, X: []float64{slice.Forward}, Y: []float64{atm}}
	name := s.fit.Asset.Symbol
	if slice.Root != "" {
		name = slice.Root
	}
	p := Plot{
		Title: strings.TrimSpace(fmt.Sprintf("%s %s: %.1f%%", name, slice.Expiry, 100*atm)),
		X:     Axis{Label: "strike (the dot is the forward)"}, Y: Axis{Scale: Percent}, Width: panelWidth, Height: panelHeight,
	}
	for _, series := range []Series{met, line, missed, forward, dropped} {
		if len(series.X) > 0 {
			p.Series = append(p.Series, series)
		}
	}
	return p
}

// line returns the empty series of an expiry's smile, and its vol at each strike.
func (s Surface) line(slice calibrate.Slice) (Series, func(strike float64) float64) {
	years := slice.Maturity
	if from := s.fit.CarriedFrom; !from.IsZero() {
		years -= from.YearsTo(s.fit.Date) // a carried slice keeps its first day's maturity
	}
	if s.whole == nil || s.whole.ATM.Variance(years) <= 0 {
		return Series{Name: "fit", Color: 7}, slice.Vol
	}
	vol := s.volByMoneyness(years)
	return Series{Name: "surface", Color: 7}, func(strike float64) float64 { return vol(strike / slice.Forward) }
}

// volByMoneyness returns the implied vol to one maturity, as a function of the strike over the forward.
func (s Surface) volByMoneyness(years float64) func(float64) float64 {
	m := s.whole.At(years)
	return func(moneyness float64) float64 { return math.Sqrt(m.Implied(math.Log(moneyness)).Total / years) }
}
