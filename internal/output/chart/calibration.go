package chart

import (
	"cmp"

	"github.com/pannier-go/pannier/calibrate"
)

// The size of a chart that stands beside others, in points.
const panelWidth, panelHeight = 380, 260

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

// Fits draws the vol curves. Then come each symbol's surface and its smiles: every one of one symbol, or four of each
// of several. It stops at a hundred such panels.
func Fits(fits []calibrate.Fit) Grid {
	const columns, most = 4, 100
	quoted, long := VolCurves(fits, 0), VolCurves(fits, 30)
	quoted.Width, long.Width, long.Title = panelWidth*columns/2, panelWidth*columns/2, "The same, to 30 years"
	all, room := Grid{Title: "Vol curves, surfaces and smiles", Charts: []Chart{Grid{Columns: 2, Charts: []Chart{quoted, long}}}}, most
	for _, f := range fits {
		if room < columns {
			break
		}
		surface, panels := SurfaceOf(f), Grid{Columns: columns}
		for _, p := range surface.Panels() {
			panels.Charts = append(panels.Charts, p)
		}
		n := room - len(panels.Charts)
		if len(fits) > 1 {
			n = min(n, columns)
		}
		panels.Charts = append(panels.Charts, surface.Smiles(n)...)
		all.Charts, room = append(all.Charts, panels), room-len(panels.Charts)
	}
	return all
}
