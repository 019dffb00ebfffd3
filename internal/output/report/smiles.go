package report

import (
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/output/chart"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/store/audit/outline"
	"github.com/pannier-go/pannier/price"
)

const dashedKey = "A dashed line lies past the last maturity that was quoted or stated, where the skew fades."

var surfaceKey = note{Class: muted, Text: dashedKey +
	" The local vol is the vol that the price has if it reaches that level at that time."}

// smileKey explains the marks on the fits' smiles.
func smileKey(fits ...calibrate.Fit) note {
	key := note{Class: muted, Text: "Implied vol by strike."}
	if slices.ContainsFunc(fits, func(f calibrate.Fit) bool { return len(f.Slices) > 0 }) {
		key.Text += " Each bar runs from a quote's bid to its ask, and is amber if the line misses it. " +
			"A cross is a dropped quote that is out of the money and near the fitted strikes; " +
			"it sits at the edge if its vol lies beyond, and at the foot if it has none."
	}
	if slices.ContainsFunc(fits, func(f calibrate.Fit) bool { return f.Surface != nil && len(f.Surface.Stated) > 0 }) {
		key.Text += " The dots marked as stated are the vols of the grid that the surface is fitted to."
	}
	return key
}

const (
	repricingKey = "Each percentage is the share of the out-of-the-money quotes that the model prices inside their bid and ask. " +
		"Strikes are grouped by standard deviations from the forward."
	onSymbolPages = "Each symbol's page in pannier serve has all of its own."
)

func modelSection(model price.Model) section {
	s := section{ID: "model", Title: "Model"}
	if model != "" {
		s.add(note{Text: fmt.Sprintf("Unless a trade names its own, the model is %s.", outline.Describe(model))})
	}
	return s
}

// bandHeadings appends the headings of the cells that bandCells appends.
func bandHeadings(columns outline.Bands, headings ...string) []string {
	headings = append(headings, ">Inside bid and ask")
	for _, b := range columns {
		headings = append(headings, ">"+b.Name)
	}
	return headings
}

func bandCells(model price.Model, bands, columns outline.Bands, cells ...cell) []cell {
	for _, share := range bands.Shares(model, columns) {
		cells = append(cells, text(share))
	}
	return cells
}

// modelAndSmiles says where each smile came from, and how the run's model reprices the quotes.
func (v runView) modelAndSmiles() section {
	s, smiles := modelSection(v.model), outline.Smiles(v.fits.Fits)
	if smiles == nil {
		return s
	}
	pooled := outline.Pool(smiles)
	t := newTable("", bandHeadings(pooled, "Symbol", "Smile from", ">Skew 3m", ">Skew 1y", ">Quotes")...)
	for _, smile := range smiles {
		t.row(bandCells(v.model, smile.Bands, pooled, v.toSymbol(smile.Symbol), text(smile.Origin()),
			text(show.Skew(smile.Skew3M)), text(show.Skew(smile.Skew1Y)), countIfAny(smile.Bands.All().Quotes))...)
	}
	all := pooled.All()
	if all.Quotes == 0 {
		return s.with(t.compact(), note{Class: muted, Text: outline.SkewKey})
	}
	if len(smiles) > 1 {
		t.foot(bandCells(v.model, pooled, pooled, text("All"), cell{}, cell{}, cell{}, count(all.Quotes))...)
	}
	s.add(t.compact().lead("Skew 1y", "Inside bid and ask"))
	if v.model != price.LocalVol {
		s.add(note{Text: fmt.Sprintf("Under local-vol, %s would be inside.", outline.Share(all, price.LocalVol))})
	}
	return s.with(note{Class: muted, Text: outline.SkewKey + " " + repricingKey})
}

// symbolModel says how each model reprices one symbol's quotes.
func symbolModel(model price.Model, smile outline.Smile) section {
	s, bands := modelSection(model), smile.Bands
	if bands.All().Quotes == 0 {
		return s
	}
	t := newTable("", bandHeadings(bands, "Model")...)
	counts := []cell{text("Quotes"), count(bands.All().Quotes)}
	for _, b := range bands {
		counts = append(counts, count(b.Quotes))
	}
	for _, m := range []price.Model{price.LocalVol, price.Lognormal} {
		name := string(m)
		if m == model {
			name += " (this run's)"
		}
		t.row(bandCells(m, bands, bands, text(name))...)
	}
	t.foot(counts...)
	return s.with(t.compact(), note{Class: muted, Text: repricingKey})
}

// largeSurface draws all of one symbol's panels, two in a row.
func largeSurface(surface chart.Surface) section {
	s, panels := section{ID: "surface", Title: "Surface"}, surface.Panels()
	if len(panels) == 0 {
		return s
	}
	for i := range panels {
		panels[i].Width, panels[i].Height = 0, plotHeight
	}
	return s.with(surfaceKey, plots(panels...))
}

// surfaces gives each of the first symbols a row of panels. On the site they are on the symbols' own pages.
func (v runView) surfaces() section {
	const inRow = 3
	if v.site {
		return section{}
	}
	fits := slices.DeleteFunc(slices.Clone(v.fits.Fits), func(f calibrate.Fit) bool { return f.Surface == nil })
	rows := figures{Small: true}
	for _, f := range first(fits, mostSymbols) {
		rows.Charts = append(rows.Charts, plots(first(chart.SurfaceOf(f).Panels(), inRow)...).Charts...)
	}
	if len(rows.Charts) == 0 {
		return section{}
	}
	return newSection("surfaces", "Surfaces", surfaceKey, rows, cutShort(mostSymbols, len(fits), "surfaces", onSymbolPages))
}

// smiles draws every smile in a report, up to a bound. On the site, where each symbol has a page, it draws one of each.
func (v runView) smiles() section {
	fits := slices.DeleteFunc(slices.Clone(v.fits.Fits), func(f calibrate.Fit) bool { return len(chart.SmileMaturities(f)) == 0 })
	if len(fits) == 0 {
		return section{}
	}
	all, drawn := 0, 0
	for _, f := range fits {
		all += len(chart.SmileMaturities(f))
	}
	s := newSection("smiles", "Smiles", smileKey(fits...))
	each := mostSmiles
	if all > mostSmiles {
		each = max(1, mostSmiles/len(fits))
	}
	if v.site || each == 1 {
		row, most := figures{Small: true}, mostSmiles
		if v.site {
			most = mostSymbols
		}
		for _, f := range first(fits, most) {
			row.Charts = append(row.Charts, chart.SurfaceOf(f).SmileAt(len(chart.SmileMaturities(f))/2))
		}
		return s.with(row, cutShort(len(row.Charts), all, "smiles", onSymbolPages),
			v.more("The surfaces have a page of their own.", v.toPage("Open it", "surfaces")))
	}
	for _, f := range fits {
		row := figures{Title: f.Asset.Symbol, Small: true, Charts: chart.SurfaceOf(f).Smiles(each)}
		drawn += len(row.Charts)
		s.add(row)
	}
	return s.with(cutShort(drawn, all, "smiles", onSymbolPages))
}
