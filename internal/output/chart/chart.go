// Package chart draws plain data with gonum/plot, as SVG or PNG. Its colours
// and marks stay distinct to a colour-blind reader, and all text stays text.
package chart

import (
	"bytes"
	"fmt"
	"image/color"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/base/whole"
)

// A Chart is a [Plot], a [HeatMap] or a [Grid].
type Chart interface {
	// size is in points, which an SVG shows as pixels.
	size() vg.Point
	title() string
	draw(draw.Canvas)
}

// SVG returns c as one svg element, which is both a whole file and safe to put
// in an HTML page. It has a viewBox, and no id, style, script or link. A chart from [ForScreens] gives several.
func SVG(c Chart) []byte {
	if f, ok := c.(forScreens); ok {
		return append(f.narrower(), element(c, "")...)
	}
	return element(c, "")
}

func element(c Chart, class string) []byte {
	canvas := newSVG(c.size(), c.title(), class)
	c.draw(draw.NewCanvas(canvas, c.size().X, c.size().Y))
	return canvas.bytes()
}

// PNG returns c as an image of two pixels to the point.
func PNG(c Chart) ([]byte, error) {
	canvas := vgimg.NewWith(vgimg.UseWH(c.size().X, c.size().Y), vgimg.UseDPI(144))
	c.draw(draw.New(canvas))
	var b bytes.Buffer
	_, err := vgimg.PngCanvas{Canvas: canvas}.WriteTo(&b)
	return b.Bytes(), err
}

// CheckName returns an error unless name ends in .svg or .png, so that a command can refuse it before any work.
func CheckName(name string) error {
	if ext := strings.ToLower(filepath.Ext(name)); ext != ".svg" && ext != ".png" {
		return fmt.Errorf("%s: a chart's file name must end in .svg or .png", name)
	}
	return nil
}

// Save writes c to the named file, in the format that its extension names.
func Save(name string, c Chart) error {
	if err := CheckName(name); err != nil {
		return err
	}
	if strings.EqualFold(filepath.Ext(name), ".svg") {
		return save(name, SVG(c))
	}
	image, err := PNG(c)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return save(name, image)
}

func save(name string, image []byte) error {
	return whole.Write(name, 0o666, func(w io.Writer) error {
		_, err := w.Write(image)
		return err
	})
}

// Grid lays charts out in rows, in cells as wide as the widest.
type Grid struct {
	// Title describes the whole to a screen reader; it is not drawn.
	Title string
	// Columns is 1 by default.
	Columns int
	Charts  []Chart
}

func (g Grid) title() string { return g.Title }

func (g Grid) columns() int { return max(1, min(g.Columns, len(g.Charts))) }

// largest returns the size of the largest of the charts.
func largest(charts []Chart) vg.Point {
	size := vg.Point{X: 1, Y: 1}
	for _, c := range charts {
		s := c.size()
		size = vg.Point{X: max(size.X, s.X), Y: max(size.Y, s.Y)}
	}
	return size
}

func (g Grid) size() vg.Point {
	height := vg.Length(0)
	for row := range slices.Chunk(g.Charts, g.columns()) {
		height += largest(row).Y
	}
	return vg.Point{X: largest(g.Charts).X * vg.Length(g.columns()), Y: max(1, height)}
}

func (g Grid) draw(c draw.Canvas) {
	width, top := largest(g.Charts).X, c.Max.Y
	for row := range slices.Chunk(g.Charts, g.columns()) {
		foot := top - largest(row).Y
		for i, chart := range row {
			left := c.Min.X + width*vg.Length(i)
			chart.draw(draw.Canvas{Canvas: c.Canvas, Rectangle: vg.Rectangle{Min: vg.Point{X: left, Y: foot}, Max: vg.Point{X: left + width, Y: top}}})
		}
		top = foot
	}
}

// palette is Okabe and Ito's, less its yellow, which is faint on white.
var palette = []color.NRGBA{
	{0x00, 0x72, 0xb2, 0xff}, {0xd5, 0x5e, 0x00, 0xff}, {0x00, 0x9e, 0x73, 0xff}, {0xcc, 0x79, 0xa7, 0xff},
	{0xe6, 0x9f, 0x00, 0xff}, {0x56, 0xb4, 0xe9, 0xff}, {0x22, 0x22, 0x22, 0xff},
}

var (
	ink   = color.Gray{Y: 0x22}
	muted = color.Gray{Y: 0x59}
	rule  = color.Gray{Y: 0xe4}
)

const (
	margin    = 10 // points around a chart
	titleSize = 13
	labelSize = 11
)

// lettering returns the style of left-aligned sans-serif text, centred on its line.
func lettering(size vg.Length, c color.Color) text.Style {
	return text.Style{
		Color: c, Font: font.Font{Typeface: "Liberation", Variant: "Sans", Size: size},
		YAlign: text.YCenter, Handler: plot.DefaultTextHandler,
	}
}

// fitted returns s on one line, cut short if it is wider than width.
func fitted(style text.Style, s string, width vg.Length) string {
	const most = 200
	s = display.Line(s)
	runes := []rune(s)
	for n := min(len(runes), most); n > 0 && (len(s) > 4*most || style.Width(s) > width); n-- {
		s = string(runes[:n-1]) + "…"
	}
	return s
}

// frame draws the title, and returns what is left inside the margins.
func frame(c draw.Canvas, title string) draw.Canvas {
	c = draw.Crop(c, margin, -margin, margin, -margin)
	if title == "" {
		return c
	}
	style := lettering(titleSize, ink)
	if style.Width(fitted(style, title, FullWidth)) > c.Size().X {
		style = lettering(labelSize, ink)
	}
	c.FillText(style, vg.Point{X: c.Min.X, Y: c.Max.Y - titleSize/2}, fitted(style, title, c.Size().X))
	return draw.Crop(c, 0, 0, 0, -(titleSize + 8))
}
