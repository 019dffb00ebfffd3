package chart

import (
	"cmp"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Plot draws series against two axes.
type Plot struct {
	Title  string
	X, Y   Axis
	Series []Series
	// Width and Height are in points: 640 by 360 by default.
	Width, Height float64
}

// Style says how a series is drawn.
type Style int

// The styles.
const (
	Line    Style = iota
	Dashed        // a line
	Marked        // a line, with a mark of the series' own shape at each point
	Dots          // a scatter
	Crosses       // a scatter
	Ranges        // a bar from Low to High at each X; Y is not needed
	// These are scatters of hollow shapes, which can stand around the marks of another series, and around each other.
	Rings
	Squares
	Triangles
)

// Series is one set of points. One that is NaN, infinite or off a Log axis is left out, and breaks a line.
type Series struct {
	// Name goes in the legend, unless it is empty.
	Name  string
	Style Style
	X, Y  []float64
	// Low and High, if given, are drawn as a band around a line, or as a bar through each point of a scatter.
	Low, High []float64
	// Color picks from the palette, counting from 1. By default each series takes the next.
	Color int
}

// Add appends a point.
func (s *Series) Add(x, y float64) { s.X, s.Y = append(s.X, x), append(s.Y, y) }

// AsPanel returns p at the size of a chart that stands beside others.
func (p Plot) AsPanel() Plot {
	p.Width, p.Height = panelWidth, panelHeight
	return p
}

func (p Plot) title() string { return p.Title }

func (p Plot) size() vg.Point {
	return vg.Point{X: vg.Length(max(160, cmp.Or(p.Width, 640))), Y: vg.Length(max(120, cmp.Or(p.Height, 360)))}
}

func (p Plot) draw(c draw.Canvas) {
	layers := make([]layer, len(p.Series))
	for i, s := range p.Series {
		layers[i] = layer{Series: s, index: max(1, cmp.Or(s.Color, i+1)) - 1, x: p.X, y: p.Y}
	}
	c = legend(frame(c, p.Title), layers)

	out := plot.New()
	out.BackgroundColor = nil
	out.Add(gridLines{})
	for _, l := range layers {
		out.Add(l)
	}
	room := vg.Length(55) // for each label across
	if p.X.Scale == Dates {
		room = 80
	}
	p.X.apply(&out.X, int(c.Size().X/room))
	p.Y.apply(&out.Y, int(c.Size().Y/32))
	style := lettering(labelSize, muted)
	out.X.Label.Text, out.Y.Label.Text = fitted(style, p.X.Label, c.Size().X), fitted(style, p.Y.Label, c.Size().Y)
	out.Draw(c)
}

// legend draws the names in rows above the plot, and returns what is left.
func legend(c draw.Canvas, layers []layer) draw.Canvas {
	const key, gap, row = 22, 14, 16
	style := lettering(labelSize, ink)
	at, rows := vg.Point{X: c.Min.X, Y: c.Max.Y - row/2}, 0
	for _, l := range layers {
		if l.Name == "" {
			continue
		}
		name := fitted(style, l.Name, c.Size().X-key-4)
		width := key + 4 + style.Width(name)
		rows = max(rows, 1)
		if at.X+width > c.Max.X+1 {
			if vg.Length(rows+1)*row > c.Size().Y/3 {
				c.FillText(style, at, "…")
				break
			}
			at, rows = vg.Point{X: c.Min.X, Y: at.Y - row}, rows+1
		}
		l.key(c, at, key)
		c.FillText(style, at.Add(vg.Point{X: key + 4}), name)
		at.X += width + gap
	}
	return draw.Crop(c, 0, 0, 0, -vg.Length(rows*row+min(rows, 1)*6))
}

type gridLines struct{}

func (gridLines) Plot(c draw.Canvas, p *plot.Plot) {
	style := draw.LineStyle{Color: rule, Width: 0.8}
	x, y := p.Transforms(&c)
	for _, t := range p.X.Tick.Marker.Ticks(p.X.Min, p.X.Max) {
		c.StrokeLine2(style, x(t.Value), c.Min.Y, x(t.Value), c.Max.Y)
	}
	for _, t := range p.Y.Tick.Marker.Ticks(p.Y.Min, p.Y.Max) {
		c.StrokeLine2(style, c.Min.X, y(t.Value), c.Max.X, y(t.Value))
	}
}

// layer is a series as a plot.Plotter.
type layer struct {
	Series
	index int
	x, y  Axis
}

func (l layer) color() color.NRGBA { return palette[l.index%len(palette)] }

func (l layer) joined() bool { return l.Style == Line || l.Style == Dashed || l.Style == Marked }

func (l layer) line() draw.LineStyle {
	style := draw.LineStyle{Color: l.color(), Width: 1.6}
	switch {
	case l.Style == Dashed:
		style.Dashes = []vg.Length{5, 3}
	case l.joined() && l.index >= len(palette): // the colours have come round again
		style.Dashes = []vg.Length{2, 2}
	}
	return style
}

// mark returns the mark at each point, which has no shape if the style has none.
func (l layer) mark() draw.GlyphStyle {
	style := draw.GlyphStyle{Color: l.color(), Radius: 3}
	switch l.Style {
	case Marked:
		shapes := []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}}
		style.Shape = shapes[l.index%len(shapes)]
	case Dots:
		style.Shape = draw.CircleGlyph{}
		if len(l.X) > 100 {
			style.Radius = 1.5
		}
	case Crosses:
		style.Shape = cross{}
	case Rings:
		style.Shape, style.Radius = hollow{12}, 5
		if len(l.X) > 100 {
			style.Radius = 2.5
		}
	case Squares:
		style.Shape, style.Radius = hollow{4}, 8.5
	case Triangles:
		style.Shape, style.Radius = hollow{3}, 9
	}
	return style
}

