package chart

import "gonum.org/v1/plot/vg"

// FullWidth is that of a plot that has a whole row of a page to itself, in points.
const FullWidth = 1140

// A screen is a width for which a chart is drawn again, since lettering that is scaled down to it could not be read.
type screen struct {
	class string
	width vg.Length
}

var screens = []screen{{"phone", 330}, {"tablet", 640}}

// mostShrinking is the factor by which a chart may be scaled down: it leaves labels of 9 pixels.
const mostShrinking = labelSize / 9.0

// A narrowable chart can be laid out again within a width.
type narrowable interface {
	Chart
	within(width vg.Length) Chart
}

type forScreens struct{ narrowable }

// ForScreens returns a chart whose [SVG] starts with an element of the class "phone" and one of the class "tablet",
// each if c is too wide for that screen. A page's style sheet shows the one that fits.
func ForScreens(c Chart) Chart {
	if n, ok := c.(narrowable); ok {
		return forScreens{n}
	}
	return c
}

func (f forScreens) narrower() (elements []byte) {
	for _, s := range screens {
		if f.size().X > mostShrinking*s.width {
			elements = append(elements, element(f.within(s.width), s.class)...)
		}
	}
	return elements
}

func (p Plot) within(width vg.Length) Chart {
	p.Width, p.Height = width.Points(), min(p.size().Y, 0.85*width).Points()
	return p
}

func (h HeatMap) within(width vg.Length) Chart {
	h.width = width
	return h
}
