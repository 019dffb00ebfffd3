package chart

import (
	"math"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/quant/smile"
)

// A Surface draws one symbol's calibration.
type Surface struct {
	fit calibrate.Fit
	// whole is nil for a fit without a smile, such as one that an earlier release stored.
	whole *smile.Surface
}

// SurfaceOf prepares the charts of a fit.
func SurfaceOf(f calibrate.Fit) Surface {
	s := Surface{fit: f}
	if a := f.WithSmile(); !smile.IsFlat(a) {
		s.whole = smile.New(a, math.Inf(1))
	}
	return s
}

// tenors are the maturities at which a surface is drawn, one for each colour.
var tenors = []struct {
	name  string
	years float64
}{{"1m", 1.0 / 12}, {"3m", 0.25}, {"1y", 1}, {"3y", 3}, {"10y", 10}, {"30y", 30}}

// curveSteps is the number of straight pieces in a drawn curve.
const curveSteps = 60

// evenly returns the points of a curve from one end to the other.
func evenly(from, to float64) []float64 {
	points := make([]float64, curveSteps+1)
	for i := range points {
		points[i] = from + (to-from)*float64(i)/curveSteps
	}
	return points
}

// Panels draws the implied vol, the density and the local vol at several maturities, and then the implied vol by
// maturity. A line is dashed where it rests on no quote. A fit without a smile has no panels.
func (s Surface) Panels() []Plot {
	if s.whole == nil {
		return nil
	}
	strike, vol := Axis{Label: "strike over forward", Scale: Percent}, Axis{Scale: Percent}
	panels := []Plot{
		{Title: "implied vol", X: strike, Y: vol, Series: s.byTenor(s.impliedVols)},
		{Title: "density of the log price", X: Axis{Label: "standard deviations from the forward"}, Series: s.byTenor(s.densities)},
		{Title: "local vol", X: Axis{Label: "price over forward", Scale: Percent}, Y: vol, Series: s.byTenor(s.localVols)},
		{Title: "implied vol by strike over forward", X: Axis{Label: "years to maturity", Scale: Log}, Y: vol, Series: s.byStrike()},
	}
	for i := range panels {
		p := &panels[i]
		p.Title, p.Width, p.Height = s.fit.Asset.Symbol+": "+p.Title, panelWidth, panelHeight
	}
	return panels
}

func (s Surface) byTenor(curve func(years float64) (x, y []float64)) (all []Series) {
	for i, tenor := range tenors {
		if s.whole.ATM.Variance(tenor.years) <= 0 {
			continue
		}
		series := Series{Name: tenor.name, Color: i + 1}
		if tenor.years > s.lastQuoted() {
			series.Style = Dashed
		}
		series.X, series.Y = curve(tenor.years)
		all = append(all, series)
	}
	return all
}

// lastQuoted returns the years to the last slice. It is infinite for SSVI, which is stated for all maturities.
func (s Surface) lastQuoted() float64 {
	if slices := s.fit.Surface.Smile.Slices; len(slices) > 0 {
		return slices[len(slices)-1].Maturity
	}
	return math.Inf(1)
}

// strikes returns the levels at which a tenor is drawn, over the forward and as logarithms: those that the price
// is likely to reach, within the range in which contracts are struck.
func (s Surface) strikes(years float64) (ratios, ks []float64) {
	const score, lowest, highest = 3.0, 0.3, 2.0
	var ends [2]float64
	s.whole.At(years).LogQuantiles(ends[:], -score, 2*score)
	ratios = evenly(max(math.Exp(ends[0]), lowest), min(max(math.Exp(ends[1]), 1), highest))
	for _, ratio := range ratios {
		ks = append(ks, math.Log(ratio))
	}
	return ratios, ks
}

func (s Surface) impliedVols(years float64) (ratios, vols []float64) {
	ratios, ks := s.strikes(years)
	return ratios, implied(s.whole.At(years), years, ks)
}

func implied(m smile.Marginal, years float64, ks []float64) (vols []float64) {
	for _, k := range ks {
		vols = append(vols, math.Sqrt(m.Implied(k).Total/years))
	}
	return vols
}

func (s Surface) localVols(years float64) (ratios, vols []float64) {
	ratios, ks := s.strikes(years)
	return ratios, s.whole.LocalVols(years, ks)
}

// densities measures the log price in its at-the-forward standard deviations, so that all tenors share one scale.
func (s Surface) densities(years float64) (scores, densities []float64) {
	m, deviation := s.whole.At(years), math.Sqrt(s.whole.ATM.Variance(years))
	scores = evenly(-4.5, 3)
	for _, score := range scores {
		densities = append(densities, deviation*m.Density(score*deviation))
	}
	return scores, densities
}

// byStrike follows a few strikes from the first tenor to the last.
func (s Surface) byStrike() []Series {
	names, ks := []string{"80%", "90%", "100%", "110%"}, []float64{math.Log(0.8), math.Log(0.9), 0, math.Log(1.1)}
	quoted, beyond := make([]Series, len(ks)), make([]Series, len(ks))
	for i, name := range names {
		quoted[i], beyond[i] = Series{Name: name, Color: i + 1}, Series{Style: Dashed, Color: i + 1}
	}
	first, last := tenors[0].years, tenors[len(tenors)-1].years
	edge := min(max(s.lastQuoted(), first), last)
	follow := func(series []Series, from, to float64) {
		for _, x := range evenly(math.Log(from), math.Log(to)) {
			years := math.Exp(x)
			if from == to || s.whole.ATM.Variance(years) <= 0 {
				continue
			}
			for i, vol := range implied(s.whole.At(years), years, ks) {
				series[i].X, series[i].Y = append(series[i].X, years), append(series[i].Y, vol)
			}
		}
	}
	follow(quoted, first, edge)
	follow(beyond, edge, last)
	return append(quoted, beyond...)
}
