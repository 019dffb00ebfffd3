package report

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/chart"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/store/audit/outline"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/price"
)

// SurfaceList sums up each symbol's surface in a run.
type SurfaceList struct {
	Run      string            `json:"run"`
	Model    price.Model       `json:"model,omitempty"`
	Surfaces []outline.Surface `json:"surfaces"`
	// Refused are the symbols that the day's quotes gave no fit for, without their evidence.
	Refused []stored.Refusal `json:"refused,omitempty"`
	fits    stored.Calibration
}

// SurfacesOf reads those of a run, which has none if it ended before its fits.
func SurfacesOf(run *ledger.Run) (SurfaceList, error) {
	list := SurfaceList{Run: run.ID, Surfaces: []outline.Surface{}}
	var err error
	if list.fits, err = stored.Calibrated(run); err != nil && !errors.Is(err, stored.ErrAbsent) {
		return list, err
	}
	list.fits.Fits = show.Shares(list.fits.Fits)
	for _, f := range list.fits.Fits {
		list.Surfaces = append(list.Surfaces, outline.SurfaceOf(f))
	}
	for _, r := range list.fits.Refused {
		list.Refused = append(list.Refused, stored.Refusal{Symbol: r.Symbol, Cause: r.Cause})
	}
	list.Model, err = outline.Model(run)
	return list, err
}

// Surfaces lays out every symbol's surface in figures, and draws one page of them.
func Surfaces(run *ledger.Run, list SurfaceList, at Paging) Page {
	v := runView{Subject: Subject{Run: run}, links: links{true, run.ID}, model: list.Model, fits: list.fits}
	p := subjectPage(run, "Surfaces", plural(len(list.Surfaces), "symbol")+" on "+longDate(run.Date), v.toJSON("surfaces"))
	fits, earlier := list.fits.Fits, stored.EarlierRuns(run)
	t := newTable("", "Symbol", ">Vol 3m", ">Vol 1y", ">Vol 10y", ">Skew 1y", ">Expiries", ">Years quoted",
		"Vol from", "Smile from", "Charts")
	for i, s := range list.Surfaces {
		page := v.toPage("page "+strconv.Itoa(1+i/mostSymbols), "surfaces", "offset", strconv.Itoa(i-i%mostSymbols))
		page.Link += "#surface-" + strconv.Itoa(i+1)
		if len(fits) <= mostSymbols {
			page = cell{}
		}
		t.row(v.toSymbol(s.Symbol), percent(s.Vol3M, 1), percent(s.Vol1Y, 1), percent(s.Vol10Y, 1), text(show.Skew(s.Skew1Y)),
			count(s.Expiries), text(display.Fixed(s.LastQuoted, 2)), v.origin(fits[i], earlier), text(s.Origin()), page)
	}
	all := newSection("symbols", "Symbols", t.compact().lead("Vol 1y", "Skew 1y"), v.refusals(list.Refused))
	if len(all.Blocks) == 0 {
		all.add(lacking(run, "No contract of the run needs a vol."))
	}
	pages := at.pagerOf(mostSymbols, len(fits), "symbols", "charts")
	p.Sections = []section{all, v.modelAndSmiles()}
	if len(fits) > 0 {
		p.Sections = append(p.Sections, newSection("charts", "Charts", note{Text: dashedKey, Class: muted}, smileKey(fits...), pages))
	}
	for i := at.Offset; i < min(at.Offset+mostSymbols, len(fits)); i++ {
		p.Sections = append(p.Sections, v.smallSurface(i+1, fits[i]))
	}
	p.Sections = append(p.Sections, newSection("pages", "More symbols", pages))
	return p
}

// smallSurface draws a symbol's vol curve, its implied vol by strike and its middle expiry.
func (l links) smallSurface(number int, f calibrate.Fit) section {
	surface, curve := chart.SurfaceOf(f), chart.VolCurves([]calibrate.Fit{f}, 0)
	curve.Title = f.Asset.Symbol + ": at-the-forward vol"
	panels := append([]chart.Plot{curve.AsPanel()}, first(surface.Panels(), 1)...)
	if n := len(chart.SmileMaturities(f)); n > 0 {
		panels = append(panels, surface.SmileAt(n/2))
	}
	row, s := plots(panels...), outline.SurfaceOf(f)
	row.Small = true
	summary := fmt.Sprintf("Vol to 1 year %s, skew %s. Smile from: %s.",
		display.Percent(s.Vol1Y, 2), cmp.Or(show.Skew(s.Skew1Y), "none"), s.Origin())
	return newSection("surface-"+strconv.Itoa(number), f.Asset.Symbol,
		note{Text: summary, More: labelled("All its smiles and quotes", l.toSymbol(f.Asset.Symbol))}, row)
}
