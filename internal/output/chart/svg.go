package chart

import (
	"bytes"
	"fmt"
	"html"
	"image"
	"image/color"
	"math"
	"math/cmplx"
	"strconv"
	"strings"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"

	"github.com/pannier-go/pannier/internal/base/display"
)

// svgCanvas is a vg.Canvas for pages that hold a hundred charts. Unlike vgsvg
// it joins successive shapes of one style into one path, rounds to a tenth of
// a pixel, names fallback fonts, and needs no inline style.
type svgCanvas struct {
	out    bytes.Buffer
	height float64
	pen    pen
	saved  []pen
	// open holds the attributes of the path being written, if any.
	open string
}

type pen struct {
	color  color.Color
	width  vg.Length
	dashes []vg.Length
	// A point p lands at origin + turn × p, as complex numbers.
	origin, turn complex128
}

func newSVG(size vg.Point, title, class string) *svgCanvas {
	c := &svgCanvas{height: size.Y.Points(), pen: pen{color: color.Black, width: 1, turn: 1}}
	w, h := tenth(size.X.Points()), tenth(c.height)
	c.out.WriteString(`<svg xmlns="http://www.w3.org/2000/svg" `)
	if class != "" {
		fmt.Fprintf(&c.out, `class="%s" `, class)
	}
	fmt.Fprintf(&c.out, `viewBox="0 0 %s %s" width="%[1]s" height="%[2]s" role="img" aria-label="%s" `+
		`font-family="Liberation Sans,Arial,Helvetica,sans-serif" stroke-linejoin="round"><rect width="%[1]s" height="%[2]s" fill="#fff"/>`,
		w, h, escape(title))
	return c
}

func (c *svgCanvas) bytes() []byte {
	c.endPath()
	c.out.WriteString("</svg>\n")
	return c.out.Bytes()
}

func (c *svgCanvas) SetLineWidth(w vg.Length)               { c.pen.width = w }
func (c *svgCanvas) SetLineDash(d []vg.Length, _ vg.Length) { c.pen.dashes = d }
func (c *svgCanvas) SetColor(col color.Color)               { c.pen.color = col }
func (c *svgCanvas) Rotate(angle float64)                   { c.pen.turn *= cmplx.Rect(1, angle) }
func (c *svgCanvas) Translate(p vg.Point)                   { c.pen.origin = c.pen.place(p) }
func (c *svgCanvas) Push()                                  { c.saved = append(c.saved, c.pen) }
func (c *svgCanvas) Pop()                                   { c.pen, c.saved = c.saved[len(c.saved)-1], c.saved[:len(c.saved)-1] }

// No chart of this package scales the canvas or draws an image.
func (c *svgCanvas) Scale(_, _ float64)                  {}
func (c *svgCanvas) DrawImage(vg.Rectangle, image.Image) {}

func (c *svgCanvas) Stroke(p vg.Path) {
	if c.pen.width <= 0 {
		return
	}
	style := fmt.Sprintf(`fill="none" %s stroke-width="%s"`, c.paint("stroke"), tenth(c.pen.width.Points()))
	if len(c.pen.dashes) > 0 {
		style += fmt.Sprintf(` stroke-dasharray="%s"`, strings.Trim(fmt.Sprint(c.pen.dashes), "[]"))
	}
	c.path(style, p)
}

func (c *svgCanvas) Fill(p vg.Path) { c.path(c.paint("fill"), p) }

func (c *svgCanvas) FillString(f font.Face, at vg.Point, text string) {
	c.endPath()
	x, y := c.xy(at)
	place := fmt.Sprintf(`x="%s" y="%s"`, x, y)
	if angle := cmplx.Phase(c.pen.turn); angle != 0 {
		place += fmt.Sprintf(` transform="rotate(%s %s %s)"`, tenth(-angle*180/math.Pi), x, y)
	}
	fmt.Fprintf(&c.out, `<text %s font-size="%s" %s>%s</text>`, place, tenth(f.Font.Size.Points()), c.paint("fill"), escape(text))
}

func (c *svgCanvas) path(style string, p vg.Path) {
	if style != c.open {
		c.endPath()
		c.open = style
		fmt.Fprintf(&c.out, `<path %s d="`, style)
	}
	for _, step := range p {
		x, y := c.xy(step.Pos)
		switch step.Type {
		case vg.MoveComp:
			c.out.WriteString("M" + x + " " + y)
		case vg.LineComp:
			c.out.WriteString("L" + x + " " + y)
		case vg.ArcComp: // always a whole circle, from its right-hand point
			fmt.Fprintf(&c.out, "a%s %[1]s 0 0 0-%s 0a%[1]s %[1]s 0 0 0 %[2]s 0", tenth(step.Radius.Points()), tenth(2*step.Radius.Points()))
		case vg.CloseComp:
			c.out.WriteByte('z')
		}
	}
}

func (c *svgCanvas) endPath() {
	if c.open != "" {
		c.out.WriteString(`"/>`)
		c.open = ""
	}
}

func (c *svgCanvas) paint(attribute string) string {
	rgb := color.NRGBAModel.Convert(c.pen.color).(color.NRGBA)
	s := fmt.Sprintf(`%s="#%02x%02x%02x"`, attribute, rgb.R, rgb.G, rgb.B)
	if rgb.A < 0xff {
		s += fmt.Sprintf(` %s-opacity="%.2f"`, attribute, float64(rgb.A)/0xff)
	}
	return s
}

func (p pen) place(at vg.Point) complex128 {
	return p.origin + p.turn*complex(at.X.Points(), at.Y.Points())
}

// xy returns a point's place in the SVG, whose y runs downwards.
func (c *svgCanvas) xy(at vg.Point) (x, y string) {
	z := c.pen.place(at)
	return tenth(real(z)), tenth(c.height - imag(z))
}

func tenth(x float64) string { return strconv.FormatFloat(math.Round(x*10)/10, 'f', -1, 64) }

func escape(s string) string { return html.EscapeString(display.Line(s)) }