// cross is draw.CrossGlyph with a line that is thick enough to see.
type cross struct{}

func (cross) DrawGlyph(c *draw.Canvas, style draw.GlyphStyle, at vg.Point) {
	line, r := draw.LineStyle{Color: style.Color, Width: 1.2}, style.Radius
	c.StrokeLine2(line, at.X-r, at.Y-r, at.X+r, at.Y+r)
	c.StrokeLine2(line, at.X-r, at.Y+r, at.X+r, at.Y-r)
}

// hollow is a regular polygon that stands on one of its sides.
type hollow struct{ sides int }

func (h hollow) DrawGlyph(c *draw.Canvas, style draw.GlyphStyle, at vg.Point) {
	corners := make([]vg.Point, h.sides+1)
	for i := range corners {
		sin, cos := math.Sincos(math.Pi * float64(2*i+1) / float64(h.sides))
		corners[i] = at.Add(vg.Point{X: vg.Length(sin), Y: -vg.Length(cos)}.Scale(style.Radius))
	}
	c.StrokeLines(draw.LineStyle{Color: style.Color, Width: 1.4}, corners)
}

func (l layer) key(c draw.Canvas, at vg.Point, width vg.Length) {
	middle := at.Add(vg.Point{X: width / 2})
	if l.joined() {
		c.StrokeLine2(l.line(), at.X, at.Y, at.X+width, at.Y)
	}
	if l.Style == Ranges {
		l.bar(c, middle.X, at.Y-5, at.Y+5)
	}
	c.DrawGlyph(l.mark(), middle)
}

// bar draws a range, no shorter than can be seen.
func (l layer) bar(c draw.Canvas, x, low, high vg.Length) {
	middle, half := (low+high)/2, max((high-low)/2, 1.2)
	style := draw.LineStyle{Color: l.color(), Width: 2.2}
	c.StrokeLines(style, c.ClipLinesXY([]vg.Point{{X: x, Y: middle - half}, {X: x, Y: middle + half}})...)
}

// has reports whether point i can be drawn with the given values.
func (l layer) has(values []float64, i int) bool {
	return i < len(values) && l.x.shows(l.X[i]) && l.y.shows(values[i])
}

func (l layer) DataRange() (xMin, xMax, yMin, yMax float64) {
	xMin, xMax, yMin, yMax = math.Inf(1), math.Inf(-1), math.Inf(1), math.Inf(-1)
	for _, values := range [][]float64{l.Y, l.Low, l.High} {
		for i, x := range l.X {
			if l.has(values, i) {
				xMin, xMax, yMin, yMax = min(xMin, x), max(xMax, x), min(yMin, values[i]), max(yMax, values[i])
			}
		}
	}
	return xMin, xMax, yMin, yMax
}

func (l layer) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	var lows, highs []vg.Point
	for i := range l.X {
		if l.has(l.Low, i) && l.has(l.High, i) {
			lows, highs = append(lows, vg.Point{X: x(l.X[i]), Y: y(l.Low[i])}), append(highs, vg.Point{X: x(l.X[i]), Y: y(l.High[i])})
		}
	}
	if l.joined() && len(lows) > 1 {
		slices.Reverse(highs)
		tint := l.color()
		tint.A = 0x30
		c.FillPolygon(tint, c.ClipPolygonXY(append(lows, highs...)))
	} else {
		for i, low := range lows {
			l.bar(c, low.X, low.Y, highs[i].Y)
		}
	}

	runs := [][]vg.Point{nil}
	for i := range l.X {
		if l.has(l.Y, i) {
			runs[len(runs)-1] = append(runs[len(runs)-1], vg.Point{X: x(l.X[i]), Y: y(l.Y[i])})
		} else {
			runs = append(runs, nil)
		}
	}
	for _, run := range runs {
		mark := l.mark()
		if l.joined() && len(run) > 1 {
			c.StrokeLines(l.line(), c.ClipLinesXY(run)...)
		} else if l.joined() && mark.Shape == nil { // a line of one point would not show
			mark.Shape = draw.CircleGlyph{}
		}
		for _, at := range run {
			c.DrawGlyph(mark, at)
		}
	}
}
