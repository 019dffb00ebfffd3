package chart_test

import (
	"bytes"
	"encoding/xml"
	"errors"
	"flag"
	"fmt"
	"image/png"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/output/chart"
	"github.com/pannier-go/pannier/market"
)

var gallery = flag.String("gallery", "", "a folder in which to keep the sample charts, to look at them")

// texts parses an SVG, checks that it holds only shapes and text, and returns the text.
func texts(t *testing.T, svg []byte) []string {
	t.Helper()
	var out []string
	for d := xml.NewDecoder(bytes.NewReader(svg)); ; {
		token, err := d.Token()
		if errors.Is(err, io.EOF) {
			return out
		}
		if err != nil {
			t.Fatal(err)
		}
		switch token := token.(type) {
		case xml.CharData:
			out = append(out, string(token))
		case xml.StartElement:
			if !slices.Contains([]string{"svg", "rect", "path", "text"}, token.Name.Local) {
				t.Errorf("the SVG holds a %s element", token.Name.Local)
			}
			for _, a := range token.Attr {
				if strings.HasPrefix(a.Name.Local, "on") || strings.Contains(a.Value, "NaN") || strings.Contains(a.Value, "Inf") {
					t.Errorf("the SVG holds %s=%.80q", a.Name.Local, a.Value)
				}
			}
		}
	}
}

func curve(name string, style chart.Style, n int, point func(i float64) (x, y float64)) chart.Series {
	s := chart.Series{Name: name, Style: style}
	for i := range n {
		x, y := point(float64(i))
		s.X, s.Y = append(s.X, x), append(s.Y, y)
	}
	return s
}

func matrix(n int) chart.HeatMap {
	h := chart.HeatMap{Title: "Correlation"}
	for i := range n {
		h.Labels, h.Values = append(h.Labels, fmt.Sprint("SYM", i)), append(h.Values, make([]float64, n))
		for j := range n {
			h.Values[i][j] = math.Cos(float64(i*i-j*j) / float64(n))
		}
	}
	return h
}

func TestChartsShowTheirLabels(t *testing.T) {
	day := float64(market.NewDate(2025, 3, 3))
	banded := curve("price", chart.Line, 400, func(i float64) (float64, float64) { return day + i, 2e6 + 5e5*math.Sin(i/40) })
	for _, y := range banded.Y {
		banded.Low, banded.High = append(banded.Low, y-1e5), append(banded.High, y+1e5)
	}
	slice := calibrate.Slice{
		Expiry: market.NewDate(2027, 1, 15), Maturity: 1, Forward: 100, ATMVol: 0.2, Smile: calibrate.Smile{A: 0.02, B: 0.1, Rho: -0.5, Sigma: 0.2},
		Quotes: []calibrate.Quote{{Right: market.Put, Strike: 95, BidVol: 0.9, AskVol: 1, Dropped: calibrate.Outlier}},
	}
	for k := 70.0; k < 140; k += 4 {
		slice.Quotes = append(slice.Quotes, calibrate.Quote{Strike: k, BidVol: slice.Vol(k) - 0.004, AskVol: slice.Vol(k) + 0.003})
	}
	fits := []calibrate.Fit{
		{Asset: market.Asset{Symbol: "AAA", Vol: market.VolCurve{{Maturity: 0.5, Vol: 0.2}, {Maturity: 2, Vol: 0.25}}}, LastQuoted: 2, Slices: []calibrate.Slice{slice}},
		{Asset: market.Asset{Symbol: "BBB", Vol: market.FlatVol(0.3)}},
	}
	all := chart.Grid{Columns: 2}
	for _, c := range []struct {
		name  string
		chart chart.Chart
		want  []string
	}{
		{"dates", chart.Plot{Title: "History", X: chart.Axis{Scale: chart.Dates}, Series: []chart.Series{banded}}, []string{"History", "price", "Jan 2026", "2.0m"}},
		{"week", chart.Plot{X: chart.Axis{Scale: chart.Dates}, Series: []chart.Series{
			curve("", chart.Marked, 5, func(i float64) (float64, float64) { return day + i, i/10 - 0.2 }),
		}}, []string{"3 Mar 2025", "7 Mar", "0.00"}},
		{"log", chart.Plot{X: chart.Axis{Label: "points", Scale: chart.Log2}, Y: chart.Axis{Label: "RMSE", Scale: chart.Log}, Series: []chart.Series{
			curve("sobol", chart.Marked, 7, func(i float64) (float64, float64) { return math.Exp2(8 + i), math.Exp2(-8 - 1.5*i) }),
			curve("random", chart.Marked, 7, func(i float64) (float64, float64) { return math.Exp2(8 + i), math.Exp2(-3 - i/2) }),
		}}, []string{"4096", "0.001", "1e-5", "RMSE", "sobol", "random"}},
		{"scatter", chart.Plot{Width: 360, X: chart.Axis{Max: 1}, Y: chart.Axis{Max: 1}, Series: []chart.Series{
			curve("", chart.Dots, 256, func(i float64) (float64, float64) { return i / 256, math.Mod(i*math.Phi, 1) }),
		}}, []string{"0.0", "1.0"}},
		{"smile", chart.SurfaceOf(fits[0]).Smile(slice), []string{"AAA 2027-01-15: 20.0%", "dropped", "20%", "100"}},
		{"vols", chart.VolCurves(fits, 5), []string{"AAA", "BBB", "30%", "5.0"}},
		{"fits", chart.Fits(fits), []string{"The same, to 30 years", "AAA 2027-01-15: 20.0%"}},
		{"matrix", matrix(5), []string{"SYM4", "1.00", "0.98"}},
		{"large-matrix", matrix(40), []string{"SYM39"}},
	} {
		got := texts(t, chart.SVG(c.chart))
		for _, want := range c.want {
			if !slices.Contains(got, want) {
				t.Errorf("%s lacks %q: it has %q", c.name, want, got)
			}
		}
		if c.name != "large-matrix" && c.name != "fits" {
			all.Charts = append(all.Charts, c.chart)
		}
	}
	if size := len(chart.SVG(chart.SurfaceOf(fits[0]).Smile(slice))); size > 5000 {
		t.Errorf("a smile takes %d bytes, and a report holds a hundred", size)
	}
	for _, name := range []string{"all.svg", "all.png"} {
		if *gallery != "" {
			if err := chart.Save(filepath.Join(*gallery, name), all); err != nil {
				t.Fatal(err)
			}
		}
	}
}

