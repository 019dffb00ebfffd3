package chart

import (
	"image/color"
	"math"

	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/pannier-go/pannier/internal/base/display"
)

// HeatMap draws a square matrix of values from -1 (orange) through 0 (white) to 1 (blue).
// Up to [MostFigured] rows show their figures. Where there is no room for every label, it has every second or third, and so on.
type HeatMap struct {
	Title string
	// Labels name both the rows and the columns.
	Labels []string
	Values [][]float64
	// width bounds the whole, if it is set.
	width vg.Length
}

// MostFigured is the most rows for which a HeatMap has room for its figures.
const MostFigured = 16

const (
	heatSide   = 640 // the most points across the cells
	heatLabel  = 90  // the most points for a label
	heatKey    = 40  // points for the key
	heatShades = 20  // shades on each side of white
	heatFigure = 28  // the least points for a cell with a figure
	heatLine   = 12  // the least points from one label to the next
	heatCells  = 160 // the most cells across; past it, each is the mean of a block
)

func (h HeatMap) title() string { return h.Title }

// layout returns the side of a cell, the style of the labels, and the room that they need.
func (h HeatMap) layout() (cell vg.Length, style text.Style, room vg.Length) {
	style = lettering(labelSize, ink)
	for _, label := range h.Labels {
		room = max(room, style.Width(fitted(style, label, heatLabel))+6)
	}
	side := vg.Length(heatSide)
	if h.width > 0 {
		side = min(side, h.width-room-2*margin-heatKey)
	}
	return min(52, side/vg.Length(max(1, len(h.Labels)))), style, room
}

func (h HeatMap) size() vg.Point {
	cell, _, room := h.layout()
	side := cell*vg.Length(len(h.Labels)) + room + 2*margin
	return vg.Point{X: max(side+heatKey, 300), Y: side + titleSize + 8 + labelSize}
}

func (h HeatMap) draw(c draw.Canvas) {
	c = frame(c, h.Title)
	cell, style, room := h.layout()
	side := cell * vg.Length(len(h.Labels))
	corner := vg.Point{X: c.Min.X + room, Y: c.Max.Y}
	centre := func(row, column int) vg.Point {
		return corner.Add(vg.Point{X: cell * (vg.Length(column) + 0.5), Y: -cell * (vg.Length(row) + 0.5)})
	}
	h.drawCells(c, corner, cell)
	for i := 0; i < len(h.Labels); i += int(math.Ceil(float64(heatLine / cell))) {
		label := fitted(style, h.Labels[i], heatLabel)
		across, below := style, style
		across.XAlign = text.XRight
		c.FillText(across, vg.Point{X: corner.X - 5, Y: centre(i, 0).Y}, label)
		below.XAlign, below.YAlign = text.XCenter, text.YTop
		if room > cell {
			below.XAlign, below.YAlign, below.Rotation = text.XRight, text.YCenter, math.Pi/2
		}
		c.FillText(below, vg.Point{X: centre(0, i).X, Y: corner.Y - side - 5}, label)
		for j := range h.Labels {
			if v := h.mean(i, j, 1); cell >= heatFigure && len(h.Labels) <= MostFigured && !math.IsNaN(v) {
				figure := lettering(labelSize, color.Black)
				figure.XAlign = text.XCenter
				if v > 0.85 {
					figure.Color = color.White
				}
				c.FillText(figure, centre(i, j), display.Fixed(v, 2))
			}
		}
	}
	drawKey(c, corner.Add(vg.Point{X: side + 14}), min(side, 200))
}

// drawCells fills all the cells of one shade together, which keeps an SVG small.
func (h HeatMap) drawCells(c draw.Canvas, corner vg.Point, cell vg.Length) {
	n := len(h.Labels)
	block := (n + heatCells - 1) / heatCells
	gap := vg.Length(0)
	if cell >= 9 {
		gap = 1
	}
	var shades [2*heatShades + 1]vg.Path
	for i := 0; i < n; i += block {
		for j := 0; j < n; j += block {
			if v := h.mean(i, j, block); !math.IsNaN(v) {
				k := heatShades + int(math.Round(heatShades*max(-1, min(1, v))))
				shades[k] = append(shades[k], vg.Rectangle{
					Min: corner.Add(vg.Point{X: cell * vg.Length(j), Y: gap - cell*vg.Length(min(n, i+block))}),
					Max: corner.Add(vg.Point{X: cell*vg.Length(min(n, j+block)) - gap, Y: -cell * vg.Length(i)}),
				}.Path()...)
			}
		}
	}
	for k, cells := range shades {
		if len(cells) > 0 {
			c.SetColor(shade(k))
			c.Fill(cells)
		}
	}
}

// mean averages the block of values that starts at a row and column. It is NaN if there are none.
func (h HeatMap) mean(row, column, block int) float64 {
	var sum, count float64
	for i := row; i < min(row+block, len(h.Values)); i++ {
		for j := column; j < min(column+block, len(h.Values[i])); j++ {
			sum, count = sum+h.Values[i][j], count+1
		}
	}
	return sum / count
}

func drawKey(c draw.Canvas, top vg.Point, height vg.Length) {
	const width = 10
	step := height / (2*heatShades + 1)
	for k := 2 * heatShades; k >= 0; k-- { // each reaches the foot, so that no seam shows
		c.SetColor(shade(k))
		c.Fill(vg.Rectangle{Min: top.Add(vg.Point{Y: -height}), Max: top.Add(vg.Point{X: width, Y: step*vg.Length(k+1) - height})}.Path())
	}
	for i, label := range []string{"1", "0", "-1"} {
		c.FillText(lettering(labelSize, muted), top.Add(vg.Point{X: width + 4, Y: -5 - (height-10)*vg.Length(i)/2}), label)
	}
}

// shade returns the colour of the value k/heatShades − 1.
func shade(k int) color.Color {
	end, share := palette[0], float64(k)/heatShades-1
	if share < 0 {
		end, share = palette[1], -share
	}
	mix := func(c uint8) uint8 { return uint8(math.Round(0xf7 + share*(float64(c)-0xf7))) }
	return color.NRGBA{mix(end.R), mix(end.G), mix(end.B), 0xff}
}