func TestTextStaysText(t *testing.T) {
	const markup = `"><b onclick='x'>&amp;`
	p := chart.Plot{Title: markup, X: chart.Axis{Label: "a\x1b[2J\n\xff\uffff"}, Series: []chart.Series{{Name: markup}, {Name: strings.Repeat("long", 1e4)}}}
	svg := chart.SVG(chart.Grid{Title: markup, Charts: []chart.Chart{p, chart.HeatMap{Labels: []string{"<i>"}}}})
	got := texts(t, svg)
	if !slices.Contains(got, markup) || !slices.Contains(got, "<i>") || bytes.ContainsRune(svg, 0x1b) || len(svg) > 10_000 {
		t.Errorf("got %d bytes, with the text %q", len(svg), got)
	}
}

func TestAwkwardDataIsDrawn(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	for _, values := range [][]float64{nil, {0}, {5, 5}, {nan, 1, inf, -1, 2}, {1e-300, 1e300}, {1e-90, 1e90}, {1, 1 + 1e-15}, {-3, -2}} {
		for scale := chart.Linear; scale <= chart.Dates; scale++ {
			for style := chart.Line; style <= chart.Ranges; style++ {
				s := chart.Series{Name: "shown", Style: style, X: values, Y: values, Low: values, High: values[:len(values)/2]}
				p := chart.Plot{X: chart.Axis{Scale: scale}, Y: chart.Axis{Scale: scale}, Series: []chart.Series{s}}
				if !slices.Contains(texts(t, chart.SVG(p)), "shown") {
					t.Errorf("%v on scale %d in style %d is not drawn", values, scale, style)
				}
			}
		}
	}
	texts(t, chart.SVG(chart.Grid{}))
	texts(t, chart.SVG(chart.HeatMap{}))
	texts(t, chart.SVG(chart.SurfaceOf(calibrate.Fit{}).Smile(calibrate.Slice{})))
	if size := len(chart.SVG(matrix(1000))); size > 1500_000 {
		t.Errorf("a matrix of 1,000 names takes %d bytes", size)
	}
}

func TestSaveGoesByTheExtension(t *testing.T) {
	dir := t.TempDir()
	p := chart.Plot{Title: "Saved", Width: 200, Height: 150}
	read := func(name string) []byte {
		if err := chart.Save(filepath.Join(dir, name), p); err != nil {
			t.Fatal(err)
		}
		data, _ := os.ReadFile(filepath.Join(dir, name))
		return data
	}
	if image, err := png.DecodeConfig(bytes.NewReader(read("a.PNG"))); err != nil || image.Width != 400 || image.Height != 300 {
		t.Errorf("the PNG is %+v, %v", image, err)
	}
	if !slices.Contains(texts(t, read("a.svg")), "Saved") {
		t.Error("the SVG lacks its title")
	}
	if err := chart.Save(filepath.Join(dir, "a.gif"), p); err == nil || !strings.Contains(err.Error(), ".svg or .png") {
		t.Errorf("a GIF gives %v", err)
	}
}
